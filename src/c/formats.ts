// What a format of printf's kind says of the arguments after it.
import { refuse } from "../runtime/conversions.js";
import { scalars } from "./scalars.js";
import { TypedArgument } from "./type.js";

/** What a format says of one argument. For `%ld`, the length is `l` and the letter is `d`. */
export interface Directive {
  readonly length: string;
  readonly letter: string;
}

const directivePattern =
  /%(?:(?<position>[1-9]\d?)\$)?[-+ #0'I]*(?<width>\*(?:[1-9]\d?\$)?|\d+)?(?:\.(?<precision>\*(?:[1-9]\d?\$)?|\d*))?(?<length>hh|ll|[hlqLjzZt])?(?<letter>[^]?)/g;

const starArgument: Directive = { length: "", letter: "d" };

/**
 * The directive for each argument. A library may add letters of its own, and nothing is known from the first of those
 * on.
 */
export function directivesIn(format: unknown): (Directive | undefined)[] {
  const directives: (Directive | undefined)[] = [];
  if (typeof format !== "string") return directives;
  const add = (position: string | undefined, directive: Directive): void => {
    directives[position ? parseInt(position) - 1 : directives.length] = directive;
  };
  for (const { groups } of format.matchAll(directivePattern)) {
    const { position, width, precision, length = "", letter = "" } = groups as Partial<Record<string, string>>;
    if (letter === "%" || letter === "m") continue;
    if (!/[diouxXcspnaAeEfFgG]/.test(letter)) break;
    for (const count of [width, precision]) if (count?.startsWith("*")) add(count.slice(1), starArgument);
    add(position, { length, letter });
  }
  return directives;
}

function typeInteger({ length, letter }: Directive, value: unknown, where: string): TypedArgument | undefined {
  if (letter === "c" && typeof value === "string" && /^\p{ASCII}$/u.test(value))
    return scalars.int.of(value.charCodeAt(0));
  if (typeof value === "string" || (typeof value === "number" && !Number.isInteger(value)))
    refuse(where, `an integer, for %${length}${letter}`, value);
  if (typeof value !== "number") return undefined;
  if (length !== "" && !length.startsWith("h")) return scalars.int64.of(value);
  return value >= 2 ** 31 && !"dic".includes(letter) ? scalars.unsignedInt.of(value) : scalars.int.of(value);
}

/** `value` with the type that its directive wants, or undefined if it goes as it would with no format. */
export function typeByDirective(directive: Directive, value: unknown, where: string): TypedArgument | undefined {
  const { length, letter } = directive;
  if ("diouxXc".includes(letter)) return typeInteger(directive, value, where);
  if ("aefg".includes(letter.toLowerCase())) {
    if (typeof value !== "number") refuse(where, `a number, for %${length}${letter}`, value);
    return new TypedArgument(length === "L" ? scalars.longDouble : scalars.double, value);
  }
  // C would take the number for an address, and follow it.
  if (letter !== "p" && (typeof value === "number" || typeof value === "boolean") && value !== 0)
    refuse(where, `${letter === "s" ? "a string or " : ""}a pointer, for %${letter}`, value);
  return undefined;
}
