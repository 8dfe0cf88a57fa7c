// A call that must compile before it returns cannot await the toolchain, so it blocks while a worker thread does.
// The module stays in this thread, since a second would have to parse it, and V8 to warm up the same code again.
import { MessageChannel, SHARE_ENV, Worker, receiveMessageOnPort, type MessagePort } from "node:worker_threads";
import { ToolchainError } from "../../../toolchain/errors.js";
import { importOfScript } from "../../../toolchain/own-scripts.js";
import { checkLevel } from "../../codegen/options.js";
import { buildSharedLibraryNow, type makeLibrary } from "../../codegen/pipeline.js";
import { compilationOf, wantsVectorRoutines, type findSetting } from "../../codegen/prepare.js";
import type { Module } from "../../ir/module.js";
import { unpackError, type PackedError } from "../../runtime/error-transfer.js";
import type { buildPool } from "../../runtime/pool.js";
import type { BuildOptions, BuiltCode } from "./build.js";

/** What the worker can be asked to await. */
export interface Errands {
  findSetting: typeof findSetting;
  makeLibrary: typeof makeLibrary;
  buildPool: typeof buildPool;
}

export interface Errand {
  name: keyof Errands;
  args: unknown[];
}

export type Answer = { result: unknown } | { failure: PackedError };

export interface Channel {
  port: MessagePort;
  /** Its one cell is raised each time that the worker shows life, so that a dead one does not hang the caller. */
  pulse: Int32Array;
}

const longestSilence = 120_000;
let channel: Channel | undefined;

function startWorker(): Channel {
  const { port1, port2 } = new MessageChannel();
  const ours = { port: port1, pulse: new Int32Array(new SharedArrayBuffer(4)) };
  const start = `${importOfScript("build-worker", import.meta.url)}.catch(async ({ name, message }) => {
    const { port, pulse } = (await import("node:worker_threads")).workerData;
    port.postMessage({ failure: { name, message } }), Atomics.add(pulse, 0, 1), Atomics.notify(pulse, 0);
  })`;
  const workerData = { ...ours, port: port2 };
  const worker = new Worker(start, { eval: true, env: SHARE_ENV, execArgv: [], workerData, transferList: [port2] });
  worker.on("exit", () => (channel = channel === ours ? undefined : channel)).unref();
  return ours;
}

function ask(errand: Errand): Answer {
  const { port, pulse } = (channel ??= startWorker());
  port.postMessage(errand);
  for (;;) {
    const seen = Atomics.load(pulse, 0);
    const received = receiveMessageOnPort(port);
    if (received) return received.message as Answer;
    if (Atomics.wait(pulse, 0, seen, longestSilence) !== "timed-out") continue;
    port.close();
    channel = undefined;
    throw new ToolchainError("timeout", "the compiler's thread has stopped answering");
  }
}

function inWorker<Name extends keyof Errands>(
  errand: Name,
  ...args: Parameters<Errands[Name]>
): Awaited<ReturnType<Errands[Name]>> {
  const answer = ask({ name: errand, args });
  if ("result" in answer) return answer.result as never;
  const { name, message } = answer.failure;
  if (["IRError", "RangeError", "ToolchainError"].includes(name)) throw unpackError(answer.failure);
  channel?.port.close();
  channel = undefined;
  throw new ToolchainError("tool-failed", `the compiler's thread failed: ${message}`);
}

export function buildCodeNow(
  module: Module,
  { signal, optLevel, ...given }: BuildOptions,
  needsPool: boolean,
): BuiltCode {
  signal?.throwIfAborted();
  const options = { ...given, cpu: given.cpu ?? "native" };
  const setting = inWorker("findSetting", options, wantsVectorRoutines(module, options));
  const library = buildSharedLibraryNow(
    compilationOf(module, setting, options),
    checkLevel("optLevel", optLevel),
    (work) => inWorker("makeLibrary", setting.llvm, work, { timeout: options.timeout }),
  );
  return { library, pool: needsPool ? inWorker("buildPool", given) : undefined };
}
