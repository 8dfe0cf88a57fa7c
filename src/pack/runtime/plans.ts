// Makes a version of a compiled function from what was stored of it.
import type { Plan } from "../../compiler/boundary/plan.js";
import { Version } from "../../compiler/boundary/version.js";
import type { Captured } from "../../compiler/front/emit.js";
import { symbolsByField } from "../../compiler/hir/fields.js";
import type { Make } from "../../compiler/hir/makers.js";
import { Shape, World, type Family, type Member, type Type } from "../../compiler/hir/types.js";
import { Layout } from "../../compiler/lower/layout.js";
import { calls } from "../../runtime/call-state.js";
import type { RawFunction } from "../../runtime/koffi.js";
import { pointAtTables, tableEntry, type LoadedCode } from "./code.js";
import { rangeFields, type Item, type StoredFamily, type StoredMember, type StoredPlan } from "./format.js";

export type ValueOf = <Value = unknown>(item: Item) => Value;

function restoreFamily({ prototype, make, ...rest }: StoredFamily, valueOf: ValueOf): Family {
  return {
    ...rest,
    prototype: prototype === undefined ? undefined : valueOf(prototype),
    make: make === undefined ? undefined : valueOf(make),
  };
}

function restoreMember(stored: StoredMember, shapes: readonly Shape[], valueOf: ValueOf): Member {
  const { kind, key, element, shape, value } = stored;
  const range =
    stored.range && Object.fromEntries(stored.range.map((item, index) => [rangeFields[index], valueOf(item)]));
  if (kind === "typedArray")
    return {
      kind,
      key,
      length: range,
      element: { name: element, kind: Reflect.get(globalThis, key) as unknown },
    } as never;
  if (kind === "heap") return { kind, key, shape: shapes[shape as number] };
  return { kind, key, range, value: value === undefined ? undefined : valueOf(value) } as never;
}

function restorePlace(name: string, place: unknown, isTry: boolean): Captured {
  if (isTry)
    return {
      name,
      get: () => 0,
      set: (site) => void (calls.failure = { error: (place as Make[])[Number(site) - 1]() }),
    };
  const cell = place as { value: unknown };
  return { name, get: () => cell.value, set: (value) => void (cell.value = value) };
}

function restorePlan(stored: StoredPlan, valueOf: ValueOf): Plan {
  const world = new World();
  const shapes = stored.shapes.map(({ family }) => new Shape(world, restoreFamily(family, valueOf)));
  const typeOf = (type: readonly StoredMember[]): Type => type.map((member) => restoreMember(member, shapes, valueOf));
  stored.shapes.forEach(({ slots, initialFields, isHost, isCompared }, index) => {
    const shape = shapes[index];
    for (const [field, type, isWritten] of slots) Object.assign(shape.slot(field), { type: typeOf(type), isWritten });
    shape.isCompared = isCompared;
    shape.initialFields = initialFields && new Set(initialFields);
    if (isHost) shape.host = { sampler: () => [], samples: [] };
  });
  world.isSettled = true;
  const layout = new Layout();
  for (const key of stored.codes) layout.codeOf({ key });
  for (const [field, symbol] of stored.symbols) symbolsByField.set(field, valueOf(symbol));
  const { name, site, needs, writesArrays, rounds, count, entry } = stored;
  const places = stored.places.map(
    ([field, name, place, isTry]) => [field, restorePlace(name, valueOf(place), isTry)] as const,
  );
  return {
    ...{ name, site, needs, writesArrays, rounds, count, layout },
    entry: { ...entry, params: entry.params.map(typeOf), results: entry.results.map(typeOf) },
    failures: stored.failures.map(([make, types]) => ({ make: valueOf<Make>(make), types: types.map(typeOf) })),
    captures: { shape: shapes[stored.captures], places: new Map(places), absentKeys: new Set(stored.absentKeys) },
    arrays: stored.arrays.map((array) => valueOf(array)),
    result: valueOf(stored.result),
    usesHeap: stored.releaseIndex !== undefined,
    places: stored.argumentPlaces,
  };
}

export function restoreVersion(
  code: LoadedCode,
  unit: number,
  stored: StoredPlan,
  valueOf: ValueOf,
  library: { isDisposed: boolean },
): Version {
  const plan = restorePlan(stored, valueOf);
  const functionAt = (index: number, arrays: number): RawFunction =>
    code.functionAt(tableEntry(code, unit, index), arrays);
  const raw = functionAt(stored.entryIndex, plan.entry.direct.length);
  const point = pointAtTables(
    code,
    unit,
    stored.tables.map(([cell, array]) => [cell, valueOf(array)]),
  );
  const pointAndCall = (...args: unknown[]): unknown => {
    point?.();
    return raw(...args);
  };
  // A table may have been exported, and then transferred.
  const owners = plan.arrays
    .filter(({ length }) => length > 0)
    .map((array) => ({
      get isDisposed(): boolean {
        return array.length === 0;
      },
    }));
  const entry = point ? (pointAndCall as RawFunction) : raw;
  const release = stored.releaseIndex === undefined ? undefined : functionAt(stored.releaseIndex, 0);
  return new Version(plan, { entry, release, library, owners, imported: [], subject: plan }, code.machine);
}
