import { CArrayType } from "../c/arrays.js";
import { CPointerType, arrayKindsOf, stringType } from "../c/pointers.js";
import { RecordType, type Field } from "../c/records.js";
import { isSigned, scalars } from "../c/scalars.js";
import { pointsTo, type CType } from "../c/type.js";
import type { IRBuilder } from "../ir/builder/builder.js";
import { Constant, type ConstantInt } from "../ir/constants.js";
import { alignUp } from "../ir/data-layout.js";
import { primitiveBits } from "../ir/instructions/cast-rules.js";
import { GepInstruction } from "../ir/instructions/memory.js";
import { arrayType, f32, f64, i128, i32, i64, i8, intType, ptr } from "../ir/standard-types.js";
import { IntType, PointerType, type Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { bigintVal, toBigint } from "./bigints.js";
import { rangeError, type Context } from "./context.js";
import { isNew } from "./independence.js";
import { toInt32 } from "./numbers.js";
import { toNumberVal, truthOf, usable } from "./operators.js";
import type { Node, Source } from "./source.js";
import { allocateBlock } from "./support.js";
import {
  booleanVal,
  describeShape,
  doubleVal,
  elementOfKind,
  fieldsOf,
  intVal,
  longestArray,
  toDouble,
  type Element,
  type NumberShape,
  type Shape,
  type Val,
} from "./values.js";

/** A read or a write of an array. */
export interface Access {
  node: Node;
  source: Source;
  base: Value;
  length: Value;
  stride: number;
  /** The part of a struct that it touches, from and to. */
  bytes?: readonly [number, number];
  index: Value | undefined;
  isWrite: boolean;
}

/** A machine value as JavaScript reads it. */
export function fromElement(b: IRBuilder, { type, isSigned }: Element, raw: Value): Val {
  if (!(type instanceof IntType)) return doubleVal(type === f64 ? raw : b.fpext(raw, f64));
  const bits = type.bits as number;
  const extended = b[isSigned ? "sext" : "zext"](raw, bits === 64 ? i128 : i64);
  return bits === 64
    ? bigintVal(extended)
    : intVal(extended, isSigned ? -(2 ** (bits - 1)) : 0, 2 ** (bits - Number(isSigned)) - 1);
}

/** A value as a store to a typed array converts it. */
export function toElement(cx: Context, node: Node, { name, type }: Element, value: Val): Value {
  const { b } = cx;
  if (type === i64) {
    if (usable(cx, node, value).shape.kind !== "bigint")
      cx.fail(node, `${name} holds bigints, and this is ${describeShape(value.shape)}; convert with BigInt()`);
    return b.trunc(value.parts[0], i64);
  }
  const number = toNumberVal(cx, node, value);
  if (type.family === "float") return type === f64 ? toDouble(b, number) : b.fptrunc(toDouble(b, number), f32);
  if (name !== "u8c") return type === i32 ? toInt32(b, number) : b.trunc(toInt32(b, number), type);
  const x = toDouble(b, number);
  return b.fptoui(b.intrinsic("rint", [b.select(b.fcmp("ogt", x, 0), b.select(b.fcmp("olt", x, 255), x, 255), 0)]), i8);
}

export const lengthOf = ({ parts }: Val): Val<NumberShape> => intVal(parts[1], 0, longestArray);
const strideOf = (shape: Shape): number =>
  shape.kind === "array" ? shape.element.kind.BYTES_PER_ELEMENT : (shape as { type: RecordType }).type.size;

/** An index as an i64, and whether it is one of the array's. */
export function indexInto(b: IRBuilder, length: Value, index: Val<NumberShape>): [Value, Value] {
  if (index.shape.form !== "double") return [index.parts[0], b.icmp("ult", index.parts[0], length)];
  const whole = b.freeze(b.fptosi(index.parts[0], i64));
  return [whole, b.and(b.icmp("ult", whole, length), b.fcmp("oeq", b.sitofp(whole, f64), index.parts[0]))];
}

export function checkedIndex(cx: Context, node: Node, length: Value, index: Val<NumberShape>): Value {
  const { b } = cx;
  const [whole, isInside] = indexInto(b, length, index);
  if (cx.settings.boundsCheck && !cx.unchecked.has(node)) {
    const text = cx.scope.unit.source.textOf(node);
    cx.check(
      isInside,
      rangeError((at, count) => `the index ${at} of ${text} is out of bounds for a length of ${count}`),
      () => [toDouble(b, index), b.sitofp(length, f64)],
    );
  }
  return whole;
}

function noteAccess(
  cx: Context,
  node: Node,
  { shape, parts: [base, length = i64.const(1)] }: Val,
  how: Pick<Access, "index" | "isWrite" | "bytes">,
): void {
  const { parallel } = cx;
  if (!parallel || (!how.isWrite && parallel.views.has(base))) return;
  if (!parallel.isInRecursion || base instanceof Constant)
    parallel.accesses.push({
      node,
      source: cx.scope.unit.source,
      base,
      length,
      stride: strideOf(shape),
      ...how,
      ...(parallel.isInRecursion && { index: undefined }),
    });
  else if (how.isWrite && !isNew(base))
    cx.fail(node, "a recursive function writes this, and may do so for several turns, so the loop cannot be parallel");
}

/** Tells a parallel loop that any of the memory in a value may be read. */
export function noteWholeRead(cx: Context, node: Node, value: Val): void {
  const { kind } = value.shape;
  if (kind === "array" || kind === "structs") noteAccess(cx, node, value, { index: undefined, isWrite: false });
  if (value.shape.kind === "struct") noteStructAccess(cx, node, value, [0, value.shape.type.size], false);
  for (const field of fieldsOf(value).values()) noteWholeRead(cx, node, field);
}

export function elementAt(cx: Context, node: Node, list: Val, index: Value): Val {
  const { b } = cx;
  const { shape, parts } = list;
  // A struct is touched only when its fields are.
  noteAccess(cx, node, list, { index, isWrite: false, ...(shape.kind !== "array" && { bytes: [0, 0] }) });
  if (shape.kind === "array")
    return fromElement(
      b,
      shape.element,
      b.load(shape.element.type, b.gep(shape.element.type, parts[0], [index], { inbounds: true })),
    );
  const { type } = shape as { type: RecordType };
  return {
    shape: { kind: "struct", type },
    parts: [b.gep(arrayType(i8, type.size), parts[0], [index], { inbounds: true })],
  };
}

export function storeElement(cx: Context, node: Node, list: Val, index: Value, value: Val): void {
  const { shape, parts } = list;
  if (shape.kind !== "array") cx.fail(node, "a struct cannot be assigned whole; set its fields");
  noteAccess(cx, node, list, { index, isWrite: true });
  cx.b.store(
    toElement(cx, node, shape.element, value),
    cx.b.gep(shape.element.type, parts[0], [index], { inbounds: true }),
  );
}

export function newArray(cx: Context, node: Node, element: Element, length: Value): Val {
  const { b } = cx;
  if (cx.settings.isKernel) cx.fail(node, "a kernel cannot make arrays; pass one in, or use gpu.sharedMemory");
  for (const loop of ["", ...cx.loops]) cx.findings.raise(`allocates ${loop}`);
  const checkMade = (block: Value): void =>
    cx.check(
      b.icmp("ne", block, null),
      rangeError(() => "Array buffer allocation failed"),
    );
  return {
    shape: { kind: "array", element },
    parts: [allocateBlock(b, b.mul(length, element.kind.BYTES_PER_ELEMENT), checkMade), length],
  };
}

/** The pointers in a value that may be into new arrays. */
export const pointersIn = ({ parts }: Val): Value[] => parts.filter((part) => part.type instanceof PointerType);

const elementOfCType = (type: CType): Element | undefined => elementOfKind(type.arrayKind?.name);

function refuseCType(cx: Context, node: Node, type: CType): never {
  return cx.fail(
    node,
    `${type} has no form in compiled code; use integers to 64 bits, float, double, bool, pointers or structs`,
  );
}

/** A C scalar as JavaScript reads it. */
export function fromCValue(cx: Context, node: Node, type: CType, raw: Value): Val {
  const element = elementOfCType(type);
  if (element) return fromElement(cx.b, element, raw);
  if (type.identity === "bool") return booleanVal(raw);
  return type.identity === "pointer" ? { shape: { kind: "pointer" }, parts: [raw] } : refuseCType(cx, node, type);
}

export function toCValue(cx: Context, node: Node, type: CType, value: Val): Value {
  const { shape, parts } = usable(cx, node, value);
  const element = elementOfCType(type);
  // A number is good for a size_t, as it is from JavaScript.
  if (element)
    return toElement(
      cx,
      node,
      element,
      element.type === i64 && shape.kind === "number" ? toBigint(cx, value as Val<NumberShape>) : value,
    );
  if (type.identity === "bool") return truthOf(cx, node, value);
  if (type.identity !== "pointer") refuseCType(cx, node, type);
  if (shape.kind === "static" && typeof shape.value === "string" && type === stringType)
    return cx.module.addString(shape.value);
  if (shape.kind === "static" && shape.value === null) return ptr.zero();
  const pointee = type instanceof CPointerType ? type.pointee : scalars.void;
  const fits =
    shape.kind === "array"
      ? (arrayKindsOf(pointee)?.includes(shape.element.kind.name) ?? true)
      : shape.kind === "struct" || shape.kind === "structs"
        ? pointsTo(pointee, shape.type)
        : shape.kind === "pointer";
  return fits ? parts[0] : cx.fail(node, `expected ${type}, but this is ${describeShape(shape)}`);
}

function fieldPlace(cx: Context, node: Node, { shape, parts }: Val, name: string): [Field, Value] {
  const { type } = shape as { type: RecordType };
  const field = type.fields.find((each) => each.name === name) ?? cx.fail(node, `${type} has no field ${name}`);
  return [field, cx.b.gep(i8, parts[0], [field.offset], { inbounds: true })];
}

/** The integer type that holds a bit-field's bytes, with room to spare. */
const bitsHolder = ({ shift, width }: NonNullable<Field["bits"]>): Type => intType(alignUp(shift + width, 8));
const resized = (b: IRBuilder, value: Value, type: Type, isSigned = false): Value =>
  value.type === type
    ? value
    : b[primitiveBits(type) < primitiveBits(value.type) ? "trunc" : isSigned ? "sext" : "zext"](value, type);

export function loadField(cx: Context, node: Node, struct: Val, name: string): Val {
  const { b } = cx;
  const [field, address] = fieldPlace(cx, node, struct, name);
  const { type, bits } = field;
  if (type instanceof RecordType) return { shape: { kind: "struct", type }, parts: [address] };
  if (type instanceof CArrayType && !type.flexible) {
    const element = elementOfCType(type.element);
    const parts = [address, i64.const(type.length)];
    if (element) return { shape: { kind: "array", element }, parts };
    return type.element instanceof RecordType
      ? { shape: { kind: "structs", type: type.element }, parts }
      : refuseCType(cx, node, type);
  }
  noteStructAccess(cx, node, struct, bytesOf(field), false);
  if (!bits) return fromCValue(cx, node, type, b.load(type.irType, address, { align: 1 }));
  const raw = resized(b, b.lshr(b.load(bitsHolder(bits), address, { align: 1 }), bits.shift), intType(bits.width));
  return fromCValue(cx, node, type, resized(b, raw, type.irType, isSigned(type)));
}

export function storeField(cx: Context, node: Node, struct: Val, name: string, value: Val): void {
  const { b } = cx;
  const [field, address] = fieldPlace(cx, node, struct, name);
  const { type, bits } = field;
  if (type.identity === "pointer" && value.shape.kind === "array")
    cx.fail(node, "an array's address cannot be stored, since nothing would keep it alive");
  let raw = toCValue(cx, node, type, value);
  noteStructAccess(cx, node, struct, bytesOf(field), true);
  if (bits) {
    const holder = bitsHolder(bits);
    const others = b.and(
      b.load(holder, address, { align: 1 }),
      BigInt.asUintN(primitiveBits(holder), ~(((1n << BigInt(bits.width)) - 1n) << BigInt(bits.shift))),
    );
    raw = b.or(others, b.shl(resized(b, resized(b, raw, intType(bits.width)), holder), bits.shift));
  }
  b.store(raw, address, { align: 1 });
}

const bytesOf = ({ offset, type, bits }: Field): [number, number] => [
  offset,
  offset + (bits ? primitiveBits(bitsHolder(bits)) / 8 : type.size),
];

/** A field belongs to the element of the array that its struct was reached through. */
function noteStructAccess(cx: Context, node: Node, struct: Val, [from, to]: [number, number], isWrite: boolean): void {
  let [address] = struct.parts;
  let offset = 0;
  for (; address instanceof GepInstruction && address.sourceType === i8; address = address.pointer)
    offset += Number((address.indices[0] as ConstantInt).value);
  const element =
    address instanceof GepInstruction
      ? cx.parallel?.accesses.findLast(({ base, index }) => base === address.pointer && index === address.indices[0])
      : undefined;
  if (element) cx.parallel?.accesses.push({ ...element, node, isWrite, bytes: [offset + from, offset + to] });
  else noteAccess(cx, node, struct, { index: undefined, isWrite });
}
