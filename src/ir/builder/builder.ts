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

/**
 * Adds instructions to a function, at a place called the insertion point. Most methods have the name of LLVM's
 * instruction, and return its result as a value for later instructions to use. A method throws an {@link IRError} for
 * any mistake that it can see.
 *
 * A number, a bigint, a boolean or `null` may stand for a constant wherever its type follows from the other operands. A
 * result is numbered, as in `%0`, unless the options give it a `name`.
 *
 * Each method below is shown with the IR that it adds, when it is called after the code of this example.
 *
 * @example
 * ```ts
 * import { IRBuilder, Module, f64, i1, i32, ptr, structType, vectorType } from "tsllvm";
 *
 * const mod = new Module();
 * const square = mod.addFunction("square", i32, [i32]);
 * const fn = mod.addFunction("f", i32, [i32, i32, f64, f64, ptr, i1, vectorType(i32, 4), structType([i32, f64])], {
 *   paramNames: ["x", "y", "u", "v", "p", "flag", "vector", "pair"],
 * });
 * const [x, y, u, v, p, flag, vector, pair] = fn.params;
 * const [entry, yes, no] = ["entry", "yes", "no"].map((name) => fn.addBlock(name));
 * const b = new IRBuilder(entry);
 * const sum = b.add(x, y, { name: "sum" });
 * String(sum); // => "%sum = add i32 %x, %y"
 * ```
 */
export class IRBuilder extends ControlFlowBuilder {
  /** The thread indices, shared memory and barriers that code in a GPU kernel uses. */
  get gpu(): GpuBuilder {
    return new GpuBuilder(this);
  }

  /**
   * Builds a loop like that of `forRange`, whose iterations an engine shares among threads, so they must not depend on
   * each other. With `reductions`, the body returns a value for each, and this method returns their totals.
   *
   * The body becomes a function that runs one chunk of the range.
   *
   * ```ts
   * b.parallelFor(0, x, (i) => b.store(i, b.gep(i32, p, [i])));
   * //   ...
   * //   call void @tsllvm.runChunks(ptr @f.chunk, ptr %0, i64 %14)
   * //   ...
   * // define internal void @f.chunk(ptr %0, i64 %1) {
   * //   ...
   * //   %16 = getelementptr i32, ptr %9, i32 %15
   * //   store i32 %15, ptr %16
   * //   ...
   * ```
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

/**
 * Makes a constant from other constants, such as an address inside a global. Each method of the builder that `build`
 * gets returns a constant in place of an instruction.
 *
 * @example
 * ```ts
 * import { Module, arrayType, constExpression, i8 } from "tsllvm";
 *
 * const table = new Module().addGlobal("table", arrayType(i8, 16).zero());
 * String(constExpression((b) => b.gep(i8, table, [4]))); // => "ptr getelementptr (i8, ptr @table, i64 4)"
 * ```
 */
export function constExpression<T extends Type>(
  build: (builder: IRBuilder) => Value<T>,
  options: InRangeOptions = {},
): Constant<T> {
  const value = build(new IRBuilder().forConstants());
  if (!(value instanceof Constant)) fail("invalid-constant", "constExpression needs a constant result");
  return withInRange(value as Constant<T>, options);
}
