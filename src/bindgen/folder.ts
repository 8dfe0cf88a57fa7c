import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { writeOutput } from "../codegen/emit.js";
import type { HeaderSource } from "../headers/parse.js";
import { buildForFolder } from "./build.js";
import type { BindingOptions, BindingReport } from "./options.js";
import { banner, printJsModule } from "./print.js";

function isInModulePackage(folder: string): boolean {
  const path = join(folder, "package.json");
  if (existsSync(path)) return /"type"\s*:\s*"module"/.test(readFileSync(path, "utf8"));
  return dirname(folder) !== folder && isInModulePackage(dirname(folder));
}

/** Writes a folder of bindings, whose files are called `name`. It overwrites only what tsllvm wrote. */
export async function writeFolder(
  source: HeaderSource,
  options: BindingOptions,
  outDir: string,
  name: string,
): Promise<BindingReport> {
  const built = await buildForFolder(source, options, outDir);
  const shimFile = built.shim === undefined ? undefined : `${name}.shim.so`;
  const files: [string | undefined, string | Uint8Array | undefined][] = [
    [`${name}.js`, printJsModule(built, options, shimFile)],
    [`${name}.d.ts`, built.declarations],
    [`${name}.shim.${built.language === "c++" ? "cpp" : "c"}`, built.shimSource && `${banner}\n${built.shimSource}`],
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
