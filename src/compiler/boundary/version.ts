// A function that has been compiled for some types, and the steps of a call: copy in, run, write back, read the outcome.
import { callOffThread, calls, throwFailure } from "../../runtime/call-state.js";
import type { RawFunction } from "../../runtime/koffi.js";
import { disposedError, ownerOf, type Owner } from "../../runtime/reference.js";
import { makeThrown } from "../hir/makers.js";
import { followRecipe } from "../hir/recipe.js";
import { isOnly } from "../hir/types.js";
import { contextWords } from "../lower/layout.js";
import { Given, Writers, type Writer } from "./copy-in.js";
import { Readers, Taken } from "./copy-out.js";
import type { Machine } from "./machine.js";
import { ArenaFull, type Arena } from "./memory.js";
import type { Plan } from "./plan.js";
import { quickCaller, type Caller } from "./quick-call.js";
import { Views } from "./views.js";

/** The machine code of a version. */
export interface Code {
  /** Takes the address of a context, and the arrays that are passed directly. */
  readonly entry: RawFunction;
  /** Frees the heap of a context. */
  readonly release: ((context: number) => unknown) | undefined;
  /** What holds the code. */
  readonly library: Owner;
  /** What the code refers to, and that must be alive whenever it is called. */
  readonly owners: readonly Owner[];
  readonly imported: readonly unknown[];
  /** What a warning is about. */
  readonly subject: object;
}

/** A call whose arguments have been copied in. */
export interface Prepared {
  readonly given: Given;
  readonly arrays: ArrayBufferView[];
}

export class Version {
  /** Calls with no copying, if the types allow that. It gives `miss` for any call that it does not take. */
  readonly quick: Caller | undefined;
  private readonly writers: Writer[];
  private readonly copyCaptures: ReturnType<Writers["forCaptures"]>;
  private readonly readers: Readers;
  private wordsNeeded: number;

  constructor(
    readonly plan: Plan,
    readonly code: Code,
    private readonly machine: Machine,
  ) {
    const { layout, captures, entry, needs, site } = plan;
    const writers = new Writers(machine, layout, captures, entry.params);
    this.writers = entry.params.map((type, index) => writers.forSlot(type, type, entry.direct.includes(index)));
    this.copyCaptures = writers.forCaptures();
    this.readers = new Readers(machine, layout, site);
    this.wordsNeeded = entry.offsets.at(-1) as number;
    this.quick = this.copyCaptures || captures.absentKeys.size > 0 || needs.hostBuffers ? undefined : this.makeQuick();
  }

  /** Copies the arguments in, unless they are not of the types that this was compiled for. */
  prepare(self: unknown, args: readonly unknown[]): Prepared | undefined {
    const { plan, machine } = this;
    if (plan.count !== undefined && args.length !== plan.count) return undefined;
    for (const owner of this.code.owners)
      if (owner.isDisposed) throw disposedError(`cannot call ${plan.name}: something that it imports`);
    for (let words = this.wordsNeeded; ;) {
      const given = new Given(machine.arenas.take(words), new Views(plan, machine));
      try {
        if (this.copyIn(given, self, args))
          return {
            given,
            arrays: plan.entry.direct.map((index) => (index === 0 ? self : args[index - 1]) as ArrayBufferView),
          };
        return void machine.arenas.giveBack(given.arena);
      } catch (error) {
        machine.arenas.free?.(given.arena);
        if (!(error instanceof ArenaFull)) throw error;
        words = Math.max(error.words, 2 * given.arena.doubles.length);
      }
    }
  }

  run({ given, arrays }: Prepared): void {
    const { lender } = this.machine;
    calls.depth++;
    try {
      if (lender) given.views.lend(given.arena);
      this.code.entry(given.arena.address, ...arrays);
    } catch (error) {
      calls.failure ??= { error };
    }
    calls.depth--;
    lender?.takeBack(this.plan.writesArrays);
  }

