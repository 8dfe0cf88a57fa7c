import fc from "fast-check";
import type { Literal } from "../ir/constants.js";
import { describe, fail } from "../ir/errors.js";
import { refuse } from "../runtime/conversions.js";
import type { Subject } from "./subject.js";

/**
 * Where one argument comes from: a fast-check arbitrary, a function of all the arguments as they were drawn,
 * or a fixed value.
 */
export type ArgumentSource<
  Args extends readonly unknown[],
  Drawn,
  Value = Drawn extends bigint ? bigint | number : Drawn,
> = fc.Arbitrary<Value> | ((...args: Args) => Value) | Value;

type UntypedSource =
  | fc.Arbitrary<unknown>
  | ((...args: never[]) => unknown)
  | ArrayBufferView
  | readonly unknown[]
  | Readonly<Record<string, unknown>>
  | Literal
  | string
  | undefined;

/** One arbitrary for the whole list of arguments, or sources for some of them, by position or by name. */
export type ArgumentSources<Args extends readonly unknown[]> = number extends Args["length"]
  ? fc.Arbitrary<readonly unknown[]> | readonly UntypedSource[] | Readonly<Record<string, UntypedSource>>
  : | fc.Arbitrary<Readonly<Args>>
    | Readonly<Partial<{ [K in keyof Args]: ArgumentSource<Args, Args[K]> | undefined }>>
    | Readonly<Record<string, ArgumentSource<Args, Args[number]>>>;

/** Not `instanceof`, because CommonJS has a copy of fast-check of its own. */
const isArbitrary = (value: unknown): value is fc.Arbitrary<unknown> =>
  typeof (value as Partial<fc.Arbitrary<unknown>> | null)?.generate === "function";

function byPosition({ name, paramNames, isVariadic }: Subject, sources: object): unknown[] {
  const ordered: unknown[] = [];
  for (const [key, source] of Object.entries(sources)) {
    const index = /^\d+$/.test(key) ? Number(key) : paramNames.findIndex((each) => each !== "" && each === key);
    if (index < 0 || (index >= paramNames.length && !isVariadic)) {
      const known = paramNames.map((each, position) => each || position).join(", ");
      fail(
        "invalid-argument",
        `args has ${describe(key)}, which is no parameter of ${name}; it has ${known || "none"}`,
      );
    }
    ordered[index] = source;
  }
  return ordered;
}

export function inputsOf(subject: Subject, sources: unknown = []): fc.Arbitrary<unknown[]> {
  return draw(subject, sources).map((args) => args.map((arg, index) => subject.params[index]?.take?.(arg) ?? arg));
}

function draw(subject: Subject, sources: unknown): fc.Arbitrary<unknown[]> {
  if (isArbitrary(sources))
    return sources.map((args) =>
      Array.isArray(args) ? args : refuse("what args gives", "an array of arguments", args),
    );
  if (typeof sources !== "object" || sources === null) refuse("args", "an array, an object or an arbitrary", sources);
  const given = byPosition(subject, sources);
  const drawn = Array.from({ length: Math.max(subject.params.length, given.length) }, (_, index) => {
    const [source, domain] = [given[index], subject.params.at(index)];
    if (isArbitrary(source)) return source;
    if (source !== undefined && typeof source !== "function") return fc.constant(source);
    if (domain?.draw) return domain.draw(subject.constants);
    if (source) return fc.constant(undefined);
    const which = subject.paramNames[index] ? `"${subject.paramNames[index]}"` : `argument ${index + 1}`;
    return fail(
      "invalid-argument",
      `${subject.name} does not say what ${which} holds; give it in args${subject.takesExample ? ", or give an example" : ""}`,
    );
  });
  const repeats = subject.repeats?.filter((pair) => pair.every((index) => given[index] === undefined)) ?? [];
  return fc.tuple(fc.tuple(...drawn), fc.subarray(repeats)).map(([[...args], chosen]) => {
    for (const [first, again] of chosen) args[again] = args[first];
    for (const [index, source] of given.entries()) if (typeof source === "function") args[index] = source(...args);
    return args;
  });
}
