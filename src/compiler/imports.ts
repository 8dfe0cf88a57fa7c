import { CArrayType } from "../c/arrays.js";
import type { Place } from "../c/memory.js";
import { pointer, stringType } from "../c/pointers.js";
import { RecordType, type Field } from "../c/records.js";
import { isInteger, isSigned, scalars } from "../c/scalars.js";
import type { CSignature } from "../c/source.js";
import type { ArrayReference, CType } from "../c/type.js";
import { frameAlign, layOutFrame } from "../codegen/frames.js";
import type { Function, FunctionOptions } from "../ir/function.js";
import { arrayType, i1, i128, i64, i8, ptr, voidType } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import type { JsFunction } from "../runtime/callback.js";
import { booleanCrossing, type Crossing } from "../runtime/codec.js";
import { arrayKindOf } from "../runtime/conversions.js";
import type { Wire } from "../runtime/koffi.js";
import type { NativeCode } from "../runtime/native-code.js";
import { passingOf } from "../runtime/native-function.js";
import { Reference, pointerOf, type Owner, type TypedArray } from "../runtime/reference.js";
import { bigintVal } from "./bigints.js";
import { globalNames } from "./builtins.js";
import type { Context } from "./context.js";
import type { ResultType, ValueType } from "./declared-types.js";
import { fromCValue, loadField, noteWholeRead, storeField, toCValue } from "./memory.js";
import { Source, type Node } from "./source.js";
import {
  booleanVal,
  describeShape,
  elementOfKind,
  fieldsOf,
  numberConstant,
  objectVal,
  staticVal,
  type Shape,
  type Unit,
  type Val,
} from "./values.js";

/** What a compiled function was made from, so that another can call it. */
export const compiledSources = new WeakMap<
  object,
  {
    fn: JsFunction;
    params: readonly ValueType[] | undefined;
    returns: ResultType | undefined;
    imports: Unit["imports"];
  }
>();

export function unitOf(cx: Context, fn: unknown, imports: Unit["imports"]): Unit {
  if (!cx.units.has(fn))
    cx.units.set(fn, { source: new Source(String(fn), (fn as JsFunction).name), imports, self: fn, id: cx.units.size });
  return cx.units.get(fn) as Unit;
}

/** The address of something of JavaScript's, which the code finds through a symbol. */
function symbolFor(cx: Context, target: Reference | ArrayBufferView): Value {
  const name =
    Object.keys(cx.symbols).find((each) => cx.symbols[each] === target) ?? cx.module.addGlobal("imported", i8).name;
  cx.symbols[name] = target;
  const owner = ArrayBuffer.isView(target) ? arrayOwner(target) : pointerOf(target).owner;
  if (owner) cx.owners.add(owner);
  return cx.module.getGlobal(name) as Value;
}

const arrayOwner = (array: ArrayBufferView, size = array.byteLength): Owner => ({
  get isDisposed(): boolean {
    return array.byteLength < size;
  },
});

export function shapeOfReference(reference: Reference): Shape {
  const { type } = pointerOf(reference) as Partial<Place>;
  if (type instanceof RecordType) return { kind: "struct", type };
  return type instanceof CArrayType && type.element instanceof RecordType
    ? { kind: "structs", type: type.element }
    : { kind: "pointer" };
}

/** A JavaScript value as the program sees it. Numbers are fixed now; arrays and references stay live. */
export function importedVal(cx: Context, node: Node, value: unknown): Val {
  const imported = toVal(cx, node, value);
  if (cx.parallel?.isInRecursion) noteWholeRead(cx, node, imported);
  return imported;
}

function toVal(cx: Context, node: Node, value: unknown): Val {
  if (typeof value === "number") return numberConstant(value);
  if (typeof value === "boolean") return booleanVal(i1.const(value));
  if (typeof value === "bigint")
    return BigInt.asIntN(128, value) === value
      ? bigintVal(i128.const(value))
      : cx.fail(node, "this bigint is past 127 bits");
  if (Array.isArray(value))
    return objectVal(
      true,
      value.map((item, index) => [String(index), importedVal(cx, node, item)]),
    );
  const element = elementOfKind(arrayKindOf(value));
  if (element) {
    const { length } = value as TypedArray;
    return {
      shape: { kind: "array", element },
      parts: [length === 0 ? ptr.zero() : symbolFor(cx, value as TypedArray), i64.const(length)],
    };
  }
  if (!(value instanceof Reference)) return staticVal(value);
  const shape = shapeOfReference(value);
  return {
    shape,
    parts: [
      symbolFor(cx, value),
      ...(shape.kind === "structs" ? [i64.const((value as ArrayReference<unknown>).length)] : []),
    ],
  };
}

export function resolveFree(cx: Context, node: Node & { name: string }): Val {
  const { imports, self, source } = cx.scope.unit;
  const { name } = node;
  if (Object.hasOwn(imports, name)) return importedVal(cx, node, imports[name]);
  if (name === source.name) return staticVal(self);
  if (Object.hasOwn(globalNames, name)) return importedVal(cx, node, globalNames[name]);
  const advice =
    name === "arguments"
      ? "name the parameters"
      : name in globalThis
        ? "it is not among what can be compiled"
        : `pass it in: { imports: { ${name} } }`;
  return cx.fail(node, `${name} is not defined in this function; ${advice}`);
}

