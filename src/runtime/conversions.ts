// The rules for values at the boundary. The engine, proxies, bindings and compiled functions all use these.
import { badArgument, describe } from "../ir/errors.js";
import { codePointers, disposedError, pointerIn } from "./reference.js";

/** Checks a JavaScript value and gives its native form. `where` names the function and parameter. */
export type Check<Native> = (value: unknown, where: string) => Native;

export function refuse(where: string, wanted: string, value: unknown): never {
  throw badArgument(new TypeError(`${where} must be ${wanted}; got ${describe(value)}`));
}

/** IR's integers have no sign, and take either range. */
export type Signedness = "signed" | "unsigned" | "either";

function rangeOf(bits: number, signedness: Signedness): [bigint, bigint] {
  const half = 1n << BigInt(bits - 1);
  return [signedness === "unsigned" ? 0n : -half, (signedness === "signed" ? half : 2n * half) - 1n];
}

/** Flags with the top bit set come out of JavaScript's operators, or out of a header, with the other sign. */
function adviceOnFlags(lowest: number, highest: number, value: unknown): string {
  if (typeof value !== "number") return "";
  if (lowest === -(2 ** 31) && highest < 2 ** 31 && value >>> 0 === value) return ". If these are flags, add | 0";
  if (lowest !== 0 || value >= 0 || (value | 0) !== value) return "";
  const cure = highest >= 2 ** 32 - 1 ? ">>> 0" : `& 0x${highest.toString(16)}`;
  return `. JavaScript's | and ~ give signed results, so if these are flags, add ${cure}`;
}

function outOfRange(where: string, lowest: number | bigint, highest: number | bigint, value: unknown): never {
  const advice = adviceOnFlags(Number(lowest), Number(highest), value);
  throw new RangeError(`${where} must be an integer from ${lowest} to ${highest}; got ${describe(value)}${advice}`);
}

export const checkBoolean: Check<number> = (value, where) => {
  if (value === true) return 1;
  return value === false ? 0 : refuse(where, "a boolean", value);
};

export const checkNumber: Check<number> = (value, where) =>
  typeof value === "number" ? value : refuse(where, "a number", value);

/** For up to 32 bits. */
export function smallIntegerCheck(bits: number, signedness: Signedness): Check<number> {
  const [lowest, highest] = rangeOf(bits, signedness).map(Number);
  return (value, where) => {
    if (typeof value !== "number") refuse(where, "a number", value);
    return value >= lowest && value <= highest && Math.floor(value) === value
      ? value
      : outOfRange(where, lowest, highest, value);
  };
}

/** A safe integer stays a number, which is quicker to pass. */
export function wideIntegerCheck(bits: number, signedness: Signedness): Check<number | bigint> {
  const [lowest, highest] = rangeOf(bits, signedness);
  const [lowestSafe, highestSafe] = [
    Math.max(Number(lowest), Number.MIN_SAFE_INTEGER),
    Math.min(Number(highest), Number.MAX_SAFE_INTEGER),
  ];
  return (value, where) => {
    if (typeof value === "bigint")
      return value >= lowest && value <= highest ? value : outOfRange(where, lowest, highest, value);
    if (typeof value !== "number") refuse(where, "a bigint or a number", value);
    if (value >= lowestSafe && value <= highestSafe && Math.floor(value) === value) return value;
    if (Number.isSafeInteger(value)) outOfRange(where, lowest, highest, value);
    throw new RangeError(`${where} must be a bigint or a safe integer; got ${value}`);
  };
}

/** The class of a typed array, by name, so that arrays from another realm count too. */
export const arrayKindOf = (value: unknown): string | undefined =>
  Reflect.get(Uint8Array.prototype, Symbol.toStringTag, value) as string | undefined;

/** Puts "a" or "an" before the name of a type, as it is spoken: an Int8Array, a Uint8Array, an object. */
export const withArticle = (kind: string): string => `${/^[aeio]/i.test(kind) ? "an" : "a"} ${kind}`;

