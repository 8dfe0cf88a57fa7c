// An answer is a small set of bindings: JavaScript that gives a value, and the pieces of C that this may call.
import type { Inquiry } from "../../headers/inquiry.js";
import { readMacroUses } from "../../headers/macro-uses.js";
import { Unbindable } from "../../headers/type-terms.js";
import { checkMacroCalls, impliedSpelling, type MacroArgument } from "../c-macros.js";
import { bindCallable } from "../c-routines.js";
import { Generator } from "../generator.js";
import type { BindingOptions } from "../options.js";
import { exportName, type Item } from "../output.js";
import type { Question } from "../runtime/questions.js";
import { nothingSelected } from "../select.js";
import { Shim } from "../shim.js";
import type { MacroUse } from "./macro-calls.js";

export interface Answer {
  /** The body of a function of `b` and `c`. */
  body: string;
  /** The source of each piece, by its name. */
  pieces: Record<string, string>;
}

function describeMacro(g: Generator, name: string, count: number): string {
  const [uses] = readMacroUses(g.inquiry, [{ name, count }]);
  return JSON.stringify(uses.map(({ type, ...rest }): MacroUse => ({ ...rest, implied: impliedSpelling(type) })));
}

/** The first of the attempts that clang accepts. */
function writeMacroCall(g: Generator, name: string, paramNames: string[], attempts: MacroArgument[][]): string {
  const checked = checkMacroCalls(
    g.inquiry,
    attempts.map((args) => ({ name, paramNames, args })),
  );
  const reasons: string[][] = [];
  for (const [index, callable] of checked.entries()) {
    if (Array.isArray(callable)) {
      reasons.push(callable);
      continue;
    }
    try {
      bindCallable(g, callable);
      return `b.scope({}, { index: ${index}, routine: ${(g.root.items.get(exportName(name)) as Item).js} })`;
    } catch (error) {
      if (!(error instanceof Unbindable)) throw error;
      reasons.unshift([error.message]);
    }
  }
  return JSON.stringify({ reason: reasons[0] });
}

const writers: Record<string, (g: Generator, ...details: never[]) => string> = {
  macro: describeMacro,
  "macro call": writeMacroCall,
};

export function answerQuestion(inquiry: Inquiry, options: BindingOptions, [topic, ...details]: Question): Answer {
  const g = new Generator(inquiry, options, nothingSelected, new Shim(new Map()), true);
  try {
    const value = writers[topic](g, ...(details as never[]));
    g.finishPending();
    return { body: [...g.statements, `return ${value};`].join("\n"), pieces: g.shim.named };
  } finally {
    inquiry.dispose();
  }
}
