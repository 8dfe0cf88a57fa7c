// Copies JavaScript's values into a call's arena. Each writer also checks that its value is of the type that the code was
// compiled for, and gives false if it is not. Only the fields that the code touches are copied.
import type { ArrayReference } from "../../c/type.js";
import { arrayKindOf, pointerCheck } from "../../runtime/conversions.js";
import type { TypedArray } from "../../runtime/reference.js";
import { isOrdinaryArray, keyListOf } from "../front/samples.js";
import { keyOfField, keysField } from "../hir/fields.js";
import { anyRange, holdsValue, longestArray, sameRanges, type Range } from "../hir/range.js";
import {
  allElements,
  isOnly,
  propertyIn,
  rangeOf,
  storedElements,
  type Family,
  type Member,
  type Shape,
  type Type,
} from "../hir/types.js";
import { shapesReachedFrom } from "../infer/outputs.js";
import {
  arrayWords,
  callMark,
  elementTypeOf,
  immediateTag,
  isTraced,
  slotWords,
  storesIntegers,
  strideOf,
  wordSize,
  wordsOf,
  type Layout,
} from "../lower/layout.js";
import { GivenClasses, isOfFamily } from "./classes.js";
import type { Machine, View } from "./machine.js";
import type { Arena } from "./memory.js";
import type { CapturePlan } from "./plan.js";
import type { Views } from "./views.js";

/** Stands for a field or an element that is not there. */
export const absent = Symbol("absent");

/** One of JavaScript's objects or arrays, and where its copy is. The word before a copy has its place among these. */
export interface HostObject {
  readonly object: object;
  readonly shape: Shape;
  readonly word: number;
}

/** What one call has been given. */
export class Given {
  readonly hosts: HostObject[] = [];
  readonly references: unknown[] = [];
  /** The last copy that the code may change. The collector goes from each such to the one before. */
  lastWritable = 0;
  /** Those of the arguments, in a package. */
  classes: GivenClasses | undefined;
  /** The arguments have been copied, and what follows is captured data. */
  isPastArguments = false;
  private tracked: Map<object, HostObject> | undefined;

  constructor(
    readonly arena: Arena,
    readonly views: Views,
    /** What messages call the value that is being copied. */
    public where = "",
  ) {}

  find(object: object): HostObject | undefined {
    return this.tracked?.get(object);
  }

  /** Starts the copy of an object, and gives its first word. */
  add(object: object, shape: Shape, { words, code, tracedWords, isWritable }: Form, isTracked: boolean): number {
    const { arena } = this;
    const word = arena.allocate(words + 1) + 1;
    const host = { object, shape, word };
    arena.setHalves(
      word - 1,
      this.hosts.push(host) - 1,
      isWritable && this.lastWritable ? word - this.lastWritable : 0,
    );
    arena.setHalves(word, code | (isWritable ? callMark << 16 : 0), tracedWords);
    if (isWritable) this.lastWritable = word;
    if (isTracked) (this.tracked ??= new Map()).set(object, host);
    return word;
  }
}

interface Form {
  readonly words: number;
  readonly code: number;
  readonly tracedWords: number;
  readonly isWritable: boolean;
}

export type Writer = (given: Given, word: number, value: unknown) => boolean;
/** Gives the first word of the copy, or 0 if the object does not fit the shape. */
type Copier = (given: Given, object: object) => number;

export const isWritable = ({ slots }: Shape): boolean => [...slots.values()].some(({ isWritten }) => isWritten);

/** An array longer than this is copied once however often it is given, since looking it up costs little beside that. */
const longestUntracked = 64;
const checkAttached = pointerCheck();

function numberWriter(range: Range, slot: Type): Writer {
  const isAny = sameRanges(range, anyRange);
  const asInteger = storesIntegers(slot);
  return ({ arena }, word, value) => {
    if (typeof value !== "number" || !(isAny || holdsValue(range, value))) return false;
    if (asInteger) arena.setInteger(word, value);
    // A NaN from a typed array may have the bits of a tag.
    else if (Number.isNaN(value)) arena.setHalves(word, 0, 0x7ff8_0000);
    else arena.doubles[word] = value;
    return true;
  };
}

