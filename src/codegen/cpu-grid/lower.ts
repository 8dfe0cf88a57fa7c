import { CallGraph } from "../../ir/analysis/call-graph.js";
import { IRBuilder } from "../../ir/builder/builder.js";
import type { DataLayout } from "../../ir/data-layout.js";
import type { Function } from "../../ir/function.js";
import type { GlobalValue } from "../../ir/globals.js";
import { CallInstruction } from "../../ir/instructions/call.js";
import type { Module } from "../../ir/module.js";
import { firstGpuFeature } from "../nvptx.js";
import { hardwareOnly, isBarrier, needsConcurrency, registerIndexOf } from "./refusals.js";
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

/** Rewrites a module's kernels to run on the CPU, and says which functions cannot be called as they are. */
export function lowerKernels(module: Module, dataLayout: DataLayout): Map<GlobalValue, Lowered> {
  const lowered = new Map<GlobalValue, Lowered>();
  if (!firstGpuFeature(module)) return lowered;
  const graph = new CallGraph(module);
  const defined = module.functions.filter((fn) => !fn.isDeclaration);
  const addressTaken = defined.filter((fn) =>
    fn.users.some((user) => !(user instanceof CallInstruction && user.callee === fn)),
  );
  const runnable = new Map<Function, boolean>();
  const unrunnable: Function[] = [];
  for (const fn of defined) {
    const direct = graph.reachableFrom(fn);
    const reach = direct.some((each) => graph.indirectCalls(each).length > 0)
      ? [...direct, ...addressTaken.flatMap((each) => graph.reachableFrom(each))]
      : direct;
    const reason = firstReason(reach, hardwareOnly) ?? (fn.kernel ? firstReason(reach, needsConcurrency) : undefined);
    if (reason) {
      lowered.set(fn, { reason });
      unrunnable.push(fn);
    } else if (fn.kernel)
      runnable.set(
        fn,
        reach.some((each) => callsIn(each).some(isBarrier)),
      );
    else if (reach.some(usesGrid))
      lowered.set(fn, { reason: "it reads a thread's index or waits at a barrier, so only a kernel can call it" });
  }
  // Assembly for a GPU would stop the rest of the module from compiling.
  const onlyForGpu = (fn: Function): boolean =>
    lowered.has(fn) ||
    fn.kernel ||
    (graph.callers(fn).length > 0 && graph.callers(fn).every((each) => unrunnable.includes(each)));
  for (const fn of defined.filter(
    (each) => unrunnable.includes(each) || (needsConcurrency(each) === "inline assembly" && onlyForGpu(each)),
  )) {
    if (!unrunnable.includes(fn)) lowered.set(fn, { reason: "it uses inline assembly for a GPU" });
    fn.deleteBody();
    new IRBuilder(fn.addBlock()).unreachable();
  }

  const scheduler = new Scheduler(module);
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
  for (const [kernel, hasBarriers] of runnable)
    lowered.set(kernel, { launcher: scheduler.defineLauncher(kernel, hasBarriers, dataLayout) });
  return lowered;
}
