// Turns variables into SSA values, by the method of Cytron and others: a phi goes at the dominance frontier of each
// write, and a walk of the dominator tree gives each read the last write above it.
import { addPhi, Builder } from "./builder.js";
import { phi, readVariable, unset, writeVariable, type Variable } from "./core.js";
import { applyReplacements, removeUnreachable, resolved } from "./edit.js";
import { Instruction, type Block, type HirFunction } from "./graph.js";
import { Structure } from "./structure.js";

function dominanceFrontiers(structure: Structure): Map<Block, Block[]> {
  const frontiers = new Map(structure.order.map((block): [Block, Block[]] => [block, []]));
  for (const block of structure.order.filter(({ predecessors }) => predecessors.length > 1)) {
    for (let runner of block.predecessors) {
      for (; runner !== structure.dominatorOf(block); runner = structure.dominatorOf(runner) as Block) {
        const frontier = frontiers.get(runner) as Block[];
        if (frontier.at(-1) === block) break;
        frontier.push(block);
      }
    }
  }
  return frontiers;
}

/** The blocks that write each variable which some block reads before writing it. Others need no phi. */
function writersOfSharedVariables(blocks: readonly Block[]): Map<Variable, Set<Block>> {
  const [writers, shared] = [new Map<Variable, Set<Block>>(), new Set<Variable>()];
  for (const block of blocks) {
    for (const each of block.body) {
      if (each.is(writeVariable)) writers.set(each.detail, (writers.get(each.detail) ?? new Set<Block>()).add(block));
      else if (each.is(readVariable) && !writers.get(each.detail)?.has(block)) shared.add(each.detail);
    }
  }
  return new Map([...writers].filter(([variable]) => shared.has(variable)));
}

function placePhis(structure: Structure): Map<Instruction, Variable> {
  const frontiers = dominanceFrontiers(structure);
  const placed = new Map<Instruction, Variable>();
  for (const [variable, writers] of writersOfSharedVariables(structure.order)) {
    const joins = new Set<Block>();
    for (const writer of writers) {
      for (const join of frontiers.get(writer) as Block[]) {
        if (joins.has(join)) continue;
        joins.add(join);
        writers.add(join);
        const made = addPhi(join, [], join.end.site);
        made.name = variable.name;
        made.type = variable.type ?? made.type;
        placed.set(made, variable);
      }
    }
  }
  return placed;
}

export function promoteVariables(fn: HirFunction): void {
  removeUnreachable(fn);
  const structure = new Structure(fn);
  const placed = placePhis(structure);
  const nothing = new Instruction(unset, [], undefined, fn.site) as Instruction;
  nothing.block = fn.blocks[0];
  fn.blocks[0].body.unshift(nothing);

  const current = new Map<Variable, Instruction>();
  const undoLogs: [Variable, Instruction][][] = [];
  const valueOf = (variable: Variable): Instruction => current.get(variable) ?? nothing;
  const enter = (block: Block): void => {
    const log: [Variable, Instruction][] = [];
    const set = (variable: Variable, value: Instruction): void => {
      log.push([variable, valueOf(variable)]);
      current.set(variable, value);
    };
    for (const each of block.phis) if (placed.has(each)) set(placed.get(each) as Variable, each);
    for (const each of block.body) {
      if (each.is(readVariable)) each.replacement = valueOf(each.detail);
      else if (each.is(writeVariable)) {
        each.replacement = resolved(each.operands[0]);
        each.replacement.name ||= each.detail.name;
        set(each.detail, each.replacement);
      }
    }
    for (const next of block.successors) {
      const index = next.predecessors.indexOf(block);
      for (const each of next.phis) if (placed.has(each)) each.operands[index] = valueOf(placed.get(each) as Variable);
    }
    undoLogs.push(log.reverse());
  };
  structure.walk(enter, () => undoLogs.pop()?.forEach(([variable, value]) => current.set(variable, value)));
  applyReplacements(fn);
  removeNeedlessPhis(fn);
}

/** Removes the phis that nothing reads, and those that have only one value. */
export function removeNeedlessPhis(fn: HirFunction): void {
  const phis = fn.blocks.flatMap((block) => block.phis);
  for (let isChanged = true; isChanged;) {
    isChanged = false;
    for (const each of phis) {
      if (each.replacement) continue;
      const values = new Set(each.operands.map(resolved));
      values.delete(each);
      if (values.size !== 1) continue;
      [each.replacement] = values;
      isChanged = true;
    }
  }
  applyReplacements(fn);
  const live = new Set<Instruction>();
  const markOperands = ({ operands }: Instruction): void => {
    for (const operand of operands) if (operand.operation === phi) live.add(operand);
  };
  for (const block of fn.blocks) {
    block.body.forEach(markOperands);
    markOperands(block.end);
  }
  live.forEach(markOperands);
  for (const block of fn.blocks) block.phis = block.phis.filter((each) => live.has(each));
}

/** A value that a pass has copied, with the blocks in which the original and the copies still are what they were. */
export interface Duplicate {
  readonly copies: readonly Instruction[];
  isInside(block: Block): boolean;
}

/** Gives each later use of a duplicated value whichever of its definitions ran last. */
export function mergeDuplicates(fn: HirFunction, duplicates: ReadonlyMap<Instruction, Duplicate>): void {
  const variables = new Map<Instruction, Variable>();
  const variableFor = (value: Instruction, block: Block): Variable | undefined => {
    if (duplicates.get(value)?.isInside(block) !== false) return undefined;
    if (!variables.has(value)) variables.set(value, { name: value.name });
    return variables.get(value);
  };
  const readAtEnd = (value: Instruction, block: Block): Instruction => {
    const variable = variableFor(value, block);
    return variable ? new Builder(fn, block, value.site).read(variable) : value;
  };
  for (const block of fn.blocks) {
    const users = [...block.body, block.end as Instruction];
    block.body = [];
    for (const user of users) {
      user.operands = user.operands.map((value) => readAtEnd(value, block));
      if (user !== block.end) block.body.push(user);
    }
  }
  for (const block of fn.blocks) {
    for (const user of block.phis)
      user.operands = user.operands.map((value, index) => readAtEnd(value, block.predecessors[index]));
  }
  for (const [value, variable] of variables) {
    for (const definition of [value, ...(duplicates.get(value) as Duplicate).copies]) {
      const { block } = definition;
      const write = new Instruction(writeVariable, [definition], variable, definition.site) as Instruction;
      write.block = block;
      block.body.splice(block.body.indexOf(definition) + 1, 0, write);
    }
  }
  promoteVariables(fn);
}
