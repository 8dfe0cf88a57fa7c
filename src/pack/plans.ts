// Writes the plan of a call as data, with the values that it refers to.
import type { Plan } from "../compiler/boundary/plan.js";
import type { Captured } from "../compiler/front/emit.js";
import { OpenTry } from "../compiler/front/try.js";
import { isHidden, isSymbolField, keyOfField, keysField } from "../compiler/hir/fields.js";
import { maker, makerOrigins, type Make } from "../compiler/hir/makers.js";
import type { Range } from "../compiler/hir/range.js";
import type { ResultRecipe } from "../compiler/hir/recipe.js";
import {
  allElements,
  describeMember,
  propertyIn,
  shapesIn,
  storedElements,
  type Family,
  type Member,
  type Shape,
  type Type,
} from "../compiler/hir/types.js";
import { shapesReachedFrom } from "../compiler/infer/outputs.js";
import { isContainer } from "../testing/data.js";
import {
  rangeFields,
  type Item,
  type StoredMember,
  type StoredPlan,
  type StoredShape,
  type Table,
} from "./runtime/format.js";
import { refuseToPack } from "./unit.js";
import { constructorOf, everyElement, type Values } from "./values.js";

/** What the plans of one package share, so that their functions see the same state. */
export class PlanWriter {
  /** For each object that code knows by its identity, what stands for each of its properties. */
  private readonly cells = new Map<object, Map<string, { value: unknown }>>();
  private readonly portables = new Map<string, Make>();

  constructor(readonly values: Values) {}

  cellFor({ holder, name, get }: Captured): { value: unknown } {
    const cells = (holder && this.cells.get(holder)) ?? new Map<string, { value: unknown }>();
    if (holder) this.cells.set(holder, cells);
    if (!cells.has(name)) cells.set(name, { value: get() });
    return cells.get(name) as { value: unknown };
  }

  /** One that is not from `maker` takes no values, so its error can be made now. */
  portable(make: Make): Make {
    const origin = makerOrigins.get(make);
    if (origin?.name === "either")
      return maker("either", ...(origin.args.map((each) => this.portable(each as Make)) as [Make, Make]));
    if (origin?.name === "recipe") return maker("recipe", plainRecipe(origin.args[0] as ResultRecipe));
    if (origin) return make;
    if (make.length > 0) throw new Error("a failure that takes values must come from maker");
    const error = make() as Error;
    const kind = [RangeError, TypeError, ReferenceError].find((each) => error instanceof each) ?? Error;
    const key = JSON.stringify([kind.name, error.message]);
    if (!this.portables.has(key)) this.portables.set(key, maker("errorLike", kind, error.message, { ...error }));
    return this.portables.get(key) as Make;
  }

  /** `path` is what a message calls the function. */
  write(plan: Plan, path: string, code: Pick<StoredPlan, "entryIndex" | "releaseIndex" | "tables">): StoredPlan {
    return new OnePlan(this, plan, path).write(code);
  }
}

/** With no keys, which differ from run to run. */
function plainRecipe(recipe: ResultRecipe): ResultRecipe {
  if (typeof recipe === "number") return recipe;
  const { kind, prototype, make } = recipe.family;
  return {
    family: { kind, prototype, make } as Family,
    fields: recipe.fields.map(([name, part]) => [name, plainRecipe(part)]),
  };
}

const slotTypesOf = (shape: Shape): Type[] => shape.usedSlots.map(([, { type }]) => type);
const writtenTypesOf = (shape: Shape): Type[] =>
  shape.usedSlots.flatMap(([, slot]) => (slot.isWritten ? [slot.type] : []));
const isData = ({ family }: Shape): boolean => family.kind !== "closure" && family.kind !== "cell";

class OnePlan {
  private readonly values: Values;
  private readonly shapes: Shape[];
  private readonly fromArguments: ReadonlySet<Shape>;
  private readonly fromCaptures: ReadonlySet<Shape>;
  /** The types of what JavaScript may be given. */
  private readonly leavingTypes: Type[];
  private readonly leaving: ReadonlySet<Shape>;
  private readonly keys = new Map<string, string>();
  private readonly visited = new Map<Shape, Set<unknown>>();

