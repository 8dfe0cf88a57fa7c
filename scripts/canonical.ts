import { parseModule } from "tsllvm";
import { findLlvm, runLlvm } from "../toolchain/discover.js";
import { toText } from "../toolchain/process.js";

/** The text that LLVM makes of `source`, without the comments, which depend on the order of uses. */
export async function canonicalText(source: string | Uint8Array): Promise<string> {
  const llvm = await findLlvm();
  const { stdout: bitcode, stderr } = await runLlvm(llvm, "llvm-as", [], { input: source });
  const { stdout } = await runLlvm(llvm, "llvm-dis", [], { input: bitcode });
  // LLVM drops invalid debug info with only a warning, which must not pass for agreement.
  return (
    (stderr.includes("invalid debug info") ? "invalid debug info\n" : "") +
    toText(stdout).replace(/ *; preds = .*/g, "")
  );
}

/** What goes wrong when `source` is parsed, verified, copied and printed; undefined if LLVM sees the same module. */
export async function roundTripFault(source: string | Uint8Array, fileName?: string): Promise<string | undefined> {
  const expected = (await canonicalText(source)).split("\n");
  try {
    const module = parseModule(source, { fileName });
    module.verify();
    const printed = String(module);
    if (String(module.clone()) !== printed) return "a clone prints differently";
    const actual = (await canonicalText(printed)).split("\n");
    const line = [...expected, ""].findIndex((text, index) => text !== (actual[index] ?? ""));
    return line < 0 ? undefined : `line ${line + 1} differs:\n  expected ${expected[line]}\n  actual   ${actual[line]}`;
  } catch (error) {
    return (error as Error).message;
  }
}
