// Moves what a loop does not change to just before it, where that cannot fail.
import { effectsOfAll, overlap } from "../hir/calls.js";
import { calleeOf } from "../hir/core.js";
import { append } from "../hir/edit.js";
import type { Effects, HirFunction, Instruction } from "../hir/graph.js";
import { Structure, type Loop } from "../hir/structure.js";
import type { Type, World } from "../hir/types.js";
import { view } from "../library/views.js";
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

/** The header runs at least once, so a check there, as in `j < rows[0].length`, may go first if nothing could show that. */
function hoistFromHeader(loop: Loop, effects: Effects): boolean {
  const { length } = loop.header.body;
  let isFirst = true;
  loop.header.body = loop.header.body.filter((at) => {
    const own = at.effects;
    const moves =
      isFirst &&
      isSteady(own, effects) &&
      !calleeOf(at) &&
      !at.is(view) &&
      !at.operands.some((each) => loop.defines(each));
    if (moves) append(loop.preheader, at);
    else if (own.fails || own.writes?.length) isFirst = false;
    return !moves;
  });
  return loop.header.body.length < length;
}

function hoistFrom(loop: Loop, world: World): boolean {
  const effects = effectsOfAll(loop.instructions);
  let isChanged = hoistFromHeader(loop, effects);
  const hoist = (at: Instruction): boolean => {
    const own = at.effects;
    if (own.fails || own.isPinned || !isSteady(own, effects) || at.operands.some((each) => loop.defines(each)))
      return false;
    const operandTypes = at.operands.map(({ type }) => type);
    const type = typeAnywhere(at, operandTypes, world);
    if (!type) return false;
    append(loop.preheader, Object.assign(at, { type, operandTypes }));
    return (isChanged = true);
  };
  for (const block of loop.blocks) block.body = block.body.filter((at) => !hoist(at));
  return isChanged;
}

export function hoistInvariants(fn: HirFunction, world: World): boolean {
  return new Structure(fn).loops.toReversed().filter((loop) => hoistFrom(loop, world)).length > 0;
}
