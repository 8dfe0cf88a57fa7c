import { extname } from "node:path";
import { binaryFormats, emit, textFormats, type Format } from "../codegen/emit.js";
import { readModule } from "../codegen/read-module.js";
import { checkNotInput, codeFlags, codeOptionsFrom, libraryFlag, targetFlag } from "./code-flags.js";
import { UsageError, jsonFlag, type Command } from "./command.js";
import { withProgress } from "./progress.js";

const extensions: Partial<Record<string, Format>> = {
  ".ll": "ll",
  ".bc": "bitcode",
  ".s": "asm",
  ".o": "object",
  ".a": "static",
  ".so": "shared",
  ".dylib": "shared",
  ".ptx": "ptx",
  ".wasm": "wasm",
  ".h": "header",
  "": "executable",
};
const formats: readonly string[] = [...textFormats, ...binaryFormats];

export const buildCommand: Command = {
  summary: "Compile IR to a library, a program, PTX, WebAssembly or assembly",
  positionals: "FILE",
  details: `The formats are ${formats.join(", ")}.\nText is printed when there is no --output.\n\n  tsllvm build density.ll -o libdensity.so --header density.h`,
  flags: {
    output: { short: "o", value: "FILE", help: "Where to write" },
    format: { short: "f", value: "NAME", help: "The default goes by the output's extension" },
    header: { value: "FILE", help: "Write a C header too" },
    ...targetFlag,
    ...codeFlags,
    ...libraryFlag,
    ...jsonFlag,
  },
  async run([file], flags) {
    const { output, header, target } = flags as Partial<Record<string, string>>;
    const format = (flags.format ?? (output === undefined ? undefined : extensions[extname(output)])) as
      Format | undefined;
    if (!format || !formats.includes(format)) throw new UsageError(`give --format, as one of ${formats.join(", ")}`);
    if (output === undefined && binaryFormats.some((each) => each === format))
      throw new UsageError(`the format ${format} needs --output`);
    const options = {
      ...codeOptionsFrom(flags),
      format,
      target,
      output,
      libraries: flags.library as string[] | undefined,
    };
    const module = await readModule(file);
    const files = [output, header].filter((path) => path !== undefined);
    for (const path of files) checkNotInput(file, path);
    const content = await withProgress(`Compiling ${file}`, emit(module, options));
    if (header !== undefined) await emit(module, { format: "header", output: header });
    const text = output === undefined ? (content as string) : files.map((path) => `Wrote ${path}`).join("\n");
    return { text, data: { format, files, ...(output === undefined && { text }) } };
  },
};