/** Copies an array of numbers. It is compiled for each use, so that V8 sees few kinds of array in it. */
function numberLoop(
  machine: Machine,
  range: Range,
  slot: Type,
): ((arena: Arena, word: number, array: unknown[]) => boolean) | undefined {
  const asInteger = storesIntegers(slot);
  if (asInteger ? !holdsValue(range, -(2 ** 31)) || !holdsValue(range, 2 ** 31 - 1) : !sameRanges(range, anyRange))
    return undefined;
  const store = asInteger
    ? "if ((x | 0) !== x || (x === 0 && 1 / x < 0)) return false; halves[2 * word] = x; halves[2 * word + 1] = x >> 31;"
    : "doubles[word] = x;";
  const loop = `for (let i = 0; i < array.length; i++, word++) { const x = array[i]; if (typeof x !== "number") return false; ${store} }`;
  return machine.specialize({}, `({ doubles, halves }, word, array) => { ${loop} return true; }`);
}

function lengthOfView(machine: Machine, member: Member, value: unknown): number | undefined {
  if (member.kind === "typedArray") return arrayKindOf(value) === member.key ? (value as TypedArray).length : undefined;
  const fits = member.kind === "buffer" ? machine.isBuffer(value) : ArrayBuffer.isView(value) && !arrayKindOf(value);
  return fits ? (value as View).byteLength : undefined;
}

/** Whether an object is of a family. If its class stands in for a package's copy, the call takes note of it. */
function admitInstance(given: Given, object: object, family: Family): boolean {
  const own = Object.getPrototypeOf(object) as object | null;
  if (own === family.prototype) return true;
  if (!isOfFamily(own, family)) return false;
  if (!given.isPastArguments) (given.classes ??= new GivenClasses()).add(family.prototype as object, own as object);
  return true;
}

const describeField = (object: object, field: string): PropertyDescriptor | undefined =>
  field === keysField
    ? { value: keyListOf(object), writable: false }
    : Object.getOwnPropertyDescriptor(object, keyOfField(field));

function refuseFixed(given: Given, what: string): never {
  throw new TypeError(`${given.where} has ${what}, and the function may change it`);
}

interface Field {
  readonly field: string;
  readonly offset: number;
  readonly isWritten: boolean;
  readonly write: Writer;
}

function copyFields(given: Given, word: number, object: object, fields: readonly Field[]): boolean {
  for (const { field, offset, isWritten, write } of fields) {
    const descriptor = describeField(object, field);
    if (descriptor && descriptor.writable === undefined) return false;
    if (isWritten && !(descriptor ? descriptor.writable : Object.isExtensible(object)))
      refuseFixed(given, `an object whose ${field} cannot be set`);
    if (!write(given, word + offset, descriptor ? descriptor.value : absent)) return false;
  }
  return true;
}

export class Writers {
  private readonly copiers = new Map<Shape, Copier>();
  /** The families in which two names for one object would show. */
  private readonly trackedFamilies = new Set<string>();

  constructor(
    private readonly machine: Machine,
    private readonly layout: Layout,
    private readonly captures: CapturePlan,
    params: readonly Type[],
  ) {
    for (const shape of shapesReachedFrom([...params, ...[...captures.shape.slots.values()].map(({ type }) => type)])) {
      const holdsItself = shapesReachedFrom([...shape.slots.values()].map(({ type }) => type)).has(shape);
      if (shape.host && (isWritable(shape) || shape.isCompared || holdsItself))
        this.trackedFamilies.add(shape.family.key);
    }
  }

  /** For a slot of type `slot`, which JavaScript's values may be `allowed` only some of. With `isDirect`, koffi passes the address. */
  forSlot(slot: Type, allowed = slot, isDirect = false): Writer {
    const writers = allowed.map((member) => this.forMember(member, slot, isDirect));
    if (writers.length === 1) return writers[0];
    const isLarge = wordsOf(slot) > 1;
    return (given, word, value) => {
      // The collector must not take what an earlier call left there for an owner.
      if (isLarge) given.arena.doubles.fill(0, word, word + slotWords.size);
      return writers.some((write) => write(given, word, value));
    };
  }

