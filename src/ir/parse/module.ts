// The parser reads the text once, from left to right, and makes the module's objects as it goes. A name that is used before
// its definition gets a placeholder, which is replaced at the end of the function or the module (scope.ts). It is a chain
// of classes, each for one part of the language: Lexer, types, constants, metadata, attributes, instructions, and this.
import { SignatureAttributes } from "../attributes.js";
import { Block } from "../block.js";
import { IRError, checkOptions, type IRErrorCode } from "../errors.js";
import { Function, functionConstants } from "../function.js";
import {
  GlobalAlias,
  GlobalObject,
  GlobalVariable,
  comdatSelections,
  copyProperties,
  dllStorages,
  globalProperties,
  linkages,
  sanitizerFlags,
  threadLocalModels,
  unnamedAddresses,
  visibilities,
  type GlobalOptions,
  type GlobalValue,
} from "../globals.js";
import type { CallInstruction } from "../instructions/call.js";
import type { Instruction } from "../instructions/instruction.js";
import { bareAliaseeOpcodes } from "../instructions/opcodes.js";
import { Attachments, type DebugRecord } from "../metadata.js";
import type { Module } from "../module.js";
import { functionType, pointerTo, pointerType, voidType } from "../standard-types.js";
import { unescapeText } from "../text.js";
import { checkElement, type PointerType, type Type } from "../types.js";
import { InstructionParser } from "./instructions.js";
import { Scope, keyOf, type Key } from "./scope.js";
import { ParseError, toSourceText } from "./source.js";

const recordKinds = ["value", "declare", "declare_value", "assign", "label"] as const;

/** Reported at the current token, and other errors of the object model at the start of the instruction or definition. */
const tokenErrors: readonly IRErrorCode[] = ["limit-exceeded", "invalid-name", "invalid-attribute", "invalid-constant"];
/** How far into the text the comment with the module's name is looked for. */
const preambleLength = 4096;

interface Parameter {
  type: Type;
  key: Key | undefined;
  at: number;
}

class ModuleParser extends InstructionParser {
  /** Where the instruction or definition being read starts, for errors that come from the object model. */
  itemStart = 0;
  private readonly hasBlockAddresses = this.source.includes("blockaddress");
  private readonly undefinedComdats = new Map<string, number>();

  read(): Module {
    this.next();
    while (!this.is("end")) this.topLevel();
    for (const [name, calls] of this.intrinsicCalls) if (!this.module.getValue(name)) this.declareCalled(name, calls);
    for (const [name, at] of this.undefinedComdats) this.error(`the comdat "${name}" is never defined`, at);
    this.finishTypes();
    this.finishMetadata();
    this.finishAttributes();
    this.resolveGlobals();
    // LLVM's syntax lets a function's alignment stand among its attributes.
    for (const fn of this.module.functions) {
      const align = fn.attributes.get("align");
      if (align?.kind === "keyword" && fn.attributes.delete("align")) fn.align = Number(align.args[0]);
    }
    return this.module;
  }

  /** One name, such as `llvm.sqrt`, may be called with several types. Each gets a suffix, which LLVM corrects. */
  private declareCalled(name: string, calls: readonly CallInstruction[]): void {
    const declared: Function[] = [];
    for (const call of calls) {
      let fn = declared.find((each) => each.functionType.equals(call.functionType));
      if (!fn) {
        fn = new Function(call.functionType, (call.callee.type as PointerType).addressSpace);
        declared.push(
          declared.length === 0 ? this.addGlobal(name, fn, 0) : this.module.insert(fn, this.unusedName(name)),
        );
      }
      call.putOperand(0, fn);
    }
  }

  private unusedName(base: string): string {
    let name: string;
    do name = this.module.symbols.freeName(base);
    while (this.globals.find(name));
    return name;
  }

  private topLevel(): void {
    const { module } = this;
    this.itemStart = this.start;
    if (this.is("metadata")) this.metadataDefinition();
    else if (this.is("global")) this.global();
    else if (this.is("local")) this.typeDefinition();
    else if (this.is("comdat")) this.comdatDefinition();
    else if (this.is("summary")) module.summary.push(this.next());
    else if (this.isWord("define") || this.isWord("declare")) this.function(this.next() === "define");
    else if (this.acceptWord("attributes")) this.attributeGroup();
    else if (this.acceptWord("source_filename")) module.sourceFileName = this.setting();
    else if (this.acceptWord("target")) {
      module[this.expectOneOf(["triple", "datalayout"]) === "triple" ? "target" : "dataLayout"] = this.setting();
      this.programAddressSpace = this.layoutAddressSpace("P");
    } else if (this.acceptWord("module")) {
      this.expectWord("asm");
      module.assembly.push(this.string());
    } else if (!this.skipUseListOrder()) this.expected("a definition");
  }

