// Apple's tools and LLVM's installer for Windows have no opt or llc. clang holds the same optimiser and back ends, and reads IR.
import { ToolchainError } from "./errors.js";

/** Apple numbers its clang by Xcode. These are the oldest of its versions that rest on each LLVM, the newest first. */
const appleVersions: [apple: string, llvm: string][] = [
  ["17.0.0", "19.1.4"],
  ["16.0.0", "17.0.6"],
  ["15.0.0", "16.0.0"],
  ["14.0.3", "15.0.0"],
  ["14.0.0", "14.0.0"],
];
/** From here on, Apple's numbers are LLVM's. */
const firstAppleInStep = 21;

const isAtLeast = (version: string, least: string): boolean =>
  version.localeCompare(least, "en", { numeric: true }) >= 0;

/** The version of LLVM behind what a tool prints for `--version`. */
export function readVersion(text: string): string | undefined {
  const [, isApple, version] = /(Apple )?(?:LLVM|clang) version (\d+\.\d+\.\d+)/.exec(text) ?? [];
  if (!isApple || parseInt(version) >= firstAppleInStep) return version;
  return appleVersions.find(([apple]) => isAtLeast(version, apple))?.[1] ?? version;
}

export const lacksTool = (what: string, tool: string): ToolchainError =>
  new ToolchainError(
    "tool-missing",
    `${what} needs LLVM's ${tool}, and there is only clang here. "npx tsllvm setup --complete" installs the rest`,
  );

/** The arguments with which clang's compiler proper reads IR. The name of its output is left to be added. */
export const readingIr = (triple: string): string[] => [
  "-cc1",
  "-triple",
  triple,
  "-Wno-override-module",
  "-x",
  "ir",
  "-",
];

/** Takes the arguments that clang spells in its own way, and leaves those that go to LLVM as they are. */
class Arguments {
  constructor(private rest: readonly string[]) {}

  take(flag: string): string | undefined {
    const found = this.rest.find((each) => (flag === "-O" ? /^-O\d$/.test(each) : each.split("=")[0] === flag));
    this.rest = this.rest.filter((each) => each !== found);
    return found?.slice(flag.length).replace(/^=/, "");
  }

  get forLlvm(): string[] {
    return this.rest.flatMap((each) => ["-mllvm", each]);
  }
}

function asOpt(args: Arguments): string[][] {
  const passes = args.take("-passes") ?? "";
  const [, level, inlinesAfter] = /^default<O(\d)>(,always-inline)?$/.exec(passes) ?? [];
  if (!level) throw lacksTool(`running the passes "${passes}"`, "opt");
  const output = args.take("-S") === undefined ? "-emit-llvm-bc" : "-emit-llvm";
  const vectorising = Number(level) > 1 ? ["-vectorize-loops", "-vectorize-slp"] : [];
  const optimising = [`-O${level}`, ...vectorising];
  const [remarks, filter = ".*"] = [args.take("-pass-remarks-output"), args.take("-pass-remarks-filter")];
  if (args.take("-disable-output") !== undefined) {
    const recording = ["-opt-record-file", remarks ?? "-", "-opt-record-passes", filter];
    return [[...optimising, ...recording, ...args.forLlvm, "-emit-llvm-only"]];
  }
  if (!inlinesAfter) return [[...optimising, ...args.forLlvm, output]];
  // Level 0 does nothing but inline what must be.
  return [
    [...optimising, ...args.forLlvm, "-emit-llvm-bc"],
    ["-O0", output],
  ];
}

function asLlc(args: Arguments): string[][] {
  const [level, cpu, features = ""] = [args.take("-O"), args.take("-mcpu"), args.take("-mattr")];
  const output = args.take("-filetype") === "obj" ? "-emit-obj" : "-S";
  const relocation = args.take("-relocation-model") ?? "static";
  const machine = [
    ...(cpu ? ["-target-cpu", cpu] : []),
    ...features.split(",").flatMap((feature) => (feature ? ["-target-feature", feature] : [])),
  ];
  return [
    [`-O${level}`, "-disable-llvm-passes", "-mrelocation-model", relocation, ...machine, ...args.forLlvm, output],
  ];
}

/** The runs of clang that do what one of `opt` or `llc` would, each as its arguments. */
export function asClangRuns(tool: "opt" | "llc", args: readonly string[], triple: string): string[][] {
  const runs = (tool === "opt" ? asOpt : asLlc)(new Arguments(args));
  return runs.map((run) => [...readingIr(triple), ...run]);
}
