// The source's doc comments and their examples, for the tests that run them and the check of their types.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const root = fileURLToPath(new URL("..", import.meta.url));

export interface DocComment {
  /** The name of what it is on, after that of its class or object: `IRBuilder.forRange`. */
  symbol: string;
  path: string;
  /** Without the stars. */
  text: string;
}

export interface Example {
  /** The symbol and its file. */
  name: string;
  code: string;
}

function symbolOf(node: ts.Node | undefined): string[] {
  if (!node) return [];
  const named = ts.isVariableStatement(node) ? node.declarationList.declarations[0] : (node as ts.NamedDeclaration);
  const outer = ts.isVariableDeclaration(node) ? [] : symbolOf(node.parent);
  return named.name ? [...outer, named.name.getText()] : outer;
}

function commentsIn(path: string, source: string): DocComment[] {
  const comments = new Map<number, DocComment>();
  const visit = (node: ts.Node): void => {
    for (const { pos, end } of ts.getLeadingCommentRanges(source, node.pos) ?? []) {
      if (comments.has(pos) || !source.startsWith("/**", pos) || node.kind === ts.SyntaxKind.SourceFile) continue;
      const text = source.slice(pos + "/**".length, end - "*/".length).replace(/^ *\* ?/gm, "");
      comments.set(pos, { symbol: symbolOf(node).join("."), path, text });
    }
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(path, source, ts.ScriptTarget.Latest, true));
  return [...comments.values()];
}

/** The doc comments under `folder` that contain `marker`. */
export function readDocComments(folder: string, marker: string): DocComment[] {
  const names = (readdirSync(join(root, folder), { recursive: true }) as string[]).filter((name) =>
    name.endsWith(".ts"),
  );
  return names.sort().flatMap((name) => {
    const source = readFileSync(join(root, folder, name), "utf8");
    if (!source.includes(marker)) return [];
    return commentsIn(`${folder}/${name}`, source).filter(({ text }) => text.includes(marker));
  });
}

export const codeBlocksIn = (text: string): string[] =>
  [...text.matchAll(/^```ts\n(.*?)^```/gms)].map((match) => match[1]);

export function readExamples(): Example[] {
  const comments = ["src", "toolchain"].flatMap((folder) => readDocComments(folder, "@example"));
  return comments.flatMap(({ symbol, path, text }) => {
    const name = `${symbol} in ${path}`;
    const [, ...sections] = text.split("@example");
    return sections.map((section) => {
      const blocks = codeBlocksIn(section);
      if (blocks.length !== 1) throw new Error(`An example of ${name} needs one code block marked ts`);
      return { name, code: blocks[0] };
    });
  });
}

/** What tsc says of the examples. Each is a module in the package's root, where "tsllvm" means the built package. */
export function typeErrorsIn(examples: readonly Example[], compilerOptions: object): string[] {
  const { options } = ts.convertCompilerOptionsFromJson({ ...compilerOptions, skipLibCheck: true }, root);
  const files = new Map(examples.map((example, index) => [join(root, `example-${index}.mts`), example]));
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path)?.code ?? ts.sys.readFile(path);
  return ts.getPreEmitDiagnostics(ts.createProgram([...files.keys()], options, host)).map(({ file, messageText }) => {
    const message = ts.flattenDiagnosticMessageText(messageText, "\n");
    return `The example of ${files.get(file?.fileName ?? "")?.name ?? file?.fileName}: ${message}`;
  });
}
