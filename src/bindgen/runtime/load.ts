// What generated bindings call. Bindings that users have stored depend on all of it, so it may only grow.
import { readFileSync } from "node:fs";
import { c } from "../../c/index.js";
import { SymbolSource } from "../../c/libraries.js";
import { lazyGetters } from "../../runtime/lazy-getters.js";
import { Library } from "../../runtime/library.js";
import type { NativeFunction } from "../../runtime/native-function.js";
import { isCutShort, whyNotHere } from "../../runtime/saved-library.js";
import type { BindingOptions } from "../options.js";
import { cBuilders } from "./c-builders.js";
import { cppBuilders } from "./cpp-builders.js";
import { macroBuilders } from "./macro-builders.js";
import type { Clang } from "./questions.js";

export const bindingsFormat = 2;

/** What generated bindings say of themselves. */
export interface BindingSettings {
  format: number;
  triple: string;
  libraries: readonly string[];
  header: { prelude: string; args: readonly string[] };
  /** For each entry of the shim, the symbols that it cannot do without. */
  needs: Readonly<Record<string, readonly string[]>>;
  shim?: URL | Uint8Array;
  typeMap?: BindingOptions["typeMap"];
}

export type Define = (b: object, types: typeof c) => object;

/** Something that is made when it is first used, because a header may have thousands that never are. */
export class Lazy {
  constructor(readonly make: () => unknown) {}
}

export function defineLazily(target: object, name: string, make: () => unknown): void {
  const get = (): unknown => {
    const value = make();
    Object.defineProperty(target, name, { value, enumerable: true, configurable: true, writable: true });
    return value;
  };
  const set = function (this: object, value: unknown): void {
    Object.defineProperty(this, name, { value, enumerable: true, configurable: true, writable: true });
  };
  lazyGetters.add(get);
  Object.defineProperty(target, name, { get, set, enumerable: true, configurable: true });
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
    private readonly settings: BindingSettings,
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

export function loaderFor({ shim }: BindingSettings): (() => Library) | undefined {
  if (!shim) return undefined;
  const bytes = shim instanceof URL ? readFileSync(shim) : Buffer.from(shim);
  if (isCutShort(bytes)) throw new Error(`cannot load ${String(shim)}: it is cut short`);
  return () => new Library(bytes, "the bindings", true);
}

/** What generated code knows as `b`. */
export const buildersFor = (shim: LoadedShim, settings: BindingSettings): object => ({
  ...cBuilders(shim, settings),
  ...macroBuilders(shim),
  cpp: cppBuilders(shim),
});

/** Makes the bindings that generated code describes. It is for that code to call. */
export function loadBindings(define: Define, settings: BindingSettings): object {
  if (settings.format > bindingsFormat)
    throw new Error(
      `these bindings have format ${settings.format}, and this tsllvm reads up to ${bindingsFormat}. Upgrade tsllvm`,
    );
  const reason = whyNotHere({ triple: settings.triple, features: [] });
  if (reason) throw new Error(`cannot load these bindings: ${reason}. Generate them again here`);
  return define(buildersFor(new LoadedShim(settings, loaderFor(settings)), settings), c);
}
