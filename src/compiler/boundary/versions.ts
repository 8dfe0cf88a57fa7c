// All that has been compiled of one function. A call goes to the version that its values fit, or compiles another.
import { launchParamCount } from "../../codegen/cpu-grid/scheduler.js";
import type { Module } from "../../ir/module.js";
import { arrayKindOf, refuse, type Check } from "../../runtime/conversions.js";
import { specialize } from "../../runtime/native-function.js";
import { disposedError } from "../../runtime/reference.js";
import type { Example, Request } from "../front/program.js";
import { isInt32 } from "../front/samples.js";
import { warnOnce } from "../front/warnings.js";
import { buildCodeNow } from "./build-now.js";
import { buildCode, type BuildOptions, type BuiltCode } from "./build.js";
import { declaredCheck } from "./declared.js";
import { giveBack } from "./memory.js";
import { Parameters } from "./parameters.js";
import { miss, type Caller } from "./quick-call.js";
import type { Heat, Race } from "./race.js";
import { lowerForUsers } from "./snapshot.js";
import { Translation } from "./translation.js";
import { Version, type Prepared } from "./version.js";

const mostVersions = 32;
/** From this many on, the numbers in arrays and objects are taken to be any, so that they need no more. */
const mostWithIntegerData = 4;

function kindOf(value: unknown): string {
  if (Array.isArray(value)) return "a plain array";
  const kind = arrayKindOf(value) ?? (value === null ? "object" : typeof value);
  return kind === "undefined" ? kind : `${/^[Io]/.test(kind) ? "an" : "a"} ${kind}`;
}

export class Versions {
  /** Set if a call may run as JavaScript where that is quicker. */
  race: Race | undefined = undefined;
  /** The one that was used last is first. */
  private readonly all: Version[] = [];
  private readonly parameters: Parameters;
  /** For declared parameters. */
  private readonly checks: Check<unknown>[] | undefined;
  /** Of the arguments of an example, which those of each call must match. */
  private kinds: string[] | undefined;
  /** The positions that have had a number which is not a small integer. */
  private readonly fractional = new Set<number>();
  private readonly state: { quick: Caller } = { quick: () => miss };
  private readonly modules = new WeakMap<Version, Module>();
  private compiles = 0;
  private isDisposed = false;

  constructor(
    private readonly request: Request,
    readonly options: BuildOptions,
  ) {
    this.parameters = new Parameters(request);
    const sizes = Array<"i32">(request.settings.isKernel ? launchParamCount : 0).fill("i32");
    this.checks = request.params && [...sizes, ...request.params].map(declaredCheck);
  }

  get latest(): Version | undefined {
    return this.all[0];
  }

  get module(): Module | undefined {
    const { latest, modules } = this;
    if (latest && !modules.has(latest))
      modules.set(latest, lowerForUsers(latest.request, latest.program, latest.captures).module);
    return latest && modules.get(latest);
  }

  /** Compiles the first version without blocking: for the declared types, or for a call like this one. */
  async compileAhead(args: readonly unknown[] = [], self?: unknown): Promise<void> {
    if (!this.checks) this.kinds = args.map(kindOf);
    const translation = this.translate(self, args);
    this.add(translation, await buildCode(translation.module, this.options, translation.lacksPool));
  }

  /** The same, at once. */
  compileNow(args: readonly unknown[] = [], self?: unknown): Version {
    const translation = this.translate(self, args);
    // A signal is for the compile that was asked for, and may have timed out long before a later one.
    const options =
      this.compiles > 1 && (this.checks || this.kinds) ? { ...this.options, signal: undefined } : this.options;
    return this.add(translation, buildCodeNow(translation.module, options, translation.lacksPool));
  }

  /** Compiles what a call with these arguments would need, without making it. */
  compileFor(args: readonly unknown[]): void {
    giveBack(this.prepare(undefined, args)[1].given.arena);
  }

  /** The function that users call. It is compiled for each use, so that V8 can inline the quick call. */
  makeCaller(): Caller {
    const scope = { state: this.state, miss, call: this.call.bind(this) };
    const source =
      "function (...args) { const result = state.quick(...args); return result === miss ? call(this, args) : result; }";
    return Object.defineProperty(specialize<Caller>(scope, source), "name", { value: this.request.name });
  }

