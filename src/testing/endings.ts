// How the process that runs cases ends: by a crash, or when its time is up.
import { host } from "../../toolchain/platforms.js";
import { viewAt } from "../runtime/foreign-memory.js";
import { findInCLibrary, libc, rawCallback, type RawFunction } from "../runtime/koffi.js";

/** Otherwise the system would first look for a debugger, and the crash might pass for a hang. */
function exitOnFault(): void {
  const exit = (pointers: unknown): void => {
    const record = viewAt(pointers as bigint, 8).getBigUint64(0, true);
    const [thisProcess, status] = [-1, viewAt(record, 4).getUint32(0, true)];
    libc("TerminateProcess", "int32", "int64", "uint32")(thisProcess, status);
  };
  libc("SetUnhandledExceptionFilter", "void *", "void *")(rawCallback(exit, "void", ["void *"]));
}

/** It leaves no core file, and opens no dialog. */
export function crashQuietly(): void {
  const [coreFileLimit, setDumpable] = [4, 4];
  if (host.isPosix) libc("setrlimit", "int32", "int32", "void *")(coreFileLimit, new BigInt64Array(2));
  else exitOnFault();
  // A handler that core files are piped to ignores the limit.
  if (host.isLinux) libc("prctl", "int32", "int32", "int64")(setDumpable, 0);
}

let setitimer: RawFunction | undefined;

function setAlarm(milliseconds: number): void {
  const [realTimer, microseconds] = [0, BigInt(Math.ceil(milliseconds * 1000))];
  const timer = BigInt64Array.of(0n, 0n, microseconds / 1_000_000n, microseconds % 1_000_000n);
  (setitimer ??= libc("setitimer", "int32", "int32", "void *", "void *"))(realTimer, timer, null);
}

/** The status with which Windows ends a process whose wait has timed out. */
const timedOut = 0x102;
const windowsTimer = new BigUint64Array(1);

function setWindowsTimer(milliseconds: number): void {
  if (windowsTimer[0])
    libc("DeleteTimerQueueTimer", "int32", "void *", "uint64", "void *")(null, windowsTimer[0], null);
  windowsTimer[0] = 0n;
  if (milliseconds === 0) return;
  const create = libc(
    "CreateTimerQueueTimer",
    "int32",
    "void *",
    "void *",
    "void *",
    "int64",
    "uint32",
    "uint32",
    "uint32",
  );
  create(windowsTimer, null, findInCLibrary("ExitProcess"), timedOut, Math.ceil(milliseconds), 0, 0);
}

/** Ends this process from inside, so an endless loop does not outlive a parent that is killed. 0 calls that off. */
export const endAfter = host.isPosix ? setAlarm : setWindowsTimer;

const windowsStatuses = new Map([
  [timedOut, "SIGALRM"],
  [0xc000_0005, "SIGSEGV"],
  [0xc000_001d, "SIGILL"],
  [0xc000_0094, "SIGFPE"],
  [0xc000_0095, "SIGFPE"],
]);

/** The signal that a status stands for, where there are no signals. */
export const signalOfStatus = (status: number | null): string | null =>
  (host.isPosix ? undefined : windowsStatuses.get((status ?? 0) >>> 0)) ?? null;
