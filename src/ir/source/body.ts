import { postorder } from "../analysis/dominators.js";
import type { Block } from "../block.js";
import type { Function } from "../function.js";
import { PhiInstruction } from "../instructions/control.js";
import { Instruction } from "../instructions/instruction.js";
import { GepInstruction } from "../instructions/memory.js";
import type { MetadataNode } from "../metadata.js";
import { metadataType, voidType } from "../standard-types.js";
import { VectorType } from "../types.js";
import type { Value } from "../value.js";
import { array, call, method, object, prefixed, setting, stringLiteral } from "./code.js";
import { Section, type SourceFile } from "./file.js";
import { readyEdgeCount, writeInstruction, type Writers } from "./instructions.js";
import { builderLocation } from "./metadata-plan.js";
import type { BodyInProgress } from "./metadata.js";

/** The order to fill blocks in: as they stand, except that each comes after those whose values it uses. */
export function fillOrder(fn: Function): Block[] {
  const filled = new Set<Block>();
  const needs = (block: Block): Block[] =>
    block.instructions
      .flatMap((instruction) => (instruction.opcode === "phi" ? [] : instruction.operands))
      .flatMap((operand) =>
        operand instanceof Instruction && !filled.has(operand.placed()) ? [operand.placed()] : [],
      );
  for (const block of fn.blocks) if (!filled.has(block)) for (const each of postorder(block, needs)) filled.add(each);
  return [...filled];
}

/** A name for the variable of each local value. One that has no name gets its number in the IR: `%7` is `v7`. */
export function localHints(fn: Function): Map<Value, string> {
  const hints = new Map<Value, string>();
  let slot = 0;
  const add = (value: Value, prefix: string): unknown => hints.set(value, value.name || `${prefix}${slot++}`);
  for (const param of fn.params) add(param, "arg");
  for (const block of fn.blocks) {
    add(block, "block");
    for (const instruction of block.instructions) if (instruction.type !== voidType) add(instruction, "v");
  }
  return hints;
}

/** Writes the function that builds one function's body. */
export class BodyWriter implements BodyInProgress {
  readonly section: Section;
  /** The parameters and the builder, which all parts of a long section share. */
  private readonly preamble: Section;
  private readonly hints: Map<Value, string>;
  /** What to write once an instruction is made. */
  private readonly waiting = new Map<Value, (() => void)[]>();
  private location: MetadataNode | undefined = undefined;

  constructor(
    private readonly fn: Function,
    private readonly file: SourceFile,
    private readonly writers: Writers,
    isLong: boolean,
  ) {
    this.preamble = new Section(file, { isLocal: true });
    this.section = new Section(file, { isLocal: true, isLong });
    this.hints = localHints(fn);
  }

  write(): string {
    const { fn, file, section, writers } = this;
    const variable = writers.values.typed(fn);
    const name = file.identifiers.fresh(`build ${fn.name}`, false);
    writers.metadata.body = this;
    this.writeParams();
    this.writeBlocks();
    if (fn.metadata.entries.length > 0) section.add(writers.metadata.attach(variable, fn.metadata.entries));
    for (const block of fillOrder(fn)) {
      section.addBlankLine();
      if (block !== fn.entryBlock) section.add(call("b.positionAtEnd", writers.values.typed(block)));
      for (const instruction of block.instructions) this.writeStatement(instruction);
    }
    const text = `function ${name}(): void {\n${this.preamble.render("  ")}\n${section.render("  ")}\n}\n${name}();`;
    writers.metadata.body = undefined;
    file.identifiers.leaveFunction();
    return text;
  }

  whenMade(values: readonly Value[], work: () => void): void {
    const lacking = new Set(values.filter((value) => !this.writers.values.isReady(value)));
    let count = lacking.size;
    if (count === 0) return work();
    for (const value of lacking) {
      if (!this.waiting.has(value)) this.waiting.set(value, []);
      this.waiting.get(value)?.push(() => void (--count === 0 && work()));
    }
  }