  private setting(): string {
    this.expect("=");
    return this.string();
  }

  /** The order of a value's uses has no meaning, and serves only to reproduce LLVM's own behaviour. */
  private skipUseListOrder(): boolean {
    if (this.acceptWord("uselistorder")) this.typedValue();
    else if (this.acceptWord("uselistorder_bb"))
      for (const kind of ["global", ",", "local"] as const) this.expect(kind);
    else return false;
    this.expect(",");
    this.expect("{");
    this.list("}", () => this.count());
    return true;
  }

  private comdatDefinition(): void {
    const name = this.next();
    this.expect("=");
    this.expectWord("comdat");
    const selection = this.expectOneOf(comdatSelections);
    const used = this.module.comdatsByName.get(name);
    if (used && !this.undefinedComdats.delete(name))
      this.error("this comdat is defined twice", this.itemStart, "name-conflict");
    if (used) used.selection = selection;
    else this.module.addComdat(name, selection);
  }

  private addGlobal<G extends GlobalValue>(key: Key, global: G, at: number): G {
    this.globals.define(key, global, at);
    return this.module.insert(global, typeof key === "string" ? key : "");
  }

  private qualifiers(): GlobalOptions {
    const options: GlobalOptions = { linkage: this.acceptOneOf(linkages) };
    options.dsoLocal = this.acceptOneOf(["dso_local", "dso_preemptable"]) === "dso_local";
    options.visibility = this.acceptOneOf(visibilities);
    options.dllStorage = this.acceptOneOf(dllStorages);
    if (this.acceptWord("thread_local")) {
      options.threadLocal = this.is("(")
        ? this.parenthesized(() => this.expectOneOf(threadLocalModels))
        : "generaldynamic";
    }
    options.unnamedAddr = this.acceptOneOf(unnamedAddresses);
    return options;
  }

  /** Reads a section, partition, comdat or alignment if one is next. */
  private placement(global: GlobalValue): boolean {
    const { start } = this;
    if (this.acceptWord("partition")) global.partition = this.string();
    else if (!(global instanceof GlobalObject)) return false;
    else if (this.acceptWord("section")) global.section = this.string();
    else if (this.acceptWord("align")) global.align = this.count();
    else if (this.acceptWord("comdat")) {
      const name = this.is("(") ? this.parenthesized(() => this.expect("comdat")) : global.name;
      const known = this.module.comdatsByName.get(name);
      if (!known) this.undefinedComdats.set(name, start);
      global.comdat = known ?? this.module.addComdat(name);
    } else return false;
    return true;
  }

  private global(): void {
    const [key, at] = [keyOf(this), this.start];
    this.next();
    this.expect("=");
    const options = this.qualifiers();
    const kind = this.acceptOneOf(["alias", "ifunc"] as const);
    const global = this.addGlobal(key, kind ? this.alias(kind) : this.variable(options), at);
    copyProperties(global, options, globalProperties);
    while (this.accept(",")) {
      if (this.is("metadata")) this.attachment(global.metadata);
      else if (this.placement(global)) continue;
      else if (!(global instanceof GlobalVariable)) this.expected('"partition"');
      else if (this.acceptWord("code_model")) global.codeModel = this.string();
      else
        global.sanitizers = [
          ...global.sanitizers,
          this.acceptOneOf(sanitizerFlags) ?? this.expected("a property of a global"),
        ];
    }
    if (global instanceof GlobalVariable) this.functionAttributes(global.attributes);
    global.checkProperties();
  }

  private alias(kind: GlobalAlias["kind"]): GlobalValue {
    const type = this.type();
    this.expect(",");
    const isBare = this.is("word") && bareAliaseeOpcodes.includes(this.text);
    return new GlobalAlias(kind, type, isBare ? this.expression() : this.typedConstant());
  }

  private variable({ linkage }: GlobalOptions): GlobalValue {
    const addressSpace = this.addressSpace();
    const externallyInitialized = this.acceptWord("externally_initialized");
    const constant = this.expectOneOf(["global", "constant"]) === "constant";
    const type = checkElement("a global", this.type());
    const variable = new GlobalVariable(type, pointerTo(type, { addressSpace }));
    if (linkage !== "external" && linkage !== "extern_weak") variable.operandList.push(this.constant(type));
    return Object.assign(variable, { externallyInitialized, constant });
  }

