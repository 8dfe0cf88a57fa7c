import type { HeaderSource } from "../headers/parse.js";
import { checkOptions } from "../ir/errors.js";
import { refuse } from "../runtime/conversions.js";
import type { Untyped } from "../runtime/untyped.js";
import { bindingOptionNames, type BindingOptions, type BindingReport } from "./options.js";

const reports = new WeakMap<object, () => BindingReport>();

/**
 * Reads a C or C++ header, and gives an object with its functions, types, variables and constants. The result is
 * cached, so a later run does not read the header again. An error in the header is thrown as a {@link HeaderError}.
 *
 * TypeScript cannot know what a header declares, so the result is untyped. If you have made a folder with
 * {@link generateInterface}, you can give that module's type as `Bindings`.
 *
 * @example
 * ```ts
 * import { importHeader } from "tsllvm";
 *
 * const libc = await importHeader("stdlib.h");
 * libc.div(17, 5); // => { quot: 3, rem: 2 }
 * libc.EXIT_FAILURE; // => 1
 * ```
 */
export async function importHeader<Bindings = Untyped>(
  source: HeaderSource,
  options: BindingOptions = {},
): Promise<Bindings> {
  checkOptions("importHeader", options, bindingOptionNames);
  // Most programs bind no header, and start sooner without the generator.
  const { loadLive } = await import("./build.js");
  const [bindings, report] = await loadLive(source, options);
  reports.set(bindings, report);
  return bindings as Bindings;
}

/**
 * Lists what {@link importHeader} bound, and what it skipped and why.
 *
 * @example
 * ```ts
 * import { bindingReport, importHeader } from "tsllvm";
 *
 * const bindings = await importHeader({ text: "int abs(int);\n#define HERE __LINE__" });
 * const report = bindingReport(bindings);
 * report.routines; // => ["abs"]
 * report.skipped[0].reason; // => "it depends on where or when it is used"
 * ```
 */
export function bindingReport(bindings: unknown): BindingReport {
  return reports.get(bindings as object)?.() ?? refuse("the bindings", "what importHeader gave", bindings);
}

/** The options of {@link generateInterface}. */
export interface InterfaceOptions extends BindingOptions {
  /** The files are written to this folder, which is made if it is not there. */
  outDir: string;
  /** The files get this name before their extensions. The default is `"index"`. */
  name?: string | undefined;
}

/**
 * Writes the bindings of a header to a folder, and reports what it bound. The folder holds a JavaScript module and its
 * TypeScript declarations. Where calls need compiled code, it also holds that small library, called the shim, and its
 * source. A program that imports the module needs tsllvm and the C library, but no LLVM.
 *
 * @example
 * ```ts
 * import { generateInterface } from "tsllvm";
 *
 * const report = await generateInterface("stdlib.h", { routines: ["div"], outDir: "stdlib" });
 * report.routines; // => ["div"]
 * // A program can now say: import { div } from "./stdlib/index.js";
 * ```
 */
export async function generateInterface(source: HeaderSource, options: InterfaceOptions): Promise<BindingReport> {
  checkOptions("generateInterface", options, [...bindingOptionNames, "outDir", "name"]);
  const { outDir, name = "index", ...rest } = options;
  if (typeof outDir !== "string" || outDir === "") refuse("outDir", "a folder", outDir);
  if (typeof name !== "string" || !/^[^/\0]+$/.test(name)) refuse("name", "a file's name", name);
  const { writeFolder } = await import("./folder.js");
  return writeFolder(source, rest, outDir, name);
}
