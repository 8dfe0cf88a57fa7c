// The modules of an engine, and the way that one more is compiled, loaded and joined to them.
import { ToolchainError } from "../../toolchain/errors.js";
import { lowerKernels } from "../codegen/cpu-grid/lower.js";
import { ExportTable, type Export, type FunctionShape } from "../codegen/exports.js";
import { addFinalizer, hasThreadDestructors } from "../codegen/finalizer.js";
import type { Manifest } from "../codegen/manifest.js";
import { checkLevel, type CodeOptions, type OptLevel } from "../codegen/options.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import { startCompilation } from "../codegen/prepare.js";
import { formOf, formOfShape, type SymbolForm } from "../codegen/symbol-form.js";
import { architectureOf, isNvptx } from "../codegen/targets.js";
import { DataLayout } from "../ir/data-layout.js";
import { fail } from "../ir/errors.js";
import type { GlobalValue } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import { voidCrossing } from "./codec.js";
import { checkBoolean, checkStrings, refuse } from "./conversions.js";
import { compileHelpers } from "./helpers.js";
import { hostVariableMarkers } from "./host-variables.js";
import { toSignature } from "./ir-values.js";
import { Library, readExportTable } from "./library.js";
import { Linking, isPublic, yieldToEngine, type LinkRequest } from "./linking.js";
import { guarded, guardsFor } from "./missing-calls.js";
import { Namespace } from "./namespace.js";
import { bindFunction, wiresOf } from "./native-function.js";
import { KeptModule, packing } from "./packing.js";
import { buildPool, isPoolLoaded, openRunner, poolAddress } from "./pool.js";
import { disposedError } from "./reference.js";

/** A function or variable that JavaScript may ask for. */
export interface Entry {
  readonly exported: Export;
  /** Its module's export table. */
  readonly addresses: readonly bigint[];
  readonly dataLayout: DataLayout;
  /** For a definition that other modules can refer to. */
  readonly form?: SymbolForm | undefined;
  /** Its module, while packing. */
  readonly kept?: KeptModule | undefined;
  /** What JavaScript was given for it. */
  bound?: object;
}

interface BuildSettings extends CodeOptions {
  optLevel?: OptLevel | undefined;
  libraries?: readonly string[] | undefined;
}

type Settings = BuildSettings & { [Key in keyof LinkRequest]?: LinkRequest[Key] | undefined };

const constructorSignature = {
  name: "a constructor",
  paramNames: [],
  params: [],
  result: voidCrossing,
  usesFrame: false,
};

function linkRequestOf({ symbols = {}, later, replace = false }: Settings): LinkRequest {
  if (typeof symbols !== "object" || symbols === null) refuse("symbols", "an object", symbols);
  checkBoolean(replace, "replace");
  return { symbols: { ...symbols }, later: [...checkStrings("later", later)], replace };
}

/** A copy of a module, with the global of the original that each of its own came from. */
interface Snapshot {
  copy: Module;
  originals: Map<GlobalValue, GlobalValue>;
}

/** What a module offers, before it has any addresses. */
interface Offer {
  original: GlobalValue;
  name: string;
  exported: Export;
  form: SymbolForm | undefined;
  /** The name is another module's to define. */
  isForeign: boolean;
}

