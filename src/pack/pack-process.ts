// The process that `pack` starts. It loads the user's module, packs it, and answers once.
import { packError } from "../runtime/error-transfer.js";
import { checkFolder, writeFolder } from "./folder.js";
import { loadModule } from "./load-module.js";
import type { Answer, Order, PackResult } from "./pack.js";
import { packExports } from "./package.js";

async function carryOut({ file, outDir, targets, timeout }: Order): Promise<PackResult> {
  checkFolder(outDir, file);
  const exports = await loadModule(file);
  const files = await packExports(exports, targets, { timeout });
  return { exports: Object.keys(exports), files: await writeFolder(outDir, file, files) };
}

// The module may have left timers running.
const answer = (message: Answer): unknown => process.send?.(message, () => process.exit());

process.once("message", (order: Order) => {
  // Otherwise a module that awaits for ever would keep this waiting too.
  process.channel?.unref();
  carryOut(order).then(
    (result) => answer({ result }),
    (error: unknown) => answer({ error: packError(error) }),
  );
});
