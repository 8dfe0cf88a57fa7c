// A call that must compile before it returns cannot await the toolchain, so it blocks while a worker thread does.
import {
  MessageChannel,
  SHARE_ENV,
  Worker,
  receiveMessageOnPort,
  workerData,
  type MessagePort,
} from "node:worker_threads";
import { ToolchainError } from "../../toolchain/errors.js";
import { importOfScript, type ScriptPlace } from "../../toolchain/own-scripts.js";
import { packError, unpackError, type PackedError } from "./error-transfer.js";

interface Channel {
  port: MessagePort;
  /** Its one cell is raised each time that the worker shows life, so that a dead one does not hang the caller. */
  pulse: Int32Array;
}

type Reply<Answer> = { answer: Answer } | { failure: PackedError };

const longestSilence = 120_000;

/** A thread that runs a script which calls {@link serveRequests}. It starts when it is first needed. */
export class BlockingWorker<Request, Answer> {
  private channel: Channel | undefined = undefined;

  /** The script is `name`, beside `place`. */
  constructor(
    private readonly name: string,
    private readonly place: ScriptPlace,
  ) {}

  start(): Channel {
    if (this.channel) return this.channel;
    const { port1, port2 } = new MessageChannel();
    const ours = { port: port1, pulse: new Int32Array(new SharedArrayBuffer(4)) };
    const script = `${importOfScript(this.name, this.place)}.catch(async ({ name, message }) => {
      const { port, pulse } = (await import("node:worker_threads")).workerData;
      port.postMessage({ failure: { name, message } }), Atomics.add(pulse, 0, 1), Atomics.notify(pulse, 0);
    })`;
    const data = { ...ours, port: port2 };
    new Worker(script, { eval: true, env: SHARE_ENV, execArgv: [], workerData: data, transferList: [port2] })
      .on("exit", () => this.channel === ours && this.abandon())
      .unref();
    return (this.channel = ours);
  }

  private abandon(): void {
    this.channel?.port.close();
    this.channel = undefined;
  }

  private exchange(request: Request): Reply<Answer> {
    const { port, pulse } = this.start();
    port.postMessage(request);
    for (;;) {
      const seen = Atomics.load(pulse, 0);
      const received = receiveMessageOnPort(port);
      if (received) return received.message as Reply<Answer>;
      if (Atomics.wait(pulse, 0, seen, longestSilence) !== "timed-out") continue;
      this.abandon();
      throw new ToolchainError("timeout", "the compiler's thread has stopped answering");
    }
  }

  ask(request: Request): Answer {
    const reply = this.exchange(request);
    if ("answer" in reply) return reply.answer;
    const { name, message } = reply.failure;
    if (["IRError", "RangeError", "ToolchainError"].includes(name)) throw unpackError(reply.failure);
    this.abandon();
    throw new ToolchainError("tool-failed", `the compiler's thread failed: ${message}`);
  }
}

/** The worker's side. */
export function serveRequests<Request, Answer>(serve: (request: Request) => Promise<Answer>): void {
  const { port, pulse } = workerData as Channel;
  const showLife = (): void => {
    Atomics.add(pulse, 0, 1);
    Atomics.notify(pulse, 0);
  };
  const reply = async (request: Request): Promise<Reply<Answer>> => {
    const heartbeat = setInterval(showLife, 1000);
    try {
      return { answer: await serve(request) };
    } catch (error) {
      return { failure: packError(error) };
    } finally {
      clearInterval(heartbeat);
    }
  };
  port.on("message", async (request: Request) => {
    port.postMessage(await reply(request));
    showLife();
  });
}
