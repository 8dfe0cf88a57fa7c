// JavaScript's own functions, objects and symbols, which every process has, by paths such as `Math.sin`.
import { runInNewContext } from "node:vm";
import { pathOf } from "../compiler/front/realms.js";
import { isNativeSource } from "../compiler/front/syntax.js";
import { textOf } from "../compiler/front/surroundings.js";
import { isObject } from "./data.js";

type Builtin = object | symbol;

const isNative = (value: unknown): boolean => typeof value === "function" && isNativeSource(textOf(value));

function findBuiltins(): Map<string, Builtin> {
  const found = new Map<string, Builtin>();
  const note = (path: string, holder: object): void => {
    found.set(path, holder);
    for (const [key, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (key === "prototype" && isObject(value)) note(`${path}.${key}`, value);
      else if (key !== "constructor" && (typeof value === "symbol" || isNative(value)))
        found.set(`${path}.${key}`, value as Builtin);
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

let byPath: Map<string, Builtin> | undefined;
let byValue: Map<unknown, string> | undefined;

const builtins = (): Map<string, Builtin> => (byPath ??= findBuiltins());

export const builtinAt = (path: string): Builtin | undefined => builtins().get(path);

export function pathOfBuiltin(value: unknown): string | undefined {
  byValue ??= new Map([...builtins()].map(([path, each]) => [each, path]));
  return pathOf(value) ?? byValue.get(value);
}

export type Addition = [holder: object, key: string, value: unknown];

/** Node and test runners put things of their own on these. */
const notTheProgram = /^(Error|Buffer|console)\b/;

/** What may have been added by the program, such as a `Math.clamp` or a polyfill. */
export function findAdditions(): Addition[] {
  const holders = [...builtins()]
    .filter(([path]) => !notTheProgram.test(path))
    .map(([, holder]) => holder)
    .filter(isObject);
  const isAdded = ({ value, enumerable }: PropertyDescriptor): boolean =>
    typeof value === "function" ? !isNative(value) : enumerable === true;
  return holders.flatMap((holder) =>
    Object.entries(Object.getOwnPropertyDescriptors(holder))
      .filter(([, property]) => isAdded(property))
      .map(([key, { value }]): Addition => [holder, key, value]),
  );
}

/** Nothing is replaced, since this process needs its own builtins. */
export function makeAdditions(additions: readonly Addition[]): void {
  for (const [holder, key, value] of additions)
    if (!(key in holder)) Object.defineProperty(holder, key, { value, writable: true, configurable: true });
}
