// Makes the text of api-report.md from the built package. It refuses an export with no doc comment, and `any`.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import ts from "typescript";
import { withTempFolder } from "../toolchain/cleanup.js";

const { exports } = JSON.parse(readFileSync("package.json", "utf8")) as {
  exports: Record<string, { types?: string | { default: string } }>;
};
const entryPoints = Object.entries(exports).flatMap(([path, { types }]) =>
  types ? [{ name: `tsllvm${path.slice(1)}`, file: resolve(typeof types === "string" ? types : types.default) }] : [],
);
export const compilerOptions = {
  strict: true,
  module: "nodenext",
  lib: ["es2023", "esnext.disposable"],
  types: ["node"],
};
const problems: string[] = [];

function exportLists(): string[] {
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, ".");
  const program = ts.createProgram(
    entryPoints.map(({ file }) => file),
    options,
  );
  const checker = program.getTypeChecker();
  return entryPoints.map(({ name, file }) => {
    const entry = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.SourceFile) as ts.Symbol;
    const names = checker.getExportsOfModule(entry).map((symbol) => {
      const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
      if (target.getDocumentationComment(checker).length === 0)
        problems.push(`${symbol.name} in ${name} has no doc comment`);
      const isType =
        !(target.flags & ts.SymbolFlags.Value) || symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration);
      return symbol.name + (isType ? " (type)" : "");
    });
    return `## ${name}\n\n\`\`\`\n${names.sort().join("\n")}\n\`\`\``;
  });
}

function declarations(folder: string): string {
  const all = resolve("dist/types/all.d.ts");
  writeFileSync(
    all,
    entryPoints.map(({ file }) => `export * from ${JSON.stringify(relativeImport(file))};`).join("\n"),
  );
  const config = ExtractorConfig.prepare({
    configObject: {
      projectFolder: resolve("."),
      mainEntryPointFilePath: all,
      newlineKind: "lf",
      compiler: { overrideTsconfig: { compilerOptions, files: [all] } },
      // A type that an export mentions is part of the surface, though users cannot name it.
      apiReport: {
        enabled: true,
        reportFileName: "all",
        reportFolder: folder,
        reportTempFolder: folder,
        includeForgottenExports: true,
      },
    },
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve("package.json"),
  });
  try {
    Extractor.invoke(config, { localBuild: true, messageCallback: (message) => (message.handled = true) });
  } finally {
    rmSync(all);
  }
  const report = readFileSync(join(folder, "all.api.md"), "utf8");
  const code = report
    .slice(report.indexOf("```ts"))
    .replace(/^ *\/\/.*\n/gm, "")
    // tsc orders an inferred union by what it happened to see first.
    .replace(/"\w+"( \| "\w+")+/g, (union) => union.split(" | ").sort().join(" | "));
  problems.push(
    ...code
      .split("\n")
      .filter((line) => /[^"\w]any\b/.test(line))
      .map((line) => `any is in ${line.trim()}`),
  );
  return `## Declarations\n\n${code.trim()}`;
}

const relativeImport = (file: string): string => `./${relative("dist/types", file).replace(/\.d\.ts$/, ".js")}`;

function commandLine(): string {
  const help = (...args: string[]): string =>
    execFileSync(process.execPath, ["dist/cli.js", ...args, "--help"], { encoding: "utf8" });
  const commands = [...help().matchAll(/^ {2}(\w+) /gm)].map((match) => match[1]);
  return `## The command\n\n\`\`\`\n${[help(), ...commands.map((name) => help(name))].join("\n")}\`\`\``;
}

export async function generateReport(): Promise<{ text: string; problems: string[] }> {
  const head =
    "# The public surface\n\nAll of this must keep working in every later release. `npm run api -- --update` writes it.";
  const parts = await withTempFolder(async (folder) => [head, ...exportLists(), declarations(folder), commandLine()]);
  return { text: `${parts.join("\n\n")}\n`, problems };
}
