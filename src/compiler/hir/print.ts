// HIR as text, for TSLLVM_HIR=print and for the tests of single passes.
import { functionsOf } from "./calls.js";
import { constant, terminator } from "./core.js";
import type { HirFunction, Instruction } from "./graph.js";
import { constantOf, spellType, type Type } from "./types.js";

function printFunction(fn: HirFunction): string {
  const names = new Map<Instruction, string>();
  const nameOf = (value: Instruction): string => {
    if (value.is(constant)) return constant.spell?.(value.detail) as string;
    if (!names.has(value)) names.set(value, `%${value.name}${value.name && "."}${names.size}`);
    return names.get(value) as string;
  };
  const labels = new Map(fn.blocks.map((block, index) => [block, `b${index}`]));
  const isNothing = (type: Type): boolean => spellType(type) === "undefined" && constantOf(type) !== undefined;
  const line = (instruction: Instruction): string => {
    const { operation, operands, detail, type, block } = instruction;
    const detailText = operation.spell?.(detail);
    if (operation === terminator)
      return `  ${detailText} ${[...operands.map(nameOf), ...block.successors.map((next) => labels.get(next))].join(", ")}`;
    const result = isNothing(type) ? "" : `${nameOf(instruction)}: ${spellType(type)} = `;
    return `  ${result}${operation.name}${detailText ? `[${detailText}]` : ""} ${operands.map(nameOf).join(", ")}`;
  };
  const lines = [
    `function ${fn.name}(${fn.params.map((each) => `${nameOf(each)}: ${spellType(each.type)}`).join(", ")})`,
  ];
  for (const block of fn.blocks) {
    const from = block.phis.length > 0 ? ` from ${block.predecessors.map((each) => labels.get(each)).join(", ")}` : "";
    lines.push(`${labels.get(block)}:${from}${block.isFallback ? " (fallback)" : ""}`);
    lines.push(...block.instructions.filter((each) => !each.is(constant)).map(line));
  }
  return lines.map((each) => each.trimEnd()).join("\n");
}

/** `main` and all that it calls, as text. */
export const printHir = (main: HirFunction): string =>
  `${functionsOf(main).reverse().map(printFunction).join("\n\n")}\n`;
