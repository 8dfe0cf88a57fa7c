// The module that users see, for `emit` and `explain`. Its function has a signature that C or WebAssembly can call.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { constString } from "../../ir/constant-bytes.js";
import type { Function } from "../../ir/function.js";
import { f64, i1, i128, i32, i64, ptr, structType, voidType } from "../../ir/standard-types.js";
import type { Type as IrType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import type { Element } from "../hir/elements.js";
import { constantOf, has, isOnly, without, type Type } from "../hir/types.js";
import { fromCPointer } from "../library/c-data.js";
import { fromElement, toElement } from "../library/machine-values.js";
import { contextOnStack, startContext, usesHeap } from "../lower/contexts.js";
import { byteAt, Emitter, wordAt, type Unit } from "../lower/emitter.js";
import { callLowered, lowerFunctions } from "../lower/functions.js";
import { releaseFunction } from "../lower/heap.js";
import { idBits, isTraced, pointerTag } from "../lower/layout.js";
import { irTypesOf, native, takeNative, toDouble, valuesOf, type Native } from "../lower/native.js";

/** A copy of what a function has captured, with the object that holds it all at `start`. */
export interface Snapshot {
  readonly bytes: Uint8Array;
  readonly start: number;
  /** The words that hold addresses, with the offset in the copy that each leads to. */
  readonly links: readonly { word: number; offset: number; isTagged: boolean }[];
}

export interface Signature {
  readonly name: string;
  readonly paramNames: readonly string[];
  /** For each parameter that is a machine number, which one. */
  readonly elements: readonly (Element | undefined)[];
  readonly resultElement: Element | undefined;
}

const hasLength = (type: Type): boolean =>
  ["typedArray", "structs", "string"].some((kind) => isOnly(type, kind as "string"));
const isPointer = (type: Type): boolean =>
  has(type, "pointer") && type.every(({ kind }) => kind === "pointer" || kind === "null");

function plainTypes(type: Type, element: Element | undefined): IrType[] {
  if (element) return [element.type];
  if (hasLength(type)) return [ptr, i64];
  if (isPointer(type)) return [ptr];
  const scalars = { number: f64, boolean: i1, bigint: i128 };
  return type.length === 1 && type[0].kind in scalars ? [scalars[type[0].kind as "number"]] : irTypesOf(type);
}

function fromPlain(e: Emitter, type: Type, element: Element | undefined, parts: Value[], handle: number): Native {
  if (element) return e.convert(fromElement(e.b, element, parts.shift() as Value), type);
  if (isPointer(type)) return e.convert(fromCPointer(e, parts.shift() as Value), type);
  if (!hasLength(type)) return takeNative(type, parts);
  const [data, length] = parts.splice(0, 2);
  return native(type, {
    data,
    length,
    owner: ptr.zero(),
    id: i64.const(e.unit.needs.arrayIdentity ? 0 : handle << idBits.handle),
  });
}

function toPlain(e: Emitter, value: Native, element: Element | undefined): Value[] {
  const { type, data, length } = value;
  if (element) return [toElement(e.b, element, value)];
  if (hasLength(type)) return [data, length];
  if (isPointer(type))
    return [
      e.b.select(
        e.isMember(value, ({ kind }) => kind === "null"),
        null,
        data,
      ),
    ];
  return isOnly(type, "number") ? [toDouble(e.b, value)] : valuesOf(value);
}

/** Addresses are filled in at each call, since not every target lets a constant hold one in 64 bits. */
function placeSnapshot({ b, unit, context }: Emitter, { bytes, start, links }: Snapshot): void {
  const copy = unit.module.addGlobal("captured", constString(bytes, { nul: false }), {
    linkage: "internal",
    align: 16,
  });
  for (const { word, offset, isTagged } of links) {
    const address = b.ptrtoint(byteAt(b, copy, offset), i64);
    b.store(isTagged ? b.or(address, BigInt(pointerTag) << 48n) : address, wordAt(b, copy, word));
  }
  context.set("captures", byteAt(b, copy, start));
}

/** A read past the end of an array has no plain form, so returning one traps, as using it does. */
const whenPresent = (type: Type): Type => (type.length > 1 ? without(type, "missing") : type);

function present(e: Emitter, value: Native): Native {
  if (whenPresent(value.type).length === value.type.length) return value;
  e.rarely(
    e.isMember(value, ({ kind }) => kind === "missing"),
    () => e.leaveFailed(),
  );
  return e.convert(value, whenPresent(value.type));
}

function trap(b: IRBuilder): void {
  b.intrinsic("trap");
  b.unreachable();
}

/** Lowers a program as a function that traps where it would throw. `snapshot` is asked once the layouts are settled. */
export function lowerStandalone(unit: Unit, signature: Signature, snapshot: () => Snapshot | undefined): Function {
  const { module, program } = unit;
  const { name, elements, resultElement } = signature;
  const main = lowerFunctions(unit);
  const params = program.main.params.map(({ type }) => type);
  const types = params.map((type, index) => plainTypes(type, elements[index]));
  const isSaid = (type: Type): boolean =>
    type.length > 0 && (isOnly(type, "number") || isOnly(type, "boolean") || !constantOf(type));
  const resultTypes = program.main.results
    .map(whenPresent)
    .filter(isSaid)
    .flatMap((type) => plainTypes(type, resultElement));
  const returnType = resultTypes.length > 1 ? structType(resultTypes) : (resultTypes[0] ?? voidType);

  const build = (b: IRBuilder, ...parts: Value[]): void => {
    const e = new Emitter(unit, b, contextOnStack(unit, b).address, trap);
    startContext(e.context);
    for (const field of ["lastHost", "hostBuffers"] as const) e.context.set(field, 0);
    for (const field of ["objectRoom", "bufferRoom"] as const) e.context.set(field, Number.MAX_SAFE_INTEGER);
    const captured = snapshot();
    if (captured) placeSnapshot(e, captured);
    const seed =
      unit.needs.random &&
      module.addGlobal("tsllvm.random", i64.const(0), { linkage: "internal", threadLocal: "generaldynamic" });
    if (seed) e.context.set("random", b.load(i64, seed));
    const args = params.map((type, index) => fromPlain(e, type, elements[index], parts, unit.arrays.length + index));
    const [failed, results] = callLowered(e.context, main, program.main.results, i32.const(0), args);
    e.rarely(failed, () => e.leaveFailed());
    if (seed) b.store(e.context.get("random"), seed);
    // A result may lie in the heap, which then has to stay.
    if (usesHeap(unit) && !program.main.results.some(isTraced)) b.call(releaseFunction(unit), [e.context.address]);
    const values = results
      .map((value) => present(e, value))
      .filter(({ type }) => isSaid(type))
      .flatMap((value) => toPlain(e, value, resultElement));
    b.ret(
      values.length > 1
        ? values.reduce((whole, part, index) => b.insertvalue(whole, part, index), returnType.poison() as Value)
        : values[0],
    );
  };
  const paramNames = types.flatMap((parts, index) => {
    const own = signature.paramNames[index];
    return parts.map((_, part) => {
      if (part === 0 || !own) return own;
      return `${own}_${hasLength(params[index]) ? "length" : part}`;
    });
  });
  // A function called `exp` must not take the place of the C library's, which it may call.
  const symbol =
    name in Math || ["free", "malloc", "calloc", "realloc"].includes(name) || module.getValue(name) ? `${name}_` : name;
  return module.define(symbol, returnType, types.flat(), build, { paramNames, kernel: program.settings.isKernel });
}
