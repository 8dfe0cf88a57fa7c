// Starting an LLVM tool takes longer than a small module does. So the tools of a build start together, and afterwards
// another set is started to stand by for the next.
import { isMainThread } from "node:worker_threads";
import { ToolchainError } from "./errors.js";
import { elfLength, isWholeBitcode } from "./file-ends.js";
import { checkLimits, startTool, type Command, type RunOptions, type StartedTool, type ToolOutput } from "./process.js";

const standByFor = 30_000;
const mostSets = 2;

interface Standby {
  tools: Promise<StartedTool[]>;
  expiry: NodeJS.Timeout;
}

const standbys = new Map<string, Standby>();
const unused = new Set<StartedTool>();
// Nothing would reap the tools of a worker thread that has ended.
let keepsStandbys = isMainThread;

/** For a worker thread that lasts as long as the process. */
export const keepStandbys = (): void => void (keepsStandbys = true);

const killUnused = (): void => unused.forEach((tool) => tool.kill());

async function startAll(commands: readonly Command[]): Promise<StartedTool[]> {
  if (!process.listeners("exit").includes(killUnused)) process.on("exit", killUnused);
  const tools = await Promise.all(commands.map(startTool));
  for (const tool of tools) unused.add(tool);
  return tools;
}

function discard(tools: readonly StartedTool[]): void {
  for (const tool of tools) if (unused.delete(tool)) tool.kill();
}

async function take(key: string): Promise<StartedTool[]> {
  const standby = standbys.get(key);
  standbys.delete(key);
  clearTimeout(standby?.expiry);
  return standby?.tools ?? [];
}

function standBy(key: string, commands: readonly Command[]): void {
  if (standbys.has(key)) return;
  const dismiss = (which: string): void => void take(which).then(discard);
  if (standbys.size >= mostSets) dismiss([...standbys.keys()][0]);
  standbys.set(key, {
    // The next build starts its own, and reports the failure.
    tools: startAll(commands).catch(() => []),
    expiry: setTimeout(dismiss, standByFor, key).unref(),
  });
}

/** A tool takes some milliseconds to exit, so a small output goes on as soon as it is seen to be whole. */
function wholeOutput(tool: StartedTool): Promise<Uint8Array> {
  let bytes = Buffer.alloc(0);
  return new Promise((pass) =>
    tool.onOutput((chunk) => {
      if (bytes.length > 2 ** 18) return;
      bytes = Buffer.concat([bytes, chunk]);
      if (isWholeBitcode(bytes) || elfLength(bytes) === bytes.length) pass(bytes);
    }),
  );
}

/** Gives each command the output of the one before. `stamp` changes when the tools do. */
export async function runFilters(
  commands: readonly Command[],
  stamp: string,
  options: Omit<RunOptions, "cwd">,
): Promise<ToolOutput> {
  checkLimits(options);
  const key = JSON.stringify([commands, stamp, process.cwd()]);
  const waiting = await take(key);
  let output: ToolOutput | undefined;
  if (waiting.length > 0 && waiting.every((tool) => tool.isWaiting())) {
    // Node may not have heard yet that someone has killed one.
    output = await passThrough(waiting, options).catch((error: unknown) =>
      error instanceof ToolchainError && /^\S+ crashed with SIG(KILL|TERM)/.test(error.message)
        ? undefined
        : Promise.reject(error),
    );
  } else discard(waiting);
  output ??= await passThrough(await startAll(commands), options);
  // After the caller has had its result, and not at all if the program then ends.
  if (keepsStandbys) setTimeout(standBy, 1, key, commands).unref();
  return output;
}

async function passThrough(tools: readonly StartedTool[], options: Omit<RunOptions, "cwd">): Promise<ToolOutput> {
  const runs: Promise<ToolOutput>[] = [];
  const outputs: ToolOutput[] = [];
  try {
    let { input } = options;
    for (const tool of tools) {
      unused.delete(tool);
      const early = wholeOutput(tool);
      runs.push(tool.finish({ ...options, input }));
      input = await Promise.race([early, runs[runs.length - 1].then(({ stdout }) => stdout)]).catch(() => undefined);
      if (input === undefined) break;
    }
    // A tool may fail after it has written everything, and the first failure is the cause of any others.
    for (const run of await Promise.allSettled(runs)) {
      if (run.status === "rejected") throw run.reason;
      outputs.push(run.value);
    }
  } finally {
    discard(tools);
  }
  return { stdout: outputs[outputs.length - 1].stdout, stderr: outputs.map(({ stderr }) => stderr).join("") };
}
