// Drops the bounds checks that the types, or a test such as `i < a.length` above them, have made needless.
import { memoryWrittenIn } from "../hir/calls.js";
import { constant } from "../hir/core.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { isExact } from "../hir/range.js";
import { Structure } from "../hir/structure.js";
import { has, rangeOf, shapeOf } from "../hir/types.js";
import { conditionsAt } from "../infer/facts.js";
import { shrinkingMemory } from "../library/arrays.js";
import { isInside, isSurelyInside, length, loadElement, storeElement, type Access } from "../library/lists.js";
import { compare } from "../library/numbers.js";
import { mirrored, opposite } from "../library/range-rules.js";
import { newView } from "../library/views.js";

export const isCheckedAccess = (at: Instruction): at is Instruction<Access> =>
  (at.is(loadElement) || at.is(storeElement)) && at.detail.check !== "unchecked";

export function uncheck(at: Instruction): void {
  if (at.is(isInside)) at.become(constant, [], true);
  else at.detail = { ...(at.detail as Access), check: "unchecked" };
}

/** `[smaller, larger]`, for each comparison that is settled on entering a block. */
function orderedPairsAt(block: Block): [Instruction, Instruction][] {
  return conditionsAt(block).flatMap(([condition, holds]) => {
    if (!condition.is(compare) || (!holds && condition.operandTypes.some((type) => rangeOf(type).nan))) return [];
    const [relation, [left, right]] = [holds ? condition.detail : opposite[condition.detail], condition.operands];
    if (relation === "<") return [[left, right]];
    return mirrored[relation] === "<" ? [[right, left]] : [];
  });
}

export function removeChecks(fn: HirFunction): boolean {
  const needless: Instruction[] = [];
  const written = memoryWrittenIn(fn);
  const limits = new Map<Instruction, Instruction[]>();
  const added: Instruction[][] = [];
  const isNeedless = ({ operands: [list, index], operandTypes }: Instruction): boolean => {
    if (isSurelyInside(operandTypes[0], operandTypes[1])) return true;
    const range = rangeOf(operandTypes[1]);
    if (!isExact(range) || range.nan || range.low < 0) return false;
    if (has(operandTypes[0], "heap") && written.has(shrinkingMemory(shapeOf(operandTypes[0])))) return false;
    const isLength = (limit: Instruction): boolean =>
      list.is(newView) ? list.operands[0] === limit : limit.is(length) && limit.operands[0] === list;
    return limits.get(index)?.some(isLength) === true;
  };
  const enter = (block: Block): void => {
    const pairs = orderedPairsAt(block);
    for (const [smaller, larger] of pairs)
      limits
        .set(smaller, limits.get(smaller) ?? [])
        .get(smaller)
        ?.push(larger);
    added.push(pairs.map(([smaller]) => smaller));
    for (const at of block.body) if ((isCheckedAccess(at) || at.is(isInside)) && isNeedless(at)) needless.push(at);
  };
  new Structure(fn).walk(enter, () => added.pop()?.forEach((smaller) => limits.get(smaller)?.pop()));
  needless.forEach(uncheck);
  return needless.length > 0;
}
