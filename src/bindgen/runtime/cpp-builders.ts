import type { CType } from "../../c/type.js";
import { splitScope } from "../../headers/cpp-names.js";
import type { ClassFacts } from "./class-facts.js";
import { infoOf, type ClassInfo } from "./class-info.js";
import { Classes } from "./classes.js";
import { functionType } from "./cpp-callbacks.js";
import { containerTypes } from "./cpp-containers.js";
import { objectTypes } from "./cpp-objects.js";
import { scalarTypes } from "./cpp-scalars.js";
import type { Overload } from "./cpp-type.js";
import { Lazy } from "./lazy.js";
import type { LoadedShim } from "./loaded-shim.js";
import { accessorsOf } from "./members.js";
import { memoized, overloaded, squeezed, variants, type Method } from "./overloads.js";
import type { Callee } from "./questions.js";
import { ShimCalls } from "./shim-calls.js";

function calleeOf(kind: Callee["kind"], qualifiedName: string, more: Partial<Callee> = {}): Callee {
  const [scope, name] = splitScope(qualifiedName);
  return { kind, scope, name, ...more };
}

/** Called as it is, it has C++ deduce its arguments. `instances` has those that a folder holds. */
function classTemplate(calls: ShimCalls, name: string, instances: Record<string, object>): Method {
  const construct = overloaded(calls, { name, overloads: [], callee: calleeOf("function", name) });
  const instantiate = (args: string): unknown => {
    const held = Object.entries(instances).find(([each]) => squeezed(each) === squeezed(args))?.[1];
    const found = held ?? calls.clang?.answer<object | string>(["type", `::${name}<${args}>`]);
    if (typeof found === "string") throw new TypeError(`clang refuses ${name}<${args}>: ${found}`);
    if (!found)
      throw new TypeError(`these bindings lack ${name}<${args}>, and have no clang. List it in the option templates`);
    return found;
  };
  variants.set(construct, {
    ...(variants.get(construct) as { pick: () => unknown }),
    instantiate: memoized(instantiate),
  });
  return construct;
}

/** What generated code calls to bind C++. */
export function cppBuilders(shim: LoadedShim): object {
  const calls = new ShimCalls(shim);
  const classes = new Classes(calls);
  const defined = new Set<ClassInfo>();
  const waiting = new Set<ClassInfo>();
  /** Classes are defined in any order, and each gets its members once its bases have. */
  const furnishThoseReady = (): void => {
    const ready = [...waiting].filter(({ bases }) => bases.every(({ info }) => defined.has(info)));
    for (const info of ready) {
      info.furnished();
      waiting.delete(info);
      defined.add(info);
    }
    if (ready.length > 0) furnishThoseReady();
  };
  return {
    ...scalarTypes(calls),
    ...objectTypes(calls),
    ...containerTypes(calls),
    callback: functionType,
    class: (name: string) => classes.named(name).jsClass,
    furnished: (jsClass: object) => infoOf(jsClass)?.furnished(),
    define(jsClass: object, facts: () => ClassFacts): void {
      const info = infoOf(jsClass) as ClassInfo;
      info.facts = facts();
      waiting.add(info);
      furnishThoseReady();
    },
    enumeration: (name: string, base: CType, isScoped: boolean, members: Record<string, number | bigint>) =>
      classes.enumeration(name, base, isScoped, members),
    function: (name: string, overloads: () => Overload[], more?: Partial<Callee>) =>
      new Lazy(() => overloaded(calls, { name, overloads: overloads(), callee: calleeOf("function", name, more) })),
    template: (name: string, instances: Record<string, object> = {}) => classTemplate(calls, name, instances),
    variable: (name: string, pair: () => Overload[]) =>
      Object.defineProperty({}, "value", accessorsOf(calls, calleeOf("static assignment", name), pair, {})),
  };
}
