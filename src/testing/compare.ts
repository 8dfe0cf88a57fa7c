import { floatToBits } from "../ir/float-bits.js";
import type { FloatFormat } from "../ir/types.js";
import { arrayKindOf } from "../runtime/conversions.js";
import { unknownDomain, type Domain } from "./domains.js";
import { isTypedArray } from "./inputs.js";
import type { Outcome } from "./outcome.js";
import type { Subject } from "./subject.js";

/** The first place at which two values differ. */
export interface Difference {
  path: string;
  expected: unknown;
  actual: unknown;
  ulps?: bigint;
}

function ulpsBetween(a: number, b: number, format: FloatFormat): bigint | undefined {
  if (Number.isNaN(a) || Number.isNaN(b)) return undefined;
  const rank = (value: number): bigint => floatToBits(Math.abs(value), format) * (value < 0 ? -1n : 1n);
  return a < b ? rank(b) - rank(a) : rank(a) - rank(b);
}

const isObject = (value: unknown): value is Record<string, unknown> => typeof value === "object" && value !== null;
const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || isTypedArray(value);
const itemDomains: Partial<Record<string, Domain>> = {
  Float32Array: { ...unknownDomain, format: "float" },
  Float64Array: { ...unknownDomain, format: "double" },
};

function differenceOf(expected: unknown, actual: unknown, domain: Domain, most: number): Difference | undefined {
  if (Object.is(expected, actual)) return undefined;
  const here = { path: "", expected, actual };
  if (typeof expected === "number" && typeof actual === "number") {
    const ulps = domain.format && ulpsBetween(expected, actual, domain.format);
    return most > 0 && ulps !== undefined && ulps <= most ? undefined : { ...here, ulps };
  }
  if (!isObject(expected) || !isObject(actual) || isList(expected) !== isList(actual)) return here;
  if (isList(actual) && actual.length !== expected.length)
    return { ...here, path: ".length", expected: expected.length, actual: actual.length };
  const item = isTypedArray(actual) ? (itemDomains[arrayKindOf(actual) as string] ?? unknownDomain) : undefined;
  for (const key of isList(actual)
    ? (actual as unknown as unknown[]).keys()
    : Object.keys({ ...expected, ...actual })) {
    const found = differenceOf(expected[key], actual[key], item ?? domain.parts?.[key] ?? domain, most);
    if (found) return { ...found, path: `${typeof key === "number" ? `[${key}]` : `.${key}`}${found.path}` };
  }
  return undefined;
}

/** Compares how two calls ended, and then the arrays that they were given. Errors need only be of one class. */
export function compare(subject: Subject, expected: Outcome, actual: Outcome, ulps: number): Difference | undefined {
  const whole = { path: "", expected, actual };
  if (expected.kind === "returned" && actual.kind === "returned") {
    const found = differenceOf(
      expected.value,
      actual.value,
      { format: subject.inferredFormat, ...subject.result },
      ulps,
    );
    if (found) return { ...found, path: `the result${found.path}` };
  } else if (expected.kind !== "threw" || actual.kind !== "threw" || expected.name !== actual.name) return whole;
  for (const [index, arg] of expected.args.entries()) {
    const found = isTypedArray(arg) && differenceOf(arg, actual.args[index], unknownDomain, ulps);
    if (found) return { ...found, path: `${subject.paramNames[index] || `argument ${index + 1}`}${found.path}` };
  }
  return undefined;
}
