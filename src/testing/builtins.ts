// JavaScript's own functions and objects, which every process has, by paths such as `Math.sin`.
import { runInNewContext } from "node:vm";
import { pathOf } from "../compiler/front/realms.js";
import { isNativeSource } from "../compiler/front/syntax.js";
import { textOf } from "../compiler/front/surroundings.js";
import { isObject } from "./data.js";

function findBuiltins(): Map<string, object> {
  const found = new Map<string, object>();
  const note = (path: string, holder: object): void => {
    found.set(path, holder);
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (key === "prototype" && isObject(value)) note(`${path}.${key}`, value);
      else if (key !== "constructor" && typeof value === "function" && isNativeSource(textOf(value as object)))
        found.set(`${path}.${key}`, value as object);
    }
  };
  // A new context has the language's globals, and none that Node or the program has added.
  for (const name of [...(runInNewContext("Object.getOwnPropertyNames(globalThis)") as string[]), "Buffer"]) {
    const value: unknown = Reflect.get(globalThis, name);
    if (isObject(value) && name !== "globalThis") note(name, value);
  }
  note("TypedArray", Object.getPrototypeOf(Int8Array) as object);
  return found;
}

let byPath: Map<string, object> | undefined;
let byValue: Map<unknown, string> | undefined;

const builtins = (): Map<string, object> => (byPath ??= findBuiltins());

export const builtinAt = (path: string): object | undefined => builtins().get(path);

export function pathOfBuiltin(value: unknown): string | undefined {
  byValue ??= new Map([...builtins()].map(([path, each]) => [each, path]));
  return pathOf(value) ?? byValue.get(value);
}
