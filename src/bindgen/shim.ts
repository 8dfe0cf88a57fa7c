import { lineBreak } from "../headers/parsed.js";
import { Unbindable } from "../headers/type-terms.js";

/** The source of a shim. Each piece can be left out alone, if clang refuses it. */
export class Shim {
  private readonly pieces: { text: string; key?: string; isEntry?: boolean }[] = [];
  private count = 0;
  private isRequired = false;

  /** `refused` has the reason for each piece that failed before, by its key. */
  constructor(private readonly refused: ReadonlyMap<string, string>) {}

  get isEmpty(): boolean {
    return this.count === 0 && !this.isRequired;
  }

  /** Has it built even with no entries. */
  require(): void {
    this.isRequired = true;
  }

  check(key: string): void {
    const reason = this.refused.get(key);
    if (reason !== undefined) throw new Unbindable(`clang refuses it: ${reason}`);
  }

  /** Text that must compile, or with `key`, that may fail. */
  add(text: string, key?: string): void {
    if (key !== undefined) this.check(key);
    this.pieces.push({ text, key });
  }

  /** Adds a definition for JavaScript to look up, and gives its name. */
  addEntry(label: string, define: (name: string) => string): string {
    const name = `tsllvm_${this.count}_${label.replace(/\W+/g, "_").slice(0, 60)}`;
    this.add(define(name), define(""));
    this.pieces[this.pieces.length - 1].isEntry = true;
    this.count++;
    return name;
  }

  toString(): string {
    return `${this.pieces.map(({ text }) => text).join("\n")}\n`;
  }

  /** The first entry that fails, for an error that points only into headers. `compiles` tries a text. */
  async bisect(compiles: (text: string) => Promise<boolean>): Promise<string | undefined> {
    const entries = this.pieces.filter(({ isEntry }) => isEntry);
    const withFirst = (count: number): Promise<boolean> =>
      compiles(
        [...this.pieces.filter(({ isEntry }) => !isEntry), ...entries.slice(0, count)]
          .map(({ text }) => text)
          .join("\n"),
      );
    let [good, bad] = [-1, entries.length];
    while (bad - good > 1) {
      const middle = (good + bad) >> 1;
      if (await withFirst(middle)) good = middle;
      else bad = middle;
    }
    return entries[bad - 1]?.key;
  }

  /** The pieces that clang's errors, or the notes under them, point into. */
  blame(stderr: string): Map<string, string> {
    const keyAtLine = [
      "",
      ...this.pieces.flatMap(({ text, key }) =>
        `${text}\n`
          .split(lineBreak)
          .slice(1)
          .map(() => key),
      ),
    ];
    const blamed = new Map<string, string>();
    for (const report of stderr.split(/^(?=.*:\d+:\d+: (?:fatal )?error: )/m)) {
      const reason = /error: (.*)/.exec(report)?.[1];
      const key = [...report.matchAll(/^<stdin>:(\d+):/gm)].map((match) => keyAtLine[Number(match[1])]).find(Boolean);
      if (reason && key && !blamed.has(key)) blamed.set(key, reason);
    }
    return blamed;
  }
}