  private writeParams(): void {
    const { fn, preamble } = this;
    const { variables } = this.writers.values;
    const params = fn.params.slice(0, fn.params.findLastIndex((param) => param.isUsed) + 1);
    for (const param of params)
      if (param.isUsed) variables.set(param, preamble.freshName(this.hints.get(param) as string));
    const names = params.map((param) => variables.get(param) ?? "");
    if (names.length > 0) preamble.add(`const [${names.join(", ")}] = ${variables.get(fn)}.params`);
  }

  private writeBlocks(): void {
    const { fn, preamble } = this;
    const { variables } = this.writers.values;
    for (const block of fn.blocks) {
      const isEntry = block === fn.entryBlock;
      let code =
        variables.get(block) ?? method(variables.get(fn) as string, "addBlock", setting(block.name || undefined));
      if (!variables.has(block) && (!isEntry || block.isUsed)) {
        code = (isEntry ? preamble : this.section).bind(this.hints.get(block) as string, code, "Block");
        variables.set(block, code);
      }
      if (isEntry) preamble.add(prefixed("const b = ", call(`new ${this.file.api("IRBuilder")}`, code)));
    }
  }

  private writeStatement(instruction: Instruction): void {
    const { section, writers } = this;
    const location = this.writeDebugInfo(instruction);
    const code = writeInstruction("b", instruction, writers);
    const attachments = instruction.attachments?.entries.slice(location ? 1 : 0) ?? [];
    const attach = (owner: typeof code): void =>
      section.add(writers.metadata.attach(owner, attachments, location ? ["dbg"] : []));
    const finish = this.laterOperands(instruction);
    if (!instruction.isUsed && !finish) return attach(code);

    // tsc takes any getelementptr for a single pointer.
    const isVague = instruction instanceof GepInstruction && instruction.type instanceof VectorType;
    const hint = this.hints.get(instruction) ?? instruction.opcode;
    const variable = section.bind(hint, code, variableType(instruction), isVague);
    writers.values.variables.set(instruction, variable);
    if (attachments.length > 0) attach(variable);
    finish?.(variable);
    for (const work of this.waiting.get(instruction) ?? []) work();
  }

  /** Sets the builder's location and adds the debug records. Gives the location. */
  private writeDebugInfo(instruction: Instruction): MetadataNode | undefined {
    const { section } = this;
    const { metadata } = this.writers;
    for (const { kind, operands } of instruction.records ?? []) {
      const record = object({
        kind: stringLiteral(kind),
        operands: array(operands.map((each) => metadata.operand(each))),
      });
      section.add(call("b.addDebugRecord", record));
    }
    const location = builderLocation(instruction);
    if (location !== this.location)
      section.add(prefixed("b.location = ", location ? metadata.operand(location) : "undefined"));
    return (this.location = location);
  }

  /** If some operands come later, as in a loop or in code that cannot be reached, gives what fills them in. */
  private laterOperands(instruction: Instruction): ((variable: string) => void) | undefined {
    const { section, writers } = this;
    const { values } = writers;
    if (instruction instanceof PhiInstruction) {
      const phi = instruction as PhiInstruction;
      const edges = phi.incoming.slice(readyEdgeCount(phi, writers));
      if (edges.length === 0) return undefined;
      return (variable) =>
        this.whenMade(
          edges.map(([value]) => value),
          () => {
            for (const [value, block] of edges)
              section.add(method(variable, "addIncoming", values.inferred(value), values.typed(block)));
          },
        );
    }
    const later = [...instruction.operands.entries()].filter(
      ([, value]) => value.type !== metadataType && !values.isReady(value),
    );
    if (later.length === 0) return undefined;
    return (variable) => {
      for (const [index, value] of later)
        this.whenMade([value], () => section.add(method(variable, "setOperand", `${index}`, values.typed(value))));
    };
  }
}

function variableType(instruction: Instruction): string {
  return instruction instanceof PhiInstruction ? "PhiInstruction" : "Instruction";
}
