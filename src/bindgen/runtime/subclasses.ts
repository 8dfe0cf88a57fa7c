import { scalars } from "../../c/scalars.js";
import { checkOutsideCallback } from "../../runtime/call-state.js";
import { registerCallback } from "../../runtime/callback.js";
import { voidCrossing } from "../../runtime/codec.js";
import { koffi } from "../../runtime/koffi.js";
import type { DirectorFacts, VirtualFacts } from "./class-facts.js";
import { ObjectState, type ClassInfo } from "./class-info.js";
import { registerCppCallback } from "./cpp-callbacks.js";
import { Ownership } from "./lifetimes.js";
import { ownedByCpp } from "./objects.js";
import { overloaded, type Method } from "./overloads.js";
import { linkWords } from "./shim-protocol.js";

/** Each live director by its id. The link must outlast the JavaScript object, since C++ reads it until the end. */
const directors = new Map<number, { link: BigUint64Array; state: WeakRef<ObjectState> }>();
let lastId = 0;
let onDestroy: bigint | undefined;

function destroyed(id: number): void {
  const state = directors.get(id)?.state.deref();
  directors.delete(id);
  if (!state) return;
  if (state.owner instanceof Ownership && !state.owner.isDisposed && state.owner.share === undefined)
    state.owner.forget();
  state.owner = { isDisposed: true };
  if (state.object) ownedByCpp.delete(state.object);
}

const abandoned = new FinalizationRegistry<bigint[]>((callbacks) =>
  callbacks.filter(Boolean).forEach((each) => koffi().unregister(each)),
);

function overrideCallback(info: ClassInfo, { name, params, result }: VirtualFacts, unwinds: boolean): bigint {
  const call = (id: number, args: unknown[]): unknown => {
    const object = directors.get(id)?.state.deref()?.object as Record<string, Method> | undefined;
    if (object) return object[name](...args);
    throw new Error(
      `C++ called ${name} of an object that has been collected. Keep a reference to it, or give it to C++ with cpp.release`,
    );
  };
  return registerCppCallback({ name: `the override of ${info.name}::${name}`, params, result }, unwinds, call);
}

interface Subclass {
  readonly prototype: object;
  readonly name: string;
}

/** The director that overrides just those private methods that the subclass does. */
function directorFor(
  info: ClassInfo,
  subclass: Subclass,
  overrides: (name: string) => boolean,
): DirectorFacts | undefined {
  const { director } = info.facts;
  const usual = typeof director === "function" ? director() : director;
  const overridden = usual?.privateVirtuals?.filter(overrides) ?? [];
  if (overridden.length === 0) return usual;
  const special = usual?.overriding?.(overridden);
  if (special) return special;
  const all = usual?.privateVirtuals?.join(", ");
  throw new TypeError(
    `${subclass.name || "the subclass"} overrides ${overridden.join(", ")}. Without clang, it must override all or none of the private methods ${all}`,
  );
}

/** Gives what constructs the instances of a JavaScript subclass, or undefined if C++ can call nothing of theirs. */
export function subclassConstructor(
  info: ClassInfo,
  subclass: Subclass,
): ((args: unknown[]) => ObjectState) | undefined {
  const overrides = (name: string, prototype = subclass.prototype): boolean =>
    prototype !== info.jsClass.prototype &&
    (Object.hasOwn(prototype, name) || overrides(name, Object.getPrototypeOf(prototype) as object));
  const facts = directorFor(info, subclass, (name) => overrides(name));
  if (!facts) return undefined;
  checkOutsideCallback(`the first instance of a subclass of ${info.name}`, "make one beforehand");
  const virtuals = facts.virtuals();
  const missing = virtuals.filter(({ pure, name }) => pure && !overrides(name)).map(({ name }) => name);
  if (missing.length > 0) {
    const who = subclass.name || "the subclass";
    throw new TypeError(`${who} must override ${missing.join(", ")}, which ${info.name} leaves pure virtual`);
  }
  const callbacks = virtuals.map((each) =>
    overrides(each.name) ? overrideCallback(info, each, facts.unwinds === true) : 0n,
  );
  abandoned.register(subclass, callbacks);
  return directorConstructor(info, facts, virtuals, callbacks);
}

function directorConstructor(
  info: ClassInfo,
  facts: DirectorFacts,
  virtuals: VirtualFacts[],
  callbacks: bigint[],
): (args: unknown[]) => ObjectState {
  const signature = { name: "a destructor", paramNames: [], params: [scalars.int.crossing], result: voidCrossing };
  const destructor = (onDestroy ??= registerCallback({ ...signature, usesFrame: false }, destroyed, () => false));
  const construct = overloaded(info.registry.calls, {
    name: info.name,
    overloads: facts.constructors(),
    callee: { kind: "constructor", scope: info.name, name: "", director: facts.name },
    receiver: { name: "link", check: (link) => link },
    construct(address, call, given) {
      const link = given as BigUint64Array;
      const ownership = new Ownership(info.destroyer(address, facts.destroy), info);
      call.adopt(ownership);
      const state = Object.assign(new ObjectState(info, address, ownership), { director: { link, virtuals } });
      directors.set(Number(link[linkWords.id]), { link, state: new WeakRef(state) });
      return state;
    },
  });
  return (args) =>
    construct.apply(BigUint64Array.of(destructor, BigInt(++lastId), 0n, ...callbacks), args) as ObjectState;
}
