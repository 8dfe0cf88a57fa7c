import type { IRBuilder } from "../../ir/builder/builder.js";
import { f64, i32, i64 } from "../../ir/standard-types.js";
import { inShapeOf, type Type } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";

/** What the math functions need to build code for one float type, scalar or vector. */
export class MathKernel {
  readonly isDouble: boolean;
  readonly fractionBits: number;
  readonly bias: number;
  /** The integer type of the same size and lanes. */
  readonly bitsType: Type;
  /** ln 2 in two parts. The first is short enough that its product with any exponent is exact. */
  readonly ln2: [high: number, low: number];

  constructor(
    readonly b: IRBuilder,
    readonly type: Type,
    readonly hasFma: boolean,
  ) {
    this.isDouble = type.scalar === f64;
    [this.fractionBits, this.bias] = this.isDouble ? [52, 1023] : [23, 127];
    this.bitsType = inShapeOf(type, this.isDouble ? i64 : i32);
    const scale = this.isDouble ? 2 ** 40 : 2 ** 15;
    const high = Math.round(Math.LN2 * scale) / scale;
    const beyondDouble = 2.3190468138462996e-17;
    this.ln2 = [high, Math.LN2 - high + beyondDouble];
  }

  /** `x * y + z`. It is never left to LLVM whether to fuse, so scalar and vector code give the same bits. */
  mulAdd(x: Value, y: Value | number, z: Value | number): Value {
    return this.hasFma ? this.b.intrinsic("fma", [x, y, z]) : this.b.fadd(this.b.fmul(x, y), z);
  }

  /** By Horner's rule, from coefficients that start with the lowest. */
  polynomial(x: Value, coefficients: readonly number[]): Value {
    const [highest, ...rest] = coefficients.toReversed();
    return rest.reduce((sum: Value, coefficient) => this.mulAdd(sum, x, coefficient), this.type.const(highest));
  }

  toBits(x: Value): Value {
    return this.b.bitcast(x, this.bitsType);
  }

  fromBits(bits: Value): Value {
    return this.b.bitcast(bits, this.type);
  }
}
