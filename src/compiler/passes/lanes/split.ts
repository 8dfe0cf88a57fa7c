// Splits a turn of a loop in two. The first part, with all the inner loops in it, becomes a function that only gives
// values, so that it can run early and for many turns at once. What is left needs the turns in order: stores, and
// whatever uses a variable that the loop carries.
import { Builder, endBlock, link } from "../../hir/builder.js";
import { call, cast, constant, parameter, phi, type Variable } from "../../hir/core.js";
import { copyBlocks, removeUnreachable } from "../../hir/edit.js";
import { HirFunction, Instruction, type Block } from "../../hir/graph.js";
import { promoteVariables } from "../../hir/ssa.js";
import type { Loop, Structure } from "../../hir/structure.js";
import { booleanType, type Type } from "../../hir/types.js";
import { insist } from "../../library/lanes.js";
import { placing } from "../../library/views.js";
import { storeElement } from "../../library/lists.js";
import { arithmetic, negate } from "../../library/numbers.js";
import { throwValue } from "../../library/objects.js";
import type { Counted } from "../counters.js";
import { isInFallback } from "../versioning.js";

/** Why a loop stays as it is. */
export class Obstacle {
  constructor(readonly reason: string) {}
}

export class Split {
  /** The blocks of the first part, in order. */
  readonly blocks: Block[] = [];
  /** Where the second part starts. Its phis belong to the first. */
  readonly cut: Block;
  /** The instructions in those blocks that wait for the second part. */
  readonly deferred: Instruction[] = [];
  readonly inputs: Instruction[];
  /** The values that the function gives, and the blocks of which it gives whether they ran. */
  readonly results: (Instruction | Block)[] = [];
  private readonly early = new Set<Instruction>();
  private readonly loop: Loop;

  constructor(
    readonly counted: Counted,
    private readonly structure: Structure,
    usersOf: (value: Instruction) => readonly Instruction[],
  ) {
    const loop = (this.loop = counted.loop);
    this.cut = this.findCut();
    const reached = new Set(loop.header.successors);
    for (const block of loop.blocks.slice(1, loop.blocks.indexOf(this.cut))) {
      if (!reached.has(block) || isInFallback(structure.loopOf(block))) continue;
      this.blocks.push(block);
      for (const next of block.successors) reached.add(next);
    }
    this.sortInstructions();
    this.inputs = [...new Set([...this.early].flatMap(({ operands }) => operands))].filter(
      (value) => !loop.defines(value),
    );
    const later = new Set(loop.blocks.slice(loop.blocks.indexOf(this.cut)));
    const isLater = (user: Instruction): boolean =>
      !this.early.has(user) && (later.has(user.block) || !loop.defines(user) || this.deferred.includes(user));
    this.results.push(
      ...[...this.early].filter(
        (value) => value.type.length > 0 && usersOf(value).some(isLater) && !this.isCheap(value),
      ),
    );
    this.results.push(...new Set(this.deferred.map(({ block }) => block).filter((block) => !this.isAlwaysRun(block))));
  }

  isEarly(value: Instruction): boolean {
    return this.early.has(value);
  }

  isAlwaysRun(block: Block): boolean {
    return this.structure.dominates(block, this.cut);
  }

  /** It is a sum of the counter and sizes. Worked out again, it shows that the stores are in a row. */
  isCheap(value: Instruction): boolean {
    if (!this.loop.defines(value) || value === this.counted.counter) return true;
    const isLinear =
      value.is(negate) || value.is(cast) || (value.is(arithmetic) && "+-*".includes(value.detail.operator));
    return (
      isLinear && this.structure.loopOf(value.block) === this.loop && value.operands.every((each) => this.isCheap(each))
    );
  }

