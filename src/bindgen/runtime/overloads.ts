import { adapt, withCallbacksForOneCall } from "../../c/routine.js";
import { describe } from "../../ir/errors.js";
import { unchanged, voidCrossing, type Crossing } from "../../runtime/codec.js";
import type { Check } from "../../runtime/conversions.js";
import { passingOf, placeOf, specialize, type NativeFunction, type Signature } from "../../runtime/native-function.js";
import { Reference, pointerOf, type Owner } from "../../runtime/reference.js";
import { linkWords } from "../cpp/directors.js";
import type { ClassInfo, VirtualFacts } from "./class-info.js";
import type { CppType } from "./cpp-types.js";
import { Borrow, Ownership, stateOf, type ObjectState } from "./objects.js";
import type { ShimCalls } from "./shim-calls.js";

/** One entry of the shim. */
export interface Overload {
  entry: string;
  /** The parameters' types, as the header writes them. */
  signature: string;
  params: Record<string, CppType>;
  result: CppType;
  const?: boolean;
  /** Its key among the class's virtual methods. */
  virtual?: string;
}

/** What comes before the arguments: the object, for a method. */
export interface Receiver {
  readonly name: string;
  readonly check: Check<unknown>;
}

export type Method = ((this: unknown, ...args: unknown[]) => unknown) & {
  async?(...args: unknown[]): Promise<unknown>;
};

const ownerOf = (value: unknown): Owner | undefined =>
  value instanceof Reference ? pointerOf(value).owner : undefined;

/** Calls the class's own version of a method that the JavaScript subclass overrides, as `super` means to. */
function bypassing(self: unknown, key: string, call: () => unknown): unknown {
  const { link, info } = stateOf(self) as ObjectState;
  const slot = virtualsOf(info).findIndex((each) => each.key === key);
  if (!link || slot < 0) return call();
  link[linkWords.bypass] = BigInt(linkWords.firstSlot + slot);
  try {
    return call();
  } finally {
    link[linkWords.bypass] = 0n;
  }
}

const knownVirtuals = new WeakMap<ClassInfo, VirtualFacts[]>();

export function virtualsOf(info: ClassInfo): VirtualFacts[] {
  if (!knownVirtuals.has(info)) knownVirtuals.set(info, info.facts.director?.virtuals() ?? []);
  return knownVirtuals.get(info) as VirtualFacts[];
}

/** Adds what C++ needs around a call: callbacks, handing over ownership, and the lifetimes of what goes in and out. */
function withLifetimes(
  native: NativeFunction,
  overload: Overload,
  signature: Signature,
  skipped: number,
): NativeFunction {
  const params = Object.values(overload.params);
  const { borrow } = overload.result;
  // With no object to hold it, each parameter keeps only its last argument.
  const lastGiven = new Map<unknown, unknown>();
  const inner = params.some((param) => param.callback)
    ? withCallbacksForOneCall(
        native,
        [...Array<undefined>(skipped), ...params.map((param) => param.callback)],
        signature,
      )
    : native;
  return adapt(inner, (all) => {
    const args = all.slice(skipped);
    const self = skipped > 0 ? ownerOf(all[0]) : undefined;
    const owners = args.map(ownerOf).filter(Boolean);
    const finish = (result: unknown): unknown => {
      params.forEach(({ mayBeKept }, index) => {
        if (
          !mayBeKept ||
          overload.const ||
          ownerOf(args[index]) === undefined ||
          ownerOf(args[index])?.kept === self?.kept
        )
          return;
        if (self?.kept) self.kept.set(args[index], args[index]);
        else if (!ArrayBuffer.isView(all[0]) && stateOf(args[index])?.link) lastGiven.set(index, args[index]);
      });
      // Only the first source is kept, so that a walk from handle to handle does not keep them all.
      if (overload.result.isValue)
        (ownerOf(result) as Ownership).source = (self instanceof Ownership && self.source) || self;
      return borrow && result !== null
        ? borrow(result as bigint, skipped > 0 ? Borrow.from([self], owners) : Borrow.from(owners, []))
        : result;
    };
    return { args: all, finish };
  });
}

