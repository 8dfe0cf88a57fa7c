import { functionsOf, summariseEffects } from "../hir/calls.js";
import type { HirFunction } from "../hir/graph.js";
import type { World } from "../hir/types.js";
import { checkResult } from "./outputs.js";
import { reportRefusals } from "./refusals.js";
import { retype } from "./retype.js";
import { Solver } from "./solver.js";
import { specialise } from "./specialise.js";

/** Turns the HIR that the front end has built into typed HIR, in which every call is to one function. */
export function infer(main: HirFunction, world: World): void {
  const solver = new Solver(world, main);
  solver.solve();
  world.isSettled = true;
  reportRefusals(main, specialise(solver));
  checkResult(main.results[0], main.site);
  for (const fn of functionsOf(main)) retype(fn, world);
  summariseEffects(main);
}
