// JavaScript's own functions and objects, known by their values, so that `const { sin } = Math` works too. A test runner
// may give a function other globals than ours, so each global object that is met is read.
import { elements } from "../hir/elements.js";

const holders = [
  ...[
    "Math",
    "Number",
    "BigInt",
    "Boolean",
    "String",
    "Object",
    "Function",
    "Array",
    "ArrayBuffer",
    "DataView",
    "JSON",
    "Error",
  ],
  ...Object.values(elements).map(({ kind }) => kind.name),
];

/** Such as `Math.sin` or `TypedArray.prototype.map`. */
const paths = new WeakMap<object, string>();
const realms = new WeakSet<object>();

function note(value: unknown, path: string): void {
  if (Object(value) === value && !paths.has(value as object)) paths.set(value as object, path);
}

const isNative = (value: unknown): boolean =>
  typeof value === "function" && Function.prototype.toString.call(value).endsWith("{ [native code] }");

function noteMembers(holder: object, path: string): void {
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
    if (name === "prototype") {
      note(value, `${path}.prototype`);
      noteMembers(value as object, `${path}.prototype`);
    } else if (name !== "constructor" && isNative(value)) note(value, `${path}.${name}`);
  }
}

export function readRealm(global: object): void {
  if (realms.has(global)) return;
  realms.add(global);
  const valueOf = (name: string): object => Reflect.get(global, name) as object;
  const named = holders.map((name): [string, object] => [name, valueOf(name)]).filter(([, value]) => value);
  named.push(["TypedArray", Object.getPrototypeOf(valueOf("Int8Array") ?? Int8Array) as object]);
  for (const name of ["isNaN", "isFinite"]) if (isNative(valueOf(name))) note(valueOf(name), name);
  for (const [name, holder] of named) note(holder, name);
  for (const [name, holder] of named) noteMembers(holder, name);
}

export function pathOf(value: unknown): string | undefined {
  readRealm(globalThis);
  return paths.get(value as object);
}

export function prototypeChain(start: object | null): object[] {
  const chain: object[] = [];
  for (let each = start; each; each = Object.getPrototypeOf(each) as object | null) chain.push(each);
  return chain;
}

export function findProperty(
  start: object | null,
  key: string,
): { holder: object; descriptor: PropertyDescriptor } | undefined {
  const holder = prototypeChain(start).find((each) => Object.hasOwn(each, key));
  return holder && { holder, descriptor: Object.getOwnPropertyDescriptor(holder, key) as PropertyDescriptor };
}

export const isErrorClass = (value: object): boolean =>
  prototypeChain((value as { prototype?: object }).prototype ?? null).some(
    (each) => pathOf(each) === "Error.prototype",
  );
