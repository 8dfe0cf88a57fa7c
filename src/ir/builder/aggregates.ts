import type { Constant } from "../constants.js";
import { AggregateInstruction, memberType, vectorInstruction } from "../instructions/aggregate.js";
import type { Instruction } from "../instructions/instruction.js";
import { i32, i64, vectorType } from "../standard-types.js";
import { checkType, inShapeOf, type Type, type VectorType } from "../types.js";
import { Value } from "../value.js";
import { ConversionBuilder } from "./conversion.js";
import { toPair, toValue, type IntOperand, type NameOptions, type Operand, type TypedValue } from "./operands.js";

/** The element type of a vector type. */
export type ElementOf<T extends Type> = T extends VectorType<infer Element> ? Element : Type;

const toIndices = (indices: number | readonly number[]): number[] => [indices].flat();

/** Vectors, arrays and structs as values. */
export abstract class AggregateBuilder extends ConversionBuilder {
  /** One lane of a vector. */
  extractelement<T extends Type>(
    vector: TypedValue<T>,
    index: IntOperand,
    options?: NameOptions,
  ): Instruction<ElementOf<T>> {
    const opcode = "extractelement";
    return this.build(
      opcode,
      () => vectorInstruction(opcode, [toValue(opcode, vector, undefined), toValue(opcode, index, i64)]),
      options,
    );
  }

  /** A vector with one lane replaced. */
  insertelement<T extends Type>(
    vector: TypedValue<T>,
    element: Operand<ElementOf<T>>,
    index: IntOperand,
    options?: NameOptions,
  ): Instruction<T> {
    const opcode = "insertelement";
    const make = (): Instruction => {
      const { scalar } = toValue(opcode, vector, undefined).type;
      return vectorInstruction(opcode, [vector, toValue(opcode, element, scalar), toValue(opcode, index, i64)]);
    };
    return this.build(opcode, make, options);
  }

  /** Picks lanes from two vectors, counting on from the first into the second. `null` leaves a lane poison. */
  shufflevector<T extends Type>(
    first: TypedValue<T>,
    second: TypedValue<T>,
    mask: Constant | readonly (number | null)[],
    options?: NameOptions,
  ): Instruction<VectorType<ElementOf<T>>> {
    const opcode = "shufflevector";
    const make = (): Instruction => {
      const lanes =
        mask instanceof Value ? mask : vectorType(i32, mask.length).const(mask.map((lane) => lane ?? i32.poison()));
      return vectorInstruction(opcode, [...toPair(opcode, first, second), lanes]);
    };
    return this.build(opcode, make, options);
  }

  /** A vector of `type` with `element` in every lane. */
  splat<T extends VectorType>(type: T, element: Operand<ElementOf<T>>, options?: NameOptions): Instruction<T> {
    const one: Value = this.insertelement<Type>(checkType("a splat's type", type).poison(), element, 0);
    return this.shufflevector(
      one,
      type.poison(),
      inShapeOf(type, i32).zero(),
      options,
    ) as Instruction as Instruction<T>;
  }

  /** A member of a struct or array, by one index or a path of them. */
  extractvalue(
    aggregate: TypedValue<Type, "aggregate">,
    indices: number | readonly number[],
    options?: NameOptions,
  ): AggregateInstruction {
    const opcode = "extractvalue";
    return this.build(
      opcode,
      () => new AggregateInstruction(opcode, [toValue(opcode, aggregate, undefined)], toIndices(indices)),
      options,
    );
  }

  /** A struct or array with one member replaced. */
  insertvalue<T extends Type>(
    aggregate: TypedValue<T, "aggregate">,
    member: Operand,
    indices: number | readonly number[],
    options?: NameOptions,
  ): AggregateInstruction<T> {
    const opcode = "insertvalue";
    const make = (): Instruction => {
      const type = memberType(toValue(opcode, aggregate, undefined).type, toIndices(indices));
      return new AggregateInstruction(opcode, [aggregate, toValue(opcode, member, type)], toIndices(indices));
    };
    return this.build(opcode, make, options);
  }
}
