// All that a call must know of the code that was compiled for it. It has no IR, and no machine code.
import type { Captured } from "../front/emit.js";
import type { ResultRecipe } from "../hir/recipe.js";
import type { Site } from "../hir/source.js";
import type { Shape } from "../hir/types.js";
import type { Unit } from "../lower/emitter.js";
import type { Entry } from "../lower/entry.js";

export interface CapturePlan {
  readonly shape: Shape;
  readonly places: Map<string, Captured>;
  readonly absentKeys: ReadonlySet<string>;
}

export interface Plan extends Pick<Unit, "failures" | "arrays" | "needs" | "layout"> {
  readonly name: string;
  readonly site: Site;
  readonly entry: Entry;
  readonly captures: CapturePlan;
  /** Makes the result from the entry's. */
  readonly result: ResultRecipe;
  readonly usesHeap: boolean;
  /** It may store to a typed array. */
  readonly writesArrays: boolean;
  /** Whether each parameter of the entry is rounded to single precision. */
  readonly rounds: readonly boolean[];
  /** What messages call `this`, if the function uses it, and each argument. */
  readonly places: readonly string[];
  /** A call with any other number of arguments is not for this. */
  readonly count: number | undefined;
}
