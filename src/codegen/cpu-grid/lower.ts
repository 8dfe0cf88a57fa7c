// Makes GPU kernels run on the CPU. Each read of a thread's index, and each barrier, becomes code of the scheduler, and each
// kernel gets a launcher that runs it for every thread. What only a GPU can run is emptied, with the reason kept for an error.
import { CallGraph } from "../../ir/analysis/call-graph.js";
import { IRBuilder } from "../../ir/builder/builder.js";
import type { DataLayout } from "../../ir/data-layout.js";
import type { Function } from "../../ir/function.js";
import type { GlobalValue } from "../../ir/globals.js";
import { CallInstruction } from "../../ir/instructions/call.js";
import type { Module } from "../../ir/module.js";
import { firstGpuFeature } from "../nvptx.js";
import { hardwareOnly, isBarrier, needsConcurrency, registerIndexOf, inlineAssembly } from "./refusals.js";
import { Scheduler } from "./scheduler.js";

/** What became of a function that has to do with a GPU. */
export type Lowered = { launcher: Function } | { reason: string };

const callsIn = (fn: Function): CallInstruction[] =>
  fn.instructions.filter((each) => each instanceof CallInstruction) as CallInstruction[];
const usesGrid = (fn: Function): boolean =>
  callsIn(fn).some((call) => isBarrier(call) || registerIndexOf(call.callee) >= 0);

function firstReason(functions: readonly Function[], find: (fn: Function) => string | undefined): string | undefined {
  const found = functions.map(find).find(Boolean);
  return found && `it uses ${found}, so the CPU cannot run it as a GPU would`;
}

/** Gives a function that lists all that a function may call. A call through a pointer may reach any whose address is taken. */
function reachIn(graph: CallGraph, defined: readonly Function[]): (fn: Function) => Function[] {
  const addressTaken = defined.filter((fn) =>
    fn.users.some((user) => !(user instanceof CallInstruction && user.callee === fn)),
  );
  return (fn) => {
    const direct = graph.reachableFrom(fn);
    if (!direct.some((each) => graph.indirectCalls(each).length > 0)) return direct;
    return [...direct, ...addressTaken.flatMap((each) => graph.reachableFrom(each))];
  };
}

function useScheduler(scheduler: Scheduler, defined: readonly Function[]): void {
  for (const call of defined.flatMap(callsIn)) {
    const register = registerIndexOf(call.callee);
    if (register >= 0) call.replaceAllUsesWith(scheduler.readRegister(new IRBuilder().positionBefore(call), register));
    else if (isBarrier(call)) scheduler.waitAtBarrier(new IRBuilder().positionBefore(call));
    else continue;
    call.erase();
  }
  for (const fn of defined) {
    fn.kernel = false;
    // What was proved of the GPU's code does not hold for code that reads and writes the scheduler's state.
    for (const set of [fn, ...callsIn(fn)].map((each) => each.attributes))
      for (const name of ["memory", "readnone", "readonly", "argmemonly"]) set.delete(name);
  }
}

/** Rewrites a module's kernels to run on the CPU, and says which functions cannot be called as they are. */
export function lowerKernels(module: Module, dataLayout: DataLayout): Map<GlobalValue, Lowered> {
  const lowered = new Map<GlobalValue, Lowered>();
  if (!firstGpuFeature(module)) return lowered;
  const graph = new CallGraph(module);
  const defined = module.functions.filter((fn) => !fn.isDeclaration);
  const reachOf = reachIn(graph, defined);
  const runnable: { kernel: Function; hasBarriers: boolean }[] = [];
  const unrunnable = new Set<Function>();
  for (const fn of defined) {
    const reach = reachOf(fn);
    const reason = firstReason(reach, hardwareOnly) ?? (fn.kernel ? firstReason(reach, needsConcurrency) : undefined);
    if (reason) {
      lowered.set(fn, { reason });
      unrunnable.add(fn);
    } else if (fn.kernel) runnable.push({ kernel: fn, hasBarriers: reach.flatMap(callsIn).some(isBarrier) });
    else if (reach.some(usesGrid))
      lowered.set(fn, { reason: "it reads a thread's index or waits at a barrier, so only a kernel can call it" });
  }

  // Assembly for a GPU would stop the rest of the module from compiling.
  const onlyForGpu = (fn: Function): boolean =>
    lowered.has(fn) ||
    fn.kernel ||
    (graph.callers(fn).length > 0 && graph.callers(fn).every((each) => unrunnable.has(each)));
  const withAssembly = defined.filter(
    (fn) => !unrunnable.has(fn) && needsConcurrency(fn) === inlineAssembly && onlyForGpu(fn),
  );
  for (const fn of withAssembly) lowered.set(fn, { reason: "it uses inline assembly for a GPU" });
  for (const fn of [...unrunnable, ...withAssembly]) {
    fn.deleteBody();
    new IRBuilder(fn.addBlock()).unreachable();
  }

  const scheduler = new Scheduler(module);
  useScheduler(scheduler, defined);
  for (const { kernel, hasBarriers } of runnable)
    lowered.set(kernel, { launcher: scheduler.defineLauncher(kernel, hasBarriers, dataLayout) });
  return lowered;
}
