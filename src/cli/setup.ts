import { createInterface } from "node:readline";
import { oldestUsable, packageManagers } from "../../toolchain/install-command.js";
import { ensureLlvm } from "../../toolchain/install/ensure-llvm.js";
import { UsageError, jsonFlag, type Command } from "./command.js";
import { describeLlvm, tryCompiling } from "./doctor.js";
import { withProgress } from "./progress.js";

/** The end of the input is a no. */
async function askUser(): Promise<boolean> {
  process.stderr.write("Go ahead? [y/N] ");
  const lines = createInterface({ input: process.stdin });
  const { value: answer = "" } = await lines[Symbol.asyncIterator]().next();
  lines.close();
  if (!process.stdin.isTTY) process.stderr.write("\n");
  return /^y(es)?$/i.test(String(answer).trim());
}

export const setupCommand: Command = {
  summary: "Install LLVM if there is none, and try it",
  positionals: "",
  details:
    "It uses apt, dnf or Homebrew. Without root, it uses micromamba, mamba, conda or pixi, and a folder of yours.",
  flags: {
    yes: { short: "y", help: "Do not ask before installing" },
    llvm: { value: "VERSION", help: "Install this major version, whatever else is there" },
    with: { value: "MANAGER", help: `One of ${packageManagers.join(", ")}` },
    complete: { help: "Also install opt, llc and lld where there is only clang" },
    ...jsonFlag,
  },
  async run(_, flags) {
    const manager = packageManagers.find((each) => each === flags.with);
    if (flags.with !== undefined && !manager)
      throw new UsageError(`--with takes one of ${packageManagers.join(", ")}; got "${String(flags.with)}"`);
    if (typeof flags.llvm === "string") {
      if (!/^\d+$/.test(flags.llvm) || Number(flags.llvm) < oldestUsable)
        throw new UsageError(`--llvm takes a major version, ${oldestUsable} or later; got "${flags.llvm}"`);
      process.env.TSLLVM_LLVM = flags.llvm;
    }
    const llvm = await ensureLlvm({
      setting: process.env.TSLLVM_LLVM ?? "",
      manager,
      isComplete: flags.complete === true,
      confirm: () => flags.yes === true || askUser(),
    });
    if (!llvm) return { text: "Nothing was installed. With --yes, it does not ask.", data: { ok: false }, exitCode: 1 };
    // A cached build would prove nothing.
    process.env.TSLLVM_CACHE = "off";
    return {
      text: `LLVM ${describeLlvm(llvm)}\n${await withProgress("Compiling a test", tryCompiling())}.`,
      data: { ok: true, version: llvm.version, folder: llvm.folder },
    };
  },
};
