// Puts callees in the place of their calls: those that are small, and those that have only one call. The rest are called,
// so the code grows in proportion to the source.
import { addPhi } from "../hir/builder.js";
import { calleesOf } from "../hir/calls.js";
import { call, constant } from "../hir/core.js";
import { applyReplacements, copyBlocks, jumpTo, removeUnreachable, rewriteBlocks } from "../hir/edit.js";
import { HirFunction, type Block, type Instruction } from "../hir/graph.js";
import { Structure, type Loop } from "../hir/structure.js";
import { has } from "../hir/types.js";

/** A function of up to this many instructions counts as free to inline, since a call takes about as many. */
const mostTiny = 12;
const mostSmall = 40;
/** LLVM takes more than linear time over a large function. The calls in the deepest loops are served first. */
const mostGrowth = 2000;
/** Inlining one that makes or takes an object may keep that object in registers. */
const mostWithObjects = 150;
/** The test that a parallel loop's iterations are apart sees only what has been inlined. */
const mostInParallel = 20_000;

/** Each function that code goes into works on it again, so a long chain of single calls is cut. */
const mostMoves = 12;

const sizeOf = (fn: HirFunction): number => fn.instructions.filter((each) => !each.is(constant)).length;

/** Adds a copy of the callee after `block`, and gives the block to go on in. */
function placeCallee(fn: HirFunction, at: Instruction<HirFunction>, callee: HirFunction, block: Block): Block {
  const values = new Map(callee.params.map((param, index) => [param, at.operands[index]]));
  const copies = [...copyBlocks(fn, callee.blocks, values).values()];
  const after = fn.addBlock();
  const results: Instruction[] = [];
  jumpTo(block, copies[0], at.site);
  for (const copy of copies) {
    if (copy.loop) copy.loop = { ...copy.loop, callers: [...copy.loop.callers, at.site] };
    if (copy.end.detail.kind !== "return") continue;
    results.push(copy.end.operands[0]);
    jumpTo(copy, after);
  }
  at.replacement = Object.assign(addPhi(after, results, at.site), { type: at.type, name: at.name });
  if (results.length === 1) results[0].name ||= at.name;
  return after;
}

function inlineCalls(fn: HirFunction, bodyFor: (at: Instruction<HirFunction>) => HirFunction | undefined): void {
  rewriteBlocks(fn, (at, block) => {
    const body = at.is(call) ? bodyFor(at) : undefined;
    return body && placeCallee(fn, at as Instruction<HirFunction>, body, block);
  });
  applyReplacements(fn);
  removeUnreachable(fn);
}

export class Inliner {
  private readonly callCounts = new Map<HirFunction, number>();
  private readonly sizes = new Map<HirFunction, number>();
  private readonly moved = new Set<HirFunction>();
  /** How often the deepest code in a function has been inlined for having only one call. */
  private readonly moves = new Map<HirFunction, number>();
  private spent = 0;
  /** What copies have added to the function whose turn it is. */
  private growth = 0;

  constructor(
    functions: readonly HirFunction[],
    private readonly isParallel: boolean,
  ) {
    for (const callee of functions.flatMap(calleesOf))
      this.callCounts.set(callee, (this.callCounts.get(callee) ?? 0) + 1);
  }

  /** The callees of a function must have had their turn, unless they call it back. */
  inlineInto(fn: HirFunction): void {
    const structure = new Structure(fn);
    const depthOf = (loop: Loop | undefined): number => (loop ? 1 + depthOf(loop.parent) : 0);
    const calls = fn.instructions
      .filter((at) => at.is(call))
      .sort((a, b) => depthOf(structure.loopOf(b.block)) - depthOf(structure.loopOf(a.block)));
    this.growth = 0;
    const chosen = new Set(calls.filter((at) => this.isWorthIt(fn, at)));
    inlineCalls(fn, (at) => (chosen.has(at) ? at.detail : undefined));
  }

  /** It has gone into a function that it calls, and nothing calls it any more. */
  hasMoved(fn: HirFunction): boolean {
    return this.moved.has(fn);
  }

  private isWorthIt(fn: HirFunction, { detail: callee, operandTypes, type }: Instruction<HirFunction>): boolean {
    // One function of a group may go into another, if that leaves no copy of it.
    if (callee.isRecursive) return callee !== fn && this.callCounts.get(callee) === 1 && !!this.moved.add(callee);
    if (!this.sizes.has(callee)) this.sizes.set(callee, sizeOf(callee));
    const size = this.sizes.get(callee) as number;
    const hasObjects = [type, ...operandTypes].some((each) => has(each, "heap"));
    if (size <= (hasObjects ? mostWithObjects : mostSmall)) {
      const isFree = size <= mostTiny || this.callCounts.get(callee) === 1 || this.isParallel;
      if (isFree || (this.growth += size) <= mostGrowth) return true;
      callee.staysApart = true;
      return false;
    }
    const moves = (this.moves.get(callee) ?? 0) + 1;
    if (this.callCounts.get(callee) === 1 && (moves <= mostMoves || this.isParallel)) {
      this.moves.set(fn, Math.max(this.moves.get(fn) ?? 0, moves));
      return true;
    }
    return this.isParallel && (this.spent += size) <= mostInParallel;
  }
}

/** LLVM never inlines a function into itself, and a small one that calls itself twice spends its time on calls. */
export function unrollRecursion(fn: HirFunction): boolean {
  if (calleesOf(fn).filter((callee) => callee === fn).length < 2 || sizeOf(fn) > mostSmall) return false;
  const copy = new HirFunction(fn.name, fn.site);
  copy.params = fn.params;
  copyBlocks(copy, fn.blocks, new Map());
  inlineCalls(fn, ({ detail }) => (detail === fn ? copy : undefined));
  return true;
}
