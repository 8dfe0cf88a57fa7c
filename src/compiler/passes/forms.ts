// Chooses how the variables of loops are held, so that LLVM finds in them what it finds in C's.
import { copyOf, usersIn } from "../hir/edit.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import { hasInteger, isInt32, isInteger, isWithin } from "../hir/range.js";
import { Structure } from "../hir/structure.js";
import { isOnly, rangeOf } from "../hir/types.js";
import { extremeKeys, lowBits } from "../library/forms.js";
import { math } from "../library/math.js";
import { arithmetic, bitwise } from "../library/numbers.js";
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

/** LLVM would widen again a variable that is a sum cut short, and do worse than if it had been left alone. */
const isMadeNarrow = (value: Instruction): boolean =>
  isOfBits(value) && !value.operands.some((each) => each.is(arithmetic));
const fits = ({ type }: Instruction): boolean => isInt32(rangeOf(type)) || isWithin(rangeOf(type), 0, 2 ** 32 - 1);
const isPlainInteger = ({ type, detail }: Instruction): boolean =>
  !detail && isOnly(type, "number") && isInteger(rangeOf(type)) && partsOf(type).length === 1;
const integerPhisOf = (fn: HirFunction): Instruction[] => fn.blocks.flatMap(({ phis }) => phis).filter(isPlainInteger);

/** A hash that starts above 2^31 and then is signed needs 33 bits. What wants only 32 of them gets a twin of it. */
function addTwins(fn: HirFunction): void {
  const wide = integerPhisOf(fn).filter((each) => each.block.loop && !fits(each) && each.operands.some(isMadeNarrow));
  if (wide.length === 0) return;
  const usersOf = usersIn(fn);
  for (const variable of wide) {
    const users = usersOf(variable).filter(isOfBits);
    if (users.length === 0 || users.length === usersOf(variable).length) continue;
    const twin = Object.assign(copyOf(variable), { block: variable.block });
    variable.block.phis.push(twin);
    for (const user of users) user.operands = user.operands.map((each) => (each === variable ? twin : each));
  }
}

/** The variables of hashes, checksums and shift registers. It comes last, since a later pass might want more than their low bits. */
export function keepBitsNarrow(fn: HirFunction): void {
  addTwins(fn);
  const usersOf = usersIn(fn);
  const variables = new Set(integerPhisOf(fn));
  const needsLowBits = (user: Instruction): boolean => isOfBits(user) || variables.has(user);
  const isFit = (variable: Instruction): boolean =>
    usersOf(variable).some(needsLowBits) &&
    variable.operands.some((each) => isOfBits(each) || variables.has(each)) &&
    (fits(variable) || usersOf(variable).every(needsLowBits));
  for (let size = -1; size !== variables.size;) {
    ({ size } = variables);
    for (const variable of variables) if (!isFit(variable)) variables.delete(variable);
  }
  const narrow = new Set([...variables].filter(({ operands }) => operands.some(isMadeNarrow)));
  for (const variable of narrow) for (const user of usersOf(variable)) if (variables.has(user)) narrow.add(user);
  for (const variable of narrow) variable.detail = lowBits;
}
