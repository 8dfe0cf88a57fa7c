import { Block } from "../block.js";
import { ConstantBytes } from "../constant-bytes.js";
import { ConstantExpression } from "../constant-expression.js";
import { ConstantAggregate, ConstantFloat, ConstantForm, ConstantInt, ConstantKeyword } from "../constants.js";
import { convertFloatBits } from "../float-bits.js";
import { Argument } from "../function.js";
import { GlobalValue } from "../globals.js";
import { InlineAsm, inlineAsmOptionNames } from "../instructions/call.js";
import { CompareInstruction } from "../instructions/comparison.js";
import { Instruction } from "../instructions/instruction.js";
import { GepInstruction } from "../instructions/memory.js";
import { castOpcodes, fastMathFlags, flagsOf } from "../instructions/opcodes.js";
import {
  MetadataKeywords,
  MetadataNode,
  MetadataString,
  MetadataValue,
  isInlineNode,
  type Attachments,
  type Metadata,
  type MetadataItem,
} from "../metadata.js";
import { i32, metadataType } from "../standard-types.js";
import { quote, quoteBytes, spellMetadataName } from "../text.js";
import { ArrayType, StructType, inShapeOf, type Type, type VectorType } from "../types.js";
import type { Value } from "../value.js";
import type { Dialect } from "../versions/table.js";
import type { Names } from "./names.js";

const longestFloatDecimal = 9;

const hex = (bits: bigint, digits: number): string => bits.toString(16).toUpperCase().padStart(digits, "0");

function printFloat(constant: ConstantFloat): string {
  const { format } = constant.type;
  const { value } = constant;
  if (format === "double" || format === "float") {
    // LLVM reads decimals as doubles, so a float is in decimal only where that is short and exact.
    const decimal = Object.is(value, -0) ? "-0" : String(value);
    if (Number.isFinite(value) && (format === "double" || decimal.length <= longestFloatDecimal)) {
      return decimal.includes(".") ? decimal : decimal.replace(/e|$/, ".0$&");
    }
    return `0x${hex(convertFloatBits(constant.bits, format, "double"), 16)}`;
  }
  const { bits } = constant;
  if (format === "x86_fp80") return `0xK${hex(bits, 20)}`;
  if (format === "half" || format === "bfloat") return `0x${format === "half" ? "H" : "R"}${hex(bits, 4)}`;
  return `0x${format === "fp128" ? "L" : "M"}${hex(BigInt.asUintN(64, bits), 16)}${hex(bits >> 64n, 16)}`;
}

function printAggregate(type: Type, elements: string): string {
  if (type instanceof ArrayType) return `[${elements}]`;
  if (!(type instanceof StructType)) return `<${elements}>`;
  const braces = elements === "" ? "{}" : `{ ${elements} }`;
  return type.packed ? `<${braces}>` : braces;
}

function printSplat({ type, operandList: [element] }: ConstantForm, names: Names): string {
  const lane = printTyped(element, names);
  if (names.dialect.has("constant", "splat")) return `splat (${lane})`;
  const { length, scalable } = type as VectorType;
  if (!scalable) return `<${Array<string>(length).fill(lane).join(", ")}>`;
  const [vector, mask] = [names.type(type), names.type(inShapeOf(type, i32))];
  return `shufflevector (${vector} insertelement (${vector} poison, ${lane}, i32 0), ${vector} poison, ${mask} zeroinitializer)`;
}

function printForm(form: ConstantForm, names: Names): string {
  const { keyword, operandList } = form;
  if (keyword === "splat") return printSplat(form, names);
  names.dialect.require("constant", keyword);
  if (keyword === "ptrauth") return `ptrauth (${printTypedList(operandList, names)})`;
  const operands = operandList.map((operand) => printValue(operand, names)).join(", ");
  return keyword === "blockaddress" ? `blockaddress(${operands})` : `${keyword} ${operands}`;
}

export function printOpcode({ opcode, flagList }: Instruction, dialect: Dialect): string {
  let text: string = opcode === "ptrtoaddr" && !dialect.has("opcode", opcode) ? "ptrtoint" : opcode;
  for (const flag of flagList) {
    if (dialect.has("flag", `${opcode}.${flagsOf(opcode) === fastMathFlags ? "fast-math" : flag}`)) text += ` ${flag}`;
  }
  return text;
}

