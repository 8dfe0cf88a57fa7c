import { scalars } from "../../c/scalars.js";
import { checkOutsideCallback } from "../../runtime/call-state.js";
import { registerCallback } from "../../runtime/callback.js";
import { voidCrossing } from "../../runtime/codec.js";
import { koffi } from "../../runtime/koffi.js";
import type { ClassInfo, VirtualFacts } from "./class-info.js";
import { ObjectState, Ownership, ownedByCpp, subclassInstances } from "./objects.js";
import { virtualsOf, type Method } from "./overloads.js";

/** Each live director by its id. The link must outlast the JavaScript object, since C++ reads it until the end. */
const directors = new Map<number, Pick<ObjectState, "link" | "address">>();
const liveStates = new Map<number, WeakRef<ObjectState>>();
let lastId = 0;
let onDestroy: bigint | undefined;

function destroyed(id: number): void {
  const address = directors.get(id)?.address as bigint;
  const object = subclassInstances.get(address)?.deref();
  const state = liveStates.get(id)?.deref();
  if (state?.owner instanceof Ownership && !state.owner.isDisposed && state.owner.holding.share === undefined)
    state.owner.forget();
  if (state) state.owner = { isDisposed: true };
  if (object) ownedByCpp.delete(object);
  subclassInstances.delete(address);
  directors.delete(id);
  liveStates.delete(id);
}

const idCrossing = scalars.int.crossing;
const callbacksByClass = new WeakMap<object, bigint[]>();
const abandoned = new FinalizationRegistry<bigint[]>((callbacks) =>
  callbacks.filter(Boolean).forEach((each) => koffi().unregister(each)),
);

function overrideCallback(info: ClassInfo, { name, params, result }: VirtualFacts): bigint {
  const signature = {
    name: `the override of ${info.name}::${name}`,
    paramNames: [],
    params: [idCrossing, ...params.map((param) => param.crossing)],
    result: result.crossing,
    usesFrame: false,
  };
  const call = (id: number, ...args: unknown[]): unknown => {
    const object = subclassInstances.get(directors.get(id)?.address as bigint)?.deref() as
      Record<string, Method> | undefined;
    if (!object)
      throw new Error(
        `C++ called ${name} of an object that has been collected. Keep a reference to it, or give it to C++ with cpp.release`,
      );
    return object[name](...args);
  };
  const commit = (value: unknown): void => result.commit?.(value, `the result of ${signature.name}`);
  return registerCallback({ ...signature, beforeCall: ([value]) => commit(value) }, call, () => false);
}

/** A callback for each virtual method that the subclass overrides, and 0 for the others. */
function callbacksFor(info: ClassInfo, subclass: { prototype: object; name: string }): bigint[] {
  let callbacks = callbacksByClass.get(subclass);
  if (callbacks) return callbacks;
  const overrides = (name: string, prototype = subclass.prototype): boolean =>
    prototype !== info.jsClass.prototype &&
    (Object.hasOwn(prototype, name) || overrides(name, Object.getPrototypeOf(prototype) as object));
  const missing = virtualsOf(info).filter(({ pure, name }) => pure && !overrides(name));
  if (missing.length > 0)
    throw new TypeError(
      `${subclass.name || "the subclass"} must override ${missing.map(({ name }) => name).join(", ")}, which ${info.name} leaves pure virtual`,
    );
  callbacksByClass.set(
    subclass,
    (callbacks = virtualsOf(info).map((each) => (overrides(each.name) ? overrideCallback(info, each) : 0n))),
  );
  abandoned.register(subclass, callbacks);
  return callbacks;
}

/** Constructs the director for an instance of a JavaScript subclass. `construct` takes the link as its `this`. */
export function constructDirector(info: ClassInfo, subclass: object, construct: Method, args: unknown[]): ObjectState {
  if (!callbacksByClass.has(subclass))
    checkOutsideCallback(`the first instance of a subclass of ${info.name}`, "make one beforehand");
  onDestroy ??= registerCallback(
    { name: "a destructor", paramNames: [], params: [idCrossing], result: voidCrossing, usesFrame: false },
    destroyed,
    () => false,
  );
  const id = ++lastId;
  const link = BigUint64Array.of(onDestroy, BigInt(id), 0n, ...callbacksFor(info, subclass as typeof info.jsClass));
  const address = construct.apply(link, args) as bigint;
  const state = Object.assign(new ObjectState(info, address, info.ownership(address, info.facts.director?.destroy)), {
    link,
  });
  directors.set(id, { link, address });
  liveStates.set(id, new WeakRef(state));
  return state;
}
