// What became of each loop of the source, and why. It joins LLVM's remarks, the notes of our own passes, and what the
// loop's HIR shows.
import type { LoopRemark, Wording } from "../codegen/remarks.js";
import type { LoopNote, SourceLoop } from "./hir/graph.js";
import type { Loop } from "./hir/structure.js";
import type { Unit } from "./lower/emitter.js";
import { countedOf } from "./passes/counters.js";
import { hindrancesOf, hindrancesOfNest, usualCopies } from "./passes/hindrances.js";

export interface Outcome {
  readonly loop: SourceLoop;
  readonly remark: LoopRemark;
  readonly isParallel: boolean;
  readonly sentences: readonly string[];
}

const mostReasons = 2;
const gone = "it became straight code, a formula, or one fill or copy of memory";
const lowLevel = "optLevel is below 2";

/** The reasons of LLVM's that say something about the source, by their names. */
const sourceReasons: Partial<Record<string, string>> = {
  CantReorderFPOps: "another order would round its result differently, which fastMath: true allows",
  NonReductionValueUsedOutsideLoop: "each iteration needs a value from the one before",
  UnsafeDep: "an iteration may use an element that another one writes",
  CantIdentifyArrayBounds: "its indices cannot be foreseen, so an iteration may use an element that another one writes",
  CantComputeNumberOfIterations: "the number of its iterations is not known when it starts",
  VectorizationNotBeneficial: "its iterations would be no faster side by side, by LLVM's estimate",
  LowLevel: lowLevel,
  Outer: "it holds another loop",
  Gone: gone,
};

export const inSourceTerms: Wording = ({ name }) => sourceReasons[name];

/** A copy that has gone says least, since another may remain. */
const rankOf = ({ width, reasons }: LoopRemark): number => (reasons.includes(gone) ? 0 : width);

/** A loop of the source may have several copies in the IR. This gives the remark on the one that was vectorised best. */
function bestRemarks({ loops, program }: Unit, remarks: readonly LoopRemark[]): Map<SourceLoop, LoopRemark> {
  const inLanes = new Set(program.notes.filter(({ lanes }) => lanes).map(({ loop }) => loop));
  const best = new Map<SourceLoop, LoopRemark>();
  for (const remark of remarks) {
    const copy = loops.get(remark.header.slice(1));
    if (!copy || (copy.isFallback && !inLanes.has(copy.loop))) continue;
    const known = best.get(copy.loop);
    if (!known || rankOf(remark) > rankOf(known)) best.set(copy.loop, remark);
  }
  return best;
}

const loopsIn = ({ children }: Loop): Loop[] => children.flatMap((child) => [child, ...loopsIn(child)]);

class Outcomes {
  private readonly remarks: Map<SourceLoop, LoopRemark>;
  private readonly copies: Map<SourceLoop, Loop>;

  constructor(
    private readonly unit: Unit,
    remarks: readonly LoopRemark[],
  ) {
    this.remarks = bestRemarks(unit, remarks);
    this.copies = usualCopies(unit.program.main);
    // LLVM is also silent on a loop that it has split in two, so it is taken to have gone only if it is a simple one.
    for (const [loop, remark] of this.remarks) {
      const copy = this.copies.get(loop);
      if (copy && (!countedOf(copy) || hindrancesOfNest(copy).length > 0))
        remark.reasons = remark.reasons.filter((reason) => reason !== gone);
    }
  }

  get all(): Outcome[] {
    return [...this.remarks].map(([loop, found]) => {
      const remark = { ...found, ...this.vectorsOf(loop) };
      remark.reasons = remark.width > 1 ? [] : this.reasonsFor(loop, found.reasons);
      const done = this.notesOn(loop).filter(({ isDone }) => isDone);
      const sentences = new Set(done.map(({ text }) => text));
      if (!done.some(({ lanes }) => lanes)) sentences.add(sentenceFor(remark));
      return { loop, remark, isParallel: done.some(({ topic }) => topic === "threads"), sentences: [...sentences] };
    });
  }

  private notesOn(loop: SourceLoop): LoopNote[] {
    return this.unit.program.notes.filter((note) => note.loop === loop);
  }

  /** The loops inside one that are still loops in the machine code. */
  private remainingIn(loop: SourceLoop): SourceLoop[] {
    const copy = this.copies.get(loop);
    const inner = (copy ? loopsIn(copy) : []).flatMap(({ header }) => header.loop ?? []);
    return inner.filter((each) => each !== loop && this.remarks.get(each)?.reasons.includes(gone) === false);
  }

  private vectorsOf(loop: SourceLoop): Pick<LoopRemark, "width" | "interleave"> {
    const lanes = this.notesOn(loop).find((note) => note.lanes)?.lanes;
    if (lanes) return { width: lanes, interleave: 1 };
    // LLVM may vectorise a copy of an outer loop for the case that its inner loop never runs, which says nothing of the rest.
    if (this.remainingIn(loop).some((inner) => this.copies.get(inner)?.children.length === 0))
      return { width: 1, interleave: 1 };
    const { width, interleave } = this.remarks.get(loop) as LoopRemark;
    return { width, interleave };
  }

  /** The one or two that matter most. */
  private reasonsFor(loop: SourceLoop, fromLlvm: string[]): string[] {
    const copy = this.copies.get(loop);
    const inner = this.remainingIn(loop);
    if (fromLlvm.includes(gone) || fromLlvm.includes(lowLevel)) return fromLlvm;
    if (inner.some((each) => this.vectorsOf(each).width > 1)) return ["a loop inside it was vectorised instead"];
    const find = inner.length > 0 ? hindrancesOfNest : hindrancesOf;
    const noted = this.notesOn(loop).flatMap(({ topic, text }) => (topic === "lanes" ? text : []));
    const last = inner.length > 0 ? "it holds another loop" : "some of what it does has no vector instruction";
    const choices = [copy ? find(copy) : [], noted.slice(0, 1), fromLlvm];
    return choices.find(({ length }) => length > 0)?.slice(0, mostReasons) ?? [last];
  }
}

function sentenceFor({ width, interleave, reasons }: LoopRemark): string {
  if (width > 1) return `It was vectorised: it does ${width * interleave} iterations at a time.`;
  if (reasons.includes(gone)) return `It is no longer a loop: ${gone}.`;
  return `It was not vectorised: ${reasons.join(". Also, ")}.`;
}

/** `remarks` are those on the unit's module, worded by `inSourceTerms`. */
export const outcomesOf = (unit: Unit, remarks: readonly LoopRemark[]): Outcome[] => new Outcomes(unit, remarks).all;
