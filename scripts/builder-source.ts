// Checks of the source that toBuilderSource writes, against Node and tsc.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as tsllvm from "tsllvm";
import ts from "typescript";

/** Runs the source with all of the package but its parser, and gives its default export. */
export function runBuilderSource(source: string): tsllvm.Module {
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
  const { parseModule, readModule, ...builder } = tsllvm;
  const exports: { default?: tsllvm.Module } = {};
  new Function("exports", "require", ts.transpileModule(source, { compilerOptions }).outputText)(
    exports,
    () => builder,
  );
  return exports.default as tsllvm.Module;
}

/** Checks just that file, and names places relative to `folder`. */
export function errorsIn(program: ts.Program, file: ts.SourceFile | undefined, folder: string): string[] {
  const host = { getCanonicalFileName: String, getCurrentDirectory: () => folder, getNewLine: () => "\n" };
  const diagnostics = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
  return diagnostics.map((diagnostic) => ts.formatDiagnostic(diagnostic, host));
}

/** What strict tsc says of the sources, which are given by file name. `entry` is the file that stands for the package. */
export function typeErrors(sources: Record<string, string>, entry: string): string[] {
  const folder = mkdtempSync(join(tmpdir(), "tsllvm-sources-"));
  try {
    const files = Object.entries(sources).map(([name, source]) => {
      writeFileSync(join(folder, `${name}.mts`), source);
      return join(folder, `${name}.mts`);
    });
    const program = ts.createProgram(files, {
      strict: true,
      exactOptionalPropertyTypes: true,
      noUnusedLocals: true,
      verbatimModuleSyntax: true,
      module: ts.ModuleKind.NodeNext,
      lib: ["lib.es2023.d.ts"],
      types: [],
      paths: { tsllvm: [entry] },
    });
    return files.flatMap((path) => errorsIn(program, program.getSourceFile(path), folder));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
