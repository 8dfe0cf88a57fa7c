import type { Block } from "./block.js";
import type { Function } from "./function.js";
import { printing, type Value } from "./value.js";

/** How a value is named in a message: `@f`, `%x` or `%3`. */
export const labelOf = (value: Value): string => printing.label(value);

/** Where something is, for a message. */
export function describePlace(fn: Function | undefined, block: Block | undefined, instruction?: string): string {
  const parts = [
    fn && `function ${labelOf(fn)}`,
    fn && block && `block ${labelOf(block)}`,
    instruction && `\`${instruction}\``,
  ];
  return parts.filter(Boolean).join(", ");
}
