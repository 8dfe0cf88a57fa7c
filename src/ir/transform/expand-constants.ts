import type { Block } from "../block.js";
import { IRBuilder } from "../builder/builder.js";
import { ConstantExpression } from "../constant-expression.js";
import { ConstantForm, DataConstant } from "../constants.js";
import type { Function } from "../function.js";
import type { Instruction } from "../instructions/instruction.js";
import { VectorType } from "../types.js";
import type { Value } from "../value.js";

type Picker = (value: Value) => boolean;

function contains(value: Value, picks: Picker): boolean {
  return (
    picks(value) || (value instanceof DataConstant && value.operandList.some((operand) => contains(operand, picks)))
  );
}

export function usesConstant(fn: Function, picks: Picker): boolean {
  return fn.instructions.some((instruction) => instruction.operandList.some((operand) => contains(operand, picks)));
}

function expand(value: Value, picks: Picker, next: Instruction, replace: (value: Value) => Value): Value {
  if (!contains(value, picks)) return value;
  if (!(value instanceof DataConstant)) return replace(value);
  const operands = value.operandList.map((operand) => expand(operand, picks, next, replace));
  if (value instanceof ConstantExpression) {
    const instruction = (value as ConstantExpression).toInstruction();
    instruction.operandList = operands;
    return next.placed().insert(instruction, next);
  }
  const builder = new IRBuilder().positionBefore(next);
  if (value instanceof ConstantForm) return builder.splat(value.type as VectorType, operands[0]);
  return operands.reduce(
    (whole: Value, part, index) =>
      whole.type instanceof VectorType
        ? builder.insertelement(whole, part, index)
        : builder.insertvalue(whole, part, index),
    (value as Value).type.poison(),
  );
}

/**
 * Turns the constants in `fn` that hold a picked value into instructions. A picked value that is not itself an
 * expression goes through `replace`.
 */
export function expandConstants(fn: Function, picks: Picker, replace = (value: Value): Value => value): void {
  for (const instruction of fn.instructions) {
    // A phi must take one value from a block, however many edges come from it.
    const byBlock = new Map<Value, Value>();
    instruction.operandList.forEach((operand, index) => {
      if (!contains(operand, picks)) return;
      const from = instruction.opcode === "phi" ? (instruction.operandList[index + 1] as Block) : undefined;
      const value = (from && byBlock.get(from)) ?? expand(operand, picks, from?.terminator ?? instruction, replace);
      if (from) byBlock.set(from, value);
      instruction.putOperand(index, value);
    });
  }
}
