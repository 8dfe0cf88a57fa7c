import { inspect } from "node:util";
import type { Type } from "../ir/types.js";
import { bytesIn, type Codec, type Crossing, type Passing } from "../runtime/codec.js";
import { extraPassing, refuse } from "../runtime/conversions.js";
import {
  Reference,
  addressOf,
  getElement,
  pointerOf,
  setElement,
  type Pointer,
  type TypedArray,
} from "../runtime/reference.js";
import { MemoryPlace, allocate, foreignPlace, placeInArray } from "./memory.js";

declare const holds: unique symbol;

/** TypeScript tells references apart by which of these they point to. */
export type Content = "bool" | "byte" | `${"s" | "u"}${16 | 32 | 64}` | "float" | "double" | "pointer" | "record";

/**
 * Marks what a reference points to, for TypeScript alone. Every mark is optional, so it takes a `ReferenceTo` to
 * tell two of these apart.
 */
export interface Holding<What extends Content> {
  /** This property does not exist at run time. */
  readonly [holds]?: { [Mark in What | "something"]?: true };
}

/** A reference that is not known to point to anything else. */
export type ReferenceTo<What extends Content> = Reference & {
  readonly [holds]?: { [Mark in Exclude<Content, What>]?: never } & { something?: true };
};

/**
 * A cell is a reference to one value that has no fields, such as an `int` for C to fill in. Its `value` reads and
 * writes that, and an index reaches the values after it.
 */
export type Cell<Out, In = Out, What extends Content = never> = Reference &
  Holding<What> & {
    /** Reads and writes the value in native memory. */
    get value(): Out;
    set value(value: In);
    [index: number]: Out;
  };

/**
 * A reference to an array whose elements no typed array can hold, such as structs. It has a `length`, takes
 * indices, and works in `for…of`.
 */
export type ArrayReference<Element> = Reference &
  Iterable<Element> & {
    /** The array has this many elements. */
    readonly length: number;
    [index: number]: Element;
  };

/** The TypeScript types that belong to a C type. */
export interface Forms {
  /** A copy of a value. */
  out: unknown;
  /** What may be given for a value. */
  in: unknown;
  /** Reading a field gives this. */
  live: unknown;
  /** A reference to one value. */
  reference: Reference;
  /** An array of the values in native memory. */
  many: unknown;
}

/** The forms of a type whose values are copied when they are read. */
export interface ValueForms<Out, In = Out, Many = ArrayReference<Out>, What extends Content = never> {
  out: Out;
  in: In;
  live: Out;
  reference: Cell<Out, In, What>;
  many: Many;
}

/** A value of the C type `T` comes to JavaScript as this type. */
export type CValue<T extends CType> = T["forms"]["out"];
/** The JavaScript values that may be given for the C type `T`. */
export type CInput<T extends CType> = T["forms"]["in"];
/** A reference to a value of the C type `T`, as `alloc` gives it. */
export type CReference<T extends CType> = T["forms"]["reference"];

/** A value together with its C type, which a type's `of` method makes. */
export class TypedArgument {
  /** @internal */
  constructor(
    /** C gets the value as this type. */
    readonly type: CType,
    /** The JavaScript value. */
    readonly value: unknown,
  ) {}

  /** @internal */
  get [extraPassing](): Passing | undefined {
    return this.type.crossing.passing;
  }
}

/** The method by which a header's macro in braces writes itself as a value of any type. */
export const initialize = Symbol("initialize");

export const isInitializer = (
  value: unknown,
): value is { [initialize](type: CType, view: DataView, at: number, where: string): void } =>
  typeof value === "object" && value !== null && initialize in value;

/** What a typed reference points at. */
export type Place = MemoryPlace<CType>;

export const placeOfReference = pointerOf as (reference: Reference) => Place;

const cellProperty: PropertyDescriptor = {
  enumerable: true,
  get(this: Reference): unknown {
    const place = placeOfReference(this);
    place.checkAlive();
    return place.type.load(place, 0);
  },
  set(this: Reference, value: unknown): void {
    const place = placeOfReference(this);
    place.store(place.type.crossing, 0, value, `the value of this ${place.type}`);
  },
};

export const locateElement = Symbol("locateElement");

/** A reference that knows its type. */
export class TypedReference extends Reference {
  /** @internal The place, type and offset of what an index reaches. As in C, a pointer stands for the first of many. */
  protected [locateElement](key: string): [Place, CType, number] {
    const place = placeOfReference(this);
    const { type } = place;
    if (!type.isComplete)
      throw new TypeError(`${type} has no size, so a pointer to it has no element ${key}; cast it with a type's wrap`);
    if (!Number.isSafeInteger(Number(key))) throw new RangeError(`a pointer to ${type} has no element ${key}`);
    place.checkAlive();
    return [place.at(type, Number(key) * type.size), type, 0];
  }

  /** @internal */
  override [getElement](key: string): unknown {
    const [place, type, offset] = this[locateElement](key);
    return type.load(place, offset);
  }

