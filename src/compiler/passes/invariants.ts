// Moves what a loop does not change to just before it, where that cannot fail.
import { effectsOfAll, overlap } from "../hir/calls.js";
import { append } from "../hir/edit.js";
import type { Effects, HirFunction, Instruction } from "../hir/graph.js";
import { Structure, type Loop } from "../hir/structure.js";
import type { Type, World } from "../hir/types.js";
import { haveSameMembers, isAsCheap } from "./simplify.js";

/** It only gives a value, from memory that the loop leaves alone. */
export const isSteady = ({ reads, writes, allocates }: Effects, loop: Effects): boolean =>
  !writes?.length && !allocates && !overlap(reads, loop.writes);

/** The type that an instruction would have with no test above it, unless it relies on one. */
export function typeAnywhere(at: Instruction, types: readonly Type[], world: World): Type | undefined {
  if (!types.every((type, index) => haveSameMembers(type, at.operandTypes[index]))) return undefined;
  const type = at.operation.type(types, at.detail, at, world);
  return isAsCheap(type, at.type) ? type : undefined;
}

function hoistFrom(loop: Loop, world: World): void {
  const effects = effectsOfAll(loop.instructions);
  const hoist = (at: Instruction): boolean => {
    const own = at.effects;
    if (own.fails || own.isPinned || !isSteady(own, effects) || at.operands.some((each) => loop.defines(each)))
      return false;
    const operandTypes = at.operands.map(({ type }) => type);
    const type = typeAnywhere(at, operandTypes, world);
    if (type) append(loop.preheader, Object.assign(at, { type, operandTypes }));
    return type !== undefined;
  };
  for (const block of loop.blocks) block.body = block.body.filter((at) => !hoist(at));
}

export function hoistInvariants(fn: HirFunction, world: World): void {
  for (const loop of new Structure(fn).loops.toReversed()) hoistFrom(loop, world);
}