export function integerArrayKinds(bits: number, signedness: Signedness): string[] {
  if (![8, 16, 32, 64].includes(bits)) return [];
  const prefix = bits === 64 ? "Big" : "";
  const signed = [`${prefix}Int${bits}Array`];
  const unsigned = bits === 8 ? ["Uint8Array", "Uint8ClampedArray"] : [`${prefix}Uint${bits}Array`];
  return { signed, unsigned, either: [...signed, ...unsigned] }[signedness];
}

export type NativePointer = ArrayBufferView | bigint | null;

/**
 * `kinds` names the typed arrays that fit; without it, all do, and so does a native function. `others` is for the
 * message: what the caller has dealt with already.
 */
export function pointerCheck(kinds?: readonly string[], others: readonly string[] = []): Check<NativePointer> {
  const arrays = kinds?.filter((kind) => kind !== "Uint8ClampedArray").map(withArticle) ?? ["a typed array"];
  const wanted = `${[...others, ...arrays, "a reference"].join(", ")} or null`;
  return (value, where) => {
    if (ArrayBuffer.isView(value)) {
      if (kinds && !kinds.includes(arrayKindOf(value) as string)) refuse(where, wanted, value);
      if (value.byteLength === 0 && isDetached(value))
        throw new TypeError(`${where} is an array whose memory has been transferred or freed`);
      return value;
    }
    if (value === null) return null;
    const code = typeof value === "function" && !kinds ? codePointers.get(value) : undefined;
    const { address, owner } = code ?? pointerIn(value) ?? refuse(where, wanted, value);
    if (owner?.isDisposed) throw disposedError(`the memory given as ${where}`);
    return address;
  };
}

/** Node 20 has no `detached` on buffers, but a view of a detached one cannot be made. */
function isDetached({ buffer }: ArrayBufferView): boolean {
  try {
    new Uint8Array(buffer, 0, 0);
    return false;
  } catch {
    return true;
  }
}

export const checkString: Check<string | null> = (value, where) => {
  if (value === null) return null;
  if (typeof value !== "string") refuse(where, "a string or null", value);
  if (value.includes("\0")) throw new RangeError(`${where} holds a NUL, at which C would cut it short`);
  return checkWellFormed(value, where);
};

export function checkWellFormed(text: string, where: string): string {
  if (!text.isWellFormed()) throw new RangeError(`${where} holds half of a surrogate pair, which UTF-8 cannot hold`);
  return text;
}

export function checkList(value: unknown, length: number, where: string): ArrayLike<unknown> {
  if (!Array.isArray(value) && !arrayKindOf(value)) refuse(where, `an array of ${length}`, value);
  const list = value as ArrayLike<unknown>;
  if (list.length !== length) throw new RangeError(`${where} must have ${length} elements; got ${list.length}`);
  return list;
}

export function checkStrings(what: string, list: readonly string[] = []): readonly string[] {
  return Array.isArray(list) && list.every((item) => typeof item === "string")
    ? (list as string[])
    : refuse(what, "an array of strings", list);
}

export const isIdentifier = (name: string): boolean => /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name);

/** The key under which an argument that carries its own C type says how it is passed. */
export const extraPassing = Symbol("passing");

/** What a value that goes through `...` is passed as, if it does not say. */
export function kindOfExtra(
  value: unknown,
  where: string,
): "int" | "int64" | "uint64" | "string" | "boolean" | "pointer" {
  switch (typeof value) {
    case "number":
      // The type must not hang on the value, or 2.5 would print and 2 would not.
      if (Number.isInteger(value)) return "int";
      throw new TypeError(`${where} is ${value}, but a plain number goes as an int; write c.double.of(${value})`);
    case "bigint":
      return value >= 2n ** 63n ? "uint64" : "int64";
    case "string":
      return "string";
    case "boolean":
      return "boolean";
    default:
      return "pointer";
  }
}
