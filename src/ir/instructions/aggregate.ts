import { describe, fail } from "../errors.js";
import { ArrayType, StructType, VectorType, inShapeOf, type Type } from "../types.js";
import type { Value } from "../value.js";
import { Instruction, mismatch } from "./instruction.js";

function memberCount(type: Type): number {
  if (type instanceof ArrayType) return type.length;
  return type instanceof StructType ? type.subtypes.length : 0;
}

/** The type that constant indices lead to inside nested arrays and structs. */
export function memberType(aggregate: Type, indices: readonly number[]): Type {
  if (indices.length === 0) fail("invalid-argument", "extractvalue and insertvalue need at least one index");
  return indices.reduce((type: Type, index) => {
    if (!Number.isInteger(index) || index < 0 || index >= memberCount(type)) {
      fail("type-mismatch", `${type} has no member ${describe(index)}`);
    }
    return type.subtypes[type instanceof ArrayType ? 0 : index];
  }, aggregate);
}

/** An `extractvalue` or `insertvalue` instruction. */
export class AggregateInstruction<T extends Type = Type> extends Instruction<T> {
  /** @internal */
  constructor(
    opcode: "extractvalue" | "insertvalue",
    operands: Value[],

    /** The path to the member, with one index for each level. */
    readonly indices: readonly number[],
  ) {
    const { type } = operands[0];
    super(opcode, (opcode === "insertvalue" ? type : memberType(type, indices)) as T, operands);
  }
}

function vectorTypeOf(what: string, value: Value): VectorType {
  return value.type instanceof VectorType ? (value.type as VectorType) : mismatch(what, "a vector", value);
}

export function vectorInstruction(
  opcode: "extractelement" | "insertelement" | "shufflevector",
  operands: Value[],
): Instruction {
  const vector = vectorTypeOf(`the first operand of ${opcode}`, operands[0]);
  if (opcode === "shufflevector") {
    return new Instruction(opcode, inShapeOf(vectorTypeOf("a shuffle's mask", operands[2]), vector.element), operands);
  }
  return new Instruction(opcode, opcode === "extractelement" ? vector.element : vector, operands);
}
