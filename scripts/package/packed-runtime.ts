// Bundles the run time that each package made by `pack` carries.
import { fileURLToPath } from "node:url";
import { build } from "rolldown";

async function bundle(): Promise<string> {
  const { output } = await build({
    input: fileURLToPath(new URL("../../src/pack/runtime/index.ts", import.meta.url)),
    external: (name, importer) => importer !== undefined && !/^[./]/.test(name),
    // It takes single functions from files whose others need Node.
    treeshake: { moduleSideEffects: false },
    transform: { target: "es2022" },
    experimental: { attachDebugInfo: "none" },
    write: false,
    output: { comments: false },
  });
  const [{ code, imports, dynamicImports }] = output;
  const outside = [...imports, ...dynamicImports];
  if (outside.length > 0)
    throw new Error(`a package's run time must import nothing, and imports ${outside.join(", ")}`);
  return code;
}

let bundled: Promise<string> | undefined;

export const bundlePackedRuntime = (): Promise<string> => (bundled ??= bundle());
