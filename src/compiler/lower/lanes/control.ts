// How the lanes of a function part and meet. Each block runs for a set of lanes, and blocks that are sure to run for the
// same lanes share one `LaneSet`. A way out that fails is not among the edges: if any lane takes it, all give up.
import { DominatorTree } from "../../../ir/analysis/dominators.js";
import { findLoops, type NaturalLoop } from "../../../ir/analysis/loops.js";
import type { Block } from "../../../ir/block.js";
import type { Function } from "../../../ir/function.js";
import type { Value } from "../../../ir/value.js";

export interface LaneSet {
  /** It is every lane. */
  readonly isFull?: boolean;
  /** It has at least one lane whenever its block is reached. */
  readonly isInhabited?: boolean;
}

/** A block, or a loop as the code around it sees it, which then goes by its header. */
export interface Node {
  readonly block: Block;
  readonly loop: NaturalLoop | undefined;
  lanes: LaneSet;
  /** Its lanes are those of the edges into it, added up. */
  gathers: boolean;
  /** Its lanes may come by different edges, or in different iterations of a loop. */
  blends: boolean;
  /** Every path through the code around it passes it. */
  isCertain: boolean;
}

/** The shape of a function that does not depend on its values. */
export class Skeleton {
  readonly tree: DominatorTree;
  readonly loops: NaturalLoop[];
  /** Those from which the one return that succeeds can be reached, in reverse postorder. */
  readonly blocks: Block[];
  private readonly innermost = new Map<Block, NaturalLoop>();
  private readonly live: Set<Block>;

  constructor(
    fn: Function,
    readonly last: Block,
  ) {
    this.tree = new DominatorTree(fn);
    this.live = new Set([last]);
    for (const block of this.live) for (const each of block.predecessors) this.live.add(each);
    this.blocks = this.tree.blocks.filter((block) => this.live.has(block));
    this.loops = findLoops(fn).filter(({ header }) => this.live.has(header));
    for (const loop of this.loops) for (const block of loop.blocks) this.innermost.set(block, loop);
  }

  /** Each loop repeats from one block, and is left only for the code just around it. */
  get isSimple(): boolean {
    return this.loops.every(
      (loop) => loop.latches.length === 1 && this.exitsOf(loop).every(([, to]) => this.loopOf(to) === loop.parent),
    );
  }

  loopOf(block: Block): NaturalLoop | undefined {
    return this.innermost.get(block);
  }

  successorsOf(block: Block): Block[] {
    return block.successors.filter((next) => this.live.has(next));
  }

  /** The condition of a block that may go two ways. */
  conditionOf(block: Block): Value | undefined {
    return this.successorsOf(block).length === 2 ? block.terminator?.operands[0] : undefined;
  }

  exitsOf({ blocks }: NaturalLoop): [from: Block, to: Block][] {
    return [...blocks].flatMap((from) =>
      this.successorsOf(from).flatMap((to): [Block, Block][] => (blocks.has(to) ? [] : [[from, to]])),
    );
  }
}

interface Arrival {
  readonly lanes: LaneSet;
  /** The part of all paths that comes this way, if each branch halved them. Where it is a dominator's again, they have met. */
  readonly share: number;
  readonly blends: boolean;
}

export class Control {
  /** The nodes of the function, and those of each loop, in order. */
  readonly levels = new Map<NaturalLoop | undefined, Node[]>();
  /** The node that has a block's own instructions. */
  readonly nodes = new Map<Block, Node>();
  /** The lanes that take each way out of a block. */
  readonly edges = new Map<Block, Map<Block, LaneSet>>();

  /** `divergent` has the loops whose lanes leave in different iterations. This adds any that it finds. */
  constructor(
    readonly skeleton: Skeleton,
    private readonly varies: (condition: Value, at: Block) => boolean,
    readonly divergent: Set<NaturalLoop>,
  ) {
    this.follow(undefined, { isFull: true, isInhabited: true });
  }

  private follow(level: NaturalLoop | undefined, entering: LaneSet): void {
    const { skeleton } = this;
    const [nodes, arrivals, shares] = [[] as Node[], new Map<Block, Arrival[]>(), new Map<Node, number>()];
    const arrive = (to: Block, arrival: Arrival): unknown => arrivals.set(to, [...(arrivals.get(to) ?? []), arrival]);
    for (const block of skeleton.blocks) {
      const own = skeleton.loopOf(block);
      const loop = own !== level && own?.header === block && own.parent === level ? own : undefined;
      if (own !== level && !loop) continue;
      const incoming =
        nodes.length === 0 ? [{ lanes: entering, share: 1, blends: false }] : (arrivals.get(block) as Arrival[]);
      const share = incoming.reduce((sum, each) => sum + each.share, 0);
      const met = nodes.findLast((each) => shares.get(each) === share && skeleton.tree.dominates(each.block, block));
      const areAlike = incoming.every(({ lanes }) => lanes === incoming[0].lanes);
      const blends = !areAlike || incoming.some((each) => each.blends);
      const inherited = blends ? met?.lanes : incoming[0].lanes;
      const node = { block, loop, lanes: inherited ?? {}, gathers: !inherited, blends, isCertain: share === 1 };
      shares.set(node, share);
      nodes.push(node);
      const ways = loop ? this.followLoop(loop, node.lanes) : this.followBlock(node);
      ways.forEach(([to, lanes], index) => {
        const part = share / 2 ** Math.min(index + 1, ways.length - 1);
        arrive(to, { lanes, share: part, blends: !!loop && this.divergent.has(loop) });
      });
    }
    this.levels.set(level, nodes);
  }

  private followBlock(node: Node): [Block, LaneSet][] {
    const { block, lanes } = node;
    const condition = this.skeleton.conditionOf(block);
    const parts = condition !== undefined && this.varies(condition, block);
    const ways = this.skeleton.successorsOf(block).map((to): [Block, LaneSet] => [to, parts ? {} : lanes]);
    this.nodes.set(block, node);
    this.edges.set(block, new Map(ways));
    return ways;
  }

  private followLoop(loop: NaturalLoop, entering: LaneSet): [Block, LaneSet][] {
    const lanes = this.divergent.has(loop) ? { isInhabited: true } : entering;
    this.follow(loop, lanes);
    const lanesOf = ([from, to]: [Block, Block]): LaneSet => this.edges.get(from)?.get(to) as LaneSet;
    const exits = this.skeleton.exitsOf(loop);
    if ([...exits, [loop.latches[0], loop.header] as [Block, Block]].some((edge) => lanesOf(edge) !== lanes))
      this.divergent.add(loop);
    return exits.map((edge) => [edge[1], lanesOf(edge)]);
  }
}
