import type { Block, HirFunction, Instruction } from "./graph.js";
import { Structure } from "./structure.js";

const successorCounts = { jump: 1, branch: 2, return: 0, unreachable: 0 };

function edgeProblem(block: Block, structure: Structure): string | undefined {
  const { successors, predecessors, end } = block;
  if (successors.length !== successorCounts[end.detail.kind]) return `its ${end.detail.kind} has the wrong targets`;
  if (successors.some((next) => !next.predecessors.includes(block))) return "a successor does not list it";
  if (predecessors.some((each) => !each.successors.includes(block))) return "a predecessor does not lead to it";
  if (successors.length > 1 && successors.some((next) => next.predecessors.length > 1))
    return "a target of its branch has another predecessor";
  if (structure.loopOf(block)?.header === block && predecessors.length !== 2)
    return "it starts a loop that has several entries or latches";
  return block.phis.some(({ operands }) => operands.length !== predecessors.length)
    ? "a phi does not match its predecessors"
    : undefined;
}

/** The first way in which a function breaks the rules of HIR, if it does. */
export function firstProblem(fn: HirFunction): string | undefined {
  const structure = new Structure(fn);
  if (structure.order.length !== fn.blocks.length) return "a block cannot be reached";
  const positions = new Map<Instruction, number>(fn.params.map((param) => [param, -1]));
  for (const block of fn.blocks) block.instructions.forEach((each, index) => positions.set(each, index));
  const reaches = (value: Instruction, block: Block, position: number): boolean => {
    const defined = positions.get(value);
    if (defined === undefined || defined < 0) return defined !== undefined;
    return value.block === block ? defined < position : structure.dominates(value.block, block);
  };
  for (const [index, block] of fn.blocks.entries()) {
    const problem = edgeProblem(block, structure);
    if (problem) return `b${index}: ${problem}`;
    for (const [position, user] of block.instructions.entries()) {
      if (user.block !== block) return `b${index}: a ${user.operation.name} is listed in another block`;
      const isPhi = position < block.phis.length;
      const stray = user.operands.find((value, which) =>
        isPhi ? !reaches(value, block.predecessors[which], Infinity) : !reaches(value, block, position),
      );
      if (stray) return `b${index}: a ${user.operation.name} uses a ${stray.operation.name} that does not dominate it`;
    }
  }
  return undefined;
}
