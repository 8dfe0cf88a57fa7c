// How `tsllvm run` reads arguments from words, and shows the values that come back.
import { i1 } from "../ir/standard-types.js";
import { FloatType, IntType, PointerType, type Type } from "../ir/types.js";
import { Reference, addressOf } from "../runtime/reference.js";
import { UsageError } from "./command.js";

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
  const isFloat = array instanceof Float64Array || array instanceof Float32Array;
  items.forEach((item, index) => {
    if (isFloat) {
      array[index] = toNumber(item);
      return;
    }
    const value = array.BYTES_PER_ELEMENT === 8 ? toInteger(item) : Number(toInteger(item));
    array[index] = value;
    if (array[index] !== value) throw new UsageError(`${item} does not fit in ${kind}`);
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

export function toArgument(text: string, type: Type): unknown {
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
export function toData(value: unknown): unknown {
  if (value instanceof Reference) return `0x${addressOf(value).toString(16)}`;
  if (Buffer.isBuffer(value)) return value.toString().split("\0")[0];
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value as unknown[], toData);
  return typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value))
    ? String(value)
    : (value ?? null);
}

export function toLine(data: unknown): string {
  if (Array.isArray(data)) return `[${data.map(toLine).join(", ")}]`;
  return Object.is(data, -0) ? "-0" : String(data);
}
