// Vectorises outer loops: several turns run in the lanes of vectors, inner loops and all. Each lane does its own
// operations in their own order, so no bit of any result changes.
import { Builder } from "../../hir/builder.js";
import { summariseGroup } from "../../hir/calls.js";
import { applyReplacements, removeUnreachable, usersIn } from "../../hir/edit.js";
import type { HirFunction, Instruction, Program } from "../../hir/graph.js";
import { mergeDuplicates, type Duplicate } from "../../hir/ssa.js";
import { Structure, type Loop } from "../../hir/structure.js";
import { rangeOf } from "../../hir/types.js";
import { laneCount, type Lanes } from "../../library/lanes.js";
import { Unit } from "../../lower/emitter.js";
import { estimate } from "../../lower/lanes/cost.js";
import { analyseTurn } from "../../lower/lanes/turns.js";
import { countedOf, countsUpByOne } from "../counters.js";
import { simplify } from "../simplify.js";
import { isInFallback } from "../versioning.js";
import { Lookahead } from "./lookahead.js";
import { rebuildInBlocks } from "./rebuild.js";
import { Obstacle, Split } from "./split.js";

/** The estimates are rough, so a small gain is not taken. */
const mostRatio = 0.7;
const mostInstructions = 1200;
/** LLVM unrolls an inner loop of no more turns, and then vectorises the outer one itself. */
const mostUnrolledTurns = 8;

interface Plan {
  readonly split: Split;
  readonly lanes: Lanes;
  readonly mayRun: Instruction;
  readonly ratio: number;
}

function mostTurnsOf(loop: Loop): number {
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
    if (loop.children.length === 0 || isInFallback(loop)) return [];
    const [only, ...others] = fastLoopsIn(loop);
    if (!only || (others.length === 0 && mostTurnsOf(only) <= mostUnrolledTurns)) return [];
    const inner = loop.children.flatMap((child) => this.bestIn(child));
    try {
      const plan = this.planFor(loop);
      if (inner.every(({ ratio }) => ratio > 1.2 * plan.ratio)) return [plan];
    } catch (error) {
      if (!(error instanceof Obstacle)) throw error;
      const text = inner.length > 0 ? "a loop inside it has the lanes" : error.reason;
      if (loop.header.loop) this.program.notes.push({ loop: loop.header.loop, topic: "lanes", isDone: false, text });
    }
    return inner;
  }

  private planFor(loop: Loop): Plan {
    const { fn, program, structure } = this;
    const counted = countedOf(loop);
    if (!countsUpByOne(counted)) throw new Obstacle("it does not count up by one to a bound that stays the same");
    const split = new Split(counted, structure, this.usersOf);
    if (split.blocks.flatMap(({ instructions }) => instructions).length > mostInstructions)
      throw new Obstacle("it is too large");
    const { test: mayRun, laterTests } = new Lookahead(
      new Builder(fn, loop.preheader, loop.header.end.site),
      split,
      structure,
    );
    const turn = split.makeTurn(`${fn.name}.turn`, laterTests);
    simplify(turn, program.world);
    summariseGroup([turn]);
    const { spreads } = analyseTurn(new Unit("", program), turn);
    if (!spreads) throw new Obstacle("some of what its inner loops do has no vector form");
    const { ratio, ...shape } = estimate(spreads, program.settings.vectorWidth);
    if (!(ratio <= mostRatio || program.settings.ignoresCosts) || mostTurnsOf(loop) < laneCount(shape))
      throw new Obstacle("its turns would be no faster side by side, by our estimate");
    return { split, lanes: { turn, ...shape }, mayRun, ratio };
  }
}

export function vectoriseOuterLoops(fn: HirFunction, program: Program): void {
  const duplicates = new Map<Instruction, Duplicate>();
  for (const { split, lanes, mayRun } of new Planner(fn, program).plans) {
    const { loop } = split.counted;
    const note = (source: Loop["header"]["loop"], text: string): unknown =>
      source && program.notes.push({ loop: source, topic: "lanes", isDone: true, text, lanes: laneCount(lanes) });
    note(
      loop.header.loop,
      `It was vectorised with its inner loops: ${laneCount(lanes)} of its turns run side by side.`,
    );
    for (const inner of fastLoopsIn(loop)) note(inner.header.loop, "It runs in the lanes of the loop around it.");
    rebuildInBlocks(fn, split, lanes, mayRun, duplicates);
  }
  if (duplicates.size === 0) return;
  applyReplacements(fn);
  removeUnreachable(fn);
  mergeDuplicates(fn, duplicates);
}
