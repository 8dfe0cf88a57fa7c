import { readFile } from "node:fs/promises";

/** The text of a package's run time. The build has bundled it, except in a checkout. */
export async function runtimeSource(): Promise<string> {
  if (!import.meta.url.endsWith(".ts")) return readFile(new URL("../packed-runtime.js", import.meta.url), "utf8");
  const bundler = new URL("../../scripts/package/packed-runtime.ts", import.meta.url);
  return ((await import(bundler.href)) as { bundlePackedRuntime(): Promise<string> }).bundlePackedRuntime();
}
