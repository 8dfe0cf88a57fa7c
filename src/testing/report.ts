import { inspect } from "node:util";
import type { Difference } from "./compare.js";
import type { Outcome } from "./outcome.js";
import type { Subject } from "./subject.js";

/** What the native code did wrong. Codes are stable; messages are not. */
export type EquivalenceErrorCode = "mismatch" | "crash" | "timeout";

/** An input on which a function is not equivalent to its reference. */
export class EquivalenceError extends Error {
  override name = "EquivalenceError";

  /** @internal */
  constructor(
    readonly code: EquivalenceErrorCode,
    message: string,
    /** The input, shrunk. */
    readonly args: readonly unknown[],
    /** What the reference gave at the first difference, or how it ended if either side did not return. */
    readonly expected: unknown,
    /** The same of the native code. */
    readonly actual: unknown,
    /** The `seed` that draws the same inputs again. */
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
  const distance = inner?.ulps && inner.ulps < 1e6 ? `, ${inner.ulps} ULP away` : "";
  const lines = [
    `${name} ${title}`,
    `input: ${args.map((arg, index) => `${paramNames[index] ? `${paramNames[index]} = ` : ""}${show(arg)}`).join(", ") || "none"}`,
    ...[expected, actual].flatMap((side) => (side ? [`${side.label} ${ending(side.outcome)}`] : [])),
    ...(inner
      ? [`${inner.path} ${inner.remark ?? `is ${show(inner.actual)} and should be ${show(inner.expected)}${distance}`}`]
      : []),
    ...notes,
    `seed: ${seed}`,
  ];
  const values = inner ?? { expected: expected && valueOf(expected.outcome), actual: valueOf(actual.outcome) };
  return new EquivalenceError(code, lines.join("\n  "), args, values.expected, values.actual, seed);
}
