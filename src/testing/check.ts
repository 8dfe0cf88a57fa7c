// checkEquivalent. fast-check draws inputs, and each is run by the reference and then by the machine code at each level.
// Once one fails, fast-check tries simpler ones, and the last that still fails is reported.
import { addAbortListener } from "node:events";
import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { usableFolder } from "../../toolchain/cache.js";
import { withTempFolder } from "../../toolchain/cleanup.js";
import { checkLevel, type OptLevel } from "../codegen/options.js";
import { checkOptions, describe, fail } from "../ir/errors.js";
import { Function } from "../ir/function.js";
import type { Module } from "../ir/module.js";
import type { JsFunction } from "../runtime/callback.js";
import { checkBoolean, refuse } from "../runtime/conversions.js";
import { engineOptionNames, type EngineOptions } from "../runtime/engine.js";
import { compare } from "./compare.js";
import { checkCopyable, copyData } from "./data.js";
import type { GivenArguments, ReferenceArguments } from "./drawn-types.js";
import type { Edge } from "./guard-pages.js";
import { inputsOf, type ArgumentSources } from "./inputs.js";
import { hasMemory, Isolation, type Case } from "./isolation.js";
import { thrownOutcome, type Outcome } from "./outcome.js";
import { Builds, outcomeOf } from "./program.js";
import { toError, type Failure, type Side } from "./report.js";
import { subjectOf, type Subject } from "./subject.js";

/**
 * The options of {@link checkEquivalent}. Those that it shares with an engine apply only to a function of IR,
 * apart from `signal` and `timeout`.
 */
export interface EquivalenceOptions<Args extends readonly unknown[] = unknown[]> extends Omit<
  EngineOptions,
  "optLevel"
> {
  /**
   * Where arguments come from, where their types do not say enough. It is an array by position or an object
   * by parameter name. Each entry is a fast-check arbitrary, a fixed value, or a function of all the arguments as they
   * were drawn. It may also be one arbitrary for the whole list.
   */
  args?: ArgumentSources<Args>;
  /** The arguments of a sample call, for a function with no declared types. Inputs like them are drawn. */
  example?: Readonly<Args>;
  /**
   * How many units in the last place a floating-point value may be off by. The default is 0, which also tells
   * -0 from 0.
   */
  ulps?: number;
  /**
   * The levels of optimisation to test. With no reference, the others are compared with the first. The
   * default is `[0, 3]`, but a compiled JavaScript function that has a reference keeps its own level.
   */
  optLevels?: readonly OptLevel[];
  /** How many inputs to try. The default is 1,000. */
  runs?: number;
  /** Give the `seed` of an {@link EquivalenceError} here to draw the same inputs again. */
  seed?: number;
  /**
   * With `false`, the machine code runs in this process, where a crash or an endless loop is not caught. The default is
   * `true`, which runs it in a child process.
   */
  isolate?: boolean;
  /**
   * How many milliseconds a call in the child process may take before it counts as endless. The default is
   * 2,000.
   */
  callTimeout?: number;
}

const ownOptionNames = ["args", "example", "ulps", "optLevels", "runs", "seed", "isolate", "callTimeout"];
const longestShrinking = 30_000;
/** Waiting out each endless loop in full would leave no time to shrink it, so calls then get this share of their time. */
const shareWhileShrinking = 1 / 20;

interface Plan {
  subject: Subject;
  reference: JsFunction | undefined;
  inputs: fc.Arbitrary<unknown[]>;
  levels: readonly (OptLevel | undefined)[];
  edges: readonly Edge[];
  ulps: number;
  runs: number;
  seed: number | undefined;
  callTimeout: number;
  signal: AbortSignal | undefined;
}

type Run = (next: Case) => Promise<Outcome>;

async function referenceSide({ subject, reference }: Plan, given: readonly unknown[]): Promise<Side | undefined> {
  if (!reference) return undefined;
  const [label, args] = ["the reference", copyData([...given])];
  try {
    const value = subject.result.hold(await reference(...(args as never[])));
    // The value may be something that the function has captured, which the next call changes.
    return { label, outcome: copyData({ kind: "returned", value, args }) };
  } catch (error) {
    if (fc.PreconditionFailure.isFailure(error)) throw error;
    return { label, outcome: thrownOutcome(error, args) };
  }
}

