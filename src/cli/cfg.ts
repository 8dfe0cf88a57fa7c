import { extname } from "node:path";
import { writeOutput } from "../codegen/emit.js";
import { cfgToSvg, explain } from "../codegen/explain.js";
import { readModule } from "../codegen/read-module.js";
import { cfgToDot } from "../ir/print/dot.js";
import { checkNotInput, chooseFunction, codeOptionsFrom } from "./code-flags.js";
import { UsageError, type Command } from "./command.js";
import { withProgress } from "./progress.js";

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
