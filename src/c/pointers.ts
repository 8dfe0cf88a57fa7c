import { pointerTo, ptr, stringPtr } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import { pointerCrossing, stringCrossing, textCodec, type Crossing } from "../runtime/codec.js";
import {
  checkString,
  integerArrayKinds,
  pointerCheck,
  refuse,
  type Check,
  type NativePointer,
} from "../runtime/conversions.js";
import { readString } from "../runtime/koffi.js";
import { passingOf } from "../runtime/native-function.js";
import { Reference, addressOf, bufferOwners, disposeOwner, pointerOf, type TypedArray } from "../runtime/reference.js";
import { CArrayType } from "./arrays.js";
import { Finalized, Place, foreignPlace, placeInArray } from "./memory.js";
import { isInteger, scalars } from "./scalars.js";
import {
  CType,
  checkCType,
  checkPointee,
  placeOfReference,
  pointsTo,
  type CReference,
  type CValue,
  type Forms,
  type ValueForms,
} from "./type.js";

/** The forms of a pointer to `T`. */
export type PointerForms<T extends CType> = ValueForms<
  CReference<T> | null,
  ([CValue<T>] extends [void] ? ArrayBufferView : Extract<T["forms"]["many"], TypedArray>) | Reference | null
>;

export function arrayKindsOf(pointee: CType): string[] | undefined {
  if (pointee.identity === "void") return undefined;
  if (pointee instanceof CArrayType) return arrayKindsOf(pointee.element);
  return pointee.size === 1 && isInteger(pointee)
    ? integerArrayKinds(8, "either")
    : pointee.arrayKind
      ? [pointee.arrayKind.name]
      : [];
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
    const target = place.kept.get(place.address + BigInt(offset));
    const { type, address } = placeOfReference(loaded);
    const source =
      target instanceof Reference
        ? pointerOf(target)
        : ArrayBuffer.isView(target)
          ? placeInArray(scalars.void, target)
          : undefined;
    if (!(source instanceof Place) || address < source.address) return loaded;
    const inside = Number(address - source.address);
    return (source.room === Infinity ? inside === 0 : inside + type.size <= source.room)
      ? type.reference(source.at(type, inside))
      : loaded;
  }
}

/** A struct type from bindings is a function too, so that `new` works on it. */
const isThunk = (target: CType | (() => CType)): target is () => CType =>
  typeof target === "function" && !(target instanceof CType);

/** A pointer to data. */
export class CPointerType<F extends Forms = Forms> extends AnyPointerType<F> {
  /** @internal */
  readonly crossing: Crossing;
  private resolved: CType | undefined = undefined;

  /** @internal */
  constructor(
    private readonly target: CType | (() => CType),
    isString = false,
  ) {
    super(isString ? "const char *" : isThunk(target) ? "pointer" : `${checkCType("a pointee", target)} *`);
    let checkKind: Check<NativePointer> | undefined;
    const check: Check<NativePointer> = (value, where) => {
      if (value instanceof Reference) checkPointee(this.pointee, value, where);
      return (checkKind ??= pointerCheck(arrayKindsOf(this.pointee)))(value, where);
    };
    const crossing = pointerCrossing(check, (address) =>
      this.pointee.reference(foreignPlace(this.pointee, address, undefined)),
    );
    this.crossing = isString ? stringOrBytes(crossing) : crossing;
  }

  /** The type that it points to. */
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

/** C uses `const char *` for bytes too, and for text that must outlast the call. */
function stringOrBytes(bytes: Crossing): Crossing {
  const isMemory = (value: unknown): boolean =>
    typeof value === "object" && (value instanceof Reference || ArrayBuffer.isView(value));
  return {
    ...stringCrossing,
    write: (view, at, value, where, keep) =>
      (isMemory(value) ? bytes : stringCrossing).write(view, at, value, where, keep),
    passing: {
      ...passingOf(stringCrossing),
      toNative: (value, where) =>
        isMemory(value) ? passingOf(bytes).toNative(value, where) : checkString(value, where),
    },
  };
}

/** `pointee *`. For a type that refers to itself, give a function that returns the pointee. */
export function pointer<T extends CType>(pointee: T | (() => T)): CPointerType<PointerForms<T>> {
  return new CPointerType(pointee);
}

/** `const char *`. It crosses as a string, and takes bytes or a reference too. */
export const stringType = new CPointerType<
  ValueForms<string | null, string | Int8Array | Uint8Array | Reference | null>
>(scalars.char, true);

/** The UTF-8 text at a reference or in a byte array, up to its NUL. */
export function readText(source: Reference | ArrayBufferView): string {
  const place = scalars.void.placeAt(source);
  return place.room === Infinity
    ? readString(place.address)
    : (textCodec(place.room).read(place.view, place.offset) as string);
}

/** A reference to the same memory that calls `finalize` once, on disposal or collection: `c.withFinalizer(p, free)`. */
export function withFinalizer<R extends Reference>(reference: R, finalize: (reference: R) => unknown): R {
  if (!(reference instanceof Reference)) refuse("what is finalised", "a reference", reference);
  if (typeof finalize !== "function") refuse("a finaliser", "a function", finalize);
  const { type = scalars.void, owner } = pointerOf(reference) as Partial<Place>;
  if (owner?.dispose) throw new TypeError("this reference has an owner already, which would free it a second time");
  return type.reference(
    foreignPlace(type, addressOf(reference), new Finalized(finalize.bind(undefined, reference))),
  ) as R;
}

/** Frees memory from `alloc` or `allocArray`, runs a finaliser, or releases a callback. Later use throws. */
export function dispose(target: Reference | TypedArray): void {
  const owner = ArrayBuffer.isView(target)
    ? bufferOwners.get(target.buffer)
    : target instanceof Reference
      ? pointerOf(target).owner
      : refuse("what is disposed", "a reference", target);
  disposeOwner(owner);
}
