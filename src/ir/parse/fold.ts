import { ConstantExpression } from "../constant-expression.js";
import { ConstantAggregate, ConstantInt } from "../constants.js";
import { i32 } from "../standard-types.js";
import { IntType } from "../types.js";
import type { Value } from "../value.js";

/** The operations on integers that LLVM 22 still has as constant expressions. */
const operations: Partial<Record<string, (left: bigint, right: bigint) => bigint>> = {
  add: (left, right) => left + right,
  sub: (left, right) => left - right,
  xor: (left, right) => left ^ right,
  trunc: (value) => value,
};

/** Works out `add (i32 1, i32 2)` as LLVM's parser does, for a place that takes only plain integers. */
export function folded(value: Value): Value {
  if (value instanceof ConstantAggregate) return new ConstantAggregate(value.type, value.operands.map(folded));
  if (!(value instanceof ConstantExpression && value.type instanceof IntType)) return value;
  const [operation, operands] = [operations[value.opcode], value.operands.map(folded)];
  if (!operation || !operands.every((operand) => operand instanceof ConstantInt)) return value;
  return new ConstantInt(value.type as IntType, operation(operands[0].value, operands[operands.length - 1].value));
}

/** The operand at `position` of a getelementptr. An i32 after the first index may pick a field of a struct. */
export const asIndex = (value: Value, position: number): Value =>
  position > 1 && value.type === i32 ? folded(value) : value;
