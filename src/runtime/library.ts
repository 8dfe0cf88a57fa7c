// The loaded code of one engine or function, and when it may be unloaded: once it is disposed or collected, and no call,
// view or other library still uses it.
import { host } from "../../toolchain/platforms.js";
import { exportTableName } from "../codegen/exports.js";
import { releaseWhenIdle, startUsing } from "./call-state.js";
import { registerCallback, type JsFunction } from "./callback.js";
import { finalizeAtEnd, finalizeNow } from "./finalizing.js";
import { copyAt } from "./foreign-memory.js";
import { koffi, rawFunction, type Handle } from "./koffi.js";
import { findThrough, loadBytes, pin, unload } from "./load-bytes.js";
import type { CodeOwner, Signature } from "./native-function.js";
import { ownerOf, type Owner } from "./reference.js";

const abandoned = new FinalizationRegistry<Resources>((resources) => resources.release());

/** What a library must give back. It does not refer to the library, which could then never be collected. */
class Resources {
  readonly parts: Handle[] = [];
  /** Each runs the destructors of one part. */
  readonly finalizers: bigint[] = [];
  hasThreadDestructors = false;
  /** Destructors may reach from one library into another, so the loader cannot be left to unload them one by one. */
  isPinned = false;
  readonly callbacks: bigint[] = [];
  /** For each thing of others that the code uses, how to say that it no longer does. */
  readonly uses = new Map<unknown, (() => void)[]>();

  stopUsing(key: unknown): void {
    for (const stop of this.uses.get(key) ?? []) stop();
    this.uses.delete(key);
  }

  release(): void {
    const mustStay = this.isPinned && this.hasThreadDestructors;
    finalizeNow(this);
    if (!mustStay) for (const handle of this.parts.toReversed()) unload(handle);
    for (const callback of this.callbacks) koffi().unregister(callback);
    if (!mustStay) for (const key of this.uses.keys()) this.stopUsing(key);
  }

  /** The loader does this for a library that stands alone, and a thread's destructors must come first. */
  finalize(): void {
    if (!this.isPinned || this.hasThreadDestructors) return;
    for (const finalizer of this.finalizers.toReversed()) rawFunction(finalizer, "void", [])();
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
  load(bytes: Uint8Array, prefersOwnLibraries: boolean): void {
    const { resources } = this;
    resources.parts.push(loadBytes(bytes, prefersOwnLibraries));
    if (resources.isPinned) pin(this.handle);
    else if (this.hasDestructors) this.pinAll();
  }

  /** It is never unloaded, not even as Node ends. */
  keepUntilExit(): void {
    abandoned.unregister(this);
    pin(this.handle);
  }

  addFinalizer(address: bigint): void {
    this.resources.finalizers.push(address);
    finalizeAtEnd(this.resources);
    this.pinIfJoined();
  }

  noteThreadDestructors(): void {
    this.resources.hasThreadDestructors = true;
    this.pinIfJoined();
  }

  private get hasDestructors(): boolean {
    return this.resources.finalizers.length > 0 || this.resources.hasThreadDestructors;
  }

  private pinIfJoined(): void {
    const isJoined = this.resources.parts.length > 1 || this.librariesOf([...this.kept.values()]).length > 0;
    if (isJoined || !host.runsDestructors) this.pinAll();
  }

  /** Pins its parts, and the libraries that they use. */
  private pinAll(): void {
    if (this.resources.isPinned) return;
    this.resources.isPinned = true;
    for (const handle of this.resources.parts) pin(handle);
    for (const library of this.librariesOf([...this.kept.values()])) library.pinAll();
  }

  /** The other libraries that the values point into. */
  private librariesOf(values: unknown[]): Library[] {
    return values.flatMap(ownersOf).filter((owner): owner is Library => owner instanceof Library && owner !== this);
  }

  private get handle(): Handle {
    const { parts } = this.resources;
    return parts[parts.length - 1];
  }

  symbol(name: string): bigint {
    return this.handle.symbol(name) as bigint;
  }

  /** The address of a symbol in this library or those that it depends on. */
  find(name: string): bigint | undefined {
    return findThrough(this.handle, name);
  }

  /** A function pointer that calls `fn` for as long as the library is loaded. */
  addCallback(signature: Signature, fn: JsFunction): bigint {
    const address = registerCallback(signature, fn, matcher(this.identity));
    this.resources.callbacks.push(address);
    return address;
  }

  /** Keeps what `value` points at, even if that is disposed, until the library is unloaded or `key` is used again. */
  use(value: unknown, key: unknown = value): void {
    const owners = ownersOf(value);
    // To use itself would keep it loaded for ever.
    const stops = owners.includes(this) ? [] : owners.map(startUsing);
    this.resources.stopUsing(key);
    this.kept.set(key, value);
    if (stops.length > 0) this.resources.uses.set(key, stops);
    if (this.hasDestructors || this.resources.isPinned)
      for (const library of this.librariesOf([value])) for (const each of [this, library]) each.pinAll();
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

function ownersOf(value: unknown): Owner[] {
  const owners: Owner[] = [];
  for (let owner = ownerOf(value); owner; owner = owner.holder) owners.push(owner);
  return owners;
}

// This is outside the class so that its closure cannot hold the library.
const matcher =
  (identity: object) =>
  (held: unknown): boolean =>
    held instanceof Library && held.identity === identity;

export function readExportTable(library: Library, length: number): bigint[] {
  return [...new BigUint64Array(copyAt(library.symbol(exportTableName), length * 8))];
}
