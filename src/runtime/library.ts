import { exportTableName } from "../codegen/exports.js";
import { releaseWhenIdle, startUsing } from "./call-state.js";
import { registerCallback, type JsFunction } from "./callback.js";
import { bufferAt, findSymbol, koffi, type Handle } from "./koffi.js";
import { loadBytes, unload } from "./load-bytes.js";
import type { CodeOwner, Signature } from "./native-function.js";
import { ownerOf, type Owner } from "./reference.js";

const abandoned = new FinalizationRegistry<Resources>((resources) => resources.release());

/** What a library must give back. It does not refer to the library, which could then never be collected. */
class Resources {
  readonly parts: { handle: Handle; hasDestructors: boolean }[] = [];
  readonly callbacks: bigint[] = [];
  /** For each thing of others that the code uses, how to say that it no longer does. */
  readonly uses = new Map<unknown, (() => void)[]>();

  stopUsing(key: unknown): void {
    for (const stop of this.uses.get(key) ?? []) stop();
    this.uses.delete(key);
  }

  release(): void {
    // A destructor may call the other parts.
    const parts = this.parts.toReversed().sort((a, b) => Number(b.hasDestructors) - Number(a.hasDestructors));
    for (const { handle } of parts) unload(handle);
    for (const callback of this.callbacks) koffi().unregister(callback);
    for (const key of this.uses.keys()) this.stopUsing(key);
  }
}

/** Private copies of shared libraries, loaded in this process. They stay loaded while anything refers to them. */
export class Library implements CodeOwner {
  isDisposed = false;
  /** Its code may call a JavaScript function. */
  callsJavaScript = false;
  detour: CodeOwner["detour"] = undefined;
  /** Stands for the library in callbacks, which must not keep it alive. */
  readonly identity = {};
  /** What native code has been given pointers into. */
  readonly kept = new Map<unknown, unknown>();
  private hasViews = false;
  private readonly resources = new Resources();

  /** With `prefersOwnLibraries`, symbols come from the libraries that it was linked to, before any that Node exports. */
  constructor(
    bytes: Uint8Array | undefined,
    readonly description: string,
    prefersOwnLibraries: boolean,
  ) {
    if (bytes) this.load(bytes, prefersOwnLibraries);
    abandoned.register(this, this.resources, this);
  }

  /** Loads a further part, which is then the one that symbols are looked up in. */
  load(bytes: Uint8Array, prefersOwnLibraries: boolean, hasDestructors = false): void {
    this.resources.parts.push({ handle: loadBytes(bytes, prefersOwnLibraries), hasDestructors });
  }

  private get handle(): Handle {
    const { parts } = this.resources;
    return parts[parts.length - 1].handle;
  }

  symbol(name: string): bigint {
    return this.handle.symbol(name) as bigint;
  }

  /** The address of a symbol in this library or those that it depends on. */
  find(name: string): bigint | undefined {
    return findSymbol(this.handle, name);
  }

  /** A function pointer that calls `fn` for as long as the library is loaded. */
  addCallback(signature: Signature, fn: JsFunction): bigint {
    const address = registerCallback(signature, fn, matcher(this.identity));
    this.resources.callbacks.push(address);
    return address;
  }

  /** Keeps what `value` points at, even if that is disposed, until the library is unloaded or `key` is used again. */
  use(value: unknown, key: unknown = value): void {
    const owners: Owner[] = [];
    for (let owner = ownerOf(value); owner; owner = owner.holder) owners.push(owner);
    // To use itself would keep it loaded for ever.
    const stops = owners.includes(this) ? [] : owners.map(startUsing);
    this.resources.stopUsing(key);
    this.kept.set(key, value);
    if (stops.length > 0) this.resources.uses.set(key, stops);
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
      this.resources.release();
      this.kept.clear();
    });
  }
}

// This is outside the class so that its closure cannot hold the library.
const matcher =
  (identity: object) =>
  (held: unknown): boolean =>
    held instanceof Library && held.identity === identity;

export function readExportTable(library: Library, length: number): bigint[] {
  return [...new BigUint64Array(bufferAt(library.symbol(exportTableName), length * 8))];
}
