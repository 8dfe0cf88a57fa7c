// In `Math.min(a, b, c)`, the operand that comes from the iteration before goes last, so that an iteration waits for
// one comparison and not two. The order of these comparisons changes no result.
import { phi } from "../hir/core.js";
import { usersIn } from "../hir/edit.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import { Structure, type Loop } from "../hir/structure.js";
import { never } from "../hir/types.js";
import { loadElement, storeElement } from "../library/lists.js";
import { math } from "../library/math.js";
import { inductionOf } from "./counters.js";

/** The values that may depend on the iteration before: through a variable, or through an array that the loop writes. */
function carriedIn(loop: Loop): Set<Instruction> {
  const { instructions, header } = loop;
  const written = instructions.filter((at) => at.is(storeElement)).map(({ operands }) => operands[0]);
  const carried = new Set(header.phis.filter((each) => !inductionOf(loop, each)));
  for (const at of instructions) {
    const isReadBack = at.is(loadElement) && written.includes(at.operands[0]);
    if (isReadBack || (!(at.is(phi) && at.block === header) && at.operands.some((each) => carried.has(each))))
      carried.add(at);
  }
  return carried;
}

export function shortenCriticalPaths(fn: HirFunction): boolean {
  const isChain = ({ operation, operands, block }: Instruction): boolean =>
    (operation === math.min || operation === math.max) &&
    operands[0].operation === operation &&
    operands[0].block === block;
  if (!fn.instructions.some(isChain)) return false;
  const usersOf = usersIn(fn);
  for (const loop of new Structure(fn).loops.filter(({ children }) => children.length === 0)) {
    const carried = carriedIn(loop);
    for (const outer of loop.instructions.filter(isChain)) {
      const [inner, last] = outer.operands;
      const side = inner.operands.findIndex((each) => carried.has(each));
      if (side < 0 || carried.has(last) || carried.has(inner.operands[1 - side]) || usersOf(inner).length > 1) continue;
      const [late, lateType] = [inner.operands[side], inner.operandTypes[side]];
      inner.operands[side] = last;
      Object.assign(inner, { type: never, operandTypes: inner.operandTypes.with(side, outer.operandTypes[1]) });
      Object.assign(outer, { operands: [inner, late], operandTypes: [never, lateType] });
      carried.delete(inner);
      const { body } = outer.block;
      body.splice(body.indexOf(inner), 1);
      body.splice(body.indexOf(outer), 0, inner);
    }
  }
  return true;
}
