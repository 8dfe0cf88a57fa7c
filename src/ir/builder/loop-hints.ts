import type { Constant } from "../constants.js";
import { checkOptions } from "../errors.js";
import { metadataTuple, type MetadataNode } from "../metadata.js";
import { i1, i32 } from "../standard-types.js";

/** Requests to the optimiser about one loop. */
export interface LoopHints {
  /** Whether to vectorise, or at what width. Forcing it lets LLVM reorder floating-point sums. */
  vectorize?: boolean | number | undefined;
  /** How many vectors each iteration works on. */
  interleave?: number | undefined;
  /** Whether to unroll, or how many times. */
  unroll?: boolean | number | "full" | undefined;
}

export const loopHintNames = ["vectorize", "interleave", "unroll"];

/**
 * Makes the hints for a loop that you have built from blocks. Attach them, as `"llvm.loop"`, to the branch that repeats
 * it.
 *
 * @example
 * ```ts
 * import { loopMetadata } from "tsllvm";
 *
 * String(loopMetadata({ unroll: 4 }).elements[1]); // => '!{!"llvm.loop.unroll.count", i32 4}'
 * ```
 */
export function loopMetadata(hints: LoopHints): MetadataNode {
  checkOptions("a loop", hints, loopHintNames);
  const { vectorize, interleave, unroll } = hints;
  const node = metadataTuple([], { distinct: true });
  node.push(node);
  const hint = (name: string, ...values: Constant[]): void => void node.push([`llvm.loop.${name}`, ...values]);
  if (vectorize !== undefined) hint("vectorize.enable", i1.const(vectorize !== false));
  if (typeof vectorize === "number") hint("vectorize.width", i32.const(vectorize));
  if (interleave !== undefined) hint("interleave.count", i32.const(interleave));
  if (typeof unroll === "number") hint("unroll.count", i32.const(unroll));
  else if (unroll === "full") hint("unroll.full");
  else if (unroll !== undefined) hint(unroll ? "unroll.enable" : "unroll.disable");
  return node;
}
