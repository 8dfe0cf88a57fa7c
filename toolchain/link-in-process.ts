import type { Llvm } from "./discover.js";
import { findDependencies } from "./elf/dependencies.js";
import { hasImports, linkSharedLibrary, type AbsoluteSymbols, type Dependencies } from "./elf/linker.js";
import { librariesFor, type LinkOptions } from "./link.js";
import { host } from "./platforms.js";

const none: Dependencies = { needed: [], searchPaths: [], find: () => undefined };

/** The object as a shared library, made with no linker's help. Undefined means that it needs the system's linker. */
export async function linkInProcess(
  llvm: Llvm,
  object: Uint8Array,
  absolutes: AbsoluteSymbols,
  options: LinkOptions,
): Promise<Uint8Array | undefined> {
  if (!host.isLinux || process.arch !== "x64") return undefined;
  const libraries = librariesFor([object], options.libraries);
  const standsAlone = libraries.length === 0 && !hasImports(object);
  const dependencies = standsAlone ? none : await findDependencies(llvm, { ...options, libraries });
  const linked = dependencies && linkSharedLibrary(object, dependencies, absolutes);
  return linked instanceof Uint8Array ? linked : undefined;
}