  constructor(
    private readonly writer: PlanWriter,
    private readonly plan: Plan,
    private readonly path: string,
  ) {
    const { entry, failures, captures } = plan;
    this.values = writer.values;
    this.fromArguments = shapesReachedFrom(entry.params);
    this.fromCaptures = shapesReachedFrom(slotTypesOf(captures.shape));
    const written = [...this.fromArguments].flatMap(writtenTypesOf);
    this.leavingTypes = [...entry.results, ...failures.flatMap(({ types }) => types), ...written];
    this.leaving = shapesReachedFrom(this.leavingTypes);
    this.shapes = [...new Set([captures.shape, ...this.fromArguments, ...this.fromCaptures, ...this.leaving])];
  }

  write(code: { entryIndex: number; releaseIndex?: number | undefined; tables: Table[] }): StoredPlan {
    const { plan, values, writer } = this;
    const { name, site, needs, writesArrays, rounds, count, entry, captures } = plan;
    values.needsBuffers ||= needs.hostBuffers;
    this.noteKeyLists();
    this.checkArguments();
    this.wantClassesIn(this.leavingTypes);
    const typesOf = (types: readonly Type[]): StoredMember[][] => types.map((type) => this.typeOf(type));
    const fields = new Set(this.shapes.flatMap(({ usedSlots }) => usedSlots.map(([field]) => field)));
    return {
      ...{ name, needs, writesArrays, rounds, count, ...code },
      // Only a message that refuses a result shows the source, and only its start.
      site: { ...site, source: { ...site.source, text: site.source.text.slice(0, site.start + 80) } },
      codes: [...plan.layout.codes.keys()].map((key) => this.keyOf(key)),
      shapes: this.shapes.map((shape) => this.shapeOf(shape)),
      symbols: [...fields].filter(isSymbolField).map((field) => [field, values.itemOf(keyOfField(field))]),
      entry: { ...entry, params: typesOf(entry.params), results: typesOf(entry.results) },
      failures: plan.failures.map(({ make, types }) => [this.wholeItem(writer.portable(make)), typesOf(types)]),
      captures: 0,
      places: captures.shape.usedSlots.map(([field, { type }]) => this.placeOf(field, type)),
      absentKeys: [...captures.absentKeys],
      arrays: plan.arrays.map((array) => values.itemOf(array)),
      result: this.wholeItem(plainRecipe(plan.result)),
      argumentPlaces: plan.places,
    };
  }

  private wholeItem(value: unknown): Item {
    this.values.wantWhole(value, this.path);
    return this.values.itemOf(value);
  }

  private noteKeyLists(): void {
    for (const member of this.shapes.flatMap(({ slots }) => slots.get(keysField)?.type ?? []))
      if (member.kind === "known")
        this.values.special.set(member.value, { kind: "keys", keys: member.value as string[] });
  }

  /** No caller of the package could pass the very function that the code was compiled for. */
  private checkArguments(): void {
    const read = [...this.fromArguments]
      .filter((shape) => shape.host && !this.fromCaptures.has(shape))
      .flatMap((shape) => shape.usedSlots.flatMap(([, slot]) => (slot.isWritten ? [] : slot.type)));
    const fixed = [...this.plan.entry.params.flat(), ...read].find(
      (member) => member.kind === "known" && !this.values.isNameable(member.value),
    );
    if (fixed)
      refuseToPack(
        this.path,
        `it was compiled for an argument that is or holds ${describeMember(fixed)}, which only this module has. Capture that instead`,
      );
  }

  /** JavaScript may be given values of these types, and so the classes and functions in them. */
  private wantClassesIn(types: readonly Type[]): void {
    const shapes = [...shapesReachedFrom(types)].filter(isData);
    const shown = shapes.flatMap((shape) =>
      shape.usedSlots.flatMap(([field, { type }]) => (isHidden(field) ? [] : type)),
    );
    for (const member of [...types.flat(), ...shown])
      if (member.kind === "known") this.values.wantWhole(member.value, this.path);
    for (const { family, initialFields } of shapes)
      if (initialFields) this.values.wantWhole(family.prototype, this.path);
  }

