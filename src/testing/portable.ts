// A program as data that can be sent to another process. The compiler reads only a function's text, so only that goes.
import { CType } from "../c/type.js";
import { origins } from "../compiler/front/frontend.js";
import { fail } from "../ir/errors.js";
import { parseModule } from "../ir/parse/module.js";
import { nativeCodeOf } from "../runtime/native-code.js";
import { Reference } from "../runtime/reference.js";
import type { Program } from "./program.js";

export type Portable =
  | { kind: "plain"; value: unknown }
  | { kind: "builtin"; name: string }
  | { kind: "function"; name: string; text: string; compiled?: Portable }
  | { kind: "array" | "object"; entries: [string, Portable][] };

const builtins = new Map<string, unknown>([
  ["Math", Math],
  ...Object.getOwnPropertyNames(Math).map((name) => [`Math.${name}`, Reflect.get(Math, name)] as const),
]);

function refuseToSend(path: string, what: string): never {
  fail(
    "invalid-argument",
    `${path} is ${what}, which cannot go to a child process; set isolate: false to run in this one`,
  );
}

function pack(value: unknown, path: string, seen: Map<unknown, Portable>): Portable {
  if (Object(value) !== value || ArrayBuffer.isView(value)) return { kind: "plain", value };
  if (value instanceof Reference || value instanceof CType) refuseToSend(path, "a C type or reference");
  if (nativeCodeOf(value as object)) refuseToSend(path, "native code");
  const builtin = [...builtins].find(([, each]) => each === value);
  if (builtin) return { kind: "builtin", name: builtin[0] };
  const known = seen.get(value);
  if (known) return known;
  const packed: Portable =
    typeof value === "function"
      ? { kind: "function", name: value.name, text: String(value) }
      : { kind: Array.isArray(value) ? "array" : "object", entries: [] };
  seen.set(value, packed);
  if (packed.kind === "function") packed.compiled = pack(origins.get(value as object), path, seen);
  else
    for (const [key, each] of Object.entries(value as object))
      packed.entries.push([key, pack(each, path ? `${path}.${key}` : key, seen)]);
  return packed;
}

function unpack(packed: Portable, seen: Map<Portable, unknown>): unknown {
  if (packed.kind === "plain") return packed.value;
  if (packed.kind === "builtin") return builtins.get(packed.name);
  if (seen.has(packed)) return seen.get(packed);
  if (packed.kind !== "function") {
    const container = packed.kind === "array" ? [] : {};
    seen.set(packed, container);
    return Object.assign(container, Object.fromEntries(packed.entries.map(([key, each]) => [key, unpack(each, seen)])));
  }
  const fn = Object.defineProperty((0, eval)(`(${packed.text})`) as object, "name", { value: packed.name });
  seen.set(packed, fn);
  const compiled = packed.compiled && unpack(packed.compiled, seen);
  if (compiled) origins.set(fn, compiled as never);
  return fn;
}

export function packProgram({ options: { signal: _, ...options }, ...rest }: Program): Portable {
  const [symbol] = Object.keys(("symbols" in options && options.symbols) || {});
  if (symbol !== undefined) refuseToSend(`symbols.${symbol}`, "part of this process");
  return pack({ ...rest, ...("module" in rest && { module: String(rest.module) }), options }, "", new Map());
}

export function unpackProgram(packed: Portable): Program {
  const program = unpack(packed, new Map()) as Program;
  return "module" in program ? { ...program, module: parseModule(String(program.module)) } : program;
}
