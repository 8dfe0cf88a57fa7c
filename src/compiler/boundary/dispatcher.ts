// Checks a call's arguments, and gives it to the version of a function that its values fit.
import { wrongArgumentCount } from "../../ir/wording.js";
import { arrayKindOf, refuse, withArticle, type Check } from "../../runtime/conversions.js";
import { disposedError } from "../../runtime/reference.js";
import type { Host } from "./machine.js";
import { miss, type Caller } from "./quick-call.js";
import type { Prepared, Version } from "./version.js";

export function kindOf(value: unknown): string {
  if (Array.isArray(value)) return "a plain array";
  const kind = arrayKindOf(value) ?? (value === null ? "object" : typeof value);
  return kind === "undefined" ? kind : withArticle(kind);
}

export abstract class Dispatcher<Each extends Version = Version> {
  /** The versions, with the one that was used last first. */
  readonly all: Each[] = [];
  /** The kind of each argument of the example, if one was given. Each call's arguments must be of the same kinds. */
  kinds: readonly string[] | undefined;
  /** Whether each parameter has a default value. Such a one may be given or left out, whichever the example did. */
  defaults: readonly boolean[] = [];
  /** The check of each parameter, if their types were declared. */
  protected checks: readonly Check<unknown>[] | undefined;
  protected isDisposed = false;
  private readonly state: { quick: Caller } = { quick: () => miss };

  constructor(
    private readonly name: string,
    private readonly host: Host,
  ) {}

  /** What messages call an argument. */
  abstract placeOf(index: number): string;

  /** A version for a call that fits none of the others. */
  protected abstract versionFor(self: unknown, args: readonly unknown[]): Each;

  /** The function that users call. It is compiled for each use, so that V8 can inline the quick call. */
  makeCaller(): Caller {
    const call = this.call.bind(this);
    const source =
      "function (...args) { const result = state.quick(...args); return result === miss ? call(this, args) : result; }";
    const plain: Caller = function (...args) {
      return call(this, args);
    };
    const caller = this.host.specialize<Caller>({ state: this.state, miss, call }, source) ?? plain;
    return Object.defineProperty(caller, "name", { value: this.name });
  }

  /** The same, with its `async` form. */
  makeCallerWithAsync(): Caller & { async(...args: unknown[]): Promise<unknown> } {
    const [call, callOffThread] = [this.makeCaller(), this.callOffThread.bind(this)];
    const async = function (this: unknown, ...args: unknown[]): Promise<unknown> {
      return callOffThread(this === call ? undefined : this, args);
    };
    return Object.assign(call, { async });
  }

  call(self: unknown, args: readonly unknown[]): unknown {
    const [version, prepared] = this.prepare(self, args);
    version.run(prepared);
    return version.finish(prepared.given);
  }

  async callOffThread(self: unknown, args: readonly unknown[]): Promise<unknown> {
    const [version, prepared] = this.prepare(self, args);
    return version.runOffThread(prepared, args);
  }

  protected prepare(self: unknown, given: readonly unknown[]): [Each, Prepared] {
    const args = this.check(given);
    const use = (version: Each, prepared: Prepared): [Each, Prepared] => {
      if (this.checks) prepared.given.references.push(...given);
      if (version !== this.all[0]) this.putFirst(version);
      return [version, prepared];
    };
    for (const version of this.all) {
      const prepared = version.prepare(self, args);
      if (prepared) return use(version, prepared);
    }
    const version = this.versionFor(self, args);
    const prepared = version.prepare(self, args);
    if (!prepared) throw new TypeError(`what ${this.name} is given changes as it is read; pass plain data`);
    return use(version, prepared);
  }

  protected putFirst(version: Each): void {
    if (this.all.includes(version)) this.all.splice(this.all.indexOf(version), 1);
    this.all.unshift(version);
    this.state.quick = this.quickCallOf(version) ?? ((): unknown => miss);
  }

  protected quickCallOf(version: Each): Caller | undefined {
    return version.quick;
  }

  private check(args: readonly unknown[]): readonly unknown[] {
    const { checks, kinds, name } = this;
    if (this.isDisposed) throw disposedError(`cannot call ${name}: the compiled function`);
    if (kinds) this.checkKinds(kinds, args);
    if (!checks) return args;
    if (args.length !== checks.length) throw new TypeError(wrongArgumentCount(name, checks.length, args.length));
    return checks.map((check, index) => check(args[index], this.placeOf(index)));
  }

  private checkKinds(kinds: readonly string[], args: readonly unknown[]): void {
    const { defaults, name } = this;
    const atLeast = defaults.includes(true);
    const count = kinds.findLastIndex((_, index) => !defaults[index]) + 1;
    if (atLeast ? args.length < count : args.length !== count) {
      const remark = atLeast ? "" : ", as in the example";
      throw new TypeError(wrongArgumentCount(name, count, args.length, { atLeast, remark }));
    }
    for (const [index, kind] of kinds.entries()) {
      const given = kindOf(args[index]);
      const isDefaulted = defaults[index] && (given === "undefined" || kind === "undefined");
      if (given !== kind && !isDefaulted) refuse(this.placeOf(index), `${kind}, as in the example`, args[index]);
    }
  }
}
