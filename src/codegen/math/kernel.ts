import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Constant } from "../../ir/constants.js";
import { floatToBits } from "../../ir/float-bits.js";
import { f64, i32, i64 } from "../../ir/standard-types.js";
import { VectorType, inShapeOf, type Type } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";

export type Float = Value | number;

/** A sum that is left undone, and so holds more bits than one number. */
export type Pair = readonly [high: Value, low: Value];

/** Numbers for each type. What floats work out in doubles has none of its own. */
interface ByType {
  f32?: readonly number[];
  f64: readonly number[];
}

export type BuildMath = (k: MathKernel, ...args: Value[]) => Value;

/** The arguments that need code of their own, and that code. */
export type RareCase = Record<"applies" | "build", BuildMath>;

/** What the math functions of one module share. Each routine or table is made when it is first needed. */
export interface Routines {
  readonly hasFma: boolean;
  table(name: string, content: () => Constant): Value;
  /** Calls what `build` makes. It is made twice at most: for scalars, and for one register of doubles. */
  call(k: MathKernel, name: string, args: Value[], build: BuildMath): Value;
  /** `usual`, except in the lanes that `rare` applies to. Those are worked out one at a time, by a routine. */
  exceptRarely(k: MathKernel, name: string, x: Value, usual: Value, rare: RareCase): Value;
}

/**
 * Arithmetic on one float type, scalar or vector. Nothing is left to LLVM to fuse or reorder, so scalar and vector
 * code give the same bits.
 */
export class MathKernel {
  readonly isDouble: boolean;
  readonly fractionBits: number;
  readonly bias: number;
  /** The integer type of the same size and lanes. */
  readonly bitsType: Type;
  readonly leastNormal: number;
  /** Adding this rounds to a whole number, and leaves that in the low bits. */
  readonly shifter: number;

  constructor(
    readonly b: IRBuilder,
    readonly type: Type,
    readonly routines: Routines,
  ) {
    this.isDouble = type.scalar === f64;
    [this.fractionBits, this.bias] = this.isDouble ? [52, 1023] : [23, 127];
    this.bitsType = inShapeOf(type, this.isDouble ? i64 : i32);
    this.leastNormal = 2 ** (1 - this.bias);
    this.shifter = 1.5 * 2 ** this.fractionBits;
  }

  get hasFma(): boolean {
    return this.routines.hasFma;
  }

  /** The kernel for as many doubles. */
  get doubles(): MathKernel {
    return this.isDouble ? this : new MathKernel(this.b, inShapeOf(this.type, f64), this.routines);
  }

  toDouble(x: Value): Value {
    return this.isDouble ? x : this.b.fpext(x, this.doubles.type);
  }

  fromDouble(x: Value): Value {
    return this.isDouble ? x : this.b.fptrunc(x, this.type);
  }

  value(x: Float): Value {
    return typeof x === "number" ? this.type.const(x) : x;
  }

  own(numbers: ByType): readonly number[] {
    return this.isDouble ? numbers.f64 : (numbers.f32 ?? numbers.f64);
  }

  /** From left to right. */
  add(first: Float, ...rest: Float[]): Value {
    return rest.reduce((sum: Value, x) => this.b.fadd(sum, x), this.value(first));
  }

  /** From left to right. */
  mul(first: Float, ...rest: Float[]): Value {
    return rest.reduce((product: Value, x) => this.b.fmul(product, x), this.value(first));
  }

  sub(x: Float, y: Float): Value {
    return this.b.fsub(this.value(x), y);
  }

  div(x: Float, y: Float): Value {
    return this.b.fdiv(this.value(x), y);
  }

  neg(x: Value): Value {
    return this.b.fneg(x);
  }

  abs(x: Value): Value {
    return this.b.intrinsic("fabs", [x]);
  }

  sqrt(x: Value): Value {
    return this.b.intrinsic("sqrt", [x]);
  }

  copySign(size: Float, sign: Value): Value {
    return this.b.intrinsic("copysign", [size, sign]);
  }

  /** `x * y + z`, fused if the target can. */
  mulAdd(x: Float, y: Float, z: Float): Value {
    return this.hasFma ? this.b.intrinsic("fma", [this.value(x), y, z]) : this.add(this.mul(x, y), z);
  }

  /** From coefficients that start with the lowest. */
  horner(x: Value, coefficients: readonly Float[]): Value {
    const [highest, ...rest] = coefficients.toReversed();
    return rest.reduce((sum: Value, coefficient) => this.mulAdd(sum, x, coefficient), this.value(highest));
  }

