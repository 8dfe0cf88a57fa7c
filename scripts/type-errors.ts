// What strict tsc says of generated code, with tsllvm's source standing for the package.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";

const root = fileURLToPath(new URL("..", import.meta.url));

/** The lint checks these, and doing so again would take ten times as long. */
const isCheckedElsewhere = (path: string): boolean =>
  [join(root, "src/"), join(root, "toolchain/"), "/node_modules/"].some((place) => path.includes(place));

/** Those files, by path. Parsing them takes longer than most checks do. */
const parsed = new Map<string, ts.SourceFile | undefined>();

function hostFor(options: ts.CompilerOptions): ts.CompilerHost {
  const host = ts.createCompilerHost(options);
  return {
    ...host,
    getSourceFile(path, ...rest) {
      if (!isCheckedElsewhere(path)) return host.getSourceFile(path, ...rest);
      if (!parsed.has(path)) parsed.set(path, host.getSourceFile(path, ...rest));
      return parsed.get(path);
    },
  };
}

/** Checks the files and what they import, and names places relative to `folder`. */
function errorsIn(paths: readonly string[], options: ts.CompilerOptions, folder: string): string[] {
  const program = ts.createProgram(paths, options, hostFor(options));
  const files = program.getSourceFiles().filter(({ fileName }) => !isCheckedElsewhere(fileName));
  if (files.length === 0) return [`there is nothing to check in ${folder}`];
  const formatting = { getCanonicalFileName: String, getCurrentDirectory: () => folder, getNewLine: () => "\n" };
  return files
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map((diagnostic) => ts.formatDiagnostic(diagnostic, formatting));
}

/** The first errors in a folder's TypeScript files, under the project's own settings. */
export function errorsInFolder(folder: string): string[] {
  const compilerOptions = {
    typeRoots: [join(root, "node_modules/@types")],
    skipLibCheck: false,
    verbatimModuleSyntax: false,
  };
  const config = { extends: join(root, "tsconfig.json"), compilerOptions, include: ["**/*.ts"], exclude: [] };
  const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, folder);
  const ofConfig = errors.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n"));
  return [...ofConfig, ...errorsIn(fileNames, options, folder)].slice(0, 20);
}

/** The errors in sources that are given by file name. `entry` is the file that stands for the package. */
export function errorsInSources(sources: Record<string, string>, entry: string): string[] {
  const folder = mkdtempSync(join(tmpdir(), "tsllvm-sources-"));
  try {
    const paths = Object.entries(sources).map(([name, source]) => {
      writeFileSync(join(folder, `${name}.mts`), source);
      return join(folder, `${name}.mts`);
    });
    const options = {
      strict: true,
      exactOptionalPropertyTypes: true,
      noUnusedLocals: true,
      verbatimModuleSyntax: true,
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2023,
      lib: ["lib.es2023.d.ts"],
      types: [],
      paths: { tsllvm: [entry] },
    };
    return errorsIn(paths, options, folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
