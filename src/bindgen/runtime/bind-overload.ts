// One entry of the shim as a JavaScript function, with all that C++ needs around the call.
import { isCallbackType } from "../../c/pointers.js";
import { withCallbacksForOneCall } from "../../c/routine.js";
import { startUsing } from "../../runtime/call-state.js";
import { unchanged, voidCrossing, type Crossing } from "../../runtime/codec.js";
import type { Check } from "../../runtime/conversions.js";
import { passingOf, placeOf, type NativeFunction, type Signature } from "../../runtime/native-function.js";
import { pointerIn } from "../../runtime/reference.js";
import { checkObject, infoOf, stateOf, type ObjectState } from "./class-info.js";
import { refill } from "./cpp-containers.js";
import { receive, type CppType, type Overload } from "./cpp-type.js";
import { giveUp, soleOwnership } from "./giving-up.js";
import { Borrow, Call, Ownership, flattened, type Dependency } from "./lifetimes.js";
import type { CppObject } from "./objects.js";
import type { ShimCalls } from "./shim-calls.js";
import { supportFunctions } from "./shim-protocol.js";

/** What comes before the arguments: the object, for a method. */
export interface Receiver {
  readonly name: string;
  readonly check: (value: unknown, where: string, willChange: boolean) => unknown;
}

/** What a call is, where that is more than its overloads say. */
export interface CallRole {
  readonly receiver?: Receiver | undefined;
  /** It assigns to a field or a variable, which then keeps its value alive. */
  readonly assigns?: boolean;
  /** It reads one. */
  readonly reads?: boolean;
  /** For a constructor: makes its result from the new object's address. */
  readonly construct?: (address: bigint, call: Call, first: unknown) => ObjectState;
}

/** The same wire with no conversions, for values that have had theirs. */
const raw = (wire: Crossing): Crossing => ({
  ...wire,
  passing: { wire: passingOf(wire).wire, toNative: unchanged, fromNative: unchanged },
});

const pointerWith = (toNative: Check<unknown>): Crossing => ({
  ...voidCrossing,
  passing: { wire: "void *", toNative, fromNative: unchanged },
});

/** An argument may refer to itself, so the search through it must end. */
const deepestSearch = 8;

/** What the references and typed arrays in a value belong to. */
function collectOwners(value: unknown, found: Dependency[], depth = 0): Dependency[] {
  if ((typeof value !== "object" && typeof value !== "function") || value === null) return found;
  const pointer = pointerIn(value);
  if (pointer?.owner) found.push(pointer.owner);
  else if (ArrayBuffer.isView(value)) found.push(value);
  else if (!pointer && depth < deepestSearch && typeof value === "object") {
    const items = value instanceof Map || value instanceof Set ? value : Object.values(value);
    for (const item of items) collectOwners(item, found, depth + 1);
  }
  return found;
}

/** What an object keeps alive goes to whatever we own that it is a part of. */
function keeperOf(self: unknown): Ownership | undefined {
  const owner = stateOf(self)?.owner;
  const keeper = owner instanceof Borrow ? owner.sources[0] : owner;
  return keeper instanceof Ownership ? keeper : undefined;
}

/** What C++ was given with nothing of ours to keep it alive, by where it went. */
const keptForCpp = new Map<string, unknown>();

/** Gives C++ the objects that it takes over. Nothing is given unless all can be. */
function handOver(params: readonly CppType[], args: readonly unknown[], places: readonly string[]): Dependency[] {
  const taken = params.flatMap((param, index) =>
    (param.takes?.(args[index]) ?? []).map((object) => ({ object, index })),
  );
  const seen = new Set<Ownership>();
  for (const { object, index } of taken) {
    const ownership = soleOwnership(object, places[index]);
    if (seen.has(ownership)) throw new TypeError(`${places[index]} must be an object that JavaScript alone owns`);
    seen.add(ownership);
  }
  return taken.flatMap(({ object, index }) => giveUp(object as CppObject, places[index]));
}

function withOutputs(
  { count, changed, isVoid }: NonNullable<Overload["outputs"]>,
  items: unknown[],
  args: unknown[],
): unknown {
  changed.forEach((index, at) => refill(args[index], items[1 + count + at]));
  if (count > 0) return items.slice(isVoid ? 1 : 0, 1 + count);
  return isVoid ? undefined : items[0];
}

/** The same short strings come again and again, and C++ only reads them. */
const recentTexts = new Map<string, Uint8Array>();
const mostRecentTexts = 256;
const longestRecentText = 64;

