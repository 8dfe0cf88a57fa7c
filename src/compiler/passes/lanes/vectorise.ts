// Vectorises the loops that LLVM does not: several iterations run in the lanes of vectors, inner loops and all. Each
// lane does its own operations in their own order, so no bit of any result changes.
import { summariseGroup } from "../../hir/calls.js";
import { applyReplacements, removeUnreachable, usersIn } from "../../hir/edit.js";
import type { HirFunction, Instruction, LoopNote, Program } from "../../hir/graph.js";
import { mergeDuplicates, type Duplicate } from "../../hir/ssa.js";
import { Structure, type Loop } from "../../hir/structure.js";
import { rangeOf } from "../../hir/types.js";
import { laneCount, type Lanes } from "../../library/lanes.js";
import { Unit } from "../../lower/emitter.js";
import { estimate } from "../../lower/lanes/cost.js";
import { analyseIteration } from "../../lower/lanes/iterations.js";
import { countedOf, countsUpByOne, type Counted } from "../counters.js";
import { simplify } from "../simplify.js";
import { isInFallback } from "../versioning.js";
import { costlyBlockOf, cutsOfInnermost, cutsOfNest, openCostlyBlocks, type Cut } from "./cuts.js";
import { Lookahead } from "./lookahead.js";
import { rebuildInBlocks } from "./rebuild.js";
import { Obstacle, Split } from "./split.js";

/** The estimates are rough, so a small gain is not taken. */
const mostRatio = 0.7;
const mostInstructions = 1200;
const mostCuts = 6;
/** LLVM unrolls an inner loop of no more iterations, and then vectorises the outer one itself. */
const mostUnrolledIterations = 8;

interface Plan {
  readonly split: Split;
  readonly lanes: Lanes;
  readonly lookahead: Lookahead;
  readonly ratio: number;
}

function mostIterationsOf(loop: Loop): number {
  const counted = countedOf(loop);
  const range = counted && rangeOf(counted.counter.type);
  return range ? range.high - range.low : Infinity;
}

const fastLoopsIn = ({ children }: Loop): Loop[] =>
  children.filter((each) => !isInFallback(each)).flatMap((each) => [each, ...fastLoopsIn(each)]);

class Planner {
  private readonly structure: Structure;
  private readonly usersOf: ReturnType<typeof usersIn>;

  constructor(
    private readonly fn: HirFunction,
    private readonly program: Program,
  ) {
    this.structure = new Structure(fn);
    this.usersOf = usersIn(fn);
  }

  get plans(): Plan[] {
    return this.structure.loops.filter(({ parent }) => !parent).flatMap((loop) => this.bestIn(loop));
  }

  /** Only one loop of a nest can have the lanes. */
  private bestIn(loop: Loop): Plan[] {
    if (isInFallback(loop)) return [];
    if (loop.children.length === 0) return costlyBlockOf(loop) ? this.firstPlan(loop, []) : [];
    const [only, ...others] = fastLoopsIn(loop);
    if (!only || (others.length === 0 && mostIterationsOf(only) <= mostUnrolledIterations)) return [];
    const inner = loop.children.flatMap((child) => this.bestIn(child));
    const nests = inner.filter(({ split }) => split.counted.loop.children.length > 0);
    const [plan] = this.firstPlan(loop, nests);
    return plan && nests.every(({ ratio }) => ratio > 1.2 * plan.ratio) ? [plan] : inner;
  }

  /** A loop takes the lanes from the `rivals` inside it only if it would have all its inner loops in them. */
  private firstPlan(loop: Loop, rivals: readonly Plan[]): Plan[] {
    const { structure, program } = this;
    const counted = countedOf(loop);
    const isNest = loop.children.length > 0;
    const reasons: string[] = [];
    if (!countsUpByOne(counted))
      reasons.push("it holds another loop, and does not simply count up by one to a fixed limit");
    else {
      const cuts = isNest ? cutsOfNest(counted, structure) : cutsOfInnermost(loop, structure);
      for (const cut of cuts.slice(0, rivals.length > 0 ? 1 : mostCuts)) {
        try {
          return [this.planFor(counted, cut)];
        } catch (error) {
          if (!(error instanceof Obstacle)) throw error;
          reasons.push(error.reason);
        }
      }
    }
    const [reason = "it may throw or leave early from its inner loops"] = reasons;
    const text = rivals.length > 0 ? "a loop inside it was vectorised instead" : reason;
    if (isNest && loop.header.loop) program.notes.push({ loop: loop.header.loop, topic: "lanes", isDone: false, text });
    return [];
  }

  private planFor(counted: Counted, cut: Cut): Plan {
    const { fn, program, structure } = this;
    const { loop } = counted;
    const split = new Split(counted, cut, structure, this.usersOf);
    if (split.blocks.flatMap(({ instructions }) => instructions).length > mostInstructions)
      throw new Obstacle("it is too large");
    const lookahead = new Lookahead(fn, split, structure);
    const iteration = split.makeIteration(`${fn.name}.iteration`, lookahead.laterTests);
    simplify(iteration, program.world);
    summariseGroup([iteration]);
    const { spreads } = analyseIteration(new Unit("", program), iteration);
    const isNest = loop.children.length > 0;
    if (!spreads || (isNest && spreads.skeleton.loops.length === 0))
      throw new Obstacle("some of what its inner loops do has no vector instruction");
    const { vectorWidth, ignoresCosts } = program.settings;
    const { ratio, width, vectors } = estimate(spreads, vectorWidth);
    // What the lanes leave of a loop grows with their number.
    const shape = { width, vectors: cut.resumed ? Math.min(vectors, Math.max(1, 16 / width)) : vectors };
    if (!(ratio <= mostRatio || ignoresCosts) || mostIterationsOf(loop) < laneCount(shape))
      throw new Obstacle("its iterations would be no faster side by side, by our estimate");
    return { split, lanes: { iteration, ...shape }, lookahead, ratio };
  }
}

function describe({ split, lanes }: Plan, notes: LoopNote[]): void {
  const { loop } = split.counted;
  const note = ({ header }: Loop, text: string): unknown =>
    header.loop && notes.push({ loop: header.loop, topic: "lanes", isDone: true, text, lanes: laneCount(lanes) });
  const all = fastLoopsIn(loop);
  const inners = all.filter(({ header }) => split.blocks.includes(header));
  const isWhole = all.length > 0 && inners.length === all.length && !split.resumed;
  const how = isWhole ? "with its inner loops" : "in part";
  note(loop, `It was vectorised ${how}: ${laneCount(lanes)} of its iterations run side by side.`);
  for (const inner of inners) {
    const extent = inner === split.resumed?.loop ? ", but for its last few iterations" : "";
    note(inner, `It runs in the lanes of the loop around it${extent}.`);
  }
}

/** Says whether any loop now runs in lanes. */
export function vectoriseLoops(fn: HirFunction, program: Program): boolean {
  const duplicates = new Map<Instruction, Duplicate>();
  const isOpened = openCostlyBlocks(fn);
  const known = program.notes.length;
  for (const plan of new Planner(fn, program).plans) {
    describe(plan, program.notes);
    rebuildInBlocks(fn, plan.split, plan.lanes, plan.lookahead, duplicates);
  }
  if (duplicates.size > 0) {
    applyReplacements(fn);
    removeUnreachable(fn);
    mergeDuplicates(fn, duplicates);
  }
  // Even a plan that has come to nothing may leave something behind.
  if (isOpened || program.notes.length > known) simplify(fn, program.world);
  return duplicates.size > 0;
}
