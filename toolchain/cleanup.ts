import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import type * as SignalExit from "signal-exit";

const tasks = new Set<() => void>();
let stopWatching: (() => void) | undefined;

/**
 * Runs `task` if the process exits or is interrupted, until the returned function is called. The signal handlers are
 * there only while there is a task, because they keep Ctrl-C from stopping a long native call.
 */
export function cleanUpOnExit(task: () => void): () => void {
  const { onExit } = createRequire(import.meta.url)("signal-exit") as typeof SignalExit;
  tasks.add(task);
  // Tools end before the folders that they write to are removed.
  stopWatching ??= onExit(() => [...tasks].reverse().forEach((each) => each()));
  return () => {
    tasks.delete(task);
    if (tasks.size > 0) return;
    stopWatching?.();
    stopWatching = undefined;
  };
}

/** Runs `work` with a private folder, which is removed however the work or the process ends. */
export async function withTempFolder<Result>(work: (folder: string) => Promise<Result>): Promise<Result> {
  const { dirSync } = await import("tmp-promise");
  const folder = dirSync({ prefix: "tsllvm", mode: 0o700, keep: true }).name;
  const remove = (): void => rmSync(folder, { recursive: true, force: true });
  const release = cleanUpOnExit(remove);
  try {
    return await work(folder);
  } finally {
    remove();
    release();
  }
}
