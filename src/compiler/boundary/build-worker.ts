// The thread behind buildCodeNow.
import { workerData } from "node:worker_threads";
import { makeLibrary } from "../../codegen/pipeline.js";
import { findSetting } from "../../codegen/prepare.js";
import { packError } from "../../runtime/error-transfer.js";
import { buildPool } from "../../runtime/pool.js";
import type { Answer, Channel, Errand, Errands } from "./build-now.js";

const errands: Errands = { findSetting, makeLibrary, buildPool };

const { port, pulse } = workerData as Channel;

function showLife(): void {
  Atomics.add(pulse, 0, 1);
  Atomics.notify(pulse, 0);
}

async function answer({ name, args }: Errand): Promise<Answer> {
  const heartbeat = setInterval(showLife, 1000);
  try {
    return { result: await Reflect.apply(errands[name], undefined, args) };
  } catch (error) {
    return { failure: packError(error) };
  } finally {
    clearInterval(heartbeat);
  }
}

port.on("message", async (errand: Errand) => {
  port.postMessage(await answer(errand));
  showLife();
});
