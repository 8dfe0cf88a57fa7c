// An answer is a small set of bindings: JavaScript that gives a value, and the pieces of C that this may call.
import { CppReader } from "../../headers/cpp-reader.js";
import type { Inquiry } from "../../headers/inquiry.js";
import { readMacroUses } from "../../headers/macro-uses.js";
import { Unbindable } from "../../headers/type-terms.js";
import { checkMacroCalls, impliedSpelling, type MacroArgument } from "../c-macros.js";
import { bindCallable } from "../c-routines.js";
import { CppBinder } from "../cpp/binder.js";
import { bindAll } from "../cpp/pass.js";
import type { Wanted } from "../cpp/wanted.js";
import { Generator } from "../generator.js";
import type { BindingOptions } from "../options.js";
import { exportName, literal, type Item } from "../output.js";
import type { CppTopic, MacroTopic, Question } from "../runtime/questions.js";
import { nothingSelected } from "../select.js";
import { Shim } from "../shim.js";
import { cppWriters } from "./cpp-answers.js";
import type { Survey } from "./cpp-session.js";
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

const macroWriters: Record<MacroTopic, (g: Generator, ...details: never[]) => string> = {
  macro: describeMacro,
  "macro call": writeMacroCall,
};

/** Binds all the names as a folder would, but compiles nothing. */
function survey(g: Generator, wanted: readonly Wanted[]): Survey {
  const binder = new CppBinder(g);
  bindAll(binder, wanted);
  binder.finish();
  const described = [...binder.classes.locals.keys()].flatMap(
    (id) => (id.endsWith(">") && CppReader.of(g.inquiry).classNamed(id)) || [],
  );
  const instances = described.map(({ scope, name, id }) => [[...scope, exportName(name)].join("::"), id] as const);
  // What a folder must leave out for want of clang is not left out here.
  const skipped = g.report.skipped.filter((each) => !g.skippedWithoutClang.has(each));
  return { report: { ...g.report, skipped }, instances: Object.fromEntries(instances) };
}

function write(g: Generator, [topic, ...details]: Question): string {
  const binder = g.isCpp ? new CppBinder(g) : undefined;
  try {
    const asked = details as never[];
    if (topic === "macro" || topic === "macro call") return macroWriters[topic](g, ...asked);
    return cppWriters[topic as CppTopic](binder as CppBinder, ...asked);
  } catch (error) {
    if (!(error instanceof Unbindable)) throw error;
    return `b.refuse(${literal(error.message)})`;
  }
}

/** `wanted` gives the names of a C++ header. */
export function answerQuestion(
  inquiry: Inquiry,
  options: BindingOptions,
  question: Question,
  wanted: () => Wanted[],
): Answer {
  const isSurvey = question[0] === "survey";
  const g = new Generator(inquiry, options, nothingSelected, new Shim(new Map()), !isSurvey);
  try {
    if (isSurvey) return { body: `return ${JSON.stringify(survey(g, wanted()))};`, pieces: {} };
    const value = write(g, question);
    g.finishPending();
    return { body: [...g.statements, `return ${value};`].join("\n"), pieces: g.shim.named };
  } finally {
    inquiry.dispose();
  }
}
