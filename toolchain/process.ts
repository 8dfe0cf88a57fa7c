import { basename } from "node:path";
import { cleanUpOnExit } from "./cleanup.js";
import { ToolchainError } from "./errors.js";

/** How long work may go on. */
export interface RunLimits {
  /** Stops the tools, and rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Milliseconds that any one tool may take. Defaults to ten minutes. */
  timeout?: number;
}

export interface ToolOutput {
  stdout: Uint8Array;
  stderr: string;
}

export interface RunOptions extends RunLimits {
  input?: string | Uint8Array;
  cwd?: string;
}

export const toText = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString();

function killGroup(pid: number | undefined): void {
  try {
    if (pid !== undefined) process.kill(-pid, "SIGKILL");
  } catch {
    // The group has ended by itself.
  }
}

/** What a tool said, without its stack dump, and with the line of input that it points at. */
function explain(stderr: string, input: RunOptions["input"]): string {
  const lines = stderr
    .split(/^(?:PLEASE submit|Stack dump)/m)[0]
    .trimEnd()
    .split("\n");
  const message = lines
    .slice(0, 30)
    .map((line) => line.slice(0, 500))
    .join("\n");
  const lineNumber = /<stdin>:(\d+):/.exec(stderr)?.[1];
  const line = lineNumber && typeof input === "string" ? input.split("\n")[Number(lineNumber) - 1] : undefined;
  const pass = /Running pass .*/g.exec(stderr.slice(stderr.lastIndexOf("Running pass")))?.[0];
  return [message, line && !stderr.includes(line) && line, pass].filter(Boolean).join("\n");
}

/** Runs a program with no shell. It gets its own process group, so that what it starts ends with it. */
export async function runTool(path: string, args: readonly string[], options: RunOptions = {}): Promise<ToolOutput> {
  const { signal, timeout = 600_000, input = "", cwd } = options;
  if (!(timeout > 0)) throw new RangeError(`timeout must be a positive number of milliseconds; got ${timeout}`);
  const { execa } = await import("execa");
  signal?.throwIfAborted();
  const env = { LC_ALL: "C", LLVM_DISABLE_SYMBOLIZATION: "1" };
  const child = execa(path, args, {
    input,
    cwd,
    env,
    encoding: "buffer",
    detached: true,
    reject: false,
    stripFinalNewline: false,
    maxBuffer: 2 ** 31,
  });
  const kill = (): void => killGroup(child.pid);
  let timedOut = false;
  const timer = setTimeout(
    () => {
      timedOut = true;
      kill();
    },
    Math.min(timeout, 2 ** 31 - 1),
  );
  const release = cleanUpOnExit(kill);
  signal?.addEventListener("abort", kill);
  const result = await child;
  clearTimeout(timer);
  release();
  signal?.removeEventListener("abort", kill);

  signal?.throwIfAborted();
  const name = basename(path);
  const stderr = result.stderr instanceof Uint8Array ? toText(result.stderr) : "";
  if (timedOut) throw new ToolchainError("timeout", `${name} did not finish within ${timeout} ms`, stderr);
  if (result.exitCode === 0) return { stdout: result.stdout, stderr };
  if (result.exitCode === undefined && !result.signal) {
    throw new ToolchainError("tool-missing", `cannot run ${path}: ${result.code ?? result.shortMessage}`);
  }
  const how = result.signal ? `crashed with ${result.signal}` : "failed";
  throw new ToolchainError("tool-failed", `${name} ${how}:\n${explain(stderr, input)}`.trim(), stderr);
}
