import { refuse } from "../../runtime/conversions.js";
import { infoOf } from "./class-info.js";
import { checkObject } from "./cpp-types.js";
import { Borrow, Ownership, giveUp, ownedByCpp, stateOf, type CppObject, type ObjectState } from "./objects.js";
import { pickerOf } from "./overloads.js";

type AnyClass<Instance> = { prototype: Instance };

function liveState(what: string, object: unknown): ObjectState {
  const state = stateOf(object) ?? refuse(what, "a C++ object", object);
  checkObject(state.info, object, what);
  return state;
}

/** What works on the objects and functions of C++ bindings. */
export const cpp = Object.freeze({
  /** The object as an instance of `target`, or null if it is not one. Objects already have the most derived class that was bound. */
  cast<Instance>(object: object, target: AnyClass<Instance>): Instance | null {
    const state = liveState("what is cast", object);
    const info = infoOf(target) ?? refuse("the target of a cast", "a C++ class", target);
    if (info === state.info) return object instanceof (target as never) ? (object as Instance) : null;
    if (state.info.distanceTo(info) !== undefined)
      return info.wrap(state.addressAs(info), Borrow.from([state.owner], []), true) as Instance;
    if (info.distanceTo(state.info) !== undefined && !state.info.knowsDynamicClass)
      throw new TypeError(`${state.info.name} has no virtual methods, so a cast down from it cannot be checked`);
    return null;
  },

  /** One overload, by its parameters as the header writes them. Call a method's with `.call(object, ...)`; a class gives a function that constructs. */
  overload<Result = unknown>(overloaded: object, parameters: string): (...args: unknown[]) => Result {
    const pick = pickerOf(overloaded) ?? refuse("what is overloaded", "a C++ function, method or class", overloaded);
    return pick(String(parameters)) as (...args: unknown[]) => Result;
  },

  /** Takes over an object that C++ returned as a plain pointer, and that the caller must delete. */
  own<Instance extends object>(object: Instance): Instance {
    const state = liveState("what is taken over", object);
    if (state.owner instanceof Ownership) throw new TypeError("this object is owned already");
    state.owner = state.info.ownership(state.address);
    ownedByCpp.delete(object as object as CppObject);
    return object;
  },

  /** Gives up an object that C++ will delete. It stays usable, as a borrowed one. */
  release<Instance extends object>(object: Instance): Instance {
    const state = liveState("what is released", object);
    giveUp(object as object as CppObject, "what is released");
    state.owner = undefined;
    return object;
  },
});
