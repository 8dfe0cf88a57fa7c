// The variables that a loop only adds to, which each chunk of its iterations can therefore do for itself.
import { cast, phi, type Reduction } from "../../hir/core.js";
import type { Instruction } from "../../hir/graph.js";
import type { Loop } from "../../hir/structure.js";
import { isOnly } from "../../hir/types.js";
import { math } from "../../library/math.js";
import { arithmetic } from "../../library/numbers.js";
import { toNumber } from "../../library/values.js";

export interface Reduced {
  readonly variable: Instruction;
  readonly operation: Reduction;
  /** The values in the loop that are totals so far. */
  readonly partials: ReadonlySet<Instruction>;
}

function operationOf(at: Instruction, partials: ReadonlySet<Instruction>): Reduction | "passes" | undefined {
  const positions = at.operands.flatMap((each, index) => (partials.has(each) ? [index] : []));
  if (at.is(phi) || at.is(cast) || at.is(toNumber))
    return positions.length === at.operands.length ? "passes" : undefined;
  if (positions.length !== 1) return undefined;
  if (at.is(math.min) || at.is(math.max)) return at.operation.name as Reduction;
  if (!at.is(arithmetic)) return undefined;
  const { operator } = at.detail;
  if (operator === "-") return positions[0] === 0 ? "+" : undefined;
  return operator === "+" || operator === "*" ? operator : undefined;
}

/** `usersOf` gives only the users in the loop. */
export function reductionOf(
  loop: Loop,
  variable: Instruction,
  usersOf: (value: Instruction) => Instruction[],
): Reduced | undefined {
  const partials = new Set([variable]);
  for (const partial of partials) for (const user of usersOf(partial)) partials.add(user);
  const steps = [...partials].slice(1);
  const operations = new Set(steps.map((step) => operationOf(step, partials)));
  operations.delete("passes");
  const [operation] = operations as Set<Reduction | undefined>;
  const isClosed = partials.has(loop.next(variable)) && !steps.some((step) => loop.header.phis.includes(step));
  return isOnly(variable.type, "number") && isClosed && operations.size === 1 && operation
    ? { variable, operation, partials }
    : undefined;
}
