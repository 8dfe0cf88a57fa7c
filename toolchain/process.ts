import type * as ChildProcesses from "node:child_process";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import { basename } from "node:path";
import { isMainThread } from "node:worker_threads";
import { cleanUpOnExit } from "./cleanup.js";
import { ToolchainError } from "./errors.js";
import { host } from "./platforms.js";
import { withDescendants } from "./process-tree.js";

/** Every function that runs LLVM takes these options, which can stop it early. */
export interface RunLimits {
  /** When this signal is aborted, LLVM is stopped and the call rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** How many milliseconds any one run of LLVM or of the linker may take. The default is ten minutes. */
  timeout?: number | undefined;
}

export interface ToolOutput {
  stdout: Uint8Array;
  stderr: string;
}

export interface RunOptions extends RunLimits {
  input?: string | Uint8Array | undefined;
  cwd?: string | undefined;
}

export const defaultTimeout = 600_000;
/** `setTimeout` fires at once for a longer delay. */
export const longestDelay = 2 ** 31 - 1;
const [mostLinesShown, longestLineShown] = [30, 500];

export const toText = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();

/** What a tool said, without its stack dump, and with the line of input that it points at. */
export function explainFailure(stderr: string, input: RunOptions["input"]): string {
  const lines = stderr
    .split(/^(?:PLEASE submit|Stack dump)/m)[0]
    .trimEnd()
    .split("\n");
  const message = lines
    .slice(0, mostLinesShown)
    .map((line) => line.slice(0, longestLineShown))
    .join("\n");
  const lineNumber = /<stdin>:(\d+):/.exec(stderr)?.[1];
  const line = lineNumber && typeof input === "string" ? input.split("\n")[Number(lineNumber) - 1] : undefined;
  const pass = stderr.match(/Running pass .*/g)?.at(-1);
  return [message, line && !stderr.includes(line) && line, pass].filter(Boolean).join("\n");
}

/** A program and its arguments, which no shell sees. */
export interface Command {
  path: string;
  args: readonly string[];
  cwd?: string;
  /** What errors call it, if not its file's name. */
  name?: string;
}

/** A tool that is waiting for its input. It does not keep Node alive, and it ends when Node's end of its input closes. */
export interface StartedTool {
  kill(): void;
  onOutput(listener: (chunk: Uint8Array) => void): void;
  finish(options: Omit<RunOptions, "cwd">): Promise<ToolOutput>;
}

/**
 * On the main thread a tool gets its own process group, so that what it starts ends with it. A worker thread hears no
 * signals, so its tools stay in Node's group, where Ctrl-C reaches them.
 */
export const hasOwnGroup = isMainThread && host.isPosix;

function killWithDescendants(pid: number): void {
  for (const target of hasOwnGroup ? [-pid] : withDescendants(pid)) {
    try {
      process.kill(target, "SIGKILL");
    } catch {
      // It has ended by itself.
    }
  }
}

/** Tools speak English, so that their messages can be read. A heap that grows in huge pages saves a sixth of a small build. */
export const toolEnvironment = {
  LC_ALL: "C",
  LLVM_DISABLE_SYMBOLIZATION: "1",
  GLIBC_TUNABLES: process.env.GLIBC_TUNABLES ?? "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=4000000",
};

/** @internal `node:child_process` is loaded on first use, since a cached build starts no process. */
export const childProcesses = (): typeof ChildProcesses =>
  createRequire(import.meta.url)("node:child_process") as typeof ChildProcesses;

interface Ending {
  status?: number | null;
  signal?: string | null;
  /** Why it could not be started. */
  failure?: string;
}

export async function startTool({ path, args, cwd, name = basename(path) }: Command): Promise<StartedTool> {
  const env = { ...process.env, ...toolEnvironment };
  let child: ChildProcesses.ChildProcess;
  try {
    child = childProcesses().spawn(path, args, { cwd, env, detached: hasOwnGroup, windowsHide: true });
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    throw syscall ? new ToolchainError("tool-missing", `cannot run ${path}: ${code}`) : error;
  }
  // One that could not be started may have no pipes.
  const pipes = [child.stdin, child.stdout, child.stderr].filter(Boolean) as Partial<Socket>[];
  const handles = child.pid === undefined ? [] : [child, ...pipes];
  for (const handle of handles) handle.unref?.();
  const [output, messages]: Buffer[][] = [[], []];
  child.stdout?.on("data", (chunk: Buffer) => output.push(chunk));
  child.stderr?.on("data", (chunk: Buffer) => messages.push(chunk));
  // A tool that fails may not read its input. Its status tells of that.
  child.stdin?.on("error", () => {});
  let hasEnded = false;
  const ended = new Promise<Ending>((settle) => {
    child.on("error", ({ code, message }: NodeJS.ErrnoException) => settle({ failure: code ?? message }));
    child.on("close", (status, signal) => settle({ status, signal }));
  }).finally(() => (hasEnded = true));

  const kill = (): void => {
    if (child.pid !== undefined && !hasEnded) killWithDescendants(child.pid);
    for (const pipe of pipes) pipe.destroy?.();
  };

  const finish: StartedTool["finish"] = async ({ signal, timeout = defaultTimeout, input = "" }) => {
    for (const handle of handles) handle.ref?.();
    let timedOut = false;
    const killOverdue = (): void => {
      timedOut = true;
      kill();
    };
    const timer = setTimeout(killOverdue, Math.min(timeout, longestDelay));
    const release = cleanUpOnExit(kill);
    signal?.addEventListener("abort", kill);
    if (signal?.aborted) kill();
    else child.stdin?.end(input);
    const result = await ended;
    clearTimeout(timer);
    release();
    signal?.removeEventListener("abort", kill);

    signal?.throwIfAborted();
    const stderr = Buffer.concat(messages).toString();
    if (timedOut) throw new ToolchainError("timeout", `${name} did not finish within ${timeout} ms`, stderr);
    if (result.status === 0) return { stdout: Buffer.concat(output), stderr };
    if (result.failure) throw new ToolchainError("tool-missing", `cannot run ${path}: ${result.failure}`);
    const how = result.signal ? `crashed with ${result.signal}` : "failed";
    throw new ToolchainError("tool-failed", `${name} ${how}:\n${explainFailure(stderr, input)}`.trim(), stderr);
  };
  return {
    onOutput: (listener) => child.stdout?.on("data", listener),
    kill,
    finish,
  };
}

export function checkLimits({ signal, timeout = defaultTimeout }: RunLimits): void {
  if (!(timeout > 0)) throw new RangeError(`timeout must be a positive number of milliseconds; got ${timeout}`);
  signal?.throwIfAborted();
}

export async function runTool(path: string, args: readonly string[], options: RunOptions = {}): Promise<ToolOutput> {
  checkLimits(options);
  return (await startTool({ path, args, cwd: options.cwd })).finish(options);
}
