import type { ChildProcess } from "node:child_process";
import { createRequire } from "node:module";
import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { isMainThread } from "node:worker_threads";
import { ToolchainError } from "../errors.js";
import { commandOfScript } from "../own-scripts.js";
import {
  childProcesses,
  defaultTimeout,
  explainFailure,
  toolEnvironment,
  longestDelay,
  type RunLimits,
  type ToolOutput,
} from "../process.js";
import type { LlvmLibrary } from "./find-library.js";
import { channelDescriptor, headerSize, toMessage, type Answer, type Job, type Request } from "./job.js";

/** The process could not open LLVM, which the tools may still be able to. */
export class StartFailure extends Error {}

/** Someone had killed the process while it was idle. */
export class LostProcess extends Error {}

/** Past this, a process that has finished its job is ended, to give the memory back. */
const mostMemory = 400 * 2 ** 20;
const mostStderr = 2 ** 20;

function environmentFor({ cppLibrary }: LlvmLibrary): NodeJS.ProcessEnv {
  // Node's own settings could load the user's code, open a debugger or slow the start.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("NODE_"));
  const preloads = [cppLibrary, process.env.LD_PRELOAD].filter(Boolean).join(":");
  return { ...Object.fromEntries(inherited), ...toolEnvironment, ...(preloads && { LD_PRELOAD: preloads }) };
}

/** A process that holds LLVM. It keeps Node alive only while it has a job. */
export class LlvmProcess {
  /** False once it has ended, or been told to. */
  isUsable = true;
  private hasStarted = false;
  /** It ended without reading its job. */
  private isUnread = false;
  private keepsNodeAlive = true;
  private readonly child: ChildProcess;
  private readonly channel: Socket | undefined;
  private chunks: Buffer[] = [];
  private received = 0;
  private stderr = "";
  private onAnswer: ((answer: Answer, result: Buffer) => void) | undefined;
  private onEnd: ((how: string) => void) | undefined;

  constructor(library: LlvmLibrary) {
    const script = commandOfScript("llvm-process", import.meta.url);
    // In a group of its own, it lives through a Ctrl-C that Node handles.
    this.child = childProcesses().spawn(
      process.execPath,
      ["-e", script, library.path, library.backEnd, String(process.pid)],
      {
        argv0: "tsllvm-llvm",
        cwd: "/",
        env: environmentFor(library),
        detached: true,
        stdio: ["ignore", "ignore", "pipe", "pipe"],
      },
    );
    const end = (how: string): void => {
      this.isUsable = false;
      this.onEnd?.(how);
    };
    this.child.on("error", ({ message }) => end(`could not be run (${message})`));
    const reap = (): void => this.reap();
    if (!isMainThread) process.once("exit", reap);
    this.child.on("exit", () => {
      this.isUsable = false;
      process.off("exit", reap);
    });
    this.child.on("close", (_, signal) => end(signal ? `crashed with ${signal}` : "failed"));
    // One that could not be started may have no pipes.
    this.channel = this.child.stdio?.[channelDescriptor] as Socket | undefined;
    this.channel?.on("data", (chunk: Buffer) => this.receive(chunk)).on("error", () => (this.isUnread = true));
    this.channel?.on("end", () => (this.isUsable = false));
    this.child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      if (this.stderr.length < mostStderr) this.stderr += text;
    });
  }

  kill(): void {
    this.isUsable = false;
    this.child.kill("SIGKILL");
  }

  /** Once a worker thread has ended, nothing would wait for its child, which would stay in the table of processes. */
  private reap(): void {
    if (!this.child.kill("SIGKILL")) return;
    const koffi = createRequire(import.meta.url)("koffi") as typeof import("koffi");
    koffi.load(null).func("int waitpid(int, void *, int)")(this.child.pid, null, 0);
  }

  private receive(chunk: Buffer): void {
    this.chunks.push(chunk);
    this.received += chunk.length;
    while (this.received >= headerSize) {
      const lengths = Buffer.concat(this.chunks, headerSize);
      const resultStart = headerSize + lengths.readUInt32LE(0);
      const end = resultStart + lengths.readUInt32LE(4);
      if (this.received < end) return;
      const bytes = Buffer.concat(this.chunks);
      this.chunks = [bytes.subarray(end)];
      this.received -= end;
      const answer = JSON.parse(bytes.toString("utf8", headerSize, resultStart)) as Answer;
      if (this.hasStarted) this.onAnswer?.(answer, bytes.subarray(resultStart, end));
      this.hasStarted = true;
    }
  }

  private send(job: Job, input: string): void {
    const request: Request = { ...job, cwd: process.cwd() };
    this.channel?.write(toMessage(request, Buffer.from(input)));
  }

  private failure(how: string, stderr: string, input: string): Error {
    if (!this.hasStarted) return new StartFailure(/^\w*Error\b.*/m.exec(stderr)?.[0] ?? `its process ${how}`);
    return new ToolchainError("tool-failed", `LLVM ${how}:\n${explainFailure(stderr, input)}`.trim(), stderr);
  }

  private keepNodeAlive(isWanted: boolean): void {
    // Bun counts the calls of ref, where Node only notes the last.
    if (isWanted === this.keepsNodeAlive) return;
    this.keepsNodeAlive = isWanted;
    for (const handle of [this.child, this.channel, this.child.stderr as Socket | undefined]) {
      if (isWanted) handle?.ref();
      else handle?.unref();
    }
  }

  async run(job: Job, input: string, { signal, timeout = defaultTimeout }: RunLimits): Promise<ToolOutput> {
    const wasIdle = this.hasStarted;
    let isOverdue = false;
    const stop = (): void => this.kill();
    const stopOverdue = (): void => {
      isOverdue = true;
      stop();
    };
    const timer = setTimeout(stopOverdue, Math.min(timeout, longestDelay));
    signal?.addEventListener("abort", stop);
    if (signal?.aborted) stop();
    this.stderr = "";
    this.keepNodeAlive(true);
    try {
      const [answer, result] = await new Promise<[Answer, Buffer]>((fulfil, reject) => {
        this.onAnswer = (...given) => fulfil(given);
        this.onEnd = (how) => reject(this.failure(how, this.stderr, input));
        this.send(job, input);
      });
      // LLVM prints the details of some messages itself, and they come by the other pipe.
      if (answer.messages) await nextTurn();
      // An error in the back end leaves it in no known state.
      if (answer.failed || answer.size > mostMemory) this.kill();
      const stderr = this.stderr + answer.messages;
      if (answer.failed) throw this.failure("failed", stderr, input);
      return { stdout: result, stderr };
    } catch (error) {
      signal?.throwIfAborted();
      if (wasIdle && this.isUnread && !isOverdue) throw new LostProcess();
      if (isOverdue) throw new ToolchainError("timeout", `LLVM did not finish within ${timeout} ms`, this.stderr);
      throw error;
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener("abort", stop);
      this.onAnswer = this.onEnd = undefined;
      this.keepNodeAlive(false);
    }
  }
}
