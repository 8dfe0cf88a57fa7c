// Tidies a function, between the other passes: gives values their types again, puts constants for what is known, works
// each value out once (value numbering over the dominator tree), and drops what nothing needs.
import { memoryWrittenIn } from "../hir/calls.js";
import { calleeOf, cast, constant, parallel, type Constant } from "../hir/core.js";
import { append, applyReplacements, moveEnd, resolved } from "../hir/edit.js";
import { Instruction, type Block, type HirFunction } from "../hir/graph.js";
import { isExact } from "../hir/range.js";
import { removeNeedlessPhis } from "../hir/ssa.js";
import { Structure } from "../hir/structure.js";
import { constantOf, has, identityOf, rangeOf, typeOfConstant, type Type, type World } from "../hir/types.js";
import { retype } from "../infer/retype.js";
import { expect, is } from "../library/values.js";
import { view } from "../library/views.js";
import { equivalentOf, rewriteIdioms } from "./peepholes.js";

const keysOf = (type: Type): string =>
  type
    .map(({ key }) => key)
    .sort()
    .join();

export const haveSameMembers = (a: Type, b: Type): boolean => a === b || keysOf(a) === keysOf(b);

/** A number of the first type costs no more to use than one of the second. */
export function isAsCheap(type: Type, other: Type): boolean {
  const rank = (each: Type): number => (isExact(rangeOf(each)) ? 0 : 2 - Number(rangeOf(each).wide));
  return !has(other, "number") || rank(type) <= rank(other);
}

/** The constants of a function, which all stand at its start, and so outside every loop. */
class Constants {
  readonly all: Instruction[] = [];
  private readonly byValue = new Map<unknown, Instruction>();

  constructor(private readonly fn: HirFunction) {}

  /** What stands for a value whose type has only one. */
  for(value: Instruction): Instruction | undefined {
    const known = value.is(constant) ? { value: value.detail } : constantOf(value.type);
    if (!known || value.is(parallel)) return undefined;
    const key = Object.is(known.value, -0) ? Constants : known.value;
    if (!this.byValue.has(key)) {
      const made = new Instruction(constant, [], known.value as Constant, this.fn.site) as Instruction;
      this.byValue.set(key, Object.assign(made, { type: typeOfConstant(known.value), block: this.fn.blocks[0] }));
      this.all.push(made);
    }
    return this.byValue.get(key);
  }
}

function detailKey(at: Instruction): string {
  const { operation, detail, operands } = at;
  if (at.is(is)) return keysOf(operands[0].type.filter(at.detail.test));
  if (at.is(cast)) return keysOf(operands[0].type.filter(at.detail));
  if (at.is(expect)) return keysOf(operands[0].type.filter(at.detail.refuses));
  if (Object(detail) !== detail) return String(detail);
  return operation.spell?.(detail) ?? String(identityOf(detail as object));
}

function numberValues(fn: HirFunction): void {
  const structure = new Structure(fn);
  const written = memoryWrittenIn(fn);
  const ids = new Map<object, number>();
  const idOf = (value: object): number => ids.get(value) ?? ids.set(value, ids.size).size - 1;
  const known = new Map<string, Instruction>();
  /** What memory holds is told by the last join above, and by the last write to it since. */
  const states = new Map<Block, { join: number; writes: Map<string, number> }>();
  const enter = (block: Block): void => {
    const above = block.predecessors.length === 1 ? states.get(block.predecessors[0]) : undefined;
    const state = { join: above?.join ?? idOf(block), writes: new Map(above?.writes) };
    states.set(block, state);
    for (const at of block.body) {
      // Each constant stands once already, and their texts are not all different: 0 and -0, or 1 and "1".
      if (at.is(constant)) continue;
      at.operands = at.operands.map(resolved);
      at.replacement ??= equivalentOf(at);
      const { reads = [], writes, allocates } = at.effects;
      writes?.forEach((name) => state.writes.set(name, idOf(at)));
      const isNew =
        allocates || (at.is(view) && !has(at.type, "string")) || (at.detail as { isOnStack?: boolean })?.isOnStack;
      if (at.replacement || writes?.length || isNew || at.type.length === 0 || calleeOf(at)) continue;
      const memory = reads.map((name) => (written.has(name) ? (state.writes.get(name) ?? state.join) : ""));
      const key = `${idOf(at.operation)} ${at.operands.map(idOf)} ${memory} ${detailKey(at)}`;
      const earlier = known.get(key);
      if (earlier && structure.dominates(earlier.block, block) && isAsCheap(earlier.type, at.type))
        at.replacement = earlier;
      else known.set(key, at);
    }
  };
  structure.walk(enter, () => {});
  applyReplacements(fn);
}

function useConstants(fn: HirFunction): void {
  const constants = new Constants(fn);
  for (const user of fn.instructions) user.operands = user.operands.map((value) => constants.for(value) ?? value);
  fn.blocks[0].body = [...constants.all, ...fn.blocks[0].body];
}

function removeDeadCode(fn: HirFunction): void {
  const isNeeded = ({ effects, type }: Instruction): boolean =>
    !!effects.fails || !!effects.writes?.length || type.length === 0;
  const live = new Set(fn.blocks.flatMap(({ body, end }) => [...body.filter(isNeeded), end as Instruction]));
  for (const { operands } of live) for (const operand of operands) live.add(operand);
  for (const block of fn.blocks) {
    block.phis = block.phis.filter((each) => live.has(each));
    block.body = block.body.filter((each) => live.has(each));
  }
}

function mergeBlocks(fn: HirFunction): void {
  const merged = new Set<Block>();
  for (const block of fn.blocks) {
    if (merged.has(block)) continue;
    if (block.predecessors.length < 2) block.loop = undefined;
    while (block.successors.length === 1 && block.successors[0].predecessors.length === 1) {
      const [next] = block.successors;
      for (const each of next.body) append(block, each);
      moveEnd(next, block);
      merged.add(next);
    }
  }
  fn.blocks = fn.blocks.filter((block) => !merged.has(block));
}

export function simplify(fn: HirFunction, world: World): void {
  do {
    retype(fn, world);
    removeNeedlessPhis(fn);
    mergeBlocks(fn);
    useConstants(fn);
    numberValues(fn);
    removeDeadCode(fn);
  } while (rewriteIdioms(fn));
}