  private function(isDefinition: boolean): void {
    const attachments = new Attachments();
    while (this.is("metadata")) this.attachment(attachments);
    const options = this.qualifiers();
    const convention = this.convention();
    const attributes = new SignatureAttributes();
    this.valueAttributes(() => attributes.result);
    const returnType = this.type();
    const [key, at] = [keyOf(this), this.start];
    if (!this.accept("global")) this.expected("the function's name");
    const { params, variadic } = this.parameters(attributes);
    options.unnamedAddr = this.acceptOneOf(unnamedAddresses);
    const type = functionType(
      returnType,
      params.map((param) => param.type),
      { variadic },
    );
    const { addressSpace } = pointerType({ addressSpace: this.addressSpace(this.programAddressSpace) });
    const fn = this.addGlobal(key, new Function(type, addressSpace), at);
    copyProperties(fn, options, globalProperties);
    fn.callingConvention = convention;
    fn.metadata.entries = attachments.entries;
    fn.signatureAttributes = attributes;
    this.functionSuffix(fn);

    const locals = new Scope(this, "%");
    params.forEach((param, index) => {
      locals.define(param.key, fn.params[index], param.at);
      if (typeof param.key === "string") fn.params[index].name = param.key;
    });
    if (isDefinition) this.body(fn, locals);
  }

  private parameters(attributes: SignatureAttributes): { params: Parameter[]; variadic: boolean } {
    const params: Parameter[] = [];
    let variadic = false;
    this.expect("(");
    this.list(")", () => {
      if (variadic) this.expected('")"');
      if ((variadic = this.accept("..."))) return;
      const type = this.type();
      this.valueAttributes(() => attributes.param(params.length));
      params.push({ type, key: this.is("local") ? keyOf(this) : undefined, at: this.start });
      this.accept("local");
    });
    return { params, variadic };
  }

  private functionSuffix(fn: Function): void {
    this.functionAttributes(fn.attributes);
    while (this.placement(fn));
    if (this.acceptWord("gc")) fn.gc = this.string();
    for (const role of functionConstants) if (this.acceptWord(role)) fn.putConstant(role, this.typedConstant());
    fn.checkProperties();
  }

  private body(fn: Function, locals: Scope): void {
    while (this.is("metadata")) this.attachment(fn.metadata);
    this.expect("{");
    this.locals = locals;
    if (this.hasBlockAddresses) this.scopes.set(fn, locals);
    do this.block(fn, locals);
    while (!this.is("}") && !this.isWord("uselistorder"));
    while (this.skipUseListOrder());
    this.locals = undefined;
    locals.resolve();
    this.expect("}");
  }

  private block(fn: Function, locals: Scope): void {
    const block = new Block();
    const label = this.is("label") ? keyOf(this) : undefined;
    locals.define(label, block, this.start);
    this.accept("label");
    if (typeof label === "string") block.ownName = label;
    fn.insertBlock(block);
    let instruction: Instruction;
    do {
      const records = this.is("record") ? this.records() : undefined;
      const at = (this.itemStart = this.start);
      const key = this.is("local") ? keyOf(this) : undefined;
      if (this.accept("local")) this.expect("=");
      instruction = this.instruction();
      instruction.records = records;
      if (instruction.type !== voidType) locals.define(key, instruction, at);
      else if (key !== undefined) this.error(`this ${instruction.opcode} has no result to name`, at);
      if (typeof key === "string") instruction.ownName = key;
      block.insert(instruction);
    } while (!instruction.isTerminator);
  }

  private records(): DebugRecord[] {
    const records: DebugRecord[] = [];
    while (this.is("record")) {
      const kind = recordKinds.find((each) => each === this.text) ?? this.expected("a kind of debug record");
      this.next();
      this.expect("(");
      records.push({ kind, operands: this.list(")", () => this.metadata()) });
    }
    return records;
  }
}

/**
 * Reads the text of a `.ll` file into the same objects that the builder makes. Bytes may be UTF-8 or UTF-16. It throws
 * a {@link ParseError} for bad syntax, and leaves other mistakes to {@link Module.verify}.
 *
 * @example
 * ```ts
 * import { parseModule } from "tsllvm";
 *
 * const mod = parseModule(`
 *   define i32 @next(i32 %n) {
 *     %m = add i32 %n, 1
 *     ret i32 %m
 *   }`);
 * mod.functions[0].instructions.map((instruction) => instruction.opcode); // => ["add", "ret"]
 * ```
 */
export function parseModule(source: string | Uint8Array, options: { fileName?: string | undefined } = {}): Module {
  checkOptions("parseModule", options, ["fileName"]);
  const fileName = options.fileName ?? "<text>";
  const parser = new ModuleParser(toSourceText(source, fileName), fileName);
  try {
    const module = parser.read();
    const id = /^; ModuleID = '(.*)'$/m.exec(parser.source.slice(0, preambleLength));
    module.name = id ? unescapeText(id[1]) : (options.fileName ?? "");
    return module;
  } catch (error) {
    if (error instanceof IRError && !(error instanceof ParseError)) {
      parser.error(error.message, tokenErrors.includes(error.code) ? parser.start : parser.itemStart, error.code);
    }
    throw error;
  }
}
