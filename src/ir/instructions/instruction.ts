import type { Block } from "../block.js";
import { checkKeyword, describe, fail } from "../errors.js";
import type { Function } from "../function.js";
import { Attachments, type DebugRecord } from "../metadata.js";
import { labelType, voidType } from "../standard-types.js";
import type { SymbolTable } from "../symbol-table.js";
import type { Type } from "../types.js";
import { User, printing, type Value } from "../value.js";
import { allFlags, terminatorOpcodes, type Flag, type Opcode } from "./opcodes.js";

const noFlags: readonly Flag[] = Object.freeze([]);

/**
 * An instruction, which is also the value of its result. One that has nothing but an opcode, flags and operands is of
 * this class, and the others have a subclass. Operands are in the order that LLVM writes them, except that a call's
 * callee is first.
 */
export class Instruction<T extends Type = Type> extends User<T> {
  /** @internal */
  flagList = noFlags;
  /** @internal */
  owner: Block | undefined = undefined;
  /** @internal */
  previousLink: Instruction | undefined = undefined;
  /** @internal */
  nextLink: Instruction | undefined = undefined;
  /** @internal */
  attachments: Attachments | undefined = undefined;
  /** @internal */
  records: DebugRecord[] | undefined = undefined;

  /** @internal */
  constructor(
    /** The instruction's name, such as `"add"`. */
    readonly opcode: Opcode,
    type: T,
    operands: Value[],
  ) {
    super(type, operands);
  }

  /** Keywords such as `nsw`, `inbounds`, `volatile` and `fast`. Assign a new array to change them. */
  get flags(): readonly Flag[] {
    return this.flagList;
  }

  set flags(flags: readonly Flag[]) {
    for (const flag of flags) checkKeyword("a flag", flag, allFlags);
    this.flagList = allFlags.filter((flag) => flags.includes(flag));
  }

  /** The block that holds this instruction, until it is erased. */
  get parent(): Block | undefined {
    return this.owner;
  }

  /** The function that holds this instruction. */
  get function(): Function | undefined {
    return this.owner?.owner;
  }

  /** The instruction after this one in its block. */
  get next(): Instruction | undefined {
    return this.nextLink;
  }

  /** The instruction before this one in its block. */
  get previous(): Instruction | undefined {
    return this.previousLink;
  }

  /** Whether this instruction ends a block. */
  get isTerminator(): boolean {
    return terminatorOpcodes.has(this.opcode);
  }

  /** The blocks that a terminator may go to, one for each edge. */
  get successors(): Block[] {
    return this.isTerminator ? this.operandList.filter(isBlock) : [];
  }

  /** The attached metadata. The source location is of kind `"dbg"`. */
  get metadata(): Attachments {
    return (this.attachments ??= new Attachments());
  }

  /** The debug records that stand just before this instruction. */
  get debugRecords(): DebugRecord[] {
    return (this.records ??= []);
  }

  /** Removes an instruction that nothing uses. */
  erase(): void {
    const block = this.placed();
    this.checkUnused();
    this.forgetInMetadata();
    block.remove(this);
  }

  /** Moves this instruction to just before another of the same function. */
  moveBefore(next: Instruction): void {
    if (next === this) return;
    if (next.placed().owner !== this.placed().owner) fail("foreign-value", "cannot move to another function");
    this.placed().remove(this);
    next.placed().insert(this, next);
  }

  /**
   * Makes a copy with the same name, operands, flags, attributes and metadata. The copy is in no block, and is not
   * among its operands' users, until {@link IRBuilder.insert} places it.
   *
   * @example
   * ```ts
   * import { IRBuilder, parseModule } from "tsllvm";
   *
   * const [sum] = parseModule("define i32 @f(i32 %x) { %sum = add i32 %x, 1  ret i32 %sum }").functions[0].instructions;
   * String(new IRBuilder().positionAfter(sum).insert(sum.clone())); // => "%sum.1 = add i32 %x, 1"
   * ```
   */
  clone(): this {
    const copy = this.copy();
    // Debug records mark a place in the block, so they stay there.
    copy.records = undefined;
    return copy;
  }

  /** @internal */
  placed(): Block {
    return this.owner ?? fail("foreign-value", `this ${this.opcode} has been erased, or was never inserted`);
  }

  /** @internal */
  override get canBeNamed(): boolean {
    return this.type !== (voidType as Type);
  }

  /** @internal */
  override get symbolTable(): SymbolTable | undefined {
    return this.function?.locals;
  }

  /** @internal */
  get isLive(): boolean {
    return this.owner !== undefined;
  }

  /** @internal */
  checkOperand(value: Value): void {
    this.function?.checkUsable(value);
  }

  /** @internal A copy that is in no block, and still refers to the same operands and metadata. */
  copy(): this {
    const copy = this.shallowCopy();
    copy.operandList = [...this.operandList];
    copy.owner = copy.previousLink = copy.nextLink = copy.attachments = undefined;
    copy.records = this.records && [...this.records];
    if (this.attachments) copy.metadata.entries = [...this.attachments.entries];
    return copy;
  }
}

export function checkIsInstruction(instruction: Instruction): void {
  if (!(instruction instanceof Instruction))
    fail("invalid-argument", `expected an instruction; got ${describe(instruction)}`);
}

function isBlock(value: Value): value is Block {
  return value.type === labelType;
}

export function mismatch(what: string, wanted: string | Type, got: Value): never {
  return fail("type-mismatch", `${what} must be ${wanted}; got ${printing.reference(got)}`);
}
