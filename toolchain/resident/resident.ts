// Starting a tool takes longer than compiling a small module, so LLVM stays open in a child process. There a crash is
// only an error, and a job can be stopped by ending the process.
import { availableParallelism } from "node:os";
import type { Llvm } from "../discover.js";
import { ToolchainError } from "../errors.js";
import { checkLimits, type RunLimits, type ToolOutput } from "../process.js";
import { LlvmProcess, LostProcess, StartFailure } from "./child.js";
import { findLibrary, type LlvmLibrary } from "./find-library.js";
import type { Job } from "./job.js";

/** How long a job waits for a busy process before another is started, which takes about as long. */
const patience = 60;
/** How long a process other than the first may be idle. */
const spareLifetime = 5000;

class ProcessPool {
  private readonly idle: LlvmProcess[] = [];
  private readonly waiting = new Set<(process: LlvmProcess) => void>();
  private busy = 0;
  private readonly most = Math.min(Math.max(availableParallelism(), 2), 8);
  private growth: NodeJS.Timeout | undefined;
  private readonly shrinking = setTimeout(() => this.endSpares(), spareLifetime).unref();

  constructor(readonly library: LlvmLibrary) {}

  private endSpares(): void {
    for (const spare of this.idle.splice(0, this.idle.length - 1)) spare.kill();
  }

  /** Gives processes to the jobs that have waited longest. */
  private serve(mayGrow = false): void {
    for (const give of this.waiting) {
      let next = this.idle.pop();
      while (next && !next.isUsable) next = this.idle.pop();
      if (!next && this.busy > 0 && !(mayGrow && this.busy < this.most)) break;
      mayGrow = false;
      give(next ?? new LlvmProcess(this.library));
      this.waiting.delete(give);
      this.busy++;
    }
    if (this.waiting.size === 0 || this.busy >= this.most) {
      clearTimeout(this.growth);
      this.growth = undefined;
      return;
    }
    this.growth ??= setTimeout(() => {
      this.growth = undefined;
      this.serve(true);
    }, patience);
  }

  private take(signal: AbortSignal | undefined): Promise<LlvmProcess> {
    return new Promise((fulfil, reject) => {
      const giveUp = (): void => {
        this.waiting.delete(give);
        reject(signal?.reason);
      };
      const give = (process: LlvmProcess): void => {
        signal?.removeEventListener("abort", giveUp);
        fulfil(process);
      };
      signal?.addEventListener("abort", giveUp, { once: true });
      this.waiting.add(give);
      this.serve();
    });
  }

  async run(job: Job, input: string, limits: RunLimits): Promise<ToolOutput> {
    checkLimits(limits);
    const process = await this.take(limits.signal);
    try {
      return await process.run(job, input, limits);
    } finally {
      this.busy--;
      if (process.isUsable) this.idle.push(process);
      if (this.idle.length > 1) this.shrinking.refresh();
      this.serve();
    }
  }
}

const backEndSettings = ["", "resident", "tools"];

/** `"resident"`, `"tools"`, or `""` for the first where it can be had. */
export function backEndSetting(): string {
  const setting = process.env.TSLLVM_BACKEND ?? "";
  if (backEndSettings.includes(setting)) return setting;
  throw new RangeError(`TSLLVM_BACKEND must be resident or tools; got ${JSON.stringify(setting)}`);
}

/** By the stamp of each LLVM. */
const pools = new Map<string, ProcessPool | { reason: string }>();

function poolFor(llvm: Llvm): ProcessPool | { reason: string } {
  if (backEndSetting() === "tools") return { reason: "TSLLVM_BACKEND is tools" };
  let pool = pools.get(llvm.stamp);
  if (!pool) {
    const library = findLibrary(llvm);
    pools.set(llvm.stamp, (pool = "reason" in library ? library : new ProcessPool(library)));
  }
  return pool;
}

/** The library that is kept open, or why none is. */
export function describeResident(llvm: Llvm): LlvmLibrary | { reason: string } {
  const pool = poolFor(llvm);
  return pool instanceof ProcessPool ? pool.library : pool;
}

/** Runs a job in the resident LLVM. Undefined means that there is none, and that the tools must do it. */
export async function runResident(
  llvm: Llvm,
  job: Job,
  input: string,
  limits: RunLimits,
): Promise<ToolOutput | undefined> {
  const pool = poolFor(llvm);
  if (!(pool instanceof ProcessPool)) {
    if (backEndSetting() !== "resident") return undefined;
    throw new ToolchainError(
      "tool-missing",
      `TSLLVM_BACKEND is resident, but LLVM cannot be kept open: ${pool.reason}`,
    );
  }
  try {
    return await pool.run(job, input, limits);
  } catch (error) {
    if (error instanceof LostProcess) return runResident(llvm, job, input, limits);
    if (!(error instanceof StartFailure)) throw error;
    pools.set(llvm.stamp, { reason: `${pool.library.path} cannot be opened: ${error.message}` });
    return runResident(llvm, job, input, limits);
  }
}
