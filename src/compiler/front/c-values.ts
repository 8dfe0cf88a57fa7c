// Reading and writing C's structs, and calling its routines.
import { CArrayType } from "../../c/arrays.js";
import { arrayKindsOf, CPointerType, pointer, stringType } from "../../c/pointers.js";
import { RecordType } from "../../c/records.js";
import { scalars } from "../../c/scalars.js";
import type { CSignature } from "../../c/source.js";
import { pointsTo, type CType } from "../../c/type.js";
import { layOutFrame } from "../../codegen/frames.js";
import { wrongArgumentCount } from "../../ir/wording.js";
import { booleanCrossing, type Crossing } from "../../runtime/codec.js";
import type { Wire } from "../../runtime/koffi.js";
import type { NativeCode } from "../../runtime/native-code.js";
import { passingOf } from "../../runtime/native-function.js";
import { holdsBigints } from "../hir/elements.js";
import type { Instruction } from "../hir/graph.js";
import type { Member } from "../hir/types.js";
import { numberToBigint } from "../library/bigints.js";
import {
  callFrame,
  callNative,
  elementOfCType,
  innerAggregate,
  loadC,
  storeC,
  typeOfCAggregate,
  typeOfCScalar,
  type CPlace,
} from "../library/c-data.js";
import { loadField } from "../library/objects.js";
import { truthy } from "../library/values.js";
import type { Builtin, Emit } from "./emit.js";
import { literalFamily } from "./families.js";
import { numberFrom, onNumeric } from "./operators.js";

const refuseCType = (cx: Emit, type: CType): Instruction =>
  cx.refuse(
    "unsupported-value",
    `${type} has no form in compiled code; use integers to 64 bits, float, double, bool, pointers or structs`,
  );

const refuseConverted = (cx: Emit, { name, convertedBy }: CType): Instruction =>
  cx.refuse("unsupported-value", `compiled code cannot give this ${name} as ${convertedBy} asks; bind it without that`);

function fitsPointer(type: CType, member: Member): boolean {
  const pointee = type instanceof CPointerType ? type.pointee : scalars.void;
  if (member.kind === "string") return type === stringType && member.value !== undefined;
  if (member.kind === "typedArray") return arrayKindsOf(pointee)?.includes(member.key) ?? true;
  if (member.kind === "struct" || member.kind === "structs") return pointsTo(pointee, member.record);
  return member.kind === "pointer" || member.kind === "null";
}

/** A value as `storeC` and `callNative` take it for a scalar. With `isKept`, C holds on to it after the call. */
function toC(cx: Emit, type: CType, value: Instruction, isKept = false): Instruction {
  const element = elementOfCType(type);
  if (element && !holdsBigints(element)) return numberFrom(cx, value);
  // A number is good for a size_t, as it is from JavaScript.
  if (element)
    return onNumeric(cx, value, (cx, number, isBigint) => (isBigint ? number : cx.add(numberToBigint, [number])));
  if (type.identity === "bool") return cx.add(truthy, [value]);
  if (type.identity !== "pointer") return refuseCType(cx, type);
  return cx.byConstant("pointer", [value], (cx, _, member, value) => {
    if (isKept && member.kind === "typedArray")
      return cx.refuse("unsupported-value", "an array's address cannot be stored, since nothing would keep it alive");
    return fitsPointer(type, member) ? value : cx.mismatch(String(type), member);
  });
}

function readPlace(cx: Emit, base: Instruction, place: CPlace): Instruction {
  if (place.type.convertedBy) return refuseConverted(cx, place.type);
  if (typeOfCAggregate(place.type)) return cx.add(innerAggregate, [base], place);
  return typeOfCScalar(place.type) ? cx.add(loadC, [base], place) : refuseCType(cx, place.type);
}

const noField = (cx: Emit, record: RecordType, name: string): Instruction =>
  cx.refuse("type-mismatch", `${record} has no field ${name}`);

export function readStructField(cx: Emit, struct: Instruction, record: RecordType, name: string): Instruction {
  const field = record.fields.find((each) => each.name === name);
  return field ? readPlace(cx, struct, field) : noField(cx, record, name);
}

