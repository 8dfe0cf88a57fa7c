// Keeps in a register an element that a loop updates in every iteration, as in `c[i * n + j] += a[k] * b[k]`, and
// stores it once, afterwards. A test before the loop shows that nothing else in it is that element too.
import { Builder } from "../hir/builder.js";
import { readVariable, writeVariable, type Variable } from "../hir/core.js";
import { removeUnreachable } from "../hir/edit.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { mergeDuplicates, type Duplicate } from "../hir/ssa.js";
import { Structure, type Loop } from "../hir/structure.js";
import { isOnly, shapeOf, type Type } from "../hir/types.js";
import { loadElement, storeElement } from "../library/lists.js";
import { asElement, typeOfElement } from "../library/machine-values.js";
import { math } from "../library/math.js";
import { arithmetic, compare } from "../library/numbers.js";
import { placing } from "../library/views.js";
import { elementTypeOf } from "../lower/layout.js";
import { countedOf } from "./counters.js";
import { Indices } from "./parallel/indices.js";
import { Polynomial, waysToBeApart } from "./parallel/polynomial.js";
import { addFallback, Guards, isInFallback } from "./versioning.js";

/** With fewer iterations, comparing indices would take longer than it saves. */
const fewestToCompare = 4;

interface Promotion {
  readonly store: Instruction;
  /** All that read or write the element. */
  readonly uses: readonly Instruction[];
  readonly otherLists: readonly Instruction[];
  /** Of the other elements of its own array that the loop uses. */
  readonly otherIndices: readonly Instruction[];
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
    isAccess(at) && !loop.defines(at.operands[0]) && isOnly(at.operands[0].type, "typedArray");
  if (uses.length < 2 || !others.every(isComparable)) return undefined;
  const otherLists = [...new Set(others.map(({ operands }) => operands[0]))].filter((each) => each !== list);
  const otherIndices = others.flatMap(({ operands }) => (operands[0] === list ? [operands[1]] : []));
  return { store, uses, otherLists, otherIndices };
}

/** The ways in which an index may stay to one side of an element's. In each, no polynomial may be below 0. */
function waysPast(indices: Indices, element: Instruction, other: Instruction): Polynomial[][] {
  const [fixed, moving] = [element, other].map((index) => indices.polynomialOf(index));
  if (!fixed || !moving) return [];
  const [iterations, ...more] = indices.iterationsIn(moving);
  if (more.length > 0 || !moving.isLinearIn(iterations)) return [];
  const ends =
    iterations === undefined
      ? [moving]
      : [Polynomial.of(0n), indices.lastOf(iterations)].map((count) => moving.with(iterations, count));
  return waysToBeApart([fixed], ends);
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
  structure: Structure,
  duplicates: Map<Instruction, Duplicate>,
): void {
  const { from, relation, bound } = countedOf(loop) as NonNullable<ReturnType<typeof countedOf>>;
  const guards = new Guards(fn, loop);
  // With no iterations, the index may be out of bounds, or the element another thread's.
  guards.require(guards.add(compare, [from, bound], relation));
  if (promotions.some(({ otherIndices }) => otherIndices.length > 0)) {
    const distance = guards.add(math.abs, [guards.add(arithmetic, [bound, from], { operator: "-" })], undefined);
    guards.require(guards.add(compare, [distance, guards.constant(fewestToCompare)], ">="));
  }
  const indices = new Indices(guards, loop, structure);
  const variables = promotions.map(({ store, otherLists, otherIndices }): Variable => {
    const [list, index] = store.operands;
    for (const other of otherIndices) {
      const isApart = indices.holdsInOneWay(waysPast(indices, index, other));
      guards.require(indices.all([indices.isExact(index), indices.isExact(other), isApart]));
    }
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
    const indices = new Indices(new Builder(fn, loop.preheader, fn.site), loop, structure);
    const all = loop.instructions
      .flatMap((at) => (at.is(storeElement) && promotionOf(at, loop, structure)) || [])
      .filter(({ store, otherIndices }) =>
        otherIndices.every((other) => waysPast(indices, store.operands[1], other).length > 0),
      );
    return {
      loop,
      promotions: all.filter(({ store }, index) => all.findIndex((each) => isSameElement(each.store, store)) === index),
    };
  });
  const duplicates = new Map<Instruction, Duplicate>();
  for (const { loop, promotions } of plans)
    if (promotions.length > 0) promote(fn, loop, promotions, structure, duplicates);
  if (duplicates.size === 0) return false;
  removeUnreachable(fn);
  mergeDuplicates(fn, duplicates);
  return true;
}
