// Gives a JavaScript class the members of its C++ class.
import type { CallRole } from "./bind-overload.js";
import type { Members } from "./class-facts.js";
import { checkObject, stateOf, type ClassInfo } from "./class-info.js";
import type { Overload } from "./cpp-type.js";
import { iteratorOf } from "./iteration.js";
import { defineLazily } from "./lazy.js";
import { CppObject } from "./objects.js";
import { operatorNames } from "./operators.js";
import { overloaded, type Method } from "./overloads.js";
import type { Callee } from "./questions.js";
import type { ShimCalls } from "./shim-calls.js";

/** A field or a variable. `facts` gives its getter, and then its setter if it has one. */
export function accessorsOf(
  calls: ShimCalls,
  callee: Callee,
  facts: () => Overload[],
  { receiver }: CallRole,
): PropertyDescriptor {
  const name = [callee.scope, callee.name].filter(Boolean).join("::");
  let pair: { read: Method; write: Method | undefined } | undefined;
  const bind = (): NonNullable<typeof pair> => {
    const [getter, ...setters] = facts();
    const read = overloaded(calls, { name, overloads: [getter], callee: undefined, receiver, reads: true });
    if (setters.length === 0) return { read, write: undefined };
    return { read, write: overloaded(calls, { name, overloads: setters, callee, receiver, assigns: true }) };
  };
  return {
    enumerable: true,
    configurable: true,
    get(this: unknown): unknown {
      return (pair ??= bind()).read.call(this);
    },
    set(this: unknown, value: unknown): void {
      const { write } = (pair ??= bind());
      if (!write) throw new TypeError(`${name} cannot be assigned to`);
      write.call(this, value);
    },
  };
}

const asReceiver = (info: ClassInfo): CallRole["receiver"] => ({
  name: "this",
  check: (value, where, willChange) => checkObject(info, value, where, willChange),
});

function defineOn(info: ClassInfo, isStatic: boolean, methods: Members = {}, fields: Members = {}): void {
  const { calls } = info.registry;
  const target = isStatic ? info.jsClass : (info.jsClass.prototype as object);
  const receiver = isStatic ? undefined : asReceiver(info);
  const scope = info.name;
  for (const [name, overloads] of Object.entries(methods)) {
    const callee: Callee = { kind: isStatic ? "function" : "method", scope, name };
    defineLazily(target, name, () =>
      overloaded(calls, { name: `${scope}::${name}`, overloads: overloads(), callee, receiver }),
    );
  }
  for (const [name, pair] of Object.entries(fields)) {
    const callee: Callee = { kind: isStatic ? "static assignment" : "assignment", scope, name };
    Object.defineProperty(target, name, accessorsOf(calls, callee, pair, { receiver }));
  }
}

/** What `from` has or inherits, and `to` lacks, is passed on by name. */
function passOn(to: object, from: object): void {
  const has = new Set<string>();
  for (const name in to) has.add(name);
  for (const name in from) {
    if (has.has(name) || Object.hasOwn(to, name)) continue;
    const get = function (this: object): unknown {
      return Reflect.get(from, name, this);
    };
    const set = function (this: object, value: unknown): void {
      Reflect.set(from, name, value, this);
    };
    Object.defineProperty(to, name, { get, set, enumerable: true, configurable: true });
  }
}

/** Defines a member that no class lists, if clang finds it in the object's class. */
function askForMember(object: object, name: string): boolean {
  const info = stateOf(object)?.info;
  const found = info?.registry.calls.clang?.answer<{ methods?: Members; fields?: Members }>([
    "any member",
    info.name,
    name,
  ]);
  if (!info || !(found?.methods ?? found?.fields)) return false;
  defineOn(info, false, found.methods, found.fields);
  return true;
}

/** An operator may be declared anywhere, or be a template, so with clang at hand every object may have any of them. */
const withOperators = Object.create(CppObject.prototype) as object;
for (const name of operatorNames) {
  Object.defineProperty(withOperators, name, {
    get(this: object): unknown {
      return askForMember(this, name) ? Reflect.get(this, name) : undefined;
    },
    set(this: object, value: unknown): void {
      Object.defineProperty(this, name, { value, enumerable: true, configurable: true, writable: true });
    },
  });
}

/** For a class with bases that libclang does not show: any name that nothing else has is a question for clang. */
function askingForAnyName(parent: object): object {
  const isAskable = (key: string | symbol, object: object): key is string =>
    typeof key === "string" &&
    !(key in parent) &&
    /^[A-Za-z_]\w*$/.test(key) &&
    key !== "then" &&
    askForMember(object, key);
  return new Proxy(Object.create(parent) as object, {
    get: (target, key, object: object): unknown => Reflect.get(isAskable(key, object) ? object : target, key, object),
    set: (target, key, value, object: object): boolean =>
      Reflect.set(isAskable(key, object) ? object : target, key, value, object),
  });
}

/** JavaScript inherits from the first base. What the others have, and static members, are passed on by name. */
export function furnish(info: ClassInfo): void {
  const { jsClass, facts, registry } = info;
  const prototype = jsClass.prototype as object;
  const bases = info.bases.map((base) => base.info.furnished());
  defineOn(info, false, facts.methods, facts.fields);
  defineOn(info, true, facts.staticMethods, facts.staticFields);
  for (const [name, find] of Object.entries(facts.nested ?? {})) defineLazily(jsClass, name, find);
  if (facts.walk)
    Object.defineProperty(prototype, Symbol.iterator, { value: iteratorOf(info, facts.walk), writable: true });
  const parent =
    (bases.at(0)?.prototype as object | undefined) ?? (registry.calls.clang ? withOperators : CppObject.prototype);
  Object.setPrototypeOf(prototype, facts.open && registry.calls.clang ? askingForAnyName(parent) : parent);
  for (const base of bases) passOn(jsClass, base);
  for (const base of bases.slice(1)) passOn(prototype, base.prototype as object);
}
