// The types of JavaScript's own values: a call's arguments, and what the function has captured. An object's fields are
// looked at only when the program reads them, so the rest are neither typed nor copied.
import { types } from "node:util";
import { arrayKindOf } from "../../runtime/conversions.js";
import { Reference } from "../../runtime/reference.js";
import { elementOfKind } from "../hir/elements.js";
import { keyOfField, keysField, isPrivateField, showField } from "../hir/fields.js";
import { int32Range } from "../hir/range.js";
import { refuseAt, type Site } from "../hir/source.js";
import {
  allElements,
  anyLength,
  anyNumber,
  arrayFamily,
  arrayLength,
  bigintType,
  booleanType,
  bufferType,
  dataViewType,
  heapType,
  holeType,
  join,
  joinAll,
  knownType,
  never,
  nullType,
  numberType,
  propertyIn,
  Shape,
  storedElements,
  stringType,
  typedArrayType,
  undefinedType,
  type Family,
  type Type,
  type World,
} from "../hir/types.js";
import { typeOfReference } from "../library/c-data.js";
import { instanceFamily } from "./families.js";
import { pathOf, prototypeChain } from "./realms.js";
import { isNativeSource } from "./syntax.js";

const int32Type = numberType(int32Range);
export const isInt32 = (value: number): boolean => Object.is(value | 0, value);
const mostKnownValues = 32;

/** An object with insides that are not its fields, such as a Map or a Date. */
export function isExotic(prototype: object | null): boolean {
  return prototypeChain(prototype).some((each) => {
    const constructor: unknown = Object.getOwnPropertyDescriptor(each, "constructor")?.value;
    return typeof constructor === "function" && constructor.name !== "Object" && isNativeSource(String(constructor));
  });
}

const hasAccessors = (object: object): boolean =>
  Object.getOwnPropertyNames(object).some(
    (key) => !("value" in (Object.getOwnPropertyDescriptor(object, key) as object)),
  );

/** It is not of a subclass. The prototype of arrays is itself one, in every realm. */
export const isOrdinaryArray = (value: unknown): boolean =>
  Array.isArray(value) && Array.isArray(Object.getPrototypeOf(value));

/** It cannot be copied as data, so compiled code knows it by its identity. */
function isKnownByIdentity(object: object): boolean {
  if (typeof object === "function" || types.isProxy(object) || pathOf(object) || object === globalThis) return true;
  return Array.isArray(object)
    ? !isOrdinaryArray(object)
    : types.isModuleNamespaceObject(object) || hasAccessors(object);
}

const keyLists = new Map<string, readonly string[]>();

/** What `keysField` holds: one array for all the objects that have the same keys, if any of those has been a sample. */
export const keyListOf = (object: object): readonly string[] | undefined =>
  keyLists.get(JSON.stringify(Object.keys(object)));

export function internKeys(keys: readonly string[]): readonly string[] {
  if (!keyLists.has(JSON.stringify(keys))) keyLists.set(JSON.stringify(keys), keys);
  return keyLists.get(JSON.stringify(keys)) as readonly string[];
}

const typeOfKeys = (object: object): Type => knownType(internKeys(Object.keys(object)));

export class Samples {
  private readonly shapes = new Map<object, Shape>();
  /** The shape in whose field each was first seen. */
  private readonly holders = new Map<Shape, Shape>();
  private readonly families = new Map<object | null, Family | undefined>();

  /** With `seesIntegers`, whole numbers of 32 bits are taken to stay so. */
  constructor(
    private readonly world: World,
    private readonly site: Site,
    private readonly seesIntegers: boolean,
  ) {}

  /** The family of an object that is copied in as data. */
  familyOf(object: object): Family | undefined {
    if (isKnownByIdentity(object)) return undefined;
    if (Array.isArray(object)) return arrayFamily;
    const prototype = Object.getPrototypeOf(object) as object | null;
    if (!this.families.has(prototype))
      this.families.set(prototype, isExotic(prototype) ? undefined : instanceFamily(prototype));
    return this.families.get(prototype);
  }

  /** Lets go of JavaScript's objects, which the shapes would keep alive. */
  forget(): void {
    for (const { merged } of this.shapes.values()) if (merged.host) merged.host.samples = [];
    for (const shape of this.shapes.values()) if (shape.host) shape.host.samples = [];
    this.shapes.clear();
  }

  typeOfArgument(value: unknown, mayBeInteger: boolean): Type {
    if (typeof value !== "number") return this.typeOf([value]);
    return mayBeInteger && isInt32(value) ? int32Type : anyNumber;
  }

