// The C types that JavaScript values have when nothing says otherwise, as source spells them.
import { CPointerType } from "../../c/pointers.js";
import { isDeclaredByHand } from "../../c/scalars.js";
import { CType, TypedArgument } from "../../c/type.js";
import { beforeName } from "../../headers/inquiry.js";
import { arrayKindOf } from "../../runtime/conversions.js";
import { pointerIn } from "../../runtime/reference.js";
import { isInt32, isWhole } from "../runtime/kinds.js";
import { isTypeText } from "../type-text.js";

/** A header need not include those that declare these names, but clang always has a macro for each. */
const builtInTypes = /^(u?int(\d+|ptr)|size)_t$/;

/** Undefined for a type that source cannot name. */
export function spellingOf(type: CType): string | undefined {
  if (type instanceof CPointerType) return `${beforeName(spellingOf(type.pointee) ?? "void")} *`;
  if (type.identity === "pointer" || type.category === "function") return type.name.replace(/\bbool\b/g, "_Bool");
  if (type.identity === "bool") return "_Bool";
  if (builtInTypes.test(type.name)) return `__${type.name.slice(0, -2).toUpperCase()}_TYPE__`;
  if (type.name === "ssize_t") return "__INTPTR_TYPE__";
  const isTheHeaders = !isDeclaredByHand(type) && !/\bunnamed \d/.test(type.name);
  return isTheHeaders && isTypeText(type.name) ? type.name : undefined;
}

const elementSpellings: Partial<Record<string, string>> = {
  Int8Array: "signed char",
  Uint8Array: "unsigned char",
  Uint8ClampedArray: "unsigned char",
  Int16Array: "short",
  Uint16Array: "unsigned short",
  Int32Array: "int",
  Uint32Array: "unsigned int",
  BigInt64Array: "__INT64_TYPE__",
  BigUint64Array: "__UINT64_TYPE__",
  Float32Array: "float",
  Float64Array: "double",
};

/** A whole number is an `int` if it fits one, and any other a `double`. */
export function scalarSpellingOf(value: unknown): string | undefined {
  if (value instanceof TypedArgument) return spellingOf(value.type);
  if (typeof value === "boolean") return "_Bool";
  if (typeof value === "bigint") return value < 2n ** 63n ? "__INT64_TYPE__" : "__UINT64_TYPE__";
  if (typeof value !== "number") return undefined;
  if (!isWhole(value)) return "double";
  return isInt32(value) ? "int" : "__INT64_TYPE__";
}

/** What a reference or a typed array holds. An array has a length. */
export function contentOf(value: unknown): { spelling: string; length?: number; isPointer?: boolean } | undefined {
  if (ArrayBuffer.isView(value)) {
    const spelling = elementSpellings[arrayKindOf(value) ?? ""] ?? "void";
    return { spelling, length: (value as Uint8Array).length };
  }
  const pointer = pointerIn(value) as { type?: CType } | undefined;
  if (!pointer?.type) return pointer && { spelling: "void" };
  const element = pointer.type.elementType;
  const spelling = spellingOf(element ?? pointer.type) ?? "void";
  if (!element) return { spelling, isPointer: pointer.type.identity === "pointer" };
  return { spelling, length: pointer.type.size / element.size };
}

/** A number or a string as a literal of C. */
export function literalOf(value: unknown): string | undefined {
  if (value instanceof CType) return spellingOf(value);
  if (typeof value === "bigint" || (typeof value === "number" && Number.isFinite(value)))
    return Object.is(value, -0) ? "-0.0" : String(value);
  if (typeof value !== "string" || !value.isWellFormed()) return undefined;
  const escape = (byte: string): string => `\\${byte.charCodeAt(0).toString(8).padStart(3, "0")}`;
  return `"${Buffer.from(value)
    .toString("latin1")
    .replace(/[^ -~]|["\\?]/g, escape)}"`;
}
