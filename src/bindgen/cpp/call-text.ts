// Calls as text, which is how the option `calls` lists them: `YAML::Node::as<int>()`, `new geo::Box<int>({int, int})`.
// A name alone stands for all that is declared of it.
import type { Argument } from "../../headers/cpp-calls.js";
import { splitScope } from "../../headers/cpp-names.js";
import { describe } from "../../ir/errors.js";
import { isIdentifier } from "../../runtime/conversions.js";
import { isAssignment, type Callee } from "../runtime/questions.js";
import { checkTypeText } from "../type-text.js";
import { jsNamesOf } from "./names.js";

/** The positions in `text` that no bracket is open around. A bracket itself counts as outside. */
function outerPositions(text: string): number[] {
  let depth = 0;
  return text.split("").flatMap((character, at) => {
    if (">)]}".includes(character)) depth--;
    const isOuter = depth === 0;
    if ("<([{".includes(character)) depth++;
    return isOuter ? [at] : [];
  });
}

function splitList(text: string): string[] {
  const commas = outerPositions(text).filter((at) => text[at] === ",");
  const items = [-1, ...commas].map((start, index) => text.slice(start + 1, commas.at(index)).trim());
  return text.trim() === "" ? [] : items;
}

/** Before a type, the first marks an output, and the second an object of a class that could also cross as a copy. */
export const outputMark = "out ";
export const objectMark = "object ";

function parseArgument(text: string): Argument {
  if (!text.startsWith("{")) {
    const mark = [outputMark, objectMark].find((each) => text.startsWith(each)) ?? "";
    return {
      type: checkTypeText("an argument of a call", text.slice(mark.length)),
      isOutput: mark === outputMark,
      isObject: mark === objectMark,
    };
  }
  const parts = splitList(text.slice(1, -1)).map((item) => /^(?:\.(\w+) = )?(.*)$/s.exec(item) as RegExpExecArray);
  const names = parts.flatMap(([, name]) => name ?? []);
  return { items: parts.map(([, , item]) => parseArgument(item)), names: names.length > 0 ? names : undefined };
}

export const parseArguments = (text: string): Argument[] => splitList(text).map(parseArgument);

export function printCall(callee: Callee, args?: string): string {
  const { kind, scope, name, instance } = callee;
  const list = args === undefined ? "" : `(${args})`;
  if (kind === "constructor") return `new ${scope}${list}`;
  const qualified = [scope, name].filter(Boolean).join("::");
  if (isAssignment(callee)) return `${qualified} = ${list}`;
  return `${qualified}${instance === undefined ? "" : `<${instance}>`}${list}`;
}

/** What is in the brackets that end `text`, and what comes before them. */
function splitEnd(text: string, close: string): [string, string | undefined] {
  const start = text.endsWith(close) ? outerPositions(text).at(-2) : undefined;
  return start === undefined ? [text, undefined] : [text.slice(0, start).trim(), text.slice(start + 1, -1)];
}

export interface ListedCall {
  text: string;
  /** Without its arguments. */
  spelling: string;
  /** Whether it is a method or a function is for clang to say. */
  callee: Callee;
  args: string | undefined;
}

export function parseCall(text: string): ListedCall {
  const named = text
    .trim()
    .replace(
      /\boperator\s*(\(\)|\[\]|[^\w\s(]+)(?=\s*\(|$)/,
      (whole) => jsNamesOf(whole.replace(/\s/g, "")).at(-1) ?? whole,
    );
  const [target, args] = splitEnd(named, ")");
  const spelling = checkTypeText("a call", target.replace(/^new | =$/g, "").replace(/^::/, ""));
  if (target.startsWith("new "))
    return { text, spelling, args, callee: { kind: "constructor", scope: spelling, name: "" } };
  const [qualified, instance] = splitEnd(spelling, ">");
  const [scope, name] = splitScope(qualified);
  if (!isIdentifier(name)) throw new TypeError(`calls has ${describe(text)}, which is not a call such as "ns::f(int)"`);
  return {
    text,
    spelling,
    args,
    callee: { kind: target.endsWith(" =") ? "assignment" : "function", scope, name, instance },
  };
}
