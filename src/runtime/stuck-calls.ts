// An exception in a callback waits for the native call to return. An event loop may then never return, since the callback
// that would end it no longer runs, and the program would hang with no message. So another thread prints one.
import { inspect } from "node:util";
import { Worker } from "node:worker_threads";

const patienceInMs = 2000;
const mostBytes = 8192;

/** The first word counts the failures that have come and gone, and so is odd while one waits. */
const watcherSource = `
  const [state, text] = require("node:worker_threads").workerData;
  for (;;) {
    const seen = Atomics.load(state, 0);
    if (seen % 2 === 1 && Atomics.wait(state, 0, seen, ${patienceInMs}) === "timed-out")
      require("node:fs").writeSync(2, Buffer.from(text.slice(0, state[1])).toString() + "\\n");
    Atomics.wait(state, 0, seen);
  }`;

let shared: [state: Int32Array, text: Buffer] | undefined;

function startWatcher(): [Int32Array, Buffer] {
  const [state, text] = [new Int32Array(new SharedArrayBuffer(8)), Buffer.from(new SharedArrayBuffer(mostBytes))];
  try {
    new Worker(watcherSource, { eval: true, workerData: [state, text], execArgv: [], env: {} })
      .on("error", () => {})
      .unref();
  } catch {
    // Where threads are not allowed, the exception still reaches the caller if the call returns.
  }
  return [state, text];
}

function advance(state: Int32Array): void {
  Atomics.add(state, 0, 1);
  Atomics.notify(state, 0);
}

/** Prints `error` unless {@link stopWatching} is called soon. */
export function startWatching(error: unknown): void {
  const [state, text] = (shared ??= startWatcher());
  if (state[0] % 2 === 1) return;
  state[1] = text.write(
    `tsllvm: a callback threw, and the native call that led to it has not returned.\n${inspect(error)}`,
  );
  advance(state);
}

export function stopWatching(): void {
  if (shared && shared[0][0] % 2 === 1) advance(shared[0]);
}