  /** Copies what the function has captured. */
  forCaptures(): ((given: Given) => number) | undefined {
    const { shape, places } = this.captures;
    if (shape.usedSlots.length === 0) return undefined;
    const [form, fields] = [this.formOf(shape), this.fieldsOf(shape)];
    return (given) => {
      given.isPastArguments = true;
      const word = given.add(places, shape, form, false);
      const fits = fields.every(({ field, offset, write }) => {
        const place = places.get(field);
        given.where = place?.name as string;
        return write(given, word + offset, place?.get(given));
      });
      return fits ? word : 0;
    };
  }

  private forMember(member: Member, slot: Type, isDirect: boolean): Writer {
    const tag = (immediateTag << 16) | this.layout.codeOf(member);
    const hasWord = wordsOf(slot) > 0;
    const immediate = ({ arena }: Given, word: number, low: number): true => {
      if (hasWord) arena.setHalves(word, low, tag);
      return true;
    };
    const large = (given: Given, word: number, low: number, data: number, owner = 0, id = 0): true => {
      given.arena.setInteger(word + slotWords.data, data);
      given.arena.setInteger(word + slotWords.owner, owner);
      given.arena.setInteger(word + slotWords.id, id);
      return immediate(given, word, low);
    };
    const exactly =
      (wanted: unknown): Writer =>
      (given, word, value) =>
        value === wanted && immediate(given, word, 0);
    switch (member.kind) {
      case "number":
        return numberWriter(member.range, slot);
      case "heap":
        return this.forHeap(member.shape.merged);
      case "missing":
        return () => false;
      case "hole":
        return exactly(absent);
      case "undefined":
        return exactly(undefined);
      case "null":
        return exactly(null);
      case "known":
        return exactly(member.value);
      case "boolean":
        return (given, word, value) =>
          typeof value === "boolean" && value === (member.value ?? value) && immediate(given, word, Number(value));
      case "bigint":
        return (given, word, value) => {
          if (typeof value !== "bigint") return false;
          if (BigInt.asIntN(128, value) !== value)
            throw new RangeError(`${given.where} is a bigint of more than 127 bits`);
          const [first, second, third] = [0n, 48n, 96n].map((shift) => Number(BigInt.asUintN(48, value >> shift)));
          return large(given, word, 0, first, second, third);
        };
      case "string":
        return (given, word, value) => {
          if (typeof value !== "string" || value !== (member.value ?? value)) return false;
          const { arena } = given;
          const first = arena.allocate(Math.ceil(value.length / 4));
          arena.setText(first * wordSize, value);
          large(given, word, value.length, 0);
          arena.link(word + slotWords.data, first);
          return true;
        };
      case "pointer":
      case "struct":
      case "structs":
        return (given, word, value) => {
          const address = this.machine.references?.addressOf(member, value);
          if (address === undefined) return false;
          given.references.push(value);
          return large(given, word, member.kind === "structs" ? (value as ArrayReference<unknown>).length : 0, address);
        };
      default:
        return (given, word, value) => {
          const [length, view] = [lengthOfView(this.machine, member, value), value as View];
          if (length === undefined) return false;
          if (length > longestArray) throw new RangeError(`${given.where} has more than ${longestArray} elements`);
          if (member.kind === "typedArray" && (!holdsValue(member.length, length) || !this.lacksKeys(given, view)))
            return false;
          if (length === 0 && ArrayBuffer.isView(view)) checkAttached(view, given.where);
          large(given, word, length, 0, 0, given.views.idOf(view));
          if (given.arena.links) embed(given.arena, word + slotWords.data, view);
          else if (!isDirect) given.views.locate(given.arena, word + slotWords.data, view);
          return true;
        };
    }
  }

  private lacksKeys(given: Given, array: object): true {
    if (this.captures.absentKeys.size === 0) return true;
    for (const key of this.captures.absentKeys)
      if (key in array)
        throw new TypeError(`${given.where} is an array with the property ${key}, which compiled code cannot read`);
    return true;
  }

