// Builds dist: declarations by tsc, and a few bundles, because Node takes longer to load 200 files than to start.
// A folder as the argument gets just the bundles.
//   dist/node      CommonJS, which `require` gets
//   dist/*.js      what `import` gets. They pass on the same objects, so a program that mixes both has one copy of each class
//   dist/module    ES modules, for bundlers and browsers
//   dist/scripts   the text of each script for another thread or process, since a bundled program has no files of ours
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import { build, type BuildOptions, type OutputChunk, type OutputOptions, type Plugin } from "rolldown";
import { deferChunks } from "./package/deferred.js";
import { bundlePackedRuntime } from "./package/packed-runtime.js";
import { asCommonJs, asModules, hashOf, scripts, toAscii, withBuildId } from "./package/plugins.js";

const dir = process.argv[2] ?? "dist";

function write(name: string, text: string): void {
  mkdirSync(dirname(join(dir, name)), { recursive: true });
  writeFileSync(join(dir, name), toAscii(text), { mode: text.startsWith("#!") ? 0o755 : 0o644 });
}

if (dir === "dist") {
  rmSync(dir, { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" });
  // Both kinds of module can import these, so there is one copy of each type too.
  write("types/package.json", '{ "type": "commonjs" }\n');
  // Apart from those that name fast-check's, which differ between the kinds.
  cpSync(join(dir, "types/src/testing"), join(dir, "types/src/testing-module"), { recursive: true });
  write("types/src/testing-module/package.json", '{ "type": "module" }\n');
}

const entries = {
  index: "src/index.ts",
  ir: "src/ir/index.ts",
  bindings: "src/bindgen/runtime/index.ts",
  testing: "src/testing/index.ts",
};

/** A file goes to the first that takes it or something that imports it. What is left stays with its entry point. */
const groups = [
  { name: "ir", test: /src\/ir\// },
  { name: "native", test: /\/toolchain\/(?!install\/)|src\/(codegen|runtime|c|bindgen\/runtime)\// },
  { name: "errors", test: /src\/(compiler\/hir\/source|headers\/header-error)\.ts/ },
  { name: "compiler", test: /src\/compiler\// },
  { name: "headers", test: /src\/(bindgen\/interface|headers\/parse)\.ts/ },
];
const codeSplitting = { groups: groups.map((group, index) => ({ ...group, priority: groups.length - index })) };

const sources = ["src", "toolchain"].flatMap((folder) =>
  (readdirSync(folder, { recursive: true }) as string[])
    .filter((name) => name.endsWith(".ts"))
    .map((name) => join(folder, name)),
);
const buildId = hashOf(sources.sort().map((path) => readFileSync(path)));

const isOutside = (name: string, importer: string | undefined): boolean =>
  importer !== undefined && (!/^[./]/.test(name) || name.startsWith("../scripts/"));

async function bundle(
  input: BuildOptions["input"],
  plugin: Plugin,
  output: OutputOptions,
  external = isOutside,
): Promise<OutputChunk[]> {
  const built = await build({
    input,
    external,
    makeAbsoluteExternalsRelative: false,
    platform: output.format === "cjs" ? "node" : "neutral",
    plugins: [plugin, withBuildId(buildId)],
    transform: { target: "node20" },
    write: false,
    output: { comments: false, keepNames: true, strict: true, ...output },
  });
  return built.output.filter((file) => file.type === "chunk");
}

for (const [name, input] of Object.entries(scripts)) {
  const [{ code }] = await bundle(
    input,
    asCommonJs(resolve(dir, "scripts")),
    { format: "cjs", codeSplitting: false, minify: { mangle: false, compress: false } },
    (imported) => isBuiltin(imported) || imported === "koffi",
  );
  write(`scripts/${name}.cjs`, `module.exports = ${JSON.stringify(code)};\n`);
}

const [modules, commonJs] = await Promise.all([
  bundle(entries, asModules("../scripts"), { format: "es", codeSplitting }),
  bundle({ ...entries, cli: "src/cli/main.ts", "pack-process": "src/pack/pack-process.ts" }, asCommonJs("../scripts"), {
    format: "cjs",
    codeSplitting,
    entryFileNames: "[name].cjs",
    chunkFileNames: "[name]-part.cjs",
  }),
]);
for (const { fileName, code } of modules) write(`module/${fileName}`, code);

// fast-check has a copy for each kind of module, with settings of its own. Ours must be the one that the user's tests have.
write("node/peers.cjs", "exports.fastCheck = undefined;\n");
write("peers.js", 'import fc from "fast-check";\nimport peers from "./node/peers.cjs";\npeers.fastCheck = fc;\n');
for (const { fileName, code } of commonJs) {
  const withPeers = code.replace('require("fast-check")', '(require("./peers.cjs").fastCheck ?? $&)');
  write(`node/${fileName}`, fileName === "index.cjs" ? deferChunks(withPeers) : withPeers);
}

for (const { name, exports } of modules.filter(({ isEntry }) => isEntry)) {
  const peers = name === "testing" ? 'import "./peers.js";\n' : "";
  write(`${name}.js`, `${peers}import all from "./node/${name}.cjs";\nexport const { ${exports.join(", ")} } = all;\n`);
}
write("packed-runtime.js", await bundlePackedRuntime());
write("cli.js", '#!/usr/bin/env node\nimport "./node/cli.cjs";\n');
