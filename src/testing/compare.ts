// Compares two outcomes by walking their values side by side, and gives the path of the first difference.
import { floatToBits } from "../ir/float-bits.js";
import type { FloatFormat } from "../ir/types.js";
import { arrayKindOf } from "../runtime/conversions.js";
import { pointerIn } from "../runtime/reference.js";
import { bytesOf, isContainer, isMemory, isObject, isTypedArray } from "./data.js";
import { domainOfCType, unknownDomain, type Domain } from "./domains.js";
import type { Outcome } from "./outcome.js";
import { contentsOf, structIn } from "./structs.js";
import type { Subject } from "./subject.js";

/** The first place at which two values differ. */
export interface Difference {
  path: string;
  expected: unknown;
  actual: unknown;
  ulps?: bigint;
  /** What is wrong, where the two values may look the same. */
  remark?: string;
}

interface Pair extends Difference {
  domain: Domain;
}

function ulpsBetween(a: number, b: number, format: FloatFormat): bigint | undefined {
  if (Number.isNaN(a) || Number.isNaN(b)) return undefined;
  const rank = (value: number): bigint => floatToBits(Math.abs(value), format) * (value < 0 ? -1n : 1n);
  return a < b ? rank(b) - rank(a) : rank(a) - rank(b);
}

const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || isTypedArray(value);
const doubles: Domain = { ...unknownDomain, format: "double" };
const itemDomains: Partial<Record<string, Domain>> = {
  Float32Array: { ...unknownDomain, format: "float" },
  Float64Array: doubles,
};

/** By name, since a class that the function declares is another one in each call. */
const classOf = (value: object): unknown =>
  (Object.getPrototypeOf(value) as { constructor?: { name: string } } | null)?.constructor?.name ?? "Object";

/** A struct is compared by its fields, and a buffer or a DataView by its bytes. */
function opened(value: unknown): unknown {
  const place = structIn(value);
  if (place) return contentsOf(place);
  return isMemory(value) && !isTypedArray(value) ? bytesOf(value as object) : value;
}

class Comparison {
  /** For each object in one side's arguments, its counterpart in the other's, and where they were found. */
  private readonly counterparts = new Map<unknown, { other: unknown; path: string }>();
  private readonly compared = new Map<unknown, Set<unknown>>();

  constructor(private readonly mostUlps: number) {}

  /** With `isArgument`, objects must from then on be found in the same places on both sides. */
  firstIn(root: Pair, isArgument: boolean): Difference | undefined {
    const pending = [root];
    for (let pair = pending.pop(); pair; pair = pending.pop()) {
      const areObjects = isObject(pair.expected) && isObject(pair.actual);
      const found = areObjects
        ? (this.inIdentity(pair, isArgument) ?? this.inObjects(pair, pending))
        : this.inScalars(pair);
      if (found) return found;
    }
    return undefined;
  }

  private inScalars(pair: Pair): Difference | undefined {
    const { expected, actual, domain } = pair;
    if (Object.is(expected, actual)) return undefined;
    if (typeof expected !== "number" || typeof actual !== "number") return pair;
    const ulps = domain.format && ulpsBetween(expected, actual, domain.format);
    return this.mostUlps > 0 && ulps !== undefined && ulps <= this.mostUlps ? undefined : { ...pair, ulps };
  }

  private inIdentity(pair: Pair, isArgument: boolean): Difference | undefined {
    const { expected, actual, path } = pair;
    // Each reference to a struct is an object of its own.
    if (pointerIn(actual) || expected === actual) return undefined;
    const [wanted, given] = [this.counterparts.get(expected), this.counterparts.get(actual)];
    if (wanted && wanted.other !== actual) return { ...pair, remark: `should be the same object as ${wanted.path}` };
    if (given && given.other !== expected) return { ...pair, remark: `should not be the same object as ${given.path}` };
    if (isArgument && !wanted)
      this.counterparts.set(expected, { other: actual, path }).set(actual, { other: expected, path });
    return undefined;
  }

  /** Adds the pairs of their parts to `pending`, the first last. */
  private inObjects(pair: Pair, pending: Pair[]): Difference | undefined {
    const met = this.compared.get(pair.expected) ?? new Set();
    if (pair.expected === pair.actual || met.has(pair.actual)) return undefined;
    this.compared.set(pair.expected, met.add(pair.actual));
    const [expected, actual] = [opened(pair.expected), opened(pair.actual)] as Record<string, unknown>[];
    if (isList(expected) && isList(actual)) {
      if (expected.length !== actual.length)
        return { path: `${pair.path}.length`, expected: expected.length, actual: actual.length };
    } else if (!isContainer(expected) || !isContainer(actual)) {
      return pointerIn(expected) && pointerIn(expected)?.address === pointerIn(actual)?.address ? undefined : pair;
    } else if (classOf(expected) !== classOf(actual)) return pair;

    const struct = structIn(pair.actual);
    const domain = struct ? domainOfCType(struct.type) : pair.domain;
    const item = isTypedArray(actual) ? (itemDomains[arrayKindOf(actual) as string] ?? unknownDomain) : domain.item;
    const keys = isList(actual)
      ? [...(actual as unknown as unknown[]).keys()]
      : Object.keys({ ...expected, ...actual });
    for (const key of keys.reverse()) {
      const isInOne = key in expected !== key in actual;
      if (!isInOne && Object.is(expected[key], actual[key])) continue;
      const path = `${pair.path}${typeof key === "number" ? `[${key}]` : `.${key}`}`;
      const part = {
        path,
        expected: expected[key],
        actual: actual[key],
        domain: item ?? domain.parts?.[key] ?? domain,
      };
      if (isInOne && part.expected === part.actual)
        return { ...part, remark: key in actual ? "is there and should not be" : "is missing" };
      pending.push(part);
    }
    return undefined;
  }
}

/** Compares how two calls ended, and then what they left in their arguments. Errors need only be of one class. */
export function compare(subject: Subject, expected: Outcome, actual: Outcome, ulps: number): Difference | undefined {
  const whole = { path: "", expected, actual };
  if (!("args" in expected) || !("args" in actual) || expected.kind !== actual.kind) return whole;
  if (expected.kind === "threw" && actual.kind === "threw" && expected.name !== actual.name) return whole;
  const comparison = new Comparison(ulps);
  let inArguments: Difference | undefined;
  for (const [index, arg] of expected.args.entries()) {
    // An IR function takes a plain array by value.
    if (!isMemory(arg) && !("way" in subject.program)) continue;
    const path = subject.paramNames[index] || `argument ${index + 1}`;
    inArguments ??= comparison.firstIn({ path, expected: arg, actual: actual.args[index], domain: doubles }, true);
  }
  if (expected.kind !== "returned" || actual.kind !== "returned") return inArguments;
  const domain = { format: subject.inferredFormat, ...subject.result };
  const result = { path: "the result", expected: expected.value, actual: actual.value, domain };
  return comparison.firstIn(result, false) ?? inArguments;
}
