import { CType } from "../../c/type.js";
import { refuse } from "../../runtime/conversions.js";
import type { Untyped } from "../../runtime/untyped.js";
import { isTypeText } from "../type-text.js";
import { checkObject, infoOf, stateOf, type ObjectState } from "./class-info.js";
import { Enumerator } from "./enumerators.js";
import { giveUp } from "./giving-up.js";
import { Borrow, Ownership, dependOn } from "./lifetimes.js";
import { ownedByCpp, type CppObject } from "./objects.js";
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

/** An instance of a C++ template is a function or a class, which `cpp.template` gives. */
export interface TemplateInstance<Result> {
  /** Calls the instance of a function or method template. */
  (...args: unknown[]): Result;
  /** Constructs an object of the instance of a class template. */
  new (...args: unknown[]): Result;
}

/** The helpers for the objects, overloads and templates of C++ bindings. */
export const cpp = Object.freeze({
  /**
   * Gives the object as an instance of `target`, or null if it is not one. An object from C++ already has the most
   * derived class that was bound, so you need this mainly to reach a member of one particular base.
   *
   * @example
   * ```ts
   * import { cpp, importHeader } from "tsllvm";
   *
   * const text = "struct Pet { int legs() { return 4; } }; struct Bird : Pet { int legs() { return 2; } };";
   * const { Bird, Pet } = await importHeader({ text }, { language: "c++" });
   * cpp.cast<{ legs(): number }>(new Bird(), Pet)?.legs(); // => 4
   * ```
   */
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

  /**
   * Picks one overload by its parameters' types, as the header writes them. Call a method's overload with
   * `.call(object, ...)`. For a class, the result is a function that runs that constructor.
   *
   * @example
   * ```ts
   * import { cpp, importHeader } from "tsllvm";
   *
   * const text = "inline int half(int n) { return n / 2; } inline double half(double x) { return x / 2; }";
   * const { half } = await importHeader({ text }, { language: "c++" });
   * half(5); // => 2
   * cpp.overload(half, "double")(5); // => 2.5
   * ```
   */
  overload<Result = unknown>(overloaded: object, parameters: string): (...args: unknown[]) => Result {
    const found =
      variants.get(overloaded) ?? refuse("what is overloaded", "a C++ function, method or class", overloaded);
    return found.pick(String(parameters)) as (...args: unknown[]) => Result;
  },

  /**
   * Gives an instance of a function, method or class template. Each argument is a type's full name, a bound class, a C
   * type, a boolean or a whole number. Call a method's instance with `.call(object, ...)`.
   *
   * @example
   * ```ts
   * import { cpp, importHeader } from "tsllvm";
   *
   * const text = "template <class T> T half(T x) { return x / 2; }";
   * const { half } = await importHeader({ text }, { language: "c++" });
   * cpp.template(half, "double")(5); // => 2.5
   * ```
   */
  template<Result = Untyped>(
    template: object,
    ...args: (string | number | bigint | boolean | object)[]
  ): TemplateInstance<Result> {
    const instantiate =
      variants.get(template)?.instantiate ??
      refuse("the template", "a C++ function, method or class template", template);
    return instantiate(args.map(spellTemplateArgument).join(", ")) as TemplateInstance<Result>;
  },

  /**
   * Takes over an object that C++ returned as a plain pointer, and that the caller must delete. It is then destroyed
   * by `c.dispose`, by `using` or by the garbage collector.
   *
   * @example
   * ```ts
   * import { c, cpp, importHeader, type Reference } from "tsllvm";
   *
   * const text = "inline int ended = 0; struct Job { ~Job() { ended++; } }; inline Job *start() { return new Job; }";
   * const jobs = await importHeader<{ start(): Reference; ended: { value: number } }>({ text }, { language: "c++" });
   * c.dispose(cpp.own(jobs.start()));
   * jobs.ended.value; // => 1
   * ```
   */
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

  /**
   * Gives up an object that C++ is going to delete, so that JavaScript does not destroy it too. You can go on using
   * the object until C++ deletes it.
   *
   * @example
   * ```ts
   * import { cpp, importHeader } from "tsllvm";
   *
   * const text = "inline int ended = 0; struct Job { ~Job() { ended++; } }; inline void finish(Job *job) { delete job; }";
   * const { Job, ended, finish } = await importHeader({ text }, { language: "c++" });
   * finish(cpp.release(new Job()));
   * ended.value; // => 1
   * ```
   */
  release<Instance extends object>(object: Instance): Instance {
    liveState("what is released", object);
    giveUp(object as object as CppObject, "what is released", true);
    return object;
  },
});
