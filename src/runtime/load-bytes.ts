// The system loads only files, and loading one path twice gives one copy. So each load gets a path of its own.
import { randomBytes, randomUUID } from "node:crypto";
import { closeSync, mkdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { withLiveAddresses } from "./host-variables.js";
import { canBindDeeply, koffi, libc, type Handle } from "./koffi.js";

type Open = (path: string) => Handle;

function throughFile(folder: string, bytes: Uint8Array, open: Open, isKept: boolean): Handle {
  // No await comes between making and removing it, so a signal's handler cannot find it half done.
  const path = join(resolve(folder), `tsllvm-${randomUUID()}.so`);
  try {
    writeFileSync(path, bytes, { mode: 0o700, flag: "wx" });
    return open(path);
  } finally {
    if (!isKept) rmSync(path, { force: true });
  }
}

const closeOnExec = 1;

/** With `staysOpen`, a debugger can read the file for as long as the code is loaded. */
function throughMemoryFile(bytes: Uint8Array, open: Open, staysOpen: boolean): Handle | undefined {
  const descriptor = libc("memfd_create", "int32", "str", "uint32")("tsllvm", closeOnExec) as number;
  if (descriptor < 0) return undefined;
  // Descriptors are used again, so the path is spelled in a way of its own.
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
    return process.platform === "linux" && /^TracerPid:\s*[1-9]/m.test(readFileSync("/proc/self/status", "latin1"));
  } catch {
    return false;
  }
}

/** perf tells the programs that it starts where it keeps its own copies of code. */
function keepingFolder(): string | undefined {
  const { TSLLVM_KEEP_CODE: setting, PERF_BUILDID_DIR: perfFolder } = process.env;
  if (setting) return setting === "off" ? undefined : setting;
  return perfFolder ? join(perfFolder, "tsllvm") : undefined;
}

function loadPrivately(bytes: Uint8Array, open: Open): Handle {
  try {
    return throughFile(tmpdir(), bytes, open, false);
  } catch (error) {
    // The folder may be full, read-only or noexec.
    const { syscall, message } = error as NodeJS.ErrnoException;
    if (!syscall && !/failed to map segment|not permitted|Permission denied/.test(message)) throw error;
    const handle = process.platform === "linux" ? throughMemoryFile(bytes, open, false) : undefined;
    if (handle) return handle;
    throw new Error(`cannot load code from ${tmpdir()}: ${message}. Set TMPDIR to a folder that allows it`, {
      cause: error,
    });
  }
}

const paths = new WeakMap<Handle, string>();

export function loadBytes(given: Uint8Array, deep: boolean): Handle {
  const bytes = deep ? withLiveAddresses(given) : given;
  const open: Open = (path) => {
    const handle = koffi().load(path, { deep: deep && canBindDeeply() });
    paths.set(handle, path);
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
  if (!pins.has(handle)) pins.set(handle, libc("dlopen", "void *", "str", "int32")(paths.get(handle), bindLazily));
}

export function unload(handle: Handle): void {
  const pinned = pins.get(handle);
  if (pinned) libc("dlclose", "int32", "void *")(pinned);
  handle.unload();
  const descriptor = descriptors.get(handle);
  if (descriptor !== undefined) closeSync(descriptor);
}
