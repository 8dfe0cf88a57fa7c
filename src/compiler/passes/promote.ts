// Keeps in a register an element that a loop updates in every turn, as in `c[i * n + j] += a[k] * b[k]`, and stores it
// once, afterwards. A test before the loop shows that none of its other arrays has that element too.
import { Builder } from "../hir/builder.js";
import { readVariable, writeVariable, type Variable } from "../hir/core.js";
import { removeUnreachable } from "../hir/edit.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { mergeDuplicates, type Duplicate } from "../hir/ssa.js";
import { Structure, type Loop } from "../hir/structure.js";
import { isOnly, shapeOf, type Type } from "../hir/types.js";
import { loadElement, storeElement } from "../library/lists.js";
import { asElement, typeOfElement } from "../library/machine-values.js";
import { compare } from "../library/numbers.js";
import { placing } from "../library/views.js";
import { elementTypeOf } from "../lower/layout.js";
import { countedOf } from "./counters.js";
import { addFallback, Guards, isInFallback } from "./versioning.js";

interface Promotion {
  readonly store: Instruction;
  /** All that read or write the element. */
  readonly uses: readonly Instruction[];
  readonly otherLists: readonly Instruction[];
}

const isAccess = (at: Instruction): boolean => at.is(loadElement) || at.is(storeElement);
const isSameElement = (a: Instruction, b: Instruction): boolean =>
  isAccess(a) && a.operands[0] === b.operands[0] && a.operands[1] === b.operands[1];

function elementType([list]: Type): Type {
  return list.kind === "typedArray" ? typeOfElement(list.element) : elementTypeOf(shapeOf([list]));
}

function promotionOf(store: Instruction, loop: Loop, structure: Structure): Promotion | undefined {
  const [list, index] = store.operands;
  if (
    !store.is(storeElement) ||
    loop.defines(list) ||
    loop.defines(index) ||
    list.type.length > 1 ||
    !isOnly(index.type, "number")
  )
    return undefined;
  if (!structure.dominates(store.block, loop.latch) || !isOnly(elementType(list.type), "number")) return undefined;
  const [memory] = store.effects.writes ?? [];
  const touching = loop.instructions.filter(
    ({ effects }) => effects.reads?.includes(memory) || effects.writes?.includes(memory),
  );
  const uses = touching.filter((at) => isSameElement(at, store));
  const others = touching.filter((at) => !uses.includes(at));
  const isComparable = (at: Instruction): boolean =>
    isAccess(at) &&
    at.operands[0] !== list &&
    !loop.defines(at.operands[0]) &&
    isOnly(at.operands[0].type, "typedArray");
  return uses.length > 1 && others.every(isComparable)
    ? { store, uses, otherLists: [...new Set(others.map(({ operands }) => operands[0]))] }
    : undefined;
}

/** What has just been stored in the element, if that is the last write before the loop. */
function lastStored(start: Block, store: Instruction): Instruction | undefined {
  for (
    let block: Block | undefined = start;
    block;
    block = block.predecessors.length === 1 ? block.predecessors[0] : undefined
  ) {
    const write = block.body.findLast(({ effects }) => effects.writes?.length);
    if (write) return isSameElement(write, store) ? write : undefined;
  }
  return undefined;
}

/** A typed array keeps less than it is given. */
function asKept(b: Builder, { operands: [list, , value], operandTypes }: Instruction): Instruction {
  const [member] = list.type;
  if (member.kind !== "typedArray") return value;
  return Object.assign(b.add(asElement, [value], member.element), { operandTypes: [operandTypes[2]] });
}

function promote(
  fn: HirFunction,
  loop: Loop,
  promotions: readonly Promotion[],
  duplicates: Map<Instruction, Duplicate>,
): void {
  const { from, relation, bound } = countedOf(loop) as NonNullable<ReturnType<typeof countedOf>>;
  const guards = new Guards(fn, loop);
  // With no turns, the index may be out of bounds, or the element another thread's.
  guards.require(guards.add(compare, [from, bound], relation));
  const variables = promotions.map(({ store, otherLists }): Variable => {
    const [list, index] = store.operands;
    for (const other of otherLists) guards.require(guards.add(placing, [list, other], "apart"));
    const [variable, earlier] = [{ name: "element", type: elementType(list.type) }, lastStored(loop.preheader, store)];
    guards.write(
      variable,
      earlier ? asKept(guards, earlier) : guards.add(loadElement, [list, index], { check: "unchecked" }),
    );
    return variable;
  });
  addFallback(fn, loop, guards, duplicates);
  const after = new Builder(fn, loop.exits[0], guards.site);
  promotions.forEach(({ store, uses }, position) => {
    const variable = variables[position];
    after.add(storeElement, [store.operands[0], store.operands[1], after.read(variable)], { check: "unchecked" });
    for (const use of uses) {
      if (use.is(loadElement)) {
        use.become(readVariable, [], variable);
        continue;
      }
      const { block } = use;
      const rest = block.body.splice(block.body.indexOf(use));
      use.become(writeVariable, [asKept(new Builder(fn, block, use.site), use)], variable);
      block.body.push(...rest);
    }
  });
}

export function promoteElements(fn: HirFunction): boolean {
  const structure = new Structure(fn);
  const isPlain = (loop: Loop): boolean =>
    loop.children.length === 0 &&
    loop.exits.length === 1 &&
    !isInFallback(loop) &&
    !!countedOf(loop) &&
    !loop.instructions.some(({ effects }) => effects.fails);
  const plans = structure.loops.filter(isPlain).map((loop) => {
    const all = loop.instructions.flatMap((at) => (at.is(storeElement) && promotionOf(at, loop, structure)) || []);
    return {
      loop,
      promotions: all.filter(({ store }, index) => all.findIndex((each) => isSameElement(each.store, store)) === index),
    };
  });
  const duplicates = new Map<Instruction, Duplicate>();
  for (const { loop, promotions } of plans) if (promotions.length > 0) promote(fn, loop, promotions, duplicates);
  if (duplicates.size === 0) return false;
  removeUnreachable(fn);
  mergeDuplicates(fn, duplicates);
  return true;
}
