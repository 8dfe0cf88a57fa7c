import { array, call, layOut, prefixed, type Code } from "./code.js";
import { Identifiers } from "./identifiers.js";

/** What the parts of one source file share: its imports and its names. */
export class SourceFile {
  readonly identifiers = new Identifiers();
  private readonly imports = new Set<string>();
  private readonly typeImports = new Set<string>();

  /** One of the package's exports. */
  api(name: string): string {
    this.imports.add(name);
    return name;
  }

  apiCall(name: string, ...args: (Code | undefined)[]): Code {
    return call(this.api(name), ...args);
  }

  apiType(name: string): string {
    this.typeImports.add(name);
    return name;
  }

  importStatement(): string {
    const names = [...[...this.imports].sort(), ...[...this.typeImports].sort().map((name) => `type ${name}`)];
    const list = layOut(array(names), "", 'import  from "tsllvm";  '.length).slice(1, -1);
    return `import {${list.includes("\n") ? list : ` ${list} `}} from "tsllvm";`;
  }
}

/** Statements in each function of a long section. */
const partLength = 200;

/**
 * Statements that run in order. tsc takes time in the square of the statements in a scope, and V8 keeps a scope's
 * variables on the stack. So a long section keeps its values in arrays, and is cut into functions.
 */
export class Section {
  /** An empty string is a blank line. */
  private readonly statements: Code[] = [];
  /** The arrays of a long section, by the type of their elements. */
  private readonly tables = new Map<string, { name: string; length: number }>();

  constructor(
    private readonly file: SourceFile,
    private readonly options: { isLocal?: boolean | undefined; isLong?: boolean | undefined } = {},
  ) {}

  add(statement: Code): void {
    this.statements.push(statement);
  }

  /** Starts a paragraph. */
  addBlankLine(): void {
    if (this.statements.at(-1)) this.statements.push("");
  }

  /** Gives `code` a variable whose name is like `hint`. `type` is its type if `isAnnotated`, or if it is in an array. */
  bind(hint: string, code: Code, type?: string, isAnnotated = false): string {
    if (this.options.isLong && type) return this.bindInTable(code, type);
    const name = this.freshName(hint);
    this.add(prefixed(`const ${name}${isAnnotated && type ? `: ${this.file.apiType(type)}` : ""} = `, code));
    return name;
  }

  freshName(hint: string): string {
    return this.file.identifiers.fresh(hint, this.options.isLocal ?? false);
  }

  private bindInTable(code: Code, type: string): string {
    let table = this.tables.get(type);
    if (!table) {
      const name = this.freshName(`${type.charAt(0).toLowerCase()}${type.slice(1)}s`);
      this.tables.set(this.file.apiType(type), (table = { name, length: 0 }));
    }
    const place = `${table.name}[${table.length++}]`;
    this.add(prefixed(`${place} = `, code));
    return place;
  }

  /** The text, in which each line starts with `indent`. */
  render(indent = ""): string {
    const { statements } = this;
    if (!this.options.isLong) return renderStatements(statements, indent);
    const parts = [...this.tables].map(([type, { name }]) => `${indent}const ${name}: ${type}[] = [];`);
    for (let start = 0; start < statements.length; start += partLength) {
      const name = this.freshName("part");
      const body = renderStatements(statements.slice(start, start + partLength), `${indent}  `);
      parts.push(`${indent}function ${name}(): void {\n${body}\n${indent}}\n${indent}${name}();`);
    }
    return parts.join("\n");
  }
}

function renderStatements(statements: readonly Code[], indent: string): string {
  const lines = statements.map((code) => code && `${indent}${layOut(code, indent)};`);
  return lines.join("\n").trimEnd();
}
