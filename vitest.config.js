import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { useCompiledSource } from "./test/support/compiled-source.ts";
import { Sequencer } from "./test/support/sequencer.ts";
import { skipReporter } from "./test/support/skip-reporter.ts";

const source = (path) => fileURLToPath(new URL(`src/${path}`, import.meta.url));

export default defineConfig({
  plugins: [useCompiledSource],
  resolve: {
    alias: {
      "tsllvm/bindings": source("bindgen/runtime/index.ts"),
      "tsllvm/ir": source("ir/index.ts"),
      "tsllvm/testing": source("testing/index.ts"),
      tsllvm: source("index.ts"),
    },
  },
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/global-setup.ts",
    setupFiles: ["test/support/seed.ts", "test/support/long-tests.ts"],
    server: { deps: { external: [/\/\.cache\/bundles-/] } },
    // With more room for young objects, the compiler spends less time in the collector.
    execArgv: ["--expose-gc", "--min-semi-space-size=32", "--max-semi-space-size=32"],
    sequence: { sequencer: Sequencer },
    reporters: ["default", skipReporter],
    expect: { requireAssertions: true },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // Loading the library anew for each file would take longer than most files' tests.
    isolate: false,
    maxWorkers: 2,
  },
});
