import { checkKeyword } from "../errors.js";
import { CompareInstruction } from "../instructions/comparison.js";
import { Instruction } from "../instructions/instruction.js";
import {
  floatBinaryOpcodes,
  intBinaryOpcodes,
  type BinaryOpcode,
  type FloatPredicate,
  type IntPredicate,
  type Opcode,
} from "../instructions/opcodes.js";
import { i1 } from "../standard-types.js";
import type { IntType, Type, VectorType } from "../types.js";
import type { Value } from "../value.js";
import { BuilderCore } from "./core.js";
import {
  toPair,
  toValue,
  type Condition,
  type FastMathOptions,
  type FlagOptions,
  type FloatOperand,
  type IntOperand,
  type NameOptions,
  type Operand,
  type TypedValue,
} from "./operands.js";

/** A `name`, and the flags `nuw` and `nsw`. */
type WrapOptions = FlagOptions<"nuw" | "nsw">;
/** A `name`, and the flag `exact`. */
type ExactOptions = FlagOptions<"exact">;

/** The type of a comparison of `T`s: `i1`, or a vector of them. */
export type Compared<T extends Type> = Type extends T
  ? Type
  : T extends VectorType
    ? VectorType<IntType<1>>
    : IntType<1>;

/** Arithmetic, bitwise operations and comparisons. */
export abstract class ArithmeticBuilder extends BuilderCore {
  /**
   * Builds any arithmetic or bitwise instruction with two operands, from its name.
   *
   * ```ts
   * b.binary("mul", x, y);
   * // %0 = mul i32 %x, %y
   * ```
   */
  binary<T extends Type>(
    opcode: BinaryOpcode,
    left: Operand<T>,
    right: Operand<T>,
    options?: FlagOptions<"nuw" | "nsw" | "exact" | "disjoint"> & FastMathOptions,
  ): Instruction<T> {
    return this.pair(
      checkKeyword("the opcode", opcode, [...intBinaryOpcodes, ...floatBinaryOpcodes]),
      left,
      right,
      options,
    );
  }