/** Runs one input at each level, and against each guard. Gives the failure, or else how the calls ended. */
async function tryCase(plan: Plan, run: Run, args: unknown[], limit: number): Promise<Failure | Outcome> {
  const { subject, levels, edges } = plan;
  checkCopyable(args);
  subject.checkArguments?.(args);
  let expected = await referenceSide(plan, args);
  const guardedEdges = hasMemory(args) ? edges : edges.slice(0, 1);
  for (const level of levels) {
    for (const edge of guardedEdges) {
      const outcome = await run({ level, args, edge, limit });
      plan.signal?.throwIfAborted();
      const actual = { label: level === undefined ? "the native code" : `level ${level}`, outcome };
      const difference = expected && compare(subject, expected.outcome, outcome, plan.ulps);
      if (difference || "how" in outcome) return { args, expected, actual, difference };
      expected ??= actual;
    }
  }
  return (expected as Side).outcome;
}

/** A reference may never settle. */
function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal | undefined): Promise<Result> {
  return new Promise((resolve, reject) => {
    const listener = signal && addAbortListener(signal, () => reject(signal.reason));
    void work.then(resolve, reject).finally(() => listener?.[Symbol.dispose]());
  });
}

/** The failures are in the order found. A timeout under the shorter limit of shrinking counts only if it recurs under the full one. */
async function simplestFailure(plan: Plan, run: Run, [first, ...shrunk]: readonly Failure[]): Promise<Failure> {
  for (const failure of shrunk.toReversed()) {
    if (failure.actual.outcome.kind !== "timeout") return failure;
    const found = await tryCase(plan, run, failure.args, plan.callTimeout);
    if (!("kind" in found)) return found;
  }
  return first;
}

async function search(plan: Plan, run: Run): Promise<void> {
  const { subject, callTimeout } = plan;
  const failures: Failure[] = [];
  let [deadline, hasReturned] = [Infinity, false];
  let thrown: string | undefined;
  let fatal: { error: unknown } | undefined;
  const passes = async (args: unknown[]): Promise<boolean> => {
    if (fatal || Date.now() > deadline) return true;
    try {
      const found = await tryCase(
        plan,
        run,
        args,
        failures.length > 0 ? callTimeout * shareWhileShrinking : callTimeout,
      );
      if ("kind" in found) {
        if (found.kind === "threw") thrown = `${found.name}: ${found.message}`;
        else hasReturned = true;
        return true;
      }
      failures.push(found);
      if (failures.length === 1) deadline = Date.now() + longestShrinking;
    } catch (error) {
      if (fc.PreconditionFailure.isFailure(error)) throw error;
      fatal = { error };
    }
    return false;
  };
  const { runs: numRuns, seed: given } = plan;
  const { seed, failed } = await unlessAborted(
    fc.check(fc.asyncProperty(plan.inputs, passes), { numRuns, ...(given !== undefined && { seed: given }) }),
    plan.signal,
  );
  if (fatal) throw fatal.error;
  if (failures.length === 0) {
    if (failed)
      fail(
        "invalid-argument",
        `too few inputs of ${subject.name} were tried: fc.pre or a limit of fast-check's skipped the rest`,
      );
    if (!hasReturned)
      fail("invalid-argument", `every call of ${subject.name} threw, so no result was compared. ${thrown}`);
    return;
  }
  const notes = Date.now() > deadline ? [`shrinking was cut off after ${longestShrinking / 1000} s`] : [];
  throw toError(subject, await simplestFailure(plan, run, failures), seed, notes);
}

async function searchInChild(plan: Plan, cache: string): Promise<void> {
  const isolation = new Isolation(plan.subject.program, cache);
  const stop = (): Promise<void> => isolation.stop();
  plan.signal?.addEventListener("abort", stop);
  try {
    await search(plan, (next) => isolation.run(next));
  } finally {
    plan.signal?.removeEventListener("abort", stop);
    await stop();
  }
}

