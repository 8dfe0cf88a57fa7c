// The little that we need to know of C's tokens. What they mean is for clang to say.

const tokenPattern =
  /\/\*.*?\*\/|\/\/.*|(?:u8|[LuU])?(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\.?\d(?:[eEpP][-+]|[\w.'])*|[\p{ID_Continue}$]+|\.\.\.|##|::|->|<<=?|>>=?|&&|\|\||\+\+|--|[-+*/%&|^<>=!]=|\S/gsu;

export const tokensOf = (source: string): string[] =>
  (source.match(tokenPattern) ?? []).filter((token) => !/^\/[*/]/.test(token));

/** clang allows blanks between the backslash and the end of the line. */
export const joinLines = (source: string): string => source.replace(/\\[ \t\f\v]*(?:\r\n?|\n\r?)/g, "");

const closers: Partial<Record<string, string>> = { "(": ")", "[": "]", "{": "}" };

/** How deep the brackets go, or undefined if they do not match. */
export function bracketDepth(tokens: readonly string[]): number | undefined {
  const open: string[] = [];
  let deepest = 0;
  for (const token of tokens) {
    const closer = Object.hasOwn(closers, token) ? closers[token] : undefined;
    if (closer) deepest = Math.max(deepest, open.push(closer));
    else if (/^[)\]}]$/.test(token) && open.pop() !== token) return undefined;
  }
  return open.length === 0 ? deepest : undefined;
}

/** The parts between the separators that are in no brackets. */
export function splitAt(separator: string, tokens: readonly string[]): string[][] {
  const parts: string[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += Number(/^[([{]$/.test(token)) - Number(/^[)\]}]$/.test(token));
    if (token === separator && depth === 0) parts.push([]);
    else parts[parts.length - 1].push(token);
  }
  return parts;
}

/** Whether the first token is `open`, and the last is the one that closes it. */
export const isEnclosed = (open: string, tokens: readonly string[]): boolean =>
  tokens[0] === open && bracketDepth(tokens.slice(1, -1)) !== undefined;

const escapes: Partial<Record<string, string>> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** The code units of a string literal as clang prints it. A narrow string's are bytes. */
export function literalUnits(literal: string): string {
  const decode = (_: string, code: string): string => {
    if (/^[0-7]/.test(code)) return String.fromCharCode(parseInt(code, 8));
    if (code.length === 1) return escapes[code] ?? code;
    const point = parseInt(code.slice(1), 16);
    // What is past Unicode becomes a lone surrogate, so that it is not taken for text.
    return point > 0x10ffff ? "\udfff" : String.fromCodePoint(point);
  };
  return literal
    .slice(literal.indexOf('"') + 1, -1)
    .replace(/\\([0-7]{1,3}|x[\dA-F]+|u[\dA-F]{4}|U[\dA-F]{8}|.)(?:"")?/gs, decode);
}
