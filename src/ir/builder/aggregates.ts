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
  /**
   * Gives one element of a vector.
   *
   * ```ts
   * b.extractelement(vector, 2);
   * // %0 = extractelement <4 x i32> %vector, i64 2
   * ```
   */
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

  /**
   * Gives a copy of a vector with one element replaced.
   *
   * ```ts
   * b.insertelement(vector, x, 2);
   * // %0 = insertelement <4 x i32> %vector, i32 %x, i64 2
   * ```
   */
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

  /**
   * Makes a vector from the elements of two others. The mask's indices count on from the first into the second, and
   * `null` leaves an element poison.
   *
   * ```ts
   * b.shufflevector(vector, vector, [3, 4]);
   * // %0 = shufflevector <4 x i32> %vector, <4 x i32> %vector, <2 x i32> <i32 3, i32 4>
   * ```
   */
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

  /**
   * Makes a vector of `type` whose every element is `element`.
   *
   * ```ts
   * b.splat(vectorType(f64, 2), u);
   * // %0 = insertelement <2 x double> poison, double %u, i64 0
   * // %1 = shufflevector <2 x double> %0, <2 x double> poison, <2 x i32> zeroinitializer
   * ```
   */
  splat<T extends VectorType>(type: T, element: Operand<ElementOf<T>>, options?: NameOptions): Instruction<T> {
    const one: Value = this.insertelement<Type>(checkType("a splat's type", type).poison(), element, 0);
    return this.shufflevector(
      one,
      type.poison(),
      inShapeOf(type, i32).zero(),
      options,
    ) as Instruction as Instruction<T>;
  }

  /**
   * Gives a member of a struct or an array, by one index or a path of them.
   *
   * ```ts
   * b.extractvalue(pair, 1);
   * // %0 = extractvalue { i32, double } %pair, 1
   * ```
   */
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

  /**
   * Gives a copy of a struct or an array with one member replaced.
   *
   * ```ts
   * b.insertvalue(pair, u, 1);
   * // %0 = insertvalue { i32, double } %pair, double %u, 1
   * ```
   */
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
