// Expressions of TypeScript, and their layout in lines. All text from the module passes through `stringLiteral`.

/** An expression. A string is never broken across lines. */
export type Code = string | List;

/** Items between brackets, after a head: a call, an array or an object. */
interface List {
  head: Code;
  open: string;
  items: readonly Code[];
  close: string;
  /** The whole on one line. */
  flat: string;
}

const lineWidth = 120;
const longestShortArray = 6;

export const flat = (code: Code): string => (typeof code === "string" ? code : code.flat);

function list(head: Code, open: string, items: readonly Code[], close: string): List {
  const padding = open === "{" && items.length > 0 ? " " : "";
  return { head, open, items, close, flat: flat(head) + open + padding + items.map(flat).join(", ") + padding + close };
}

/** Arguments that are undefined must come last, and are left out. */
type Arguments = readonly (Code | undefined)[];

const given = (args: Arguments): Code[] => args.filter((arg) => arg !== undefined);

export const call = (callee: string, ...args: Arguments): Code => list(callee, "(", given(args), ")");

export const method = (receiver: Code, name: string, ...args: Arguments): Code =>
  list(receiver, `.${name}(`, given(args), ")");

export const array = (items: readonly Code[]): Code => list("", "[", items, "]");

export function prefixed(prefix: string, code: Code): Code {
  return typeof code === "string"
    ? prefix + code
    : { ...code, head: prefixed(prefix, code.head), flat: prefix + code.flat };
}

export type Properties = Record<string, Code | undefined>;

function property(key: string, code: Code): Code {
  if (!/^[a-z]\w*$/i.test(key)) return prefixed(`${stringLiteral(key)}: `, code);
  return code === key ? key : prefixed(`${key}: `, code);
}

/** An object literal, without the properties that are undefined. */
export function object(properties: Properties): Code {
  const items = Object.entries(properties).flatMap(([key, code]) => (code === undefined ? [] : [property(key, code)]));
  return list("", "{", items, "}");
}

/** A last argument of options, or nothing if none is set. */
export const options = (properties: Properties): Code | undefined =>
  Object.values(properties).some((code) => code !== undefined) ? object(properties) : undefined;

/** The code for a switch that is off by default. */
export const ifSet = (isSet: boolean | undefined): Code | undefined => (isSet ? "true" : undefined);

/** The code for an option that is a string, a number or absent. */
export function setting(value: string | number | undefined): Code | undefined {
  return typeof value === "string" ? stringLiteral(value) : value?.toString();
}

/** Characters that cannot be seen are escaped, so that a string cannot make the code look like other code. */
export function stringLiteral(text: string): string {
  const escape = (character: string): string => `\\u{${character.codePointAt(0)?.toString(16)}}`;
  return JSON.stringify(text).replace(/[\p{C}\p{Zl}\p{Zp}]/gu, escape);
}

export const integerLiteral = (value: bigint): string =>
  Number.isSafeInteger(Number(value)) ? `${value}` : `${value}n`;

/** The plain items of a long array share lines. Others get one each. */
function itemLines({ open, items }: List, indent: string): string[] {
  const shareLines =
    open === "[" && items.length > longestShortArray && items.every((item) => typeof item === "string");
  if (!shareLines) return items.map((item) => `${indent}${layOut(item, indent)},`);
  const lines: string[] = [];
  let line = "";
  for (const item of items as readonly string[]) {
    if (line !== "" && line.length + item.length + 2 > lineWidth) {
      lines.push(line);
      line = "";
    }
    line += `${line === "" ? indent : " "}${item},`;
  }
  return [...lines, line];
}

/** The text of `code`, whose first line starts at `column` and whose others start with `indent`. */
export function layOut(code: Code, indent: string, column = indent.length): string {
  if (typeof code === "string" || column + code.flat.length < lineWidth) return flat(code);
  const { items, open, close } = code;
  const head = layOut(code.head, indent, column);
  const lastBreak = head.lastIndexOf("\n");
  const afterHead = lastBreak < 0 ? column + head.length : head.length - lastBreak - 1;
  const rest = code.flat.slice(flat(code.head).length);
  if (items.length === 0 || afterHead + rest.length < lineWidth) return head + rest;

  // A call's last argument opens on the call's own line, where there is room for those before it.
  const last = items[items.length - 1];
  const followsObject = items.slice(0, -1).some((item) => typeof item !== "string" && item.open === "{");
  if (close === ")" && typeof last !== "string" && !followsObject) {
    const before = open + items.slice(0, -1).reduce((text: string, item) => `${text}${flat(item)}, `, "");
    const fitsAlone = last.head !== "" && indent.length + last.flat.length + 2 < lineWidth;
    if (!fitsAlone && afterHead + before.length + flat(last.head).length + last.open.length < lineWidth)
      return head + before + layOut(last, indent, afterHead + before.length + 1) + close;
  }
  return `${head}${open}\n${itemLines(code, `${indent}  `).join("\n")}\n${indent}${close}`;
}
