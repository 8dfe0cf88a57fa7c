// Code that cannot be compiled stops the compile if every call is bound to reach it. Otherwise it throws when it is reached.
import { call, refuse } from "../hir/core.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import { CompileError, type Site } from "../hir/source.js";

/** Visits each refusal once, in the order of the code, with the calls that lead to it. */
function visitRefusals(
  main: HirFunction,
  follows: (at: Instruction) => boolean,
  visit: (at: Instruction, callers: Site[]) => void,
): void {
  const seen = new Set<HirFunction>();
  const walk = (fn: HirFunction, callers: Site[]): void => {
    if (seen.has(fn)) return;
    seen.add(fn);
    for (const each of fn.blocks.flatMap(({ body }) => body)) {
      if (each.is(call) && follows(each)) walk(each.detail, fn === main ? [] : [each.site, ...callers]);
      else if (each.is(refuse) && follows(each)) visit(each, callers);
    }
  };
  walk(main, []);
}

export function reportRefusals(main: HirFunction, doubtful: ReadonlySet<Instruction>): void {
  const report = (at: Instruction, callers: Site[]): void => {
    if (at.is(refuse)) throw new CompileError(at.detail, [at.site, ...callers]);
  };
  visitRefusals(main, (at) => !at.site.isConditional && !doubtful.has(at), report);
  if (main.results[0].length === 0) {
    visitRefusals(main, (at) => !doubtful.has(at), report);
    visitRefusals(main, () => true, report);
  }
  visitRefusals(
    main,
    () => true,
    (at, callers) => (at.detail = { ...(at.detail as object), callers }),
  );
}
