import { DataConstant } from "./constants.js";
import { fail } from "./errors.js";
import type { Instruction } from "./instructions/instruction.js";
import { castOpcodes, floatBinaryOpcodes, intBinaryOpcodes, type Opcode } from "./instructions/opcodes.js";
import { checkInstruction } from "./instructions/rules.js";
import type { Type } from "./types.js";

/** An instruction on constants that is itself a constant, such as `ptrtoint (ptr @g to i64)`. */
export class ConstantExpression<T extends Type = Type> extends DataConstant<T> {
  /** @internal */
  constructor(
    private readonly shape: Instruction<T>,
    /** The byte offsets that may be accessed from a getelementptr's result. */
    readonly inRange?: readonly [start: bigint, end: bigint],
    /** @internal The operand that LLVM 18 and older mark `inrange` instead. */
    readonly inRangeOperand?: number,
  ) {
    super(shape.type, [...shape.operands]);
  }

  /** The operation. */
  get opcode(): Opcode {
    return this.shape.opcode;
  }

  /** The same operation as an instruction that is in no block, from which to read flags, predicate and source type. */
  toInstruction(): Instruction<T> {
    const instruction = this.shape.copy();
    instruction.operandList = [...this.operandList];
    return instruction;
  }
}

const expressionOpcodes = new Set<Opcode>([
  ...intBinaryOpcodes,
  ...floatBinaryOpcodes,
  ...castOpcodes,
  ...(["fneg", "icmp", "fcmp", "select", "getelementptr", "extractelement", "insertelement", "shufflevector"] as const),
]);

export const isExpressionOpcode = (word: string): word is Opcode => expressionOpcodes.has(word as Opcode);

export function toConstantExpression(shape: Instruction): ConstantExpression {
  if (!expressionOpcodes.has(shape.opcode)) fail("invalid-constant", `${shape.opcode} cannot be a constant expression`);
  checkInstruction(shape, undefined);
  const expression = new ConstantExpression(shape);
  for (const operand of shape.operands) expression.checkOperand(operand);
  return expression;
}
