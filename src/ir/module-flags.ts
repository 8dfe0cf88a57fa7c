// A module flag is a tuple of a behaviour's code, a key and a value. The behaviour says how linking merges two of one key.
import { ConstantInt } from "./constants.js";
import { MetadataValue, type MetadataItem, type MetadataNode } from "./metadata.js";

/** The named metadata that lists a module's flags. */
export const moduleFlagsName = "llvm.module.flags";

/** In the order of their codes, which start at 1. */
export const flagBehaviors = [
  "error",
  "warning",
  "require",
  "override",
  "append",
  "appendUnique",
  "max",
  "min",
] as const;

/** What linking does when two modules have a flag of the same key. */
export type FlagBehavior = (typeof flagBehaviors)[number];

export const codeOfBehavior = (behavior: FlagBehavior): number => flagBehaviors.indexOf(behavior) + 1;

export const integerIn = (item: MetadataItem): bigint | undefined =>
  item instanceof MetadataValue && item.value instanceof ConstantInt ? item.value.value : undefined;

export const behaviorOf = (flag: MetadataNode): FlagBehavior | undefined =>
  flagBehaviors[Number(integerIn(flag.elements[0])) - 1];
