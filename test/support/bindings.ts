import { execFileSync, spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import ts from "typescript";
import { errorsIn } from "../../scripts/builder-source.js";
import { root, scratchFolder, withBundles } from "./helpers.js";

export const fixture = (name) => join(root, "test/fixtures", name);

/** What strict tsc says of the TypeScript files in `folder`, and of what they import, with tsllvm's source as the package. */
export function typeErrors(folder) {
  const compilerOptions = {
    typeRoots: [join(root, "node_modules/@types")],
    skipLibCheck: false,
    verbatimModuleSyntax: false,
  };
  const config = { extends: join(root, "tsconfig.json"), compilerOptions, include: ["**/*.ts"], exclude: [] };
  const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, folder);
  const program = ts.createProgram(fileNames, options);
  // The lint checks these, and doing so again would take ten times as long.
  const checkedElsewhere = [join(root, "src/"), join(root, "toolchain/"), "/node_modules/"];
  const diagnostics = program
    .getSourceFiles()
    .filter(({ fileName }) => !checkedElsewhere.some((place) => fileName.includes(place)))
    .flatMap((file) => errorsIn(program, file, folder));
  return [...errors.map(({ messageText }) => messageText), ...diagnostics].slice(0, 20);
}

/** Runs a module in `folder`, in a process that can find tsllvm, and gives what it prints. */
export function runModule(folder, file, env = {}) {
  const loader = createRequire(import.meta.url).resolve("tsx");
  return spawnSync(process.execPath, ["--import", loader, file], {
    cwd: folder,
    env: { ...withBundles(), ...env },
    encoding: "utf8",
  });
}

export function outputOf(source, compiler = "gcc", flags = []) {
  const program = join(scratchFolder(), "program");
  execFileSync(compiler, ["-w", "-o", program, "-x", compiler === "gcc" ? "c" : "c++", "-", ...flags], {
    input: source,
  });
  return execFileSync(program, { encoding: "utf8" });
}
