// From a header's type to a term, which says how to make that type with `c`. Generated bindings print the term, and a
// translation unit evaluates it.
import { isSigned, scalars } from "../c/scalars.js";
import type { FieldDeclaration, RecordDeclaration, ResolvedType } from "./model.js";

/** How to make a C type: a scalar of `c`, a record by its id, a call of one of `c`'s functions, or a caller's own code. */
export type TypeTerm =
  | { scalar: keyof typeof scalars | "string" }
  | { record: string }
  | { code: string }
  | { call: TypeFunction; args: (TypeTerm | TypeTerm[] | number | { options: object })[] };
type TypeFunction =
  | "pointer"
  | "constPointer"
  | "functionPointer"
  | "array"
  | "flexibleArray"
  | "chars"
  | "vector"
  | "complex"
  | "withLayout";

/** A declaration has no form in JavaScript, for this reason. */
export class Unbindable extends Error {}

const floats: Partial<Record<string, keyof typeof scalars>> = {
  float: "float",
  double: "double",
  "long double": "longDouble",
  _Float16: "float16",
  __float128: "float128",
};
const named: Partial<Record<string, keyof typeof scalars>> = {
  char: "char",
  int: "int",
  "unsigned int": "unsignedInt",
  long: "long",
  "unsigned long": "unsignedLong",
};
const voidPointer: TypeTerm = { call: "pointer", args: [{ scalar: "void" }] };

export const isPlainChar = (type: ResolvedType | undefined): boolean => type?.canonical === "char";

/** Flags such as `-funsigned-char` change what C's names for integers mean. */
function integerName({ canonical, typedefs, size = 0, signed }: ResolvedType): keyof typeof scalars {
  const name = typedefs.includes("size_t") ? "size" : named[canonical];
  if (name && scalars[name].size === size && isSigned(scalars[name]) === signed) return name;
  return `${signed ? "" : "u"}int${size * 8}` as "int8";
}

const isConst = ({ const: isOwnConst, kind, inner }: ResolvedType): boolean =>
  isOwnConst || (kind === "array" && isConst(inner as ResolvedType));

function pointerTerm(pointee: ResolvedType, term: (type: ResolvedType) => TypeTerm): TypeTerm {
  if (isPlainChar(pointee) && pointee.const) return { scalar: "string" };
  try {
    if (pointee.kind !== "function")
      return {
        call: isConst(pointee) ? "constPointer" : "pointer",
        args: [term(pointee.kind === "array" && !pointee.length ? (pointee.inner as ResolvedType) : pointee)],
      };
    const types = [pointee.returns as ResolvedType, ...(pointee.params ?? [])];
    if (pointee.foreignConvention || types.some((type) => type.kind === "record" && type.size === undefined))
      return voidPointer;
    const options = pointee.variadic ? [{ options: { variadic: true } }] : [];
    return { call: "functionPointer", args: [term(types[0]), types.slice(1).map(term), ...options] };
  } catch (error) {
    // Whatever it points to, an address can be passed on.
    if (error instanceof Unbindable) return voidPointer;
    throw error;
  }
}

/** `term` is asked for the types inside, so that a caller can put its own in their place. */
export function termOf(
  type: ResolvedType,
  term: (type: ResolvedType) => TypeTerm = (inner) => termOf(inner),
): TypeTerm {
  const inner = type.inner as ResolvedType;
  switch (type.kind) {
    case "void":
    case "bool":
      return { scalar: type.kind };
    case "integer":
      if ((type.size ?? Infinity) > 16) break;
      return { scalar: integerName(type) };
    case "enum":
      return termOf(inner);
    case "record":
      return { record: type.canonical };
    case "pointer":
      if (type.size !== 8) break;
      return pointerTerm(inner, term);
    case "array":
      if (!type.length) return { call: "flexibleArray", args: [term(inner)] };
      return isPlainChar(inner)
        ? { call: "chars", args: [type.length] }
        : { call: "array", args: [term(inner), type.length] };
    case "vector":
      if (
        type.size === (type.length as number) * (inner.size as number) &&
        (inner.size as number) <= 8 &&
        inner.canonical !== "_Float16"
      )
        return { call: "vector", args: [termOf(inner), type.length as number] };
      break;
    case "complex":
      if (inner.kind === "float" && inner.canonical !== "__float128") return { call: "complex", args: [termOf(inner)] };
      break;
    case "float":
      if (type.canonical === "long double" && type.size === 8) return { scalar: "double" };
      if (floats[type.canonical]) return { scalar: floats[type.canonical] as "float" };
  }
  throw new Unbindable(
    `the type ${type.spelling} ${type.unreadable ? `cannot be read: ${type.unreadable}` : "has no form in JavaScript"}`,
  );
}

/** The fields that a reference has: those of anonymous members are brought up, and padding is left out. */
export function flatFields(record: RecordDeclaration, recordOf: (id: string) => RecordDeclaration): FieldDeclaration[] {
  return record.fields.flatMap((field) => {
    if (field.name !== "") return [field];
    if (field.type.kind !== "record") return [];
    return flatFields(recordOf(field.type.canonical), recordOf).map((inner) => ({
      ...inner,
      access: field.access,
      bitOffset: inner.bitOffset + field.bitOffset,
    }));
  });
}

/** Whether an id is how source would name the type. */
export const isSpellable = (id: string): boolean => !/\((anonymous|unnamed|lambda)|#\d+$/.test(id);