async function searchHere(plan: Plan): Promise<void> {
  const builds = new Builds(plan.subject.program);
  try {
    await search(plan, async ({ level, args }) => {
      // Nothing else here lets the timer or event run that would abort it.
      if (plan.signal) await setImmediate(undefined, { signal: plan.signal });
      const copies = copyData([...args]);
      return copyData(outcomeOf(await builds.ready(level, copies), copies));
    });
  } finally {
    builds[Symbol.dispose]();
  }
}

function checkNumberOption(name: string, value: number, least: number): void {
  if (!Number.isSafeInteger(value) || value < least)
    fail("invalid-argument", `${name} must be a whole number of at least ${least}; got ${describe(value)}`);
}

/**
 * Tests machine code against a JavaScript function, the reference, on many random inputs. If they differ, or the
 * machine code crashes or hangs, it rejects with an {@link EquivalenceError} for the simplest such input. It compares
 * results, the names of errors, and what each call leaves in its arguments.
 *
 * `fn` is a function of IR, or what `compileFunction`, `jit` or `vectorize` gave. The reference for `vectorize` takes
 * single values. With `null` as the reference, the `optLevels` are compared with each other.
 *
 * @example
 * ```ts
 * import { Module, i32 } from "tsllvm";
 * import { checkEquivalent } from "tsllvm/testing";
 *
 * const twice = new Module().define("twice", i32, [i32], (b, x) => b.ret(b.shl(x, 1)));
 * await checkEquivalent(twice, (x) => (2 * x) | 0, { runs: 100 });
 * ```
 */
export function checkEquivalent<
  Fn extends Function | { (...args: never): unknown; readonly module: Module | undefined },
>(
  fn: Fn,
  reference: NoInfer<((...args: ReferenceArguments<Fn>) => unknown) | null>,
  options?: NoInfer<EquivalenceOptions<GivenArguments<Fn>>>,
): Promise<void>;
export async function checkEquivalent(
  fn: unknown,
  reference: unknown,
  options: Omit<EquivalenceOptions, "args"> & { args?: unknown } = {},
): Promise<void> {
  checkOptions("checkEquivalent", options, [
    ...ownOptionNames,
    ...engineOptionNames.filter((name) => name !== "optLevel"),
  ]);
  const {
    args,
    example,
    ulps = 0,
    optLevels,
    runs = 1000,
    seed,
    isolate = true,
    callTimeout = 2000,
    ...engineOptions
  } = options;
  if (reference !== null && typeof reference !== "function")
    refuse("the reference", "a JavaScript function or null", reference);
  checkNumberOption("ulps", ulps, 0);
  checkNumberOption("runs", runs, 1);
  checkNumberOption("callTimeout", callTimeout, 1);
  if (seed !== undefined && !Number.isFinite(seed)) refuse("seed", "a number", seed);
  checkBoolean(isolate, "isolate");
  // Level 3 may drop the very path that has undefined behaviour, and IR can have that.
  const levels = optLevels ?? (reference && !(fn instanceof Function) ? [undefined] : ([0, 3] as const));
  if (!Array.isArray(levels) || new Set(levels).size < (reference ? 1 : 2))
    refuse(
      "optLevels",
      reference ? "one or more levels" : "two or more levels that differ when there is no reference",
      levels,
    );
  for (const level of optLevels ?? []) checkLevel("each of optLevels", level);
  const { signal } = engineOptions;
  signal?.throwIfAborted();

  const subject = subjectOf(fn, example, engineOptions);
  const plan: Plan = {
    subject,
    reference: reference ? (subject.adapt?.(reference as JsFunction) ?? (reference as JsFunction)) : undefined,
    inputs: inputsOf(subject, args),
    edges: isolate ? ["end", "start"] : ["end"],
    ...{ levels, ulps, runs, seed, callTimeout, signal },
  };
  if (!isolate) return searchHere(plan);
  const cache = usableFolder();
  return cache ? searchInChild(plan, cache) : withTempFolder((folder) => searchInChild(plan, folder));
}
