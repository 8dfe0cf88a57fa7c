import type { Block } from "../block.js";
import { ConstantInt, toConstant, type Constant, type Literal } from "../constants.js";
import { describe, fail } from "../errors.js";
import { labelType, voidType } from "../standard-types.js";
import type { KeywordType, Type } from "../types.js";
import { Value, printing } from "../value.js";
import { Instruction, mismatch } from "./instruction.js";

export function checkBlock(what: string, block: Block): Block {
  if (!(block instanceof Value) || block.type !== labelType) {
    fail("invalid-argument", `${what} must be a block; got ${describe(block)}`);
  }
  return block;
}

function pairs<A, B>(values: readonly Value[], start: number): [A, B][] {
  const result: [A, B][] = [];
  for (let i = start; i < values.length; i += 2) result.push([values[i] as A, values[i + 1] as B]);
  return result;
}

/**
 * A `phi` instruction, whose value depends on which block control came from. Its operands alternate between a value and
 * the block that it comes from.
 */
export class PhiInstruction<T extends Type = Type> extends Instruction<T> {
  /** @internal */
  constructor(type: T, operands: Value[]) {
    super("phi", type, operands);
  }

  /** Each value with the block that it comes from. */
  get incoming(): [value: Value<T>, block: Block][] {
    return pairs(this.operandList, 0);
  }

  /** Adds the value to take when control comes from `block`. */
  addIncoming(value: Value | Literal, block: Block): this {
    const operand = value instanceof Value ? value : this.type.const(value);
    if (!operand.type.equals(this.type)) mismatch("a value of this phi", this.type, operand);
    this.checkOperand(operand);
    this.checkOperand(checkBlock("a phi's predecessor", block));
    this.spliceOperands(this.operandList.length, 0, operand, block);
    return this;
  }

  /** Removes the values that come from `block`. */
  removeIncoming(block: Block): this {
    for (let i = this.operandList.length - 2; i >= 0; i -= 2) {
      if (this.operandList[i + 1] === block) this.spliceOperands(i, 2);
    }
    return this;
  }
}

/**
 * A `switch` instruction. Its operands are the condition, the default block, and then each case's constant and block.
 */
export class SwitchInstruction extends Instruction<KeywordType<"void">> {
  // What addCase has seen, so that n cases take linear time. Any other edit drops it.
  private caseValues: Set<bigint> | undefined = undefined;

  /** @internal */
  constructor(operands: Value[]) {
    super("switch", voidType, operands);
  }

  /** The integer that picks the case. */
  get condition(): Value {
    return this.operandList[0];
  }

  /** Where control goes when no case matches. */
  get defaultBlock(): Block {
    return this.operandList[1] as Block;
  }

  /** Each case's constant with its block. */
  get cases(): [value: ConstantInt, block: Block][] {
    return pairs(this.operandList, 2);
  }

  /** Adds a case. */
  addCase(value: Constant | Literal, block: Block): this {
    const constant = toConstant(this.condition.type, value);
    if (!(constant instanceof ConstantInt)) mismatch("a case", "an integer constant", constant);
    this.checkOperand(checkBlock("a case's target", block));
    this.caseValues ??= new Set(this.cases.map(([each]) => each.value));
    if (this.caseValues.has(constant.value)) {
      fail("invalid-argument", `this switch already has a case ${printing.reference(constant)}`);
    }
    this.caseValues.add(constant.value);
    this.spliceOperands(this.operandList.length, 0, constant, block);
    return this;
  }

  /** @internal */
  override putOperand(index: number, value: Value): void {
    this.caseValues = undefined;
    super.putOperand(index, value);
  }

  /** @internal */
  override copy(): this {
    this.caseValues = undefined;
    return super.copy();
  }
}

/** A `catchswitch` instruction. Its operands are the parent pad, the handlers, and the unwind block if it has one. */
export class CatchSwitchInstruction extends Instruction<KeywordType<"token">> {
  /** @internal */
  constructor(
    type: KeywordType<"token">,
    operands: Value[],
    private readonly unwindsToBlock: boolean,
  ) {
    super("catchswitch", type, operands);
  }

  /** The blocks that start with this instruction's catchpads. */
  get handlers(): Block[] {
    return this.operandList.slice(1, this.unwindsToBlock ? -1 : undefined) as Block[];
  }

  /** Where an exception goes that no handler takes. It is undefined if the exception goes to the caller. */
  get unwindBlock(): Block | undefined {
    return this.unwindsToBlock ? (this.operandList.at(-1) as Block) : undefined;
  }
}
