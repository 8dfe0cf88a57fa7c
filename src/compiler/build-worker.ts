// The thread behind buildCodeNow.
import { workerData } from "node:worker_threads";
import type { ToolchainError } from "../../toolchain/errors.js";
import { keepStandbys } from "../../toolchain/filters.js";
import { parseModule } from "../ir/parse/module.js";
import type { BuildAnswer, BuildRequest, Channel } from "./build-now.js";
import { buildCode } from "./build.js";

const { port, pulse, lastsWithProcess } = workerData as Channel;
if (lastsWithProcess) keepStandbys();

function showLife(): void {
  Atomics.add(pulse, 0, 1);
  Atomics.notify(pulse, 0);
}

async function answer({ text, options, needsPool }: BuildRequest): Promise<BuildAnswer> {
  const heartbeat = setInterval(showLife, 1000);
  try {
    return await buildCode(parseModule(text), options, needsPool);
  } catch (error) {
    const { name, message, code, stderr } = error as ToolchainError;
    return { failure: { name, message, code, stderr } };
  } finally {
    clearInterval(heartbeat);
  }
}

port.on("message", async (request: BuildRequest) => {
  port.postMessage(await answer(request));
  showLife();
});
