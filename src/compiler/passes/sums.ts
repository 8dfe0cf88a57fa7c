// Adds up integers as integers. A sum that grows in a loop has no bound that its type can show, so it would be a double,
// and be added in order. But its terms have bounds, and so have the numbers of iterations, which are known before the
// loop.
import { phi } from "../hir/core.js";
import { removeUnreachable } from "../hir/edit.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import { integers, isExact, meetRanges } from "../hir/range.js";
import { mergeDuplicates, type Duplicate } from "../hir/ssa.js";
import { Structure, type Loop } from "../hir/structure.js";
import { isOnly, numberType, rangeOf } from "../hir/types.js";
import { exactly } from "../library/exact.js";
import { math } from "../library/math.js";
import { arithmetic, asIntegerIn, compare, isIntegerIn, type Bounds } from "../library/numbers.js";
import type { Arithmetic } from "../library/range-rules.js";
import { countedOf, hasIntegerBounds } from "./counters.js";
import { addFallback, Guards, isInFallback } from "./versioning.js";

const startBounds: Bounds = [-(2 ** 50), 2 ** 50];
const mostAdded = 2 ** 52 + 2 ** 51;
const mostTerm = 2 ** 33;
const mostInstructions = 600;
const safeRange = integers(Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);

interface Sum {
  readonly variable: Instruction;
  /** The totals so far: the variable, the phis that pass it on, and the steps. */
  readonly partials: ReadonlySet<Instruction>;
  /** Each addition, with the most that it may add or take. */
  readonly steps: ReadonlyMap<Instruction, number>;
}

function sumOf(loop: Loop, variable: Instruction, structure: Structure): Sum | undefined {
  if (!isOnly(variable.type, "number") || isExact(rangeOf(variable.type))) return undefined;
  const start = rangeOf(loop.initial(variable).type);
  if (!start.whole) return undefined;
  const [partials, steps] = [new Set([variable, loop.next(variable)]), new Map<Instruction, number>()];
  for (const partial of partials) {
    if (partial === variable) continue;
    if (!loop.defines(partial) || loop.header.phis.includes(partial)) return undefined;
    if (partial.is(phi)) {
      partial.operands.forEach((each) => partials.add(each));
      continue;
    }
    const operator = partial.is(arithmetic) && partial.detail.operator;
    const side = partial.operandTypes.findLastIndex((type) => isExact(rangeOf(type)) && !rangeOf(type).nan);
    if (side < 0 || !(operator === "+" || (operator === "-" && side === 1))) return undefined;
    const { low, high } = rangeOf(partial.operandTypes[side]);
    steps.set(partial, Math.max(-low, high));
    partials.add(partial.operands[1 - side]);
  }
  const isCounted = (inner: Loop | undefined): boolean => {
    const counted = inner && countedOf(inner);
    return !!counted?.step && hasIntegerBounds(counted) && (inner === loop || isCounted(inner?.parent));
  };
  const isBounded = ([step, most]: [Instruction, number]): boolean =>
    most <= mostTerm && isCounted(structure.loopOf(step.block));
  return steps.size > 0 && [...steps].every(isBounded) ? { variable, partials, steps } : undefined;
}

/** Builds the most that a sum can move by in one run of `outer`. */
function mostMoved(guards: Guards, outer: Loop, { steps }: Sum, structure: Structure): Instruction {
  const operate = (operator: Arithmetic, x: Instruction, y: Instruction): Instruction =>
    guards.add(arithmetic, [x, y], { operator });
  const iterationsOf = (loop: Loop): Instruction => {
    const { from, bound, counter } = countedOf(loop) as NonNullable<ReturnType<typeof countedOf>>;
    const { low, high } = rangeOf(counter.type);
    const isKnown = !outer.defines(from) && !outer.defines(bound);
    const own = isKnown
      ? operate("+", guards.add(math.abs, [operate("-", bound, from)], undefined), guards.constant(1))
      : guards.constant(high - low + 1);
    return loop === outer ? own : operate("*", own, iterationsOf(loop.parent as Loop));
  };
  const moves = [...steps].map(([step, most]) =>
    operate("*", iterationsOf(structure.loopOf(step.block) as Loop), guards.constant(most)),
  );
  return moves.reduce((x, y) => operate("+", x, y));
}

/** An inner loop whose bounds come from the outer one is taken at its longest, which is too long to multiply by anything. */
function hasKnownIterations(outer: Loop, { steps }: Sum, structure: Structure): boolean {
  const isKnown = (loop: Loop): boolean => {
    const { from, bound, counter } = countedOf(loop) as NonNullable<ReturnType<typeof countedOf>>;
    const { low, high } = rangeOf(counter.type);
    return (
      ((!outer.defines(from) && !outer.defines(bound)) || high - low < 2 ** 16) &&
      (loop === outer || isKnown(loop.parent as Loop))
    );
  };
  return [...steps.keys()].every((step) => isKnown(structure.loopOf(step.block) as Loop));
}

function makeExact(
  fn: HirFunction,
  loop: Loop,
  sums: readonly Sum[],
  structure: Structure,
  duplicates: Map<Instruction, Duplicate>,
): void {
  const guards = new Guards(fn, loop);
  const entry = loop.header.predecessors.indexOf(loop.preheader);
  const starts = sums.map((sum) => {
    const start = sum.variable.operands[entry];
    guards.require(guards.add(isIntegerIn, [start], startBounds));
    guards.require(guards.add(compare, [mostMoved(guards, loop, sum, structure), guards.constant(mostAdded)], "<="));
    return guards.add(asIntegerIn, [start], startBounds);
  });
  addFallback(fn, loop, guards, duplicates);
  sums.forEach(({ variable, partials, steps }, index) => {
    variable.operands[entry] = starts[index];
    for (const partial of partials)
      partial.type = numberType(meetRanges(safeRange, rangeOf(partial.type)) ?? safeRange);
    for (const step of steps.keys()) {
      const terms = step.operandTypes.map((type, side) => (partials.has(step.operands[side]) ? [] : type));
      step.become(exactly, step.operands, (step.detail as { operator: "+" }).operator);
      step.operandTypes = terms;
    }
  });
}

export function addUpInIntegers(fn: HirFunction): boolean {
  const structure = new Structure(fn);
  const plans: [Loop, Sum[]][] = [];
  const visit = (loop: Loop): void => {
    const isFit = !isInFallback(loop) && loop.instructions.length <= mostInstructions;
    const sums = isFit
      ? loop.header.phis
          .flatMap((each) => sumOf(loop, each, structure) ?? [])
          .filter((sum) => hasKnownIterations(loop, sum, structure))
      : [];
    if (sums.length > 0) plans.push([loop, sums]);
    else loop.children.forEach(visit);
  };
  structure.loops.filter(({ parent }) => !parent).forEach(visit);
  if (plans.length === 0) return false;
  const duplicates = new Map<Instruction, Duplicate>();
  for (const [loop, sums] of plans) makeExact(fn, loop, sums, structure, duplicates);
  removeUnreachable(fn);
  mergeDuplicates(fn, duplicates);
  return true;
}
