import { transformSync } from "esbuild";
import * as tsllvm from "tsllvm";

/** Runs what toBuilderSource wrote with all of the package but its parser, and gives its default export. */
export function runBuilderSource(source: string): tsllvm.Module {
  const { code } = transformSync(source, { loader: "ts", format: "cjs" });
  const { parseModule, readModule, ...builder } = tsllvm;
  const module = { exports: {} as { default: tsllvm.Module } };
  new Function("module", "require", code)(module, () => builder);
  return module.exports.default;
}
