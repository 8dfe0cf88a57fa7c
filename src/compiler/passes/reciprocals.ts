// `x % m`, where a loop does not change `m`, as two multiplications. That takes half the time of a division, or less.
import { Builder } from "../hir/builder.js";
import type { HirFunction } from "../hir/graph.js";
import { isExact } from "../hir/range.js";
import { Structure } from "../hir/structure.js";
import { constantOf, isOnly, rangeOf } from "../hir/types.js";
import { arithmetic } from "../library/numbers.js";
import { reciprocal, remainderBy } from "../library/reciprocals.js";
import { isInFallback } from "./versioning.js";

export function useReciprocals(fn: HirFunction): boolean {
  let isChanged = false;
  const structure = new Structure(fn);
  for (const at of fn.instructions) {
    let loop = structure.loopOf(at.block);
    const divisor = at.operands[1];
    if (!loop || isInFallback(loop) || !at.is(arithmetic) || at.detail.operator !== "%" || loop.defines(divisor))
      continue;
    const areIntegers =
      isOnly(divisor.type, "number") && [at.operandTypes[0], divisor.type].every((type) => isExact(rangeOf(type)));
    if (!areIntegers || constantOf(divisor.type)) continue;
    while (loop.parent && !loop.parent.defines(divisor)) loop = loop.parent;
    const { operandTypes } = at;
    at.become(
      remainderBy,
      [...at.operands, new Builder(fn, loop.preheader, at.site).add(reciprocal, [divisor], undefined)],
      undefined,
    );
    at.operandTypes = operandTypes;
    isChanged = true;
  }
  return isChanged;
}
