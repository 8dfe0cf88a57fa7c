import type { DeclarationReader } from "./declaration-reader.js";
import { readExpansions } from "./expansions.js";
import type { Cursor } from "./libclang.js";
import { readMeanings, type Meaning } from "./meanings.js";
import type { MacroDeclaration } from "./model.js";
import { joinLines, tokensOf } from "./tokens.js";

function readDefinition(reader: DeclarationReader, cursor: Cursor): MacroDeclaration {
  const base = reader.base(cursor);
  const source = joinLines(reader.parsed.sourceOf(cursor) ?? "");
  const [name = "", ...tokens] = tokensOf(source);
  if (source[name.length] !== "(") return { kind: "macro", ...base, tokens };
  const close = tokens.indexOf(")");
  return {
    kind: "macro",
    ...base,
    params: tokens.slice(1, close).filter((token) => token !== ","),
    tokens: tokens.slice(close + 1),
  };
}

/** A macro that is a way into a struct, such as `st_mtim.tv_sec`: its name, and the fields and indices on the way. */
export interface FieldMacro {
  name: string;
  path: (string | number)[];
}

/** The macros of a translation unit, as they stand at its end. clang is asked about each once, when it is needed. */
export class MacroTable {
  /** The last definition of each. */
  readonly cursors = new Map<string, Cursor>();
  private readonly declarations = new Map<string, MacroDeclaration | undefined>();
  private readonly meanings = new Map<string, Meaning>();
  private allExpansions: Map<string, string | null> | undefined = undefined;
  private fieldMacros: Map<string, FieldMacro[]> | undefined = undefined;

  /** `adopt` is given the readers that know the types in meanings. */
  constructor(
    private readonly reader: DeclarationReader,
    private readonly adopt: (reader: DeclarationReader) => void,
  ) {}

  private get expansions(): Map<string, string | null> {
    return (this.allExpansions ??= readExpansions(this.reader.parsed, [...this.cursors.keys()]));
  }

  /** Whether a macro of this name was defined anywhere. */
  has(name: string): boolean {
    return this.cursors.has(name);
  }

  /** What the name turns into, if that is something else. Then nothing else of that name can be reached. */
  replacementOf(name: string): string | undefined {
    const expansion = this.cursors.has(name) ? this.expansions.get(name) : undefined;
    return expansion && expansion !== name ? expansion : undefined;
  }

  /** Those whose way starts at a field of this name. */
  startingAtField(field: string): readonly FieldMacro[] {
    if (!this.fieldMacros) {
      this.fieldMacros = new Map();
      for (const [name, expansion] of this.expansions) {
        if (
          !expansion ||
          expansion === name ||
          !/^[a-z_]\w*( ?\. ?[a-z_]\w*| ?\[ ?(0|[1-9]\d*) ?\])*$/i.test(expansion)
        )
          continue;
        const [first, ...rest] = expansion.match(/\w+/g) as RegExpMatchArray;
        const path = [first, ...rest.map((step) => (/^\d/.test(step) ? Number(step) : step))];
        this.fieldMacros.set(first, [...(this.fieldMacros.get(first) ?? []), { name, path }]);
      }
    }
    return this.fieldMacros.get(field) ?? [];
  }

  /** Reads these in one run of clang, which is much sooner than one by one. */
  read(names: readonly string[]): void {
    const objects: MacroDeclaration[] = [];
    for (const name of names) {
      if (this.declarations.has(name)) continue;
      const cursor = this.cursors.get(name);
      const macro = cursor && this.expansions.has(name) ? readDefinition(this.reader, cursor) : undefined;
      this.declarations.set(name, macro);
      // `#pragma pop_macro` may have brought back a definition without parameters.
      if (macro && this.replacementOf(name) !== undefined) delete macro.params;
      if (macro && !macro.params) objects.push(macro);
    }
    const { meanings, reader } = readMeanings(
      this.reader.parsed,
      objects.map(({ name }) => [name, this.expansions.get(name) ?? null]),
      (name) => this.expansions.has(name),
    );
    objects.forEach((macro, index) => {
      const meaning = meanings[index];
      this.meanings.set(macro.name, meaning);
      if (meaning.kind === "constant") Object.assign(macro, { type: meaning.type, value: meaning.value });
      if (meaning.kind === "routine") macro.renames = meaning.name;
    });
    if (reader) this.adopt(reader);
  }

  /** Undefined if there is none at the end. */
  declarationOf(name: string): MacroDeclaration | undefined {
    if (!this.declarations.has(name)) this.read([name]);
    return this.declarations.get(name);
  }

  /** Undefined for a function-like macro. */
  meaningOf(name: string): Meaning | undefined {
    return this.declarationOf(name) && this.meanings.get(name);
  }
}
