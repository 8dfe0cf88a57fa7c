// A type is a union of members. Members that differ only in what is known of them, such as two ranges of numbers, have
// the same key, and a union has one member for each key.
//
// Objects, plain arrays and closures live on the heap, and are told apart by where they were made: each such place has a
// shape. Two shapes of one family are merged when their values meet, so that both get one layout.
import type { RecordType } from "../../c/records.js";
import { withArticle } from "../../runtime/conversions.js";
import type { Element } from "./elements.js";
import {
  anyRange,
  describeRange,
  integers,
  joinRanges,
  longestArray,
  meetRanges,
  rangeOfValue,
  sameRanges,
  valueOfRange,
  widenRange,
  type Range,
} from "./range.js";

type Keyed<Kind extends string, Rest = unknown> = { readonly kind: Kind; readonly key: string } & Readonly<Rest>;

export type NumberMember = Keyed<"number", { range: Range }>;
export type TypedArrayMember = Keyed<"typedArray", { element: Element; length: Range }>;
export type HeapMember = Keyed<"heap", { shape: Shape }>;
/** A function or a namespace that exists now, and needs no bits at run time. */
type KnownMember = Keyed<"known", { value: object }>;
export type StructMember = Keyed<"struct" | "structs", { record: RecordType }>;

export type Member =
  | NumberMember
  | TypedArrayMember
  | HeapMember
  | KnownMember
  | StructMember
  | Keyed<"boolean", { value?: boolean }>
  | Keyed<"string", { value?: string }>
  | Keyed<"bigint" | "undefined" | "null" | "pointer" | "buffer" | "dataView">
  /** A read past the end of an array of numbers. It is `undefined`, except that using it as a number throws. */
  | Keyed<"missing">
  /** A field, element or variable that has not been set. The program never sees one. */
  | Keyed<"hole">;

export type Kind = Member["kind"];

/** The empty type is that of code which does not finish. */
export type Type = readonly Member[];

export const never: Type = [];
const plain = (kind: Kind): Type => [{ kind, key: kind } as Member];
export const [undefinedType, nullType, missingType, holeType] = (["undefined", "null", "missing", "hole"] as const).map(
  plain,
);
export const [booleanType, bigintType, stringType] = (["boolean", "bigint", "string"] as const).map(plain);
export const [pointerType, bufferType, dataViewType] = (["pointer", "buffer", "dataView"] as const).map(plain);

export const numberMember = (range: Range): NumberMember => ({ kind: "number", key: "number", range });
export const numberType = (range: Range): Type => [numberMember(range)];
export const anyNumber = numberType(anyRange);
export const anyLength = integers(0, longestArray);

export const typedArrayType = (element: Element, length = anyLength): Type => [
  { kind: "typedArray", key: element.kind.name, element, length },
];
export const heapType = (shape: Shape): Type => [{ kind: "heap", key: shape.family.key, shape }];

const identities = new WeakMap<object, number>();
let identityCount = 0;

/** A number for an object, to put in keys. Numbers differ from run to run, so nothing that is printed may depend on them. */
export function identityOf(value: object): number {
  if (!identities.has(value)) identities.set(value, ++identityCount);
  return identities.get(value) as number;
}

export const knownType = (value: object): Type => [{ kind: "known", key: `known ${identityOf(value)}`, value }];
export const structType = (kind: StructMember["kind"], record: RecordType): Type => [
  { kind, key: `${kind} ${identityOf(record)}`, record },
];

/** The type of a primitive, or of a function or namespace. */
export function typeOfConstant(value: unknown): Type {
  switch (typeof value) {
    case "number":
      return numberType(rangeOfValue(value));
    case "boolean":
      return [{ kind: "boolean", key: "boolean", value }];
    case "string":
      return [{ kind: "string", key: "string", value }];
    case "bigint":
      return bigintType;
    case "undefined":
      return undefinedType;
    default:
      return value === null ? nullType : knownType(value as object);
  }
}

