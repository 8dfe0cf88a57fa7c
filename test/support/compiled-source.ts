// Tests import the source, and get it compiled ahead, file for file. Node loads and runs that much sooner than vitest's own
// loader would, and its threads and processes start from the built scripts, as those of the package do.
// It is compiled once for a run, so vitest's watch mode does not see changes to it.
import { readFileSync, readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { build } from "esbuild";
import { embedScripts } from "../../scripts/package/plugins.js";

const root = fileURLToPath(new URL("../..", import.meta.url));
const folders = ["src", "toolchain"];
const isSource = (path) => path.endsWith(".ts") && folders.some((folder) => path.startsWith(join(root, folder, "/")));
const compiledFolder = (bundles) => join(bundles, "../source");

/** Writes the compiled files beside `bundles`, which is a built dist folder. */
export async function compileSource(bundles) {
  const textOf = (script) => `$require(${JSON.stringify(join(bundles, "scripts", `${script}.cjs`))})`;
  const load = ({ path }) => ({ contents: embedScripts(readFileSync(path, "utf8"), textOf), loader: "ts" });
  await build({
    entryPoints: folders
      .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => join(root, folder, name)))
      .filter(isSource),
    outbase: root,
    outdir: compiledFolder(bundles),
    target: "node20",
    sourcemap: true,
    banner: { js: 'import $module from "node:module"; const $require = $module.createRequire(import.meta.url);' },
    // The source then finds the package's other files where a bundle would.
    define: { "import.meta.url": JSON.stringify(pathToFileURL(join(bundles, "node/index.cjs"))) },
    plugins: [{ name: "embed-scripts", setup: ({ onLoad }) => onLoad({ filter: /\.ts$/ }, load) }],
  });
}

/** A plugin for vitest, which leads each import of the source to its compiled file. */
export const useCompiledSource = {
  name: "use-compiled-source",
  enforce: "pre",
  async resolveId(name, importer) {
    const found = await this.resolve(name, importer);
    if (!found || !isSource(found.id)) return found;
    return join(compiledFolder(process.env.TEST_BUNDLES), relative(root, found.id).replace(/ts$/, "js"));
  },
};
