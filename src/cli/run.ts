import { readModule } from "../codegen/read-module.js";
import { voidType } from "../ir/standard-types.js";
import type { FunctionType } from "../ir/types.js";
import { ExecutionEngine } from "../runtime/engine.js";
import { codeFlags, codeOptionsFrom, libraryFlag } from "./code-flags.js";
import { UsageError, jsonFlag, type Command } from "./command.js";
import { withProgress } from "./progress.js";
import { toArgument, toData, toLine } from "./run-values.js";

export const runCommand: Command = {
  summary: "Compile IR, or load a saved library, and call a function",
  positionals: "FILE FUNCTION [ARGUMENT...]",
  details: [
    "An argument is a number, true, false, or members such as [1,2.5]. A pointer is null,",
    "text:WORDS, or an array such as f64:1,2,3, which is printed after the call.\n",
    "  tsllvm run density.ll dnorm -1 0 1",
  ].join("\n"),
  flags: { ...codeFlags, ...libraryFlag, ...jsonFlag },
  async run([file, name, ...texts], flags) {
    const options = { ...codeOptionsFrom(flags), libraries: flags.library as string[] | undefined };
    const isSaved = /\.(so|dylib)$/.test(file);
    const unused = isSaved && Object.keys(flags).find((flag) => flag !== "json");
    if (unused) throw new UsageError(`${file} is compiled already, so --${unused} does not apply`);
    const engine = await withProgress(
      `Compiling ${file}`,
      isSaved ? ExecutionEngine.load(file) : readModule(file).then((module) => ExecutionEngine.create(module, options)),
    );
    const fn = engine.function(name);
    const type = engine.types.get(name) as FunctionType;
    if (texts.length !== type.params.length)
      throw new UsageError(
        `${name} is ${type}, so the count of its arguments must be ${type.params.length}; got ${texts.length}`,
      );
    const args = texts.map((text, index) => toArgument(text, type.params[index]));
    const result = toData(await withProgress(`Running ${name}`, fn.async(...args)));
    const arrays = args.flatMap((arg, index) => (ArrayBuffer.isView(arg) ? [[index + 1, toData(arg)] as const] : []));
    const lines = [
      ...(type.returnType === voidType ? [] : [toLine(result)]),
      ...arrays.map(([place, data]) => `argument ${place}: ${toLine(data)}`),
    ];
    return { text: lines.join("\n"), data: { result, arguments: args.map(toData) } };
  },
};
