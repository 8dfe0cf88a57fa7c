// Makes a loop go a block of iterations at a time. The lanes work a block out, and a copy of the rest of the loop then
// finishes its iterations in order. If a lane would fail, nothing has been written, and the loop as it was runs that
// block.
import { addPhi, Builder, endBlock, link } from "../../hir/builder.js";
import { cast } from "../../hir/core.js";
import { copyBlocks, splitEdge, unlink } from "../../hir/edit.js";
import { Instruction, type Block, type HirFunction } from "../../hir/graph.js";
import { integers } from "../../hir/range.js";
import type { Duplicate } from "../../hir/ssa.js";
import { numberType } from "../../hir/types.js";
import { inLanes, laneCount, laneResult, type Lanes } from "../../library/lanes.js";
import { math } from "../../library/math.js";
import { arithmetic, compare } from "../../library/numbers.js";
import { select } from "../../library/values.js";
import type { Lookahead } from "./lookahead.js";
import type { Split } from "./split.js";

const operate = (b: Builder, operator: "+" | "-", x: Instruction, y: Instruction): Instruction =>
  b.add(arithmetic, [x, y], { operator });

/** In a smaller triangle, the lanes would have too little of each iteration. */
const fewestToResume = 32;

/** A short loop does not pay for a test that it has no use for. */
function testIf(b: Builder, isNeeded: Instruction, test: Instruction): Instruction {
  const [no, after] = [b.constant(false), b.fn.addBlock()];
  b.guard(isNeeded, after);
  b.fn.blocks.push(test.block);
  b.jump(test.block);
  new Builder(b.fn, test.block, b.site).jump(after);
  b.block = after;
  return addPhi(after, [no, test], b.site);
}

/** Builds what stands for the first part of an iteration: its results, and the instructions that waited. */
class Finisher {
  /** `values` has what the copy of the loop has for each value of the original. */
  constructor(
    private readonly b: Builder,
    private readonly split: Split,
    private readonly values: Map<Instruction, Instruction>,
    private readonly result: (of: Instruction | Block) => Instruction,
  ) {}

  run(): void {
    const { b, split, values } = this;
    for (const at of split.deferred) {
      const after = split.isAlwaysRun(at.block) ? undefined : b.fn.addBlock();
      if (after) b.guard(this.result(at.block), after);
      this.replace(at, this.again(at));
      if (after) b.jump(after);
      b.block = after ?? b.block;
    }
    for (const value of [...values.keys()].filter(
      (each) => split.isEarly(each) && split.isAlwaysRun(each.block) && each !== each.block.end,
    ))
      if (split.isCheap(value) || split.results.includes(value))
        this.replace(
          value,
          b.add(cast, [this.valueOf(value)], () => true),
        );
  }

  private replace(original: Instruction, made: Instruction): void {
    (this.values.get(original) as Instruction).replacement = made;
    this.values.set(original, made);
  }

  private again({ operation, operands, detail, type, operandTypes, site }: Instruction): Instruction {
    const given = operands.map((each) => this.valueOf(each));
    this.b.site = site;
    return Object.assign(this.b.add(operation, given, detail), { type, operandTypes });
  }

  private valueOf(value: Instruction): Instruction {
    if (!this.split.isEarly(value)) return this.values.get(value) ?? value;
    return this.split.isCheap(value) ? this.again(value) : this.result(value);
  }
}