  call(self: unknown, args: readonly unknown[]): unknown {
    if (this.race && this.latest?.isCostly && !this.isDisposed)
      return this.callWinner(this.race.heatFor(args), self, args);
    const [version, prepared] = this.prepare(self, args);
    version.run(prepared);
    return version.finish(prepared.given);
  }

  async callOffThread(self: unknown, args: readonly unknown[]): Promise<unknown> {
    const [version, prepared] = this.prepare(self, args);
    return version.runOffThread(prepared, args);
  }

  dispose(): void {
    this.isDisposed = true;
    for (const { library } of this.all) library.dispose();
  }

  private callWinner(heat: Heat, self: unknown, args: readonly unknown[]): unknown {
    const [start, { compiles }] = [performance.now(), this];
    if (heat.next === "script") {
      const result: unknown = Reflect.apply(this.request.fn, self, args);
      heat.record("script", performance.now() - start);
      return result;
    }
    const [version, prepared] = this.prepare(self, args);
    const copied = performance.now();
    version.run(prepared);
    const running = performance.now() - copied;
    const result = version.finish(prepared.given);
    const time = performance.now() - start;
    if (compiles === this.compiles) heat.record("native", time, time - running);
    return result;
  }

  private placeOf(index: number): string {
    return this.parameters.placeOf(index - ((this.checks?.length ?? 0) - (this.request.params?.length ?? 0)));
  }

  private check(args: readonly unknown[]): readonly unknown[] {
    const { checks, kinds, request } = this;
    if (this.isDisposed) throw disposedError(`cannot call ${request.name}: the compiled function`);
    const count = (checks ?? kinds)?.length ?? args.length;
    if (args.length !== count)
      throw new TypeError(`${request.name} takes ${count} argument${count === 1 ? "" : "s"}; got ${args.length}`);
    kinds?.forEach(
      (kind, index) =>
        kindOf(args[index]) === kind || refuse(this.placeOf(index), `${kind}, as in the example`, args[index]),
    );
    return checks?.map((check, index) => check(args[index], this.placeOf(index))) ?? args;
  }

  private prepare(self: unknown, given: readonly unknown[]): [Version, Prepared] {
    const args = this.check(given);
    const use = (version: Version, prepared: Prepared): [Version, Prepared] => {
      if (this.checks) prepared.given.references.push(...given);
      if (version !== this.all[0]) this.putFirst(version);
      return [version, prepared];
    };
    for (const version of this.all) {
      const prepared = version.prepare(self, args);
      if (prepared) return use(version, prepared);
    }
    const version = this.compileNow(args, self);
    const prepared = version.prepare(self, args);
    if (!prepared) throw new TypeError(`what ${this.request.name} is given changes as it is read; pass plain data`);
    return use(version, prepared);
  }

  private exampleOf(self: unknown, given: readonly unknown[]): Example {
    const { usesThis, seen = given.length } = this.parameters;
    const args = Array.from({ length: seen }, (_, index) => given[index]);
    args.forEach((value, index) => typeof value === "number" && !isInt32(value) && this.fractional.add(index));
    const integerArgs = args.map((_, index) => !this.fractional.has(index));
    return {
      self: usesThis ? self : undefined,
      args,
      integerArgs,
      hasIntegerData: this.compiles <= mostWithIntegerData,
    };
  }

  private translate(self: unknown, args: readonly unknown[]): Translation {
    this.compiles++;
    return new Translation({ ...this.request, example: this.checks ? undefined : this.exampleOf(self, args) });
  }

  private add(translation: Translation, code: BuiltCode): Version {
    const { parameters, request, checks, kinds } = this;
    const length = translation.entry.params.length - 1;
    const places = [
      parameters.usesThis ? `the this of ${request.name}` : "",
      ...Array.from({ length }, (_, index) => this.placeOf(index)),
    ];
    const count = (checks ?? kinds)?.length ?? (parameters.seen === undefined ? length : undefined);
    const version = new Version(translation, translation.load(code), places, count);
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

  private putFirst(version: Version): void {
    if (this.all.includes(version)) this.all.splice(this.all.indexOf(version), 1);
    this.all.unshift(version);
    this.state.quick = (!(this.race && version.isCostly) && version.quick) || ((): unknown => miss);
  }
}
