import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { writeFolder } from "../../src/pack/folder.js";
import { packExports } from "../../src/pack/package.js";

export const hostTarget = `${process.platform}-${process.arch}`;

/** Lets what is in a folder find koffi, and nothing else. */
export function installKoffi(folder) {
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  symlinkSync(realpathSync("node_modules/koffi"), join(folder, "node_modules/koffi"));
}

/**
 * Packs functions of this process, which must have been compiled with `packing.isOn`. It gives the package as each
 * setting of TSLLVM_PACKED loads it, with what machine.js exports as `machine`.
 */
export async function packInPlace(exports, settings = ["native", "wasm"]) {
  const targets = [...new Set(settings.map((setting) => (setting === "wasm" ? setting : hostTarget)))];
  const files = await packExports(exports, targets, {});
  const root = mkdtempSync(join(tmpdir(), "tsllvm-test-"));
  const loaded = new Map();
  try {
    installKoffi(root);
    for (const setting of settings) {
      // vitest leaves what is in node_modules to Node.
      const folder = join(root, "node_modules", setting);
      await writeFolder(folder, "packed.js", files);
      process.env.TSLLVM_PACKED = setting;
      const load = (name) => import(pathToFileURL(join(folder, name)).href);
      loaded.set(setting, { ...(await load("index.js")), machine: await load("machine.js") });
    }
    return loaded;
  } finally {
    delete process.env.TSLLVM_PACKED;
    rmSync(root, { recursive: true });
  }
}
