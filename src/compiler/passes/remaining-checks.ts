// Lists the checks that the passes have left in loops, and says why, for `explain`.
import { functionsOf } from "../hir/calls.js";
import { phi, refuse } from "../hir/core.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import type { Site } from "../hir/source.js";
import { Structure, type Loop } from "../hir/structure.js";
import { expect, toNumber } from "../library/values.js";
import { countedOf, inductionOf } from "./counters.js";
import { isCheckedAccess } from "./remove-checks.js";
import { isInFallback } from "./versioning.js";

export interface Remaining {
  readonly sites: readonly Site[];
  readonly kind: "bounds" | "type" | "refusal";
  readonly reason: string;
}

function whyChecked({ operands: [list, index] }: Instruction, loop: Loop): string {
  if (loop.children.length > 0) return "it is in an outer loop, and checks are moved only out of innermost ones";
  if (loop.defines(list)) return "the array is not the same in every iteration";
  const inputs = new Set([index]);
  for (const input of inputs)
    if (loop.defines(input) && !input.is(phi)) input.operands.forEach((each) => inputs.add(each));
  const inside = [...inputs].filter((input) => loop.defines(input));
  if (inside.some(({ effects }) => effects.reads?.length)) return "its index is read from memory";
  if (!countedOf(loop)) return "the number of the loop's iterations is not known when it starts";
  if (inside.some((input) => input.is(phi) && !inductionOf(loop, input)))
    return "its index does not move by the same amount each iteration";
  return "the range of its index cannot be worked out before the loop";
}

function checksIn(fn: HirFunction): Remaining[] {
  const structure = new Structure(fn);
  return fn.instructions.flatMap((at): Remaining[] => {
    const loop = structure.loopOf(at.block);
    if (at.is(refuse))
      return [{ sites: [at.site, ...(at.detail.callers ?? [])], kind: "refusal", reason: at.detail.reason }];
    if (!loop || isInFallback(loop)) return [];
    if (isCheckedAccess(at)) return [{ sites: [at.site], kind: "bounds", reason: whyChecked(at, loop) }];
    const isTest = (at.is(expect) || at.is(toNumber)) && at.effects.fails;
    return isTest ? [{ sites: [at.site], kind: "type", reason: "a value here may be undefined or null" }] : [];
  });
}

/** A place that has been copied is listed once. */
export function remainingChecks(main: HirFunction): Remaining[] {
  const all = functionsOf(main).reverse().flatMap(checksIn);
  return [
    ...new Map(
      all.map((check) => [
        `${check.kind} ${check.sites[0].source.name} ${check.sites[0].start} ${check.sites[0].end}`,
        check,
      ]),
    ).values(),
  ];
}
