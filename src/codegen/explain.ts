import { withoutAliases } from "../ir/analysis/call-graph.js";
import { chunksOf, isRunner } from "../ir/builder/parallel.js";
import { Constant } from "../ir/constants.js";
import { checkOptions, fail } from "../ir/errors.js";
import { Function } from "../ir/function.js";
import { Instruction } from "../ir/instructions/instruction.js";
import { cfgToDot } from "../ir/print/dot.js";
import { emit } from "./emit.js";
import { firstGpuFeature } from "./nvptx.js";
import { definedFunction, optimize } from "./optimize.js";
import { checkLevel, checkModule, codeOptionNames, type CodeOptions, type OptLevel } from "./options.js";
import { startCompilation } from "./prepare.js";
import { describeLoop, loopRemarks, type LoopRemark } from "./remarks.js";
import { defaultCpuFor } from "./targets.js";

/** The options of {@link explain}. */
export interface ExplainOptions extends CodeOptions {
  /**
   * The kind of machine to compile for, as a triple such as `"aarch64-linux-gnu"`. The default is NVIDIA's
   * GPUs for a kernel, and otherwise the module's own target or this machine.
   */
  target?: string;
  /** How hard LLVM works. The default is the level that a JavaScript function was compiled at, or else 3. */
  optLevel?: OptLevel;
}

export const explainOptionNames = [...codeOptionNames, "target", "optLevel"];

/** {@link explain} gives this account of what LLVM made of a function. */
export interface Explanation {
  /** The function's IR after optimisation, in a new module. */
  optimized: Function;
  /** Its machine code, as assembly. */
  assembly: string;
  /** What became of each of its loops. */
  loops: LoopRemark[];
  /** Tells the findings in sentences, for a person to read. */
  summary: string;
}

/** A copy with just what `fn` needs, so that the rest is neither compiled nor in the way. */
function extract(fn: Function): Function {
  const position = fn.placed().functions.indexOf(fn);
  const { functions } = checkModule("explain", fn.placed()).clone();
  const copy = functions[position];
  const needed = new Set([copy]);
  for (const each of needed) {
    // In an engine, the pool of threads takes the place of this body, so a parallel loop must not be inlined into it.
    if (isRunner(each)) each.deleteBody();
    for (const operand of each.instructions.flatMap(({ operands }) => operands.map(withoutAliases)))
      if (operand instanceof Function) needed.add(operand as Function);
  }
  // A constant, such as a table or the address of a block, may need the definition.
  const isOnlyCalled = (other: Function): boolean =>
    other.users.every((user) => user instanceof Instruction) &&
    !other.blocks.some((block) => block.users.some((user) => user instanceof Constant));
  for (const other of functions) if (!needed.has(other) && isOnlyCalled(other)) other.deleteBody();
  for (const other of functions)
    if (!needed.has(other) && other.isDeclaration && other.users.length === 0) other.erase();
  return Object.assign(copy, { linkage: "external", name: copy.name || "unnamed" });
}

/** One function's part of an assembly listing, without the directives that only tools read. */
function assemblyOf(text: string, name: string): string {
  const functions = text
    .split(/^.*-- Begin function /m)
    .slice(1)
    .map((part) => part.split(/^.*-- End function/m)[0].split("\n"));
  const lines = functions.find(([first]) => first === name)?.slice(1) ?? text.split("\n");
  // The constants come before the label.
  const start = Math.max(
    lines.findIndex((line) => line.startsWith(`${name}:`)),
    0,
  );
  return `${lines
    .slice(start)
    .filter((line) => !/^\s*\.(cfi_|loc\s|file\s|p2align|type\s|size\s|Lfunc_|Ltmp)/.test(line))
    .join("\n")
    .trimEnd()}\n`;
}

/** Shows what LLVM makes of a function, compiled as the engine would unless the options say otherwise. */
export async function explain(fn: Function, options: ExplainOptions = {}): Promise<Explanation> {
  checkOptions("explain", options, explainOptionNames);
  if (!(fn instanceof Function) || fn.isDeclaration) fail("invalid-argument", "explain takes a function with a body");
  const { optLevel, ...rest } = options;
  const level = checkLevel("optLevel", optLevel);
  const copy = extract(fn);
  const module = copy.placed();
  const names = [...new Set([copy, ...module.functions.filter(isRunner).flatMap(chunksOf)])].map(({ name }) => name);
  const target = options.target ?? module.target ?? (firstGpuFeature(module) && "nvptx64");
  const withDefaults = {
    ...rest,
    target,
    math: options.math ?? "precise",
    cpu: options.cpu ?? (await defaultCpuFor(target)),
  };
  const [optimized, assembly, loops] = await Promise.all([
    optimize(module, { ...withDefaults, level }),
    emit(module, { ...withDefaults, optLevel: level, format: "asm" }),
    startCompilation(module.clone(), withDefaults).then((compilation) => loopRemarks(compilation, names, level)),
  ]);
  const summary = loops.map(describeLoop).join("\n") || `${copy.name} has no loops.`;
  return {
    optimized: definedFunction(optimized, copy.name),
    assembly: names.map((name) => assemblyOf(assembly, name)).join("\n"),
    loops,
    summary,
  };
}

/**
 * Draws a function's control-flow graph, which shows its blocks and the branches between them, as an SVG picture.
 *
 * @example
 * ```ts
 * import { writeFileSync } from "node:fs";
 * import { Module, cfgToSvg, i32 } from "tsllvm";
 *
 * const abs = new Module().define("abs", i32, [i32], (b, x) => {
 *   b.ifThen(b.icmp("slt", x, 0), () => b.ret(b.neg(x)));
 *   b.ret(x);
 * });
 * writeFileSync("abs.svg", await cfgToSvg(abs));
 * ```
 */
export async function cfgToSvg(fn: Function): Promise<string> {
  const dot = cfgToDot(fn);
  const { instance } = await import("@viz-js/viz");
  return (await instance()).renderString(dot, { format: "svg" });
}
