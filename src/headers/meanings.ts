// What a macro without parameters is to a C file that uses it. Each is put to clang in every role that it might have.
import { decodeText } from "../ir/text.js";
import { isIdentifier } from "../runtime/conversions.js";
import { cursorKinds } from "./clang-enums.js";
import { DeclarationReader } from "./declaration-reader.js";
import { evaluate, innermost } from "./evaluate.js";
import { placeMarker } from "./expansions.js";
import { mapExpressions, parseInitializer, type InitializerItem } from "./initializers.js";
import { probePrefix } from "./input.js";
import type { Cursor } from "./libclang.js";
import type { ResolvedType } from "./model.js";
import type { Parsed } from "./parsed.js";
import { bracketDepth, isEnclosed, literalUnits, splitAt, tokensOf } from "./tokens.js";
import { deepestNesting } from "./type-reader.js";

/** Text for clang, and the macros that must be out of its way because it has been expanded already. */
export interface Expression {
  text: string;
  expanded: readonly string[];
}

export type Meaning =
  | { kind: "nothing" }
  | { kind: "refused"; reason: string }
  /** A number, a string, or an address that is a number. */
  | { kind: "constant"; type: ResolvedType; value: number | string }
  /** A constant that only compiled code has, such as an address or a struct. */
  | { kind: "linked"; type: ResolvedType; expression: Expression }
  | { kind: "routine"; name: string; type: ResolvedType; expression: Expression }
  /** It has a value only when it runs. */
  | { kind: "computed"; type: ResolvedType; isLvalue: boolean }
  | { kind: "type"; type: ResolvedType }
  | { kind: "initializer"; items: InitializerItem<Meaning>[] };

/** clang goes through an expression by recursion, and shares our process. */
const mostOperators = 2000;
/** The probes add up to four brackets of their own. */
const deepestBrackets = deepestNesting - 4;

const refused = (reason: string): Meaning => ({ kind: "refused", reason });
const listRefusal = refused("it is a list");
const meaningless = refused("it is not a constant, an expression, a type or an initialiser");

/** A pragma that only warns, as of what is deprecated, changes no meaning. */
const withoutWarnings = (expansion: string): string =>
  expansion.replace(/\b_Pragma\s*\(\s*"\s*(?:GCC warning|message)(?:\\.|[^"\\])*"\s*\)/g, "");

