// Says what keeps a loop from being vectorised, in the terms of its source, for `explain`. LLVM's own reasons are about
// the code that we have made of the loop, in which making an object is a call, and a bounds check is an exit.
import { functionsOf } from "../hir/calls.js";
import { call } from "../hir/core.js";
import type { HirFunction, Instruction, SourceLoop } from "../hir/graph.js";
import { excerptAt } from "../hir/source.js";
import { Loop, Structure } from "../hir/structure.js";
import { has } from "../hir/types.js";
import { lengthen, resize, shorten } from "../library/arrays.js";
import { callNative } from "../library/c-data.js";
import { storeElement } from "../library/lists.js";
import { newObject, storeField } from "../library/objects.js";
import { moveItems } from "../library/views.js";
import { countedOf } from "./counters.js";
import { isCheckedAccess } from "./remove-checks.js";
import { isInFallback } from "./versioning.js";

/** The copy of each loop that runs when its checks have passed. */
export function usualCopies(main: HirFunction): Map<SourceLoop, Loop> {
  const copies = new Map<SourceLoop, Loop>();
  for (const loop of functionsOf(main).flatMap((fn) => new Structure(fn).loops)) {
    const source = loop.header.loop;
    if (source && !copies.has(source) && !isInFallback(loop)) copies.set(source, loop);
  }
  return copies;
}

/** Its instructions, without those of the slower copies of its inner loops. */
function usualWorkOf({ items }: Loop): Instruction[] {
  return items.flatMap((item) => {
    if (!(item instanceof Loop)) return item.instructions;
    return item.header.isFallback ? [] : usualWorkOf(item);
  });
}

function calls(loop: Loop): string | undefined {
  for (const at of usualWorkOf(loop)) {
    if (at.is(callNative)) return `it calls the native function ${at.detail.code.signature.name}`;
    if (!at.is(call)) continue;
    const what = at.site.source.isLibrary ? "a function" : excerptAt(at.site);
    return `it calls ${what}, which ${at.detail.isRecursive ? "is recursive" : "is too large to copy into the loop"}`;
  }
  return undefined;
}

function allocation(loop: Loop): string | undefined {
  const instructions = usualWorkOf(loop);
  const allocating = instructions.filter((at) => at.effects.allocates && !at.is(call));
  const isResizing = (at: Instruction): boolean => at.is(resize) || at.is(lengthen) || at.is(shorten);
  if (allocating.some((at) => at.is(newObject))) return "it makes objects";
  if (allocating.some((at) => !at.is(storeElement) && !isResizing(at))) return "it makes arrays";
  if (instructions.some(isResizing)) return "it changes the length of an array";
  if (allocating.length > 0) return "it writes to a plain array, which may have to grow";
  return instructions.some((at) => at.is(moveItems)) ? "it copies parts of arrays" : undefined;
}

/** Vectors can gather from several objects, as long as nothing is checked or written there. */
function indirection(loop: Loop): string | undefined {
  const varying = loop.instructions.filter(({ operands: [holder] }) => holder && loop.defines(holder));
  if (varying.some((at) => at.is(storeField) && !at.operands[0].is(newObject)))
    return "it writes to objects, and not to arrays of numbers";
  const isNested = (at: Instruction): boolean =>
    (at.is(storeElement) || isCheckedAccess(at)) &&
    !at.operands[0].effects.allocates &&
    !has(at.operands[0].type, "string");
  return varying.some(isNested) ? "it reaches arrays through other arrays or objects" : undefined;
}

function leaving(loop: Loop): string | undefined {
  if (!countedOf(loop)) return "the number of its iterations is not known when it starts";
  if (loop.exits.length > 1) return "it may throw or leave early";
  const failing = loop.instructions.filter((at) => at.effects.fails && !at.is(call) && !at.effects.allocates);
  if (failing.some(isCheckedAccess)) return "it may throw, since an index is checked in each iteration";
  return failing.length > 0 ? "it may throw, since a value is checked in each iteration" : undefined;
}

const findIn = (loop: Loop, finders: readonly ((loop: Loop) => string | undefined)[]): string[] =>
  finders.flatMap((find) => find(loop) ?? []);

/** What an innermost loop does that vectors cannot, with the weightiest first. */
export const hindrancesOf = (loop: Loop): string[] => findIn(loop, [calls, allocation, indirection, leaving]);

/** The same for a loop that holds others, where a check or an exit need not matter. */
export const hindrancesOfNest = (loop: Loop): string[] => findIn(loop, [calls, allocation]).slice(0, 1);
