import type { Block } from "../block.js";
import { toConstantExpression } from "../constant-expression.js";
import { IRError, fail } from "../errors.js";
import type { Function } from "../function.js";
import { checkBlock } from "../instructions/control.js";
import { checkIsInstruction, type Instruction } from "../instructions/instruction.js";
import { padOpcodes, type Opcode } from "../instructions/opcodes.js";
import { checkInstruction } from "../instructions/rules.js";
import type { DebugRecord, MetadataNode } from "../metadata.js";
import type { Module } from "../module.js";
import { describePlace } from "../place.js";
import { applyOptions } from "./operands.js";

const noKeys: readonly string[] = [];

/** Where instructions go. Each further class of the builder adds one family of instructions. */
export abstract class BuilderCore {
  /** The place in your source that new instructions are marked with. {@link DebugInfoBuilder.location} makes one. */
  location: MetadataNode | undefined = undefined;
  private current: Block | undefined = undefined;
  private next: Instruction | undefined = undefined;
  /** No path leads here, so a block is made only if code follows. */
  private isDeadEnd = false;
  private pendingRecords: DebugRecord[] | undefined = undefined;
  private buildsConstants = false;

  /** Makes a builder whose insertion point is the end of `block`. */
  constructor(block?: Block) {
    if (block !== undefined) this.positionAtEnd(block);
  }

  /** The block that instructions go into. */
  get block(): Block {
    if (!this.current) fail("no-insertion-point", "the builder has no insertion point; call positionAtEnd(block)");
    if (this.isDeadEnd) this.positionAtEnd(this.current.placed().addBlock("unreached"));
    return this.current;
  }

  /** The function that instructions go into. */
  get function(): Function {
    return (this.current ?? this.block).placed();
  }

  /** The module that instructions go into. */
  get module(): Module {
    return this.function.placed();
  }

  /** Whether control cannot reach the insertion point, because the code before it has returned or branched. */
  get isTerminated(): boolean {
    return this.isDeadEnd || (!this.next && this.block.terminator !== undefined);
  }

  /**
   * Adds further instructions at the end of `block`.
   *
   * ```ts
   * b.positionAtEnd(yes).ret(sum);
   * // yes:
   * //   ret i32 %sum
   * ```
   */
  positionAtEnd(block: Block): this {
    this.current = checkBlock("an insertion point", block);
    this.next = undefined;
    this.isDeadEnd = false;
    return this;
  }

  /**
   * Adds further instructions just before `instruction`.
   *
   * ```ts
   * b.positionBefore(sum).mul(x, 2);
   * // %0 = mul i32 %x, 2
   * // %sum = add i32 %x, %y
   * ```
   */
  positionBefore(instruction: Instruction): this {
    checkIsInstruction(instruction);
    this.positionAtEnd(instruction.placed()).next = instruction;
    return this;
  }

  /**
   * Adds further instructions just after `instruction`. After a phi, they go behind all of its block's phis and its
   * pad.
   *
   * ```ts
   * b.positionAfter(sum).mul(sum, 2);
   * // %sum = add i32 %x, %y
   * // %0 = mul i32 %sum, 2
   * ```
   */
  positionAfter(instruction: Instruction): this {
    checkIsInstruction(instruction);
    let last = instruction;
    while (last.nextLink && (last.nextLink.opcode === "phi" || padOpcodes.has(last.nextLink.opcode)))
      last = last.nextLink;
    if (last.isTerminator) fail("block-terminated", `nothing can follow \`${last}\`, which ends its block`);
    this.positionAtEnd(last.placed()).next = last.nextLink;
    return this;
  }

  /**
   * Inserts an instruction that is in no block, such as a clone, with the checks that a new one gets.
   *
   * ```ts
   * b.insert(sum.clone()).setOperand(1, i32.const(7));
   * // %sum.1 = add i32 %x, 7
   * ```
   */
  insert<I extends Instruction>(instruction: I): I {
    checkIsInstruction(instruction);
    if (instruction.owner) fail("invalid-argument", `\`${instruction}\` is already in a block; insert its clone()`);
    return this.build(instruction.opcode, () => instruction);
  }

