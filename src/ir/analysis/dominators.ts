import type { Block } from "../block.js";
import type { Function } from "../function.js";

interface Node {
  block: Block;
  /** The position in reverse postorder. */
  order: number;
  predecessors: Node[];
  parent: Node | undefined;
  children: Node[];
  /** A node dominates those whose `first` is from its own up to `first + size`. */
  first: number;
  size: number;
}

/** The items that can be reached from `root`, each after those it leads to, cycles apart. */
export function postorder<Item>(root: Item, next: (item: Item) => readonly Item[]): Item[] {
  const order: Item[] = [];
  const seen = new Set([root]);
  const stack = [{ item: root, rest: [...next(root)] }];
  for (let top; (top = stack.at(-1));) {
    const item = top.rest.pop();
    if (item === undefined) {
      order.push(top.item);
      stack.pop();
    } else if (!seen.has(item)) {
      seen.add(item);
      stack.push({ item, rest: [...next(item)] });
    }
  }
  return order;
}

/**
 * Says which blocks dominate which. One block dominates another if every path from the entry to the other passes
 * through it. The tree describes the function as it was when the tree was made.
 *
 * @example
 * ```ts
 * import { DominatorTree, parseModule } from "tsllvm";
 *
 * const [fn] = parseModule(`
 *   define void @f(i1 %c) {
 *     a: br i1 %c, label %b, label %z
 *     b: br label %z
 *     z: ret void
 *   }`).functions;
 * const [a, b, z] = fn.blocks;
 * const tree = new DominatorTree(fn);
 * [tree.dominates(a, z), tree.dominates(b, z)]; // => [true, false]
 * ```
 */
export class DominatorTree {
  private readonly nodes = new Map<Block, Node>();

  /** Works out the tree of `fn`. */
  constructor(fn: Function) {
    if (!fn.entryBlock) return;
    const successors = (block: Block): Block[] => block.successors.filter((each) => each.parent === fn);
    const nodes = postorder(fn.entryBlock, successors)
      .reverse()
      .map((block, order): Node => ({
        block,
        order,
        predecessors: [],
        parent: undefined,
        children: [],
        first: 0,
        size: 1,
      }));
    for (const node of nodes) this.nodes.set(node.block, node);
    for (const node of nodes) for (const next of successors(node.block)) this.nodes.get(next)?.predecessors.push(node);
    findParents(nodes);
    for (const node of nodes.toReversed()) if (node.parent) node.parent.size += node.size;
    for (const node of nodes) {
      if (!node.parent) continue;
      const elder = node.parent.children.at(-1);
      node.first = elder ? elder.first + elder.size : node.parent.first + 1;
      node.parent.children.push(node);
    }
  }

  /** The blocks that can be reached, each before all that it dominates. */
  get blocks(): Block[] {
    return [...this.nodes.keys()];
  }

  /** Says whether any path leads from the entry to `block`. */
  isReachable(block: Block): boolean {
    return this.nodes.has(block);
  }

  /**
   * Says whether every path to `later` passes through `earlier`. A block dominates itself, and every block that cannot
   * be reached.
   */
  dominates(earlier: Block, later: Block): boolean {
    const [outer, inner] = [this.nodes.get(earlier), this.nodes.get(later)];
    return !inner || (outer !== undefined && inner.first >= outer.first && inner.first < outer.first + outer.size);
  }

  /** Finds the nearest other block that dominates `block`. */
  immediateDominator(block: Block): Block | undefined {
    return this.nodes.get(block)?.parent?.block;
  }

  /** Lists the blocks whose immediate dominator is `block`. */
  children(block: Block): Block[] {
    return this.nodes.get(block)?.children.map((child) => child.block) ?? [];
  }
}

/**
 * The iterative algorithm of Cooper, Harvey and Kennedy. A node's parent is the nearest common ancestor of its predecessors,
 * and that is worked out again, in reverse postorder, until no parent changes.
 */
function findParents(nodes: Node[]): void {
  const meet = (a: Node, b: Node): Node => {
    while (a !== b) {
      if (a.order > b.order) a = a.parent as Node;
      else b = b.parent as Node;
    }
    return a;
  };
  for (let changed = true; changed;) {
    changed = false;
    for (const node of nodes.slice(1)) {
      // Going from the latest predecessor to the earliest walks a long chain once, and not once for each.
      const parent = node.predecessors.filter((each) => each.parent || each.order === 0).reduceRight(meet);
      changed ||= parent !== node.parent;
      node.parent = parent;
    }
  }
}
