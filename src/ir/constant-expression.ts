import { DataConstant, type Constant } from "./constants.js";
import { checkOptions, describe, fail } from "./errors.js";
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

  /**
   * Gives the same operation as an instruction that is in no block, from which to read its flags, predicate or source
   * type.
   */
  toInstruction(): Instruction<T> {
    const instruction = this.shape.copy();
    instruction.operandList = [...this.operandList];
    return instruction;
  }
}

/**
 * Options of {@link constExpression}, which limit the memory that may be reached from the result of a `gep`. clang does
 * so for C++'s tables of virtual functions.
 */
export interface InRangeOptions {
  /** The offsets in bytes, from the result, that may be accessed. They are left out for LLVM 18 and older. */
  inRange?: readonly [start: number | bigint, end: number | bigint] | undefined;
  /** The older form of the same, which marks one index, counted from 1. It is left out for LLVM 19 and later. */
  inRangeOperand?: number | undefined;
}

export function withInRange<T extends Type>(constant: Constant<T>, options: InRangeOptions): Constant<T> {
  checkOptions("constExpression", options, ["inRange", "inRangeOperand"]);
  const { inRange, inRangeOperand } = options;
  if (inRange === undefined && inRangeOperand === undefined) return constant;
  if (!(constant instanceof ConstantExpression) || constant.opcode !== "getelementptr")
    fail("invalid-constant", "only a getelementptr can be inrange");
  if (inRangeOperand !== undefined && !(inRangeOperand > 0 && inRangeOperand in constant.operands))
    fail("invalid-constant", `this getelementptr has no index ${describe(inRangeOperand)}`);
  const isOffset = (offset: unknown): boolean => typeof offset === "bigint" || Number.isSafeInteger(offset);
  if (inRange !== undefined && !(inRange.length === 2 && inRange.every(isOffset) && inRange[0] < inRange[1]))
    fail("invalid-constant", "inRange takes two integers, of which the first is the smaller");
  const offsets = inRange && ([BigInt(inRange[0]), BigInt(inRange[1])] as const);
  return new ConstantExpression((constant as ConstantExpression<T>).toInstruction(), offsets, inRangeOperand);
}

const expressionOpcodes = new Set<Opcode>([
  ...intBinaryOpcodes,
  ...floatBinaryOpcodes,
  ...castOpcodes,
  ...(["fneg", "icmp", "fcmp", "select", "getelementptr", "extractelement", "insertelement", "shufflevector"] as const),
]);

export const isExpressionOpcode = (word: string): word is Opcode => expressionOpcodes.has(word as Opcode);

export function toConstantExpression<T extends Type>(shape: Instruction<T>): ConstantExpression<T> {
  if (!expressionOpcodes.has(shape.opcode)) fail("invalid-constant", `${shape.opcode} cannot be a constant expression`);
  checkInstruction(shape, undefined);
  const expression = new ConstantExpression(shape);
  for (const operand of shape.operands) expression.checkOperand(operand);
  return expression;
}
