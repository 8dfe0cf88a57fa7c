// The call graph, and what each function may do.
import { calleeOf } from "./core.js";
import { instructionsOf, type Effects, type HirFunction, type Instruction } from "./graph.js";

export const calleesOf = (fn: HirFunction): HirFunction[] =>
  fn.instructions.map(calleeOf).filter((callee) => callee !== undefined);

/** The functions that `main` reaches, in groups that call each other, with callees first. This is Tarjan's algorithm. */
export function callGroups(main: HirFunction): HirFunction[][] {
  const groups: HirFunction[][] = [];
  const [stack, depths] = [[] as HirFunction[], new Map<HirFunction, number>()];
  const visit = (fn: HirFunction): number => {
    const known = depths.get(fn);
    if (known !== undefined) return known;
    const depth = stack.push(fn) - 1;
    depths.set(fn, depth);
    const callees = new Set(calleesOf(fn));
    const lowest = [...callees].reduce((least, callee) => Math.min(least, visit(callee)), depth);
    if (lowest < depth) return lowest;
    const group = stack.splice(depth);
    for (const each of group) {
      depths.set(each, Infinity);
      each.isRecursive = group.length > 1 || callees.has(fn);
    }
    groups.push(group);
    return Infinity;
  };
  visit(main);
  return groups;
}

export const functionsOf = (main: HirFunction): HirFunction[] => callGroups(main).flat();

/** All that some instructions may do. */
export function effectsOfAll(instructions: readonly Instruction[]): Required<Effects> {
  const [reads, writes] = [new Set<string>(), new Set<string>()];
  let [fails, allocates] = [false, false];
  for (const { effects } of instructions) {
    effects.reads?.forEach((name) => reads.add(name));
    effects.writes?.forEach((name) => writes.add(name));
    fails ||= effects.fails === true;
    allocates ||= effects.allocates === true;
  }
  return { reads: [...reads], writes: [...writes], fails, allocates, isPinned: true };
}

export const memoryWrittenIn = (fn: HirFunction): Set<string> => new Set(effectsOfAll(fn.instructions).writes);

export function summariseGroup(group: readonly HirFunction[]): void {
  // A recursion may run out of stack.
  for (const fn of group) fn.effects = { fails: fn.isRecursive };
  const effects = effectsOfAll(instructionsOf(group.flatMap((fn) => fn.blocks)));
  for (const fn of group) fn.effects = effects;
}

export const summariseEffects = (main: HirFunction): void => callGroups(main).forEach(summariseGroup);

export const overlap = (a: readonly string[] = [], b: readonly string[] = []): boolean =>
  a.some((name) => b.includes(name));

/** Allocating fails too, when memory runs out. */
export const mayFail = ({ effects }: HirFunction): boolean => effects.fails === true || effects.allocates === true;
