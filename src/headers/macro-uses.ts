// What a function-like macro does with its arguments. clang expands it in full, with a placeholder for each, and the
// tokens around the placeholders say the rest.
import { readString } from "../runtime/koffi.js";
import type { Accepted, Inquiry, Reply } from "./inquiry.js";
import type { ResolvedType } from "./model.js";
import { tokensOf } from "./tokens.js";

export interface ArgumentUse {
  /** The type that the body implies: that of a parameter which it is passed as, or of a cast. */
  type: ResolvedType | undefined;
  /** It is only ever passed on whole, so it makes no difference what type it had before. */
  isOnlyPassed: boolean;
  /** The macro looks at its type or its size. */
  isMeasured: boolean;
  /** The macro makes a string of its source, or joins that to a name. */
  isQuoted: boolean;
}

export const placeholder = (index: number): string => `tsllvm_a${index}`;

const expanding = "#define tsllvm_quote(...) #__VA_ARGS__\n#define tsllvm_expand(...) tsllvm_quote(__VA_ARGS__)";

function textOf(reply: Reply): string {
  const result = "cursor" in reply && reply.clang.Cursor_Evaluate(reply.cursor);
  if (!result) return "";
  const text = readString(reply.clang.EvalResult_getAsStr(result) as bigint);
  reply.clang.EvalResult_dispose(result);
  return text;
}

const measuring = /^(sizeof|_Generic|_Alignof|alignof|__alignof(__)?|(__)?typeof(__)?|decltype|__builtin_types_\w+)$/;
const keywords = /^(if|while|for|switch|return|else|do|case|__extension__)$/;
const isName = (token = ""): boolean => /^[A-Za-z_]\w*$/.test(token) && !keywords.test(token);
const isArithmetic = (token: string): boolean => /^([-+*/%|^~()]|<<|>>|[\w.]+)$/.test(token) && token !== ".";

/** One place where an argument appears. `question` is an expression whose type says what is wanted there. */
type Site =
  | { kind: "passed" | "computed"; question: string; position: number }
  | { kind: "cast"; question: string }
  | { kind: "measured" | "other" };

class Expansion {
  /** For each parenthesis, its partner. */
  private readonly partners = new Map<number, number>();
  /** For each token, the parenthesis that is open around it. */
  private readonly enclosing: (number | undefined)[];

  constructor(readonly tokens: readonly string[]) {
    const open: number[] = [];
    this.enclosing = tokens.map((token, index) => {
      const start = token === ")" ? open.pop() : undefined;
      if (start !== undefined) this.partners.set(start, index).set(index, start);
      const around = open.at(-1);
      if (token === "(") open.push(index);
      return around;
    });
  }

  private isMeasured(at: number | undefined): boolean {
    if (at === undefined) return false;
    const before = this.tokens.slice(0, at).findLast((token) => token !== "*");
    return measuring.test(before ?? "") || this.isMeasured(this.enclosing[at]);
  }

  /** The type of a cast that ends just before `at`. */
  private castBefore(at: number): string | undefined {
    const start = this.tokens[at - 1] === ")" ? this.partners.get(at - 1) : undefined;
    if (start === undefined || /^(if|while|for|switch)$/.test(this.tokens[start - 1]) || isName(this.tokens[start - 1]))
      return undefined;
    const inside = this.tokens.slice(start + 1, at - 1);
    return isName(inside[0]) && inside.every((token) => isName(token) || token === "*") ? inside.join(" ") : undefined;
  }

  /** The function whose arguments start with the parenthesis at `open`. The builtins take any type. */
  private calleeAt(open: number): string | undefined {
    const [beforeName, name] = [this.tokens[open - 2], this.tokens[open - 1]];
    const isPlain = isName(name) && !/^(\.|->|::)$/.test(beforeName) && !/^__(atomic|sync|c11)_/.test(name);
    return isPlain ? name : undefined;
  }

