// Other ways to hold a loop's variables than in doubles and 64-bit integers.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { f64, i32, i64 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import type { Operation } from "../hir/graph.js";
import { rangeOf } from "../hir/types.js";
import type { NumberForm } from "../lower/forms.js";
import { doubleValue, native, toDouble } from "../lower/native.js";
import { math } from "./math.js";

/** The low 32 bits of an integer, as C would hold them. */
export const lowBits: NumberForm = {
  name: "low bits",
  type: i32,
  hold: (b, { int }) => b.trunc(int, i32),
  read: (b, held, type) => native(type, { int: b[rangeOf(type).low < 0 ? "sext" : "zext"](held, i64) }),
};

/** From the bits of a double to an integer that has its place in their order, with -0 below 0, and back. */
const flip = (b: IRBuilder, bits: Value): Value => b.xor(bits, b.lshr(b.ashr(bits, 63), 1));
const quietNaN = 0x7ff8n << 48n;

/** NaN's key is beyond an infinity's, so that it wins. LLVM vectorises the least or the most of integers. */
function keyFor(which: "min" | "max"): NumberForm {
  const keyOfNaN = which === "max" ? quietNaN : ~quietNaN;
  return {
    name: `key for ${which}`,
    type: i64,
    hold(b, value) {
      const x = toDouble(b, value);
      return b.select(b.fcmp("uno", x, x), i64.const(keyOfNaN), flip(b, b.bitcast(x, i64)));
    },
    read: (b, held) => doubleValue(b.bitcast(flip(b, held), f64)),
    step: { operation: math[which] as Operation, apply: (b, x, y) => b.intrinsic(`s${which}`, [x, y]) },
  };
}

export const extremeKeys: readonly NumberForm[] = [keyFor("min"), keyFor("max")];
