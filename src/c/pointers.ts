import { badArgument } from "../ir/errors.js";
import { pointerTo, ptr, stringPtr } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { JsFunction } from "../runtime/callback.js";
import { convertingFirst, pointerCrossing, stringCrossing, textCodec, type Crossing } from "../runtime/codec.js";
import {
  checkString,
  integerArrayKinds,
  pointerCheck,
  refuse,
  type Check,
  type NativePointer,
} from "../runtime/conversions.js";
import { bytesToRead } from "../runtime/foreign-memory.js";
import { rawFunction, readString } from "../runtime/koffi.js";
import { passingOf } from "../runtime/native-function.js";
import {
  Reference,
  addressOf,
  bufferOwners,
  disposeOwner,
  pointerIn,
  pointerOf,
  type Pointer,
  type TypedArray,
} from "../runtime/reference.js";
import { CArrayType } from "./arrays.js";
import { hasFields } from "./fields.js";
import { LiteralCopy, copyOfLiteral, literalsFor, textBytes } from "./literals.js";
import { Finalized, MemoryPlace, foreignPlace, placeInArray } from "./memory.js";
import { isByte, scalars, variantOf } from "./scalars.js";
import {
  CType,
  type Place,
  checkCType,
  checkPointee,
  placeOfReference,
  pointsTo,
  type ArrayReference,
  type CInput,
  type CReference,
  type CValue,
  type Forms,
  type ValueForms,
} from "./type.js";
import { isPlainUserData, isUserData, lendUserData, lentText, userDataAt } from "./user-data.js";

/** What may be given as the memory of a `T *`. A `void *` takes user data too, and a `char *` that is stored takes a string. */
export type MemoryOf<T extends CType> = [CValue<T>] extends [void]
  ? NonNullable<unknown>
  : Extract<T["forms"]["many"], TypedArray> | (Int8Array | Uint8Array extends T["forms"]["many"] ? string : never);

/** An array of pointers is copied for any `T **`. */
export type PointersOf<T extends CType> = T extends AnyPointerType<Forms> ? readonly CInput<T>[] : never;

/** What is copied for a `const T *`. */
export type LiteralOf<T extends CType> =
  | readonly CInput<T>[]
  | Extract<CInput<T>, object>
  | (T["forms"]["many"] extends Int8Array | Uint8Array ? string : never);

/** The forms of a pointer to `T`. */
export type PointerForms<T extends CType, Literal = PointersOf<T>> = ValueForms<
  CReference<T> | null,
  MemoryOf<T> | Literal | Reference | null,
  ArrayReference<CReference<T> | null>,
  "pointer"
>;

/** The names of the typed arrays that a pointer to `pointee` takes, or undefined if it takes any. */
export function arrayKindsOf(pointee: CType): string[] | undefined {
  if (pointee.identity === "void") return undefined;
  if (pointee instanceof CArrayType) return arrayKindsOf(pointee.element);
  if (isByte(pointee)) return integerArrayKinds(8, "either");
  return pointee.arrayKind ? [pointee.arrayKind.name] : [];
}

/** The memory of what a pointer was set from, if that was a reference or a typed array. */
function memoryOf(target: unknown): Pointer | undefined {
  if (target instanceof Reference) return pointerOf(target);
  return ArrayBuffer.isView(target) ? placeInArray(scalars.void, target) : undefined;
}

/** What every kind of pointer has in common. */
export abstract class AnyPointerType<F extends Forms> extends CType<F> {
  readonly size = 8;
  readonly align = 8;
  /** @internal */
  readonly identity: string = "pointer";

  /** @internal */
  define(name: string): string {
    return `typedef void *${name};`;
  }

  /** @internal A pointer that was set from a reference or an array gives that memory back, with its lifetime. */
  override load(place: Place, offset: number): unknown {
    const loaded = super.load(place, offset);
    if (!(loaded instanceof Reference)) return loaded;
    const { type, address } = placeOfReference(loaded);
    const source = memoryOf(place.kept.get(place.address + BigInt(offset)));
    if (!(source instanceof MemoryPlace) || address < source.address) return loaded;
    const inside = Number(address - source.address);
    const isInside = source.room === Infinity ? inside === 0 : inside + type.size <= source.room;
    return isInside ? type.reference(source.at(type, inside)) : loaded;
  }
}

/** A struct type from bindings is a function too, so that `new` works on it. */
const isThunk = (target: CType | (() => CType)): target is () => CType =>
  typeof target === "function" && !(target instanceof CType);

/** An `address` is a `void *` that is never user data. */
type PointerKind = "plain" | "const" | "string" | "address";

function nameOfPointer(target: CType | (() => CType), kind: PointerKind): string {
  if (isThunk(target)) return "pointer";
  const { name, identity } = checkCType("a pointee", target);
  if (kind === "plain" || kind === "address") return `${name} *`;
  return identity === "pointer" ? `${name}const *` : `const ${name} *`;
}

