// The system loads only files, and loading one path twice gives one copy. So each load gets a path of its own.
import { randomBytes, randomUUID } from "node:crypto";
import {
  closeSync,
  mkdirSync,
  openSync,
  readFileSync,
  readSync,
  readlinkSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { dllsBehind } from "../../toolchain/coff/link.js";
import { namesIn } from "../../toolchain/discover.js";
import { sizeOf } from "../../toolchain/elf/format.js";
import { frontLibrary } from "../../toolchain/elf/front-library.js";
import { host } from "../../toolchain/platforms.js";
import { liveAddress, replacedAllocator } from "./allocator.js";
import { withLiveAddresses } from "./host-variables.js";
import { canBindDeeply, findInAny, koffi, libc, type Handle } from "./koffi.js";
import { checkNotShadowed, checkImportsNotShadowed } from "./shadowed-symbols.js";

type Open = (path: string) => Handle;

/** Windows will not remove a file while it is loaded. */
function removeIfFree(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch (error) {
    if (!host.locksLoadedFiles) throw error;
  }
}

let hasSwept = false;
const leastAgeToSweep = 60_000;

/** Removes what ended processes had to leave. A new file may be one that is about to be loaded. */
function sweep(folder: string): void {
  hasSwept = true;
  for (const name of namesIn(folder).filter((each) => /^tsllvm-[-\da-f]{36}\.dll$/.test(each))) {
    const status = statSync(join(folder, name), { throwIfNoEntry: false });
    if (status && Date.now() - status.mtimeMs > leastAgeToSweep) removeIfFree(join(folder, name));
  }
}

function throughFile(folder: string, bytes: Uint8Array, open: Open, isKept: boolean): Handle {
  // No await comes between making and removing it, so a signal's handler cannot find it half done.
  const path = join(resolve(folder), `tsllvm-${randomUUID()}${host.libraryExtension}`);
  try {
    writeFileSync(path, bytes, { mode: 0o700, flag: "wx" });
    return open(path);
  } finally {
    if (!isKept) removeIfFree(path);
  }
}

const closeOnExec = 1;

/** With `staysOpen`, a debugger can read the file for as long as the code is loaded. */
function throughMemoryFile(bytes: Uint8Array, open: Open, staysOpen: boolean): Handle | undefined {
  const descriptor = libc("memfd_create", "int32", "str", "uint32")("tsllvm", closeOnExec) as number;
  if (descriptor < 0) return undefined;
  // The loader knows a library by its path, and a descriptor's number comes again. Random "/" and "./" make the path new.
  const detour = Array.from(randomBytes(64), (byte) => (byte & 1 ? "./" : "/")).join("");
  let handle: Handle | undefined;
  try {
    writeFileSync(descriptor, bytes);
    // A debugger would take /proc/self for its own.
    handle = open(`/proc/${readlinkSync("/proc/self")}/fd/${detour}${descriptor}`);
  } finally {
    if (!handle || !staysOpen) closeSync(descriptor);
  }
  if (staysOpen) descriptors.set(handle, descriptor);
  return handle;
}

const descriptors = new WeakMap<Handle, number>();

function isBeingDebugged(): boolean {
  try {
    return host.isLinux && /^TracerPid:\s*[1-9]/m.test(readFileSync("/proc/self/status", "latin1"));
  } catch {
    return false;
  }
}

/** The folder in which loaded code is kept for profilers, if any. perf names one to the programs that it starts. */
function keepingFolder(): string | undefined {
  const { TSLLVM_KEEP_CODE: setting, PERF_BUILDID_DIR: perfFolder } = process.env;
  if (setting) return setting === "off" ? undefined : setting;
  return perfFolder ? join(perfFolder, "tsllvm") : undefined;
}

function loadPrivately(bytes: Uint8Array, open: Open): Handle {
  if (host.locksLoadedFiles && !hasSwept) sweep(tmpdir());
  try {
    return throughFile(tmpdir(), bytes, open, false);
  } catch (error) {
    // The folder may be full, read-only or noexec.
    const { syscall, message } = error as NodeJS.ErrnoException;
    if (!syscall && !/failed to map segment|not permitted|Permission denied/.test(message)) throw error;
    const handle = host.isLinux ? throughMemoryFile(bytes, open, false) : undefined;
    if (handle) return handle;
    throw new Error(`cannot load code from ${tmpdir()}: ${message}. Set TMPDIR to a folder that allows it`, {
      cause: error,
    });
  }
}

const paths = new WeakMap<Handle, string>();

/** What was loaded for a library's sake, and goes when it does. */
const fronts = new WeakMap<Handle, Handle>();
const dependencies = new WeakMap<Handle, Handle[]>();

function headerOf(path: string): Buffer {
  const [file, header] = [openSync(path, "r"), Buffer.alloc(sizeOf.header)];
  readSync(file, header);
  closeSync(file);
  return header;
}

/** Opens a library so that its symbols come from its own dependencies before Node's exports, apart from the allocator's. */
export function openDeeply(path: string, lazy = false): Handle {
  const deep = host.prefersOwnLibraries === "on request" && canBindDeeply();
  const allocator = deep ? replacedAllocator() : new Map<string, bigint>();
  if (allocator.size === 0) return koffi().load(path, { lazy, deep });
  const front = loadPrivately(frontLibrary(headerOf(path), path, allocator), (own) =>
    koffi().load(own, { lazy, deep }),
  );
  const handle = koffi().load(path, { lazy });
  fronts.set(handle, front);
  return handle;
}

/** The address of a symbol in a library or those that it depends on. */
export function findThrough(handle: Handle, name: string): bigint | undefined {
  const address = liveAddress(name, findInAny([handle, ...(dependencies.get(handle) ?? [])], name));
  checkNotShadowed(name, address);
  return address;
}

export function loadBytes(given: Uint8Array, deep: boolean): Handle {
  const bytes = deep ? withLiveAddresses(given) : given;
  const open: Open = (path) => {
    const dlls = host.objectFormat === "coff" ? dllsBehind(Buffer.from(bytes)).map((dll) => koffi().load(dll)) : [];
    const handle = deep ? openDeeply(path) : koffi().load(path);
    if (deep) checkImportsNotShadowed(bytes, handle);
    paths.set(handle, path);
    dependencies.set(handle, dlls);
    return handle;
  };
  // Profilers, and debuggers that come later, read names and lines from the file.
  const folder = keepingFolder();
  if (folder) {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return throughFile(folder, bytes, open, true);
  }
  return (isBeingDebugged() ? throughMemoryFile(bytes, open, true) : undefined) ?? loadPrivately(bytes, open);
}

const pins = new WeakMap<Handle, unknown>();
const bindLazily = 1;

/** When Node ends, koffi closes its libraries in no order. A pinned one stays until the process ends, or until `unload`. */
export function pin(handle: Handle): void {
  // The loader knows it by its path, though the file has gone.
  if (pins.has(handle)) return;
  const path = paths.get(handle);
  if (host.isPosix) pins.set(handle, libc("dlopen", "void *", "str", "int32")(path, bindLazily));
  else pins.set(handle, libc("LoadLibraryW", "void *", "void *")(Buffer.from(`${path}\0`, "utf16le")));
}

export function unload(handle: Handle): void {
  const pinned = pins.get(handle);
  if (pinned) libc(host.isPosix ? "dlclose" : "FreeLibrary", "int32", "void *")(pinned);
  handle.unload();
  fronts.get(handle)?.unload();
  if (host.locksLoadedFiles && !keepingFolder()) removeIfFree(paths.get(handle) as string);
  const descriptor = descriptors.get(handle);
  if (descriptor !== undefined) closeSync(descriptor);
}