export class Program {
  readonly byName = new Map<string, Entry>();
  /** A name stands for whatever the engine has by that name. */
  private readonly byValue = new WeakMap<GlobalValue, Entry | string>();
  private readonly namespace = new Namespace();
  /** The functions that may not have a guard yet. */
  private unguarded: { shape: FunctionShape; dataLayout: DataLayout }[] = [];
  private readonly kept: KeptModule[] = [];
  private libraries: readonly string[] = [];
  private queue: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly library: Library,
    private readonly defaults: BuildSettings,
  ) {}

  static empty({ cpu, features, math, fastMath, timeout, optLevel }: BuildSettings): Program {
    return new Program(new Library(undefined, "the engine", false), {
      cpu,
      features,
      math,
      fastMath,
      timeout,
      optLevel,
    });
  }

  static saved(library: Library, manifest: Manifest): Program {
    const program = new Program(library, {});
    const [addresses, dataLayout] = [
      readExportTable(library, manifest.tableLength),
      new DataLayout(manifest.dataLayout),
    ];
    for (const [name, exported] of manifest.exports) {
      program.byName.set(name, { exported, addresses, dataLayout });
      if (exported.kind === "variable") {
        const { type, isThreadLocal } = exported.shape;
        const form = { kind: "variable", size: dataLayout.sizeOf(type), isThreadLocal } as const;
        program.namespace.define(name, { origin: "module", form, address: addresses[exported.index] }, false);
      } else if (exported.kind === "function") {
        const address = addresses[exported.own ?? exported.index];
        program.namespace.define(name, { origin: "module", form: formOfShape(exported.shape), address }, false);
        program.unguarded.push({ shape: exported.shape, dataLayout });
      }
    }
    return program;
  }

  find(which: GlobalValue | string): Entry | undefined {
    const found = typeof which === "string" ? which : this.byValue.get(which);
    return typeof found === "string" ? this.byName.get(found) : found;
  }

  /** Copies the module at once, and adds it when its turn comes. */
  add(module: Module, given: Settings): Promise<void> {
    const request = linkRequestOf(given);
    const stated = Object.entries(given).filter(([, value]) => value !== undefined);
    const settings: BuildSettings = { ...this.defaults, ...Object.fromEntries(stated) };
    checkLevel("optLevel", settings.optLevel);
    checkStrings("libraries", settings.libraries);
    const [copy, members] = [module.clone(), [...module.members]];
    const originals = new Map([...copy.members].map((global, index) => [global, members[index]]));
    const earlier = this.queue;
    const done = unlessAborted(earlier, settings.signal).then(() =>
      this.addNow({ copy, originals }, request, settings),
    );
    this.queue = Promise.allSettled([earlier, done]).then(() => undefined);
    return done;
  }

  private checkLoaded(): void {
    if (this.library.isDisposed) throw disposedError(`cannot add a module: ${this.library.description}`);
  }

  private async addNow({ copy, originals }: Snapshot, request: LinkRequest, settings: BuildSettings): Promise<void> {
    this.checkLoaded();
    const { library, namespace } = this;
    const ownTarget = copy.target;
    const compilation = await startCompilation(copy, { ...settings, cpu: settings.cpu ?? "native" });
    checkRunsHere(ownTarget, compilation.target.triple);

    // Settle what the module offers and what it takes from the others.
    const dataLayout = new DataLayout(copy.dataLayout);
    const table = new ExportTable(copy, dataLayout);
    const yielded = yieldToEngine(copy, namespace, request.replace);
    const kept = packing.isOn
      ? new KeptModule(this.kept, table, yielded, { ...settings, ...request, target: ownTarget })
      : undefined;
    const { offers, places } = exportAll(table, originals, yielded);
    const runner = openRunner(copy);
    const pool = runner && { runner, address: poolAddress(isPoolLoaded() ? undefined : await buildPool(settings)) };
    const finalizer = addFinalizer(copy);
    const finalizerIndex = finalizer && table.add(finalizer);
    const linking = new Linking(namespace, table, request, places, pool);
    table.finish();

    // Compile it.
    const libraries = [...new Set([...this.libraries, ...(settings.libraries ?? [])])];
    const { caughtTypes } = linking;
    const markers = new Map([...(libraries.length > 0 ? hostVariableMarkers(copy) : []), ...caughtTypes.markers]);
    const level = checkLevel("optLevel", settings.optLevel);
    const bytes = await buildSharedLibrary(compilation, level, libraries, [], markers).catch((error: unknown) => {
      if (error instanceof ToolchainError && error.code === "missing-symbol" && this.byName.size > 0)
        error.message += " and the engine's earlier modules. If a later one will define it, list it in later";
      throw error;
    });
    for (const { exported } of offers)
      if (exported.kind === "function" || exported.kind === "kernel")
        this.unguarded.push({ shape: exported.shape, dataLayout });
    if (linking.mayBeIncomplete) await this.compileGuards(settings);

    // Load it, fill its slots and run its constructors. Only if that succeeds can JavaScript reach it.
    this.checkLoaded();
    library.load(caughtTypes.fillIn(bytes), libraries.length > 0);
    const addresses = readExportTable(library, table.entries.length);
    kept?.noteLoaded(addresses);
    if (finalizerIndex !== undefined) library.addFinalizer(addresses[finalizerIndex]);
    if (hasThreadDestructors(copy)) library.noteThreadDestructors();
    const updateGuards = (): void => void (library.detour = namespace.isIncomplete ? guarded : undefined);
    try {
      linking.finish(library, addresses, () => {
        updateGuards();
        for (const index of linking.constructors) bindFunction(constructorSignature, addresses[index], library)();
      });
    } finally {
      updateGuards();
    }
    this.libraries = libraries;
    library.callsJavaScript ||= linking.callsJavaScript;
    if (kept) this.kept.push(kept);
    for (const offer of offers) this.publish(offer, { addresses, dataLayout, kept });
  }

  private async compileGuards(limits: BuildSettings): Promise<void> {
    const signatures = this.unguarded.map(({ shape, dataLayout }) => toSignature(shape, dataLayout));
    await compileHelpers(
      [constructorSignature, ...signatures].flatMap((each) => guardsFor(...wiresOf(each))),
      limits,
    );
    this.unguarded = [];
  }

  private publish(
    { original, name, exported, form, isForeign }: Offer,
    module: Pick<Entry, "addresses" | "dataLayout" | "kept">,
  ): void {
    const entry = { ...module, exported, form };
    this.byValue.set(original, isForeign ? name : entry);
    // A declaration or a local does not hide what a module has made public.
    const isTaken = this.namespace.get(name)?.origin === "module" && form === undefined;
    if (!isTaken) this.byName.set(name, entry);
  }
}

