// Compiles a function of JavaScript again, for each build of a package.
import { isPlainType, type PlainType } from "../compiler/boundary/plain-checks.js";
import type { Plan } from "../compiler/boundary/plan.js";
import { Translation } from "../compiler/boundary/translation.js";
import type { Versions } from "../compiler/boundary/versions.js";
import type { Request } from "../compiler/front/program.js";
import { CompileError } from "../compiler/hir/source.js";
import { spellType } from "../compiler/hir/types.js";
import { shapesReachedFrom } from "../compiler/infer/outputs.js";
import { entryName, releaseName } from "../compiler/lower/entry.js";
import type { Loops } from "../compiler/vectorize.js";
import type { GlobalValue } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import { parameterList } from "./declarations.js";
import type { PlanWriter } from "./plans.js";
import type { CompiledFunction, Table } from "./runtime/format.js";
import type { Build } from "./targets.js";
import { refuseToPack, seal, type Made, type PackUnit } from "./unit.js";

/** One version of a function. */
class VersionUnit implements PackUnit {
  readonly options: PackUnit["options"];
  /** Builds whose vectors are of one width share their IR, unless one is WebAssembly. */
  private readonly made = new Map<string, { module: Module; description: string; plan: Plan }>();

  constructor(
    private readonly versions: Versions,
    private readonly request: Request,
    private readonly writer: PlanWriter,
    private readonly path: string,
  ) {
    this.options = { optLevel: versions.options.optLevel };
  }

  make(build: Build, place: number): Made {
    const { module, description } = this.translated(build);
    return { module: seal(module.clone(), build, place), description };
  }

  translated({ vectorWidth, target }: Build): { module: Module; description: string; plan: Plan } {
    const { request, writer, path } = this;
    const isForAnyTarget = target === "wasm";
    const key = `${vectorWidth} ${isForAnyTarget}`;
    const known = this.made.get(key);
    if (known) return known;
    const settings = { ...request.settings, vectorWidth };
    const translation = new Translation({ ...request, settings }, { isPacked: true, isForAnyTarget });
    const { module, table, imports } = translation;
    const plan = this.versions.planOf(translation);
    const tables = imports.map(({ slot, value }): Table => {
      if (!ArrayBuffer.isView(value))
        refuseToPack(path, "it calls native code, or uses C's memory, that only this process has");
      return [slot.cell, writer.values.itemOf(value)];
    });
    const indexOf = (name: string): number => table.add(module.getValue(name) as GlobalValue);
    const code = {
      tables,
      entryIndex: indexOf(entryName),
      releaseIndex: plan.usesHeap ? indexOf(releaseName) : undefined,
    };
    table.finish();
    const made = { module, plan, description: JSON.stringify(writer.write(plan, path, code)) };
    this.made.set(key, made);
    return made;
  }
}

/** In this process a fraction where there were whole numbers would have compiled another version. */
function forAnyNumbers(request: Request): Request {
  const example = request.example && { ...request.example, integerArgs: [] };
  return { ...request, example, hasIntegerData: false };
}

/** A key for the types that a version takes. Two versions with the same key accept the same calls. */
function inputsOf({ entry, captures }: Plan): string {
  const types = [...entry.params, ...captures.shape.usedSlots.map(([, { type }]) => type)];
  const shapes = [...shapesReachedFrom(types)].map(({ family, usedSlots }) => [
    family.key,
    usedSlots.map(([field, { type }]) => [field, spellType(type), type.map(({ key }) => key)]),
  ]);
  return JSON.stringify([types.map((type) => [spellType(type), type.map(({ key }) => key)]), shapes]);
}

export interface PackedFunction {
  readonly fn: CompiledFunction;
  /** One for each version. */
  readonly plans: Plan[];
}

export class FunctionPacker {
  /** `add` gives a unit its place. `first` is the build that settles which versions there are. */
  constructor(
    private readonly writer: PlanWriter,
    private readonly add: (unit: PackUnit) => number,
    private readonly first: Build,
  ) {}

  pack(versions: Versions, path: string): PackedFunction {
    const { request, kinds, paramNames, defaults } = versions;
    if (request.params && !request.params.every(isPlainType))
      refuseToPack(path, "it takes a reference to C's memory, and a package has none. Use typed arrays or objects");
    const requests = request.params
      ? [request]
      : versions.all.map((each) => ({ ...each.request, example: each.example?.() })).reverse();
    if (requests.length === 0)
      refuseToPack(path, "jit has not compiled it yet. Call it in the module, once for each kind of arguments");
    const kept = new Map<string, VersionUnit>();
    const keep = (request: Request): void => {
      const unit = new VersionUnit(versions, request, this.writer, path);
      const inputs = inputsOf(unit.translated(this.first).plan);
      if (!kept.has(inputs)) kept.set(inputs, unit);
    };
    requests.forEach(keep);
    for (const each of requests) {
      try {
        keep(forAnyNumbers(each));
      } catch (error) {
        // Then such a call would have been refused here too.
        if (!(error instanceof CompileError)) throw error;
      }
    }
    const plans = [...kept.values()].map((unit) => unit.translated(this.first).plan);
    const fn = {
      name: request.name,
      units: [...kept.values()].map(this.add),
      places: Array.from(request.params ?? kinds ?? [], (_, index) => versions.placeOf(index)),
      params: request.params as PlainType[] | undefined,
      kinds,
      paramNames,
      defaults,
      signatures: [...new Set(plans.map((plan) => `(${parameterList(plan, paramNames, (className) => className)})`))],
    };
    return { fn, plans };
  }

  /** The mixes of arrays and scalars that have been used get a loop. So does that of arrays alone, which serves for any other. */
  packLoops({ signature, usedMixes, versionsFor }: Loops, path: string): Record<string, CompiledFunction> {
    const mixes = [...usedMixes(), signature.params.map(() => true)];
    if (signature.params.length === 2) mixes.push([false, true]);
    const byKey = new Map(mixes.map((isArray) => [isArray.join(), isArray]));
    return Object.fromEntries([...byKey].map(([key, isArray]) => [key, this.pack(versionsFor(isArray), path).fn]));
  }
}