  /** @internal */
  override [setElement](key: string, value: unknown): void {
    const [place, type, offset] = this[locateElement](key);
    place.store(type.crossing, offset, value, `element ${key} of ${placeOfReference(this).type}`);
  }

  /** @internal */
  override [inspect.custom](depth = 0, options: { depth?: number | null } = {}): string {
    const { type, address, owner, view, offset, room } = placeOfReference(this);
    // A pointer that is printed as part of something else may be a union's unused member, so it is not followed.
    const isSafe = type.isComplete && (room !== Infinity || depth === options.depth);
    const head = `${type} <0x${address.toString(16)}>`;
    if (owner?.isDisposed) return `${head} (disposed)`;
    if (depth < 0 || !isSafe) return head;
    return `${head} ${inspect(type.crossing.read(view, offset), { ...options, depth })}`;
  }
}

/** The header that a type came from, which alone knows how the type is passed. */
export interface Origin {
  /** C that includes the header. */
  readonly prelude: string;
  readonly args: readonly string[];
  readonly spelling: string;
}

/** C source that is being written, and that has a name for each type. */
export interface TypeNames {
  typeName(type: CType): string;
}

/** The sorts of type that conversions tell apart, where no subclass of CType does. */
export type Category = "signed" | "unsigned" | "bool" | "complex" | "function" | "other";

export interface TypedArrayKind {
  new (buffer: ArrayBufferLike, offset?: number, length?: number): TypedArray;
  of(...items: never[]): TypedArray;
  readonly BYTES_PER_ELEMENT: number;
  readonly name: string;
}

/**
 * A C type knows how its values lie in memory, and converts them to and from JavaScript. The types are in {@link c}.
 *
 * @example
 * ```ts
 * import { c } from "tsllvm";
 *
 * const counter = c.int.alloc(41);
 * counter.value++;
 * c.int.read(counter); // => 42
 * c.int.size; // => 4
 * ```
 */
export abstract class CType<F extends Forms = Forms> {
  /** Exists only for TypeScript, where {@link CValue} and its like read it. */
  declare readonly forms: F;
  /** C's `sizeof`, in bytes. */
  abstract readonly size: number;
  /** C's `alignof`, in bytes. */
  abstract readonly align: number;
  /** The IR type that has the same bytes, for code that you build. */
  abstract readonly irType: Type;
  /** @internal */
  abstract readonly crossing: Crossing;
  /** @internal Two types with one identity may stand for each other. */
  abstract readonly identity: string;
  /** @internal */
  category: Category = "other";
  /** @internal The typed array that holds these. */
  arrayKind: TypedArrayKind | undefined = undefined;
  /** @internal The option that gives its values a form which only JavaScript can make. */
  convertedBy: string | undefined = undefined;
  /** @internal How a header that defines this type spells it. */
  origin: Origin | undefined = undefined;

  /** @internal */
  constructor(
    /** Error messages call the type by this name. */
    readonly name: string,
  ) {}

  /** @internal C that defines `name` as this type. */
  abstract define(name: string, source: TypeNames): string;

  /** @internal The types that a value of this one holds or points to. */
  get parts(): readonly CType[] {
    return [];
  }

  /** @internal The type of an array's elements. No other type has one. */
  get elementType(): CType | undefined {
    return undefined;
  }

  /** Whether the type has a size, which `void` and opaque types do not. */
  get isComplete(): boolean {
    return true;
  }

  /** @internal What reading a field of this type gives. */
  load(place: Place, offset: number): unknown {
    return this.crossing.read(place.view, place.offset + offset);
  }

  /** @internal */
  reference(place: Place): Reference {
    const reference = new TypedReference(place);
    return this.isComplete ? Object.defineProperty(reference, "value", cellProperty) : reference;
  }

  /**
   * Allocates native memory for one value, which is zero unless you give `initial`, and gives a reference to it. The
   * memory is freed by `c.dispose`, by `using` or by the garbage collector.
   */
  alloc(initial?: F["in"]): F["reference"] {
    return this.allocWith(checkComplete("what is allocated", this).size, initial);
  }

  /** @internal */
  allocWith(size: number, initial: unknown): Reference {
    const place = allocate(this, size);
    if (isInitializer(initial)) initial[initialize](this, place.view, place.offset, `the initial value of ${this}`);
    else if (initial !== undefined) place.store(this.crossing, 0, initial, `the initial value of ${this}`);
    return this.reference(place);
  }

  /**
   * Allocates native memory for many values, from their count or from the values themselves. Numbers come as a typed
   * array.
   *
   * @example
   * ```ts
   * import { c } from "tsllvm";
   *
   * c.int.allocArray([1, 2, 3]); // => Int32Array.of(1, 2, 3)
   * c.struct({ x: c.int }).allocArray(10)[9].x; // => 0
   * ```
   */
  allocArray(countOrValues: number | ArrayLike<F["in"]>): F["many"] {
    const isCount = typeof countOrValues === "number";
    const type = arrayTypes.make(this, isCount ? countOrValues : countOrValues?.length);
    const place = allocate(type, type.size);
    if (!isCount) place.store(type.crossing, 0, countOrValues, `the initial value of ${type}`);
    return type.load(place, 0);
  }

