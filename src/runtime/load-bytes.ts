// The system loads only files, and loading one path twice gives one copy. So each load gets a path of its own.
import { randomBytes, randomUUID } from "node:crypto";
import { closeSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { withLiveAddresses } from "./host-variables.js";
import { koffi, libc, type Handle } from "./koffi.js";

function throughTemporaryFile(bytes: Uint8Array, open: (path: string) => Handle): Handle {
  // No await comes between making and removing it, so a signal's handler cannot find it half done.
  const path = join(resolve(tmpdir()), `tsllvm-${randomUUID()}.so`);
  try {
    writeFileSync(path, bytes, { mode: 0o700, flag: "wx" });
    return open(path);
  } finally {
    rmSync(path, { force: true });
  }
}

const closeOnExec = 1;

/** For a temporary folder that is full, read-only or noexec. It comes second because gdb hangs on such a path. */
function throughMemoryFile(bytes: Uint8Array, open: (path: string) => Handle): Handle | undefined {
  const descriptor = libc("memfd_create", "int32", "str", "uint32")("tsllvm", closeOnExec) as number;
  if (descriptor < 0) return undefined;
  // Descriptors are used again, so the path is spelled in a way of its own.
  const detour = Array.from(randomBytes(64), (byte) => (byte & 1 ? "./" : "/")).join("");
  try {
    writeFileSync(descriptor, bytes);
    return open(`/proc/self/fd/${detour}${descriptor}`);
  } finally {
    closeSync(descriptor);
  }
}

export function loadBytes(given: Uint8Array, deep: boolean): Handle {
  const bytes = deep ? withLiveAddresses(given) : given;
  const open = (path: string): Handle => koffi().load(path, { deep });
  try {
    return throughTemporaryFile(bytes, open);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    if (!syscall && !/failed to map segment|not permitted|Permission denied/.test(message)) throw error;
    const handle = process.platform === "linux" ? throughMemoryFile(bytes, open) : undefined;
    if (handle) return handle;
    throw new Error(`cannot load code from ${tmpdir()}: ${message}. Set TMPDIR to a folder that allows it`, {
      cause: error,
    });
  }
}
