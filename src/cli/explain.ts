import { explain } from "../codegen/explain.js";
import { readModule } from "../codegen/read-module.js";
import { chooseFunction, codeFlags, codeOptionsFrom, targetFlag } from "./code-flags.js";
import { jsonFlag, type Command } from "./command.js";
import { withProgress } from "./progress.js";

export const explainCommand: Command = {
  summary: "Show which loops were vectorised, and why the others were not",
  positionals: "FILE [FUNCTION]",
  flags: {
    ir: { help: "Show the optimised IR too" },
    asm: { help: "Show the assembly too" },
    ...targetFlag,
    ...codeFlags,
    ...jsonFlag,
  },
  async run([file, name], flags) {
    const options = { ...codeOptionsFrom(flags), target: flags.target as string | undefined };
    const module = await readModule(file);
    const functions =
      name === undefined
        ? module.functions.filter((fn) => !fn.isDeclaration && !fn.isLocal && fn.linkage === "external")
        : [];
    const results = [];
    for (const fn of functions.length > 0 ? functions : [chooseFunction(module, name)]) {
      const { optimized, ...rest } = await withProgress(`Compiling ${fn.name}`, explain(fn, options));
      results.push({ function: fn.name, ir: String(optimized), ...rest });
    }
    const text = results
      .map(({ ir, assembly, summary }) => [flags.ir && ir, flags.asm && assembly, summary].filter(Boolean).join("\n"))
      .join("\n");
    return { text, data: results };
  },
};