export function writeStructField(
  cx: Emit,
  struct: Instruction,
  record: RecordType,
  name: string,
  value: Instruction,
): Instruction {
  const field = record.fields.find((each) => each.name === name);
  return field ? cx.add(storeC, [struct, toC(cx, field.type, value, true)], field) : noField(cx, record, name);
}

/** Puts an argument in a frame. A struct may be given as a reference, or as an object with some of its fields. */
function writeArgument(cx: Emit, frame: Instruction, place: CPlace, value: Instruction): Instruction {
  const { type, offset } = place;
  if (!(type instanceof RecordType)) return cx.add(storeC, [frame, toC(cx, type, value)], place);
  return cx.byMember("struct", [value, frame], (cx, member, value, frame) => {
    if (member.kind === "struct" && type.accepts(member.record)) return cx.add(storeC, [frame, value], place);
    const family = member.kind === "heap" ? member.shape.family : undefined;
    if (family?.kind !== "object") return cx.mismatch(String(type), member);
    const stranger = family.keys?.find((key) => !type.fields.some(({ name }) => name === key));
    if (stranger !== undefined) return noField(cx, type, stranger);
    for (const field of type.fields) {
      const isUnset = ({ kind }: Member): boolean => kind === "hole";
      cx.cases("field", [cx.add(loadField, [value], field.name)], isUnset, (cx, member, given) =>
        isUnset(member)
          ? cx.constant(undefined)
          : writeArgument(cx, frame, { ...field, offset: offset + field.offset }, given),
      );
    }
    return cx.constant(undefined);
  });
}

/** A struct comes back as a plain object. */
function readResult(cx: Emit, frame: Instruction, place: CPlace): Instruction {
  const { type, offset } = place;
  if (type.identity === "void") return cx.constant(undefined);
  if (type instanceof CArrayType)
    return cx.refuse("unsupported-value", "this struct holds an array, so take it through a pointer");
  if (!(type instanceof RecordType)) return readPlace(cx, frame, place);
  const fields = type.fields.map(
    (field) => [field.name, readResult(cx, frame, { ...field, offset: offset + field.offset })] as const,
  );
  return cx.object(
    literalFamily(
      fields.map(([name]) => name),
      Object.prototype,
    ),
    fields,
  );
}

const wireTypes: Partial<Record<Wire, CType>> = {
  void: scalars.void,
  int64: scalars.int64,
  float: scalars.float,
  double: scalars.double,
  "void *": pointer(scalars.void),
  str: stringType,
};

function signatureOf({ cTypes, signature, isPlain }: NativeCode): CSignature | undefined {
  if (cTypes || !isPlain) return cTypes as CSignature | undefined;
  const typeOf = (crossing: Crossing): CType =>
    crossing === booleanCrossing
      ? scalars.bool
      : (wireTypes[passingOf(crossing).wire] ?? { 1: scalars.int8, 2: scalars.int16 }[crossing.size] ?? scalars.int);
  return { result: typeOf(signature.result), params: signature.params.map(typeOf) };
}

/** A C routine, or a function of an engine. */
export function nativeRoutine(code: NativeCode): Builtin {
  const { name } = code.signature;
  const signature = signatureOf(code);
  const call = (cx: Emit, _: Instruction, given: Instruction[]): Instruction => {
    if (!signature || signature.fixedCount !== undefined)
      return cx.refuse(
        "unsupported-value",
        `${name} is variadic or takes IR aggregates; call it through a function of fixed scalars`,
      );
    const { result, params } = signature;
    // A method such as map passes an index and the array too.
    const args = cx.site.source.isLibrary ? given.slice(0, params.length) : given;
    if (args.length !== params.length)
      return cx.refuse("type-mismatch", wrongArgumentCount(name, params.length, args.length));
    if (code.proxy === undefined) {
      if (result.convertedBy) return refuseConverted(cx, result);
      if (!typeOfCScalar(result)) return refuseCType(cx, result);
      return cx.add(
        callNative,
        params.map((param, index) => toC(cx, param, args[index])),
        { code, signature },
      );
    }
    const { offsets, size } = layOutFrame(result, params);
    const frame = cx.add(callFrame, [], { size, code });
    params.forEach((type, index) => writeArgument(cx, frame, { type, offset: offsets[index] }, args[index]));
    cx.add(callNative, [frame], { code, signature });
    return readResult(cx, frame, { type: result, offset: 0 });
  };
  return { call };
}
