import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

// Each folder of src may import only from those before it.
const layers = ["ir", "codegen", "runtime", "c", "headers", "bindgen", "compiler", "testing", "pack", "cli"];
// And so may each stage of the compiler.
const stages = ["hir", "lower", "library", "front", "infer", "passes", "boundary"];

const forbid = (files, regex, message) => ({
  files: [files],
  rules: { "no-restricted-imports": ["error", { patterns: [{ regex, message }] }] },
});

export default defineConfig(
  { ignores: ["dist", ".cache", "test/fixtures/bindings-format-*", "examples/cuda/driver"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: "error",
      "no-nested-ternary": "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
      // Function is our class of that name, wherever it is imported.
      "@typescript-eslint/no-unsafe-function-type": "off",
    },
  },
  {
    files: ["src/**", "toolchain/**"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  forbid("toolchain/**", "/src/", "The toolchain imports nothing from src."),
  ...layers
    .slice(1)
    .map((layer, index) =>
      forbid(
        `src/${layer}/**`,
        `^(\\.\\./)+((${["_", ...layers.slice(index + 2)].join("|")})/|index\\.js)`,
        `src/${layer} imports only from the folders before it.`,
      ),
    ),
  ...stages.map((stage, index) =>
    forbid(
      `src/compiler/${stage}/**`,
      `^(\\.\\./)+((${[...stages.slice(index + 1), "testing", "pack", "cli"].join("|")})/|(index|compile${stage === "boundary" ? "" : "|pipeline"})\\.js)`,
      `src/compiler/${stage} imports only from the stages before it.`,
    ),
  ),
  forbid("src/ir/**", `^[^.]|/(toolchain|${layers.slice(1).join("|")})/`, "src/ir depends on nothing."),
  { files: ["src/ir/**"], rules: { "no-restricted-globals": ["error", "process", "Buffer", "require"] } },
);
