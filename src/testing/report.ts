import { inspect } from "node:util";
import type { Difference } from "./compare.js";
import type { Outcome } from "./outcome.js";
import type { Subject } from "./subject.js";

/**
 * What the machine code did wrong. A code stays the same between releases, while a message may change.
 *
 * - `"mismatch"`: it gave another result than the reference, or left other values in its arguments.
 * - `"crash"`: it ended its process, as by reading past the end of an array.
 * - `"timeout"`: it was still running after `callTimeout`.
 */
export type EquivalenceErrorCode = "mismatch" | "crash" | "timeout";

/**
 * {@link checkEquivalent} rejects with this error when it finds an input on which a function and its reference differ.
 *
 * @example
 * ```ts
 * import { Module, i32 } from "tsllvm";
 * import { EquivalenceError, checkEquivalent } from "tsllvm/testing";
 *
 * const half = new Module().define("half", i32, [i32], (b, x) => b.ret(b.ashr(x, 1)));
 * const error = await checkEquivalent(half, (x) => Math.trunc(x / 2), { seed: 1 }).catch((e: unknown) => e);
 * error instanceof EquivalenceError && [error.args, error.expected, error.actual]; // => [[-1], 0, -1]
 * ```
 */
export class EquivalenceError extends Error {
  override name = "EquivalenceError";

  /** @internal */
  constructor(
    /** What the machine code did wrong. */
    readonly code: EquivalenceErrorCode,
    message: string,
    /** The arguments of the simplest failing call that was found. */
    readonly args: readonly unknown[],
    /** What the reference gave at the first difference, or how its call ended if either side did not return. */
    readonly expected: unknown,
    /** What the machine code gave at that place, or how its call ended. */
    readonly actual: unknown,
    /** Give this as the `seed` option to draw the same inputs again. */
    readonly seed: number,
  ) {
    super(message);
  }
}

/** One run of a case. */
export interface Side {
  /** Such as `the reference` or `level 3`. */
  label: string;
  outcome: Outcome;
}

export interface Failure {
  args: unknown[];
  /** Absent if there is no reference, and the first level did not get to the end. */
  expected: Side | undefined;
  actual: Side;
  difference: Difference | undefined;
}

const show = (value: unknown): string =>
  inspect(value, { depth: 5, breakLength: Infinity, compact: true, maxArrayLength: 200 });

function ending(outcome: Outcome): string {
  if (outcome.kind === "returned") return `returned ${outcome.value === undefined ? "nothing" : show(outcome.value)}`;
  return outcome.kind === "threw" ? `threw ${outcome.name}: ${outcome.message}` : outcome.how;
}

const valueOf = (outcome: Outcome): unknown => (outcome.kind === "returned" ? outcome.value : ending(outcome));

function inputLine(args: readonly unknown[], paramNames: readonly string[]): string {
  const named = args.map((arg, index) => (paramNames[index] ? `${paramNames[index]} = ${show(arg)}` : show(arg)));
  return `input: ${named.join(", ") || "none"}`;
}

/** Past this, two numbers are plainly different, and their distance says nothing more. */
const mostUlpsShown = 1e6;

function differenceLine({ path, remark, actual, expected, ulps }: Difference): string {
  if (remark !== undefined) return `${path} ${remark}`;
  const distance = ulps && ulps < mostUlpsShown ? `, ${ulps} ULP away` : "";
  return `${path} is ${show(actual)} and should be ${show(expected)}${distance}`;
}

export function toError(
  { name, paramNames }: Subject,
  failure: Failure,
  seed: number,
  notes: string[],
): EquivalenceError {
  const { args, expected, actual, difference } = failure;
  const { kind } = actual.outcome;
  const code = kind === "crash" || kind === "timeout" ? kind : "mismatch";
  const title = { crash: "crashed", timeout: "did not finish", mismatch: `differs from ${expected?.label}` }[code];
  const inner = difference?.path ? difference : undefined;
  const sides = expected ? [expected, actual] : [actual];
  const lines = [
    `${name} ${title}`,
    inputLine(args, paramNames),
    ...sides.map(({ label, outcome }) => `${label} ${ending(outcome)}`),
    ...(inner ? [differenceLine(inner)] : []),
    ...notes,
    `seed: ${seed}`,
  ];
  const values = inner ?? { expected: expected && valueOf(expected.outcome), actual: valueOf(actual.outcome) };
  return new EquivalenceError(code, lines.join("\n  "), args, values.expected, values.actual, seed);
}
