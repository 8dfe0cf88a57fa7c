// Builds the function under test, in whichever process is to run it.
import type { OptLevel } from "../codegen/options.js";
import type { Versions } from "../compiler/boundary/versions.js";
import { compileFunction, jit, versionsOf } from "../compiler/compile.js";
import type { CompileOptions } from "../compiler/options.js";
import type { Recipe } from "../compiler/recipes.js";
import { vectorize } from "../compiler/vectorize.js";
import type { Module } from "../ir/module.js";
import { arrayKindOf } from "../runtime/conversions.js";
import { ExecutionEngine, type EngineOptions } from "../runtime/engine.js";
import type { TypedArray } from "../runtime/reference.js";
import { thrownOutcome, type Outcome } from "./outcome.js";

export type Program = Recipe | { module: Module; name: string; options: EngineOptions };

type Callable = (...args: unknown[]) => unknown;

type Compile = (fn: unknown, options: object) => Promise<Callable & Disposable>;

export class Builds implements Disposable {
  private readonly built = new Map<OptLevel | undefined, Callable & Disposable>();

  constructor(readonly program: Program) {}

  /** Does all the compiling that a call with `args` needs, so that none of it counts as the call's time. */
  async ready(level: OptLevel | undefined, args: readonly unknown[]): Promise<Callable> {
    const { program } = this;
    const way = "way" in program ? program.way : undefined;
    const fn = this.built.get(level) ?? (await this.build({ optLevel: level ?? program.options.optLevel }));
    this.built.set(level, fn);
    if (way === "vectorize" && args.some(arrayKindOf))
      fn(...args.map((arg) => (arrayKindOf(arg) ? (arg as TypedArray).subarray(0, 0) : arg)));
    else if (way !== "vectorize") versionsOf.get(fn)?.compileFor(args);
    return fn;
  }

  private async build(changes: Partial<CompileOptions>): Promise<Callable & Disposable> {
    const { program } = this;
    const options = { ...program.options, ...changes };
    if ("way" in program) {
      const compile = { vectorize, compileFunction, jit }[program.way] as unknown as Compile;
      const compiled = await compile(program.fn, options);
      // jit may find the original quicker and call that, which would leave nothing to check.
      (versionsOf.get(compiled) as Versions).race = undefined;
      return compiled;
    }
    const engine = await ExecutionEngine.create(program.module, options);
    return Object.assign(engine.function(program.name), { [Symbol.dispose]: () => engine.dispose() });
  }

  [Symbol.dispose](): void {
    for (const fn of this.built.values()) fn[Symbol.dispose]();
  }
}

export function outcomeOf(fn: Callable, args: unknown[]): Outcome {
  try {
    return { kind: "returned", value: fn(...args), args };
  } catch (error) {
    return thrownOutcome(error, args);
  }
}
