// Edits that several passes make. Each takes time in proportion to the code that it is given.
import { endBlock, link } from "./builder.js";
import { Instruction, type Block, type HirFunction } from "./graph.js";
import { reversePostorder } from "./structure.js";

export function resolved(value: Instruction): Instruction {
  let last = value;
  while (last.replacement) last = last.replacement;
  if (last !== value) value.replacement = last;
  return last;
}

/** Drops each instruction that has a replacement, and gives its users that instead. */
export function applyReplacements(fn: HirFunction): void {
  const isKept = (instruction: Instruction): boolean => !instruction.replacement;
  const update = ({ operands }: Instruction): void => {
    for (let i = 0; i < operands.length; i++) if (operands[i].replacement) operands[i] = resolved(operands[i]);
  };
  for (const block of fn.blocks) {
    block.phis = block.phis.filter(isKept);
    block.body = block.body.filter(isKept);
    block.phis.forEach(update);
    block.body.forEach(update);
    update(block.end);
  }
}

export function usersIn(fn: HirFunction): (value: Instruction) => readonly Instruction[] {
  const users = new Map<Instruction, Instruction[]>();
  for (const user of fn.instructions) {
    for (const operand of user.operands) {
      const known = users.get(operand);
      if (known) known.push(user);
      else users.set(operand, [user]);
    }
  }
  return (value) => users.get(value) ?? [];
}

export function unlink(from: Block, to: Block): void {
  const index = to.predecessors.indexOf(from);
  to.predecessors.splice(index, 1);
  for (const phi of to.phis) {
    phi.operands.splice(index, 1);
    phi.operandTypes = phi.operandTypes.toSpliced(index, 1);
  }
  from.successors.splice(from.successors.indexOf(to), 1);
}

/** Ends a block where it is, for when control does not get further. */
export function cutOff(block: Block): void {
  for (const next of [...block.successors]) unlink(block, next);
  endBlock(block, "unreachable", block.end.site);
}

/** Also puts the blocks in reverse postorder. */
export function removeUnreachable(fn: HirFunction): void {
  const order = reversePostorder(fn.blocks[0]);
  const reached = new Set(order);
  for (const block of fn.blocks) {
    if (!reached.has(block)) for (const next of [...block.successors]) unlink(block, next);
  }
  fn.blocks = order;
}

/** Gives `to` the terminator and the successors of `from`. */
export function moveEnd(from: Block, to: Block): void {
  to.end = from.end;
  to.end.block = to;
  to.successors = from.successors;
  from.successors = [];
  for (const next of to.successors) next.predecessors[next.predecessors.indexOf(from)] = to;
}

/**
 * Goes through a function's instructions, letting `rewrite` put blocks in the place of one. It is given the block so far,
 * which has no end yet, and gives the block to go on in, or nothing to keep the instruction.
 */
export function rewriteBlocks(
  fn: HirFunction,
  rewrite: (instruction: Instruction, block: Block) => Block | undefined,
): void {
  for (const original of [...fn.blocks]) {
    const { body } = original;
    const rest = fn.addBlock();
    fn.blocks.pop();
    moveEnd(original, rest);
    let block = original;
    block.body = [];
    for (const instruction of body) {
      const next = rewrite(instruction, block);
      if (next) block = next;
      else append(block, instruction);
    }
    moveEnd(rest, block);
  }
}

export function append(block: Block, instruction: Instruction): void {
  instruction.block = block;
  block.body.push(instruction);
}

export function copyOf(original: Instruction, operands = [...original.operands]): Instruction {
  const copy = new Instruction(original.operation, operands, original.detail, original.site);
  copy.type = original.type;
  copy.operandTypes = original.operandTypes;
  copy.name = original.name;
  return copy;
}

/**
 * Copies blocks into `fn`. `values` says what stands for values from outside them, and gets each copied instruction. Edges
 * from other blocks still point at the originals, and edges to other blocks are left for the caller to make.
 */
export function copyBlocks(
  fn: HirFunction,
  blocks: readonly Block[],
  values: Map<Instruction, Instruction>,
): Map<Block, Block> {
  const copies = new Map(blocks.map((block) => [block, fn.addBlock()]));
  const copied = (block: Block): Block => copies.get(block) ?? block;
  for (const [block, copy] of copies) {
    const place = (original: Instruction): Instruction => {
      const instruction = copyOf(original);
      instruction.block = copy;
      values.set(original, instruction);
      return instruction;
    };
    copy.phis = block.phis.map(place);
    copy.body = block.body.map(place);
    copy.end = place(block.end) as Block["end"];
    copy.predecessors = block.predecessors.map(copied);
    copy.successors = block.successors.map(copied);
    copy.loop = block.loop;
    copy.isFallback = block.isFallback;
  }
  for (const copy of copies.values()) {
    for (const user of copy.instructions) user.operands = user.operands.map((each) => values.get(each) ?? each);
  }
  return copies;
}

/** Puts an empty block on an edge, and gives it. */
export function splitEdge(fn: HirFunction, from: Block, to: Block): Block {
  const middle = fn.addBlock();
  from.successors[from.successors.indexOf(to)] = middle;
  to.predecessors[to.predecessors.indexOf(from)] = middle;
  middle.predecessors = [from];
  middle.successors = [to];
  endBlock(middle, "jump", from.end.site);
  return middle;
}

export function jumpTo(from: Block, to: Block, site = from.end.site): void {
  endBlock(from, "jump", site);
  link(from, to);
}
