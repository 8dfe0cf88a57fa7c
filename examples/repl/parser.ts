// A line is one of these, and every value is a double:
//   def name(a, b) expression     extern name(a)     let name = expression     expression
// An expression has + - * / < >, calls, parentheses, and `if a then b else c`. A # starts a comment.

export type Expression =
  | { kind: "number"; value: number }
  | { kind: "name"; name: string }
  | { kind: "call"; name: string; args: Expression[] }
  | { kind: "binary"; operator: string; left: Expression; right: Expression }
  | { kind: "if"; test: Expression; yes: Expression; no: Expression };

export type Line =
  | { kind: "def"; name: string; params: string[]; body: Expression }
  | { kind: "extern"; name: string; params: string[] }
  | { kind: "let"; name: string; body: Expression }
  | { kind: "expression"; body: Expression };

/** The loosest first. */
const precedence = [
  ["<", ">"],
  ["+", "-"],
  ["*", "/"],
];
const keywords = ["def", "extern", "let", "if", "then", "else"];

class Parser {
  constructor(private readonly tokens: string[]) {}

  private fail(wanted: string): never {
    throw new SyntaxError(`expected ${wanted}, but found ${this.tokens[0] ?? "the end of the line"}`);
  }

  private accept(token: string): boolean {
    return this.tokens[0] === token && this.tokens.shift() !== undefined;
  }

  private expect(token: string): void {
    if (!this.accept(token)) this.fail(token);
  }

  private name(): string {
    const isName = /^[a-z_]/i.test(this.tokens[0] ?? "") && !keywords.includes(this.tokens[0]);
    return isName ? (this.tokens.shift() as string) : this.fail("a name");
  }

  private list<Item>(item: () => Item): Item[] {
    const items: Item[] = [];
    this.expect("(");
    while (!this.accept(")")) {
      if (items.length > 0) this.expect(",");
      items.push(item());
    }
    return items;
  }

  private after(token: string): Expression {
    this.expect(token);
    return this.expression();
  }

  private operand(): Expression {
    if (/^\d/.test(this.tokens[0] ?? "")) return { kind: "number", value: Number(this.tokens.shift()) };
    if (this.accept("-"))
      return { kind: "binary", operator: "*", left: { kind: "number", value: -1 }, right: this.operand() };
    if (this.accept("if"))
      return { kind: "if", test: this.expression(), yes: this.after("then"), no: this.after("else") };
    if (this.accept("(")) {
      const inner = this.expression();
      this.expect(")");
      return inner;
    }
    const name = this.name();
    return this.tokens[0] === "("
      ? { kind: "call", name, args: this.list(() => this.expression()) }
      : { kind: "name", name };
  }

  private expression(level = 0): Expression {
    if (level === precedence.length) return this.operand();
    let left = this.expression(level + 1);
    while (precedence[level].includes(this.tokens[0]))
      left = { kind: "binary", operator: this.tokens.shift() as string, left, right: this.expression(level + 1) };
    return left;
  }

  private statement(): Line {
    const params = (): string[] => this.list(() => this.name());
    if (this.accept("def")) return { kind: "def", name: this.name(), params: params(), body: this.expression() };
    if (this.accept("extern")) return { kind: "extern", name: this.name(), params: params() };
    if (this.accept("let")) return { kind: "let", name: this.name(), body: this.after("=") };
    return { kind: "expression", body: this.expression() };
  }

  line(): Line {
    const line = this.statement();
    return this.tokens.length === 0 ? line : this.fail("the end of the line");
  }
}

/** Gives nothing for a line that is blank. */
export function parseLine(text: string): Line | undefined {
  const tokens = text.replace(/#.*/, "").match(/\d+(\.\d+)?|\w+|\S/g);
  return tokens ? new Parser(tokens).line() : undefined;
}
