// A shim is the C or C++ that bindings compile: the header, and then an entry for each thing that JavaScript cannot
// reach at a plain symbol. Nothing checks an entry before clang does. So when clang refuses the shim, its errors are
// traced to the fragments of source that caused them, and the bindings are written again without those.
import { lineBreak } from "../headers/parsed.js";
import { Unbindable } from "../headers/type-terms.js";
import { definitionName } from "./definition-names.js";

/** Past this many entries, it is quicker to compile the few that a program uses than all of them. */
const mostCompiledAtOnce = 32;

/** The source of a shim. Each fragment can be left out alone, if clang refuses it. */
export class Shim {
  private readonly fragments: { text: string; key?: string; isEntry?: boolean }[] = [];
  /** The source of each fragment that has a name. */
  readonly named: Record<string, string> = {};
  private isRequired = false;

  /** `refused` has the reason for each fragment that failed before, by its key. */
  constructor(private readonly refused: ReadonlyMap<string, string>) {}

  get isEmpty(): boolean {
    return Object.keys(this.named).length === 0 && !this.isRequired;
  }

  /** Whether it has so many entries that each is better compiled when it is first used, and can be. */
  get isWorthPuttingOff(): boolean {
    return !this.isRequired && Object.keys(this.named).length > mostCompiledAtOnce;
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
    this.fragments.push({ text, key });
  }

  /** Adds a definition for JavaScript to look up, and gives its name. The same definition always has the same name. */
  addEntry(label: string, define: (name: string) => string): string {
    const key = define("");
    const name = definitionName(label, key);
    if (Object.hasOwn(this.named, name)) return name;
    this.check(key);
    this.fragments.push({ text: (this.named[name] = define(name)), key, isEntry: true });
    return name;
  }

  /** Adds a definition that entries can name, whose parts can each be left out. */
  addParts(name: string, parts: readonly { text: string; key?: string }[]): void {
    this.named[name] = parts.map(({ text }) => text).join("\n");
    this.fragments.push(...parts.map(({ text, key }) => ({ text, key })));
  }

  toString(): string {
    return `${this.fragments.map(({ text }) => text).join("\n")}\n`;
  }

  /** The first entry that fails, for an error that points only into headers. `compiles` tries a text. */
  async bisect(compiles: (text: string) => Promise<boolean>): Promise<string | undefined> {
    const entries = this.fragments.filter(({ isEntry }) => isEntry);
    const withFirst = (count: number): Promise<boolean> =>
      compiles(
        [...this.fragments.filter(({ isEntry }) => !isEntry), ...entries.slice(0, count)]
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

  /** The fragments that clang's errors, or the notes under them, point into. */
  blame(stderr: string): Map<string, string> {
    const keyAtLine = [
      "",
      ...this.fragments.flatMap(({ text, key }) =>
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
