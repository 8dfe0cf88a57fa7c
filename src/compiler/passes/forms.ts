// Chooses how the variables of loops are held, so that LLVM finds in them what it finds in C's.
import { usersIn } from "../hir/edit.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import { hasInteger, isInt32, isInteger, isWithin } from "../hir/range.js";
import { Structure } from "../hir/structure.js";
import { isOnly, rangeOf } from "../hir/types.js";
import { extremeKeys, lowBits } from "../library/forms.js";
import { math } from "../library/math.js";
import { bitwise } from "../library/numbers.js";
import { partsOf } from "../lower/native.js";

/** `most = Math.max(most, x)`, where the loop has no other use for `most`. It gives the same in any order. */
export function keepExtremesAsKeys(fn: HirFunction): false {
  const usersOf = usersIn(fn);
  for (const loop of new Structure(fn).loops.filter(({ children }) => children.length === 0)) {
    const usersInside = (value: Instruction): number => usersOf(value).filter((user) => loop.defines(user)).length;
    for (const variable of loop.header.phis) {
      const next = loop.next(variable);
      const isDouble = isOnly(variable.type, "number") && !hasInteger(rangeOf(variable.type));
      if (isDouble && next.operands.includes(variable) && usersInside(variable) === 1 && usersInside(next) === 1)
        variable.detail = extremeKeys.find(({ step }) => step?.operation === next.operation);
    }
  }
  return false;
}

const isOfBits = (at: Instruction): boolean => at.is(bitwise) || at.is(math.imul);

/** The variables of checksums and shift registers. It comes last, since a later pass might use more of them than their low bits. */
export function keepBitsNarrow(fn: HirFunction): void {
  const usersOf = usersIn(fn);
  const isPlainInteger = ({ type }: Instruction): boolean =>
    isOnly(type, "number") && isInteger(rangeOf(type)) && partsOf(type).length === 1;
  const variables = new Set(
    fn.blocks.flatMap(({ phis }) => phis).filter((each) => isPlainInteger(each) && !each.detail),
  );
  const fits = ({ type }: Instruction): boolean => isInt32(rangeOf(type)) || isWithin(rangeOf(type), 0, 2 ** 32 - 1);
  const needsLowBits = (user: Instruction): boolean => isOfBits(user) || variables.has(user);
  const isFit = (variable: Instruction): boolean =>
    usersOf(variable).some(needsLowBits) &&
    variable.operands.some((each) => isOfBits(each) || variables.has(each)) &&
    (fits(variable) || usersOf(variable).every(needsLowBits));
  for (let size = -1; size !== variables.size;) {
    ({ size } = variables);
    for (const variable of variables) if (!isFit(variable)) variables.delete(variable);
  }
  // Where no branch comes between, LLVM narrows a variable by itself, and better.
  const narrow = new Set([...variables].filter(({ block, operands }) => !block.loop && operands.every(isOfBits)));
  for (const variable of narrow) for (const user of usersOf(variable)) if (variables.has(user)) narrow.add(user);
  for (const variable of narrow) variable.detail = lowBits;
}
