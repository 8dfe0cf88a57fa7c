import { readFileSync } from "node:fs";
import { ToolchainError } from "../../../toolchain/errors.js";
import { SymbolSource } from "../../c/libraries.js";
import { Library } from "../../runtime/library.js";
import type { NativeFunction } from "../../runtime/native-function.js";
import { isCutShort } from "../../runtime/saved-library.js";
import type { BindingOptions } from "../options.js";
import { fillSearchPath } from "./own-libraries.js";
import type { Clang } from "./questions.js";

/** What generated bindings say of themselves. */
export interface BindingSettings {
  format: number;
  triple: string;
  libraries: readonly string[];
  /** The folders of the libraries that lie inside that of the bindings. */
  ownFolders?: readonly string[];
  header: { prelude: string; args: readonly string[] };
  /** For each entry of the shim, the symbols that it cannot do without. */
  needs: Readonly<Record<string, readonly string[]>>;
  shim?: URL | Uint8Array;
  typedEnums?: boolean;
  typeMap?: BindingOptions["typeMap"];
}

/** A function that the library lacks. It throws only when it is called. */
export function missingFunction(error: () => Error): NativeFunction {
  const call = (): never => {
    throw error();
  };
  return Object.assign(call, { async: () => Promise.reject(error()) });
}

/** The shim, and the libraries behind it. */
export class LoadedShim {
  readonly symbols: SymbolSource;
  readonly clang: Clang | undefined = undefined;

  constructor(
    readonly settings: BindingSettings,
    private readonly load: (() => Library) | undefined,
  ) {
    this.symbols = new SymbolSource(load?.(), settings.libraries);
    // Pointers into the library may be anywhere, so it is never unloaded.
    everLoaded.push(this.symbols);
  }

  /** The first symbol that an entry needs and nothing provides. */
  lacks(entry: string): string | undefined {
    return this.firstMissing(Object.hasOwn(this.settings.needs, entry) ? this.settings.needs[entry] : []);
  }

  protected firstMissing(names: readonly string[] = []): string | undefined {
    return names.find((name) => this.symbols.find(name) === undefined);
  }

  address(entry: string): bigint {
    return this.symbols.address(entry);
  }

  /** Another copy of the library that has the entry. */
  loadAgain(_entry: string): Library {
    return (this.load as () => Library)();
  }
}

const everLoaded: SymbolSource[] = [];

export function loaderFor({ shim, ownFolders, libraries }: BindingSettings): (() => Library) | undefined {
  if (!shim) return undefined;
  const bytes = shim instanceof URL ? readFileSync(shim) : Buffer.from(shim);
  if (isCutShort(bytes)) throw new Error(`cannot load ${String(shim)}: it is cut short`);
  if (ownFolders && shim instanceof URL) fillSearchPath(bytes, shim, ownFolders);
  return () => {
    try {
      return new Library(bytes, "the bindings", true);
    } catch (error) {
      if (!(shim instanceof URL) || libraries.length === 0 || error instanceof ToolchainError) throw error;
      const advice = "A library moves with its bindings only if it lay inside their folder when they were generated";
      const problem = `the bindings in ${new URL(".", shim)} cannot load ${libraries.join(", ")}`;
      throw new ToolchainError("missing-library", `${problem}: ${(error as Error).message}. ${advice}`);
    }
  };
}
