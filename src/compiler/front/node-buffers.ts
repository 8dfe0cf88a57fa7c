// Node's Buffer, which compiled code holds as a Uint8Array with a mark. Its methods for numbers and bytes are compiled.
import type { JsFunction } from "../../runtime/callback.js";
import { elements, type Element } from "../hir/elements.js";
import type { Instruction } from "../hir/graph.js";
import type { Member } from "../hir/types.js";
import { bufferHelpers, bufferMethods } from "../library/methods/node-buffers.js";
import { callMethod } from "./calls.js";
import type { Builtin, Emit } from "./emit.js";

const prototype = Buffer.prototype as Record<string, unknown>;

/** A method that Buffers have and other Uint8Arrays lack, or undefined if the key names none. */
export function readBufferMethod(cx: Emit, member: Member, bytes: Instruction, key: string): Instruction | undefined {
  const isBytes = member.kind === "typedArray" && member.element === elements.u8;
  if (!isBytes || key in Uint8Array.prototype || !Object.hasOwn(prototype, key)) return undefined;
  const { value } = Object.getOwnPropertyDescriptor(prototype, key) as PropertyDescriptor;
  return typeof value === "function"
    ? callMethod(cx, bufferHelpers.ifBuffer, undefined, bytes, cx.constant(value))
    : undefined;
}

const written = (method: JsFunction, ...first: unknown[]): Builtin => {
  const call: Builtin["call"] = (cx, self, args) =>
    callMethod(cx, method, self, ...first.map((each) => cx.constant(each)), ...args);
  return { call, construct: call };
};

/** Such as `readUInt32LE`, which is a DataView's `getUint32`. */
function accessors({ kind, name }: Element): [unknown, Builtin][] {
  const type = kind.name.replace("Array", "");
  const spelled = { f32: "Float", f64: "Double" }[name as string] ?? type.replace("Uint", "UInt");
  const size = kind.BYTES_PER_ELEMENT;
  return (size === 1 ? [""] : ["LE", "BE"]).flatMap((order): [unknown, Builtin][] => [
    [prototype[`read${spelled}${order}`], written(bufferHelpers.read, `get${type}`, size, order === "LE")],
    [prototype[`write${spelled}${order}`], written(bufferHelpers.write, type, size, order === "LE")],
  ]);
}

const supplied = new Map<unknown, Builtin>([
  ...Object.values(elements).flatMap(accessors),
  ...Object.entries(bufferMethods).map(([name, method]): [unknown, Builtin] => [prototype[name], written(method)]),
  [Buffer, written(bufferHelpers.fromAnything)],
  [Buffer.alloc, written(bufferHelpers.alloc)],
  [Buffer.allocUnsafe, written(bufferHelpers.alloc)],
  [Buffer.from, written(bufferHelpers.from)],
  [Buffer.isBuffer, written(bufferHelpers.isBuffer)],
]);

/** The rest are written in JavaScript too, but over Node's own insides. */
export function bufferBuiltin(fn: JsFunction): Builtin | undefined {
  const isOwn = Object.hasOwn(prototype, fn.name) && Object.getOwnPropertyDescriptor(prototype, fn.name)?.value === fn;
  return supplied.get(fn) ?? (isOwn || fn === Buffer.concat ? {} : undefined);
}
