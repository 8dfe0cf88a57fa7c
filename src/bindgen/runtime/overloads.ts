// A JavaScript value has no C++ type. So a call first looks for a declared overload that its values fit as they are, and
// gives them those types. Every other call is for clang to decide, where there is one.
import { describe } from "../../ir/errors.js";
import { wrongArgumentCount } from "../../ir/wording.js";
import { specialize, type NativeFunction } from "../../runtime/native-function.js";
import { bindOverload, type CallRole } from "./bind-overload.js";
import { stateOf, type ObjectState } from "./class-info.js";
import type { CppType, Overload } from "./cpp-type.js";
import { Choices, kindOf } from "./kinds.js";
import type { Callee, Refusal } from "./questions.js";
import { rankTolerance } from "./ranks.js";
import type { ShimCalls } from "./shim-calls.js";
import { linkWords } from "./shim-protocol.js";

export type Method = ((this: unknown, ...args: unknown[]) => unknown) & {
  async?(...args: unknown[]): Promise<unknown>;
};

/** One name that can be called. */
export interface OverloadedName extends CallRole {
  /** For messages. */
  readonly name: string;
  readonly overloads: readonly Overload[];
  /** How clang is to be asked about it. */
  readonly callee: Callee | undefined;
  /** Only the overloads are to be considered, since the user has picked them. */
  readonly isPicked?: boolean;
}

interface Candidate {
  overload: Overload;
  params: CppType[];
  /** For a method, it takes the object first. */
  bound?: NativeFunction;
}

/** Calls the class's own version of a method that the JavaScript subclass overrides, as `super` means to. */
function bypassing({ director }: ObjectState, key: string, call: () => unknown): unknown {
  const slot = director?.virtuals.findIndex((each) => each.key === key) ?? -1;
  if (!director || slot < 0) return call();
  director.link[linkWords.bypass] = BigInt(linkWords.firstSlot + slot);
  try {
    return call();
  } finally {
    director.link[linkWords.bypass] = 0n;
  }
}

export const squeezed = (signature: string): string => signature.replace(/\s+/g, "").replace(/^\((.*)\)$/, "$1");

const totalRank = ({ params }: Candidate, args: readonly unknown[]): number =>
  params.reduce((sum, param, index) => (sum === Infinity ? sum : sum + (param.rank(args[index]) ?? Infinity)), 0);

const isNumeric = (value: unknown): boolean => typeof value === "number" || typeof value === "bigint";

/** Chooses the overload for each call of one name. */
class Resolver {
  readonly candidates: Candidate[];
  readonly hasTemplates: boolean;
  private readonly choices = new Choices<Candidate>();
  private mayWarn: boolean;

  constructor(
    private readonly calls: ShimCalls,
    readonly callable: OverloadedName,
  ) {
    const { overloads, callee } = callable;
    const instance = callee?.instance && squeezed(callee.instance);
    this.candidates = overloads
      .filter((overload) => !overload.template && (overload.instance && squeezed(overload.instance)) === instance)
      .map((overload) => ({ overload, params: Object.values(overload.params) }));
    this.hasTemplates = overloads.some((overload) => overload.template);
    this.mayWarn =
      !calls.hasTypedEnums && this.candidates.some(({ params }) => params.some((each) => each.enumeration));
  }

  bind(candidate: Candidate): NativeFunction {
    return (candidate.bound ??= bindOverload(this.calls, this.callable.name, candidate.overload, this.callable));
  }

  listed(list: readonly Candidate[] = this.candidates): string {
    return [...new Set(list.map(({ overload }) => `\n  ${this.callable.name}(${overload.signature})`))].join("");
  }

  /** What the only overload of this length says of the first argument that does not fit it. */
  private misfit({ overload, params }: Candidate, args: readonly unknown[]): string {
    const index = params.findIndex((param, at) => param.rank(args[at]) === undefined);
    try {
      const where = `the parameter "${Object.keys(overload.params)[index]}" of ${this.callable.name}`;
      params[index]?.crossing.passing?.toNative(args[index], where);
      return "";
    } catch (error) {
      return `\n${(error as Error).message}`;
    }
  }

