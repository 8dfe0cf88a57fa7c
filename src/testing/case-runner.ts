// The child process that runs native code for a check. It has one case at a time, and may die of any.
import { checkString } from "../runtime/conversions.js";
import { packError } from "../runtime/error-transfer.js";
import { libc, readString } from "../runtime/koffi.js";
import { Reference, addressOf } from "../runtime/reference.js";
import { againstGuard } from "./guard-pages.js";
import type { Answer, Request } from "./isolation.js";
import { copyArguments, type Outcome } from "./outcome.js";
import { unpackProgram } from "./portable.js";
import { Builds, outcomeOf } from "./program.js";

const [coreFileLimit, setDumpable, realTimer] = [4, 4, 0];
libc("setrlimit", "int32", "int32", "void *")(coreFileLimit, new BigInt64Array(2));
// A handler that core files are piped to ignores the limit.
if (process.platform === "linux") libc("prctl", "int32", "int32", "int64")(setDumpable, 0);

const setitimer = libc("setitimer", "int32", "int32", "void *", "void *");
const timer = new BigInt64Array(4);

/** SIGALRM ends this process from inside, so an endless loop does not outlive a parent that is killed. */
function endAfter(milliseconds: number): void {
  const microseconds = BigInt(Math.ceil(milliseconds * 1000));
  [timer[2], timer[3]] = [microseconds / 1_000_000n, microseconds % 1_000_000n];
  setitimer(realTimer, timer, null);
}

let builds: Builds;

async function run({ program, level, args, edge, limit }: Request): Promise<Outcome> {
  if (program) builds = new Builds(unpackProgram(program));
  const fn = await builds.ready(level, args);
  const asBytes = args.map((arg) => (typeof arg === "string" ? Buffer.from(`${checkString(arg, "a string")}\0`) : arg));
  const guarded = copyArguments(asBytes, (array, index) => againstGuard(array, index, edge));
  endAfter(limit);
  const outcome = outcomeOf(fn, guarded);
  endAfter(0);
  if (outcome.kind === "returned" && outcome.value instanceof Reference)
    outcome.value = readString(addressOf(outcome.value));
  return outcome;
}

const answer = (message: Answer): void => void process.send?.(message, () => {});
process.on("message", (request: Request) =>
  run(request).then(answer, (error) => answer({ kind: "failed", error: packError(error) })),
);
process.on("disconnect", () => process.exit());
