import { readModule } from "../codegen/read-module.js";
import { i1, voidType } from "../ir/standard-types.js";
import { FloatType, IntType, PointerType, type FunctionType, type Type } from "../ir/types.js";
import { ExecutionEngine } from "../runtime/engine.js";
import { Reference, addressOf } from "../runtime/reference.js";
import { codeFlags, codeOptionsFrom, libraryFlag } from "./code-flags.js";
import { UsageError, jsonFlag, type Command } from "./command.js";
import { withProgress } from "./progress.js";

const arrayKinds = {
  f64: Float64Array,
  f32: Float32Array,
  i64: BigInt64Array,
  u64: BigUint64Array,
  i32: Int32Array,
  u32: Uint32Array,
  i16: Int16Array,
  u16: Uint16Array,
  i8: Int8Array,
  u8: Uint8Array,
};

function toNumber(text: string): number {
  const value = Number(text.replace(/^([-+]?)inf$/i, "$1Infinity"));
  if (text.trim() === "" || (Number.isNaN(value) && !/^nan$/i.test(text)))
    throw new UsageError(`"${text}" is not a number`);
  return value;
}

function toInteger(text: string): bigint {
  if (!/^-?(\d+|0x[\da-f]+)$/i.test(text)) throw new UsageError(`"${text}" is not an integer`);
  return text[0] === "-" ? -BigInt(text.slice(1)) : BigInt(text);
}

function toPointer(text: string): ArrayBufferView | null {
  if (text === "null") return null;
  const [, kind, rest] = /^(\w+):(.*)$/s.exec(text) ?? [];
  if (kind === "text") return Buffer.from(`${rest}\0`);
  if (!Object.hasOwn(arrayKinds, kind))
    throw new UsageError(`a pointer is null, text:WORDS, or an array such as f64:1,2,3; got "${text}"`);
  const items = rest === "" ? [] : rest.split(",");
  const array = new arrayKinds[kind as keyof typeof arrayKinds](items.length);
  items.forEach((item, index) => {
    const value = kind[0] === "f" ? toNumber(item) : kind.endsWith("64") ? toInteger(item) : Number(toInteger(item));
    array[index] = value;
    if (kind[0] !== "f" && array[index] !== value) throw new UsageError(`${item} does not fit in ${kind}`);
  });
  return array;
}

/** Splits `[1,[2,3]]` at its outer commas. */
function membersOf(text: string): string[] {
  if (!/^\[.*\]$/.test(text)) throw new UsageError(`a struct, array or vector is written as [1,2]; got "${text}"`);
  const members = [""];
  let depth = 0;
  for (const character of text.slice(1, -1)) {
    depth += Number(character === "[") - Number(character === "]");
    if (character === "," && depth === 0) members.push("");
    else members[members.length - 1] += character;
  }
  return text === "[]" ? [] : members.map((member) => member.trim());
}

function toArgument(text: string, type: Type): unknown {
  if (type === i1) {
    if (!/^(true|false|0|1)$/.test(text)) throw new UsageError(`"${text}" is not true or false`);
    return text === "true" || text === "1";
  }
  if (type instanceof IntType) return type.bits > 32 ? toInteger(text) : Number(toInteger(text));
  if (type instanceof FloatType) return toNumber(text);
  if (type instanceof PointerType) return type.pointee === "string" ? text.replace(/^text:/, "") : toPointer(text);
  return membersOf(text).map((member, index) => toArgument(member, type.subtypes[index] ?? type.subtypes[0] ?? type));
}

/** JSON has no bigint, NaN or address, so those become strings. */
function toData(value: unknown): unknown {
  if (value instanceof Reference) return `0x${addressOf(value).toString(16)}`;
  if (Buffer.isBuffer(value)) return value.toString().split("\0")[0];
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value as unknown[], toData);
  return typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))
    ? String(value)
    : (value ?? null);
}

const toLine = (data: unknown): string =>
  Array.isArray(data) ? `[${data.map(toLine).join(", ")}]` : Object.is(data, -0) ? "-0" : String(data);

export const runCommand: Command = {
  summary: "Compile IR, or load a saved library, and call a function",
  positionals: "FILE FUNCTION [ARGUMENT...]",
  details: [
    "An argument is a number, true, false, or members such as [1,2.5]. A pointer is null,",
    "text:WORDS, or an array such as f64:1,2,3, which is printed after the call.\n",
    "  tsllvm run density.ll dnorm -1 0 1",
  ].join("\n"),
  flags: { ...codeFlags, ...libraryFlag, ...jsonFlag },
  async run([file, name, ...texts], flags) {
    const options = { ...codeOptionsFrom(flags), libraries: flags.library as string[] | undefined };
    const isSaved = /\.(so|dylib)$/.test(file);
    const unused = isSaved && Object.keys(flags).find((flag) => flag !== "json");
    if (unused) throw new UsageError(`${file} is compiled already, so --${unused} does not apply`);
    const engine = await withProgress(
      `Compiling ${file}`,
      isSaved ? ExecutionEngine.load(file) : readModule(file).then((module) => ExecutionEngine.create(module, options)),
    );
    const fn = engine.function(name);
    const type = engine.types.get(name) as FunctionType;
    if (texts.length !== type.params.length)
      throw new UsageError(
        `${name} is ${type}, so the count of its arguments must be ${type.params.length}; got ${texts.length}`,
      );
    const args = texts.map((text, index) => toArgument(text, type.params[index]));
    const result = toData(await withProgress(`Running ${name}`, fn.async(...args)));
    const arrays = args.flatMap((arg, index) => (ArrayBuffer.isView(arg) ? [[index + 1, toData(arg)] as const] : []));
    const lines = [
      ...(type.returnType === voidType ? [] : [toLine(result)]),
      ...arrays.map(([place, data]) => `argument ${place}: ${toLine(data)}`),
    ];
    return { text: lines.join("\n"), data: { result, arguments: args.map(toData) } };
  },
};
