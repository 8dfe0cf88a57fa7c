// The builder is a chain of classes, from core.ts to this one. Each adds one family of instructions.
import { withInRange, type InRangeOptions } from "../constant-expression.js";
import { Constant } from "../constants.js";
import { fail } from "../errors.js";
import type { IntType, Type } from "../types.js";
import type { Value } from "../value.js";
import { ControlFlowBuilder } from "./control-flow.js";
import { GpuBuilder } from "./gpu.js";
import type { IntOperand } from "./operands.js";
import { buildParallelFor, type ParallelOptions } from "./parallel.js";

/** Builds instructions at an insertion point. */
export class IRBuilder extends ControlFlowBuilder {
  /** Thread indices, shared memory and barriers, for code in a GPU kernel. */
  get gpu(): GpuBuilder {
    return new GpuBuilder(this);
  }

  /**
   * Like `forRange`, but the engine shares the turns among threads, so they must not depend on each other. With
   * `reductions`, the body returns a value for each, and this gives their totals.
   */
  parallelFor<T extends Type = IntType<32>>(
    start: IntOperand<T>,
    end: IntOperand<T>,
    body: (index: Value<T>) => unknown,
    options: ParallelOptions = {},
  ): Value[] {
    return this.located("parallelFor", () =>
      buildParallelFor(this, start, end, body as (index: Value) => unknown, options),
    );
  }
}

/** A constant worked out from constants: `constExpression((b) => b.gep(i8, table, [4]))`. */
export function constExpression<T extends Type>(
  build: (builder: IRBuilder) => Value<T>,
  options: InRangeOptions = {},
): Constant<T> {
  const value = build(new IRBuilder().forConstants());
  if (!(value instanceof Constant)) fail("invalid-constant", "constExpression needs a constant result");
  return withInRange(value as Constant<T>, options);
}
