// The child process that runs native code for a check. It has one case at a time, and may die of any.
import { CompileError } from "../compiler/hir/source.js";
import { parseModule } from "../ir/parse/module.js";
import { checkString } from "../runtime/conversions.js";
import { packError } from "../runtime/error-transfer.js";
import { readString } from "../runtime/koffi.js";
import { Reference, addressOf } from "../runtime/reference.js";
import { makeAdditions, type Addition } from "./builtins.js";
import { copyData } from "./data.js";
import { crashQuietly, endAfter } from "./endings.js";
import { againstGuard } from "./guard-pages.js";
import type { Answer, Request } from "./isolation.js";
import { Transfer, type Parcel } from "./portable.js";
import { Builds, outcomeOf, type Program } from "./program.js";
import { standInMaker } from "./questions.js";

crashQuietly();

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
