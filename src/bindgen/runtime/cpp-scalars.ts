// What C could pass too: numbers, pointers and plain structs.
import { allocate, foreignPlace } from "../../c/memory.js";
import { CPointerType, isCallbackType, isMemory, stringType } from "../../c/pointers.js";
import { isInteger } from "../../c/scalars.js";
import { TypedArgument, type CType } from "../../c/type.js";
import { bytesIn, unchanged } from "../../runtime/codec.js";
import { refuse, type Check } from "../../runtime/conversions.js";
import { passingOf } from "../../runtime/native-function.js";
import { pointerIn } from "../../runtime/reference.js";
import { stateOf } from "./class-info.js";
import { isConverted } from "./converted.js";
import { passes, viaPointer, withLifetime, type CppType } from "./cpp-type.js";
import { Enumerator, type Enumeration } from "./enumerators.js";
import { isCText, isInt32, isWhole } from "./kinds.js";
import type { Call } from "./lifetimes.js";
import { forBigint, forWholeNumber, ranks } from "./ranks.js";
import type { ShimCalls } from "./shim-calls.js";

const longLongNames = ["long long", "int64_t", "uint64_t"];

function rankNumber(type: CType, value: number | bigint): number | undefined {
  const tieBreak = longLongNames.includes(type.name) ? ranks.longLong : 0;
  if (typeof value === "bigint")
    return type.size === 8 && isInteger(type) ? forBigint.indexOf(type.identity) + tieBreak : undefined;
  if (!isInteger(type)) return forWholeNumber.indexOf(type.identity);
  if (!Number.isInteger(value)) return undefined;
  return forWholeNumber.indexOf(type.identity) + tieBreak + (isWhole(value) ? 0 : ranks.inexactInteger);
}

function rankPointer(type: CType, value: unknown): number | undefined {
  if (type === stringType && typeof value === "string") return isCText(value) ? 0 : undefined;
  if (isCallbackType(type)) return typeof value === "function" || typeof value === "object" ? 0 : undefined;
  const isVoid = type instanceof CPointerType && type.pointee.identity === "void";
  if (value === null || isMemory(value)) return isVoid ? ranks.voidPointer : 0;
  if (typeof value !== "object" && typeof value !== "string") return undefined;
  return isVoid ? ranks.userData : ranks.literal;
}

/** The rank of a value that passes the type's own check. */
function rankOf(type: CType, value: unknown): number | undefined {
  if (type.identity === "pointer") return rankPointer(type, value);
  if (type.identity === "bool") return typeof value === "boolean" ? 0 : undefined;
  return typeof value === "number" || typeof value === "bigint" ? rankNumber(type, value) : undefined;
}

function usualTest(type: CType): CppType["isUsual"] {
  if (isConverted(type)) return undefined;
  if (type === stringType) return (value) => typeof value === "string";
  if (type.identity === "pointer") return (value) => isMemory(value) && stateOf(value) === undefined;
  if (type.identity === "bool") return (value) => typeof value === "boolean";
  return (value) => typeof value === "number" || typeof value === "bigint";
}

function receiverFor(type: CType): CppType["receive"] {
  if (!(type instanceof CPointerType) || type === stringType) return undefined;
  const { fromNative } = passingOf(type.crossing);
  return (address: bigint | null, call) => {
    const value = fromNative(address as never);
    // A `void *` may be a JavaScript value that has come back.
    if (!call || pointerIn(value) === undefined) return value;
    return type.pointee.reference(foreignPlace(type.pointee, address as bigint, call.lend()));
  };
}

