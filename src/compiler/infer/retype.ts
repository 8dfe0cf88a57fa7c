import type { HirFunction, Instruction } from "../hir/graph.js";
import type { Type, World } from "../hir/types.js";
import { Flow, type Bound } from "./flow.js";

/**
 * Works out a function's types again after a pass, and removes what they show to be dead. What was known before still holds,
 * so a pass that moves an instruction out from under a test must forget its types.
 */
export function retype(fn: HirFunction, world: World): void {
  const bounds = new Map<Instruction, Bound>();
  for (const each of fn.instructions) bounds.set(each, { type: each.type, operandTypes: each.operandTypes });
  const typeOf = (at: Instruction): Type => at.operation.type(at.operandTypes, at.detail, at, world);
  const flow = new Flow(fn, typeOf, bounds);
  flow.run();
  flow.prune();
}
