import { array } from "../../c/arrays.js";
import { FunctionPointerType } from "../../c/function-pointers.js";
import { allocate, foreignPlace } from "../../c/memory.js";
import { CPointerType, stringType } from "../../c/pointers.js";
import { isInteger } from "../../c/scalars.js";
import { TypedArgument, type CType } from "../../c/type.js";
import { bytesIn, unchanged, voidCrossing, type Crossing } from "../../runtime/codec.js";
import { arrayKindOf, refuse, type Check } from "../../runtime/conversions.js";
import { passingOf } from "../../runtime/native-function.js";
import { disposedError, type Owner } from "../../runtime/reference.js";
import { infoOf, readWord, type ClassInfo } from "./class-info.js";
import { Ownership, giveUp, ownedByCpp, stateOf, type CppObject, type ObjectState } from "./objects.js";
import { newBlob, readBlobString, readStrings, type ShimCalls } from "./shim-calls.js";

/** A C++ type at the boundary. Everything travels as a scalar or a pointer. */
export interface CppType {
  readonly crossing: Crossing;
  /** How well a value fits, lower being better; undefined if it does not. */
  rank(value: unknown): number | undefined;
  /** For a result that points into something else: makes the value, given its lifetime. */
  borrow?(address: bigint, owner: Owner | undefined): unknown;
  /** For a parameter: C++ may keep the pointer. */
  readonly mayBeKept?: boolean;
  /** For a parameter: runs once all the arguments have passed their checks. */
  commit?(value: unknown, where: string): void;
  /** For a result: it is an object by value. */
  readonly isValue?: boolean;
  /** For a function pointer. */
  readonly callback?: FunctionPointerType;
}

const viaPointer = (toNative: Check<unknown>, fromNative: (address: bigint) => unknown): Crossing => ({
  ...voidCrossing,
  passing: { wire: "void *", toNative, fromNative: (address: bigint | null) => (address ? fromNative(address) : null) },
});

function passes(check: Check<unknown>, value: unknown): boolean {
  try {
    check(value, "");
    return true;
  } catch {
    return false;
  }
}

/** A whole number prefers `int`, then the types that hold most, and any other number prefers `double`. */
const forWholeNumber = ["s32", "u32", "s64", "u64", "double", "s16", "u16", "s8", "u8", "float"];
const forBigint = ["s64", "u64"];

function scalar(type: CType, penalty: number): CppType {
  const inner = passingOf(type.crossing);
  const toNative: Check<unknown> = (value, where) =>
    inner.toNative(value instanceof TypedArgument ? value.value : value, where);
  const callback = type instanceof FunctionPointerType ? type : undefined;
  const rank = (value: unknown): number | undefined => {
    if (value instanceof TypedArgument) return value.type.identity === type.identity ? penalty : undefined;
    if (callback && typeof value === "function") return 0;
    // Throwing is slow, so what plainly does not fit is not tried.
    const wanted =
      type === stringType
        ? "string"
        : type.identity === "bool"
          ? "boolean"
          : inner.wire === "void *"
            ? "object"
            : "number";
    const mayFit =
      typeof value === wanted ||
      (typeof value === "bigint" && type.size === 8 && isInteger(type)) ||
      (typeof value === "object" && type === stringType) ||
      Object.hasOwn(type, "load");
    if (
      !mayFit ||
      (typeof value === "number" && isInteger(type) && !Number.isInteger(value)) ||
      !passes(toNative, value)
    )
      return undefined;
    if (typeof value === "number")
      return (
        penalty +
        forWholeNumber.indexOf(type.identity) +
        Number(type.name === "long long" || /^u?int64/.test(type.name)) / 4
      );
    if (typeof value === "bigint")
      return penalty + forBigint.indexOf(type.identity) + Number(/^u?int64/.test(type.name)) / 4;
    return type instanceof CPointerType && type.pointee.identity === "void" ? 20 : 0;
  };
  const borrow =
    type instanceof CPointerType && type !== stringType
      ? (address: bigint, owner: Owner | undefined): unknown =>
          type.pointee.reference(foreignPlace(type.pointee, address, owner))
      : undefined;
  return { crossing: { ...type.crossing, passing: { ...inner, toNative } }, rank, borrow, callback };
}

export function checkObject(info: ClassInfo, value: unknown, where: string): bigint {
  const state = stateOf(value);
  if (!state || (state.info !== info && state.info.distanceTo(info) === undefined))
    refuse(where, `an instance of ${info.name}`, value);
  if (state.owner?.isDisposed) throw disposedError(`${where}, an instance of ${state.info.name},`);
  return state.addressAs(info);
}

function objectType(
  info: ClassInfo,
  isNullable: boolean,
  penalty: number,
  fromNative: (address: bigint) => unknown,
): CppType {
  return {
    crossing: viaPointer(
      (value, where) => (value === null && isNullable ? null : checkObject(info, value, where)),
      fromNative,
    ),
    rank(value) {
      const distance = value === null && isNullable ? 0 : stateOf(value)?.info.distanceTo(info);
      return distance === undefined ? undefined : distance + penalty;
    },
  };
}

function encodeString(value: unknown, where: string): Buffer {
  if (typeof value !== "string" || !value.isWellFormed()) refuse(where, "a string that UTF-8 can hold", value);
  const size = Buffer.byteLength(value);
  const blob = newBlob(size, size);
  blob.write(value, 8);
  return blob;
}

const isList = (value: unknown): value is ArrayLike<unknown> =>
  Array.isArray(value) || arrayKindOf(value) !== undefined;