function bindOverload(calls: ShimCalls, name: string, overload: Overload, receiver: Receiver | undefined): Method {
  const params = Object.values(overload.params);
  const leading = receiver
    ? [
        {
          ...voidCrossing,
          passing: { wire: "void *", toNative: receiver.check, fromNative: unchanged },
        } satisfies Crossing,
      ]
    : [];
  const { crossing, borrow } = overload.result;
  const signature: Signature = {
    name,
    paramNames: [...(receiver ? [receiver.name] : []), ...Object.keys(overload.params)],
    params: [...leading, ...params.map((param) => param.crossing)],
    result: borrow ? { ...crossing, passing: { ...passingOf(crossing), fromNative: unchanged } } : crossing,
    usesFrame: false,
  };
  // Ownership moves last, when no argument can be refused any more.
  const commit = (all: readonly unknown[]): void =>
    params.forEach((param, index) =>
      param.commit?.(all[leading.length + index], placeOf(signature, leading.length + index)),
    );
  const raw = calls.bind(
    overload.entry,
    params.some((param) => param.commit) ? { ...signature, beforeCall: commit } : signature,
  );
  const native =
    borrow || (receiver && overload.result.isValue) || params.some((param) => param.mayBeKept || param.callback)
      ? withLifetimes(raw, overload, signature, leading.length)
      : raw;
  if (!receiver) return native;
  const list = params.map((_, index) => `a${index}`).join(", ");
  const refuseCount = (count: number): never => {
    throw new TypeError(`${name} takes ${params.length} argument${params.length === 1 ? "" : "s"}; got ${count}`);
  };
  const viaSuper = (self: unknown, ...args: unknown[]): unknown =>
    bypassing(self, overload.virtual as string, () => native(self, ...args));
  return specialize(
    { native, refuseCount, viaSuper, stateOf },
    `function (${list}) {
      if (arguments.length !== ${params.length}) refuseCount(arguments.length);
      ${overload.virtual ? `if (stateOf(this)?.link !== undefined) return viaSuper(this, ${list});` : ""}
      return native(this, ${list});
    }`,
  );
}

const pickers = new WeakMap<object, (signature: string) => Method>();
export const pickerOf = (fn: object): ((signature: string) => Method) | undefined => pickers.get(fn);
export const setPicker = (fn: object, pick: (signature: string) => Method): void => void pickers.set(fn, pick);

const squeezed = (signature: string): string => signature.replace(/\s+/g, "").replace(/^\((.*)\)$/, "$1");

/** One function for all the overloads of a name, which picks by the arguments. */
export function overloaded(
  calls: ShimCalls,
  name: string,
  overloads: readonly Overload[],
  receiver?: Receiver,
): Method {
  const candidates = overloads.map((overload) => ({
    overload,
    params: Object.values(overload.params),
    bound: undefined as Method | undefined,
  }));
  type Candidate = (typeof candidates)[number];
  const bound = (candidate: Candidate): Method =>
    (candidate.bound ??= bindOverload(calls, name, candidate.overload, receiver));
  const listed = (list: readonly Candidate[]): string =>
    [...new Set(list.map(({ overload }) => `\n  ${name}(${overload.signature})`))].join("");

  function choose(args: unknown[]): Method {
    while (args.length > 0 && args.at(-1) === undefined) args.pop();
    const fitting = candidates.filter(({ params }) => params.length === args.length);
    // With one candidate, its own checks say best what is wrong.
    if (fitting.length === 1) return bound(fitting[0]);
    const totals = fitting.map(({ params }) =>
      params.reduce((sum, param, index) => sum + (sum === Infinity ? 0 : (param.rank(args[index]) ?? Infinity)), 0),
    );
    const lowest = Math.min(...totals);
    const best = fitting.filter((_, index) => totals[index] - lowest < 1e-6);
    if (best.length === 1) return bound(best[0]);
    const given = `(${args.map(describe).join(", ")})`;
    if (best.length === 0)
      throw new TypeError(`no overload of ${name} takes ${given}. There are:${listed(candidates)}`);
    throw new TypeError(
      `the call of ${name} with ${given} is ambiguous. Pick one of these with cpp.overload:${listed(best)}`,
    );
  }

  const dispatch: Method = function (...args) {
    return choose(args).apply(this, args);
  };
  const fn = candidates.length === 1 ? bound(candidates[0]) : dispatch;
  if (!receiver && fn === dispatch) fn.async = async (...args) => choose(args).async?.(...args);
  setPicker(fn, (signature) => {
    const picked = overloads.filter((overload) => squeezed(overload.signature) === squeezed(signature));
    if (picked.length === 0)
      throw new TypeError(`${name} has no overload (${signature}). There are:${listed(candidates)}`);
    return overloaded(calls, name, picked, receiver);
  });
  return Object.defineProperty(fn, "name", { value: name });
}
