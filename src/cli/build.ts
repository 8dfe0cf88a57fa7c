import { writeFile } from "node:fs/promises";
import { extname } from "node:path";
import { binaryFormats, emit, textFormats, type Format } from "../codegen/emit.js";
import { readModule } from "../codegen/read-module.js";
import { toBuilderSource } from "../ir/source/module.js";
import { checkNotInput, codeFlags, codeOptionsFrom, libraryFlag, targetFlag } from "./code-flags.js";
import { UsageError, jsonFlag, type Command, type Flags, type Result } from "./command.js";
import { withProgress } from "./progress.js";

const extensions: Partial<Record<string, Format | "ts">> = {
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
  ".ts": "ts",
  ".mts": "ts",
  "": "executable",
};
const formats: readonly string[] = [...textFormats, ...binaryFormats, "ts"];

/** The module as it was read, so no flag that shapes machine code applies. */
async function writeBuilderSource(file: string, flags: Flags): Promise<Result> {
  const misplaced = Object.keys(flags).find((name) => !["output", "format", "json"].includes(name));
  if (misplaced) throw new UsageError(`--${misplaced} does not apply to the format ts, which compiles nothing`);
  const output = flags.output as string | undefined;
  const text = toBuilderSource(await readModule(file));
  if (output === undefined) return { text, data: { format: "ts", files: [], text } };
  checkNotInput(file, output);
  await writeFile(output, text);
  return { text: `Wrote ${output}`, data: { format: "ts", files: [output] } };
}

export const buildCommand: Command = {
  summary: "Compile IR to a library, a program, PTX, WebAssembly, assembly or builder code",
  positionals: "FILE",
  details: `The formats are ${formats.join(", ")}.\nThe format ts is TypeScript that builds the module with the builder.\nText is printed when there is no --output.\n\n  tsllvm build density.ll -o libdensity.so --header density.h\n  tsllvm build density.ll -o density.ts`,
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
      Format | "ts" | undefined;
    if (!format || !formats.includes(format)) throw new UsageError(`give --format, as one of ${formats.join(", ")}`);
    if (format === "ts") return writeBuilderSource(file, flags);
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
