// Runs cases in a child process, which lasts until a case kills it.
import { spawn, type ChildProcess } from "node:child_process";
import type { Duplex } from "node:stream";
import { cleanUpOnExit } from "../../toolchain/cleanup.js";
import { commandOfScript } from "../../toolchain/own-scripts.js";
import { hasOwnGroup } from "../../toolchain/process.js";
import type { OptLevel } from "../codegen/options.js";
import { CompileError } from "../compiler/hir/source.js";
import { unpackError, type PackedError } from "../runtime/error-transfer.js";
import { findAdditions } from "./builtins.js";
import { isMemory, objectsIn } from "./data.js";
import { signalOfStatus } from "./endings.js";
import type { Edge } from "./guard-pages.js";
import type { Outcome } from "./outcome.js";
import { refuseToSend, Transfer, type Parcel } from "./portable.js";
import type { Program } from "./program.js";
import { answerQuestions, questionPipe } from "./questions.js";

export interface Case {
  level: OptLevel | undefined;
  args: readonly unknown[];
  edge: Edge;
  /** Milliseconds that the call may take. */
  limit: number;
}

/** A new process gets the program with its first case. */
export type Request = Omit<Case, "args"> & { args: Parcel; program?: Parcel };
export type Answer = { kind: "ended"; outcome: Parcel } | { kind: "failed"; error: PackedError };

/** How many characters are kept from the end of what the child prints. */
const mostStderr = 2000;

const trap = "a trap, or unreachable code";
const meanings: Partial<Record<string, string>> = {
  SIGILL: trap,
  SIGTRAP: trap,
  SIGFPE: "an integer division by zero, or one that overflows",
};

export const hasMemory = (args: readonly unknown[]): boolean =>
  args.some((arg) => typeof arg === "string") || [...objectsIn(args)].some(isMemory);

function meaningOf(signal: string, { edge, args }: Case): string | undefined {
  if (signal !== "SIGSEGV") return meanings[signal];
  const access = "an access to memory that is not its own";
  if (!hasMemory(args)) return access;
  return `${access}, perhaps ${edge === "end" ? "past the end" : "before the start"} of an array`;
}

function describeCrash(signal: string, last: Case): string {
  const meaning = meaningOf(signal, last);
  return meaning ? `crashed with ${signal}: ${meaning}` : `crashed with ${signal}`;
}

/** The outcome of the case during which the child ended. */
function death(last: Case, status: number | null, signal: string | null, stderr: string): Outcome {
  if (signal === "SIGALRM") return { kind: "timeout", how: `was still running after ${last.limit} ms` };
  const how = signal ? describeCrash(signal, last) : `ended its process with status ${status}`;
  return { kind: "crash", how: `${how}\n${stderr}`.trim() };
}

/** A module goes as its text. A function may use what has been added to the builtins. */
function sendable({ options: { signal: _, ...options }, ...rest }: Program): object {
  const [symbol] = Object.keys(("symbols" in options && options.symbols) || {});
  if (symbol !== undefined) refuseToSend(`symbols.${symbol}`, "part of this process");
  if ("module" in rest) return { ...rest, module: String(rest.module), options };
  return { ...rest, additions: findAdditions(), options };
}

function errorFrom(packed: PackedError): Error {
  if (packed.name !== "CompileError") return unpackError(packed);
  return Object.assign(Reflect.construct(Error, [packed.message], CompileError), packed);
}

export class Isolation {
  private readonly program: object;
  /** Each child has its own. */
  private transfer = new Transfer();
  private child: ChildProcess | undefined;
  private closed: Promise<unknown> = Promise.resolve();
  private waiting: { case: Case; settle(answer: Answer | Outcome): void } | undefined;
  private stderr = "";

  /** `cache` is for a user who has turned theirs off, since each new child builds the program again. */
  constructor(
    program: Program,
    private readonly cache: string,
  ) {
    this.program = sendable(program);
  }

  async run(next: Case): Promise<Outcome> {
    if (!this.child) this.transfer = new Transfer();
    const program = this.child ? undefined : this.transfer.pack(this.program, "", true);
    const request: Request = { ...next, program, args: this.transfer.pack(next.args, "args") };
    const answer = await new Promise<Answer | Outcome>((settle) => {
      this.waiting = { case: next, settle };
      this.stderr = "";
      // If it cannot be sent, the child has gone, and that settles the case.
      (this.child ??= this.start()).send?.(request, () => {});
    });
    if (answer.kind === "failed") throw errorFrom(answer.error);
    return answer.kind === "ended" ? (this.transfer.unpack(answer.outcome) as Outcome) : answer;
  }

  /** Settles once the child has gone. */
  async stop(): Promise<void> {
    this.child?.kill("SIGTERM");
    await this.closed;
  }

  private start(): ChildProcess {
    const failed = (message: string): void =>
      this.waiting?.settle({ kind: "failed", error: { name: "Error", message } });
    const load = `${commandOfScript("case-runner", import.meta.url)}.catch(({ name, message }) =>
      process.send({ kind: "failed", error: { name, message } }))`;
    const child = spawn(process.execPath, ["-e", load], {
      stdio: ["ignore", "inherit", "pipe", "ipc", "pipe"],
      serialization: "advanced",
      // If Ctrl-C reached it as well as our SIGTERM, the second signal could end it before it had ended its tools.
      detached: hasOwnGroup,
      // Reading extra certificates can double the time that Node takes to start.
      env: { ...process.env, TSLLVM_CACHE: this.cache, NODE_EXTRA_CA_CERTS: undefined, ELECTRON_RUN_AS_NODE: "1" },
    });
    const release = cleanUpOnExit(() => child.kill("SIGTERM"));
    child.stderr
      ?.setEncoding("utf8")
      .on("data", (text: string) => (this.stderr = (this.stderr + text).slice(-mostStderr)));
    const questions = child.stdio?.[questionPipe];
    if (questions) answerQuestions(questions as Duplex, this.transfer);
    child.on("message", (answer: Answer) => this.waiting?.settle(answer));
    child.on("error", ({ message }) => failed(`cannot start a child process: ${message}`));
    this.closed = new Promise<void>((done) =>
      child.on("close", (status, signal) => {
        release();
        this.child = undefined;
        this.waiting?.settle(death(this.waiting.case, status, signal ?? signalOfStatus(status), this.stderr));
        done();
      }),
    );
    return child;
  }
}
