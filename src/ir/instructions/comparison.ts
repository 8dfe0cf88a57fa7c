import { i1 } from "../standard-types.js";
import { inShapeOf, type Type } from "../types.js";
import type { Value } from "../value.js";
import { Instruction } from "./instruction.js";
import type { FloatPredicate, IntPredicate } from "./opcodes.js";

/** An `icmp` or `fcmp` instruction. */
export class CompareInstruction<T extends Type = Type> extends Instruction<T> {
  /** @internal */
  constructor(
    opcode: "icmp" | "fcmp",

    /** How the operands are compared. */
    public predicate: IntPredicate | FloatPredicate,
    left: Value,
    right: Value,
  ) {
    super(opcode, inShapeOf(left.type, i1) as T, [left, right]);
  }
}
