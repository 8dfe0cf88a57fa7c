// One entry of the shim as a JavaScript function, with all that C++ needs around the call.
import { textBytes } from "../../c/literals.js";
import { isCallbackType, stringType } from "../../c/pointers.js";
import { withCallbacksForOneCall } from "../../c/routine.js";
import { startUsing } from "../../runtime/call-state.js";
import { unchanged, voidCrossing, type Crossing } from "../../runtime/codec.js";
import type { Check } from "../../runtime/conversions.js";
import { passingOf, placeOf, type NativeFunction, type Signature } from "../../runtime/native-function.js";
import { ownerOf, pointerIn } from "../../runtime/reference.js";
import { checkObject, infoOf } from "./class-info.js";
import { refill } from "./cpp-containers.js";
import { receive, type CppType, type Overload } from "./cpp-type.js";
import { Borrow, Call, Ownership, flattened, type Dependency } from "./lifetimes.js";
import { giveUp, soleOwnership, stateOf, type CppObject } from "./objects.js";
import type { ShimCalls } from "./shim-calls.js";

/** What comes before the arguments: the object, for a method. */
export interface Receiver {
  readonly name: string;
  readonly check: (value: unknown, where: string, willChange: boolean) => unknown;
}

/** What a call is, where that is more than its overloads say. */
export interface Role {
  readonly receiver?: Receiver | undefined;
  /** It assigns to a field or a variable, which then keeps its value alive. */
  readonly assigns?: boolean;
  /** It reads one. */
  readonly reads?: boolean;
  /** For a constructor: makes its result from the new object's address. */
  readonly construct?: (address: bigint, call: Call, first: unknown) => unknown;
}

const raw = (wire: Crossing): Crossing => ({
  ...wire,
  passing: { wire: passingOf(wire).wire, toNative: unchanged, fromNative: unchanged },
});

const pointerWith = (toNative: Check<unknown>): Crossing => ({
  ...voidCrossing,
  passing: { wire: "void *", toNative, fromNative: unchanged },
});

/** What the references and typed arrays in a value belong to. */
function collectOwners(value: unknown, found: Dependency[], depth = 0): Dependency[] {
  if ((typeof value !== "object" && typeof value !== "function") || value === null) return found;
  const pointer = pointerIn(value);
  if (ArrayBuffer.isView(value)) found.push(value);
  else if (pointer?.owner) found.push(pointer.owner);
  else if (!pointer && depth < 8 && typeof value === "object") {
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

/** koffi's own copy of a string would not outlast the call, and a function must last as long as what may call it. */
function lastingCheck({ cType, crossing }: CppType, keepsFunctions: boolean): Check<unknown> {
  const { toNative } = passingOf(crossing);
  if (keepsFunctions && isCallbackType(cType))
    return (value, where) => (cType.needsCallback(value) ? cType.callback(value, where) : toNative(value, where));
  if (cType !== stringType) return toNative;
  return (value, where) => {
    const native = toNative(value, where);
    return typeof native === "string" ? textBytes(native, where) : native;
  };
}

/** The slow way, for a call that lifetimes come into. */
function withLifetimes(calls: ShimCalls, overload: Overload, signature: Signature, role: Role): NativeFunction {
  const { receiver, assigns, construct } = role;
  const params = Object.values(overload.params);
  const skipped = receiver ? 1 : 0;
  const places = signature.params.map((_, index) => placeOf(signature, index));
  const keepsFunctions = assigns === true || construct !== undefined;
  const resultMayPoint = keepsFunctions || overload.result.receive !== undefined;
  const checks = signature.params.map((crossing, index) =>
    index >= skipped && resultMayPoint
      ? lastingCheck(params[index - skipped], keepsFunctions)
      : passingOf(crossing).toNative,
  );
  const native = calls.bind(overload.entry, {
    ...signature,
    params: [...(overload.makes ? [pointerWith(unchanged)] : []), ...signature.params.map(raw)],
    result: raw(signature.result),
  });

  function keepArguments(self: unknown, args: readonly unknown[], inherited: readonly Dependency[]): void {
    const keeper = keeperOf(self);
    params.forEach(({ mayBeKept }, index) => {
      if (!mayBeKept || overload.const || construct) return;
      if (keeper) for (const each of collectOwners(args[index], []).flatMap(flattened)) keeper.keep(each);
      // With no object to hold it, each parameter keeps only its last argument.
      else if (stateOf(args[index])?.director) keptForCpp.set(`${overload.entry} ${index}`, args[index]);
    });
    for (const each of inherited) keeper?.keep(each, true);
  }

  function prepare(all: unknown[]): { natives: unknown[]; finish(result: unknown): unknown; cleanUp(): void } {
    const [self, args] = [receiver && all[0], all.slice(skipped)];
    const converted = checks.map((check, index) => check(all[index], places[index]));
    // A function that has just been made a callback is still a reference.
    const natives = converted.map((value, index) =>
      pointerIn(value) ? passingOf(signature.params[index]).toNative(value, places[index]) : value,
    );
    const given = collectOwners(args, []);
    const inherited = handOver(params, args, places.slice(skipped));
    const buffers = converted.filter((value, index) => ArrayBuffer.isView(value) && value !== all[index]);
    const callbacks = converted.filter((value, index) => pointerIn(value) && value !== all[index]);
    const list = overload.makes ? new BigUint64Array(1) : undefined;
    let call: Call | undefined;
    const start = (): Call =>
      (call ??= new Call(
        stateOf(self),
        [...given, ...inherited],
        buffers,
        list?.[0] ? calls.later("tsllvm_unmake", list[0]) : undefined,
      ));
    const finish = (result: unknown): unknown => {
      keepArguments(self, args, inherited);
      if (assigns) {
        const place = `${signature.name} ${stateOf(self)?.address}`;
        (stateOf(self)?.owner?.kept ?? keptForCpp).set(place, [start().hold(), callbacks]);
      }
      const value = construct ? construct(result as bigint, start(), self) : receive(overload.result, result, start());
      for (const callback of construct ? callbacks : [])
        (value as { owner: Ownership }).owner.keep(ownerOf(callback) as Dependency);
      return overload.outputs ? withOutputs(overload.outputs, value as unknown[], args) : value;
    };
    const cleanUp = (): void => {
      start().end();
      params.forEach((param, index) => param.afterCall?.(args[index]));
    };
    return { natives: list ? [list, ...natives] : natives, finish, cleanUp };
  }

  const call = (...all: unknown[]): unknown => {
    const { natives, finish, cleanUp } = prepare(all);
    try {
      return finish(native(...natives));
    } finally {
      cleanUp();
    }
  };
  call.async = async (...all: unknown[]): Promise<unknown> => {
    const { natives, finish, cleanUp } = prepare(all);
    // An argument that is disposed of meanwhile must wait.
    const stops = collectOwners(all, []).flatMap(flattened).map(startUsing);
    try {
      return finish(await native.async(...natives));
    } finally {
      cleanUp();
      for (const stop of stops) stop();
    }
  };
  return call;
}

/** For a method, the function takes the object first. */
export function bindOverload(calls: ShimCalls, name: string, overload: Overload, role: Role): NativeFunction {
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
