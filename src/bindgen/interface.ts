import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { writeOutput } from "../codegen/emit.js";
import type { HeaderSource } from "../headers/parse.js";
import { checkOptions } from "../ir/errors.js";
import { refuse } from "../runtime/conversions.js";
import type { Untyped } from "../runtime/untyped.js";
import { bindingOptionNames, type BindingOptions, type BindingReport } from "./options.js";

const reports = new WeakMap<object, () => BindingReport>();

/** Binds a header's routines, types, variables and constants. `Bindings` may be the type of generated ones. */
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

/** What {@link importHeader} bound, and what it skipped and why. */
export function bindingReport(bindings: unknown): BindingReport {
  return reports.get(bindings as object)?.() ?? refuse("the bindings", "what importHeader gave", bindings);
}

/** Options of {@link generateInterface}. */
export interface InterfaceOptions extends BindingOptions {
  /** The folder to write to. */
  outDir: string;
  /** What to call the files. Defaults to `"index"`. */
  name?: string | undefined;
}

/** Writes bindings that run with no LLVM: JavaScript, its declarations, and the shim with its source. */
export async function generateInterface(source: HeaderSource, options: InterfaceOptions): Promise<BindingReport> {
  checkOptions("generateInterface", options, [...bindingOptionNames, "outDir", "name"]);
  const { outDir, name = "index", ...rest } = options;
  if (typeof outDir !== "string" || outDir === "") refuse("outDir", "a folder", outDir);
  if (typeof name !== "string" || !/^[^/\0]+$/.test(name)) refuse("name", "a file's name", name);
  const built = await (await import("./build.js")).buildForFolder(source, rest, outDir);
  const { banner, printJsModule } = await import("./print.js");
  const shimFile = built.shim === undefined ? undefined : `${name}.shim.so`;
  const files: [string | undefined, string | Uint8Array | undefined][] = [
    [`${name}.js`, printJsModule(built, rest, shimFile)],
    [`${name}.d.ts`, built.declarations],
    [
      `${name}.shim.${built.body.includes("b.cpp.") ? "cpp" : "c"}`,
      built.shimSource && `${banner}\n${built.shimSource}`,
    ],
    [shimFile, built.shim && Buffer.from(built.shim, "base64")],
  ];
  // Node must take the JavaScript as a module, whatever the project around it is.
  if (!isInModulePackage(resolve(outDir))) files.push(["package.json", '{ "type": "module" }\n']);
  const written = files.flatMap(([file, content]) => (file && content ? [[join(outDir, file), content] as const] : []));
  for (const [path, content] of written) {
    if (typeof content === "string" && existsSync(path) && !readFileSync(path, "utf8").startsWith(banner))
      throw new Error(`${path} is there already, and tsllvm did not write it. Choose another outDir or name`);
  }
  for (const [path, content] of written) await writeOutput(path, content);
  return { ...built.report, files: written.map(([path]) => path) };
}

function isInModulePackage(folder: string): boolean {
  const path = join(folder, "package.json");
  if (existsSync(path)) return /"type"\s*:\s*"module"/.test(readFileSync(path, "utf8"));
  return dirname(folder) !== folder && isInModulePackage(dirname(folder));
}
