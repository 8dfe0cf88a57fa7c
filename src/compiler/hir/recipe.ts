import type { Family } from "./types.js";

/**
 * How JavaScript makes a result, or something thrown, from the values that compiled code hands it. A number is the
 * position of one of those. So `return [x, y]` and `throw new Error("at " + i)` allocate nothing in compiled code.
 */
export type ResultRecipe =
  number | { readonly family: Family; readonly fields: readonly (readonly [string, ResultRecipe])[] };

/** Gives new instances another class than the one that they were compiled with. */
export interface Classes {
  prototypeFor(compiled: object | null): object | null;
}

export function followRecipe(recipe: ResultRecipe, values: readonly unknown[], classes?: Classes): unknown {
  if (typeof recipe === "number") return values[recipe];
  const { family, fields } = recipe;
  const made = fields.map(([, part]) => followRecipe(part, values, classes));
  if (family.make) return family.make(...(made as never[]));
  if (family.kind === "array") return made;
  const object = Object.fromEntries(fields.map(([name], index) => [name, made[index]]));
  const { prototype = null } = family;
  if (prototype === Object.prototype) return object;
  return Object.setPrototypeOf(object, classes?.prototypeFor(prototype) ?? prototype);
}

/** There is room for this many values. */
export const mostRecipeValues = 64;
