// The thread behind buildCodeNow.
import { workerData } from "node:worker_threads";
import { parseModule } from "../../ir/parse/module.js";
import { packError } from "../../runtime/error-transfer.js";
import type { BuildAnswer, BuildRequest, Channel } from "./build-now.js";
import { buildCode } from "./build.js";

const { port, pulse } = workerData as Channel;

function showLife(): void {
  Atomics.add(pulse, 0, 1);
  Atomics.notify(pulse, 0);
}

async function answer({ text, options, needsPool }: BuildRequest): Promise<BuildAnswer> {
  const heartbeat = setInterval(showLife, 1000);
  try {
    return await buildCode(parseModule(text), options, needsPool);
  } catch (error) {
    return { failure: packError(error) };
  } finally {
    clearInterval(heartbeat);
  }
}

port.on("message", async (request: BuildRequest) => {
  port.postMessage(await answer(request));
  showLife();
});
