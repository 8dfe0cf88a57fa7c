// What the branches above an instruction say of its operands. After `if (i < n)`, for one, `i` is below `n`'s highest value.
import type { Block, Instruction } from "../hir/graph.js";
import type { Structure } from "../hir/structure.js";
import type { Type } from "../hir/types.js";
import { not, truthy } from "../library/values.js";

/** That a condition, of whose operands a value is one, holds or does not. */
export interface Fact {
  readonly condition: Instruction;
  readonly which: number;
  readonly holds: boolean;
  /** The fact about the same value before this. */
  readonly earlier: Fact | undefined;
}

/** So that a long chain of tests of one value takes linear time. */
const mostFacts = 8;

export function narrowed(type: Type, fact: Fact | undefined, depth = 0): Type {
  if (!fact || depth === mostFacts) return type;
  const known = narrowed(type, fact.earlier, depth + 1);
  const { operation, operandTypes, detail } = fact.condition;
  if (known.length === 0 || !operation.narrow) return known;
  return operation.narrow(operandTypes.with(fact.which, known), fact.which, fact.holds, detail);
}

/** The conditions that are settled on entering a block. */
export function conditionsAt(block: Block): [condition: Instruction, holds: boolean][] {
  const [before] = block.predecessors;
  if (block.predecessors.length !== 1 || before.end.detail.kind !== "branch") return [];
  const settled: [Instruction, boolean][] = [];
  let [condition, holds] = [before.end.operands[0], before.successors[0] === block];
  for (;;) {
    settled.push([condition, holds]);
    const { operation, operands } = condition;
    if (operation !== not && operation !== truthy) return settled;
    [condition, holds] = [operands[0], operation === not ? !holds : holds];
  }
}

/** For each instruction that has any, the last fact about each operand. For a phi, it is that at the end of each predecessor. */
export function factsIn(structure: Structure): Map<Instruction, (Fact | undefined)[]> {
  const facts = new Map<Instruction, (Fact | undefined)[]>();
  const current = new Map<Instruction, Fact | undefined>();
  const added: Instruction[][] = [];
  const note = (user: Instruction, index: number): void => {
    const fact = current.get(user.operands[index]);
    if (!fact) return;
    if (!facts.has(user)) facts.set(user, []);
    (facts.get(user) as Fact[])[index] = fact;
  };
  const enter = (block: Block): void => {
    const values: Instruction[] = [];
    for (const [condition, holds] of conditionsAt(block)) {
      if (!condition.operation.narrow) continue;
      condition.operands.forEach((value, which) => {
        current.set(value, { condition, which, holds, earlier: current.get(value) });
        values.push(value);
      });
    }
    added.push(values);
    for (const user of [...block.body, block.end as Instruction])
      user.operands.forEach((_, index) => note(user, index));
    for (const next of block.successors) {
      const edge = next.phis.length > 0 ? next.predecessors.indexOf(block) : 0;
      for (const phi of next.phis) note(phi, edge);
    }
  };
  structure.walk(enter, () => added.pop()?.forEach((value) => current.set(value, current.get(value)?.earlier)));
  return facts;
}