  private refuse(
    args: readonly unknown[],
    fitting: Candidate[],
    best: Candidate[],
    refusal: Refusal | undefined,
  ): never {
    const { name } = this.callable;
    const given = `(${args.map(describe).join(", ")})`;
    const said = refusal?.reason.length ? `\nclang says:\n  ${refusal.reason.join("\n  ")}` : "";
    if (best.length > 1) {
      const advice = `Pick one of these with cpp.overload:${this.listed(best)}`;
      throw new TypeError(`the call of ${name} with ${given} is ambiguous. ${advice}${said}`);
    }
    const [only] = this.candidates;
    if (this.candidates.length === 1 && !this.hasTemplates && fitting.length === 0) {
      throw new TypeError(wrongArgumentCount(name, only.params.length, args.length) + said);
    }
    const own = fitting.length === 1 ? this.misfit(fitting[0], args) : "";
    const declared = this.candidates.length > 0 ? ` There are:${this.listed()}` : "";
    const hint = this.calls.clang
      ? ""
      : "\nThese bindings have no clang. The option calls adds what importHeader can call.";
    throw new TypeError(`no overload of ${name} takes ${given}.${declared}${own}${said}${hint}`);
  }

  private decide(self: unknown, given: readonly unknown[]): Candidate {
    const { receiver, name } = this.callable;
    receiver?.check(self, `the parameter "${receiver.name}" of ${name}`, false);
    const state = stateOf(self);
    const allowed = this.candidates.filter(({ overload }) => !overload.protected || state?.isOfSubclass);
    const withCount = (count: number): Candidate[] => allowed.filter(({ params }) => params.length === count);
    // `undefined` at the end leaves a default argument out, unless it is for a parameter that has none.
    const count = given.findLastIndex((value) => value !== undefined) + 1;
    const args = withCount(count).length > 0 || withCount(given.length).length === 0 ? given.slice(0, count) : given;
    const fitting = withCount(args.length);
    const totals = fitting.map((candidate) => totalRank(candidate, args));
    const lowest = Math.min(...totals);
    const best = fitting.filter((_, index) => totals[index] - lowest < rankTolerance);
    const isExact = ({ params }: Candidate): boolean => params.every((param, at) => param.isExact?.(args[at]) ?? true);
    if (best.length === 1 && (!this.hasTemplates || isExact(best[0]))) return best[0];

    // Where only the size of a number is wrong, or there is no clang to convert anything, its own checks say best what is.
    const { clang } = this.calls;
    const { callee, isPicked } = this.callable;
    const isOutOfRange = ({ params }: Candidate): boolean =>
      params.every(
        (param, at) => param.rank(args[at]) !== undefined || (isNumeric(args[at]) && param.isUsual?.(args[at])),
      );
    if (fitting.length === 1 && (!clang || !callee || (!this.hasTemplates && isOutOfRange(fitting[0]))))
      return fitting[0];
    const declared = best.length > 0 ? [] : fitting.map(({ overload }) => overload);
    const answer =
      callee &&
      clang?.resolveCall({ callee, self, args, declared, isPicked: isPicked === true, isAmbiguous: best.length > 1 });
    if (answer && !("reason" in answer)) return { overload: answer, params: Object.values(answer.params) };
    return best.length === 1 ? best[0] : this.refuse(args, fitting, best, answer);
  }

  /** A number that is also an enumerator goes to an overload for numbers, which is seldom what was meant. */
  private warnOfEnums({ params }: Candidate, args: readonly unknown[]): void {
    params.forEach((param, index) => {
      if (!this.mayWarn || typeof args[index] !== "number" || param.enumeration) return;
      const fitsAsEnum = (other: Candidate): boolean =>
        other.params.length === params.length &&
        other.params[index].enumeration?.nameOf(args[index] as number) !== undefined &&
        totalRank(other, args) < Infinity;
      const rival = this.candidates.find(fitsAsEnum);
      if (!rival) return;
      this.mayWarn = false;
      const { name } = this.callable;
      process.emitWarning(
        `${name} took ${String(args[index])} for a number, though there is also ${name}(${rival.overload.signature}). ` +
          `To pass enumerators as such, import with enums: "typed", or use cpp.overload.`,
      );
    });
  }