  /**
   * Puts a debug record before the next instruction that is built. {@link DebugInfoBuilder} has simpler ways to do so.
   *
   * ```ts
   * const variable = metadataNode("DILocalVariable", { name: "sum" });
   * const [expression, place] = [metadataNode("DIExpression", []), metadataNode("DILocation", { line: 1 })];
   * b.addDebugRecord({ kind: "value", operands: [metadataValue(sum), variable, expression, place] });
   * b.ret(sum);
   * // #dbg_value(i32 %sum, !0, !DIExpression(), !1)
   * // ret i32 %sum
   * // !0 = !DILocalVariable(name: "sum")
   * // !1 = !DILocation(line: 1)
   * ```
   */
  addDebugRecord(record: DebugRecord): void {
    for (const operand of record.operands) this.function.checkUsable(operand);
    (this.pendingRecords ??= []).push(record);
  }

  /** @internal */
  markDeadEnd(): void {
    this.isDeadEnd = true;
  }

  /** @internal Makes every method give a constant expression in place of an instruction. */
  forConstants(): this {
    this.buildsConstants = true;
    return this;
  }

  /** @internal Runs `build`, and adds the place to what it throws. */
  protected located<R>(opcode: string, build: () => R): R {
    try {
      return build();
    } catch (error) {
      throw this.withPlace(error, opcode);
    }
  }

  /** @internal */
  protected withPlace(error: unknown, opcode: string): unknown {
    if (error instanceof IRError && !this.buildsConstants && !error.place)
      error.locate(describePlace(this.current?.owner, this.current, opcode));
    return error;
  }

  /** @internal Makes an instruction, checks it, and inserts it. Nothing changes if any step throws. */
  protected build<I>(opcode: Opcode, make: () => Instruction, options?: object, otherKeys = noKeys): I {
    try {
      return this.complete(make(), options, otherKeys);
    } catch (error) {
      throw this.withPlace(error, opcode);
    }
  }

  /** @internal */
  protected complete<I>(instruction: Instruction, options: object | undefined, otherKeys = noKeys): I {
    if (options !== undefined) applyOptions(instruction, options, otherKeys);
    return (this.buildsConstants ? toConstantExpression(instruction) : this.place(instruction)) as I;
  }

  private place(instruction: Instruction): Instruction {
    const { block, next } = this;
    const fn = block.placed();
    const operands = instruction.operandList;
    for (let i = 0; i < operands.length; i++) fn.checkUsable(operands[i]);
    checkInstruction(instruction, fn);
    this.checkPlacement(instruction, block, next);
    if (this.location && !instruction.attachments?.get("dbg")) instruction.metadata.set("dbg", this.location);
    if (this.pendingRecords && instruction.opcode !== "phi") {
      instruction.records = this.pendingRecords;
      this.pendingRecords = undefined;
    }
    return block.insert(instruction, next);
  }

  private checkPlacement(instruction: Instruction, block: Block, next: Instruction | undefined): void {
    if (next && next.owner !== block)
      fail("no-insertion-point", "the instruction to insert before was erased or moved");
    const previous = next ? next.previousLink : block.list.last;
    if (previous?.isTerminator) fail("block-terminated", `the block already ends in \`${previous}\``);
    const { opcode } = instruction;
    if (opcode === "phi" || padOpcodes.has(opcode)) {
      if (previous && previous.opcode !== "phi") fail("misplaced-instruction", `only phis may come before a ${opcode}`);
    }
    if (next?.opcode === "phi" && opcode !== "phi") fail("misplaced-instruction", "only phis may come before a phi");
    if (!instruction.isTerminator) return;
    if (next) fail("misplaced-instruction", `${opcode} ends a block, so it cannot go before another instruction`);
    if (instruction.operandList.includes(block.placed().entryBlock as Block)) {
      fail("invalid-argument", "nothing may branch to a function's entry block");
    }
  }
}
