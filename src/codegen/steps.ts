// The arguments that LLVM's optimiser, opt, and its code generator, llc, are run with.
import type { Target } from "../../toolchain/target.js";
import type { OptLevel, CodeOptions } from "./options.js";
import { architectureOf, isNvptx, isWasm } from "./targets.js";

/**
 * A loop vectorises only once all its calls are inlined, and a long one hides latency only if it is interleaved. One that
 * sums can work out its terms in vectors, and still add them in order.
 */
const speedTuning = ["-inline-threshold=1000", "-small-loop-cost=1000", "-force-ordered-reductions"];

/** Otherwise `unreachable` is no code at all, and runs on into the next function. */
const trapping = "-trap-unreachable";

/** LLVM would turn a select on a loop's critical path into a branch, which data such as a minimum's then mispredicts. */
const keepingSelects = "-x86-cmov-converter=false";

export const machineFlagsFor = (triple: string): string[] =>
  architectureOf(triple) === "x86_64" ? [trapping, keepingSelects] : [trapping];

export const tuningFor = (level: OptLevel): string[] => (level === 3 ? speedTuning : []);
/** The vectoriser brings in calls of the math's vector forms, after the level's own inlining is over. */
export const passesFor = (level: OptLevel): string => `default<O${level}>${level > 1 ? ",always-inline" : ""}`;

export function optArguments(level: OptLevel, passes = passesFor(level)): string[] {
  return [`-passes=${passes}`, ...tuningFor(level)];
}

/** One run of a tool that reads its standard input and writes its standard output. */
export type Step = readonly [tool: string, ...args: string[]];

/** What of a compilation decides llc's arguments. */
interface Machine {
  target: Target;
  options: CodeOptions;
}

function targetArguments({ target: { triple }, options }: Machine): string[] {
  // The GPU's back end fuses multiplies and adds unless it is told not to.
  if (isNvptx(triple)) return options.fastMath === true ? [] : ["-nvptx-fma-level=0"];
  return isWasm(triple) ? [] : ["-relocation-model=pic", ...machineFlagsFor(triple)];
}

export function machineSteps(compilation: Machine, level: OptLevel, fileType: "obj" | "asm"): Step[] {
  const { cpu, features } = compilation.target;
  const machine = [`-mcpu=${cpu}`, `-mattr=${features.join()}`, ...targetArguments(compilation)];
  return [
    ["opt", ...optArguments(level)],
    ["llc", `-O${level}`, `-filetype=${fileType}`, ...machine],
  ];
}
