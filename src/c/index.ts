import { calls } from "../runtime/call-state.js";
import { array, asArray, chars, complex, flexibleArray, vector } from "./arrays.js";
import { functionPointer } from "./function-pointers.js";
import { Anonymous, BitField, type Member, type Padding, type RecordOptions } from "./layout.js";
import { constPointer, dispose, pointer, readText, stringType, withFinalizer } from "./pointers.js";
import { declareRecord, type RecordForms, type RecordType } from "./records.js";
import { Output } from "./routine.js";
import { aligned, asNumber, enumeration, opaque, scalars } from "./scalars.js";
import type { CType } from "./type.js";
import { userData } from "./user-data.js";

/** C's types, and what works on references to them. */
export const c = Object.freeze({
  ...scalars,
  string: stringType,
  pointer,
  constPointer,
  functionPointer,
  array,
  flexibleArray,
  chars,
  vector,
  complex,
  enum: enumeration,
  opaque,
  aligned,
  asNumber,
  /** A struct, with its fields in the order given. */
  struct: <const Members extends Record<string, Member>>(
    members: Members,
    options: RecordOptions = {},
  ): RecordType<RecordForms<Members>> => declareRecord("struct", members, options),
  /** A union. A copy of one has every member, and a value for one gives just one. */
  union: <const Members extends Record<string, Member>>(
    members: Members,
    options: RecordOptions = {},
  ): RecordType<RecordForms<Members>> => declareRecord("union", members, options),
  /** A bit-field. */
  bits: <T extends CType>(type: T, width: number): BitField<T> => new BitField(type, width, true),
  /** A bit-field with no name. One of width 0 moves the next field to a boundary of `type`. Its key is ignored. */
  padding: (type: CType, width: number): Padding => new BitField(type, width, false),
  /** A member with no name, whose fields become those of what holds it. Its key is ignored. */
  anonymous: <T extends RecordType>(type: T): Anonymous<T> => new Anonymous(type),
  /** A parameter of type `pointee *` that the routine fills in. Its value is returned. */
  out: <T extends CType>(pointee: T): Output<T> => new Output(pointee),
  readString: readText,
  asArray,
  userData,
  withFinalizer,
  dispose,
  /** What the last C routine that was called, or awaited, left in `errno`; 0 if it set none. */
  errno: (): number => calls.errno,
});
