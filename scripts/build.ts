// Builds dist: declarations by tsc, and a few bundles, because Node takes longer to load 200 files than to start.
// A folder as the argument gets just the bundles.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { build } from "rolldown";

const dir = process.argv[2] ?? "dist";
if (dir === "dist") {
  rmSync(dir, { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" });
}

/** A file goes to the first that takes it or something that imports it. What is left stays with its entry point. */
const groups = [
  { name: "ir", test: /src\/ir\// },
  {
    name: "native",
    test: /\/toolchain\/(?!resident\/llvm-process)|src\/(codegen|runtime|c|bindgen\/runtime)\//,
  },
  { name: "front-ends", test: /src\/(compiler\/(?!boundary\/build-worker)|bindgen\/interface|headers\/parse\.ts)/ },
];

const escapeCharacter = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Importing a module of Node's runs all its getters, which load streams, web crypto and more. Requiring it does not. */
function requireBuiltins(code: string): string {
  const changed = code.replace(
    /^import (\{[\w$, ]+\}) from "(node:(?!module")[\w/]+)";$/gm,
    (_, names: string, from: string) => `const ${names.replaceAll(" as ", ": ")} = requireBuiltin("${from}");`,
  );
  if (changed === code) return code;
  const start =
    'import { createRequire as requireFrom } from "node:module";\nconst requireBuiltin = requireFrom(import.meta.url);\n';
  return changed.replace(/^(#!.*\n)?/, `$1${start}`);
}

function finishChunks(chunks: { code: string }[]): void {
  const id = chunks.reduce((hash, { code }) => hash.update(code), createHash("sha256")).digest("hex");
  for (const chunk of chunks) {
    // Node reads a file three times as fast if it is all ASCII.
    const ascii = chunk.code.replace(/[\u0080-\uffff]/g, escapeCharacter);
    chunk.code = requireBuiltins(ascii).replace('"TSLLVM_BUILD_ID"', `"${id}"`);
  }
}

await build({
  input: {
    index: "src/index.ts",
    ir: "src/ir/index.ts",
    bindings: "src/bindgen/runtime/index.ts",
    testing: "src/testing/index.ts",
    "case-runner": "src/testing/case-runner.ts",
    cli: "src/cli/main.ts",
    "llvm-process": "toolchain/resident/llvm-process.ts",
    "piece-worker": "src/bindgen/ask/piece-worker.ts",
    "build-worker": "src/compiler/boundary/build-worker.ts",
  },
  external: (name, importer) => importer !== undefined && !/^[./]/.test(name),
  plugins: [
    {
      name: "finish-chunks",
      generateBundle: (_, files) => finishChunks(Object.values(files).filter((file) => file.type === "chunk")),
    },
  ],
  transform: { target: "node20" },
  output: {
    dir,
    comments: false,
    keepNames: true,
    codeSplitting: { groups: groups.map((group, index) => ({ ...group, priority: groups.length - index })) },
  },
});
