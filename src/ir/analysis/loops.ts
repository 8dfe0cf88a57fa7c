import type { Block } from "../block.js";
import type { Function } from "../function.js";
import { DominatorTree } from "./dominators.js";

/** A cycle of blocks that is entered through one header. */
export interface NaturalLoop {
  /** The block that every iteration starts in. */
  readonly header: Block;
  /** The blocks that go back to the header. */
  readonly latches: readonly Block[];
  /** All blocks in the loop, those of inner loops included. */
  readonly blocks: ReadonlySet<Block>;
  /** The blocks outside that the loop may go to. */
  readonly exits: readonly Block[];
  /** The loop around this one. */
  readonly parent: NaturalLoop | undefined;
  /** The loops directly inside this one. */
  readonly children: readonly NaturalLoop[];
  /** How deeply the loop is nested, which is 1 for an outermost loop. */
  readonly depth: number;
}

/**
 * Lists the loops of a function, each before those inside it. A cycle with several ways in does not count as a loop.
 *
 * @example
 * ```ts
 * import { Module, findLoops, i32, voidType } from "tsllvm";
 *
 * const fn = new Module().define("f", voidType, [i32], (b, n) => {
 *   b.forRange(0, n, (i) => b.forRange(0, i, () => {}));
 *   b.ret();
 * });
 * findLoops(fn).map((loop) => loop.depth); // => [1, 2]
 * ```
 */
export function findLoops(fn: Function): NaturalLoop[] {
  const tree = new DominatorTree(fn);
  const predecessors = (block: Block): Block[] => block.predecessors.filter((each) => tree.isReachable(each));
  const innermost = new Map<Block, NaturalLoop & { children: NaturalLoop[] }>();
  return tree.blocks.flatMap((header) => {
    const latches = predecessors(header).filter((block) => tree.dominates(header, block));
    if (latches.length === 0) return [];
    const blocks = new Set([header, ...latches]);
    for (const block of blocks) if (block !== header) for (const each of predecessors(block)) blocks.add(each);
    const exits = new Set([...blocks].flatMap((block) => block.successors).filter((block) => !blocks.has(block)));
    const parent = innermost.get(header);
    const loop = { header, latches, blocks, exits: [...exits], parent, children: [], depth: (parent?.depth ?? 0) + 1 };
    parent?.children.push(loop);
    for (const block of blocks) innermost.set(block, loop);
    return [loop];
  });
}