  /**
   * Gives a reference of this type to memory that is already there, as a cast does in C. `target` is an address,
   * another reference or a typed array.
   *
   * @example
   * ```ts
   * import { c } from "tsllvm";
   *
   * const numbers = Int32Array.of(3, 4);
   * c.struct({ x: c.int, y: c.int }).wrap(numbers).y; // => 4
   * ```
   */
  wrap(target: Reference | ArrayBufferView | bigint): F["reference"] {
    return this.reference(this.placeAt(target));
  }

  /** @internal */
  placeAt(target: Reference | ArrayBufferView | bigint): Place {
    if (ArrayBuffer.isView(target)) return placeInArray(this, target);
    if (target === null || target === 0n) throw new TypeError(`cannot reach ${this} through a null pointer`);
    if (typeof target === "bigint") return foreignPlace(this, BigInt.asUintN(64, target), undefined);
    if (!(target instanceof Reference))
      refuse(`the address of ${this}`, "a reference, a typed array or a bigint", target);
    const pointer = pointerOf(target);
    if (!(pointer instanceof MemoryPlace)) return foreignPlace(this, addressOf(target), pointer.owner);
    pointer.checkAlive();
    return pointer.at(this, 0);
  }

  /** @internal The place of a reference that must be to this type. */
  checkedPlace(reference: Reference, where: string): Place {
    if (reference instanceof Reference) checkPointee(this, reference, where);
    return checkComplete("what is copied", this).placeAt(reference);
  }

  /** Gives a plain JavaScript copy of what `reference` points to. */
  read(reference: Reference): F["out"] {
    const { view, offset } = this.checkedPlace(reference, "the reference");
    return this.crossing.read(view, offset);
  }

  /** Copies a value to where `reference` points. Fields that you leave out become zero. */
  write(reference: Reference, value: F["in"]): void {
    this.checkedPlace(reference, "the reference").store(this.crossing, 0, value, `the value for ${this}`);
  }

  /**
   * Gives a value this type where nothing else says which it has: among the further arguments of a variadic function,
   * as in `printf("%f", c.double.of(1))`, or for a macro or a C++ overload.
   */
  of(value: F["in"]): TypedArgument {
    return new TypedArgument(this, value);
  }

  /** @internal Whether a pointer to `given` may be used as a pointer to this. */
  accepts(given: CType): boolean {
    return given.identity === this.identity;
  }

  /** Gives the type's name. */
  toString(): string {
    return this.name;
  }

  /** @internal */
  [inspect.custom](): string {
    return `CType <${this.name}>`;
  }
}

/** `allocArray` needs an array type. Those extend CType, so their file fills this in as it loads. */
export const arrayTypes = {} as { make(element: CType, length: number): CType };

export function checkCType<T extends CType>(what: string, type: T): T {
  return type instanceof CType ? type : refuse(what, "a C type, such as c.int", type);
}

export function checkComplete<T extends CType>(what: string, type: T): T {
  if (!checkCType(what, type).isComplete) throw new TypeError(`${what} cannot be ${type}, which has no size`);
  return type;
}

/** As in C, `void *` goes both ways, and an array stands for its first element. */
export function pointsTo(wanted: CType, given: CType | undefined): boolean {
  if (!given) return false;
  return (
    wanted.identity === "void" ||
    given.identity === "void" ||
    wanted.accepts(given) ||
    pointsTo(wanted, given.elementType)
  );
}

export function checkPointee(wanted: CType, reference: Reference, where: string): void {
  const { type, cppClass } = pointerOf(reference) as Partial<Place> & Pointer;
  if (cppClass && wanted.identity !== "void")
    throw new TypeError(`${where} must point to ${wanted}; got an instance of ${cppClass}`);
  if (type && type !== wanted && !pointsTo(wanted, type)) {
    throw new TypeError(
      `${where} must point to ${wanted}; got a reference to ${type.name === wanted.name ? "another " : ""}${type}`,
    );
  }
}

/** Lets a reference to a value of `type` stand for the value. */
export function acceptingReferences(type: CType, codec: Codec): Codec {
  return {
    ...codec,
    write(view, at, value, where, keep) {
      if (isInitializer(value)) return value[initialize](type, view, at, where);
      if (!(value instanceof Reference)) return codec.write(view, at, value, where, keep);
      const source = type.checkedPlace(value, where);
      bytesIn(view, at, type.size).set(bytesIn(source.view, source.offset, type.size));
      for (const [address, target] of source.kept) {
        const inside = typeof address === "bigint" ? Number(address - source.address) : -1;
        if (inside >= 0 && inside < type.size) keep(at + inside, target);
      }
    },
  };
}
