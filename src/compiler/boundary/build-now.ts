// A call that must compile before it returns cannot await the toolchain, so it blocks while a worker thread does.
import { MessageChannel, SHARE_ENV, Worker, receiveMessageOnPort, type MessagePort } from "node:worker_threads";
import { ToolchainError } from "../../../toolchain/errors.js";
import { importOfScript } from "../../../toolchain/own-scripts.js";
import type { Module } from "../../ir/module.js";
import { unpackError, type PackedError } from "../../runtime/error-transfer.js";
import type { BuildOptions, BuiltCode } from "./build.js";

export interface BuildRequest {
  text: string;
  options: BuildOptions;
  needsPool: boolean;
}

export type BuildAnswer = BuiltCode | { failure: PackedError };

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

function ask(request: BuildRequest): BuildAnswer {
  const { port, pulse } = (channel ??= startWorker());
  port.postMessage(request);
  for (;;) {
    const seen = Atomics.load(pulse, 0);
    const received = receiveMessageOnPort(port);
    if (received) return received.message as BuildAnswer;
    if (Atomics.wait(pulse, 0, seen, longestSilence) !== "timed-out") continue;
    port.close();
    channel = undefined;
    throw new ToolchainError("timeout", "the compiler's thread has stopped answering");
  }
}

export function buildCodeNow(module: Module, { signal, ...options }: BuildOptions, needsPool: boolean): BuiltCode {
  signal?.throwIfAborted();
  const answer = ask({ text: String(module), options, needsPool });
  if (!("failure" in answer)) return answer;
  const { name, message } = answer.failure;
  if (["IRError", "RangeError", "ToolchainError"].includes(name)) throw unpackError(answer.failure);
  channel?.port.close();
  channel = undefined;
  throw new ToolchainError("tool-failed", `the compiler's thread failed: ${message}`);
}