export const isMemory = (value: unknown): boolean => ArrayBuffer.isView(value) || pointerIn(value) !== undefined;

/** The type of a pointer to data, which `c.pointer` and `c.constPointer` make. */
export class CPointerType<F extends Forms = Forms> extends AnyPointerType<F> {
  /** @internal */
  readonly crossing: Crossing;
  /** @internal It is a `void *`, in which a JavaScript value can travel. */
  readonly takesUserData: boolean;
  /** @internal A plain value may be given for it, and C gets a copy. */
  readonly takesLiterals: boolean;
  private resolved: CType | undefined = undefined;

  /** @internal */
  constructor(
    private readonly target: CType | (() => CType),
    private readonly kind: PointerKind = "plain",
  ) {
    super(nameOfPointer(target, kind));
    const pointee = isThunk(target) ? undefined : target;
    this.takesUserData = pointee?.identity === "void" && kind !== "address";
    this.takesLiterals = kind === "const" || kind === "string" || pointee?.identity === "pointer";
    const argument = this.crossingWith(this.copyIfLiteral);
    if (kind === "string") this.crossing = stringOrBytes(argument);
    else if (this.takesUserData) this.crossing = storing(argument, storedInVoidPointer);
    else this.crossing = pointee && isByte(pointee) ? storing(argument, storedInCharPointer) : argument;
  }

  /**
   * @internal Its conversions, in which `toMemory` is given each value that is not a reference, a typed array or null.
   */
  crossingWith(toMemory: Check<unknown>): Crossing {
    let checkKind: Check<NativePointer> | undefined;
    const check: Check<NativePointer> = (value, where) => {
      if (ArrayBuffer.isView(value)) {
        if (value.constructor === LiteralCopy) return value;
      } else if (value instanceof Reference) checkPointee(this.pointee, value, where);
      else if (value !== null) {
        const memory = toMemory(value, where);
        if (!Object.is(memory, value)) return check(memory, where);
        if (this.kind === "plain") checkNotWritableStruct(this.pointee, value, where);
        checkNotWritableText(this.pointee, value, where);
      }
      return (checkKind ??= this.kindCheck())(value, where);
    };
    const toReference = (address: bigint): Reference =>
      this.pointee.reference(foreignPlace(this.pointee, address, undefined));
    const wrap = this.takesUserData ? (address: bigint): unknown => userDataAt(address, toReference) : toReference;
    const crossing = pointerCrossing(check, wrap);
    return { ...crossing, write: convertingFirst(crossing, toMemory).write };
  }

  private kindCheck(): Check<NativePointer> {
    const { pointee } = this;
    const check = pointerCheck(arrayKindsOf(pointee), this.kind === "const" ? literalsFor(pointee) : []);
    if (!(pointee instanceof CArrayType)) return check;
    return (value, where) => (checkHoldsOne(pointee, value, where), check(value, where));
  }

  /** @internal Memory with a copy of `value`, if that is a plain value that this takes. Otherwise `value`. */
  readonly copyIfLiteral: Check<unknown> = (value, where) => {
    if (value === null || !this.takesLiterals || isMemory(value)) return value;
    // What C writes to a `T **` would be lost, but an array with something in it is plainly not for that.
    if (this.kind === "plain" && !(Array.isArray(value) && value.some((item) => item !== null))) return value;
    return (this.takesUserData ? lentText(value) : undefined) ?? copyOfLiteral(this.pointee, value, where) ?? value;
  };

  /** The pointer points to a value of this type. */
  get pointee(): CType {
    return (this.resolved ??= checkCType("a pointee", isThunk(this.target) ? this.target() : this.target));
  }

  get irType(): Type {
    if (passingOf(this.crossing).wire === "str") return stringPtr;
    return this.target instanceof CType && this.target.arrayKind ? pointerTo(this.target.irType) : ptr;
  }

  /** @internal */
  override get parts(): readonly CType[] {
    return [this.pointee];
  }

  /** @internal */
  override accepts(given: CType): boolean {
    return given instanceof CPointerType
      ? pointsTo(this.pointee, given.pointee)
      : given instanceof AnyPointerType && this.pointee.identity === "void";
  }
}

function checkNotWritableText(pointee: CType, value: unknown, where: string): void {
  if (typeof value === "string" && isByte(pointee))
    throw new TypeError(`${where} is not const, so C may write to it; for a string, give Buffer.from(text + "\\0")`);
}

function checkNotWritableStruct(pointee: CType, value: unknown, where: string): void {
  if (!hasFields(pointee) || value?.constructor !== Object) return;
  const advice = `It is not const, so C may write to it: make one with the alloc of ${pointee}`;
  throw badArgument(new TypeError(`${where} must be a reference or null; got an object. ${advice}`));
}

function checkHoldsOne(pointee: CType, value: unknown, where: string): void {
  if (ArrayBuffer.isView(value) && value.byteLength > 0 && value.byteLength < pointee.size)
    throw new RangeError(`${where} must hold ${pointee}, which is ${pointee.size} bytes; got ${value.byteLength}`);
}