/** The value of a type that has only one. */
export function constantOf(type: Type): { value: unknown } | undefined {
  if (type.length !== 1) return undefined;
  const [member] = type;
  if (member.kind === "undefined") return { value: undefined };
  if (member.kind === "null") return { value: null };
  const value = member.kind === "number" ? valueOfRange(member.range) : (member as { value?: unknown }).value;
  return value === undefined ? undefined : { value };
}

const memberOf = <K extends Kind>(type: Type, kind: K): (Member & { kind: K }) | undefined =>
  type.find((member) => member.kind === kind) as (Member & { kind: K }) | undefined;
export const has = (type: Type, kind: Kind): boolean => type.some((member) => member.kind === kind);
export const isOnly = (type: Type, kind: Kind): boolean => type.length === 1 && type[0].kind === kind;
export const without = (type: Type, kind: Kind): Type => type.filter((member) => member.kind !== kind);
export const rangeOf = (type: Type): Range => memberOf(type, "number")?.range ?? anyRange;
export const shapeOf = (type: Type): Shape => (memberOf(type, "heap") as HeapMember).shape.merged;
export const shapesIn = (type: Type): Shape[] =>
  type.flatMap((member) => (member.kind === "heap" ? [member.shape.merged] : []));
export const isUndefined = ({ kind }: Member): boolean => kind === "undefined" || kind === "missing";
export const isNullish = (member: Member): boolean => member.kind === "null" || isUndefined(member);

function joinMembers(a: Member, b: Member, widens: boolean): Member {
  if (a === b) return a;
  if (a.kind === "number") {
    const range = (widens ? widenRange : joinRanges)(a.range, (b as NumberMember).range);
    return sameRanges(range, a.range) ? a : numberMember(range);
  }
  if (a.kind === "typedArray") {
    const length = joinRanges(a.length, (b as TypedArrayMember).length);
    if (sameRanges(length, a.length)) return a;
    return { ...a, length: widens ? anyLength : length };
  }
  if (a.kind === "heap") a.shape.merge((b as HeapMember).shape);
  if (a.kind !== "boolean" && a.kind !== "string") return a;
  return a.value === undefined || a.value === (b as typeof a).value ? a : { kind: a.kind, key: a.key };
}

/** The type that holds both. It is `a` itself if that already does. */
export function join(a: Type, b: Type, widens = false): Type {
  if (a === b || b.length === 0) return a;
  if (a.length === 0) return b;
  let joined = a;
  for (const member of b) {
    const index = joined.findIndex(({ key }) => key === member.key);
    const merged = index < 0 ? member : joinMembers(joined[index], member, widens);
    if (index < 0) joined = [...joined, member];
    else if (merged !== joined[index]) joined = joined.with(index, merged);
  }
  return joined;
}

function sameMembers(a: Member, b: Member): boolean {
  if (a === b) return true;
  if (a.key !== b.key) return false;
  if (a.kind === "number") return sameRanges(a.range, (b as NumberMember).range);
  if (a.kind === "typedArray") return sameRanges(a.length, (b as TypedArrayMember).length);
  if (a.kind === "heap") return a.shape.merged === (b as HeapMember).shape.merged;
  return (a as { value?: unknown }).value === (b as { value?: unknown }).value;
}

export const sameTypes = (a: Type, b: Type): boolean =>
  a === b || (a.length === b.length && a.every((member, index) => sameMembers(member, b[index])));

function meetMembers(a: Member, b: Member): Member | undefined {
  if (a.kind === "number") {
    const range = meetRanges(a.range, (b as NumberMember).range);
    return range && (range === a.range ? a : numberMember(range));
  }
  if (a.kind === "typedArray")
    return { ...a, length: meetRanges(a.length, (b as TypedArrayMember).length) ?? a.length };
  return (a.kind === "boolean" || a.kind === "string") && a.value === undefined ? b : a;
}

