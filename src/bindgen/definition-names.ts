// The names of a shim's definitions. The digit after the prefix tells them from the support functions, and `tsllvm_unwind`
// looks for it too.
import { createHash } from "node:crypto";
import { ownPrefix } from "../headers/input.js";

const pattern = new RegExp(`${ownPrefix}\\d\\w*`, "g");

/** A name for a definition in a shim, which has a hash of `content` and then as much of `label` as C allows. */
export function definitionName(label: string, content: string): string {
  const number = createHash("sha256").update(content).digest().readUIntLE(0, 6);
  return `${ownPrefix}${number}_${label.replace(/\W+/g, "_").slice(0, 60)}`;
}

export const isDefinitionName = (name: string): boolean => name.search(pattern) === 0;

/** The definitions that source mentions, even in a comment. */
export const definitionsIn = (source: string): string[] => source.match(pattern) ?? [];
