// The way from a JavaScript function to HIR that is ready to lower. Each folder imports only from those before it:
//
//   hir/       the data: blocks, instructions and types
//   lower/     HIR to LLVM IR: how values are held, the heap, calls and failures
//   library/   each operation that computes, as one record: its type rule, effects and lowering
//   front/     source and closures to HIR, and what each operation of JavaScript means for each type
//   infer/     a type for each value, and an instance for each kind of call
//   passes/    better HIR, one file each, in the order below
//   boundary/  calls from JavaScript: checks, copying in, and writing back
//
// So new syntax goes in front/, a new builtin in library/ with its name in front/builtins.ts, and an optimisation here.
import type { Captures } from "./front/captures.js";
import { restInspector } from "./front/inspector.js";
import { readProgram, type Request } from "./front/program.js";
import { callGroups, functionsOf, summariseEffects, summariseGroup } from "./hir/calls.js";
import type { HirFunction, Program } from "./hir/graph.js";
import { printHir } from "./hir/print.js";
import { refuseAt } from "./hir/source.js";
import { isOnly, type World } from "./hir/types.js";
import { firstProblem } from "./hir/verify.js";
import { infer } from "./infer/infer.js";
import { roundBounds } from "./passes/counters.js";
import { shortenCriticalPaths } from "./passes/critical-path.js";
import { addUpInIntegers } from "./passes/sums.js";
import { useReciprocals } from "./passes/reciprocals.js";
import { keepBitsNarrow, keepExtremesAsKeys } from "./passes/forms.js";
import { fuseLoops } from "./passes/fuse.js";
import { hoistChecks } from "./passes/hoist-checks.js";
import { Inliner, unrollRecursion } from "./passes/inline.js";
import { speculateIntegers } from "./passes/integers.js";
import { vectoriseLoops } from "./passes/lanes/vectorise.js";
import { promoteElements } from "./passes/promote.js";
import { hoistInvariants } from "./passes/invariants.js";
import { checkHasLoop, shareLoop } from "./passes/parallel/share.js";
import { removeChecks } from "./passes/remove-checks.js";
import { replaceObjects } from "./passes/scalar-replacement.js";
import { simplify } from "./passes/simplify.js";
import { placeOnStack } from "./passes/stack.js";
import { unpackResult, unpackThrows } from "./passes/unpack.js";

type Pass = (program: Program) => void;
/** One that gives `false` has changed nothing. */
type FunctionPass = (fn: HirFunction, world: World) => unknown;

const eachFunction =
  (pass: FunctionPass, applies: (fn: HirFunction) => boolean = () => true): Pass =>
  ({ main, world }) => {
    for (const fn of functionsOf(main).filter(applies)) if (pass(fn, world) !== false) simplify(fn, world);
  };

const hasLoops = ({ blocks }: HirFunction): boolean => blocks.some(({ loop }) => loop);

/** Callees go first, so that each is as small as it will be when its size decides. */
function inlineAndReplace({ main, world, settings }: Program): void {
  const inliner = new Inliner(functionsOf(main), settings.parallel);
  for (const group of callGroups(main)) {
    for (const fn of group.toReversed()) {
      if (inliner.hasMoved(fn)) continue;
      inliner.inlineInto(fn);
      do simplify(fn, world);
      while (replaceObjects(fn));
    }
    summariseGroup(group);
  }
}

function unpack(program: Program): void {
  unpackResult(program);
  simplify(program.main, program.world);
  eachFunction(unpackThrows)(program);
}

function roundAndHoist(fn: HirFunction, world: World): boolean {
  if (roundBounds(fn)) simplify(fn, world);
  return hoistInvariants(fn, world);
}

function fuse({ main, world }: Program): void {
  for (const fn of functionsOf(main)) while (fuseLoops(fn)) simplify(fn, world);
}

function share(program: Program): void {
  if (!program.settings.parallel) return;
  while (shareLoop(program)) {
    // The new function's instructions get their types before anything asks what they do.
    for (const fn of functionsOf(program.main)) {
      simplify(fn, program.world);
      if (!fn.isRecursive) summariseGroup([fn]);
    }
  }
}

function vectorise(program: Program): void {
  const { main, world, settings } = program;
  for (const fn of settings.isKernel ? [] : functionsOf(main).filter(hasLoops)) {
    // Some of the loops that finish the iterations are innermost ones now.
    if (vectoriseLoops(fn, program) && hoistChecks(fn, world)) simplify(fn, world);
  }
}

const passes: [name: string, run: Pass][] = [
  ["inline", inlineAndReplace],
  ["unpack", unpack],
  ["remove checks", eachFunction(removeChecks)],
  ["hoist invariants", eachFunction(hoistInvariants, hasLoops)],
  ["round bounds", eachFunction(roundAndHoist, hasLoops)],
  ["fuse", fuse],
  ["share", share],
  ["add up in integers", eachFunction(addUpInIntegers, hasLoops)],
  ["speculate integers", (program) => eachFunction((fn) => speculateIntegers(fn, program), hasLoops)(program)],
  ["hoist checks", eachFunction(hoistChecks, hasLoops)],
  ["shorten critical paths", eachFunction(shortenCriticalPaths, hasLoops)],
  ["promote elements", eachFunction(promoteElements, hasLoops)],
  ["keep extremes as keys", eachFunction(keepExtremesAsKeys, hasLoops)],
  ["vectorise", vectorise],
  ["use reciprocals", eachFunction(useReciprocals, hasLoops)],
  ["unroll recursion", eachFunction(unrollRecursion, ({ isRecursive }) => isRecursive)],
  ["place on the stack", placeOnStack],
  ["keep bits narrow", ({ main }) => functionsOf(main).filter(hasLoops).forEach(keepBitsNarrow)],
];

/** Is shown the program after inference, and after each pass. */
export type Observer = (stage: string, program: Program) => void;

export const verify: Observer = (stage, { main }) => {
  for (const fn of functionsOf(main)) {
    const problem = firstProblem(fn);
    if (problem) throw new Error(`after "${stage}", ${fn.name} is not valid HIR: ${problem}\n${printHir(main)}`);
  }
};

/** `TSLLVM_HIR=verify` checks the HIR after each stage, and `print` also shows it. */
const observeAsSet: Observer = (stage, program) => {
  const setting = process.env.TSLLVM_HIR;
  if (setting === "print") process.stderr.write(`; after ${stage}\n${printHir(program.main)}\n`);
  if (setting) verify(stage, program);
};

function readAndInfer(request: Request): { program: Program; captures: Captures } {
  try {
    const { world, main, captures, samples } = readProgram(request);
    infer(main, world);
    samples.forget();
    return { program: { world, main, settings: request.settings, result: 0, notes: [] }, captures };
  } finally {
    restInspector();
  }
}

export function toTypedHir(request: Request, observe = observeAsSet): { program: Program; captures: Captures } {
  const { program, captures } = readAndInfer(request);
  const { main, settings } = program;
  if (settings.isKernel && main.results[0].length > 0 && !isOnly(main.results[0], "undefined"))
    refuseAt(main.site, "kernel", "a kernel returns nothing; write its results to an array");
  if (settings.parallel) checkHasLoop(functionsOf(main), main);
  observe("infer", program);
  for (const [name, run] of passes) {
    run(program);
    summariseEffects(main);
    observe(name, program);
  }
  return { program, captures };
}