export function rebuildInBlocks(
  fn: HirFunction,
  split: Split,
  lanes: Lanes,
  { test: mayRun, ranges }: Lookahead,
  duplicates: Map<Instruction, Duplicate>,
): void {
  const { loop, counter, from, bound, relation, test } = split.counted;
  const { header, preheader } = loop;
  const entry = header.predecessors.indexOf(preheader);
  const exit = header.successors.find((next) => !loop.has(next)) as Block;
  const sideExits = loop.exits.filter((each) => each !== exit).map((to) => ({ to, from: to.predecessors[0] }));

  const b = new Builder(fn, preheader, header.end.site);
  const count = b.constant(laneCount(lanes));
  const to = relation === "<" ? bound : operate(b, "+", bound, b.constant(1));
  const lastStart = operate(b, "-", to, count);
  const fewest = b.constant(Math.max(laneCount(lanes), split.resumed ? fewestToResume : 0));
  preheader.successors = [];
  const usesLanes = testIf(b, b.add(compare, [from, operate(b, "-", to, fewest)], "<="), mayRun);
  const [top, latch] = [fn.addBlock(), fn.addBlock()];
  b.jump(top);
  const variables = header.phis.map((each) =>
    Object.assign(addPhi(top, [each.operands[entry], each], each.site), { type: each.type, name: each.name }),
  );
  const next = variables[header.phis.indexOf(counter)];
  b.block = top;
  const [goesOn, done] = b.branch(b.add(compare, [next, to], "<"));

  // The last block starts early, so that it is full. The iterations that it repeats are not finished again.
  b.block = goesOn;
  const start = b.add(math.min, [next, lastStart], undefined);
  const end = b.add(select, [usesLanes, operate(b, "+", start, count), to], undefined);
  const inOrder = fn.addBlock();
  b.guard(usesLanes, inOrder);
  b.guard(ranges.test(b, start, laneCount(lanes)), inOrder);
  const outcome = b.add(inLanes, [start, start, ...split.inputs], lanes);
  b.guard(outcome, inOrder);

  const values = new Map<Instruction, Instruction>();
  const copies = copyBlocks(fn, loop.blocks, values);
  const copyOf = (block: Block): Block => copies.get(block) as Block;
  exit.predecessors = [];
  new Builder(fn, done, b.site).jump(exit);
  for (const [before, first] of [
    [inOrder, header],
    [b.block, copyOf(header)],
  ]) {
    new Builder(fn, before, b.site).jump(first);
    first.predecessors[entry] = first.predecessors.pop() as Block;
    first.phis.forEach((each, index) => (each.operands[entry] = variables[index]));
    const [own, ownTest] =
      first === header ? [counter, test] : [counter, test].map((each) => values.get(each) as Instruction);
    const counterType = test.operandTypes[test.operands.indexOf(counter)];
    ownTest.become(compare, [own, end], "<");
    ownTest.operandTypes = [counterType, []];
    const leaving = new Builder(fn, fn.addBlock(), b.site);
    first.successors = first.successors.filter((each) => each !== exit);
    link(first, leaving.block);
    leaving.jump(latch);
  }
  new Builder(fn, latch, b.site).jump(top);
  for (const { to, from } of sideExits) {
    to.predecessors.push(copyOf(from));
    for (const block of [from, copyOf(from)]) splitEdge(fn, block, to);
  }
  header.isFallback = true;

  const finishing = new Builder(fn, fn.addBlock(), b.site);
  const [copiedHeader, cut] = [copyOf(header), copyOf(split.cut)];
  const [, leaves] = copiedHeader.successors;
  unlink(copiedHeader, copiedHeader.successors[0]);
  copiedHeader.successors = [finishing.block, leaves];
  finishing.block.predecessors = [copiedHeader];
  const lane = operate(finishing, "-", values.get(counter) as Instruction, start);
  lane.type = numberType(integers(0, laneCount(lanes) - 1));
  const result = (of: Instruction | Block): Instruction =>
    finishing.add(laneResult, [outcome, lane], { index: split.results.indexOf(of), lanes });
  const first = finishing.block;
  const known = fn.blocks.length;
  new Finisher(finishing, split, values, result).run();
  if (split.resumed) {
    const before = copyOf(split.resumed.loop.preheader);
    const starts = split.cut.phis.map(result);
    unlink(before, cut);
    endBlock(before, "unreachable", b.site);
    cut.phis.forEach((each, index) => each.operands.push(starts[index]));
  } else {
    for (const from of [...cut.predecessors]) {
      unlink(from, cut);
      endBlock(from, "unreachable", b.site);
    }
    cut.phis = [];
  }
  finishing.jump(cut);

  const inside = new Set([...copies.keys(), ...copies.values(), first, ...fn.blocks.slice(known)]);
  for (const [value, copy] of values) {
    const atTop = header.phis.includes(value) ? [variables[header.phis.indexOf(value)]] : [];
    duplicates.set(value, { copies: [copy, ...atTop], isInside: (block) => inside.has(block) });
  }
}
