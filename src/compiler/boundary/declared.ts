// The checks of arguments whose types have been declared. They are those of every other native function.
import { pointer } from "../../c/pointers.js";
import { scalars } from "../../c/scalars.js";
import type { CType } from "../../c/type.js";
import { primitiveBits } from "../../ir/instructions/cast-rules.js";
import { booleanCrossing, pointerCrossing, toAddress, unchanged, type Crossing } from "../../runtime/codec.js";
import { refuse, type Check, type NativePointer } from "../../runtime/conversions.js";
import { passingOf } from "../../runtime/native-function.js";
import { Reference } from "../../runtime/reference.js";
import { typeOfDeclared, type ValueType } from "../front/declared-types.js";
import { elementNamed, type Element } from "../hir/elements.js";
import { describeMember, type Type } from "../hir/types.js";
import { typeOfReference } from "../library/c-data.js";
import { isPlainType, plainCheck } from "./plain-checks.js";

function cTypeOf({ name, type, isSigned }: Element): CType {
  if (type.family === "float") return name === "f32" ? scalars.float : scalars.double;
  return scalars[`${isSigned ? "" : "u"}int${primitiveBits(type)}` as "int8"];
}

export function crossingOf(type: ValueType): Crossing {
  const element = elementNamed(type);
  if (element) return cTypeOf(element).crossing;
  const [member] = typeOfDeclared(type) as Type;
  if (member.kind === "boolean") return booleanCrossing;
  if (isPlainType(type)) return pointerCrossing(plainCheck(type) as Check<NativePointer>, unchanged);
  const checkPointer = passingOf(pointer("record" in member ? member.record : scalars.void).crossing).toNative;
  const check: Check<NativePointer> = (value, where) => {
    const fits =
      member.kind === "pointer" || (value instanceof Reference && typeOfReference(value)[0].kind === member.kind);
    return fits
      ? (checkPointer(value, where) as NativePointer)
      : refuse(where, `a reference to ${describeMember(member)}`, value);
  };
  return pointerCrossing(check, unchanged);
}

/** Checks an argument, and gives it as the function sees it. */
export function declaredCheck(type: ValueType): Check<unknown> {
  if (isPlainType(type)) return plainCheck(type);
  const { toNative } = passingOf(crossingOf(type));
  return (value, where) => {
    const checked = toNative(value, where) as NativePointer;
    if (type !== "pointer") return value;
    return checked === null ? null : new Reference({ address: toAddress(checked), owner: undefined });
  };
}
