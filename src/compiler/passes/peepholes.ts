// Small patterns that have a simpler form.
import { call, cast, constant } from "../hir/core.js";
import { usersIn } from "../hir/edit.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { isInt32, isInteger, isWithin } from "../hir/range.js";
import { constantOf, has, isOnly, rangeOf } from "../hir/types.js";
import { bigintArithmetic, cutBigint, keepsLowBits } from "../library/bigints.js";
import { length, loadElement, storeElement } from "../library/lists.js";
import { asElement } from "../library/machine-values.js";
import { math } from "../library/math.js";
import { arithmetic, asIntegerIn, bitwise, quotient, toInteger } from "../library/numbers.js";
import { expect, toNumber, truthy } from "../library/values.js";
import { newView, view } from "../library/views.js";

/** An earlier value that an instruction is sure to give. Only what holds wherever that is used may decide it. */
export function equivalentOf(at: Instruction): Instruction | undefined {
  const [first, second] = at.operands;
  if (!first) return undefined;
  const { type } = first;
  const range = isOnly(type, "number") ? rangeOf(type) : undefined;
  if (at.is(length) && first.is(newView)) return first.operands[0];
  if (at.is(length) && first.is(view))
    return isInteger(rangeOf(first.operands[2].type)) ? first.operands[2] : undefined;
  const isSame =
    (at.is(cast) && type.every(at.detail)) ||
    (at.is(expect) && !type.some(at.detail.refuses)) ||
    (at.is(truthy) && isOnly(type, "boolean")) ||
    (range && at.is(toNumber)) ||
    (range && at.is(asElement) && at.detail.name === "f64") ||
    (range && at.is(toInteger) && isInteger(range) && isWithin(range, -(2 ** 52), 2 ** 52)) ||
    (range && at.is(asIntegerIn) && isInteger(range) && isWithin(range, ...at.detail)) ||
    (range && at.is(bitwise) && at.detail === "|" && isInt32(range) && constantOf(second.type)?.value === 0);
  return isSame ? first : undefined;
}

const throwsIfMissing = (at: Instruction): boolean =>
  (at.is(toNumber) && at.detail === "throws") || (at.is(expect) && at.detail.name === "not missing");

/** A read whose value is sure to be used as a number may throw by itself, when it still knows the index. */
function makeReadsStrict({ body }: Block): boolean {
  const used = new Set<Instruction>();
  let isChanged = false;
  for (const at of body.toReversed()) {
    if (at.is(call) && at.effects.fails) used.clear();
    if (throwsIfMissing(at)) used.add(at.operands[0]);
    if (!at.is(loadElement) || at.detail.check !== "lenient" || !has(at.type, "missing") || !used.has(at)) continue;
    at.detail = { ...at.detail, check: "strict" };
    isChanged = true;
  }
  return isChanged;
}

/** `Math.floor(x / 10)` and `(x / 10) | 0`, of an integer. */
function divideInIntegers(at: Instruction): boolean {
  const [ratio, second] = at.operands;
  if (!ratio?.is(arithmetic) || ratio.detail.operator !== "/") return false;
  const [x, y] = ratio.operandTypes.map(rangeOf);
  if (!isInteger(x) || !isInteger(y) || y.low !== y.high || y.low <= 0) return false;
  const isCut = at.is(bitwise) && at.detail === "|" && constantOf(second.type)?.value === 0 && isInt32(x);
  if (!isCut && !at.is(math.floor) && !(at.is(math.trunc) && x.low >= 0)) return false;
  at.become(quotient, [...ratio.operands], at.is(math.floor) ? "floor" : "trunc");
  at.operandTypes = ratio.operandTypes;
  return true;
}

/** A bigint whose high bits nothing looks at cannot be too large. */
function wrapBigints(fn: HirFunction, all: readonly Instruction[]): void {
  const usersOf = usersIn(fn);
  const isMask = (value: Instruction): boolean => value.is(constant) && (value.detail as bigint) >= 0n;
  const takesLowBits = (user: Instruction, value: Instruction): boolean => {
    if (user.is(storeElement)) return isOnly(user.operandTypes[0], "typedArray");
    if (!user.is(bigintArithmetic)) return user.is(cutBigint) || user.is(asElement);
    const { operator, wraps } = user.detail;
    return (
      (operator === "&" && user.operands.some(isMask)) ||
      (wraps === true && (operator !== "<<" || user.operands[1] !== value))
    );
  };
  for (const at of all.toReversed()) {
    const mayWrap =
      at.is(bigintArithmetic) &&
      (keepsLowBits(at.detail.operator) || (at.detail.operator === "<<" && isMask(at.operands[1])));
    if (mayWrap && usersOf(at).every((user) => takesLowBits(user, at))) at.detail = { ...at.detail, wraps: true };
  }
}

/** Says whether any type may have changed. */
export function rewriteIdioms(fn: HirFunction): boolean {
  const all = fn.instructions;
  if (all.some((each) => each.is(bigintArithmetic))) wrapBigints(fn, all);
  return fn.blocks.filter(makeReadsStrict).length + all.filter(divideInIntegers).length > 0;
}
