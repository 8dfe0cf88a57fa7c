import {
  constant,
  phi,
  readVariable,
  terminator,
  writeVariable,
  type Constant,
  type Sink,
  type Variable,
} from "./core.js";
import { Instruction, type Block, type HirFunction, type Operation, type Terminator } from "./graph.js";
import type { Site } from "./source.js";

export function link(from: Block, to: Block): void {
  from.successors.push(to);
  to.predecessors.push(from);
}

export function endBlock(block: Block, kind: Terminator["kind"], site: Site, operands: Instruction[] = []): void {
  block.end = new Instruction(terminator, operands, { kind }, site);
  block.end.block = block;
}

export function addPhi(block: Block, operands: Instruction[], site: Site): Instruction {
  const made = new Instruction(phi, operands, undefined, site);
  made.block = block;
  block.phis.push(made);
  return made;
}

export const constantIn = (sink: Sink, value: unknown): Instruction => sink.add(constant, [], value as Constant);

/** Adds instructions to the end of a block's body. */
export class Builder implements Sink {
  constructor(
    readonly fn: HirFunction,
    public block: Block,
    public site: Site,
  ) {}

  add<Detail>(operation: Operation<Detail>, operands: Instruction[], detail: Detail): Instruction {
    const instruction = new Instruction(operation, operands, detail, this.site) as Instruction;
    instruction.block = this.block;
    this.block.body.push(instruction);
    return instruction;
  }

  constant(value: unknown): Instruction {
    return constantIn(this, value);
  }

  read(variable: Variable): Instruction {
    return this.add(readVariable, [], variable);
  }

  write(variable: Variable, value: Instruction): void {
    this.add(writeVariable, [value], variable);
  }

  jump(target: Block): void {
    endBlock(this.block, "jump", this.site);
    link(this.block, target);
  }

  /** Ends the block with a branch, and gives the new blocks for when the condition holds and for when it does not. */
  branch(condition: Instruction): [Block, Block] {
    const targets: [Block, Block] = [this.fn.addBlock(), this.fn.addBlock()];
    endBlock(this.block, "branch", this.site, [condition]);
    for (const target of targets) link(this.block, target);
    return targets;
  }

  return(...values: Instruction[]): void {
    endBlock(this.block, "return", this.site, values);
  }

  /** Goes on in a new block if the condition holds, and otherwise at `otherwise`. */
  guard(condition: Instruction, otherwise: Block): void {
    const [holds, fails] = this.branch(condition);
    this.block = fails;
    this.jump(otherwise);
    this.block = holds;
  }
}
