import { extname } from "node:path";
import { writeOutput } from "../codegen/emit.js";
import { cfgToSvg, explain } from "../codegen/explain.js";
import { readModule } from "../codegen/read-module.js";
import { cfgToDot } from "../ir/print/dot.js";
import { checkNotInput, chooseFunction, codeFlags, codeOptionsFrom, targetFlag } from "./code-flags.js";
import { UsageError, jsonFlag, type Command } from "./command.js";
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

export const cfgCommand: Command = {
  summary: "Draw a function's control-flow graph",
  positionals: "FILE [FUNCTION]",
  details: "It prints DOT, unless the format or the output's extension says svg.",
  flags: {
    output: { short: "o", value: "FILE", help: "Where to write" },
    format: { short: "f", value: "NAME", help: '"dot" or "svg"' },
    "opt-level": { short: "O", value: "N", help: "Optimise first, at a level from 0 to 3" },
  },
  async run([file, name], flags) {
    const output = flags.output as string | undefined;
    const format = flags.format ?? (output === undefined ? "dot" : extname(output).slice(1).replace("gv", "dot"));
    if (format !== "dot" && format !== "svg") throw new UsageError("give --format, as dot or svg");
    const { optLevel } = codeOptionsFrom(flags);
    let fn = chooseFunction(await readModule(file), name);
    if (flags["opt-level"]) fn = (await withProgress(`Compiling ${fn.name}`, explain(fn, { optLevel }))).optimized;
    const text = format === "svg" ? await cfgToSvg(fn) : cfgToDot(fn);
    if (output === undefined) return { text };
    checkNotInput(file, output);
    await writeOutput(output, text);
    return { text: `Wrote ${output}` };
  },
};
