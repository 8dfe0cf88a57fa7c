// Recognises loops that count. It looks at the instructions, so a `while` loop with a counter is found as a `for` loop is.
import { Builder } from "../hir/builder.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import { counterBound, isExact, isInteger, isWithin } from "../hir/range.js";
import { Structure, type Loop } from "../hir/structure.js";
import { constantOf, isOnly, rangeOf } from "../hir/types.js";
import { exactly } from "../library/exact.js";
import { arithmetic, compare, integerBound } from "../library/numbers.js";
import { mirrored, opposite, type Comparison } from "../library/range-rules.js";

/** A variable to which each iteration adds, or from which it takes, the same amount. */
export interface Induction {
  readonly phi: Instruction;
  readonly operator: "+" | "-";
  readonly amount: Instruction;
}

/** A loop that starts each iteration by testing `counter relation bound`, and ends if that fails. */
export interface Counted {
  readonly loop: Loop;
  readonly counter: Instruction;
  readonly from: Instruction;
  readonly relation: Comparison;
  readonly bound: Instruction;
  readonly test: Instruction<Comparison>;
  readonly induction: Induction;
  /** What an iteration adds to the counter, if that is a constant. */
  readonly step: number | undefined;
}

/** It may be -0, as `-radius` may, which counts as 0 does. */
const isWhole = ({ type }: Instruction): boolean =>
  isOnly(type, "number") && isExact(rangeOf(type)) && !rangeOf(type).nan;

export function inductionOf(loop: Loop, phi: Instruction): Induction | undefined {
  const next = loop.header.phis.includes(phi) && isOnly(phi.type, "number") ? loop.next(phi) : undefined;
  if (!next) return undefined;
  const operator = next.is(arithmetic) ? next.detail.operator : next.is(exactly) && next.detail;
  const [left, right] = next.operands;
  const amount = left === phi ? right : operator === "+" && right === phi && left;
  const isSteady = amount && !loop.defines(amount) && isOnly(amount.type, "number");
  return isSteady && (operator === "+" || operator === "-") ? { phi, operator, amount } : undefined;
}

/** `hoisted` has, for values of the loop that a pass is about to take out of it, the same before it. */
export function countedOf(loop: Loop, hoisted?: ReadonlyMap<Instruction, Instruction>): Counted | undefined {
  const { end, successors } = loop.header;
  const [test] = end.operands;
  if (end.detail.kind !== "branch" || !test.is(compare) || successors.every((next) => loop.has(next))) return undefined;
  const operands = test.operands.map((each) => hoisted?.get(each) ?? each);
  const side = operands.findIndex((each) => loop.defines(each));
  const [counter, bound] = [operands[side], operands[1 - side]];
  const induction = counter && inductionOf(loop, counter);
  if (!induction || loop.defines(bound) || !isOnly(bound.type, "number") || !isWhole(counter)) return undefined;
  const tested = side === 0 ? test.detail : mirrored[test.detail];
  const goesOnIfTrue = loop.has(successors[0]);
  if (!goesOnIfTrue && rangeOf(bound.type).nan) return undefined;
  const relation = goesOnIfTrue ? tested : opposite[tested];
  const amount = rangeOf(induction.amount.type);
  const [low, high] = induction.operator === "+" ? [amount.low, amount.high] : [-amount.high, -amount.low];
  if (relation[0] === "<" ? low < 0 : high > 0) return undefined;
  const step = constantOf(induction.amount.type) && low;
  return { loop, counter, from: loop.initial(counter), relation, bound, test, induction, step };
}

export const hasIntegerBounds = ({ from, bound }: Counted): boolean => isWhole(from) && isWhole(bound);

/**
 * Its iterations can be dealt out by number: it goes up by one, between integers, and its header does nothing but test
 * that.
 */
export function countsUpByOne(counted: Counted | undefined): counted is Counted {
  if (counted?.step !== 1 || !hasIntegerBounds(counted) || !isInteger(rangeOf(counted.counter.type))) return false;
  return counted.loop.header.body.every((each) => each === counted.test);
}

/** Compares each counter with an integer, so that LLVM can tell how many iterations there are. */
export function roundBounds(fn: HirFunction): boolean {
  let isChanged = false;
  for (const counted of new Structure(fn).loops.map((loop) => countedOf(loop))) {
    if (!counted || isWhole(counted.bound)) continue;
    const { loop, counter, relation, bound, test } = counted;
    if (!isWithin(rangeOf(counter.type), -counterBound, counterBound)) continue;
    const side = test.operands.indexOf(bound);
    test.operands[side] = new Builder(fn, loop.preheader, test.site).add(integerBound, [bound], relation);
    test.operandTypes = test.operandTypes.with(side, []);
    isChanged = true;
  }
  return isChanged;
}