  /** The first part, as a function of the counter and the inputs. It gives up unless each of some reads is apart from some arrays. */
  makeTurn(name: string, apart: ReadonlyMap<Instruction, ReadonlySet<Instruction>>): HirFunction {
    for (const array of [...apart.values()].flatMap((arrays) => [...arrays]))
      if (!this.inputs.includes(array)) this.inputs.push(array);
    const { site } = this.loop.header.end;
    const turn = new HirFunction(name, site);
    const b = new Builder(turn, turn.addBlock(), site);
    const { counter, test } = this.counted;
    const values = new Map<Instruction, Instruction>();
    for (const value of [counter, ...this.inputs]) {
      const type = value === counter ? test.operandTypes[test.operands.indexOf(counter)] : value.type;
      const param = Object.assign(new Instruction(parameter, [], undefined, site) as Instruction, {
        type,
        block: b.block,
        name: value.name,
      });
      turn.params.push(param);
      values.set(value, value.is(constant) ? b.constant(value.detail) : param);
    }
    const originals = [...this.blocks, this.cut];
    const copies = copyBlocks(turn, originals, values);
    for (const block of originals) this.trim(turn, block, copies, values);
    b.jump(copies.get(this.blocks[0]) as Block);
    for (const [read, arrays] of apart) {
      const { block, operands, operandTypes } = values.get(read) as Instruction;
      const after = new Builder(turn, block, site);
      for (const array of arrays) {
        const test = after.add(placing, [operands[0], values.get(array) as Instruction], "apart");
        test.operandTypes = [operandTypes[0]];
        after.add(insist, [test], undefined);
      }
    }

    const variables = this.results.map((result): Variable => ({
      name: "",
      type: result instanceof Instruction ? result.type : booleanType,
    }));
    this.results.forEach((result, index) => {
      const isFlag = !(result instanceof Instruction);
      if (isFlag) b.write(variables[index], b.constant(false));
      const at = new Builder(turn, copies.get(isFlag ? result : result.block) as Block, site);
      at.write(variables[index], isFlag ? at.constant(true) : (values.get(result) as Instruction));
    });
    const end = new Builder(turn, copies.get(this.cut) as Block, site);
    end.return(...variables.map((variable) => end.read(variable)));
    turn.results = variables.map(({ type }) => type as Type);
    removeUnreachable(turn);
    promoteVariables(turn);
    return turn;
  }

  /** The first block after all the inner loops that every whole turn passes. */
  private findCut(): Block {
    const { loop, structure } = this;
    const lastInner = loop.blocks.findLastIndex((block) => structure.loopOf(block) !== loop);
    const cut = loop.blocks.slice(lastInner + 1).find((block) => structure.dominates(block, loop.latch));
    if (!cut) throw new Obstacle("its turns do not come together again after its inner loops");
    return cut;
  }

  private sortInstructions(): void {
    const { loop, early, blocks, cut, structure } = this;
    const all = [...blocks.flatMap(({ instructions }) => instructions), ...cut.phis];
    const isPure = (at: Instruction): boolean =>
      !at.effects.writes?.length &&
      !at.effects.allocates &&
      !at.is(call) &&
      !(at.detail as { isOnStack?: boolean })?.isOnStack;
    const late = new Set([
      ...loop.header.phis.filter((each) => each !== this.counted.counter),
      ...all.filter((at) => !isPure(at)),
    ]);
    for (let size = -1; size !== late.size;) {
      ({ size } = late);
      for (const at of all) if (at.operands.some((each) => late.has(each))) late.add(at);
    }
    for (const at of all) {
      if (!late.has(at)) early.add(at);
      else if (structure.loopOf(at.block) !== loop && !isPure(at))
        throw new Obstacle(
          at.is(call) ? "an inner loop calls a function that was not inlined" : "an inner loop writes to memory",
        );
      else if (at.is(phi) || at === at.block.end || structure.loopOf(at.block) !== loop)
        throw new Obstacle("what its inner loops do depends on the turns before");
      else if (this.isAlwaysRun(at.block) || at.is(storeElement)) this.deferred.push(at);
      else throw new Obstacle("it changes a variable under the same condition as an inner loop");
    }
  }

  /** Leaves in a block's copy only what is early. Each way out of the first part gives up. */
  private trim(
    turn: HirFunction,
    block: Block,
    copies: ReadonlyMap<Block, Block>,
    values: ReadonlyMap<Instruction, Instruction>,
  ): void {
    const copy = copies.get(block) as Block;
    const kept = block.predecessors.flatMap((from, edge) => (copies.has(from) && from !== this.cut ? [edge] : []));
    copy.predecessors = kept.map((edge) => copy.predecessors[edge]);
    for (const each of copy.phis) each.operands = kept.map((edge) => each.operands[edge]);
    copy.body = block.body.filter((at) => this.early.has(at)).map((at) => values.get(at) as Instruction);
    const targets = block === this.cut ? [] : block.successors;
    copy.successors = [];
    for (const next of targets) {
      if (copies.has(next)) {
        copy.successors.push(copies.get(next) as Block);
        continue;
      }
      const b = new Builder(turn, turn.addBlock(), block.end.site);
      b.add(throwValue, [b.constant(undefined)], 0);
      endBlock(b.block, "unreachable", b.site);
      link(copy, b.block);
    }
  }
}
