import { constString } from "../../ir/constant-bytes.js";
import { f64, i1, i128, i64, i8 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import type { SymbolValue } from "../../runtime/imports.js";
import { isInteger } from "../hir/range.js";
import { rangeOf, typeOfConstant, type Type } from "../hir/types.js";
import type { Unit } from "./emitter.js";
import { storesIntegers, wordSize } from "./layout.js";
import { doubleValue, native, type Native } from "./native.js";

function textOf(unit: Unit, text: string): Value {
  const content = constString(Buffer.from(text, "utf16le"), { nul: false });
  const options = { linkage: "private", constant: true, align: 2 } as const;
  return unit.once(`text ${text}`, () => unit.module.addGlobal("text", content, options));
}

/** Numbers in a row, as slots of `type` hold them. */
export function tableOf(unit: Unit, type: Type, numbers: readonly number[]): Value {
  const words = storesIntegers(type) ? BigInt64Array.from(numbers, BigInt) : Float64Array.from(numbers);
  const content = constString(Buffer.from(words.buffer), { nul: false });
  return unit.module.addGlobal("table", content, { linkage: "private", constant: true, align: wordSize });
}

export function constantValue(unit: Unit, value: unknown): Native {
  const type = typeOfConstant(value);
  switch (typeof value) {
    case "number":
      return isInteger(rangeOf(type)) ? native(type, { int: i64.const(value) }) : doubleValue(f64.const(value));
    case "boolean":
      return native(type, { flag: i1.const(value) });
    case "bigint":
      return native(type, { big: i128.const(value) });
    case "string":
      return native(type, { data: textOf(unit, value), length: i64.const(value.length) });
    default:
      return native(type);
  }
}

/** The address of something of JavaScript's, which the code finds through a symbol. */
export function symbolFor(unit: Unit, target: SymbolValue): Value {
  return unit.once(target, () => {
    const symbol = unit.module.addGlobal("imported", i8);
    unit.symbols[symbol.name] = target;
    return symbol;
  });
}