/** A module for a GPU runs on the CPU grid. */
function checkRunsHere(ownTarget: string | undefined, host: string): void {
  if (ownTarget && !isNvptx(ownTarget) && architectureOf(ownTarget) !== architectureOf(host))
    fail("invalid-argument", `the module is for ${ownTarget}, and cannot run on this machine, which is ${host}`);
}

/** Waits for `promise`, but not past the signal. */
function unlessAborted(promise: Promise<unknown>, signal: AbortSignal | undefined): Promise<unknown> {
  if (!signal) return promise;
  signal.throwIfAborted();
  return new Promise((fulfil, reject) => {
    const giveUp = (): void => reject(signal.reason);
    signal.addEventListener("abort", giveUp, { once: true });
    void promise.then(fulfil).finally(() => signal.removeEventListener("abort", giveUp));
  });
}

/** Puts the module's globals in the table. `places` says where each public definition's own address is. */
function exportAll(
  table: ExportTable,
  originals: Snapshot["originals"],
  yielded: ReadonlySet<GlobalValue>,
): { offers: Offer[]; places: Map<GlobalValue, number> } {
  const lowered = lowerKernels(table.module, table.dataLayout);
  const places = new Map<GlobalValue, number>();
  const offers = [...originals].map(([global, original]): Offer => {
    const special = lowered.get(global);
    const exported = special ? table.exportLowered(global.name, special) : table.export(global);
    const isShared = !special && isPublic(global) && !yielded.has(global);
    if (isShared) places.set(global, table.addGlobal(global));
    const form = isShared ? formOf(global, table.dataLayout) : undefined;
    return {
      original,
      name: global.name,
      exported,
      form,
      isForeign: !special && (global.isDeclaration || yielded.has(global)),
    };
  });
  return { offers, places };
}
