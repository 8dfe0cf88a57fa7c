import { fail } from "../errors.js";
import { MetadataNode, metadataTuple, type MetadataInput, type MetadataItem } from "../metadata.js";
import { behaviorOf, integerIn } from "../module-flags.js";
import { Value } from "../value.js";

/** Equal metadata is not shared, so it is compared as it prints. */
const textOf = (item: MetadataItem): string => (item instanceof Value ? String(item) : "");

/** The flag that stands for two of one key. */
function mergeFlag(ours: MetadataNode, theirs: MetadataNode): MetadataNode {
  if (behaviorOf(theirs) === "override") return theirs;
  const behavior = behaviorOf(ours);
  const [code, key, ourValue] = ours.elements;
  const [, , theirValue] = theirs.elements;
  if (behavior === "error" && textOf(ourValue) !== textOf(theirValue)) {
    const values = `${textOf(ourValue)} in one module and ${textOf(theirValue)} in the other`;
    fail("name-conflict", `cannot link: the flag ${textOf(key)} is ${values}`);
  }
  const appends = behavior === "append" || behavior === "appendUnique";
  if (appends && ourValue instanceof MetadataNode && theirValue instanceof MetadataNode) {
    const isNew = (item: MetadataItem): boolean => !ourValue.elements.map(textOf).includes(textOf(item));
    const added = behavior === "append" ? theirValue.elements : theirValue.elements.filter(isNew);
    return metadataTuple([code, key, [...ourValue.elements, ...added]] as MetadataInput[]);
  }
  const difference = (integerIn(theirValue) ?? 0n) - (integerIn(ourValue) ?? 0n);
  return (behavior === "max" && difference > 0n) || (behavior === "min" && difference < 0n) ? theirs : ours;
}

/** The flags of two modules that are linked. Requirements are all kept, and other flags are merged by key. */
export function mergeFlags(ours: readonly MetadataNode[], theirs: readonly MetadataNode[]): MetadataNode[] {
  const merged = new Map<unknown, MetadataNode>();
  for (const flag of [...ours, ...theirs]) {
    const key = behaviorOf(flag) === "require" ? flag : textOf(flag.elements[1]);
    const earlier = merged.get(key);
    merged.set(key, earlier ? mergeFlag(earlier, flag) : flag);
  }
  return [...merged.values()];
}
