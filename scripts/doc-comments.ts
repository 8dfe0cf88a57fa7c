// The source's doc comments and their examples, for the tests that run them and the check of their types.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const root = fileURLToPath(new URL("..", import.meta.url));

interface DocComment {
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

function commentsIn(file: ts.SourceFile): DocComment[] {
  const { fileName: path, text: source } = file;
  const comments = new Map<number, DocComment>();
  const visit = (node: ts.Node): void => {
    for (const { pos, end } of ts.getLeadingCommentRanges(source, node.pos) ?? []) {
      if (comments.has(pos) || !source.startsWith("/**", pos) || node.kind === ts.SyntaxKind.SourceFile) continue;
      const text = source.slice(pos + "/**".length, end - "*/".length).replace(/^ *\* ?/gm, "");
      comments.set(pos, { symbol: symbolOf(node).join("."), path, text });
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return [...comments.values()];
}

/** The source files under `folder` that contain `marker`. */
function parseFiles(folder: string, marker: string): ts.SourceFile[] {
  const names = (readdirSync(join(root, folder), { recursive: true }) as string[]).filter((name) =>
    name.endsWith(".ts"),
  );
  return names.sort().flatMap((name) => {
    const source = readFileSync(join(root, folder, name), "utf8");
    return source.includes(marker)
      ? ts.createSourceFile(`${folder}/${name}`, source, ts.ScriptTarget.Latest, true)
      : [];
  });
}

const readDocComments = (folder: string, marker: string): DocComment[] =>
  parseFiles(folder, marker)
    .flatMap(commentsIn)
    .filter(({ text }) => text.includes(marker));

/** The names of the methods that users can call, of all classes under `folder`. */
export function publicMethodsIn(folder: string): string[] {
  const isPublic = (method: ts.MethodDeclaration): boolean =>
    !(ts.getCombinedModifierFlags(method) & ts.ModifierFlags.NonPublicAccessibilityModifier) &&
    !ts.getJSDocTags(method).some(({ tagName }) => tagName.text === "internal");
  return parseFiles(folder, "class ")
    .flatMap(({ statements }) => statements.filter(ts.isClassDeclaration))
    .flatMap(({ members }) => members.filter(ts.isMethodDeclaration).filter(isPublic))
    .map(({ name }) => name.getText());
}

const codeBlocksIn = (text: string): string[] => [...text.matchAll(/^```ts\n(.*?)^```/gms)].map((match) => match[1]);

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

/** A method's comment shows a call, followed by the IR that it makes as lines of comment. */
export interface BuilderExample extends Example {
  /** The method's own name. */
  method: string;
  /** The example of IRBuilder, without its import, which `code` continues. */
  setUp: string;
  /** The lines of IR. `...` stands for lines that are left out. */
  shown: string[];
}

/** The examples of the builder's methods. */
export function readBuilderExamples(): BuilderExample[] {
  const comments = readDocComments("src/ir/builder", "```ts");
  const [opening] = codeBlocksIn(comments.find(({ symbol }) => symbol === "IRBuilder")?.text ?? "");
  const setUp = opening.replace(/^import .*\n/, "");
  return comments
    .filter(({ text }) => !text.includes("@example"))
    .flatMap(({ symbol, path, text }) =>
      codeBlocksIn(text).map((code) => ({
        name: `${symbol} in ${path}`,
        method: symbol.slice(symbol.indexOf(".") + 1),
        setUp,
        code,
        shown: [...code.matchAll(/^\/\/ (.*)/gm)].map((match) => match[1].trim()),
      })),
    );
}
