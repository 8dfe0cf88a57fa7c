// A function that has been compiled for some types, and the steps of a call: copy in, run, write back, read the outcome.
import { totalmem } from "node:os";
import { getHeapStatistics } from "node:v8";
import { callOffThread, calls, throwFailure } from "../../runtime/call-state.js";
import { rawFunction, type RawFunction, type Wire } from "../../runtime/koffi.js";
import type { Library } from "../../runtime/library.js";
import { addressOf, disposedError, ownerOf, type Owner } from "../../runtime/reference.js";
import type { Captures } from "../front/captures.js";
import type { Request } from "../front/program.js";
import { warnOnce } from "../front/warnings.js";
import type { Program } from "../hir/graph.js";
import { followRecipe } from "../hir/recipe.js";
import { has, isOnly } from "../hir/types.js";
import { usesHeap } from "../lower/contexts.js";
import type { Unit } from "../lower/emitter.js";
import { entryName, releaseName, type Entry } from "../lower/entry.js";
import { contextWords, isTraced } from "../lower/layout.js";
import { Given, Writers, type Writer } from "./copy-in.js";
import { Readers, Taken } from "./copy-out.js";
import { ArenaFull, giveBack, takeArena, type Arena } from "./memory.js";
import { quickCaller, type Caller } from "./quick-call.js";
import type { Translation } from "./translation.js";
import { Views } from "./views.js";

let limits: { objectRoom: number; bufferRoom: number } | undefined;

/** A call may use as much as JavaScript could have, and as much again for garbage. Past that it throws, before the system ends it. */
function memoryLimits(): NonNullable<typeof limits> {
  const machine = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return {
    objectRoom: Math.min(2 * getHeapStatistics().heap_size_limit, Math.floor(machine / 2)),
    bufferRoom: machine,
  };
}

/** A call whose arguments have been copied in. */
export interface Prepared {
  readonly given: Given;
  readonly arrays: ArrayBufferView[];
}

export class Version {
  readonly request: Request;
  readonly program: Program;
  readonly captures: Captures;
  /** Calls with no copying, if the types allow that. It gives `miss` for any call that it does not take. */
  readonly quick: Caller | undefined;
  /** Its calls may spend long at the boundary: on copying data in or out, or on asking the inspector for variables. */
  readonly isCostly: boolean;
  /** All that a call needs of the unit, whose module is large. */
  private readonly code: Pick<Unit, "failures" | "arrays" | "needs">;
  private readonly entry: Entry;
  private readonly owners: Owner[];
  private readonly imported: unknown[];
  private readonly raw: RawFunction;
  private readonly release: RawFunction | undefined;
  private readonly writers: Writer[];
  private readonly copyCaptures: ReturnType<Writers["forCaptures"]>;
  private readonly readers: Readers;
  private wordsNeeded: number;

  /** `places` is what messages call `this` and each argument. A call with other than `count` arguments is not for this. */
  constructor(
    { request, program, captures, unit, entry }: Translation,
    readonly library: Library,
    private readonly places: readonly string[],
    private readonly count: number | undefined,
  ) {
    const { failures, arrays, needs, layout } = unit;
    // The example would keep the arguments of the first call alive.
    [this.request, this.program, this.captures, this.entry] = [
      { ...request, example: undefined },
      program,
      captures,
      entry,
    ];
    this.code = { failures, arrays, needs };
    this.owners = [...unit.owners];
    this.imported = Object.values(unit.symbols);
    this.raw = rawFunction(library.symbol(entryName), "void", ["int64", ...entry.direct.map((): Wire => "void *")]);
    this.release = usesHeap(unit) ? rawFunction(library.symbol(releaseName), "void", ["int64"]) : undefined;
    const writers = new Writers(layout, captures, entry.params);
    this.writers = entry.params.map((type, index) => writers.forSlot(type, type, entry.direct.includes(index)));
    this.copyCaptures = writers.forCaptures();
    this.readers = new Readers(layout, program.main.site);
    this.wordsNeeded = entry.offsets.at(-1) as number;
    const inputs = [...entry.params, ...captures.shape.usedSlots.map(([, { type }]) => type)];
    this.isCostly =
      captures.slowNames.length > 0 ||
      inputs.some((type) => has(type, "heap") || has(type, "string")) ||
      (usesHeap(unit) && entry.results.some(isTraced));
    this.quick = this.copyCaptures || captures.absentKeys.size > 0 || needs.hostBuffers ? undefined : this.makeQuick();
  }

