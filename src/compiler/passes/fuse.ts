// Fuses chains such as `xs.map(f).map(g).reduce(h)`. An array that one loop fills and one later loop reads is not made:
// the later loop works each element out where it needs it. That is done only where nothing could tell.
import { Builder } from "../hir/builder.js";
import { effectsOfAll, overlap } from "../hir/calls.js";
import { applyReplacements, copyBlocks, jumpTo, removeUnreachable, rewriteBlocks, usersIn } from "../hir/edit.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { Structure, type Loop } from "../hir/structure.js";
import { constantOf } from "../hir/types.js";
import { loadElement, storeElement } from "../library/lists.js";
import { asElement } from "../library/machine-values.js";
import { newView, type NewView } from "../library/views.js";
import { countedOf, type Counted } from "./counters.js";

interface Fusion {
  readonly array: Instruction<NewView>;
  readonly producer: Counted;
  readonly store: Instruction;
  readonly load: Instruction;
}

/** The loop that sets each element of an array in turn, and does nothing else. */
function producerOf(array: Instruction, store: Instruction, structure: Structure): Counted | undefined {
  const loop = structure.loopOf(store.block);
  const counted = loop && countedOf(loop);
  if (!counted || counted.step !== 1 || counted.relation !== "<" || constantOf(counted.from.type)?.value !== 0)
    return undefined;
  const { writes, fails, allocates } = effectsOfAll(loop.instructions.filter((each) => each !== store));
  const isAlone =
    writes.length === 0 && !fails && !allocates && loop.header.phis.length === 1 && loop.exits.length === 1;
  const setsAll =
    counted.bound === array.operands[0] &&
    store.operands[1] === counted.counter &&
    structure.dominates(store.block, loop.latch);
  return isAlone && setsAll && structure.loopOf(array.block) === loop.parent ? counted : undefined;
}

/** Nothing from one loop to the end of the other changes what the first reads. */
function staysTheSame(producer: Loop, consumer: Loop, store: Instruction, structure: Structure): boolean {
  const { reads } = effectsOfAll(producer.instructions);
  const [start, end] = [producer.header, consumer.blocks.at(-1) as Block].map((block) => structure.indexOf(block));
  const between = new Set(structure.order.slice(start, end + 1).flatMap(({ body }) => body));
  const fillsNewArray = (at: Instruction): boolean =>
    at.is(storeElement) && at.operands[0].is(newView) && between.has(at.operands[0]);
  return [...between].every((at) => at === store || fillsNewArray(at) || !overlap(at.effects.writes, reads));
}

/** No two of them have a loop in common. */
function findFusions(fn: HirFunction): Fusion[] {
  const arrays = fn.instructions.filter((each) => each.is(newView));
  if (arrays.length === 0) return [];
  const [usersOf, structure] = [usersIn(fn), new Structure(fn)];
  const [fusions, taken] = [[] as Fusion[], new Set<Block>()];
  const isUsedAfter = (loop: Loop): boolean =>
    loop.header.instructions.some((value) => usersOf(value).some((user) => !loop.defines(user)));
  for (const array of arrays.toReversed()) {
    const users = usersOf(array);
    const [store, load] = [storeElement, loadElement].map((kind) =>
      users.find((each) => each.is(kind) && each.detail.check === "unchecked"),
    );
    const producer = users.length === 2 && store && load && producerOf(array, store, structure);
    if (!producer || isUsedAfter(producer.loop)) continue;
    const consumer = structure.loopOf(load.block);
    const readsOnce =
      consumer && consumer !== producer.loop && consumer.parent === producer.loop.parent && countedOf(consumer);
    if (!readsOnce || !structure.dominates(producer.loop.header, consumer.header)) continue;
    const blocks = [...producer.loop.blocks, ...consumer.blocks];
    if (blocks.some((block) => taken.has(block)) || !staysTheSame(producer.loop, consumer, store, structure)) continue;
    blocks.forEach((block) => taken.add(block));
    fusions.push({ array, producer, store, load });
  }
  return fusions;
}

/** Adds one iteration of the producer after `block`, and gives the block to go on in. */
function placeIteration(fn: HirFunction, { array, producer, store, load }: Fusion, block: Block): Block {
  const { loop, counter } = producer;
  const values = new Map<Instruction, Instruction>();
  const copies = copyBlocks(fn, loop.blocks, values);
  const [header, latch] = [loop.header, loop.latch].map((each) => copies.get(each) as Block);
  const [start] = header.successors.filter((next) => !loop.exits.includes(next));
  Object.assign(header, { predecessors: [], successors: [], loop: undefined });
  [start.predecessors, latch.successors] = [[], []];
  const b = new Builder(fn, fn.addBlock(), load.site);
  for (const [from, to] of [
    [block, header],
    [header, start],
    [latch, b.block],
  ])
    jumpTo(from, to, load.site);
  (values.get(counter) as Instruction).replacement = load.operands[1];
  const stored = values.get(store) as Instruction;
  stored.become(asElement, [stored.operands[2]], array.detail.element as never);
  Object.assign(stored, { type: load.type, operandTypes: [store.operandTypes[2]] });
  load.replacement = stored;
  return b.block;
}

/** Says whether it has fused any loops. A longer chain takes several calls. */
export function fuseLoops(fn: HirFunction): boolean {
  const fusions = new Map(findFusions(fn).map((fusion) => [fusion.load, fusion]));
  if (fusions.size === 0) return false;
  rewriteBlocks(fn, (at, block) => {
    const fusion = fusions.get(at);
    return fusion && placeIteration(fn, fusion, block);
  });
  for (const { producer, load } of fusions.values()) {
    // The first loop now ends at once.
    const { header } = producer.loop;
    const never = new Builder(fn, header, load.site).constant(!producer.loop.has(header.successors[0]));
    Object.assign(header.end, { operands: [never], operandTypes: [] });
  }
  applyReplacements(fn);
  removeUnreachable(fn);
  return true;
}
