// Dominators (by the iteration of Cooper, Harvey and Kennedy) and the tree of natural loops.
import { instructionsOf, type Block, type HirFunction, type Instruction } from "./graph.js";

export class Loop {
  /** Its own blocks and those of the loops in it, in the order of the structure. */
  readonly blocks: Block[] = [];
  /** Its own blocks and the loops directly in it, in the same order. */
  readonly items: (Block | Loop)[] = [];
  readonly children: Loop[] = [];
  parent: Loop | undefined = undefined;
  private readonly members = new Set<Block>();

  constructor(
    readonly header: Block,
    /** The block that repeats it. */
    readonly latch: Block,
  ) {}

  /** The block that enters it. */
  get preheader(): Block {
    return this.header.predecessors.find((block) => block !== this.latch) as Block;
  }

  get instructions(): Instruction[] {
    return instructionsOf(this.blocks);
  }

  /** The blocks outside that it may go to. Each has one predecessor. */
  get exits(): Block[] {
    return this.blocks.flatMap(({ successors }) => successors.filter((next) => !this.has(next)));
  }

  has(block: Block): boolean {
    return this.members.has(block);
  }

  defines(value: Instruction): boolean {
    return this.members.has(value.block);
  }

  add(block: Block): void {
    this.blocks.push(block);
    this.members.add(block);
  }

  /** What a phi of the header starts as. */
  initial(phi: Instruction): Instruction {
    return phi.operands[this.header.predecessors.indexOf(this.preheader)];
  }

  /** What it is in the next iteration. */
  next(phi: Instruction): Instruction {
    return phi.operands[this.header.predecessors.indexOf(this.latch)];
  }
}

export function reversePostorder(entry: Block): Block[] {
  const [order, seen] = [[] as Block[], new Set([entry])];
  const stack = [{ block: entry, remaining: [...entry.successors] }];
  while (stack.length > 0) {
    const { block, remaining } = stack[stack.length - 1];
    const next = remaining.pop();
    if (!next) {
      order.push(block);
      stack.pop();
    } else if (!seen.has(next)) {
      seen.add(next);
      stack.push({ block: next, remaining: [...next.successors] });
    }
  }
  return order.reverse();
}

interface Node {
  index: number;
  dominator: Block | undefined;
  dominated: Block[];
  /** Its numbers on the way down and up the dominator tree. */
  entered: number;
  left: number;
  loop: Loop | undefined;
}

/** A snapshot, which is stale once the edges of the function change. */
export class Structure {
  /** The blocks that can be reached. Each comes after all that lead to it but a latch, and those of a loop are together. */
  readonly order: Block[];
  /** Outer loops come before the loops in them. */
  readonly loops: Loop[] = [];
  /** The blocks outside any loop and the outermost loops, in order. */
  readonly items: (Block | Loop)[] = [];
  private readonly nodes = new Map<Block, Node>();

  constructor(fn: HirFunction) {
    this.order = reversePostorder(fn.blocks[0]);
    this.order.forEach((block, index) =>
      this.nodes.set(block, { index, dominator: undefined, dominated: [], entered: 0, left: 0, loop: undefined }),
    );
    this.findDominators();
    let clock = 0;
    this.walk(
      (block) => void (this.node(block).entered = clock++),
      (block) => void (this.node(block).left = clock++),
    );
    this.findLoops();
  }

  /** Its place in `order`. */
  indexOf(block: Block): number {
    return this.node(block).index;
  }

  dominatorOf(block: Block): Block | undefined {
    return this.node(block).dominator;
  }

  dominates(a: Block, b: Block): boolean {
    const [above, below] = [this.node(a), this.node(b)];
    return above.entered <= below.entered && below.left <= above.left;
  }

  /** The innermost loop around a block. */
  loopOf(block: Block): Loop | undefined {
    return this.nodes.get(block)?.loop;
  }

  /** Visits the dominator tree, depth first. */
  walk(enter: (block: Block) => void, leave: (block: Block) => void): void {
    const stack = [{ block: this.order[0], isEntered: false }];
    for (let top = stack.pop(); top; top = stack.pop()) {
      if (top.isEntered) {
        leave(top.block);
        continue;
      }
      enter(top.block);
      stack.push({ block: top.block, isEntered: true });
      for (const block of this.node(top.block).dominated.toReversed()) stack.push({ block, isEntered: false });
    }
  }

  private node(block: Block): Node {
    return this.nodes.get(block) as Node;
  }

  /** Every loop is natural, so back edges change nothing, and one sweep is enough. */
  private findDominators(): void {
    const common = (a: Block, b: Block): Block => {
      while (a !== b) {
        if (this.node(a).index > this.node(b).index) a = this.dominatorOf(a) as Block;
        else b = this.dominatorOf(b) as Block;
      }
      return a;
    };
    for (const block of this.order.slice(1)) {
      const node = this.node(block);
      const earlier = block.predecessors.filter((each) => (this.nodes.get(each)?.index ?? Infinity) < node.index);
      node.dominator = earlier.reduce(common);
      this.node(node.dominator).dominated.push(block);
    }
  }

  private findLoops(): void {
    for (const header of this.order) {
      const latch = header.predecessors.find((each) => this.nodes.has(each) && this.dominates(header, each));
      if (!latch) continue;
      const loop = new Loop(header, latch);
      loop.parent = this.loopOf(header);
      loop.parent?.children.push(loop);
      this.loops.push(loop);
      this.node(header).loop = loop;
      for (const pending = [latch]; pending.length > 0;) {
        const block = pending.pop() as Block;
        const node = this.nodes.get(block);
        if (!node || node.loop === loop) continue;
        node.loop = loop;
        pending.push(...block.predecessors);
      }
    }
    for (const block of this.order) {
      const innermost = this.loopOf(block);
      if (innermost?.header === block) (innermost.parent ?? this).items.push(innermost);
      (innermost ?? this).items.push(block);
    }
    this.order.length = 0;
    this.putInOrder(this.items);
  }

  /** Reverse postorder alone may put the body of a loop after the code that follows the loop. */
  private putInOrder(items: readonly (Block | Loop)[]): void {
    for (const item of items) {
      if (item instanceof Loop) this.putInOrder(item.items);
      else {
        this.node(item).index = this.order.push(item) - 1;
        for (let loop = this.loopOf(item); loop; loop = loop.parent) loop.add(item);
      }
    }
  }
}