function lastingText(text: string): Uint8Array {
  let bytes = recentTexts.get(text);
  if (bytes) return bytes;
  bytes = Buffer.from(`${text}\0`);
  if (recentTexts.size >= mostRecentTexts) recentTexts.clear();
  if (text.length <= longestRecentText) recentTexts.set(text, bytes);
  return bytes;
}

/** For the lists of what C++ makes. A new typed array takes long to give to koffi. */
const spareLists: BigUint64Array[] = [];
const nothing: readonly Dependency[] = [];

/** One call's arguments, as they go to C++. */
interface Prepared {
  natives: unknown[];
  /** The owners of what was given. */
  given: Dependency[];
  /** What JavaScript made for it. */
  buffers: Dependency[];
  callbacks: Dependency[] | undefined;
  /** What the objects that C++ has taken over depend on. */
  inherited: readonly Dependency[];
  list: BigUint64Array | undefined;
}

/** The calls of an overload that lifetimes come into. They take the object first, if there is one. */
class CallsWithLifetimes {
  private readonly params: CppType[];
  private readonly skipped: number;
  private readonly places: string[];
  private readonly checks: Check<unknown>[];
  private readonly native: NativeFunction;
  /** A function must last as long as what may call it, and koffi's own copy of a string would not outlast the call. */
  private readonly keepsFunctions: boolean;
  private readonly keepsStrings: boolean;
  /** The positions among all the arguments of those that the object keeps. */
  private readonly kept: number[];
  private readonly takesOver: boolean;

  constructor(
    private readonly calls: ShimCalls,
    private readonly overload: Overload,
    private readonly signature: Signature,
    private readonly role: CallRole,
  ) {
    this.params = Object.values(overload.params);
    this.skipped = role.receiver ? 1 : 0;
    this.places = signature.params.map((_, index) => placeOf(signature, index));
    this.checks = signature.params.map((crossing) => passingOf(crossing).toNative);
    this.keepsFunctions = role.assigns === true || role.construct !== undefined;
    this.keepsStrings = this.keepsFunctions || overload.result.receive !== undefined;
    const canKeep = !overload.const && !this.keepsFunctions;
    this.kept = this.params.flatMap(({ mayBeKept }, index) => (mayBeKept && canKeep ? [this.skipped + index] : []));
    this.takesOver = this.params.some((param) => param.takes);
    const params = [...(overload.makes ? [pointerWith(unchanged)] : []), ...signature.params.map(raw)];
    this.native = calls.bind(overload.entry, { ...signature, params, result: raw(signature.result) });
  }

  private convert(value: unknown, index: number, prepared: Prepared): unknown {
    const where = this.places[index];
    const { cType } = this.params[index - this.skipped];
    if (typeof value === "function" && this.keepsFunctions && isCallbackType(cType) && cType.needsCallback(value)) {
      const callback = cType.callback(value, where);
      (prepared.callbacks ??= []).push(callback);
      return this.checks[index](callback, where);
    }
    const checked = this.checks[index](value, where);
    const native = typeof checked === "string" && this.keepsStrings ? lastingText(checked) : checked;
    if (typeof native === "object" && native !== null && native !== value) prepared.buffers.push(native);
    collectOwners(value, prepared.given);
    return native;
  }

  private prepare(all: readonly unknown[]): Prepared {
    const { skipped, checks, places } = this;
    const list = this.overload.makes ? (spareLists.pop() ?? new BigUint64Array(1)) : undefined;
    const prepared: Prepared = {
      natives: list ? [list] : [],
      given: [],
      buffers: [],
      callbacks: undefined,
      inherited: nothing,
      list,
    };
    if (skipped > 0) prepared.natives.push(checks[0](all[0], places[0]));
    for (let index = skipped; index < checks.length; index++)
      prepared.natives.push(this.convert(all[index], index, prepared));
    if (!this.takesOver) return prepared;
    prepared.inherited = handOver(this.params, all.slice(skipped), places.slice(skipped));
    prepared.given.push(...prepared.inherited);
    return prepared;
  }

  private keepArguments(all: readonly unknown[], inherited: readonly Dependency[]): void {
    const keeper = this.skipped > 0 ? keeperOf(all[0]) : undefined;
    for (const index of this.kept) {
      // With no object to hold it, each parameter keeps only its last argument.
      if (!keeper && stateOf(all[index])?.director) keptForCpp.set(`${this.overload.entry} ${index}`, all[index]);
      for (const owner of keeper ? collectOwners(all[index], []) : nothing)
        for (const each of flattened(owner)) keeper?.keep(each);
    }
    for (const each of inherited) keeper?.keep(each, true);
  }

