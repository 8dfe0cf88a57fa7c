// Loads the module that is to be packed.
import * as modules from "node:module";
import { pathToFileURL } from "node:url";
import { packing } from "../runtime/packing.js";

/** Only this copy of tsllvm knows what it has compiled, so the module must get this one, whatever else is installed. */
function ownEntryPoints(): Record<string, string> {
  const [index, ir] = import.meta.url.endsWith(".ts") ? ["../index.ts", "../ir/index.ts"] : ["../index.js", "../ir.js"];
  return { tsllvm: new URL(index, import.meta.url).href, "tsllvm/ir": new URL(ir, import.meta.url).href };
}

/** A TypeScript file awaits its compiles, so it is an ES module even where its package says nothing of that. */
const hooksFor = (entry: string): string => `
  const own = new Map(${JSON.stringify(Object.entries(ownEntryPoints()))});
  export async function resolve(name, context, next) {
    const found = await next(own.get(name) ?? name, context);
    return name === ${JSON.stringify(entry)} && name.endsWith(".ts") ? { ...found, format: "module" } : found;
  }`;

export async function loadModule(file: string): Promise<Record<string, unknown>> {
  const { href } = pathToFileURL(file);
  // Node's own support is missing in some versions, and lacks enums and the like in all.
  if (/\.[cm]?tsx?$/.test(file)) {
    (await import("tsx/esm/api")).register();
    (await import("tsx/cjs/api")).register();
  }
  // Node 20.5 has no hooks.
  modules.register?.(`data:text/javascript,${encodeURIComponent(hooksFor(href))}`);
  packing.isOn = true;
  try {
    return { ...((await import(href)) as object) };
  } catch (error) {
    const { name = "Error", message = String(error) } = Object(error) as Partial<Error>;
    throw new Error(`cannot load ${file}: ${name}: ${message}`, { cause: error });
  }
}
