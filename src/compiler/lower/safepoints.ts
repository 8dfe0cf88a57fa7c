// Finds where the collector may run, and which objects are in use there.
import { functionsOf } from "../hir/calls.js";
import { calleeOf, parallel } from "../hir/core.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { Structure } from "../hir/structure.js";
import { isTraced } from "./layout.js";

/** A chunk of a parallel loop has a heap of its own. */
const growsHeap = (instruction: Instruction): boolean =>
  instruction.effects.allocates === true && !instruction.is(parallel);

export class Safepoints {
  /** The blocks that start with a safepoint. */
  private readonly blocks = new Set<Block>();
  private readonly collecting = new Set<HirFunction>();

  constructor(main: HirFunction) {
    for (const fn of functionsOf(main).filter(({ effects }) => effects.allocates)) {
      const headers = new Structure(fn).loops
        .filter(({ instructions }) => instructions.some(growsHeap))
        .map(({ header }) => header);
      for (const block of fn.isRecursive ? [fn.blocks[0], ...headers] : headers) this.blocks.add(block);
      if (fn.isRecursive || headers.length > 0 || fn.instructions.some((each) => this.mayCollect(each)))
        this.collecting.add(fn);
    }
  }

  private mayCollect(instruction: Instruction): boolean {
    return !instruction.is(parallel) && this.collecting.has(calleeOf(instruction) as HirFunction);
  }

  /** The values that must stay alive at each safepoint of a function, and across each of its calls that may collect. */
  rootsIn(fn: HirFunction): Map<Block | Instruction, Instruction[]> {
    const roots = new Map<Block | Instruction, Instruction[]>();
    if (!this.collecting.has(fn)) return roots;
    const liveOut = liveAtEnds(fn);
    for (const block of fn.blocks) {
      const live = new Set(liveOut.get(block));
      for (const instruction of [...block.body, block.end as Instruction].reverse()) {
        live.delete(instruction);
        if (this.mayCollect(instruction)) roots.set(instruction, [...live]);
        for (const operand of instruction.operands) if (isTraced(operand.type)) live.add(operand);
      }
      if (this.blocks.has(block)) roots.set(block, [...live]);
    }
    return roots;
  }
}

/** The traced values that are live at the end of each block, found by going up from each use to the definition. */
function liveAtEnds(fn: HirFunction): Map<Block, Set<Instruction>> {
  const liveOut = new Map(fn.blocks.map((block) => [block, new Set<Instruction>()]));
  const markLive = (value: Instruction, blocks: readonly Block[]): void => {
    for (const pending = [...blocks]; pending.length > 0;) {
      const block = pending.pop() as Block;
      const live = liveOut.get(block) as Set<Instruction>;
      if (live.has(value)) continue;
      live.add(value);
      if (value.block !== block) pending.push(...block.predecessors);
    }
  };
  for (const block of fn.blocks) {
    for (const user of block.instructions) {
      const isPhi = block.phis.includes(user);
      user.operands.forEach((value, index) => {
        if (!isTraced(value.type)) return;
        if (isPhi) markLive(value, [block.predecessors[index]]);
        else if (value.block !== block) markLive(value, block.predecessors);
      });
    }
  }
  return liveOut;
}