/** Bundlers and test runners turn an imported `f` into `someModule.f`. The user knows it as `f`. */
export function resolveRewritten(cx: Context, node: Node, holder: string, name: string): Val | undefined {
  const { imports } = cx.scope.unit;
  if (
    cx.scope.find(holder) ||
    Object.hasOwn(imports, holder) ||
    !/^(__vi(te_ssr)?_import_|import_|_[a-z]\w*$|\w+_\d+$)/.test(holder)
  )
    return undefined;
  return Object.hasOwn(imports, name)
    ? importedVal(cx, node, imports[name])
    : cx.fail(node, `${name} comes from another module; pass it in: { imports: { ${name} } }`);
}

const wireTypes: Partial<Record<Wire, CType>> = {
  void: scalars.void,
  int64: scalars.int64,
  float: scalars.float,
  double: scalars.double,
  "void *": pointer(scalars.void),
  str: stringType,
};

function cTypesOf({ cTypes, signature, isPlain }: NativeCode): CSignature | undefined {
  if (cTypes || !isPlain) return cTypes as CSignature | undefined;
  const typeOf = (crossing: Crossing): CType =>
    crossing === booleanCrossing
      ? scalars.bool
      : (wireTypes[passingOf(crossing).wire] ?? { 1: scalars.int8, 2: scalars.int16 }[crossing.size] ?? scalars.int);
  return { result: typeOf(signature.result), params: signature.params.map(typeOf) };
}

function declareImported(
  cx: Context,
  name: string,
  address: bigint,
  result: Type,
  params: Type[],
  options: FunctionOptions,
): Function {
  const known = Object.keys(cx.symbols).find((each) => cx.symbols[each] === address);
  const free =
    known ??
    cx.module.symbols.freeName(
      ["calloc", "free", ...Object.getOwnPropertyNames(Math)].includes(name) ? `imported.${name}` : name,
    );
  cx.symbols[free] = address;
  return cx.module.addFunction(free, result, params, options);
}

/** Moves a struct between a value of the program and a frame. */
function copyStruct(cx: Context, node: Node, type: RecordType, address: Value, from?: Val): Val {
  const place: Val = { shape: { kind: "struct", type }, parts: [address] };
  if (from?.shape.kind === "struct" && type.accepts(from.shape.type))
    cx.b.intrinsic("memcpy", [address, from.parts[0], type.size, false]);
  else if (from?.shape.kind === "object")
    for (const [name, field] of fieldsOf(from)) storeField(cx, node, place, name, field);
  else if (from) cx.fail(node, `expected ${type}, but this is ${describeShape(from.shape)}`);
  const read = ({ name, type: inner, offset }: Field): Val =>
    inner instanceof RecordType
      ? copyStruct(cx, node, inner, cx.b.gep(i8, address, [offset]))
      : loadField(cx, node, place, name);
  return (
    from ??
    objectVal(
      false,
      type.fields.map((field) => [
        field.name,
        field.type instanceof CArrayType
          ? cx.fail(node, `${type} holds an array, so take it through a pointer`)
          : read(field),
      ]),
    )
  );
}

/** Calls a C routine, or a function of an engine, with no trip through JavaScript. */
export function callNative(cx: Context, node: Node, code: NativeCode, args: Val[]): Val {
  const { b } = cx;
  const { name } = code.signature;
  const types = cTypesOf(code);
  if (!types || types.fixedCount !== undefined)
    cx.fail(node, `${name} is variadic or takes IR aggregates; call it through a function of fixed scalars`);
  const { result, params } = types;
  if (args.length !== params.length) cx.fail(node, `${name} takes ${params.length} arguments; got ${args.length}`);
  if (cx.parallel && params.some((param) => param.identity === "pointer"))
    cx.fail(node, `${name} takes a pointer, so it may carry a value between the turns of a parallel loop`);
  if (cx.parallel && code.callsJavaScript)
    cx.fail(node, `${name} may call a JavaScript function in its engine's symbols, which cannot run on other threads`);
  for (const arg of args) noteWholeRead(cx, node, arg);
  cx.owners.add(code.owner);
  const finish = (raw: () => Value): Val =>
    result.identity === "void" ? staticVal(undefined) : fromCValue(cx, node, result, raw());
  if (code.proxy === undefined) {
    const paramAttributes = params.map((param) =>
      isInteger(param) && param.size < 4 ? [isSigned(param) ? "signext" : "zeroext"] : [],
    );
    const callee = declareImported(
      cx,
      name,
      code.address,
      result.irType,
      params.map((param) => param.irType),
      { paramAttributes },
    );
    const call = b.call(
      callee,
      params.map((param, index) => toCValue(cx, node, param, args[index])),
    );
    return finish(() => call);
  }
  const { offsets, size } = layOutFrame(result, params);
  const frame = b.local(arrayType(i8, size + 8), undefined, { align: frameAlign }).address;
  b.intrinsic("memset", [frame, 0, size, false]);
  params.forEach((param, index) => {
    const slot = b.gep(i8, frame, [offsets[index]]);
    if (param instanceof RecordType) copyStruct(cx, node, param, slot, args[index]);
    else b.store(toCValue(cx, node, param, args[index]), slot);
  });
  if (code.address !== 0n)
    b.store(symbolFor(cx, new Reference({ address: code.address, owner: undefined })), b.gep(i8, frame, [size]));
  b.call(declareImported(cx, `${name}.proxy`, code.proxy, voidType, [ptr], {}), [frame]);
  return result instanceof RecordType
    ? copyStruct(cx, node, result, frame)
    : finish(() => b.load(result.irType, frame));
}
