import fc from "fast-check";
import type { Literal } from "../ir/constants.js";
import { describe, fail } from "../ir/errors.js";
import { arrayKindOf, refuse } from "../runtime/conversions.js";
import { Reference, type TypedArray } from "../runtime/reference.js";
import type { Subject } from "./subject.js";

/** Where one argument comes from: an arbitrary, a function of all the arguments as they were drawn, or a fixed value. */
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
  | Literal
  | string
  | undefined;

/** An arbitrary for the whole list, or sources for some arguments, by position or by name. */
export type ArgumentSources<Args extends readonly unknown[]> = number extends Args["length"]
  ? fc.Arbitrary<readonly unknown[]> | readonly UntypedSource[] | Readonly<Record<string, UntypedSource>>
  : | fc.Arbitrary<Readonly<Args>>
    | Readonly<Partial<{ [K in keyof Args]: ArgumentSource<Args, Args[K]> | undefined }>>
    | Readonly<Record<string, ArgumentSource<Args, Args[number]>>>;

/** Not `instanceof`, because CommonJS has a copy of fast-check of its own. */
const isArbitrary = (value: unknown): value is fc.Arbitrary<unknown> =>
  typeof (value as Partial<fc.Arbitrary<unknown>> | null)?.generate === "function";

function byPosition({ name, paramNames }: Subject, sources: object): unknown[] {
  const ordered: unknown[] = [];
  for (const [key, source] of Object.entries(sources)) {
    const index = /^\d+$/.test(key) ? Number(key) : paramNames.indexOf(key || "\0");
    if (index < 0 || index >= paramNames.length) {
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
  const drawn = subject.params.map((domain, index) => {
    const source = given[index];
    if (isArbitrary(source)) return source;
    if (source !== undefined && typeof source !== "function") return fc.constant(source);
    if (domain.draw) return domain.draw(subject.constants);
    if (source) return fc.constant(undefined);
    const which = subject.paramNames[index] ? `"${subject.paramNames[index]}"` : `argument ${index + 1}`;
    return fail("invalid-argument", `${subject.name} does not say what ${which} holds; give it in args`);
  });
  return fc.tuple(...drawn).map(([...args]) => {
    given.forEach((source, index) => typeof source === "function" && (args[index] = source(...args)));
    return args;
  });
}

const overlap = (a: TypedArray, b: TypedArray): boolean =>
  a !== b &&
  a.buffer === b.buffer &&
  a.byteOffset < b.byteOffset + b.byteLength &&
  b.byteOffset < a.byteOffset + a.byteLength;

export const isTypedArray = (value: unknown): value is TypedArray => arrayKindOf(value) !== undefined;

/** Each side of a comparison gets its own copy of the arguments, so they must be of kinds that can be copied. */
export function checkCopyable(args: readonly unknown[]): void {
  if (args.flat(Infinity).some((each) => each instanceof Reference))
    fail("invalid-argument", "args gives a reference, whose memory cannot be copied; give a typed array");
  const arrays = args.filter(isTypedArray);
  if (arrays.some((a) => arrays.some((b) => overlap(a, b))))
    fail("invalid-argument", "args gives arrays that partly overlap, and their copies would not");
}