/** Why clang must not be asked about these tokens, if there is a reason. */
function objectionTo(tokens: readonly string[]): Meaning | undefined {
  if (tokens.length === 0) return { kind: "nothing" };
  if (tokens.some((token) => token.includes(placeMarker))) return refused("it depends on where or when it is used");
  const depth = bracketDepth(tokens);
  const definesTag = tokens.some(
    (token, index) => /^(struct|union|enum|class)$/.test(token) && tokens.slice(index + 1, index + 3).includes("{"),
  );
  if (depth === undefined || definesTag || tokens.includes(";") || tokens.includes("_Pragma")) return meaningless;
  if (depth > deepestBrackets) return refused(`it nests more than ${deepestBrackets} deep`);
  if (tokens[0] !== "{" && tokens.filter((token) => /^[^\w"',]/.test(token)).length > mostOperators)
    return refused(`it has more than ${mostOperators} operators`);
  return undefined;
}

/** Source in which `use` has the expression as it stands. */
export function usingExpression({ text, expanded }: Expression, use: (text: string) => string): string {
  return [
    ...expanded.map((name) => `#pragma push_macro("${name}")\n#undef ${name}`),
    use(text),
    ...expanded.map((name) => `#pragma pop_macro("${name}")`),
  ].join("\n");
}

/** A declaration that compiles only if the expression is a constant. In C++, the builtin allows what C does. */
export const constantDeclaration = (name: string, text: string, isCpp: boolean): string =>
  isCpp
    ? `constexpr auto ${name} = __builtin_constant_p((${text})) ? (${text}) : (${text});`
    : `static const __auto_type ${name} = (${text});`;

/** Gathers questions, so that clang answers all in one run. */
class Questions {
  private readonly lines: string[] = [];
  private answers: (Cursor | undefined)[] = [];
  private readonly callees = new Map<string, () => unknown>();
  reader!: DeclarationReader;

  constructor(readonly isCpp: boolean) {}

  /** Gives the declaration once it has been asked for, unless clang refused it. */
  add(expression: Expression, declare: (name: string, text: string) => string): () => Cursor | undefined {
    const index = this.lines.length;
    this.lines.push(usingExpression(expression, (text) => declare(`${probePrefix}${index}`, text)));
    return () => this.answers[index];
  }

  /** clang objects to the first call of a function that is not declared, and declares it. So this must come before any. */
  isDeclared(callee: string): () => unknown {
    const declare = (name: string): string =>
      `#if __is_identifier(${callee}) && !__has_builtin(${callee})\ntypedef __typeof__(${callee}) ${name};\n#else\ntypedef int ${name};\n#endif`;
    if (!this.callees.has(callee)) this.callees.set(callee, this.add({ text: callee, expanded: [] }, declare));
    return this.callees.get(callee) as () => unknown;
  }

  ask(parsed: Parsed): DeclarationReader | undefined {
    if (this.lines.length === 0) return undefined;
    const { parsed: probe, failedLines, cursors } = parsed.probe(this.lines);
    this.answers = this.lines.map((_, index) => {
      const cursor = failedLines.has(index) ? undefined : cursors.get(`${probePrefix}${index}`);
      return cursor && !probe.clang.isInvalidDeclaration(cursor) ? cursor : undefined;
    });
    return (this.reader = new DeclarationReader(probe));
  }
}

function literalText(literal: string): string | undefined {
  const units = literalUnits(literal);
  const text = /^[LuU]"/.test(literal) ? units : decodeText(Buffer.from(units, "latin1"));
  return text.isWellFormed() ? text : undefined;
}

const withoutProbe = (type: ResolvedType): ResolvedType => ({ ...type, const: false, spelling: type.canonical });

/** What a variable that starts as the expression tells of it. `address` starts as the same, cast to an integer. */
function valueIn(
  reader: DeclarationReader,
  variable: Cursor,
  address: Cursor | undefined,
  expression: Expression,
): Meaning | undefined {
  const { clang } = reader;
  const type = withoutProbe(reader.typeOf(variable));
  const constant = (value: number | string | undefined): Meaning | undefined =>
    value === undefined ? undefined : { kind: "constant", type, value };
  if (type.kind !== "pointer")
    return type.kind === "float" || (type.size ?? 0) <= 8 ? constant(evaluate(clang, variable)) : undefined;
  const inner = innermost(clang, variable);
  const spelling = clang.getCursorSpelling(inner);
  const pointee = type.inner as ResolvedType;
  const namesFunction =
    inner.kind === cursorKinds.declarationReference && clang.getCursorReferenced(inner).kind === cursorKinds.function;
  if (namesFunction && pointee.kind === "function") return { kind: "routine", name: spelling, type, expression };
  if (inner.kind !== cursorKinds.stringLiteral) return constant(evaluate(clang, address));
  // A string that is cast to another kind of pointer is wanted as that.
  const isText = pointee.kind === "void" || pointee.size === reader.typeOf(inner).inner?.size;
  const value = isText && pointee.kind !== "record" ? literalText(spelling) : undefined;
  if (value === undefined) return { kind: "linked", type, expression };
  // The probe saw the array decay. Giving it back tells a string from an address.
  const { size, align, ...rest } = type;
  return { kind: "constant", type: { ...rest, kind: "array" }, value };
}

/** The names before parentheses that are not members, tags or attributes. */
function calledNames(tokens: readonly string[]): string[] {
  if (tokens.some((token) => token.startsWith("__attribute"))) return [];
  const isCalled = (token: string, index: number): boolean =>
    tokens[index + 1] === "(" && isIdentifier(token) && !/^(\.|->|struct|union|enum)$/.test(tokens[index - 1] ?? "");
  return tokens.filter(isCalled);
}

/**
 * Adds the questions that tell what an expression is: whether it has a type, can start a static variable, can be cast
 * to an address, has an address of its own, or is itself a type. The result reads the answers once clang has run. A
 * `part` is an item of a list in braces.
 */
function askAbout(
  questions: Questions,
  expression: Expression,
  tokens: string[],
  role: "whole" | "part",
): () => Meaning {
  const { isCpp } = questions;
  const hasNames = tokens.some(isIdentifier);
  const ask = (declare: (name: string, text: string) => string): (() => Cursor | undefined) =>
    hasNames ? questions.add(expression, declare) : () => undefined;
  // In C++, the commas may be a template's. Without parentheses, clang refuses any others.
  const hasCommas = splitAt(",", tokens).length > 1;
  if (hasCommas && !(isCpp && tokens.includes("<"))) return () => listRefusal;
  const alone = hasCommas ? questions.add(expression, (name, text) => `auto ${name} = ${text};`) : undefined;
  const callees = isCpp ? [] : calledNames(tokens).map((name) => questions.isDeclared(name));
  const typed = ask((name, text) => `typedef __typeof__((${text})) ${name};`);
  const value = questions.add(
    expression,
    (name, text) => `static const ${isCpp ? "auto" : "__auto_type"} ${name} = (${text});`,
  );
  const address = ask((name, text) => `static const unsigned long long ${name} = (unsigned long long)(${text});`);
  const folded = isCpp ? ask((name, text) => constantDeclaration(name, text, true)) : value;
  const placed = ask((name, text) => `typedef __typeof__(&(${text})) ${name};`);
  // The first mention of a function such as `printf` fails and declares it, so only this tells a type from that.
  const onlyTypes = (text: string): string =>
    isCpp ? "" : `_Static_assert(1 | __builtin_types_compatible_p(${text}, int), "");`;
  const named = ask((name, text) => `typedef __typeof__(${text}) ${name}; ${onlyTypes(text)}`);
  return () => {
    if (!callees.every((isDeclared) => isDeclared())) return refused("it calls a function that is not declared");
    const { reader } = questions;
    const targetOf = (typedef: Cursor): ResolvedType => {
      const type = reader.typeOf(typedef);
      return { ...type, spelling: type.canonical, typedefs: type.typedefs.slice(1) };
    };
    const [variable, constant, typedef, typeName] = [value(), folded(), typed(), named()];
    if (!typedef && typeName) return { kind: "type", type: targetOf(typeName) };
    if (hasNames && !typedef && !isCpp) return meaningless;
    if (alone && !alone()) return listRefusal;
    const simple = variable && valueIn(reader, variable, address(), expression);
    if (simple) return simple;
    // A compound literal has an address, but a new one each time.
    const isLvalue = placed() !== undefined && !tokens.includes("{");
    // In an initialiser, an array's name is its address.
    if (constant && (!isLvalue || role === "part"))
      return { kind: "linked", type: withoutProbe(reader.typeOf(constant)), expression };
    return typedef ? { kind: "computed", type: targetOf(typedef), isLvalue } : meaningless;
  };
}

/**
 * The meanings of macros, from their names and expansions. The types in them may be known only to `reader`, which is the
 * caller's to dispose of.
 */
export function readMeanings(
  parsed: Parsed,
  macros: readonly [name: string, expansion: string | null][],
  isMacro: (name: string) => boolean,
): { meanings: Meaning[]; reader: DeclarationReader | undefined } {
  const questions = new Questions(parsed.input.language === "c++");
  const askAboutPart = (tokens: string[]): (() => Meaning) => {
    const objection = objectionTo(tokens);
    if (objection) return () => objection;
    const expanded = [...new Set(tokens.filter(isMacro))];
    return askAbout(questions, { text: tokens.join(" "), expanded }, tokens, "part");
  };
  const answers = macros.map(([name, expansion]): (() => Meaning) => {
    const tokens = tokensOf(withoutWarnings(expansion ?? ";"));
    const objection = objectionTo(tokens);
    if (objection) return () => objection;
    if (!isEnclosed("{", tokens)) return askAbout(questions, { text: name, expanded: [] }, tokens, "whole");
    const items = mapExpressions(parseInitializer(tokens), askAboutPart);
    return () => ({ kind: "initializer", items: mapExpressions(items, (answer) => answer()) });
  });
  const reader = questions.ask(parsed);
  return { meanings: answers.map((answer) => answer()), reader };
}