  choose(self: unknown, args: unknown[]): Candidate {
    const known = this.choices.after(kindOf(this.callable.receiver && self)).forValues(args);
    const candidate = (known.choice ??= this.decide(self, args));
    if (args.length > candidate.params.length) args.length = candidate.params.length;
    if (this.mayWarn) this.warnOfEnums(candidate, args);
    return candidate;
  }

  readonly call = (self: unknown, args: unknown[]): unknown => {
    const { receiver } = this.callable;
    const candidate = this.choose(self, args);
    const native = this.bind(candidate);
    if (!receiver) return native(...args);
    const { virtual } = candidate.overload;
    const state = virtual === undefined ? undefined : stateOf(self);
    return state?.director ? bypassing(state, virtual as string, () => native(self, ...args)) : native(self, ...args);
  };
}

/** A function that goes straight to an overload which is alone in its length, when the arguments are of the usual sorts. */
function dispatcher(resolver: Resolver): Method {
  const { receiver } = resolver.callable;
  const isAlone = (candidate: Candidate): boolean =>
    resolver.candidates.every((other) => other === candidate || other.params.length !== candidate.params.length);
  const quick = resolver.candidates.filter(
    (each) =>
      !resolver.hasTemplates &&
      !each.overload.protected &&
      isAlone(each) &&
      each.params.every((param) => param.isUsual),
  );
  const scope: Record<string, unknown> = { resolver, stateOf };
  const cases = quick.map((candidate, index) => {
    const names = candidate.params.map((_, at) => `args[${at}]`);
    scope[`candidate${index}`] = candidate;
    candidate.params.forEach((param, at) => (scope[`isUsual${index}_${at}`] = param.isUsual));
    const tests = [
      `args.length === ${names.length}`,
      ...names.map((name, at) => `isUsual${index}_${at}(${name})`),
      ...(candidate.overload.virtual ? ["stateOf(this)?.director === undefined"] : []),
    ];
    const args = [...(receiver ? ["this"] : []), ...names].join(", ");
    return `if (${tests.join(" && ")}) return (candidate${index}.bound ?? resolver.bind(candidate${index}))(${args});`;
  });
  return specialize(scope, `function (...args) { ${cases.join("\n")} return resolver.call(this, args); }`);
}

/** What can be made of a function of C++: one of its overloads, or an instance of its template. */
export interface Variants {
  pick(signature: string): unknown;
  instantiate?(args: string): unknown;
}

export const variants = new WeakMap<object, Variants>();

/** One function for all the overloads of a name, which picks by the arguments. */
export function overloaded(calls: ShimCalls, callable: OverloadedName): Method {
  const { name, receiver, overloads, callee } = callable;
  const resolver = new Resolver(calls, callable);
  const fn = dispatcher(resolver);
  if (!receiver) fn.async = async (...args) => resolver.bind(resolver.choose(undefined, args)).async(...args);
  variants.set(fn, {
    pick(signature) {
      const picked = overloads.filter((each) => !each.template && squeezed(each.signature) === squeezed(signature));
      if (picked.length === 0)
        throw new TypeError(`${name} has no overload (${signature}). There are:${resolver.listed()}`);
      return overloaded(calls, { ...callable, overloads: picked, isPicked: true });
    },
    instantiate:
      callee &&
      memoized((instance) => {
        const chosen = { ...callee, instance };
        const declared = calls.clang?.answer<Overload[]>(["instance", chosen]) ?? overloads;
        return overloaded(calls, { ...callable, name: `${name}<${instance}>`, overloads: declared, callee: chosen });
      }),
  });
  return Object.defineProperty(fn, "name", { value: name });
}

export function memoized<Value>(make: (key: string) => Value): (key: string) => Value {
  const made = new Map<string, Value>();
  return (key) => (made.has(key) ? made : made.set(key, make(key))).get(key) as Value;
}
