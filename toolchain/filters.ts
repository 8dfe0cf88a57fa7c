// Starting an LLVM tool takes longer than a small module does, so the tools of a build start together.
import { elfLength, isWholeBitcode } from "./file-ends.js";
import { checkLimits, startTool, type Command, type RunOptions, type StartedTool, type ToolOutput } from "./process.js";

const largestEarlyOutput = 2 ** 18;

/** A tool takes some milliseconds to exit, so a small output goes on as soon as it is seen to be whole. */
function wholeOutput(tool: StartedTool): Promise<Uint8Array> {
  let bytes = Buffer.alloc(0);
  return new Promise((pass) =>
    tool.onOutput((chunk) => {
      if (bytes.length > largestEarlyOutput) return;
      bytes = Buffer.concat([bytes, chunk]);
      if (isWholeBitcode(bytes) || elfLength(bytes) === bytes.length) pass(bytes);
    }),
  );
}

/** Gives each command the output of the one before. */
export async function runFilters(commands: readonly Command[], options: Omit<RunOptions, "cwd">): Promise<ToolOutput> {
  checkLimits(options);
  const tools = await Promise.all(commands.map(startTool));
  const runs: Promise<ToolOutput>[] = [];
  const outputs: ToolOutput[] = [];
  try {
    let { input } = options;
    for (const tool of tools) {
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
    for (const unused of tools.slice(runs.length)) unused.kill();
  }
  return { stdout: outputs[outputs.length - 1].stdout, stderr: outputs.map(({ stderr }) => stderr).join("") };
}
