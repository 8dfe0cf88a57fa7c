// Small pieces of JavaScript and TypeScript as text, and the scopes of names that bindings offer.
import { isIdentifier } from "../runtime/conversions.js";

/** A string in JavaScript or TypeScript. */
export const literal = (text: string): string => JSON.stringify(text);

/** A property's name. `__proto__` would set the prototype unless it is computed. */
export function key(name: string): string {
  if (name === "__proto__") return '["__proto__"]';
  return isIdentifier(name) && name !== "constructor" && name !== "new" ? name : literal(name);
}

export const indent = (text: string): string => text.replace(/^(?=.)/gm, "  ");

export function docComment(comment: string | undefined): string {
  if (!comment) return "";
  const lines = comment.replaceAll("*/", "*\\/").split(/[\n\r\u2028\u2029]/);
  return lines.length === 1
    ? `/** ${lines[0]} */\n`
    : `/**\n${lines.map((line) => ` * ${line}`.trimEnd()).join("\n")}\n */\n`;
}

export const block = (open: string, lines: readonly string[], close: string): string =>
  lines.length === 0 ? open + close : `${open}\n${indent(lines.join("\n"))}\n${close}`;

const reservedWords = new Set(
  [
    "arguments await break case catch class const continue debugger default delete do else enum eval export extends false",
    "finally for function if implements import in instanceof interface let new null package private protected public return",
    "static super switch this throw true try typeof var void while with yield undefined NaN Infinity",
    "any bigint boolean never number object string symbol unknown Partial Promise Record ArrayLike ArrayBufferView Iterable Object URL",
    "b c t bindings loadBindings",
  ].flatMap((line) => line.split(" ")),
);

/** Hands out identifiers that are safe in JavaScript and TypeScript, each once. */
export class Identifiers {
  private readonly taken = new Set<string>();

  take(wanted: string): string {
    let name = wanted.replace(/[^\p{ID_Continue}$]+/gu, "_").replace(/^(?=\d|$)/, "_");
    if (reservedWords.has(name) || /^(Big)?(Int|Uint|Float)\d+Array$/.test(name)) name += "_";
    const stem = name;
    for (let suffix = 2; this.taken.has(name); suffix++) name = `${stem}${suffix}`;
    this.taken.add(name);
    return name;
  }
}

/** Something that the bindings offer. */
export interface Item {
  /** Its JavaScript. */
  js: string;
  /** Its identifier in the declarations. */
  local: string;
}

/** The top level, a namespace, or what is nested in a class. */
export class OutputScope {
  readonly items = new Map<string, Item>();
  readonly children = new Map<string, OutputScope>();

  at(path: readonly string[]): OutputScope {
    if (path.length === 0) return this;
    const name = exportName(path[0]);
    if (!this.children.has(name)) this.children.set(name, new OutputScope());
    return (this.children.get(name) as OutputScope).at(path.slice(1));
  }
}

/** `Box<int>` is offered as `Box_int`. An object with `then` would be taken for a promise. */
export function exportName(name: string): string {
  const plain = name.replace(/\*/g, " ptr").replace(/[^\p{ID_Continue}$]+/gu, "_");
  return isIdentifier(name) ? name.replace(/^(then|structs|unions|enums)$/, "$1_") : plain.replace(/_$/, "");
}

export interface TsSignature {
  /** Such as `<T>`. */
  generics?: string;
  params: string;
  result: string;
  comment?: string;
}

/** Names for parameters, which may have none in C, or one that TypeScript does not allow. */
export function parameterNames(params: readonly { name: string }[]): string[] {
  const identifiers = new Identifiers();
  return params.map(({ name }, index) => (/^[bct]$/.test(name) ? name : identifiers.take(name || `arg${index + 1}`)));
}

/** A property in TypeScript, which may be set from more than it gives. With no `input`, it cannot be set. */
export function propertyTs(name: string, out: string, input: string | undefined, prefix = ""): string {
  if (input === undefined) return `${prefix}readonly ${key(name)}: ${out};`;
  if (input === out) return `${prefix}${key(name)}: ${out};`;
  return `${prefix}get ${key(name)}(): ${out};\n${prefix}set ${key(name)}(value: ${input});`;
}

/** The TypeScript type of an object whose `value` stands for a variable. */
export const variableTs = (out: string, input: string | undefined): string =>
  `{ ${propertyTs("value", out, input).replace("\n", " ")} }`;

/** A pointer's TypeScript type, for one that is known to point to something. */
export const withoutNull = (ts: string): string => ts.replace(/ \| null$/, "");
