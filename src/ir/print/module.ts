import { Block } from "../block.js";
import { IRError, checkKeyword } from "../errors.js";
import { Function } from "../function.js";
import { GlobalAlias, GlobalVariable, comdatSelections } from "../globals.js";
import { Instruction } from "../instructions/instruction.js";
import { MetadataNode, type DebugRecord } from "../metadata.js";
import type { Module } from "../module.js";
import { metadataType } from "../standard-types.js";
import { quote, spellMetadataName, spellName } from "../text.js";
import type { StructType } from "../types.js";
import { printing, type Value } from "../value.js";
import { lowerModule } from "../versions/lower.js";
import { Dialect } from "../versions/table.js";
import { printAlias, printFunctionHeader, printVariable } from "./globals.js";
import { printInstruction } from "./instructions.js";
import { Names } from "./names.js";
import { printMetadata, printNodeBody, printTyped, printValue } from "./values.js";

const debugIntrinsic = /^llvm\.dbg\./;

function lines<Item>(items: Iterable<Item>, print: (item: Item) => string): string {
  let text = "";
  for (const item of items) text += `${print(item)}\n`;
  return text;
}

class ModulePrinter {
  readonly names: Names;
  /** The `llvm.dbg.*` declarations that records printed as calls need, by name. */
  private readonly debugDeclarations = new Map<string, string>();
  private printsRecordsAsCalls: boolean;

  constructor(llvm?: number) {
    this.names = new Names(new Dialect(llvm));
    this.printsRecordsAsCalls = !this.names.dialect.has("syntax", "debug-records");
  }

  private record({ kind, operands }: DebugRecord): string {
    const { names } = this;
    if (!names.dialect.has("record", kind)) return "";
    const items = operands.map((operand) => printMetadata(operand, names));
    if (!this.printsRecordsAsCalls) return `    #dbg_${kind}(${items.join(", ")})\n`;
    const location = items.pop();
    const name = `llvm.dbg.${kind}`;
    this.debugDeclarations.set(name, `declare void @${name}(${items.map(() => "metadata").join(", ")})\n`);
    return `  call void @${name}(${items.map((item) => `metadata ${item}`).join(", ")}), !dbg ${location}\n`;
  }

  block(block: Block): string {
    const { names } = this;
    const lines = [`${names.local(block).slice(1)}:\n`];
    for (let at = block.list.first; at; at = at.nextLink) {
      if (at.records) for (const record of at.records) lines.push(this.record(record));
      lines.push(`  ${printInstruction(at, names)}\n`);
    }
    return lines.join("");
  }

  function(fn: Function): string {
    const header = printFunctionHeader(fn, this.names);
    const text = fn.isDeclaration
      ? `${header}\n`
      : `${header} {\n${fn.blocks.map((block) => this.block(block)).join("\n")}}\n`;
    this.names.leave(fn);
    return text;
  }

  /** Says which function holds what this version of LLVM lacks. */
  private locatedFunction(fn: Function): string {
    try {
      return this.function(fn);
    } catch (error) {
      if (error instanceof IRError && !error.place) error.locate(`function ${this.names.global(fn)}`);
      throw error;
    }
  }

  module(source: Module): string {
    const { names } = this;
    const module = names.dialect.llvm === undefined ? source : lowerModule(source, names.dialect);
    const { functions } = module;
    // LLVM refuses a module that has both forms.
    this.printsRecordsAsCalls ||= functions.some((fn) => debugIntrinsic.test(fn.name) && fn.isUsed);
    for (const type of module.declaredTypes) names.nameStruct(type);

    const body = [
      lines(
        module.comdats,
        ({ name, selection }) =>
          `$${spellName(name)} = comdat ${checkKeyword("a selection", selection, comdatSelections)}`,
      ),
      lines(module.globals, (global) => printVariable(global, names)),
      lines(module.aliases, (alias) => printAlias(alias, names)),
      ...functions.map((fn) => this.locatedFunction(fn)),
      ...[...this.debugDeclarations].map(([name, text]) => (module.getValue(name) ? "" : text)),
      lines(names.attributeGroups, ([text, number]) => `attributes #${number} = {${text} }`),
      lines(
        module.namedMetadata,
        ([name, nodes]) =>
          `!${spellMetadataName(name)} = !{${nodes.map((node) => printMetadata(node, names)).join(", ")}}`,
      ),
      // Printing a node or a struct names those it refers to, and a Map's iterator goes on to them.
      lines(
        names.nodes,
        ([node, number]) => `!${number} = ${node.distinct ? "distinct " : ""}${printNodeBody(node, names)}`,
      ),
      lines(module.summary, String),
    ];
    const structs = lines(
      names.structs,
      ([type, name]) => `%${name} = type ${type.spellBody((field) => names.type(field))}`,
    );
    const assembly = lines(module.assembly, (line) => `module asm ${quote(line)}`);
    return [printPreamble(module), assembly, structs, ...body].filter(Boolean).join("\n");
  }
}

function printPreamble({ name, sourceFileName, dataLayout, target }: Module): string {
  const setting = (key: string, value: string | undefined): string =>
    value === undefined ? "" : `${key} = ${quote(value)}\n`;
  return (
    (name && `; ModuleID = '${quote(name).slice(1, -1)}'\n`) +
    setting("source_filename", sourceFileName) +
    setting("target datalayout", dataLayout) +
    setting("target triple", target)
  );
}

export const printModule = (module: Module, llvm?: number): string => new ModulePrinter(llvm).module(module);

export function collectStructTypes(module: Module): StructType[] {
  const printer = new ModulePrinter();
  printer.module(module);
  return [...printer.names.structs.keys()];
}

function printDefinition(value: Value, printer: ModulePrinter): string {
  const { names } = printer;
  if (value instanceof Instruction) return printInstruction(value as Instruction, names);
  if (value instanceof Block) return printer.block(value);
  if (value instanceof Function) return printer.function(value as Function);
  if (value instanceof GlobalVariable) return printVariable(value as GlobalVariable, names);
  if (value instanceof GlobalAlias) return printAlias(value, names);
  if (value instanceof MetadataNode) return (value.distinct ? "distinct " : "") + printNodeBody(value, names);
  return value.type === metadataType ? printValue(value, names) : printTyped(value, names);
}

let shared: ModulePrinter | undefined;

/** Runs `work`, which must not change the module, with one numbering for all that it prints. */
export function withOneNumbering<Result>(work: () => Result): Result {
  const outer = shared;
  shared = new ModulePrinter();
  try {
    return work();
  } finally {
    shared = outer;
  }
}

printing.definition = (value) => printDefinition(value, shared ?? new ModulePrinter());
printing.label = (value) => printValue(value, (shared ?? new ModulePrinter()).names);
printing.reference = (value) => printTyped(value, (shared ?? new ModulePrinter()).names);
