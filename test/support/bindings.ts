import { execFileSync, spawnSync } from "node:child_process";
import { createRequire } from "node:module";
import { join } from "node:path";
import { root, scratchFolder, writeScratch } from "./helpers.js";

export const fixture = (name) => join(root, "test/fixtures", name);

/** Compiles TypeScript files in `folder` under strict settings, with tsllvm's source as the package. */
export function typeErrors(folder) {
  const compilerOptions = {
    typeRoots: [join(root, "node_modules/@types")],
    skipLibCheck: false,
    verbatimModuleSyntax: false,
  };
  const config = writeScratch(
    "tsconfig.json",
    JSON.stringify({ extends: join(root, "tsconfig.json"), compilerOptions, include: ["**/*.ts"], exclude: [] }),
    folder,
  );
  const { stdout } = spawnSync("npx", ["tsc", "-p", config], { cwd: root, encoding: "utf8" });
  // The libraries' own declarations are not ours to check.
  return stdout
    .split("\n")
    .filter((line) => /^\S/.test(line) && !line.includes("node_modules/"))
    .slice(0, 20);
}

/** Runs a module in `folder`, in a process that can find tsllvm, and gives what it prints. */
export function runModule(folder, file, env = {}) {
  const paths = {
    tsllvm: [join(root, "src/index.ts")],
    "tsllvm/bindings": [join(root, "src/bindgen/runtime/index.ts")],
    "tsllvm/*": [join(root, "src/*/index.ts")],
  };
  const config = writeScratch("run.json", JSON.stringify({ compilerOptions: { paths, allowJs: true } }), folder);
  const loader = createRequire(import.meta.url).resolve("tsx");
  return spawnSync(process.execPath, ["--import", loader, file], {
    cwd: folder,
    env: { ...process.env, TSX_TSCONFIG_PATH: config, ...env },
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
