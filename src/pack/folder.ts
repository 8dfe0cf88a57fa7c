// Writes a package's files into a folder, which may hold an earlier packing, and files of the user's.
import { existsSync, readFileSync, realpathSync, rmSync } from "node:fs";
import { join, parse } from "node:path";
import { writeOutput } from "../codegen/emit.js";
import { fail } from "../ir/errors.js";
import { allTargets, fileNameOf } from "./targets.js";

export const banner = "// Written by tsllvm pack. Packing again replaces this file.\n";

const scripts = ["index.js", "index.d.ts", "machine.js", "machine.d.ts", "runtime.js"];
const libraries = allTargets.filter((target) => target !== "wasm").map(fileNameOf);

export type Files = Map<string, string | Uint8Array>;

const textOf = (path: string): string | undefined => (existsSync(path) ? readFileSync(path, "utf8") : undefined);

function isForModules(manifest: string): boolean {
  try {
    return (JSON.parse(manifest) as { type?: unknown }).type === "module";
  } catch {
    return false;
  }
}

export function checkFolder(folder: string, input: string): void {
  for (const path of scripts.map((name) => join(folder, name))) {
    const text = textOf(path);
    if (text !== undefined && (!text.startsWith(banner) || realpathSync(path) === realpathSync(input)))
      fail("invalid-argument", `packing would replace ${path}, which it did not write; give it a folder of its own`);
  }
  const path = join(folder, "package.json");
  if (!isForModules(textOf(path) ?? '{ "type": "module" }'))
    fail("invalid-argument", `${path} must have "type": "module", or be left for packing to write`);
}

/** What npm is to publish. Without it, a tarball would take in the one that was made before it. */
const published = ["*.js", "*.d.ts", "*.so", "*.dylib", "*.dll"];

/** It makes the scripts modules wherever the folder lies, and lets it be installed as it is. */
function manifestFor(input: string, hasNativeCode: boolean, files: readonly string[] | undefined): string {
  const name =
    parse(input)
      .name.toLowerCase()
      .replace(/[^a-z\d]+/g, "-")
      .replace(/^-|-$/g, "") || "packed";
  const manifest = { name, version: "0.0.0", type: "module", main: "index.js", types: "index.d.ts", files };
  return `${JSON.stringify({ ...manifest, ...(hasNativeCode && { optionalDependencies: { koffi: "^3.3.4" } }) }, undefined, 2)}\n`;
}

/** Whether packing may have written a package.json just so. It has not always listed `files`. */
const isUnchanged = (manifest: string, input: string): boolean =>
  [true, false].some((hasNativeCode) =>
    [published, undefined].some((files) => manifest === manifestFor(input, hasNativeCode, files)),
  );

/** Gives the paths that it has written. A package.json that the user has changed stays. */
export async function writeFolder(folder: string, input: string, given: Files): Promise<string[]> {
  const files = new Map(given);
  const manifest = textOf(join(folder, "package.json"));
  const hasNativeCode = libraries.some((name) => files.has(name));
  if (manifest === undefined || isUnchanged(manifest, input))
    files.set("package.json", manifestFor(input, hasNativeCode, published));
  for (const [name, content] of files) await writeOutput(join(folder, name), content);
  for (const name of libraries) if (!files.has(name)) rmSync(join(folder, name), { force: true });
  return [...files.keys()].sort().map((name) => join(folder, name));
}
