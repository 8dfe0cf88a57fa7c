import { array } from "../c/arrays.js";
import { Place, foreignPlace } from "../c/memory.js";
import { pointer } from "../c/pointers.js";
import { scalars } from "../c/scalars.js";
import type { CType } from "../c/type.js";
import { primitiveBits } from "../ir/instructions/cast-rules.js";
import { f32 } from "../ir/standard-types.js";
import { booleanCrossing, pointerCrossing, unchanged, voidCrossing, type Crossing } from "../runtime/codec.js";
import { arrayKindOf, pointerCheck, refuse, type Check, type NativePointer } from "../runtime/conversions.js";
import { bufferAt } from "../runtime/koffi.js";
import { passingOf } from "../runtime/native-function.js";
import { Reference, addressOf, pointerIn, type TypedArray } from "../runtime/reference.js";
import { elementNamed, irTypesOf, shapeOfDeclared, type ValueType } from "./declared-types.js";
import { callLayout } from "./entry.js";
import { shapeOfReference } from "./imports.js";
import type { Translation } from "./translate.js";
import { describeShape, longestArray, partTypes, type Element, type Shape } from "./values.js";

const contains = (outer: ArrayBufferView, address: bigint, size: number): boolean =>
  address >= addressOf(outer) && address + BigInt(size) <= addressOf(outer) + BigInt(outer.byteLength);

/** An array that was given comes back as itself or as a view of it. A new one is copied out. */
function readArray({ kind }: Element, address: bigint, length: number, given: readonly unknown[]): TypedArray {
  const size = length * kind.BYTES_PER_ELEMENT;
  const source = given.find(
    (each): each is TypedArray => arrayKindOf(each) === kind.name && contains(each as TypedArray, address, size),
  );
  if (!source) return new kind(bufferAt(address, size).slice(0));
  const start = Number(address - addressOf(source)) / kind.BYTES_PER_ELEMENT;
  return length === source.length ? source : source.subarray(start, start + length);
}

function readReference(shape: Shape, address: bigint, length: number, given: readonly unknown[]): unknown {
  if (address === 0n) return null;
  const type =
    shape.kind === "struct" ? shape.type : shape.kind === "structs" ? array(shape.type, length) : scalars.void;
  const holder = given
    .map(pointerIn)
    .find(
      (each): each is Place =>
        each instanceof Place && address >= each.address && address < each.address + BigInt(each.type.size),
    );
  return type.reference(
    holder ? holder.at(type, Number(address - holder.address)) : foreignPlace(type, address, undefined),
  );
}

/** Makes the function that reads a result from the memory that a call shares with JavaScript. */
export function resultReader({
  result,
  resultElement,
}: Translation): (view: DataView, given: readonly unknown[]) => unknown {
  let next = callLayout.results;
  const slot = (): number => (next += callLayout.resultSize) - callLayout.resultSize;
  if (resultElement) {
    const { crossing } =
      resultElement.type.family === "float"
        ? scalars[resultElement.type === f32 ? "float" : "double"]
        : cTypeOfElement(resultElement);
    return (view) => crossing.read(view, callLayout.results);
  }
  const readerOf = (shape: Shape): ReturnType<typeof resultReader> => {
    if (shape.kind === "static") return () => shape.value;
    if (shape.kind === "object") {
      const fields = [...shape.fields].map(([name, field]) => [name, readerOf(field)] as const);
      return (view, given) =>
        shape.isTuple
          ? fields.map(([, read]) => read(view, given))
          : Object.fromEntries(fields.map(([name, read]) => [name, read(view, given)]));
    }
    const [at, lengthAt] = partTypes(shape).map(slot);
    const lengthIn = (view: DataView): number => (lengthAt ? view.getUint32(lengthAt, true) : 0);
    if (shape.kind === "array")
      return (view, given) => readArray(shape.element, view.getBigUint64(at, true), lengthIn(view), given);
    const scalar = { number: scalars.double, boolean: scalars.bool, bigint: scalars.int128 }[shape.kind as string];
    return scalar
      ? (view) => scalar.crossing.read(view, at)
      : (view, given) => readReference(shape, view.getBigUint64(at, true), lengthIn(view), given);
  };
  return readerOf(result);
}

const cTypeOfElement = ({ type, isSigned }: Element): CType =>
  scalars[`${isSigned ? "" : "u"}int${primitiveBits(type)}` as "int8"];

/** The crossings of a declared parameter: its own, and for an array, that of its length. */
export function parameterCrossings(type: ValueType): Crossing[] {
  const element = elementNamed(type);
  if (element)
    return [
      element.type.family === "float"
        ? scalars[element.type === f32 ? "float" : "double"].crossing
        : cTypeOfElement(element).crossing,
    ];
  const shape = shapeOfDeclared(type) as Shape;
  if (shape.kind === "boolean") return [booleanCrossing];
  const anyPointer = passingOf(
    pointer(shape.kind === "struct" || shape.kind === "structs" ? shape.type : scalars.void).crossing,
  ).toNative;
  const checkArray = pointerCheck();
  const check: Check<NativePointer> = (value, where) => {
    if (shape.kind === "array") {
      if (arrayKindOf(value) !== shape.element.kind.name) refuse(where, describeShape(shape), value);
      if ((value as TypedArray).length > longestArray)
        throw new RangeError(`${where} has more than ${longestArray} elements`);
      return checkArray(value, where);
    }
    const fits =
      shape.kind === "pointer" || (value instanceof Reference && shapeOfReference(value).kind === shape.kind);
    return fits
      ? (anyPointer(value, where) as NativePointer)
      : refuse(where, `a reference to ${describeShape(shape)}`, value);
  };
  const length: Crossing = {
    ...voidCrossing,
    passing: { wire: "int64", toNative: (value) => (value as TypedArray).length, fromNative: unchanged },
  };
  return [pointerCrossing(check, unchanged), ...(irTypesOf(type).length > 1 ? [length] : [])];
}
