// Finds why a call fits none of a function's versions. It compares the arguments with the types of each version, and
// tells of the one that agreed for longest.
import { isOfFamily } from "../../compiler/boundary/classes.js";
import { absent } from "../../compiler/boundary/copy-in.js";
import type { Host } from "../../compiler/boundary/machine.js";
import type { Plan } from "../../compiler/boundary/plan.js";
import { isOrdinaryArray, keyListOf } from "../../compiler/front/samples.js";
import { keyOfField, keysField } from "../../compiler/hir/fields.js";
import { anyRange, holdsValue, sameRanges } from "../../compiler/hir/range.js";
import {
  allElements,
  describeMember,
  isOnly,
  propertyIn,
  storedElements,
  type Family,
  type Member,
  type Shape,
  type Type,
} from "../../compiler/hir/types.js";
import { describe } from "../../ir/errors.js";
import { arrayKindOf, isIdentifier } from "../../runtime/conversions.js";

interface Misfit {
  /** As the caller would write it, such as `points[0].x`. */
  readonly path: string;
  readonly wanted: readonly string[];
  readonly got: string;
}

const [anyNumber, smallInteger] = ["a number", "a whole number of 32 bits"];

function wantedFor(member: Member): string {
  if (member.kind === "hole") return "absent";
  if (member.kind === "number") return sameRanges(member.range, anyRange) ? anyNumber : smallInteger;
  if (member.kind !== "heap") return describeMember(member);
  const { kind, label, prototype } = member.shape.family;
  if (kind === "array") return "a plain array";
  return prototype === Object.prototype ? "a plain object" : label;
}

function describeGiven(value: unknown): string {
  if (value === absent) return "nothing";
  if (Array.isArray(value)) return "a plain array";
  const isPlain = typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
  return isPlain ? "a plain object" : describe(value);
}

function isOfKind(value: unknown, family: Family): boolean {
  if (typeof value !== "object" || value === null) return false;
  if (family.kind === "array") return isOrdinaryArray(value);
  return isOfFamily(Object.getPrototypeOf(value) as object | null, family);
}

const pathTo = (path: string, key: PropertyKey): string =>
  typeof key === "string" && isIdentifier(key) ? `${path}.${key}` : `${path}[${describe(key)}]`;

class Comparison {
  /** How many values have been of the right kind. */
  progress = 0;
  private readonly seen = new Map<Shape, Set<object>>();

  constructor(private readonly host: Host) {}

  ofCall(
    { entry, count, places }: Plan,
    self: unknown,
    args: readonly unknown[],
    names: readonly string[],
  ): Misfit | undefined {
    if (count !== undefined && args.length !== count)
      return { path: "the number of arguments", wanted: [`${count}`], got: `${args.length}` };
    const [selfType, ...types] = entry.params;
    let misfit = places[0] ? this.ofValue(self, selfType, "this") : undefined;
    for (const [index, type] of types.entries()) {
      if (misfit) break;
      misfit = this.ofValue(args[index], type, names[index] || `argument${index + 1}`);
      if (misfit && isOnly(type, "undefined")) return { ...misfit, wanted: ["left out"] };
    }
    return misfit;
  }

  private ofValue(value: unknown, type: Type, path: string): Misfit | undefined {
    const passable = type.filter((each) => (each.kind === "heap" ? each.shape.host : each.kind !== "missing"));
    const isProxy = typeof value === "object" && value !== null && this.host.isProxy(value);
    const member = isProxy ? undefined : passable.find((each) => this.fits(value, each));
    if (!member) return { path, wanted: passable.map(wantedFor), got: isProxy ? "a Proxy" : describeGiven(value) };
    this.progress++;
    if (member.kind !== "heap") return undefined;
    const [{ shape }, object] = [member, value as object];
    const seen = this.seen.get(shape) ?? new Set();
    if (seen.has(object)) return undefined;
    this.seen.set(shape, seen.add(object));
    return this.ofFields(object, shape, path) ?? this.ofElements(object, shape, path);
  }

  private fits(value: unknown, member: Member): boolean {
    switch (member.kind) {
      case "heap":
        return isOfKind(value, member.shape.family);
      case "number":
        return typeof value === "number" && holdsValue(member.range, value);
      case "typedArray":
        return arrayKindOf(value) === member.key;
      case "buffer":
        return this.host.isBuffer(value);
      case "dataView":
        return ArrayBuffer.isView(value) && !arrayKindOf(value);
      case "known":
        return value === member.value;
      case "hole":
        return value === absent;
      case "null":
        return value === null;
      default:
        return typeof value === member.kind;
    }
  }

  private ofFields(object: object, shape: Shape, path: string): Misfit | undefined {
    for (const [slot, { type }] of shape.usedSlots) {
      const field = propertyIn(shape, slot);
      if (field === undefined) continue;
      const misfit = field === keysField ? this.ofKeys(object, type, path) : this.ofField(object, field, type, path);
      if (misfit) return misfit;
    }
    return undefined;
  }

  private ofField(object: object, field: string, type: Type, path: string): Misfit | undefined {
    const key = keyOfField(field);
    const property = Object.getOwnPropertyDescriptor(object, key) ?? { value: absent };
    if (!("value" in property)) return { path: pathTo(path, key), wanted: ["a plain field"], got: "a getter" };
    return this.ofValue(property.value, type, pathTo(path, key));
  }

  private ofKeys(object: object, type: Type, path: string): Misfit | undefined {
    const lists = type.flatMap((member) => (member.kind === "known" ? [member.value] : []));
    if (lists.includes(keyListOf(object) as object)) return undefined;
    const wanted = lists.map((keys) => JSON.stringify(keys));
    return { path: `the keys of ${path}`, wanted, got: JSON.stringify(Object.keys(object)) };
  }

  private ofElements(array: object, shape: Shape, path: string): Misfit | undefined {
    const used = new Map(shape.usedSlots);
    const type = (used.get(storedElements) ?? used.get(allElements))?.type;
    if (!type || !Array.isArray(array)) return undefined;
    if (type.length === 0 && array.length > 0)
      return { path, wanted: ["empty, as it was in the calls before packing"], got: describe(array) };
    for (let i = 0; i < array.length; i++) {
      const misfit = this.ofValue(i in array ? array[i] : absent, type, `${path}[${i}]`);
      if (misfit) return misfit;
    }
    return undefined;
  }
}

/** A sentence, with no full stop. `names` are those of the parameters. */
export function whyNoneFits(
  plans: readonly Plan[],
  host: Host,
  names: readonly string[],
  self: unknown,
  args: readonly unknown[],
): string {
  const misfits: (Misfit & { progress: number })[] = [];
  for (const plan of plans) {
    const comparison = new Comparison(host);
    const misfit = comparison.ofCall(plan, self, args, names);
    if (!misfit)
      return "it has one object in two places that had an object each, or its captured data has changed type";
    misfits.push({ ...misfit, progress: comparison.progress });
  }
  const [{ path, got, progress }] = misfits.sort((a, b) => b.progress - a.progress);
  const wanted = new Set(
    misfits.flatMap((each) => (each.path === path && each.progress === progress ? each.wanted : [])),
  );
  if (wanted.has(anyNumber)) wanted.delete(smallInteger);
  return `${path} must be ${[...wanted].join(" or ")}; got ${got}`;
}
