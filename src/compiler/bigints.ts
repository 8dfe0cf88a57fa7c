// A bigint is held in 128 bits, so that both ranges of 64 fit. A result past that is marked: its low bits are still right,
// so it may be cut down or stored, and any other use throws.
import type { IRBuilder } from "../ir/builder/builder.js";
import { ConstantInt } from "../ir/constants.js";
import { i1, i128 } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import { rangeError, type Context } from "./context.js";
import type { Node } from "./source.js";
import { isExact, toDouble, type NumberShape, type Val } from "./values.js";

export const bigintVal = (value: Value, ...overflow: Value[]): Val => ({
  shape: { kind: "bigint" },
  parts: [value, ...overflow],
});

/** The value, once it is known not to have overflowed. */
export function settled(cx: Context, value: Val): Val {
  if (value.shape.kind !== "bigint" || value.parts.length === 1) return value;
  cx.check(
    cx.b.not(value.parts[1]),
    rangeError(() => "a bigint is past 127 bits; cut it down with BigInt.asIntN or BigInt.asUintN"),
  );
  return bigintVal(value.parts[0]);
}

function shifted(b: IRBuilder, x: Value, by: Value): [Value, Value] {
  const amount = (count: Value): Value => b.intrinsic("umin", [count, 127]);
  const left = b.select(b.icmp("sgt", by, 127), 0, b.shl(x, amount(by)));
  const isLeft = b.icmp("sge", by, 0);
  return [
    b.select(isLeft, left, b.ashr(x, amount(b.neg(by)))),
    b.and(isLeft, b.icmp("ne", b.ashr(left, amount(by)), x)),
  ];
}

export function bigintOperation(cx: Context, node: Node, operator: string, left: Val, right: Val): Val {
  const { b } = cx;
  const marked = (value: Value, ...marks: Value[]): Val =>
    bigintVal(value, ...(marks.length > 0 ? [marks.reduce((p, q) => b.or(p, q))] : []));
  const inherited = [...left.parts.slice(1), ...right.parts.slice(1)];
  const checkedOpcode = { "+": "sadd", "-": "ssub", "*": "smul" }[operator];
  if (checkedOpcode) {
    const wrapped = b.binary(checkedOpcode.slice(1) as "add", left.parts[0], right.parts[0]);
    return marked(
      wrapped,
      b.extractvalue(b.intrinsic(`${checkedOpcode}.with.overflow`, [left.parts[0], right.parts[0]]), 1),
      ...inherited,
    );
  }
  if (operator === "&" || operator === "|" || operator === "^") {
    const isMask =
      operator === "&" && [left, right].some(({ parts }) => parts[0] instanceof ConstantInt && parts[0].value >= 0n);
    return marked(
      b[({ "&": "and", "|": "or", "^": "xor" } as const)[operator]](left.parts[0], right.parts[0]),
      ...(isMask ? [] : inherited),
    );
  }
  const [x, y] = [settled(cx, left).parts[0], settled(cx, right).parts[0]];
  if (operator === "<<" || operator === ">>") return marked(...shifted(b, x, operator === "<<" ? y : b.neg(y)));
  if (operator === "/" || operator === "%") {
    cx.check(
      b.icmp("ne", y, 0),
      rangeError(() => "Division by zero"),
    );
    const isMinusOne = b.icmp("eq", y, -1);
    const result = b[operator === "/" ? "sdiv" : "srem"](x, b.select(isMinusOne, 1, y));
    return operator === "%"
      ? bigintVal(result)
      : marked(b.select(isMinusOne, b.neg(x), result), b.and(isMinusOne, b.icmp("eq", x, -(2n ** 127n))));
  }
  if (operator !== "**") cx.fail(node, `bigints have no ${operator}`);
  cx.check(
    b.icmp("sge", y, 0),
    rangeError(() => "Exponent must be non-negative"),
  );
  const [product, overflow] = [b.local(i128, 1), b.local(i1, false)];
  // Past 127 turns only 0, 1 and -1 have not overflowed, and for those the parity is enough.
  const isLong = b.icmp("sgt", y, 129);
  b.forRange(0, b.select(isLong, b.add(b.and(y, 1), 128), y), () => {
    const step = b.intrinsic("smul.with.overflow", [product.get(), x]);
    product.set(b.extractvalue(step, 0));
    overflow.set(b.or(overflow.get(), b.extractvalue(step, 1)));
  });
  return settled(cx, marked(product.get(), overflow.get()));
}

export function toBigint(cx: Context, value: Val<NumberShape>): Val {
  const { b } = cx;
  if (isExact(value.shape)) return bigintVal(b.sext(value.parts[0], i128));
  const x = toDouble(b, value);
  const isWhole = b.and(b.fcmp("oeq", b.intrinsic("trunc", [x]), x), b.fcmp("olt", b.intrinsic("fabs", [x]), 2 ** 127));
  cx.check(
    isWhole,
    rangeError((given) => `The number ${given} cannot be converted to a bigint of 127 bits`),
    () => [x],
  );
  return bigintVal(b.fptosi(x, i128));
}
