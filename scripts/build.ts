// Builds dist: declarations by tsc, and a few bundles by esbuild, because Node takes longer to load 200 files than to start.
// A folder as the argument gets just the bundles.
import { execFileSync } from "node:child_process";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { build } from "esbuild";

const outdir = process.argv[2] ?? "dist";
if (outdir === "dist") {
  rmSync(outdir, { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");
  execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" });
}

await build({
  entryPoints: {
    index: "src/index.ts",
    ir: "src/ir/index.ts",
    bindings: "src/bindgen/runtime/index.ts",
    cli: "src/cli/main.ts",
    "build-worker": "src/compiler/build-worker.ts",
  },
  outdir,
  bundle: true,
  splitting: true,
  format: "esm",
  platform: "neutral",
  target: "node20",
  packages: "external",
  external: ["node:*"],
  sourcemap: true,
  sourcesContent: false,
  logLevel: "warning",
});