  /** Once the call has returned or thrown, gathers what its result may depend on. */
  private toCall(all: readonly unknown[], { given, buffers, list }: Prepared): Call {
    const made = list?.[0];
    if (list) spareLists.push(list.fill(0n));
    const unmake = made ? this.calls.later(supportFunctions.unmake, made) : undefined;
    return new Call(this.skipped > 0 ? stateOf(all[0]) : undefined, given, buffers, unmake);
  }

  private finish(all: unknown[], result: unknown, call: Call, { callbacks, inherited }: Prepared): unknown {
    const { overload, role } = this;
    if (this.kept.length > 0 || inherited.length > 0) this.keepArguments(all, inherited);
    if (role.assigns) {
      const state = role.receiver && stateOf(all[0]);
      (state?.owner?.kept ?? keptForCpp).set(`${this.signature.name} ${state?.address}`, [call.hold(), callbacks]);
    }
    if (role.construct) {
      const state = role.construct(result as bigint, call, all[0]);
      for (const callback of callbacks ?? nothing) (state.owner as Ownership).keep(callback);
      return state;
    }
    const value = receive(overload.result, result, call);
    return overload.outputs ? withOutputs(overload.outputs, value as unknown[], all.slice(this.skipped)) : value;
  }

  private end(all: readonly unknown[], call: Call): void {
    call.end();
    for (let index = 0; index < this.params.length; index++) this.params[index].afterCall?.(all[this.skipped + index]);
  }

  call(all: unknown[]): unknown {
    const prepared = this.prepare(all);
    let call: Call | undefined;
    try {
      const result = this.native(...prepared.natives);
      return this.finish(all, result, (call = this.toCall(all, prepared)), prepared);
    } finally {
      this.end(all, call ?? this.toCall(all, prepared));
    }
  }

  async callOffThread(all: unknown[]): Promise<unknown> {
    const prepared = this.prepare(all);
    // An argument that is disposed of meanwhile must wait.
    const stops = prepared.given.flatMap(flattened).map(startUsing);
    let call: Call | undefined;
    try {
      const result = await this.native.async(...prepared.natives);
      return this.finish(all, result, (call = this.toCall(all, prepared)), prepared);
    } finally {
      this.end(all, call ?? this.toCall(all, prepared));
      for (const stop of stops) stop();
    }
  }
}

function withLifetimes(calls: ShimCalls, overload: Overload, signature: Signature, role: CallRole): NativeFunction {
  const bound = new CallsWithLifetimes(calls, overload, signature, role);
  return Object.assign((...all: unknown[]) => bound.call(all), {
    async: (...all: unknown[]) => bound.callOffThread(all),
  });
}

/** For a method, the function takes the object first. */
export function bindOverload(calls: ShimCalls, name: string, overload: Overload, role: CallRole): NativeFunction {
  const { receiver, assigns, reads, construct } = role;
  const params = Object.values(overload.params);
  const willChange = !overload.const && !overload.twin && !reads;
  const own = infoOf(overload.receiver);
  const check = own ? checkObject.bind(undefined, own) : receiver?.check;
  const leading = check ? [pointerWith((value, where) => check(value, where, willChange))] : [];
  const signature: Signature = {
    name,
    paramNames: [...(receiver ? [receiver.name] : []), ...Object.keys(overload.params)],
    params: [...leading, ...params.map((param) => param.crossing)],
    result: overload.result.crossing,
    usesFrame: false,
  };
  const isPlainValue = ({ cType }: CppType): boolean => cType !== undefined && cType.identity !== "pointer";
  const hasLifetimes =
    construct !== undefined ||
    overload.makes ||
    overload.result.receive !== undefined ||
    (assigns && !params.every(isPlainValue)) ||
    params.some((param) => (param.mayBeKept && !overload.const) || param.takes || param.afterCall);
  const bound = hasLifetimes ? withLifetimes(calls, overload, signature, role) : calls.bind(overload.entry, signature);
  const types = [...leading.map(() => undefined), ...params.map((param) => param.cType)];
  const lendsFunctions = !assigns && !construct && types.some(isCallbackType);
  return lendsFunctions ? withCallbacksForOneCall(bound, types, signature) : bound;
}
