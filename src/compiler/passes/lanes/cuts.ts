// Finds where an iteration of a loop may be cut in two, so that the part before the cut runs in lanes.
import { Builder } from "../../hir/builder.js";
import { phi } from "../../hir/core.js";
import { moveEnd } from "../../hir/edit.js";
import type { Block, HirFunction, Instruction } from "../../hir/graph.js";
import { Structure, type Loop } from "../../hir/structure.js";
import { storeElement } from "../../library/lists.js";
import { math, type MathFunction } from "../../library/math.js";
import { arithmetic, bitwise, negate } from "../../library/numbers.js";
import { countedOf, countsUpByOne, inductionOf, type Counted } from "../counters.js";
import { isInFallback } from "../versioning.js";

export interface Cut {
  /** Where the second part starts. Its phis belong to the first. */
  readonly block: Block;
  /**
   * An inner loop that starts there, and is longer in each iteration. The lanes take it as far as their first iteration
   * does.
   */
  readonly resumed?: Counted;
}

/** The first block after another that every whole iteration passes. */
function meetingAfter(block: Block, loop: Loop, structure: Structure): Block | undefined {
  const rest = loop.blocks.slice(loop.blocks.indexOf(block) + 1);
  return rest.find((each) => structure.loopOf(each) === loop && structure.dominates(each, loop.latch));
}

/** Whether a bound is the counter, give or take what the loop does not change. */
function keepsPace(bound: Instruction, outer: Counted): boolean {
  const { loop, counter } = outer;
  if (bound === counter) return true;
  if (!loop.defines(bound) || !bound.is(arithmetic)) return false;
  const [left, right] = bound.operands;
  const { operator } = bound.detail;
  const [moving, steady] = operator === "+" && loop.defines(right) ? [right, left] : [left, right];
  return "+-".includes(operator) && !loop.defines(steady) && keepsPace(moving, outer);
}

function resuming(inner: Loop, outer: Counted): Cut[] {
  const resumed = countedOf(inner);
  const isPlain = inner.children.length === 0 && inner.exits.length === 1 && countsUpByOne(resumed);
  return isPlain && keepsPace(resumed.bound, outer) ? [{ block: inner.header, resumed }] : [];
}

/** The cuts after each inner loop, and in it. Those that give the lanes most come first. */
export function cutsOfNest(counted: Counted, structure: Structure): Cut[] {
  const { loop } = counted;
  const inners = loop.items.filter((item): item is Loop => "header" in item && !isInFallback(item));
  const cuts = inners.toReversed().flatMap((inner) => {
    const block = meetingAfter(inner.header, loop, structure);
    return [...(block ? [{ block }] : []), ...resuming(inner, counted)];
  });
  return cuts.filter(({ block }, index) => cuts.findIndex((each) => each.block === block) === index);
}

const isCostly = (at: Instruction): boolean =>
  (at.is(arithmetic) && at.detail.operator === "/") ||
  at.is(math.sqrt) ||
  (at.operation as MathFunction).isApproximate === true;

/** LLVM vectorises no loop that may fail, stores where its data says, or carries more than counters and totals. */
function isBeyondLlvm(loop: Loop): boolean {
  const { instructions, header } = loop;
  const isCounter = (value: Instruction): boolean => inductionOf(loop, value) !== undefined;
  const isRegular = (index: Instruction): boolean =>
    !loop.defines(index) ||
    isCounter(index) ||
    ((index.is(negate) || (index.is(arithmetic) && "+-*".includes(index.detail.operator))) &&
      index.operands.every(isRegular));
  const addsUp = (at: Instruction): boolean =>
    (at.is(arithmetic) && "+-".includes(at.detail.operator)) ||
    [phi, bitwise, math.min, math.max].includes(at.operation as never);
  const isFedBack = (value: Instruction): boolean => header.phis.includes(value) && !isCounter(value);
  return instructions.some(
    (at) =>
      at.effects.fails ||
      (at.effects.writes?.length && !(at.is(storeElement) && isRegular(at.operands[1]))) ||
      (at.operands.some(isFedBack) && !addsUp(at)),
  );
}

/**
 * The last block with costly arithmetic, if this is an innermost loop that would otherwise run an iteration at a time.
 */
export function costlyBlockOf(loop: Loop): Block | undefined {
  // Lanes would work ahead in vain where a loop is left early.
  const ways = loop.exits.filter(({ end }) => end.detail.kind !== "unreachable");
  if (loop.children.length > 0 || isInFallback(loop) || ways.length !== 1) return undefined;
  const block = loop.blocks.findLast(({ body }) => body.some(isCostly));
  return block && countsUpByOne(countedOf(loop)) && isBeyondLlvm(loop) ? block : undefined;
}

/**
 * Gives the end of each such block a block of its own, at which the iteration can be cut. Says whether there were any.
 */
export function openCostlyBlocks(fn: HirFunction): boolean {
  const blocks = new Structure(fn).loops.flatMap((loop) => costlyBlockOf(loop) ?? []);
  for (const block of blocks) {
    const rest = fn.addBlock();
    moveEnd(block, rest);
    new Builder(fn, block, rest.end.site).jump(rest);
  }
  return blocks.length > 0;
}

export function cutsOfInnermost(loop: Loop, structure: Structure): Cut[] {
  const block = meetingAfter(costlyBlockOf(loop) as Block, loop, structure);
  return block ? [{ block }] : [];
}
