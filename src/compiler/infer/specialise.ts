// Writes what inference has found into the code: each dispatch becomes its cases, and each call gets its instance.
import { addPhi, Builder, endBlock } from "../hir/builder.js";
import { call, dispatch, invoke, refuse, type MemberTest } from "../hir/core.js";
import { append, applyReplacements, removeUnreachable, rewriteBlocks } from "../hir/edit.js";
import type { Block, HirFunction, Instruction } from "../hir/graph.js";
import { is } from "../library/values.js";
import type { Instance } from "./instances.js";
import type { Case, Solver } from "./solver.js";

class Specialiser {
  readonly reached: Set<Instance>;
  /** The calls and refusals that only some members of a union lead to. */
  readonly doubtful = new Set<Instruction>();

  constructor(private readonly solver: Solver) {
    this.reached = new Set([solver.root]);
    for (const instance of this.reached) this.specialise(instance);
  }

  private specialise(instance: Instance): void {
    const { fn } = instance;
    this.solver.flowOf(instance).prune();
    fn.results = [instance.result.type];
    rewriteBlocks(fn, (instruction, block) => this.place(fn, instruction, block, false));
    applyReplacements(fn);
    removeUnreachable(fn);
  }

  /** Adds an instruction to a block, and gives the block to go on in. */
  private place(fn: HirFunction, instruction: Instruction, block: Block, isDoubtful: boolean): Block {
    if (instruction.is(dispatch)) return this.placeCases(fn, instruction, block, isDoubtful);
    const objection = instruction.operation.objection?.(instruction.operandTypes);
    if (objection) instruction.become(refuse, [], objection);
    if (instruction.is(invoke)) {
      const instance = this.solver.instances.of(instruction);
      this.reached.add(instance);
      Object.assign(instruction, { operation: call, detail: instance.fn });
    }
    if (isDoubtful) this.doubtful.add(instruction);
    append(block, instruction);
    return block;
  }

  private placeCase(fn: HirFunction, { body, length }: Case, start: Block, isDoubtful: boolean): Block {
    const [input, ...rest] = body.slice(0, length);
    if (input.type.length === input.operands[0].type.length) [input.replacement] = input.operands;
    return [input, ...rest].reduce((block, each) => this.place(fn, each, block, isDoubtful), start);
  }

  private placeCases(fn: HirFunction, at: Instruction, start: Block, isDoubtful: boolean): Block {
    const cases = this.solver.casesOf(at);
    if (cases.length === 1) {
      if (cases[0].type.length > 0)
        Object.assign((at.replacement = cases[0].result), { name: at.name || cases[0].result.name });
      return this.placeCase(fn, cases[0], start, isDoubtful);
    }
    const b = new Builder(fn, start, at.site);
    const after = fn.addBlock();
    const results: Instruction[] = [];
    for (const each of cases) {
      const isLast = each === cases.at(-1);
      const test = { name: "case", test: each.body[0].detail as MemberTest };
      const [arm, otherwise] = isLast ? [b.block, b.block] : b.branch(b.add(is, [at.operands[0]], test));
      b.block = this.placeCase(fn, each, arm, true);
      if (each.type.length > 0) results.push(each.result);
      if (each.type.length > 0) b.jump(after);
      else endBlock(b.block, "unreachable", at.site);
      b.block = otherwise;
    }
    at.replacement = Object.assign(addPhi(after, results, at.site), { type: at.type, name: at.name });
    return after;
  }
}

/** Gives the instructions that only some members of a union lead to. */
export const specialise = (solver: Solver): ReadonlySet<Instruction> => new Specialiser(solver).doubtful;
