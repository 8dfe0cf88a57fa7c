// The child process that runs native code for a check. It has one case at a time, and may die of any.
import { CompileError } from "../compiler/hir/source.js";
import { parseModule } from "../ir/parse/module.js";
import { checkString } from "../runtime/conversions.js";
import { packError } from "../runtime/error-transfer.js";
import { libc, readString } from "../runtime/koffi.js";
import { Reference, addressOf } from "../runtime/reference.js";
import { makeAdditions, type Addition } from "./builtins.js";
import { copyData } from "./data.js";
import { againstGuard } from "./guard-pages.js";
import type { Answer, Request } from "./isolation.js";
import { Transfer, type Parcel } from "./portable.js";
import { Builds, outcomeOf, type Program } from "./program.js";
import { standInMaker } from "./questions.js";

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

const transfer: Transfer = new Transfer(standInMaker(() => transfer));
let builds: Builds;

function load(parcel: Parcel): Builds {
  const program = transfer.unpack(parcel) as Program & { additions?: Addition[] };
  makeAdditions(program.additions ?? []);
  return new Builds("module" in program ? { ...program, module: parseModule(String(program.module)) } : program);
}

/** An IR function's strings go against the guards too. */
const asBytes = (arg: unknown): unknown =>
  typeof arg === "string" ? Buffer.from(`${checkString(arg, "a string")}\0`) : arg;

async function run({ program, level, args, edge, limit }: Request): Promise<Answer> {
  if (program) builds = load(program);
  const isIr = "module" in builds.program;
  const given = transfer.unpack(args) as unknown[];
  // Code that checks its indices cannot reach past an empty array, but it could see the buffer behind a guarded one.
  const isChecked = "way" in builds.program && builds.program.options.boundsCheck !== false;
  const guarded = copyData(isIr ? given.map(asBytes) : given, (size, index) =>
    size === 0 && isChecked ? new Uint8Array(0) : againstGuard(size, index, edge),
  );
  const fn = await builds.ready(level, guarded);
  endAfter(limit);
  const outcome = outcomeOf(fn, guarded);
  endAfter(0);
  if (isIr && outcome.kind === "returned" && outcome.value instanceof Reference)
    outcome.value = readString(addressOf(outcome.value));
  return { kind: "ended", outcome: transfer.pack(outcome, "") };
}

function failure(error: unknown): Answer {
  const place = error instanceof CompileError && { line: error.line, column: error.column };
  return { kind: "failed", error: { ...packError(error), ...place } };
}

const answer = (message: Answer): void => void process.send?.(message, () => {});
process.on("message", (request: Request) => run(request).then(answer, (error) => answer(failure(error))));
process.on("disconnect", () => process.exit());