  /** The lowest terms, whose rounding counts most, go by Horner's rule. The rest go in chains that run side by side. */
  polynomial(x: Value, numbers: ByType): Value {
    const all = this.own(numbers);
    const lowest = all.length > 10 ? 2 : 1;
    return this.horner(x, [...all.slice(0, lowest), this.inChains(x, all.slice(lowest))]);
  }

  /** Even and odd powers apart, for a shorter wait than Horner's rule has. */
  inChains(x: Value, coefficients: readonly number[]): Value {
    if (coefficients.length <= 4) return this.horner(x, coefficients);
    const square = this.mul(x, x);
    const withParity = (parity: number): number[] => coefficients.filter((_, power) => power % 2 === parity);
    return this.mulAdd(this.inChains(square, withParity(1)), x, this.inChains(square, withParity(0)));
  }

  /** False for NaN, as are the next two. */
  isBelow(x: Value, y: Float): Value {
    return this.b.fcmp("olt", x, y);
  }

  isAbove(x: Value, y: Float): Value {
    return this.b.fcmp("ogt", x, y);
  }

  equals(x: Value, y: Float): Value {
    return this.b.fcmp("oeq", x, y);
  }

  /** Not by `equals`, or LLVM would join it with tests for zero into one of a number's class, which is slow on x86. */
  isInfinity(x: Value): Value {
    return this.isAbove(x, (2 - 2 ** -this.fractionBits) * 2 ** this.bias);
  }

  /** NaN stays, as it does in the next. */
  atMost(x: Value, limit: Float): Value {
    return this.select(this.isAbove(x, limit), limit, x);
  }

  atLeast(x: Value, limit: Float): Value {
    return this.select(this.isBelow(x, limit), limit, x);
  }

  select(condition: Value, ifTrue: Float, ifFalse: Float): Value {
    return this.b.select(condition, this.value(ifTrue), this.value(ifFalse));
  }

  /** A select that stays one in scalar machine code, for a condition that cannot be foreseen. */
  blend(condition: Value, ifTrue: Float, ifFalse: Float): Value {
    const chosen = this.b.select(condition, this.value(ifTrue), this.value(ifFalse));
    chosen.metadata.set("unpredictable", []);
    return chosen;
  }

  /** A select that becomes a branch in scalar machine code, and so costs the usual case little. */
  rarely(condition: Value, rare: Float, usual: Float): Value {
    const chosen = this.b.select(condition, this.value(rare), this.value(usual));
    if (!(this.type instanceof VectorType)) chosen.metadata.set("prof", rareWeights());
    return chosen;
  }

  /** A scalar works out one side only. A vector, or a loop that LLVM vectorises, works out both. */
  branch(condition: Value, ifTrue: () => Value, ifFalse: () => Value): Value {
    if (this.type instanceof VectorType) return this.select(condition, ifTrue(), ifFalse());
    return this.b.choose(condition, ifTrue, ifFalse);
  }

  /** Works out `rare` only if some lane needs it. */
  ifAny(condition: Value, rare: () => Value, usual: Value): Value {
    const { b } = this;
    const isVector = this.type instanceof VectorType;
    const isNeeded = isVector ? b.intrinsic("vector.reduce.or", [condition]) : condition;
    const { block } = b;
    const result = b.choose(
      isNeeded,
      () => (isVector ? b.select(condition, rare(), usual) : rare()),
      () => usual,
    );
    block.terminator?.metadata.set("prof", rareWeights());
    return result;
  }

  toBits(x: Value): Value {
    return this.b.bitcast(x, this.bitsType);
  }

  fromBits(bits: Value): Value {
    return this.b.bitcast(bits, this.type);
  }

  bitsOf(x: number): bigint {
    return floatToBits(x, this.isDouble ? "double" : "float");
  }

  /** The power of two whose biased exponent is in the low bits of `bits`. */
  powerOfTwo(bits: Value): Value {
    return this.fromBits(this.b.shl(bits, this.fractionBits));
  }

  /** `x`, negated if the top bit of `bits` is set. */
  flipSign(x: Value, bits: Value): Value {
    return this.fromBits(this.b.xor(this.toBits(x), this.b.and(bits, this.bitsOf(-0))));
  }
}

const rareWeights = (): [string, Value, Value] => ["branch_weights", i32.const(1), i32.const(2000)];
