import { CType } from "../../c/type.js";
import { refuse } from "../../runtime/conversions.js";
import type { Untyped } from "../../runtime/untyped.js";
import { isTypeText } from "../type-text.js";
import { checkObject, infoOf } from "./class-info.js";
import { Enumerator } from "./enumerators.js";
import { Borrow, Ownership, dependOn } from "./lifetimes.js";
import { giveUp, ownedByCpp, stateOf, type CppObject, type ObjectState } from "./objects.js";
import { variants } from "./overloads.js";

type AnyClass<Instance> = { prototype: Instance };

function liveState(what: string, object: unknown): ObjectState {
  const state = stateOf(object) ?? refuse(what, "a C++ object", object);
  checkObject(state.info, object, what);
  return state;
}

function spellTemplateArgument(value: unknown, index: number): string {
  if (value instanceof Enumerator) return `(${value.enumeration.name})${String(value.value)}`;
  if (typeof value === "boolean" || typeof value === "bigint" || Number.isSafeInteger(value)) return String(value);
  const text = value instanceof CType ? value.name : (infoOf(value)?.name ?? value);
  if (isTypeText(text as string)) return text as string;
  return refuse(`argument ${index + 1} of the template`, "a type's name, a class, a C type or a whole number", value);
}

/** A function, or a class, that {@link cpp}`.template` has given. */
export interface TemplateInstance<Result> {
  (...args: unknown[]): Result;
  new (...args: unknown[]): Result;
}

/** What works on the objects and functions of C++ bindings. */
export const cpp = Object.freeze({
  /** The object as an instance of `target`, or null if it is not one. Objects already have the most derived class that was bound. */
  cast<Instance>(object: object, target: AnyClass<Instance>): Instance | null {
    const state = liveState("what is cast", object);
    const info = infoOf(target) ?? refuse("the target of a cast", "a C++ class", target);
    if (info === state.info) return object instanceof (target as never) ? (object as Instance) : null;
    if (state.info.distanceTo(info) !== undefined) {
      const view = info.view(state.addressAs(info), Borrow.from([state.owner], []));
      (stateOf(view) as ObjectState).isConst = state.isConst;
      return view as Instance;
    }
    if (info.distanceTo(state.info) !== undefined && !state.info.knowsDynamicClass)
      throw new TypeError(`${state.info.name} has no virtual methods, so a cast down from it cannot be checked`);
    return null;
  },

  /** One overload, by its parameters as the header writes them. Call a method's with `.call(object, ...)`; a class gives a function that constructs. */
  overload<Result = unknown>(overloaded: object, parameters: string): (...args: unknown[]) => Result {
    const found =
      variants.get(overloaded) ?? refuse("what is overloaded", "a C++ function, method or class", overloaded);
    return found.pick(String(parameters)) as (...args: unknown[]) => Result;
  },

  /** An instance of a function, method or class template: `cpp.template(node.as, "int").call(node)`. */
  template<Result = Untyped>(
    template: object,
    ...args: (string | number | bigint | boolean | object)[]
  ): TemplateInstance<Result> {
    const instantiate =
      variants.get(template)?.instantiate ??
      refuse("the template", "a C++ function, method or class template", template);
    return instantiate(args.map(spellTemplateArgument).join(", ")) as TemplateInstance<Result>;
  },

  /** Takes over an object that C++ returned as a plain pointer, and that the caller must delete. */
  own<Instance extends object>(object: Instance): Instance {
    const state = liveState("what is taken over", object);
    const { info, address, owner } = state;
    if (info.registry.objects.find(address, (other) => other.owner instanceof Ownership) || owner instanceof Ownership)
      throw new TypeError("this object is owned already");
    const ownership = new Ownership(info.destroyer(address), info);
    // An interface hides what its object points to, so what gave it out must wait for it.
    const isHidden = info.facts.polymorphic === true;
    if (owner && (isHidden || info.holdsPointers)) dependOn(ownership, [owner], isHidden);
    state.owner = ownership;
    ownedByCpp.delete(info.introduce(object as object as CppObject));
    return object;
  },

  /** Gives up an object that C++ will delete. It stays usable, as a borrowed one. */
  release<Instance extends object>(object: Instance): Instance {
    liveState("what is released", object);
    giveUp(object as object as CppObject, "what is released", true);
    return object;
  },
});
