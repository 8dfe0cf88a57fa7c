import { unchanged } from "../../runtime/codec.js";
import { ClassInfo, infoOf, type ClassFacts } from "./class-info.js";
import { checkObject, cppTypes } from "./cpp-types.js";
import { Lazy, defineLazily, type LoadedShim } from "./load.js";
import { ObjectState, stateOf } from "./objects.js";
import { overloaded, pickerOf, setPicker, type Method, type Overload, type Receiver } from "./overloads.js";
import { ShimCalls } from "./shim-calls.js";
import { constructDirector } from "./subclasses.js";

function accessorsOf(calls: ShimCalls, name: string, facts: () => Overload[], receiver?: Receiver): PropertyDescriptor {
  let pair: Method[] | undefined;
  const bound = (): Method[] => (pair ??= facts().map((overload) => overloaded(calls, name, [overload], receiver)));
  return {
    enumerable: true,
    configurable: true,
    get(this: unknown): unknown {
      return bound()[0].call(this);
    },
    set(this: unknown, value: unknown): void {
      if (!bound()[1]) throw new TypeError(`${name} cannot be assigned to`);
      bound()[1].call(this, value);
    },
  };
}

/** Constructors and their arguments: C++ often keeps what it is constructed from. */
function defineConstruction(info: ClassInfo): void {
  const { calls, name, facts } = info;
  let [own, derived]: (Method | undefined)[] = [];
  const ownConstructors = (): Method => {
    if (!facts.constructors)
      throw new TypeError(`${name} cannot be constructed: it is abstract, or has no public constructor or destructor`);
    return (own ??= overloaded(calls, name, facts.constructors()));
  };
  const adopt = (construct: Method, args: unknown[]): ObjectState =>
    ((address) => new ObjectState(info, address, info.ownership(address)))(construct(...args) as bigint);
  const keeping = (state: ObjectState, args: unknown[]): ObjectState => {
    const isCopy = args.length === 1 && stateOf(args[0])?.info === info;
    for (const arg of isCopy ? [] : args) if (typeof arg === "object" && arg) state.owner?.kept?.set(arg, arg);
    return state;
  };
  info.construct = (target, args) => {
    if (target === info.jsClass || !facts.director) return keeping(adopt(ownConstructors(), args), args);
    derived ??= overloaded(calls, name, facts.director.constructors(), { name: "link", check: unchanged });
    return keeping(constructDirector(info, target, derived, args), args);
  };
  setPicker(info.jsClass, (signature) => {
    const construct = pickerOf(ownConstructors())?.(signature) as Method;
    return (...args) => new info.jsClass(keeping(adopt(construct, args), args));
  });
}

function defineMembers(info: ClassInfo): void {
  const { calls, jsClass, facts } = info;
  const receiver: Receiver = { name: "this", check: (value, where) => checkObject(info, value, where) };
  const sides = [
    [jsClass.prototype as object, facts.methods, facts.fields, receiver],
    [jsClass, facts.staticMethods, facts.staticFields, undefined],
  ] as const;
  for (const [target, methods = {}, fields = {}, self] of sides) {
    for (const [name, overloads] of Object.entries(methods))
      defineLazily(target, name, () => overloaded(calls, `${info.name}::${name}`, overloads(), self));
    for (const [name, pair] of Object.entries(fields))
      Object.defineProperty(target, name, accessorsOf(calls, `${info.name}::${name}`, pair, self));
  }
}

/** JavaScript inherits from the first base. What the others have, and static members, are passed on by name. */
function inherit(info: ClassInfo): void {
  const [first, ...others] = info.bases.map((base) => base.info.jsClass);
  if (!first) return;

  Object.setPrototypeOf(info.jsClass.prototype, first.prototype as object);
  const passOn = (to: object, from: object): void => {
    for (const name in from) {
      if (name in to) continue;
      const get = function (this: object): unknown {
        return Reflect.get(from, name, this);
      };
      const set = function (this: object, value: unknown): void {
        Reflect.set(from, name, value, this);
      };
      Object.defineProperty(to, name, { get, set, enumerable: true, configurable: true });
    }
  };
  for (const base of [first, ...others]) passOn(info.jsClass, base);
  for (const base of others) passOn(info.jsClass.prototype as object, base.prototype as object);
}

/** What generated code calls to bind C++. */
export function cppBuilders(shim: LoadedShim): object {
  const calls = new ShimCalls(shim);
  const defined = new Set<ClassInfo>();
  const waiting = new Set<ClassInfo>();
  /** Classes are defined in any order, and each inherits once its bases have. */
  const settle = (): void => {
    const ready = [...waiting].filter(({ bases }) => bases.every(({ info }) => defined.has(info)));
    for (const info of ready) {
      inherit(info);
      waiting.delete(info);
      defined.add(info);
    }
    if (ready.length > 0) settle();
  };
  return {
    ...cppTypes(calls),
    class: (name: string) => new ClassInfo(name, calls).jsClass,
    define(jsClass: object, facts: () => ClassFacts): void {
      const info = infoOf(jsClass) as ClassInfo;
      info.facts = facts();
      info.setBases(info.facts.bases ?? []);
      defineConstruction(info);
      defineMembers(info);
      waiting.add(info);
      settle();
    },
    function: (name: string, overloads: () => Overload[]) => new Lazy(() => overloaded(calls, name, overloads())),
    variable: (name: string, pair: () => Overload[]) =>
      Object.defineProperty({}, "value", accessorsOf(calls, name, pair)),
  };
}
