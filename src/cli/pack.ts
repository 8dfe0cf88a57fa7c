import { relative } from "node:path";
import { pack } from "../pack/pack.js";
import { allTargets, checkTargets, type PackTarget } from "../pack/targets.js";
import { UsageError, jsonFlag, type Command } from "./command.js";
import { withProgress } from "./progress.js";

function targetsFrom(list: string | undefined): PackTarget[] {
  try {
    return checkTargets(list?.split(",").map((name) => name.trim() as PackTarget));
  } catch (error) {
    throw new UsageError((error as Error).message, { cause: error });
  }
}

export const packCommand: Command = {
  summary: "Make a module of compiled functions into a package that needs no LLVM",
  positionals: "FILE",
  details: `FILE is JavaScript or TypeScript, and is run.\nThe targets are ${allTargets.join(", ")}.\n\n  tsllvm pack kernels.ts -o dist\n  tsllvm pack kernels.ts -o dist --targets linux-x64,wasm`,
  flags: {
    "out-dir": { short: "o", value: "FOLDER", help: "Where to write" },
    targets: { value: "LIST", help: "With commas between them. The default is all" },
    ...jsonFlag,
  },
  async run([file], flags) {
    const { "out-dir": outDir, targets } = flags as Partial<Record<string, string>>;
    if (!outDir) throw new UsageError("give the folder to write with --out-dir");
    const result = await withProgress(`Packing ${file}`, pack(file, { outDir, targets: targetsFrom(targets) }));
    return { text: result.files.map((path) => `Wrote ${relative(".", path)}`).join("\n"), data: result };
  },
};
