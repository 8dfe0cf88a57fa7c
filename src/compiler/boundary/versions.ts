// All that has been compiled of one function. A call goes to the version that its values fit, or compiles another.
import { launchParamCount } from "../../codegen/cpu-grid/scheduler.js";
import type { Module } from "../../ir/module.js";
import { packing } from "../../runtime/packing.js";
import type { Example, Request } from "../front/program.js";
import { isInt32 } from "../front/samples.js";
import { warnOnce } from "../front/warnings.js";
import { buildCodeNow } from "./build-now.js";
import { buildCode, type BuildOptions, type BuiltCode } from "./build.js";
import { declaredCheck } from "./declared.js";
import { Dispatcher, kindOf } from "./dispatcher.js";
import { LoadedVersion } from "./loaded-version.js";
import { Parameters } from "./parameters.js";
import type { Plan } from "./plan.js";
import type { Caller } from "./quick-call.js";
import type { Timings, Race } from "./race.js";
import { embedTables, lowerForUsers } from "./snapshot.js";
import { thisProcess } from "./this-process.js";
import { Translation } from "./translation.js";

const mostVersions = 32;
/**
 * After this many versions, numbers inside arrays and objects are compiled as doubles, so that a fraction among them
 * needs no further version.
 */
const mostWithIntegerData = 4;

export class Versions extends Dispatcher<LoadedVersion> {
  /** Set if a call may run as JavaScript where that is quicker. */
  race: Race | undefined = undefined;
  private readonly parameters: Parameters;
  /** The positions that have had a number which is not a small integer. */
  private readonly fractional = new Set<number>();
  private readonly modules = new WeakMap<LoadedVersion, Module>();
  private compiles = 0;

  constructor(
    readonly request: Request,
    readonly options: BuildOptions,
  ) {
    super(request.name, thisProcess);
    this.parameters = new Parameters(request);
    this.defaults = this.parameters.defaults;
    const sizes = Array<"i32">(request.settings.isKernel ? launchParamCount : 0).fill("i32");
    this.checks = request.params && [...sizes, ...request.params].map(declaredCheck);
  }

  get latest(): LoadedVersion | undefined {
    return this.all[0];
  }

  get paramNames(): readonly string[] {
    return this.parameters.names;
  }

  get module(): Module | undefined {
    const { latest, modules } = this;
    if (latest && !modules.has(latest))
      modules.set(latest, embedTables(lowerForUsers(latest.request, latest.program, latest.captures).unit));
    return latest && modules.get(latest);
  }

  /** Compiles the first version without blocking: for the declared types, or else for a call with these arguments. */
  async compileAhead(args: readonly unknown[] = [], self?: unknown): Promise<void> {
    if (!this.checks) this.kinds = args.map(kindOf);
    const translation = this.translate(self, args);
    this.add(translation, await buildCode(translation.module, this.options, translation.lacksPool));
  }

  /** Compiles a version for a call with these arguments, and blocks until it is loaded. */
  compileNow(args: readonly unknown[] = [], self?: unknown): LoadedVersion {
    const translation = this.translate(self, args);
    // A signal is for the compile that was asked for, and may have timed out long before a later one.
    const options =
      this.compiles > 1 && (this.checks || this.kinds) ? { ...this.options, signal: undefined } : this.options;
    return this.add(translation, buildCodeNow(translation.module, options, translation.lacksPool));
  }

  /** Compiles what a call with these arguments would need, without making it. */
  compileFor(args: readonly unknown[]): void {
    thisProcess.arenas.giveBack(this.prepare(undefined, args)[1].given.arena);
  }

  override call(self: unknown, args: readonly unknown[]): unknown {
    // A call that ran as JavaScript would leave its kind unpacked.
    if (this.race && this.latest?.isCostly && !this.isDisposed && !packing.isOn)
      return this.callWinner(this.race.timingsFor(args), self, args);
    return super.call(self, args);
  }

  placeOf(index: number): string {
    return this.parameters.placeOf(index - ((this.checks?.length ?? 0) - (this.request.params?.length ?? 0)));
  }

  /** The plan for calling a translation of this function. */
  planOf(translation: Translation): Plan {
    const { parameters, request, checks, kinds } = this;
    const length = translation.entry.params.length - 1;
    const places = [
      parameters.usesThis ? `the this of ${request.name}` : "",
      ...Array.from({ length }, (_, index) => this.placeOf(index)),
    ];
    const fixed = checks ?? (this.defaults.includes(true) ? undefined : kinds);
    return translation.plan(places, fixed?.length ?? (parameters.seen === undefined ? length : undefined));
  }

  dispose(): void {
    this.isDisposed = true;
    for (const { library } of this.all) library.dispose();
  }

  protected versionFor(self: unknown, args: readonly unknown[]): LoadedVersion {
    return this.compileNow(args, self);
  }

  protected override quickCallOf(version: LoadedVersion): Caller | undefined {
    return this.race && version.isCostly ? undefined : version.quick;
  }

  private callWinner(timings: Timings, self: unknown, args: readonly unknown[]): unknown {
    const [start, { compiles }] = [performance.now(), this];
    if (timings.next === "script") {
      const result: unknown = Reflect.apply(this.request.fn, self, args);
      timings.record("script", performance.now() - start);
      return result;
    }
    const [version, prepared] = this.prepare(self, args);
    const copied = performance.now();
    version.run(prepared);
    const running = performance.now() - copied;
    const result = version.finish(prepared.given);
    const time = performance.now() - start;
    if (compiles === this.compiles) timings.record("native", time, time - running);
    return result;
  }

  private exampleOf(self: unknown, given: readonly unknown[]): Example {
    const { usesThis, seen = given.length } = this.parameters;
    const args = Array.from({ length: seen }, (_, index) => given[index]);
    args.forEach((value, index) => typeof value === "number" && !isInt32(value) && this.fractional.add(index));
    const integerArgs = args.map((_, index) => !this.fractional.has(index));
    return { self: usesThis ? self : undefined, args, integerArgs };
  }

  private translate(self: unknown, args: readonly unknown[]): Translation {
    this.compiles++;
    if (this.checks) return new Translation(this.request);
    const hasIntegerData = this.compiles <= mostWithIntegerData;
    return new Translation({ ...this.request, example: this.exampleOf(self, args), hasIntegerData });
  }

  private add(translation: Translation, code: BuiltCode): LoadedVersion {
    const { request } = this;
    const version = new LoadedVersion(translation, this.planOf(translation), translation.load(code));
    this.putFirst(version);
    if (this.all.length > mostVersions) {
      this.all.pop()?.library.dispose();
      const advice = "Each new function, class or kind of array among its arguments needs another compile";
      warnOnce(
        request.fn,
        "many-versions",
        `${request.name} has been compiled for more than ${mostVersions} kinds of call. ${advice}.`,
      );
    }
    return version;
  }
}
