import { cachedJson } from "./cache.js";
import { readingIr } from "./clang-alone.js";
import { runLlvm, type Llvm } from "./discover.js";
import { ToolchainError } from "./errors.js";
import { toText, type RunLimits } from "./process.js";
import { editsBetween, nearest } from "./spelling.js";

export function refuseName(kind: string, wrong: string, names: readonly string[], where: string): never {
  throw new ToolchainError(
    "unknown-target",
    `${where} has no ${kind} "${wrong}". The nearest are ${nearest(wrong, names).join(", ")}`,
  );
}

const listed = (text: string): [name: string, description: string][] =>
  [...text.matchAll(/^ +(\S+) +- (.*)$/gm)].map((match) => [match[1], match[2]]);

/** The architectures that this LLVM was built with. */
export function listArchitectures(
  llvm: Llvm,
  limits: RunLimits = {},
): Promise<{ name: string; description: string }[]> {
  return cachedJson(["architectures", llvm.stamp], async () => {
    const { stdout } = llvm.isClangAlone
      ? await runLlvm(llvm, "clang", ["-print-targets"], limits)
      : await runLlvm(llvm, "llc", ["--version"], limits);
    // These two are listed by names that a triple does not take.
    const inTriples: Partial<Record<string, string>> = { "x86-64": "x86_64", x86: "i386" };
    return listed(toText(stdout)).map(([name, description]) => ({ name: inTriples[name] ?? name, description }));
  });
}

export function listProcessors(
  llvm: Llvm,
  triple: string,
  limits: RunLimits,
): Promise<{ cpus: string[]; features: string[] }> {
  return cachedJson(["processors", llvm.stamp, triple], async () => {
    const { stdout, stderr } = llvm.isClangAlone
      ? await runLlvm(llvm, "clang", [...readingIr(triple), "-target-feature", "+help", "-S", "-o", "-"], limits)
      : await runLlvm(llvm, "llc", [`-mtriple=${triple}`, "-mcpu=help", "-o", "-"], limits);
    const [cpus, features = ""] = (stderr + toText(stdout)).split("Available features");
    return { cpus: listed(cpus).map(([name]) => name), features: listed(features).map(([name]) => name) };
  });
}

const systems =
  "linux darwin macos windows freebsd netbsd openbsd android cuda wasi emscripten unknown gnu musl msvc".split(" ");

/** LLVM takes any word that it does not know for a vendor, so a misspelled system would give code for none. */
export function checkSystem(triple: string): void {
  for (const part of triple.split("-").slice(1)) {
    const isMisspelled =
      part.length > 4 &&
      !systems.some((name) => part.startsWith(name)) &&
      editsBetween(part, nearest(part, systems)[0]) <= 2;
    if (isMisspelled) refuseName("system", part, systems, "LLVM");
  }
}
