import { ConstantInt } from "../ir/constants.js";
import { f64, i1, i128, i64 } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import { bigintOperation, bigintVal, settled } from "./bigints.js";
import type { Context } from "./context.js";
import { compareNumbers, intPredicateOf, negate, numberOperation } from "./numbers.js";
import type { Node } from "./source.js";
import {
  Closure,
  booleanVal,
  describeShape,
  doubleVal,
  intVal,
  isExact,
  numberConstant,
  sameShapes,
  staticVal,
  toDouble,
  type NumberShape,
  type Shape,
  type Val,
} from "./values.js";

/** Refuses a value that has several types. */
export function usable(cx: Context, node: Node, value: Val): Val {
  if (value.shape.kind !== "mixed") return value;
  return cx.fail(
    node,
    `this ${value.shape.reason}${value.shape.reason.startsWith("may be") ? "; give it one type on every path" : ""}`,
  );
}

/** ToNumber, for what has an obvious one. */
export function toNumberVal(cx: Context, node: Node, value: Val): Val<NumberShape> {
  const { shape, parts } = usable(cx, node, value);
  if (shape.kind === "boolean") return intVal(cx.b.zext(parts[0], i64), 0, 1);
  if (shape.kind === "number") return value as Val<NumberShape>;
  return cx.fail(
    node,
    `expected a number, but this is ${describeShape(shape)}${shape.kind === "bigint" ? "; convert with Number() or BigInt()" : ""}`,
  );
}

export function truthOf(cx: Context, node: Node, value: Val): Value {
  const { b } = cx;
  const { shape, parts } = settled(cx, usable(cx, node, value));
  if (shape.kind === "boolean") return parts[0];
  if (shape.kind === "number" && !isExact(shape)) return b.fcmp("one", toDouble(b, value as Val<NumberShape>), 0);
  if (shape.kind === "number" || shape.kind === "bigint")
    return parts[0] instanceof ConstantInt ? i1.const(parts[0].value !== 0n) : b.icmp("ne", parts[0], 0);
  return shape.kind === "pointer"
    ? b.icmp("ne", parts[0], null)
    : i1.const(shape.kind !== "static" || Boolean(shape.value));
}

export const isComparison = (operator: string): boolean => /^([<>]=?|[=!]==?)$/.test(operator);

/** A bigint against a number, exactly. */
function compareMixed(cx: Context, operator: string, big: Value, number: Val<NumberShape>): Value {
  const { b } = cx;
  const x = toDouble(b, number);
  const rounded = b.sitofp(big, f64);
  const whole = b.select(b.fcmp("olt", x, 2 ** 127), b.fptosi(x, i128), 2n ** 127n - 1n);
  return b.select(
    b.fcmp("oeq", rounded, x),
    b.icmp(intPredicateOf(operator), big, whole),
    compareNumbers(cx, operator, doubleVal(rounded), number),
  );
}

export const mirrored = (operator: string): string => operator.replace(/[<>]/, (sign) => (sign === "<" ? ">" : "<"));

export function compare(cx: Context, node: Node, written: string, ...operands: [Val, Val]): Value {
  const { b } = cx;
  const [left, right] = operands.map((each) => settled(cx, usable(cx, node, each)));
  const operator = written.slice(0, 2);
  const [x, y] = [left.shape, right.shape];
  const isEquality = operator === "==" || operator === "!=";
  const known = (isEqual: boolean): Value => i1.const(isEqual === (operator === "=="));
  const isNullish = (shape: Shape): boolean =>
    shape.kind === "static" && (shape.value === null || shape.value === undefined);
  if (isEquality && x.kind === "static" && y.kind === "static")
    return known(x.value === y.value || (written.length === 2 && isNullish(x) && isNullish(y)));
  if (isEquality && (isNullish(x) || isNullish(y))) {
    const [other, nullish] = isNullish(x) ? [right, x] : [left, y];
    const mayBeNull =
      other.shape.kind === "pointer" && (written.length === 2 || sameShapes(nullish, staticVal(null).shape));
    return mayBeNull ? b.icmp(intPredicateOf(operator), other.parts[0], null) : known(false);
  }
  const isScalar = ({ kind }: Shape): boolean => kind === "number" || kind === "boolean" || kind === "bigint";
  if (!isScalar(x) || !isScalar(y))
    cx.fail(node, `cannot compare ${describeShape(x)} with ${describeShape(y)}; compare numbers, or either with null`);
  if (written.length === 3 && x.kind !== y.kind) return known(false);
  if (x.kind === "bigint" && y.kind === "bigint")
    return b.icmp(intPredicateOf(operator), left.parts[0], right.parts[0]);
  if (x.kind === "bigint") return compareMixed(cx, operator, left.parts[0], toNumberVal(cx, node, right));
  if (y.kind === "bigint") return compareMixed(cx, mirrored(operator), right.parts[0], toNumberVal(cx, node, left));
  return compareNumbers(cx, operator, toNumberVal(cx, node, left), toNumberVal(cx, node, right));
}

export function binary(cx: Context, node: Node, operator: string, left: Val, right: Val): Val {
  if (isComparison(operator)) return booleanVal(compare(cx, node, operator, left, right));
  if (operator === "in" || operator === "instanceof")
    cx.fail(node, `${operator} is not compiled; types are fixed, so test outside the function`);
  if (
    operator === "+" &&
    [left, right].every(({ shape }) => shape.kind === "static" && typeof shape.value === "string")
  ) {
    return staticVal([left, right].map(({ shape }) => (shape as { value: string }).value).join(""));
  }
  if (left.shape.kind === "bigint" && right.shape.kind === "bigint")
    return bigintOperation(cx, node, operator, left, right);
  return numberOperation(cx, operator, toNumberVal(cx, node, left), toNumberVal(cx, node, right));
}

function typeOfShape(shape: Shape): string {
  if (shape.kind === "static") return shape.value instanceof Closure ? "function" : typeof shape.value;
  return shape.kind === "number" || shape.kind === "boolean" || shape.kind === "bigint" ? shape.kind : "object";
}

export function unary(cx: Context, node: Node, operator: string, value: Val): Val {
  if (operator === "void") return staticVal(undefined);
  if (operator === "typeof") return staticVal(typeOfShape(usable(cx, node, value).shape));
  if (operator === "!")
    return ((truth) => booleanVal(truth instanceof ConstantInt ? i1.const(!truth.value) : cx.b.not(truth)))(
      truthOf(cx, node, value),
    );
  if (operator === "delete") cx.fail(node, "delete is not compiled; an object's fields are fixed");
  if (value.shape.kind === "bigint" && operator !== "+") {
    if (operator === "-" && value.parts[0] instanceof ConstantInt) return bigintVal(i128.const(-value.parts[0].value));
    return bigintOperation(
      cx,
      node,
      operator === "-" ? "-" : "^",
      bigintVal(i128.const(operator === "-" ? 0 : -1)),
      value,
    );
  }
  const number = toNumberVal(cx, node, value);
  return operator === "-"
    ? negate(cx, number)
    : operator === "~"
      ? numberOperation(cx, "^", number, numberConstant(-1))
      : number;
}
