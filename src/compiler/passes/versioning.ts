// Gives a loop a second copy, which runs when the tests before the first fail.
import { Builder } from "../hir/builder.js";
import { copyBlocks, splitEdge } from "../hir/edit.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import type { Duplicate } from "../hir/ssa.js";
import type { Loop } from "../hir/structure.js";

/** It is, or is inside, a copy that runs only when the tests for a faster one have failed. */
export const isInFallback = (loop: Loop | undefined): boolean =>
  loop !== undefined && (loop.header.isFallback || isInFallback(loop.parent));

/** Straight code with tests in it, which is built before it is known to be worth having. */
export class Guards extends Builder {
  readonly first: Block;
  readonly failed: Block;
  private readonly tested = new Set<Instruction>();

  constructor(fn: HirFunction, loop: Loop) {
    super(fn, fn.addBlock(), loop.header.end.site);
    this.first = this.block;
    this.failed = fn.addBlock();
  }

  require(condition: Instruction): void {
    if (!this.tested.has(condition)) this.guard(condition, this.failed);
    this.tested.add(condition);
  }
}

/**
 * Puts the guards before a loop, and a copy of it for when they fail. The caller may then change the loop itself, and must
 * give `duplicates` to `mergeDuplicates`.
 */
export function addFallback(
  fn: HirFunction,
  loop: Loop,
  guards: Guards,
  duplicates: Map<Instruction, Duplicate>,
): void {
  const { header, preheader } = loop;
  const exits = loop.exits.map((exit) => ({ exit, from: exit.predecessors[0] }));
  const values = new Map<Instruction, Instruction>();
  const copies = copyBlocks(fn, loop.blocks, values);
  const copyOf = (block: Block): Block => copies.get(block) as Block;
  for (const { exit, from } of exits) {
    exit.predecessors.push(copyOf(from));
    for (const block of [from, copyOf(from)]) splitEdge(fn, block, exit);
  }
  copyOf(header).isFallback = true;

  const edge = header.predecessors.indexOf(preheader);
  preheader.successors = [guards.first];
  guards.first.predecessors = [preheader];
  for (const [last, start] of [
    [guards.block, header],
    [guards.failed, copyOf(header)],
  ]) {
    new Builder(fn, last, guards.site).jump(start);
    start.predecessors[edge] = start.predecessors.pop() as Block;
  }
  const inside = new Set([...copies.keys(), ...copies.values()]);
  for (const [value, copy] of values) duplicates.set(value, { copies: [copy], isInside: (block) => inside.has(block) });
}
