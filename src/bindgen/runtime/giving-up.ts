// Handing an object that JavaScript owns over to C++.
import { stateOf, type ObjectState } from "./class-info.js";
import { Borrow, Ownership, type Dependency } from "./lifetimes.js";
import { ownedByCpp, type CppObject } from "./objects.js";

/** Throws unless we alone own the object. */
export function soleOwnership(object: unknown, where: string): Ownership {
  const owner = stateOf(object)?.owner;
  if (!(owner instanceof Ownership) || owner.isDisposed || owner.share !== undefined)
    throw new TypeError(`${where} must be an object that JavaScript alone owns`);
  return owner;
}

/** Hands an object that we own over to C++, and gives what it depends on. */
export function giveUp(object: CppObject, where: string, staysUsable = false): Dependency[] {
  const state = stateOf(object) as ObjectState;
  const owner = soleOwnership(object, where);
  // The overrides of a subclass go on using it, until its destructor says otherwise.
  const staysKnown = staysUsable || state.director !== undefined;
  if (staysKnown) owner.entry = undefined;
  const needed = owner.forget();
  if (staysKnown) state.owner = Borrow.from([], needed);
  if (state.director) ownedByCpp.add(object);
  return needed;
}