/** An enum of format 1 has no `enumeration`. */
function scalar(type: CType, isEnum = false, enumeration?: Enumeration): CppType {
  const penalty = isEnum ? ranks.numberAsEnum : 0;
  const crossing = type.crossing.asArgument ?? type.crossing;
  const inner = passingOf(crossing);
  const hasOwnForm = isConverted(type);
  const toNative: Check<unknown> = (value, where) => {
    // A typed enum's own conversion takes the enumerator whole.
    const isTakenWhole = enumeration && hasOwnForm && value instanceof Enumerator;
    return inner.toNative(value instanceof TypedArgument && !isTakenWhole ? value.value : value, where);
  };
  const rankEnumerator = ({ enumeration: own, value }: Enumerator): number | undefined => {
    if (isEnum) return own === enumeration ? 0 : undefined;
    const asNumber = own.isScoped ? undefined : rank(value);
    return asNumber === undefined ? undefined : asNumber + ranks.enumeratorAsNumber;
  };
  const rank = (value: unknown): number | undefined => {
    if (value instanceof Enumerator) return rankEnumerator(value);
    if (value instanceof TypedArgument) return value.type.identity === type.identity ? penalty : undefined;
    const found = rankOf(type, value) ?? (hasOwnForm ? 0 : undefined);
    // Checking a function or user data would lend it.
    const isLent = found === ranks.userData || (isCallbackType(type) && typeof value === "function");
    if (found === ranks.userData && !(type as CPointerType).takesUserData) return undefined;
    return found !== undefined && (isLent || passes(toNative, value)) ? found + penalty : undefined;
  };
  const isExact = (value: unknown): boolean => {
    if (value instanceof Enumerator) return value.enumeration === enumeration;
    if (typeof value !== "number" || isEnum) return (rank(value) as number) < ranks.literal;
    if (!isWhole(value)) return type.identity === "double";
    return type.identity === (isInt32(value) ? "s32" : "s64");
  };
  return {
    crossing: { ...crossing, passing: { ...inner, toNative } },
    rank,
    isExact,
    isUsual: usualTest(type),
    receive: receiverFor(type),
    cType: type,
    enumeration,
  };
}

/** A reference that is not const, which is a pointer that must not be null. */
function required(type: CType): CppType {
  const base = scalar(type);
  const { toNative, fromNative } = passingOf(base.crossing);
  const check: Check<unknown> = (value, where) => toNative(value, where) ?? refuse(where, "a reference", value);
  return {
    ...base,
    crossing: viaPointer(check, fromNative as (address: bigint) => unknown),
    rank: (value) => (isMemory(value) ? base.rank(value) : undefined),
  };
}

/** A field that is an array. Of a const object, it is a copy. */
function arrayField(type: CType): CppType {
  const take = (address: bigint, call: Call | undefined): unknown =>
    call?.isOnConst ? type.read(type.wrap(address)) : type.load(foreignPlace(type, address, call?.lend()), 0);
  return { ...withLifetime(unchanged, take), rank: () => undefined };
}

/** A value that koffi cannot pass, such as a plain struct. */
function copied(type: CType, calls: ShimCalls): CppType {
  const toNative: Check<unknown> = (value, where) => {
    const place = allocate(type, type.size);
    place.store(type.crossing, 0, value, where);
    return bytesIn(place.view, place.offset, type.size || 1);
  };
  const mayFit = (value: unknown): boolean => !stateOf(value) && !(value instanceof Map || value instanceof Set);
  return {
    crossing: viaPointer(toNative, (address) => calls.take(address, () => type.read(type.wrap(address)))),
    rank: (value) => (mayFit(value) && passes(toNative, value) ? ranks.structCopy : undefined),
    isUsual: (value) => typeof value === "object" && !Array.isArray(value) && mayFit(value),
  };
}

export function scalarTypes(calls: ShimCalls): Record<string, unknown> {
  return {
    value: (type: CType) => scalar(type),
    enum: (type: CType, enumeration?: Enumeration) => scalar(type, true, enumeration),
    required,
    /** A plain struct that is a field, or that a const reference leads to. */
    part(type: CType): CppType {
      const base = required(type);
      const { pointee } = type as CPointerType;
      const take = (address: bigint, call: Call | undefined): unknown =>
        call?.isOnConst ? pointee.read(pointee.wrap(address)) : base.receive?.(address as never, call);
      return { ...base, receive: take };
    },
    array: arrayField,
    copied: (type: CType) => copied(type, calls),
  };
}
