import { DominatorTree } from "../analysis/dominators.js";
import type { Block } from "../block.js";
import { fail } from "../errors.js";
import { Function } from "../function.js";
import { SwitchInstruction } from "../instructions/control.js";
import type { Instruction } from "../instructions/instruction.js";
import { labelOf } from "../place.js";
import { withOneNumbering } from "./module.js";

/** Text for an HTML-like label. */
const escape = (text: string): string =>
  text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`).replaceAll("\\", "\\\\");

const longestLine = 90;
/** Graphviz takes long over a tall node, and nobody reads one. So a longer block shows only its head and its tail. */
const [mostLines, headLines, tailLines] = [60, 40, 10];

const cut = (line: string): string => (line.length > longestLine ? `${line.slice(0, longestLine - 1)}…` : line);

function edgeLabels(terminator: Instruction): string[] {
  if (terminator instanceof SwitchInstruction)
    return ["default", ...terminator.cases.map(([value]) => String(value.value))];
  if (terminator.opcode === "invoke") return ["normal", "unwind"];
  return terminator.opcode === "br" && terminator.operands.length > 1 ? ["true", "false"] : [];
}

function nodeLabel(block: Block): string {
  const lines = block.instructions.map((instruction) => cut(String(instruction).split("\n")[0]));
  const hidden = lines.length - headLines - tailLines;
  if (lines.length > mostLines) lines.splice(headLines, hidden, `… ${hidden} more`);
  const body = lines.map((line) => `${escape(line)}<br align="left"/>`).join("");
  const heading = `<tr><td bgcolor="#e4ebf5" align="left"><b>${escape(cut(labelOf(block)))}</b></td></tr>`;
  return `<<table border="0" cellborder="1" cellspacing="0" cellpadding="5">${heading}<tr><td align="left">${body}</td></tr></table>>`;
}

/**
 * Describes a function's blocks and the branches between them, its control-flow graph, in Graphviz's DOT language.
 * Edges that repeat a loop are blue.
 *
 * @example
 * ```ts
 * import { cfgToDot, parseModule } from "tsllvm";
 *
 * const [fn] = parseModule("define void @f() { entry: br label %exit  exit: ret void }").functions;
 * cfgToDot(fn).includes("b0 -> b1"); // => true
 * ```
 */
export function cfgToDot(fn: Function): string {
  if (!(fn instanceof Function) || fn.isDeclaration)
    fail("invalid-argument", "a control-flow graph needs a function with a body");
  const tree = new DominatorTree(fn);
  const numbers = new Map(fn.blocks.map((block, index) => [block, index]));
  const lines = withOneNumbering(() => [
    `label=<<b>${escape(cut(labelOf(fn)))}</b>>; labelloc=t; fontname=Courier;`,
    "node [shape=plain, fontname=Courier, fontsize=11]; edge [fontname=Courier, fontsize=10];",
    ...[...numbers].flatMap(([block, number]) => {
      const labels = block.terminator ? edgeLabels(block.terminator) : [];
      const edges = (block.terminator?.successors ?? []).map((next, index) => {
        const isBack = tree.isReachable(block) && tree.dominates(next, block);
        return `b${number} -> b${numbers.get(next)} [label=" ${labels[index] ?? ""}"${isBack ? ', color="#2b62b8"' : ""}];`;
      });
      return [`b${number} [label=${nodeLabel(block)}];`, ...edges];
    }),
  ]);
  return `digraph {\n${lines.map((line) => `  ${line}\n`).join("")}}\n`;
}