  /** Notes what the code reads of a captured value. */
  private wantCaptured(value: unknown, type: Type): void {
    if (!isContainer(value)) return;
    const fits = ({ family }: Shape): boolean =>
      Array.isArray(value) ? family.kind === "array" : family.prototype === Object.getPrototypeOf(value);
    for (const shape of shapesIn(type).filter(fits)) {
      const visited = this.visited.get(shape) ?? new Set();
      if (visited.has(value)) continue;
      this.visited.set(shape, visited.add(value));
      if (this.leaving.has(shape)) this.values.wantWhole(value, this.path);
      else if (this.values.isWhole(value)) this.wantClassesIn(writtenTypesOf(shape));
      this.values.wantKeys(value, []);
      for (const [slot, { type }] of shape.usedSlots) {
        const field = propertyIn(shape, slot);
        if (field !== undefined) {
          this.values.wantKeys(value, [keyOfField(field)]);
          this.wantCaptured(Object.getOwnPropertyDescriptor(value, keyOfField(field))?.value, type);
        } else if (slot === allElements || slot === storedElements) {
          this.values.wantKeys(value, [everyElement]);
          for (const each of value as unknown as unknown[]) this.wantCaptured(each, type);
        }
      }
    }
  }

  private placeOf(field: string, type: Type): StoredPlan["places"][0] {
    const place = this.plan.captures.places.get(field) as Captured;
    if (place instanceof OpenTry) {
      const errors = place.sites.map((_, index) => this.writer.portable(() => place.errorAt(index + 1)));
      return [field, place.name, this.wholeItem(errors), true];
    }
    const cell = this.writer.cellFor(place);
    this.values.wantKeys(cell, ["value"]);
    this.wantCaptured(cell.value, type);
    return [field, place.name, this.values.itemOf(cell), false];
  }

  /** Some keys have numbers that differ from run to run. */
  private keyOf(key: string): string {
    if (!/^(known|instance|literal|deferred|closure)\b/.test(key)) return key;
    if (!this.keys.has(key)) this.keys.set(key, `#${this.keys.size}`);
    return this.keys.get(key) as string;
  }

  private typeOf(type: Type): StoredMember[] {
    return type.map((member) => this.memberOf(member));
  }

  private memberOf(member: Member): StoredMember {
    const stored = { kind: member.kind, key: this.keyOf(member.key) };
    const itemsOf = (range: Range): Item[] => rangeFields.map((field) => this.values.itemOf(range[field]));
    switch (member.kind) {
      case "number":
        return { ...stored, range: itemsOf(member.range) };
      case "typedArray":
        return { ...stored, range: itemsOf(member.length), element: member.element.name };
      case "heap":
        return { ...stored, shape: this.shapes.indexOf(member.shape.merged) };
      case "pointer":
      case "struct":
      case "structs":
        return refuseToPack(
          this.path,
          "it uses a reference to C's memory, and a package has none. Use typed arrays or objects",
        );
      default:
        return "value" in member && member.value !== undefined
          ? { ...stored, value: this.values.itemOf(member.value) }
          : stored;
    }
  }

  private shapeOf(shape: Shape): StoredShape {
    const { key, kind, label, keys, prototype, make } = shape.family;
    const isOfClass = this.fromArguments.has(shape) && prototype && !this.values.isNameable(prototype);
    return {
      family: {
        ...{ key: this.keyOf(key), kind, label, keys },
        className: isOfClass ? constructorOf(prototype)?.name : undefined,
        prototype: prototype === undefined ? undefined : this.values.itemOf(prototype),
        make: make && this.wholeItem(make),
      },
      slots: shape.usedSlots.map(([field, { type, isWritten }]) => [field, this.typeOf(type), isWritten]),
      initialFields: shape.initialFields && [...shape.initialFields],
      isHost: shape.host !== undefined,
      isCompared: shape.isCompared,
    };
  }
}
