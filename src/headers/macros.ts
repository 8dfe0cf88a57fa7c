import { decodeText } from "../ir/text.js";
import { DeclarationReader } from "./declaration-reader.js";
import { cursorKinds, type Cursor, type Libclang } from "./libclang.js";
import { toJsonInteger, type MacroDeclaration, type ResolvedType } from "./model.js";
import type { Parsed } from "./parsed.js";

const tokenPattern =
  /\/\*.*?\*\/|\/\/.*|(?:u8|[LuU])?(?:"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')|\.?\d(?:[eEpP][-+]|[\w.'])*|[\p{ID_Continue}$]+|\.\.\.|##|::|->|<<=?|>>=?|&&|\|\||\+\+|--|[-+*/%&|^<>=!]=|\S/gsu;

export function readMacro(reader: DeclarationReader, cursor: Cursor): MacroDeclaration {
  const base = reader.base(cursor);
  const source = (reader.parsed.sourceOf(cursor) ?? "").replace(/\\\r?\n/g, "");
  const tokens = (source.match(tokenPattern) ?? []).filter((token) => !/^\/[*/]/.test(token)).slice(1);
  if (source[base.name.length] !== "(") return { kind: "macro", ...base, tokens };
  const close = tokens.indexOf(")");
  return {
    kind: "macro",
    ...base,
    params: tokens.slice(1, close).filter((token) => token !== ","),
    tokens: tokens.slice(close + 1),
  };
}

/** Whether it might be an expression. One that leaves a bracket open would take the later probes down with it. */
function mayBeConstant(
  macro: MacroDeclaration,
  all: ReadonlyMap<string, MacroDeclaration>,
  seen = new Set<string>(),
): boolean {
  if (seen.has(macro.name)) return true;
  seen.add(macro.name);
  const depthOf = (open: string, close: string): number =>
    macro.tokens.reduce(
      (depth, token) => (depth < 0 ? depth : depth + Number(token === open) - Number(token === close)),
      0,
    );
  const isOdd = (token: string): boolean =>
    /^([{};]|_Pragma|__(LINE|FILE|DATE|TIME|TIMESTAMP|COUNTER)__)$/.test(token) ||
    (all.has(token) && !mayBeConstant(all.get(token) as MacroDeclaration, all, seen));
  return depthOf("(", ")") === 0 && depthOf("[", "]") === 0 && !macro.tokens.some(isOdd);
}

const escapes: Partial<Record<string, string>> = { a: "\x07", b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

/** The text of a string literal as clang prints it, in which a narrow string's escapes are bytes of UTF-8. */
function literalText(literal: string): string | undefined {
  const decode = (_: string, code: string): string =>
    /^[0-7]/.test(code)
      ? String.fromCharCode(parseInt(code, 8))
      : code.length > 1
        ? String.fromCodePoint(parseInt(code.slice(1), 16))
        : (escapes[code] ?? code);
  const text = literal
    .slice(literal.indexOf('"') + 1, -1)
    .replace(/\\([0-7]{1,3}|x[\dA-F]+|u[\dA-F]{4}|U[\dA-F]{8}|.)(?:"")?/gs, decode);
  const decoded = /^[LuU]"/.test(literal) ? text : decodeText(Buffer.from(text, "latin1"));
  return decoded.isWellFormed() ? decoded : undefined;
}

/** The expression that a variable starts as, inside any parentheses and casts, whose last child is their operand. */
function innermost(clang: Libclang, cursor: Cursor): Cursor {
  const operand = [cursorKinds.variable, 100, 111, 117].includes(cursor.kind)
    ? clang.children(cursor).at(-1)
    : undefined;
  return operand ? innermost(clang, operand) : cursor;
}

function evaluate(clang: Libclang, cursor: Cursor | undefined): number | string | undefined {
  const result = cursor && clang.Cursor_Evaluate(cursor);
  if (!result) return undefined;
  const kind = clang.EvalResult_getKind(result);
  let value: number | string | undefined;
  if (kind === 1)
    value = toJsonInteger(
      clang.EvalResult_isUnsignedInt(result)
        ? clang.EvalResult_getAsUnsigned(result)
        : clang.EvalResult_getAsLongLong(result),
    );
  if (kind === 2) {
    const real = clang.EvalResult_getAsDouble(result);
    value = Object.is(real, -0) ? "-0" : Number.isFinite(real) ? real : String(real);
  }
  clang.EvalResult_dispose(result);
  return value;
}

/** Has clang evaluate the macros, and gives those that are still defined at the end of the text. */
export function evaluateMacros(
  parsed: Parsed,
  macros: readonly MacroDeclaration[],
  all: ReadonlyMap<string, MacroDeclaration>,
): MacroDeclaration[] {
  if (macros.length === 0) return [];
  const auto = parsed.input.language === "c" ? "__auto_type" : "auto";
  const linesEach = 6;
  const lines = macros.flatMap((macro, index) => {
    const { name } = macro;
    const isProbed = !macro.params && macro.tokens.length > 0 && mayBeConstant(macro, all);
    const isLiteral = macro.tokens.length === 1 && /^[\d"]/.test(macro.tokens[0]);
    return [
      `#ifdef ${name}`,
      isProbed ? `static const ${auto} tsllvm_probe_value${index} = (${name});` : "",
      isProbed && !isLiteral
        ? `static const unsigned long long tsllvm_probe_address${index} = (unsigned long long)(${name});`
        : "",
      "#else",
      `int tsllvm_probe_gone${index};`,
      "#endif",
    ];
  });
  const { parsed: probe, failedLines, cursors } = parsed.probe(lines);
  const reader = new DeclarationReader(probe);
  const results = macros.flatMap((macro, index) => {
    if (cursors.has(`tsllvm_probe_gone${index}`)) return [];
    const cursor = failedLines.has(index * linesEach + 1) ? undefined : cursors.get(`tsllvm_probe_value${index}`);
    if (!cursor) return [macro];
    let type = reader.typeOf(cursor);
    let value: number | string | undefined;
    if (type.kind === "pointer") {
      const inner = innermost(probe.clang, cursor);
      const spelling = probe.clang.getCursorSpelling(inner);
      if (
        inner.kind === cursorKinds.declarationReference &&
        type.inner?.kind === "function" &&
        probe.clang.getCursorReferenced(inner).kind === cursorKinds.function
      )
        return [{ ...macro, renames: spelling }];
      if (inner.kind === cursorKinds.stringLiteral) value = literalText(spelling);
      // The probe saw the array decay. Giving it back tells a string from an address.
      if (value !== undefined) type = { ...type, kind: "array", size: undefined, align: undefined };
      else value = evaluate(probe.clang, cursors.get(`tsllvm_probe_address${index}`));
    } else if (type.kind === "float" || (type.size ?? 0) <= 8) value = evaluate(probe.clang, cursor);
    return [
      value === undefined
        ? macro
        : {
            ...macro,
            type: JSON.parse(JSON.stringify({ ...type, const: false, spelling: type.canonical })) as ResolvedType,
            value,
          },
    ];
  });
  probe.dispose();
  return results;
}
