// What a format of printf's kind says of the arguments after it.
import { refuse } from "../runtime/conversions.js";
import { scalars } from "./scalars.js";
import { TypedArgument } from "./type.js";

/** What one argument is for, such as `ld`. */
export interface Conversion {
  readonly length: string;
  readonly letter: string;
}

const directive =
  /%(?:(?<position>[1-9]\d?)\$)?[-+ #0'I]*(?<width>\*(?:[1-9]\d?\$)?|\d+)?(?:\.(?<precision>\*(?:[1-9]\d?\$)?|\d*))?(?<length>hh|ll|[hlqLjzZt])?(?<letter>[^]?)/g;

const starArgument: Conversion = { length: "", letter: "d" };

/** By the arguments' positions. A library may add letters of its own, and nothing is known from the first of those on. */
export function conversionsIn(format: unknown): (Conversion | undefined)[] {
  const conversions: (Conversion | undefined)[] = [];
  if (typeof format !== "string") return conversions;
  const add = (position: string | undefined, conversion: Conversion): void => {
    conversions[position ? parseInt(position) - 1 : conversions.length] = conversion;
  };
  for (const { groups } of format.matchAll(directive)) {
    const { position, width, precision, length = "", letter = "" } = groups as Partial<Record<string, string>>;
    if (letter === "%" || letter === "m") continue;
    if (!/[diouxXcspnaAeEfFgG]/.test(letter)) break;
    for (const count of [width, precision]) if (count?.startsWith("*")) add(count.slice(1), starArgument);
    add(position, { length, letter });
  }
  return conversions;
}

function typeInteger({ length, letter }: Conversion, value: unknown, where: string): TypedArgument | undefined {
  if (letter === "c" && typeof value === "string" && /^\p{ASCII}$/u.test(value))
    return scalars.int.of(value.charCodeAt(0));
  if (typeof value === "string" || (typeof value === "number" && !Number.isInteger(value)))
    refuse(where, `an integer, for %${length}${letter}`, value);
  if (typeof value !== "number") return undefined;
  if (length !== "" && !length.startsWith("h")) return scalars.int64.of(value);
  return value >= 2 ** 31 && !"dic".includes(letter) ? scalars.unsignedInt.of(value) : scalars.int.of(value);
}

/** `value` with the type that its conversion wants, or undefined if it goes as it would with no format. */
export function typeByConversion(conversion: Conversion, value: unknown, where: string): TypedArgument | undefined {
  const { length, letter } = conversion;
  if ("diouxXc".includes(letter)) return typeInteger(conversion, value, where);
  if ("aefg".includes(letter.toLowerCase())) {
    if (typeof value !== "number") refuse(where, `a number, for %${length}${letter}`, value);
    return new TypedArgument(length === "L" ? scalars.longDouble : scalars.double, value);
  }
  // C would follow these.
  if (letter !== "p" && (typeof value === "number" || typeof value === "boolean") && value !== 0)
    refuse(where, `${letter === "s" ? "a string or " : ""}a pointer, for %${letter}`, value);
  return undefined;
}
