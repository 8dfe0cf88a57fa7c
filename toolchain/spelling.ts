// Finds the name that a misspelled one was meant to be.
import { createRequire } from "node:module";
import type * as Levenshtein from "fastest-levenshtein";

export const editsBetween = (a: string, b: string): number =>
  (createRequire(import.meta.url)("fastest-levenshtein") as typeof Levenshtein).distance(a, b);

/** The few of `names` that `wrong` is most like. */
export function nearest(wrong: string, names: readonly string[]): string[] {
  const distance = (name: string): number =>
    editsBetween(wrong.toLowerCase(), name.toLowerCase()) - (name.includes(wrong) ? name.length : 0);
  return names.toSorted((a, b) => distance(a) - distance(b)).slice(0, 4);
}