/** The type of a value that is known to be in both. */
export function meet(a: Type, b: Type): Type {
  if (sameTypes(a, b)) return b;
  if (a.length === 1 && b.length === 1 && a[0].key === b[0].key) {
    const member = meetMembers(a[0], b[0]);
    if (!member) return never;
    return member === a[0] ? a : [member];
  }
  return a.flatMap((member) => {
    const other = b.find(({ key }) => key === member.key);
    return (other && meetMembers(member, other)) ?? [];
  });
}

export const joinAll = (types: readonly Type[]): Type => types.reduce((a, b) => join(a, b), never);

/** What the shapes of a program share. Inference goes on until a round leaves `version` as it was. */
export class World {
  version = 0;
  shapeCount = 0;
  /** Once it is set, types are only read: passes have changed the code, but not what it does. */
  isSettled = false;
}

/** A place that holds values and whose type only grows: a field, a parameter or a result. */
export class Slot {
  type = never;
  /** The program stores to it after its object has been made. */
  isWritten = false;
  /** Inference has met it. Any other has only been asked about since. */
  readonly isUsed: boolean;
  private growths = 0;

  constructor(private readonly world: World) {
    this.isUsed = !world.isSettled;
  }

  admit(type: Type): void {
    if (this.world.isSettled) return;
    const joined = join(this.type, type, this.growths > 3);
    if (joined === this.type) return;
    // Joining may have merged shapes, and so have come back to this slot.
    this.type = join(this.type, joined);
    this.growths++;
    this.world.version++;
  }
}

/** What the shapes that may be merged have in common. */
export interface Family {
  readonly key: string;
  /** A `deferred` is a string or an error that only JavaScript can make, and which waits to be thrown. */
  readonly kind: "object" | "array" | "closure" | "cell" | "deferred";
  /** What messages call one. */
  readonly label: string;
  /** Of an object. It is absent if the prototype was made by compiled code, and so is in a field. */
  readonly prototype?: object | null;
  /** In a package, which cannot have the class itself, instances of any class with this name count. */
  readonly className?: string;
  /** The fields of an object literal, in order. */
  readonly keys?: readonly string[];
  /** The code of a closure. */
  readonly callee?: object;
  /** What a deferred value will be, once JavaScript has made it. */
  readonly becomes?: "text" | "error";
  /** Makes the value of a deferred from its fields. */
  readonly make?: (...fields: never[]) => unknown;
}

export const arrayFamily: Family = { key: "array", kind: "array", label: "an array" };

/** The slots of an array: all its elements, those stored after it was made, and its length. Short literals have one for each index too. */
export const [allElements, storedElements, arrayLength] = ["[]", "[stored]", "length"];

/** The slot of a property that an array has by name, which is marked so that it is none of those above. */
export const propertySlot = (name: string): string => `.${name}`;
/** The property that a slot of a shape stands for, if it stands for one. */
export function propertyIn({ family }: Shape, field: string): string | undefined {
  if (family.kind !== "array") return field;
  return field.startsWith(".") ? field.slice(1) : undefined;
}

/** Says what JavaScript's own objects of a shape hold in a field. */
export type Sampler = (samples: readonly object[], field: string, shape: Shape) => Type;

export class Shape {
  readonly id: number;
  readonly slots = new Map<string, Slot>();
  /** The fields that are set before anything can read them. Absent if compiled code makes no value of this shape. */
  initialFields: ReadonlySet<string> | undefined;
  /** Present if JavaScript passes values of this shape in. */
  host: { sampler: Sampler; samples: object[] } | undefined;
  /** The program compares these with `===`. */
  isCompared = false;
  private mergedInto: Shape | undefined;

  constructor(
    readonly world: World,
    readonly family: Family,
  ) {
    this.id = world.shapeCount++;
  }

  /** The shape that stands for this one, and for all that it has been merged with. */
  get merged(): Shape {
    return this.mergedInto ? (this.mergedInto = this.mergedInto.merged) : this;
  }