  /**
   * Adds two integers. The result wraps round if it does not fit.
   *
   * ```ts
   * b.add(x, 1, { name: "next", nsw: true });
   * // %next = add nsw i32 %x, 1
   * ```
   */
  add<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: WrapOptions): Instruction<T> {
    return this.pair("add", left, right, options);
  }

  /**
   * Subtracts one integer from another.
   *
   * ```ts
   * b.sub(x, y);
   * // %0 = sub i32 %x, %y
   * ```
   */
  sub<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: WrapOptions): Instruction<T> {
    return this.pair("sub", left, right, options);
  }

  /**
   * Multiplies two integers.
   *
   * ```ts
   * b.mul(x, y);
   * // %0 = mul i32 %x, %y
   * ```
   */
  mul<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: WrapOptions): Instruction<T> {
    return this.pair("mul", left, right, options);
  }

  /**
   * Divides unsigned integers. Dividing by zero is undefined behaviour.
   *
   * ```ts
   * b.udiv(x, y);
   * // %0 = udiv i32 %x, %y
   * ```
   */
  udiv<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: ExactOptions): Instruction<T> {
    return this.pair("udiv", left, right, options);
  }

  /**
   * Divides signed integers, and rounds toward zero. Dividing by zero, or the lowest integer by -1, is undefined
   * behaviour.
   *
   * ```ts
   * b.sdiv(x, y);
   * // %0 = sdiv i32 %x, %y
   * ```
   */
  sdiv<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: ExactOptions): Instruction<T> {
    return this.pair("sdiv", left, right, options);
  }

  /**
   * Gives the remainder of dividing unsigned integers.
   *
   * ```ts
   * b.urem(x, y);
   * // %0 = urem i32 %x, %y
   * ```
   */
  urem<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: NameOptions): Instruction<T> {
    return this.pair("urem", left, right, options);
  }

  /**
   * Gives the remainder of dividing signed integers, which has the sign of `left`.
   *
   * ```ts
   * b.srem(x, y);
   * // %0 = srem i32 %x, %y
   * ```
   */
  srem<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: NameOptions): Instruction<T> {
    return this.pair("srem", left, right, options);
  }

  /**
   * Shifts an integer left. Any shift by the type's width or more gives poison.
   *
   * ```ts
   * b.shl(x, 3);
   * // %0 = shl i32 %x, 3
   * ```
   */
  shl<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: WrapOptions): Instruction<T> {
    return this.pair("shl", left, right, options);
  }

  /**
   * Shifts an integer right and fills it with zeros, as `>>>` does.
   *
   * ```ts
   * b.lshr(x, 3);
   * // %0 = lshr i32 %x, 3
   * ```
   */
  lshr<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: ExactOptions): Instruction<T> {
    return this.pair("lshr", left, right, options);
  }

  /**
   * Shifts an integer right and keeps its sign, as `>>` does.
   *
   * ```ts
   * b.ashr(x, 3);
   * // %0 = ashr i32 %x, 3
   * ```
   */
  ashr<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: ExactOptions): Instruction<T> {
    return this.pair("ashr", left, right, options);
  }

  /**
   * Gives the bits that are set in both integers.
   *
   * ```ts
   * b.and(x, 255);
   * // %0 = and i32 %x, 255
   * ```
   */
  and<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: NameOptions): Instruction<T> {
    return this.pair("and", left, right, options);
  }

  /**
   * Gives the bits that are set in either integer.
   *
   * ```ts
   * b.or(x, y);
   * // %0 = or i32 %x, %y
   * ```
   */
  or<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: FlagOptions<"disjoint">): Instruction<T> {
    return this.pair("or", left, right, options);
  }

  /**
   * Gives the bits that are set in just one of the two integers.
   *
   * ```ts
   * b.xor(x, y);
   * // %0 = xor i32 %x, %y
   * ```
   */
  xor<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: NameOptions): Instruction<T> {
    return this.pair("xor", left, right, options);
  }

  /**
   * Adds two floats.
   *
   * ```ts
   * b.fadd(u, 0.5);
   * // %0 = fadd double %u, 0.5
   * ```
   */
  fadd<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("fadd", left, right, options);
  }

  /**
   * Subtracts one float from another.
   *
   * ```ts
   * b.fsub(u, v);
   * // %0 = fsub double %u, %v
   * ```
   */
  fsub<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("fsub", left, right, options);
  }

  /**
   * Multiplies two floats.
   *
   * ```ts
   * b.fmul(u, v, { fastMath: true });
   * // %0 = fmul fast double %u, %v
   * ```
   */
  fmul<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("fmul", left, right, options);
  }

  /**
   * Divides one float by another.
   *
   * ```ts
   * b.fdiv(1, u);
   * // %0 = fdiv double 1.0, %u
   * ```
   */
  fdiv<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("fdiv", left, right, options);
  }

  /**
   * Gives the remainder of dividing two floats, as JavaScript's `%` does.
   *
   * ```ts
   * b.frem(u, v);
   * // %0 = frem double %u, %v
   * ```
   */
  frem<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("frem", left, right, options);
  }

  /**
   * Negates a float.
   *
   * ```ts
   * b.fneg(u);
   * // %0 = fneg double %u
   * ```
   */
  fneg<T extends Type>(value: TypedValue<T, "float">, options?: FastMathOptions): Instruction<T> {
    return this.unary("fneg", value, options);
  }

  /**
   * Negates an integer.
   *
   * ```ts
   * b.neg(x);
   * // %0 = sub i32 0, %x
   * ```
   */
  neg<T extends Type>(value: TypedValue<T, "int">, options?: WrapOptions): Instruction<T> {
    return this.pair("sub", 0, value, options);
  }

  /**
   * Flips every bit of an integer.
   *
   * ```ts
   * b.not(flag);
   * // %0 = xor i1 %flag, true
   * ```
   */
  not<T extends Type>(value: TypedValue<T, "int">, options?: NameOptions): Instruction<T> {
    return this.pair("xor", value, -1, options);
  }

  /**
   * Gives the value itself, or some fixed value if it is poison or undef, so that it is safe to branch on.
   *
   * ```ts
   * b.freeze(x);
   * // %0 = freeze i32 %x
   * ```
   */
  freeze<T extends Type>(value: TypedValue<T>, options?: NameOptions): Instruction<T> {
    return this.unary("freeze", value, options);
  }

  /**
   * Compares two integers or two pointers, and gives an `i1`.
   *
   * ```ts
   * b.icmp("slt", x, 10);
   * // %0 = icmp slt i32 %x, 10
   * ```
   */
  icmp<T extends Type>(
    predicate: IntPredicate,
    left: Operand<T, "int" | "pointer">,
    right: Operand<T, "int" | "pointer">,
    options?: FlagOptions<"samesign">,
  ): CompareInstruction<Compared<T>> {
    return this.build("icmp", () => new CompareInstruction("icmp", predicate, ...toPair("icmp", left, right)), options);
  }

  /**
   * Compares two floats, and gives an `i1`.
   *
   * ```ts
   * b.fcmp("olt", u, v);
   * // %0 = fcmp olt double %u, %v
   * ```
   */
  fcmp<T extends Type>(
    predicate: FloatPredicate,
    left: FloatOperand<T>,
    right: FloatOperand<T>,
    options?: FastMathOptions,
  ): CompareInstruction<Compared<T>> {
    return this.build("fcmp", () => new CompareInstruction("fcmp", predicate, ...toPair("fcmp", left, right)), options);
  }

  /**
   * Picks one of two values with no branch, so both have been computed. `choose` computes only the one that is picked.
   *
   * ```ts
   * b.select(flag, x, 0);
   * // %0 = select i1 %flag, i32 %x, i32 0
   * ```
   */
  select<T extends Type>(
    condition: Condition | TypedValue<VectorType<IntType<1>>>,
    ifTrue: Operand<T>,
    ifFalse: Operand<T>,
    options?: FastMathOptions,
  ): Instruction<T> {
    const make = (): Instruction => {
      const values = toPair("select", ifTrue, ifFalse);
      return new Instruction("select", values[0].type, [toValue("select", condition, i1), ...values]);
    };
    return this.build("select", make, options);
  }

  private unary<T extends Type>(opcode: Opcode, value: Value, options: object | undefined): Instruction<T> {
    return this.build(opcode, () => new Instruction(opcode, toValue(opcode, value, undefined).type, [value]), options);
  }

  private pair<T extends Type>(
    opcode: Opcode,
    left: unknown,
    right: unknown,
    options: object | undefined,
  ): Instruction<T> {
    // Most instructions come through here, so it makes no closure for `build`.
    try {
      const operands = toPair(opcode, left, right);
      return this.complete(new Instruction(opcode, operands[0].type, operands), options);
    } catch (error) {
      throw this.withPlace(error, opcode);
    }
  }
}