function sharedType(info: ClassInfo, calls: ShimCalls): CppType {
  const unshare = (share: bigint): (() => void) => calls.onPointer.bind(calls, "tsllvm_unshare", share);
  const toNative: Check<unknown> = (value, where) => {
    if (value === null) return null;
    const address = checkObject(info, value, where);
    const { owner, info: actual, address: start, link } = stateOf(value) as ObjectState;
    if (!(owner instanceof Ownership))
      throw new TypeError(`${where} must be an object that JavaScript owns or shares, not one that it has borrowed`);
    const { holding } = owner;
    if (holding.share === undefined) {
      if (!actual.facts.share) throw new TypeError(`${where} is a ${actual.name}, which cannot be shared`);
      holding.share = calls.onPointer(actual.facts.share, start) as bigint;
      holding.release = unshare(holding.share);
      if (link) ownedByCpp.add(value as CppObject);
    }
    return BigUint64Array.of(address, holding.share);
  };
  const fromNative = (share: bigint): unknown => info.wrap(readWord(share), new Ownership(unshare(share), share));
  return { ...objectType(info, true, 0.2, fromNative), crossing: viaPointer(toNative, fromNative) };
}

/** The C++ types that generated code can name. */
export function cppTypes(calls: ShimCalls): Record<string, unknown> {
  const blob = (toNative: Check<unknown>, read: (blob: bigint) => unknown, rank: CppType["rank"]): CppType => ({
    crossing: viaPointer(toNative, (address) => calls.take(address, read)),
    rank,
  });
  const text = (rank: number): CppType =>
    blob(encodeString, readBlobString, (value) => (typeof value === "string" ? rank : undefined));
  const classOf = (jsClass: object): ClassInfo => infoOf(jsClass) as ClassInfo;
  return {
    value: (type: CType) => scalar(type, 0),
    enum: (type: CType) => scalar(type, 12),
    required(type: CType): CppType {
      const base = scalar(type, 0);
      const { toNative, fromNative } = passingOf(base.crossing);
      return {
        ...base,
        crossing: viaPointer(
          (value, where) => toNative(value, where) ?? refuse(where, "a reference", value),
          fromNative as (address: bigint) => unknown,
        ),
        rank: (value) => (value === null ? undefined : base.rank(value)),
      };
    },
    array: (type: CType): CppType => ({
      crossing: viaPointer(unchanged, unchanged),
      rank: () => undefined,
      borrow: (address, owner) => type.load(foreignPlace(type, address, owner), 0),
    }),
    copied(type: CType): CppType {
      const toNative: Check<unknown> = (value, where) => {
        const place = allocate(type, type.size);
        place.store(type.crossing, 0, value, where);
        return bytesIn(place.view, place.offset, type.size || 1);
      };
      return blob(
        toNative,
        (address) => type.read(type.wrap(address)),
        (value) => (passes(toNative, value) ? 15 : undefined),
      );
    },
    string: text(1),
    stringView: text(2),
    strings: blob(
      (value, where) =>
        Array.isArray(value)
          ? Buffer.concat([
              newBlob(value.length, 0),
              ...value.map((each, index) => encodeString(each, `element ${index} of ${where}`)),
            ])
          : refuse(where, "an array of strings", value),
      readStrings,
      (value) => (Array.isArray(value) && value.every((each) => typeof each === "string") ? 0 : undefined),
    ),
    numbers(element: CType): CppType {
      const toNative: Check<unknown> = (value, where) => {
        if (!isList(value)) refuse(where, `an array of ${element}`, value);
        const bytes = newBlob(value.length, value.length * element.size);
        if (element.arrayKind && value instanceof element.arrayKind)
          bytes.set(new Uint8Array(value.buffer, value.byteOffset, value.byteLength), 8);
        else
          array(element, value.length).crossing.write(
            new DataView(bytes.buffer, bytes.byteOffset),
            8,
            value,
            where,
            () => {},
          );
        return bytes;
      };
      const read = (address: bigint): unknown =>
        ((type) => type.read(type.wrap(address + 8n)))(array(element, Number(readWord(address))));
      const rank = (value: unknown): number | undefined =>
        isList(value) && passes(toNative, value)
          ? arrayKindOf(value) === element.arrayKind?.name
            ? 0
            : 2 + forWholeNumber.indexOf(element.identity)
          : undefined;
      return blob(toNative, read, rank);
    },
    object(jsClass: object, how: "pointer" | "reference" | "moved" | "value", isConst = false): CppType {
      const info = classOf(jsClass);
      const penalty = { reference: 0, value: 0.05, pointer: 0.1, moved: 0.5 }[how] + (isConst ? 0.01 : 0);
      if (how === "value" || how === "moved")
        return {
          ...objectType(info, false, penalty, (address) => info.wrap(address, info.ownership(address), true)),
          isValue: true,
        };
      return {
        ...objectType(info, how === "pointer", penalty, (address) => info.wrap(address, undefined)),
        borrow: (address, owner) => info.wrap(address, owner),
        mayBeKept: how === "pointer" || !isConst,
      };
    },
    unique(jsClass: object): CppType {
      const info = classOf(jsClass);
      const commit = (value: unknown, where: string): void =>
        void (value !== null && giveUp(value as CppObject, where));
      return { ...objectType(info, true, 0.3, (address) => info.wrap(address, info.ownership(address))), commit };
    },
    shared: (jsClass: object) => sharedType(classOf(jsClass), calls),
    made: { crossing: viaPointer(unchanged, unchanged), rank: () => undefined } satisfies CppType,
  };
}