  get usedSlots(): [field: string, slot: Slot][] {
    return [...this.slots].filter(([, { isUsed }]) => isUsed);
  }

  slot(field: string): Slot {
    let slot = this.slots.get(field);
    if (slot) return slot;
    this.slots.set(field, (slot = new Slot(this.world)));
    if (slot.isUsed) slot.admit(this.startingType(field));
    return this.merged.slot(field);
  }

  /** Adds JavaScript's own objects to those that this shape stands for. */
  addSamples(sampler: Sampler, samples: readonly object[]): void {
    this.host = { sampler, samples: [...(this.host?.samples ?? []), ...samples] };
    for (const field of [...this.slots.keys()]) {
      const type = sampler(samples, field, this);
      this.merged.slot(field).admit(type);
    }
  }

  merge(other: Shape): void {
    const [kept, gone] = [this.merged, other.merged].sort((a, b) => a.id - b.id);
    if (kept === gone || this.world.isSettled) return;
    const arriving = [...gone.slots];
    const lacking = [...kept.slots.keys()].filter((field) => !gone.slots.has(field));
    for (const [field] of arriving) kept.slot(field);
    // Sampling a field may have merged either of them.
    if (kept.merged !== kept || gone.merged !== gone) return this.merge(other);
    gone.mergedInto = kept;
    this.world.version++;
    kept.isCompared ||= gone.isCompared;
    kept.initialFields = commonFields(kept.initialFields, gone.initialFields);
    if (gone.host) kept.host = { ...gone.host, samples: [...(kept.host?.samples ?? []), ...gone.host.samples] };
    for (const [field, { type, isWritten }] of gone.slots) {
      kept.merged.slot(field).isWritten ||= isWritten;
      kept.merged.slot(field).admit(type);
    }
    for (const field of lacking) {
      const type = gone.startingType(field);
      kept.merged.slot(field).admit(type);
    }
  }

  /** What a field holds before the program stores to it. */
  private startingType(field: string): Type {
    const mayBeUnset = propertyIn(this, field) !== undefined && this.initialFields?.has(field) === false;
    return join(mayBeUnset ? holeType : never, this.host?.sampler(this.host.samples, field, this) ?? never);
  }
}

function commonFields(a?: ReadonlySet<string>, b?: ReadonlySet<string>): ReadonlySet<string> | undefined {
  return a && b ? new Set([...a].filter((field) => b.has(field))) : (a ?? b);
}

const labels: Partial<Record<Kind, string>> = {
  undefined: "undefined",
  missing: "undefined",
  hole: "undefined",
  null: "null",
  buffer: "an ArrayBuffer",
  dataView: "a DataView",
};

/** What an error's message calls a member. */
export function describeMember(member: Member): string {
  switch (member.kind) {
    case "heap":
      return member.shape.family.label;
    case "typedArray":
      return withArticle(member.key);
    case "known":
      return typeof member.value === "function"
        ? "a function"
        : `an instance of ${member.value.constructor?.name ?? "Object"}`;
    case "struct":
      return `a ${member.record}`;
    case "structs":
      return `an array of ${member.record}`;
    default:
      return labels[member.kind] ?? `a ${member.kind}`;
  }
}

function spellMember(member: Member): string {
  switch (member.kind) {
    case "number":
      return describeRange(member.range);
    case "heap":
      return `${member.shape.family.kind}#${member.shape.merged.id}`;
    case "known":
      return `known(${typeof member.value === "function" ? member.value.name : "namespace"})`;
    case "boolean":
    case "string":
      return member.value === undefined ? member.kind : JSON.stringify(member.value);
    default:
      return member.kind === "typedArray" ? member.key : member.kind;
  }
}

/** A type as the HIR's printer shows it. */
export const spellType = (type: Type): string => type.map(spellMember).join(" | ") || "never";