  typeOf(values: Iterable<unknown>, holder?: Shape): Type {
    let type = never;
    const groups = new Map<Family, object[]>();
    for (const value of values) {
      const plain = this.typeOfPlain(value);
      const family = plain ? undefined : this.familyOf(value as object);
      if (!family) type = join(type, plain ?? knownType(value as object));
      else if (groups.has(family)) groups.get(family)?.push(value as object);
      else groups.set(family, [value as object]);
      if (type.length > mostKnownValues)
        refuseAt(
          this.site,
          "unsupported-value",
          `this is given more than ${mostKnownValues} functions, proxies or objects with getters in one place`,
        );
    }
    return joinAll([type, ...[...groups].map(([family, objects]) => heapType(this.shapeFor(family, objects, holder)))]);
  }

  private typeOfPlain(value: unknown): Type | undefined {
    switch (typeof value) {
      case "number":
        return this.seesIntegers && isInt32(value) ? int32Type : anyNumber;
      case "boolean":
        return booleanType;
      case "bigint":
        return bigintType;
      case "string":
        return stringType;
      case "undefined":
        return undefinedType;
      case "symbol":
        // One of the registry cannot be held weakly.
        return Symbol.keyFor(value) === undefined
          ? knownType(value as never)
          : refuseAt(this.site, "unsupported-value", `this is given ${String(value)}, and Symbol.for is not compiled`);
    }
    if (value === null) return nullType;
    const element = elementOfKind(arrayKindOf(value));
    if (element) return typedArrayType(element);
    if (types.isDataView(value)) return dataViewType;
    if (types.isAnyArrayBuffer(value)) return bufferType;
    return value instanceof Reference ? typeOfReference(value) : undefined;
  }

  /** Objects that have been seen before bring their shape, so that one object stays one. */
  private shapeFor(family: Family, objects: readonly object[], holder: Shape | undefined): Shape {
    const known = new Set(objects.flatMap((object) => this.shapes.get(object)?.merged ?? []));
    const [shape = new Shape(this.world, family), ...others] = known;
    if (known.size === 0 && holder) this.holders.set(shape, holder);
    const fresh = [...new Set(objects)].filter((object) => !this.shapes.has(object));
    for (const object of fresh) this.shapes.set(object, shape);
    for (const other of others) shape.merge(other);
    if (holder && known.size > 0) this.checkUnlinked(shape, holder);
    shape.merged.addSamples(this.sample, fresh);
    return shape;
  }

  private checkUnlinked(shape: Shape, holder: Shape | undefined): void {
    for (let each = holder; each && shape.family.kind === "object"; each = this.holders.get(each)) {
      if (each.merged !== shape.merged) continue;
      const advice = "keep the links as indices in arrays, or build the structure inside the function";
      refuseAt(
        this.site,
        "linked-argument",
        `objects that link to others of their kind cannot be passed in; ${advice}`,
      );
    }
  }

  private readonly sample = (samples: readonly object[], slot: string, shape: Shape): Type => {
    const field = propertyIn(shape, slot);
    if (field === undefined) return this.sampleArrays(samples as unknown[][], slot, shape);
    if (field === keysField) return this.sampleKeys(samples);
    if (isPrivateField(field))
      refuseAt(
        this.site,
        "unsupported-value",
        `the private field ${showField(field)} of an object from outside cannot be read; make it public`,
      );
    const key = keyOfField(field);
    const present = samples.filter((object) => Object.hasOwn(object, key));
    const values = present.map((object): unknown => Reflect.get(object, key));
    if (values.some((value) => typeof value === "object" && value)) this.checkUnlinked(shape, this.holders.get(shape));
    return join(this.typeOf(values, shape), present.length < samples.length ? holeType : never);
  };

  private sampleKeys(objects: readonly object[]): Type {
    let type = never;
    for (const object of objects) {
      type = join(type, typeOfKeys(object));
      if (type.length > mostKnownValues)
        refuseAt(
          this.site,
          "dynamic-property",
          `this lists the keys of objects that have more than ${mostKnownValues} sets of them`,
        );
    }
    return type;
  }

  private sampleArrays(arrays: readonly unknown[][], field: string, shape: Shape): Type {
    if (field === arrayLength) return numberType(anyLength);
    if (field !== allElements && field !== storedElements) return never;
    let hasHoles = false;
    const items = function* (): Iterable<unknown> {
      for (const array of arrays) {
        for (let i = 0; i < array.length; i++) {
          hasHoles ||= array[i] === undefined && !(i in array);
          yield array[i];
        }
      }
    };
    return join(this.typeOf(items(), shape), hasHoles ? holeType : never);
  }
}
