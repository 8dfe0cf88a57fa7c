export interface Token {
  text: string;
  line: number;
  column: number;
}

export class Tokens {
  private readonly tokens: Token[];
  private position = 0;

  constructor(
    source: string,
    private readonly file: string,
  ) {
    const lines = source.split("\n");
    this.tokens = lines.flatMap((text, row) =>
      [...text.matchAll(/\w+|==|\S/g)].map((match) => ({ text: match[0], line: row + 1, column: match.index + 1 })),
    );
    this.tokens.push({ text: "", line: lines.length, column: 1 });
  }

  peek(ahead = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)];
  }

  fail(message: string, { line, column } = this.peek()): never {
    throw new SyntaxError(`${this.file}:${line}:${column}: ${message}`);
  }

  accept(text: string): boolean {
    const isThere = this.peek().text === text;
    if (isThere) this.position++;
    return isThere;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.fail(`expected ${text}`);
  }

  word(): Token {
    return /^\w/.test(this.peek().text) ? this.tokens[this.position++] : this.fail("expected a name or a number");
  }

  /** `(a, b, c)` */
  list<Item>(item: () => Item): Item[] {
    const items: Item[] = [];
    this.expect("(");
    while (!this.accept(")")) {
      if (items.length > 0) this.expect(",");
      items.push(item());
    }
    return items;
  }
}
