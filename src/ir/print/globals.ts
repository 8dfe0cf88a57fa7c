import { ConstantExpression } from "../constant-expression.js";
import { Function, functionConstants } from "../function.js";
import { GlobalVariable, type GlobalAlias, type GlobalValue, type GlobalVariableOptions } from "../globals.js";
import { bareAliaseeOpcodes } from "../instructions/opcodes.js";
import { quote, spellName } from "../text.js";
import { printAttributes, printConvention, printFunctionAttributes } from "./attributes.js";
import { hasProgramAddressSpace } from "./instructions.js";
import type { Names } from "./names.js";
import { printAttachments, printTyped, printValue } from "./values.js";

function printQualifiers(global: GlobalValue): string {
  global.checkProperties();
  const { linkage, visibility, threadLocal } = global;
  const needsLinkage = linkage !== "external" || (global instanceof GlobalVariable && global.isDeclaration);
  const words = [
    needsLinkage && linkage,
    global.dsoLocal && "dso_local",
    visibility !== "default" && visibility,
    global.dllStorage,
    threadLocal && (threadLocal === "generaldynamic" ? "thread_local" : `thread_local(${threadLocal})`),
    !(global instanceof Function) && global.unnamedAddr,
  ];
  return words.map((word) => (word ? ` ${word}` : "")).join("");
}

/** The section, partition, comdat and alignment, each after `separator`. */
function printPlacement(global: GlobalVariableOptions & { name: string }, separator: string): string {
  const { section, partition, codeModel, comdat, align } = global;
  const parts = [
    section !== undefined && `section ${quote(section)}`,
    partition !== undefined && `partition ${quote(partition)}`,
    codeModel !== undefined && `code_model ${quote(codeModel)}`,
    ...(global.sanitizers ?? []),
    comdat && (comdat.name === global.name ? "comdat" : `comdat($${spellName(comdat.name)})`),
    align !== undefined && `align ${align}`,
  ];
  return parts.map((part) => (part ? separator + part : "")).join("");
}

export function printVariable(global: GlobalVariable, names: Names): string {
  const { initializer, type } = global;
  if (global.codeModel !== undefined) names.dialect.require("syntax", "code_model");
  return (
    `${names.global(global)} =${printQualifiers(global)}` +
    (type.addressSpace ? ` addrspace(${type.addressSpace})` : "") +
    (global.externallyInitialized ? " externally_initialized" : "") +
    ` ${global.constant ? "constant" : "global"} ${names.type(global.valueType)}` +
    (initializer ? ` ${printValue(initializer, names)}` : "") +
    printPlacement(global, ", ") +
    printAttachments(global.metadata, ", ", names) +
    printFunctionAttributes(global.attributes, names, true)
  );
}

export function printAlias(alias: GlobalAlias, names: Names): string {
  const { target } = alias;
  const isBare = target instanceof ConstantExpression && bareAliaseeOpcodes.includes(target.opcode);
  return (
    `${names.global(alias)} =${printQualifiers(alias)} ${alias.kind} ${names.type(alias.valueType)}, ` +
    (isBare ? printValue(target, names) : printTyped(target, names)) +
    printPlacement(alias, ", ") +
    printAttachments(alias.metadata, ", ", names)
  );
}

export function printFunctionHeader(fn: Function, names: Names): string {
  const { isDeclaration, signatureAttributes: attributes } = fn;
  const params = fn.params.map((param, index) => {
    const name = isDeclaration && param.name === "" ? "" : ` ${names.local(param)}`;
    return names.type(param.type) + printAttributes(attributes.params[index], names) + name;
  });
  if (fn.functionType.variadic) params.push("...");
  const attachments = printAttachments(fn.metadata, " ", names);
  const { addressSpace } = fn.type;
  return (
    (isDeclaration ? `declare${attachments}` : "define") +
    printQualifiers(fn) +
    printConvention(fn.callingConvention, names) +
    printAttributes(attributes.result, names) +
    ` ${names.type(fn.returnType)} ${names.global(fn)}(${params.join(", ")})` +
    (fn.unnamedAddr ? ` ${fn.unnamedAddr}` : "") +
    (addressSpace || hasProgramAddressSpace(fn.owner) ? ` addrspace(${addressSpace})` : "") +
    printFunctionAttributes(attributes.whole, names) +
    printPlacement(fn, " ") +
    (fn.gc === undefined ? "" : ` gc ${quote(fn.gc)}`) +
    functionConstants.map((role) => (fn[role] ? ` ${role} ${printTyped(fn[role], names)}` : "")).join("") +
    (isDeclaration ? "" : attachments)
  );
}