  /** Copies the arguments in, unless they are not of the types that this was compiled for. */
  prepare(self: unknown, args: readonly unknown[]): Prepared | undefined {
    if (this.count !== undefined && args.length !== this.count) return undefined;
    for (const owner of this.owners)
      if (owner.isDisposed) throw disposedError(`cannot call ${this.request.name}: something that it imports`);
    for (let words = this.wordsNeeded; ;) {
      const given = new Given(takeArena(words), new Views(this.code));
      try {
        if (this.copyIn(given, self, args))
          return {
            given,
            arrays: this.entry.direct.map((index) => (index === 0 ? self : args[index - 1]) as ArrayBufferView),
          };
        return void giveBack(given.arena);
      } catch (error) {
        if (!(error instanceof ArenaFull)) throw error;
        words = Math.max(error.words, 2 * given.arena.doubles.length);
      }
    }
  }

  run({ given, arrays }: Prepared): void {
    calls.depth++;
    try {
      this.raw(given.arena.address, ...arrays);
    } catch (error) {
      calls.failure ??= { error };
    }
    calls.depth--;
  }

  /** `held` must outlive the call. */
  runOffThread({ given, arrays }: Prepared, held: readonly unknown[]): Promise<unknown> {
    const values = [...held, ...given.views.all, ...given.references];
    let isFinished = false;
    const finish = (): unknown => {
      isFinished = true;
      return this.finish(given);
    };
    const holds = [this.library, given, ...values, ...values.map(ownerOf)];
    return callOffThread(
      this.raw,
      [given.arena.address, ...arrays.map((array) => addressOf(array))],
      holds,
      finish,
    ).finally(() => {
      if (!isFinished && !this.library.isDisposed) this.release?.(given.arena.address);
    });
  }

  /** Writes back, and gives the result or throws the error. */
  finish(given: Given): unknown {
    const { arena } = given;
    try {
      const taken = new Taken(given);
      given.references.push(...this.imported);
      this.readers.writeBack(taken);
      if (calls.failure !== undefined) throwFailure();
      if (this.entry.needsPool && arena.halves[2 * contextWords.ranInOrder] !== 0) this.warnOfOrder();
      const failure = this.code.failures[arena.halves[2 * contextWords.status] - 1];
      const values = this.readers.readOutput(taken, failure?.types ?? this.entry.results);
      if (failure) throw failure.make(...(values as never[]));
      return this.program.settings.isKernel ? values[0] : followRecipe(this.program.result, values);
    } finally {
      this.release?.(arena.address);
      giveBack(arena);
    }
  }

  private warnOfOrder(): void {
    const message = `a parallel loop of ${this.request.name} has run in order, because its arrays overlap or its sizes let turns meet`;
    warnOnce(this.request.fn, "ran-in-order", message);
  }

  private copyIn(given: Given, self: unknown, args: readonly unknown[]): boolean {
    const { arena } = given;
    const { offsets, params } = this.entry;
    arena.top = offsets[params.length];
    for (let index = isOnly(params[0], "undefined") && !this.places[0] ? 1 : 0; index < params.length; index++) {
      given.where = this.places[index];
      if (!this.writers[index](given, offsets[index], index === 0 ? self : args[index - 1])) return false;
    }
    const captured = this.copyCaptures?.(given);
    if (captured === 0) return false;
    if (captured) arena.link(contextWords.captures, captured);
    this.startContext(arena);
    given.views.describeBuffers(arena, contextWords.hostBuffers);
    if (given.lastWritable !== 0) arena.link(contextWords.lastHost, given.lastWritable);
    this.wordsNeeded = arena.top;
    return true;
  }

  private startContext(arena: Arena): void {
    if (this.code.needs.random) arena.doubles[contextWords.random] = Math.random();
    if (!this.release) return;
    limits ??= memoryLimits();
    arena.setInteger(contextWords.objectRoom, limits.objectRoom);
    arena.setInteger(contextWords.bufferRoom, limits.bufferRoom);
    arena.setInteger(contextWords.lastHost, 0);
  }

  private makeQuick(): Caller | undefined {
    const { entry, raw, count, code, request } = this;
    if (this.places[0]) return undefined;
    const declared = request.params ?? [];
    return quickCaller({
      entry,
      raw,
      count,
      owners: [this.library, ...this.owners],
      firstHandle: code.arrays.length + 1,
      rounds: entry.params.map((_, index) => declared[index - entry.params.length + declared.length] === "f32"),
      prepare: code.needs.random || this.release ? (arena): void => this.startContext(arena) : undefined,
      isPlain: !this.release && !entry.needsPool && this.program.result === 0,
      finish: (arena, arrays) => {
        const given = new Given(arena, new Views(code));
        given.views.all.push(...arrays);
        return this.finish(given);
      },
    });
  }
}