function printExpression(expression: ConstantExpression, names: Names): string {
  const { dialect } = names;
  dialect.require("expression", expression.opcode);
  const shape = expression.toInstruction();
  let head = printOpcode(shape, dialect);
  const operands = shape.operands.map((operand) => printTyped(operand, names));
  if (shape instanceof CompareInstruction) head += ` ${shape.predicate}`;
  if (shape instanceof GepInstruction) {
    const { inRange, inRangeOperand } = expression;
    const hasOffsets = dialect.has("syntax", "inrange-offsets");
    if (inRange && hasOffsets) head += ` inrange(${inRange.join(", ")})`;
    if (inRangeOperand && (!hasOffsets || dialect.llvm === undefined))
      operands[inRangeOperand] = `inrange ${operands[inRangeOperand]}`;
    operands.unshift(names.type(shape.sourceType));
  }
  const target = castOpcodes.some((opcode) => opcode === shape.opcode) ? ` to ${names.type(shape.type)}` : "";
  return `${head} (${operands.join(", ")}${target})`;
}

function printInlineAsm({ options, assembly, constraints }: InlineAsm): string {
  const keywords = inlineAsmOptionNames.filter((name) => options[name]).map((name) => ` ${name.toLowerCase()}`);
  return `asm${keywords.join("")} ${quote(assembly)}, ${quote(constraints)}`;
}

/** A value as an operand, without its type. */
export function printValue(value: Value, names: Names): string {
  if (value instanceof Instruction || value instanceof Argument || value instanceof Block)
    return names.local(value as Instruction);
  if (value instanceof ConstantInt)
    return (value as ConstantInt).type.bits === 1 ? String(value.value !== 0n) : String(value.value);
  if (value instanceof GlobalValue) return names.global(value as GlobalValue);
  if (value instanceof ConstantFloat) return printFloat(value as ConstantFloat);
  if (value instanceof ConstantKeyword) return value.keyword;
  if (value instanceof ConstantBytes) return `c${quoteBytes(value.bytes)}`;
  if (value instanceof ConstantAggregate)
    return printAggregate(value.type as Type, printTypedList(value.operandList, names));
  if (value instanceof ConstantExpression) return printExpression(value as ConstantExpression, names);
  if (value instanceof ConstantForm) return printForm(value as ConstantForm, names);
  if (value instanceof InlineAsm) return printInlineAsm(value as InlineAsm);
  if (value.type === metadataType) return printMetadata(value as Metadata, names);
  // What is left is a reference that the parser has not yet resolved.
  return value.ownName;
}

export const printTyped = (value: Value, names: Names): string =>
  `${names.type(value.type)} ${printValue(value, names)}`;

export const printTypedList = (values: readonly Value[], names: Names): string =>
  values.map((value) => printTyped(value, names)).join(", ");

export function printMetadata(item: MetadataItem, names: Names): string {
  if (item instanceof MetadataNode) return isInlineNode(item) ? printNodeBody(item, names) : names.node(item);
  if (item instanceof MetadataValue) return printTyped(item.value, names);
  if (item instanceof MetadataString) return `!${quote(item.text)}`;
  if (item instanceof MetadataKeywords) return item.words.join(" | ");
  if (typeof item === "string") return quote(item);
  if (item !== null && typeof item === "object")
    return `{${item.map((each) => printMetadata(each, names)).join(", ")}}`;
  return String(item);
}

export function printNodeBody(node: MetadataNode, names: Names): string {
  const items = node.elements.map((item) => printMetadata(item, names));
  if (node.kind === "") return `!{${items.join(", ")}}`;
  names.dialect.require("node", node.kind);
  node.fieldMap?.forEach((item, field) => {
    if (names.dialect.has("field", `${node.kind}.${field}`)) items.push(`${field}: ${printMetadata(item, names)}`);
  });
  return `!${node.kind}(${items.join(", ")})`;
}

export function printAttachments(attachments: Attachments | undefined, separator: string, names: Names): string {
  let text = "";
  for (const [kind, node] of attachments?.entries ?? []) {
    if (node.kind === "DIAssignID" && !names.dialect.has("node", node.kind)) continue;
    text += `${separator}!${spellMetadataName(kind)} ${printMetadata(node, names)}`;
  }
  return text;
}
