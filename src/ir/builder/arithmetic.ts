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
  /** Any operation with two operands, by its opcode. */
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

  /** Addition. */
  add<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: WrapOptions): Instruction<T> {
    return this.pair("add", left, right, options);
  }

  /** Subtraction. */
  sub<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: WrapOptions): Instruction<T> {
    return this.pair("sub", left, right, options);
  }

  /** Multiplication. */
  mul<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: WrapOptions): Instruction<T> {
    return this.pair("mul", left, right, options);
  }

  /** Unsigned division. */
  udiv<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: ExactOptions): Instruction<T> {
    return this.pair("udiv", left, right, options);
  }

  /** Signed division, toward zero. */
  sdiv<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: ExactOptions): Instruction<T> {
    return this.pair("sdiv", left, right, options);
  }

  /** Unsigned remainder. */
  urem<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: NameOptions): Instruction<T> {
    return this.pair("urem", left, right, options);
  }

  /** Signed remainder, with the sign of `left`. */
  srem<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: NameOptions): Instruction<T> {
    return this.pair("srem", left, right, options);
  }

  /** Shift left. */
  shl<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: WrapOptions): Instruction<T> {
    return this.pair("shl", left, right, options);
  }

  /** Shift right, filling with zeros. */
  lshr<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: ExactOptions): Instruction<T> {
    return this.pair("lshr", left, right, options);
  }

  /** Shift right, filling with the sign. */
  ashr<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: ExactOptions): Instruction<T> {
    return this.pair("ashr", left, right, options);
  }

  /** Bitwise and. */
  and<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: NameOptions): Instruction<T> {
    return this.pair("and", left, right, options);
  }

  /** Bitwise or. */
  or<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: FlagOptions<"disjoint">): Instruction<T> {
    return this.pair("or", left, right, options);
  }

  /** Bitwise exclusive or. */
  xor<T extends Type>(left: IntOperand<T>, right: IntOperand<T>, options?: NameOptions): Instruction<T> {
    return this.pair("xor", left, right, options);
  }

  /** Floating-point addition. */
  fadd<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("fadd", left, right, options);
  }

  /** Floating-point subtraction. */
  fsub<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("fsub", left, right, options);
  }

  /** Floating-point multiplication. */
  fmul<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("fmul", left, right, options);
  }

  /** Floating-point division. */
  fdiv<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("fdiv", left, right, options);
  }

  /** Floating-point remainder, as JavaScript's `%`. */
  frem<T extends Type>(left: FloatOperand<T>, right: FloatOperand<T>, options?: FastMathOptions): Instruction<T> {
    return this.pair("frem", left, right, options);
  }

  /** Negation. */
  fneg<T extends Type>(value: TypedValue<T, "float">, options?: FastMathOptions): Instruction<T> {
    return this.unary("fneg", value, options);
  }

  /** Two's complement negation: `sub 0, value`. */
  neg<T extends Type>(value: TypedValue<T, "int">, options?: WrapOptions): Instruction<T> {
    return this.pair("sub", 0, value, options);
  }

  /** Flips every bit: `xor value, -1`. */
  not<T extends Type>(value: TypedValue<T, "int">, options?: NameOptions): Instruction<T> {
    return this.pair("xor", value, -1, options);
  }

  /** The value, or if it is poison or undef, some fixed value. */
  freeze<T extends Type>(value: TypedValue<T>, options?: NameOptions): Instruction<T> {
    return this.unary("freeze", value, options);
  }

  /** Compares integers or pointers. */
  icmp<T extends Type>(
    predicate: IntPredicate,
    left: Operand<T, "int" | "pointer">,
    right: Operand<T, "int" | "pointer">,
    options?: FlagOptions<"samesign">,
  ): CompareInstruction<Compared<T>> {
    return this.build("icmp", () => new CompareInstruction("icmp", predicate, ...toPair("icmp", left, right)), options);
  }

  /** Compares floats. */
  fcmp<T extends Type>(
    predicate: FloatPredicate,
    left: FloatOperand<T>,
    right: FloatOperand<T>,
    options?: FastMathOptions,
  ): CompareInstruction<Compared<T>> {
    return this.build("fcmp", () => new CompareInstruction("fcmp", predicate, ...toPair("fcmp", left, right)), options);
  }

  /** One of two values, with no branch. */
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