  /** The argument of a call that the tokens from `first` to `last` are in. */
  private inCall(first: number, last: number): Site {
    let open = this.enclosing[first];
    while (open !== undefined && !isName(this.tokens[open - 1])) open = this.enclosing[open];
    const callee = open === undefined ? undefined : this.calleeAt(open);
    if (open === undefined || callee === undefined) return { kind: "other" };
    const close = this.partners.get(open) ?? this.tokens.length;
    const commas = this.tokens.flatMap((token, at) => (token === "," && this.enclosing[at] === open ? [at] : []));
    const position = commas.filter((at) => at < first).length;
    const [start, end] = [(commas[position - 1] ?? open) + 1, commas[position] ?? close];
    if (start === first && end === last + 1) return { kind: "passed", question: callee, position };
    const isComputed = this.tokens.slice(start, end).every(isArithmetic) && this.tokens[start] !== "*";
    return isComputed ? { kind: "computed", question: callee, position } : { kind: "other" };
  }

  siteAt(at: number): Site {
    if (this.isMeasured(at)) return { kind: "measured" };
    const { tokens } = this;
    let [first, last] = [at, at];
    while (tokens[first - 1] === "(" && tokens[last + 1] === ")" && !isName(tokens[first - 2]))
      [first, last] = [first - 1, last + 1];
    const cast = /^(->|\.|\[|\()$/.test(tokens[last + 1]) ? undefined : this.castBefore(first);
    return cast ? { kind: "cast", question: `(${cast})0` } : this.inCall(first, last);
  }

  sitesOf(name: string): Site[] {
    return this.tokens.flatMap((token, at) => (token === name ? [this.siteAt(at)] : []));
  }

  quotes(name: string): boolean {
    const within = new RegExp(`${name}(?!\\d)`);
    return this.tokens.some((token) => token !== name && within.test(token));
  }
}

function typeAt(site: Site, types: ReadonlyMap<string, ResolvedType>): ResolvedType | undefined {
  const type = "question" in site ? types.get(site.question) : undefined;
  if (!type || !("position" in site)) return type;
  const param = (type.kind === "pointer" ? type.inner : type)?.params?.[site.position];
  return site.kind === "passed" || param?.kind === "integer" || param?.kind === "float" ? param : undefined;
}

function useOf(sites: readonly Site[], isQuoted: boolean, types: ReadonlyMap<string, ResolvedType>): ArgumentUse {
  const typesOf = (kind: Site["kind"]): ResolvedType[] =>
    sites.flatMap((site) => (site.kind === kind ? (typeAt(site, types) ?? []) : []));
  const isMeasured = sites.some(({ kind }) => kind === "measured");
  const passed = typesOf("passed");
  const implied = [passed, typesOf("computed"), typesOf("cast")].find((list) => list.length > 0) ?? [];
  // Of a `void *` and another pointer, the other says more.
  const type = implied.find(({ inner }) => inner?.kind !== "void") ?? implied.at(0);
  const isOnlyPassed = passed.length === sites.length && passed.every((each) => each.canonical === type?.canonical);
  return { type: isMeasured || isQuoted ? undefined : type, isOnlyPassed, isMeasured, isQuoted };
}

/** For each macro, how it uses each of `count` arguments. */
export function readMacroUses(inquiry: Inquiry, macros: readonly { name: string; count: number }[]): ArgumentUse[][] {
  const placeholders = macros.map(({ count }) => Array.from({ length: count }, (_, index) => placeholder(index)));
  const expansions = inquiry
    .ask(
      macros.map(
        ({ name }, index) =>
          (probe) =>
            `const char *const ${probe} = tsllvm_expand(${name}(${placeholders[index].join(", ")}));`,
      ),
      expanding,
    )
    .map((reply) => new Expansion(tokensOf(textOf(reply))));
  const sites = expansions.map((expansion, index) => placeholders[index].map((name) => expansion.sitesOf(name)));
  const questions = [...new Set(sites.flat(2).flatMap((site) => ("question" in site ? [site.question] : [])))];
  const replies = inquiry.ask(questions.map((question) => (probe) => `void ${probe}(void) { (${question}); }`));
  const types = new Map(
    replies.flatMap((reply, index) => ("cursor" in reply ? [[questions[index], typeOfStatement(reply)] as const] : [])),
  );
  return sites.map((ofMacro, index) =>
    ofMacro.map((ofArgument, at) => useOf(ofArgument, expansions[index].quotes(placeholder(at)), types)),
  );
}

/** The type of the expression that is the one statement of a function, as it would be passed. */
export function typeOfStatement({ cursor, clang, reader }: Accepted): ResolvedType {
  const [statement] = clang.children(clang.children(cursor).at(-1) ?? cursor);
  return reader.types.parameter(clang.getCursorType(statement));
}
