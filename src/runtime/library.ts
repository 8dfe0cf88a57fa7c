import { exportTableName } from "../codegen/exports.js";
import type { OptLevel } from "../codegen/options.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import type { Compilation } from "../codegen/prepare.js";
import { releaseWhenIdle } from "./call-state.js";
import { registerCallback, type JsFunction } from "./callback.js";
import { hostVariableMarkers } from "./host-variables.js";
import { bufferAt, findSymbol, koffi, type Handle } from "./koffi.js";
import { loadBytes } from "./load-bytes.js";
import type { CodeOwner, Signature } from "./native-function.js";

const abandoned = new FinalizationRegistry<() => void>((release) => release());

/** A private copy of a shared library, loaded in this process. It stays loaded while anything refers to it. */
export class Library implements CodeOwner {
  isDisposed = false;
  /** Stands for the library in callbacks, which must not keep it alive. */
  readonly identity = {};
  /** What native code has been given pointers into. */
  readonly kept = new Map<unknown, unknown>();
  private hasViews = false;
  private readonly handle: Handle;
  private readonly callbacks: bigint[] = [];
  private readonly release: () => void;

  /** With `prefersOwnLibraries`, symbols come from the libraries that it was linked to, before any that Node exports. */
  constructor(
    bytes: Uint8Array,
    readonly description: string,
    prefersOwnLibraries: boolean,
  ) {
    this.handle = loadBytes(bytes, prefersOwnLibraries);
    this.release = releaser(this.handle, this.callbacks);
    abandoned.register(this, this.release, this);
  }

  symbol(name: string): bigint {
    return this.handle.symbol(name) as bigint;
  }

  /** The address of a symbol in this library or those that it depends on. */
  find(name: string): bigint | undefined {
    return findSymbol(this.handle, name);
  }

  get hasCallbacks(): boolean {
    return this.callbacks.length > 0;
  }

  /** A function pointer that calls `fn` for as long as the library is loaded. */
  addCallback(signature: Signature, fn: JsFunction): bigint {
    const address = registerCallback(signature, fn, matcher(this.identity));
    this.callbacks.push(address);
    return address;
  }

  noteView(): void {
    this.hasViews = true;
  }

  dispose(): void {
    if (this.isDisposed) return;
    this.isDisposed = true;
    // A typed array over its memory would crash, so the library stays until that has been collected.
    if (this.hasViews) return;
    abandoned.unregister(this);
    releaseWhenIdle(this, () => {
      this.release();
      this.kept.clear();
    });
  }
}

export async function compileAndLoad(
  compilation: Compilation,
  level: OptLevel,
  libraries: readonly string[],
  description: string,
): Promise<Library> {
  const hasLibraries = libraries.length > 0;
  const markers = hasLibraries ? hostVariableMarkers(compilation.module) : undefined;
  return new Library(await buildSharedLibrary(compilation, level, libraries, [], markers), description, hasLibraries);
}

// These are outside the class so that their closures cannot hold the library.
const matcher =
  (identity: object) =>
  (held: unknown): boolean =>
    held instanceof Library && held.identity === identity;
const releaser = (handle: Handle, callbacks: bigint[]) => (): void => {
  handle.unload();
  for (const callback of callbacks) koffi().unregister(callback);
};

export function readExportTable(library: Library, length: number): bigint[] {
  return [...new BigUint64Array(bufferAt(library.symbol(exportTableName), length * 8))];
}