  private forHeap(shape: Shape): Writer {
    if (!shape.host) return () => false;
    const [{ family }, { isProxy }] = [shape, this.machine];
    let copy: Copier | undefined;
    return (given, word, value) => {
      if (typeof value !== "object" || value === null || isProxy(value)) return false;
      if (family.kind === "array" ? !isOrdinaryArray(value) : !admitInstance(given, value, family)) return false;
      const known = given.find(value);
      // The code takes objects of two shapes to be two objects.
      if (known && known.shape !== shape) return false;
      const target = known?.word ?? (copy ??= this.copierFor(shape))(given, value);
      if (target !== 0) given.arena.link(word, target, true);
      return target !== 0;
    };
  }

  private copierFor(shape: Shape): Copier {
    if (!this.copiers.has(shape))
      this.copiers.set(shape, shape.family.kind === "array" ? this.arrayCopier(shape) : this.objectCopier(shape));
    return this.copiers.get(shape) as Copier;
  }

  private formOf(shape: Shape): Form {
    const { words, tracedWords } = this.layout.objectOf(shape);
    return { words, tracedWords, code: this.layout.codeOf(shape.family), isWritable: isWritable(shape) };
  }

  private fieldsOf(shape: Shape): Field[] {
    const { offsets } = this.layout.objectOf(shape);
    return shape.usedSlots.flatMap(([slot, { type, isWritten }]) => {
      const field = propertyIn(shape, slot);
      return field === undefined
        ? []
        : { field, isWritten, offset: offsets.get(slot) as number, write: this.forSlot(type) };
    });
  }

  private objectCopier(shape: Shape): Copier {
    const [form, fields, isTracked] = [
      this.formOf(shape),
      this.fieldsOf(shape),
      this.trackedFamilies.has(shape.family.key),
    ];
    return (given, object) => {
      const word = given.add(object, shape, form, isTracked);
      return copyFields(given, word, object, fields) ? word : 0;
    };
  }

  private arrayCopier(shape: Shape): Copier {
    const used = new Map(shape.usedSlots);
    const [slot, stride, form] = [elementTypeOf(shape), strideOf(shape), this.formOf(shape)];
    // Where the shape is also that of a literal, the literal's elements are not among those that any array may have.
    const allowed = (used.get(storedElements) ?? used.get(allElements))?.type;
    const write = allowed && this.forSlot(slot, allowed);
    const copyNumbers =
      allowed && isOnly(slot, "number") && isOnly(allowed, "number")
        ? numberLoop(this.machine, rangeOf(allowed), slot)
        : undefined;
    const [fields, isTracked] = [this.fieldsOf(shape), this.trackedFamilies.has(shape.family.key)];
    return (given, object) => {
      const [{ arena }, array] = [given, object as unknown[]];
      const { length } = array;
      if (length > longestArray) throw new RangeError(`${given.where} has more than ${longestArray} elements`);
      if (form.isWritable && !Object.isExtensible(array)) refuseFixed(given, "an array that is frozen or sealed");
      this.lacksKeys(given, array);
      const word = given.add(array, shape, form, isTracked || length > longestUntracked);
      if (!copyFields(given, word, array, fields)) return 0;
      const words = write ? length * stride : 0;
      const storage = arena.allocate(words + 1);
      arena.setHalves(storage, form.isWritable ? callMark << 16 : 0, isTraced(slot) ? words : 0);
      arena.link(word + arrayWords.storage, storage, true);
      arena.link(word + arrayWords.data, storage + 1);
      arena.setInteger(word + arrayWords.length, length);
      arena.setInteger(word + arrayWords.capacity, length);
      if (!write || copyNumbers?.(arena, storage + 1, array)) return word;
      for (let i = 0; i < length; i++) {
        const item = array[i];
        if (!write(given, storage + 1 + i * stride, item === undefined && !(i in array) ? absent : item)) return 0;
      }
      return word;
    };
  }
}

/** A snapshot has its own copy of each typed array. */
function embed(arena: Arena, word: number, view: View): void {
  const bytes = ArrayBuffer.isView(view)
    ? new Uint8Array(view.buffer, view.byteOffset, view.byteLength)
    : new Uint8Array(view);
  const first = arena.allocate(Math.ceil(bytes.length / wordSize));
  arena.bytes.set(bytes, first * wordSize);
  arena.link(word, first);
}