  /** `held` must outlive the call. */
  runOffThread({ given, arrays }: Prepared, held: readonly unknown[]): Promise<unknown> {
    const { code, machine } = this;
    // Another thread could not reach this one's WebAssembly.
    if (machine.lender)
      return Promise.resolve().then(() => {
        this.run({ given, arrays });
        return this.finish(given);
      });
    const values = [...held, ...given.views.all, ...given.references];
    let isFinished = false;
    const finish = (): unknown => {
      isFinished = true;
      return this.finish(given);
    };
    const holds = [code.library, given, ...values, ...values.map(ownerOf)];
    return callOffThread(
      code.entry,
      [given.arena.address, ...arrays.map((array) => BigInt(machine.addressOfView(array)))],
      holds,
      finish,
    ).finally(() => {
      if (!isFinished && !code.library.isDisposed) code.release?.(given.arena.address);
    });
  }

  /** Writes back, and gives the result or throws the error. */
  finish(given: Given): unknown {
    const { arena } = given;
    const { plan, code, machine } = this;
    try {
      const taken = new Taken(given, machine);
      given.references.push(...code.imported);
      this.readers.writeBack(taken);
      if (calls.failure !== undefined) throwFailure();
      if (plan.entry.needsPool && arena.halves[2 * contextWords.ranInOrder] !== 0) this.warnOfOrder();
      const failure = plan.failures[arena.halves[2 * contextWords.status] - 1];
      const values = this.readers.readOutput(taken, failure?.types ?? plan.entry.results);
      if (failure) throw makeThrown(failure.make, values, given.classes);
      return followRecipe(plan.result, values, given.classes);
    } finally {
      code.release?.(arena.address);
      machine.arenas.giveBack(arena);
    }
  }

  private warnOfOrder(): void {
    const message = `a parallel loop of ${this.plan.name} has run in order, because its arrays overlap or its sizes let iterations meet`;
    this.machine.warn(this.code.subject, "ran-in-order", message);
  }

  private copyIn(given: Given, self: unknown, args: readonly unknown[]): boolean {
    const { arena } = given;
    const {
      entry: { offsets, params },
      places,
    } = this.plan;
    arena.top = offsets[params.length];
    for (let index = isOnly(params[0], "undefined") && !places[0] ? 1 : 0; index < params.length; index++) {
      given.where = places[index];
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
    if (this.plan.needs.random) arena.doubles[contextWords.random] = Math.random();
    if (!this.plan.usesHeap) return;
    const limits = this.machine.limits();
    arena.setInteger(contextWords.objectRoom, limits.objectRoom);
    arena.setInteger(contextWords.bufferRoom, limits.bufferRoom);
    arena.setInteger(contextWords.lastHost, 0);
  }

  /** The entry, as a function that takes JavaScript's own arrays. */
  private entryForArrays(): (address: number, ...arrays: ArrayBufferView[]) => unknown {
    const [{ entry }, { lender }, { arrays: tables, writesArrays }] = [this.code, this.machine, this.plan];
    if (!lender || tables.length + this.plan.entry.direct.length === 0) return entry;
    return (address, ...arrays) => {
      try {
        lender.lend([...tables, ...arrays]);
        entry(address, ...arrays);
      } finally {
        lender.takeBack(writesArrays);
      }
    };
  }

  private makeQuick(): Caller | undefined {
    const { plan, code, machine } = this;
    const { entry, count, rounds, usesHeap } = plan;
    if (plan.places[0]) return undefined;
    return quickCaller({
      machine,
      entry,
      count,
      rounds,
      raw: this.entryForArrays(),
      owners: [code.library, ...code.owners],
      firstHandle: plan.arrays.length + 1,
      prepare: plan.needs.random || usesHeap ? (arena): void => this.startContext(arena) : undefined,
      isPlain: !usesHeap && plan.result === 0,
      finish: (arena, arrays) => {
        const given = new Given(arena, new Views(plan, machine));
        given.views.all.push(...arrays);
        return this.finish(given);
      },
    });
  }
}