/** What is stored in a field lasts as long as the struct, so a field can take more than an argument does. */
function storing(crossing: Crossing, convert: Check<unknown>): Crossing {
  const asArgument = crossing.asArgument ?? crossing;
  return { ...crossing, write: convertingFirst(crossing, convert).write, asArgument };
}

const storedInCharPointer: Check<unknown> = (value, where) =>
  typeof value === "string" ? textBytes(value, where) : value;

const storedInVoidPointer: Check<unknown> = (value, where) =>
  isPlainUserData(value) ? lendUserData(value, where) : value;

export const takesUserData = (type: CType | undefined): type is CPointerType =>
  type instanceof CPointerType && type.takesUserData;

/** If `type` is a `void *`, one that as a field takes numbers, arrays and functions too. */
export function withAnyUserData(type: CType): CType {
  if (!takesUserData(type)) return type;
  const lend: Check<unknown> = (value, where) => (isUserData(value) ? lendUserData(value, where) : value);
  return variantOf(type, { crossing: storing(type.crossing, lend) });
}

/** What a call needs of a pointer to a function. That type makes calls itself, so calls cannot import it. */
export interface CallbackType extends CType {
  needsCallback(value: unknown): value is JsFunction;
  callback(fn: JsFunction, where: string): Reference;
}

export const isCallbackType = (type: CType | undefined): type is CallbackType =>
  type instanceof AnyPointerType && "callback" in type;

/** C uses `const char *` for bytes too, and for text that must outlast the call. */
function stringOrBytes(bytes: Crossing): Crossing {
  const isBytes = (value: unknown): boolean => typeof value === "object" && (isMemory(value) || Array.isArray(value));
  return {
    ...stringCrossing,
    write: (view, at, value, where, keep) =>
      (isBytes(value) ? bytes : stringCrossing).write(view, at, value, where, keep),
    passing: {
      ...passingOf(stringCrossing),
      toNative: (value, where) =>
        isBytes(value) ? passingOf(bytes).toNative(value, where) : checkString(value, where),
    },
  };
}

export function pointer<T extends CType>(pointee: T | (() => T)): CPointerType<PointerForms<T>> {
  return new CPointerType(pointee);
}

export function constPointer<T extends CType>(pointee: T | (() => T)): CPointerType<PointerForms<T, LiteralOf<T>>> {
  return new CPointerType(pointee, "const");
}

/** `const char *`. It crosses as a string, and takes bytes or a reference too. */
export const stringType = new CPointerType<
  ValueForms<
    string | null,
    string | Int8Array | Uint8Array | readonly number[] | Reference | null,
    ArrayReference<string | null>,
    "pointer"
  >
>(scalars.char, "string");

/** A `char *` that C has allocated for the caller. It comes as a string, and is then given to the routine at `free`. */
export function freedString(free: bigint): CType {
  const release = rawFunction(free, "void", ["void *"]);
  const take = (address: bigint): string => {
    try {
      return readString(address);
    } finally {
      release(address);
    }
  };
  return variantOf(pointer(scalars.char), {
    crossing: pointerCrossing(pointerCheck([]), take),
    convertedBy: "freeWith",
  });
}

export function readText(source: Reference | ArrayBufferView | string, length?: number | bigint): string {
  if (typeof source === "string")
    return Buffer.from(source).toString("utf8", 0, length === undefined ? undefined : Number(length));
  if (length !== undefined) {
    const { view, offset, type } = new CArrayType(scalars.char, Number(length)).placeAt(source);
    return bytesToRead(view, offset, type.size).toString();
  }
  const place = scalars.void.placeAt(source);
  return place.room === Infinity
    ? readString(place.address)
    : (textCodec(place.room).read(place.view, place.offset) as string);
}

export function withFinalizer<R extends Reference>(reference: R, finalize: (reference: R) => unknown): R {
  if (!(reference instanceof Reference)) refuse("what is finalised", "a reference", reference);
  if (typeof finalize !== "function") refuse("a finaliser", "a function", finalize);
  const { type = scalars.void, owner } = pointerOf(reference) as Partial<Place>;
  if (owner?.dispose) throw new TypeError("this reference has an owner already, which would free it a second time");
  return type.reference(
    foreignPlace(type, addressOf(reference), new Finalized(finalize.bind(undefined, reference))),
  ) as R;
}

/** The arrays, maps and sets that C++ containers were copied to. Disposing of one does nothing. */
export const copies = new WeakSet<object>();

export function dispose(target: Reference | TypedArray): void {
  if (copies.has(target)) return;
  if (ArrayBuffer.isView(target)) return disposeOwner(bufferOwners.get(target.buffer));
  if (!(target instanceof Reference)) refuse("what is disposed", "a reference", target);
  disposeOwner(pointerOf(target).owner);
}
