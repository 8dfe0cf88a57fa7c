import { mkdtempSync, realpathSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { isMainThread } from "node:worker_threads";
import type * as SignalExit from "signal-exit";
import { host } from "./platforms.js";

const tasks = new Set<() => void>();
let stopWatching: (() => void) | undefined;

function watch(): () => void {
  const { onExit, signals } = createRequire(import.meta.url)("signal-exit") as typeof SignalExit;
  const handled = signals.map((signal) => [signal, process.listeners(signal)] as const);
  // Tools end before the folders that they write to are removed.
  const stop = onExit(() => [...tasks].reverse().forEach((each) => each()));
  // signal-exit ends the process if it sees no other listener, so it must look before one from `once` has gone.
  for (const [signal, earlier] of handled.filter(([, listeners]) => listeners.length > 0)) {
    for (const ours of process.listeners(signal).slice(earlier.length))
      process.off(signal, ours).prependListener(signal, ours);
  }
  return stop;
}

/**
 * Runs `task` if the process exits or is interrupted, until the returned function is called. The signal handlers are
 * there only while there is a task, because they keep Ctrl-C from stopping a long native call.
 */
export function cleanUpOnExit(task: () => void): () => void {
  tasks.add(task);
  stopWatching ??= watch();
  return () => {
    tasks.delete(task);
    if (tasks.size > 0) return;
    stopWatching?.();
    stopWatching = undefined;
  };
}

function makeTempFolder(): string {
  try {
    return realpathSync(mkdtempSync(join(tmpdir(), "tsllvm-")));
  } catch (cause) {
    const reason = (cause as Error).message;
    throw new Error(`cannot make a temporary folder in ${tmpdir()}: ${reason}. Set TMPDIR to another`, { cause });
  }
}

/** A worker thread hears no signals, so a shell waits for its end of a pipe to close. The result dismisses the shell. */
function removeWhenThreadEnds(folder: string): () => Promise<unknown> {
  const { spawn } = createRequire(import.meta.url)("node:child_process") as typeof import("node:child_process");
  const script = 'read -r _ || command -p rm -rf "$0"';
  const shell = spawn("/bin/sh", ["-c", script, folder], { detached: true, stdio: ["pipe", "ignore", "ignore"] });
  const ended = new Promise((settle) => shell.on("error", settle).on("close", settle));
  shell.stdin?.on("error", () => {});
  return () => (shell.stdin?.end("\n"), ended);
}

/** Runs `work` with a private folder, which is removed however the work or the process ends. */
export async function withTempFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = makeTempFolder();
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  const release = isMainThread || !host.isPosix ? cleanUpOnExit(remove) : removeWhenThreadEnds(folder);
  try {
    return await work(folder);
  } finally {
    remove();
    await release();
  }
}
