// Splits an iteration of a loop in two at a cut. The first part becomes a function that only gives values, so that it
// can run early and for many iterations at once. What is left needs the iterations in order: stores, and whatever uses
// a variable that the loop carries.
import { Builder, endBlock, link } from "../../hir/builder.js";
import { overlap } from "../../hir/calls.js";
import { call, cast, constant, parameter, phi, type Variable } from "../../hir/core.js";
import { copyBlocks, removeUnreachable } from "../../hir/edit.js";
import { HirFunction, Instruction, type Block } from "../../hir/graph.js";
import { promoteVariables } from "../../hir/ssa.js";
import type { Loop, Structure } from "../../hir/structure.js";
import { booleanType, isOnly, never, type Type } from "../../hir/types.js";
import { insist } from "../../library/lanes.js";
import { placing } from "../../library/views.js";
import { loadElement, storeElement } from "../../library/lists.js";
import { arithmetic, asIntegerIn, negate, type Bounds } from "../../library/numbers.js";
import { throwValue } from "../../library/objects.js";
import type { Counted } from "../counters.js";
import { isInFallback } from "../versioning.js";
import type { Cut } from "./cuts.js";

const laneBounds: Bounds = [0, 63];

/** Why a loop stays as it is. */
export class Obstacle {
  constructor(readonly reason: string) {}
}

export class Split {
  /** The blocks of the first part, in order. */
  readonly blocks: Block[];
  /** Those of the second, in order. A loop that is resumed is in both. */
  readonly laterBlocks: Block[];
  readonly cut: Block;
  readonly resumed: Counted | undefined;
  /** The instructions in the first part's blocks that wait for the second part. */
  readonly deferred: Instruction[] = [];
  readonly inputs: Instruction[];
  /** The values that the function gives, and the blocks of which it gives whether they ran. */
  readonly results: (Instruction | Block)[] = [];
  private readonly early = new Set<Instruction>();
  private readonly loop: Loop;

  constructor(
    readonly counted: Counted,
    { block: cut, resumed }: Cut,
    private readonly structure: Structure,
    usersOf: (value: Instruction) => readonly Instruction[],
  ) {
    const loop = (this.loop = counted.loop);
    [this.cut, this.resumed] = [cut, resumed];
    this.blocks = this.reachedFrom(loop.header.successors, (block) => block !== cut && !this.isFallback(block));
    this.laterBlocks = this.reachedFrom([cut], () => true);
    if (this.blocks.some((block) => this.laterBlocks.includes(block)))
      throw new Obstacle("its inner loop does not run in every iteration");
    this.blocks.push(...(resumed?.loop.blocks ?? []));
    this.sortInstructions();
    this.inputs = [...new Set([...this.early].flatMap(({ operands }) => operands))].filter(
      (value) => !loop.defines(value),
    );
    const later = new Set(this.laterBlocks);
    const isLater = (user: Instruction): boolean =>
      !this.isEarly(user) && (later.has(user.block) || !loop.defines(user) || this.deferred.includes(user));
    this.results.push(
      ...[...this.early].filter(
        (value) => this.isEarly(value) && value.type.length > 0 && usersOf(value).some(isLater) && !this.isCheap(value),
      ),
      ...(resumed ? cut.phis : []),
    );
    this.results.push(...new Set(this.deferred.map(({ block }) => block).filter((block) => !this.isAlwaysRun(block))));
  }

  isInLanes(value: Instruction): boolean {
    return this.early.has(value);
  }

  /** Only the lanes work it out. */
  isEarly(value: Instruction): boolean {
    return this.early.has(value) && !this.resumed?.loop.defines(value);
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

  /**
   * The first part, as a function of the counter, of what that is in the first lane, and of the inputs. It gives up
   * unless each of some reads is apart from some arrays.
   */
  makeIteration(name: string, apart: ReadonlyMap<Instruction, ReadonlySet<Instruction>>): HirFunction {
    for (const array of [...apart.values()].flatMap((arrays) => [...arrays]))
      if (!this.inputs.includes(array)) this.inputs.push(array);
    const { site } = this.loop.header.end;
    const iteration = new HirFunction(name, site);
    const b = new Builder(iteration, iteration.addBlock(), site);
    const { counter, test } = this.counted;
    const values = new Map<Instruction, Instruction>();
    const addParam = ({ name }: Instruction, type: Type): Instruction => {
      const param = new Instruction(parameter, [], undefined, site) as Instruction;
      iteration.params.push(Object.assign(param, { type, block: b.block, name }));
      return param;
    };
    const counterType = test.operandTypes[test.operands.indexOf(counter)];
    const [own, start] = [addParam(counter, counterType), addParam(counter, counterType)];
    values.set(counter, own);
    for (const value of this.inputs) {
      const param = addParam(value, value.type);
      values.set(value, value.is(constant) ? b.constant(value.detail) : param);
    }
    const originals = [...this.blocks, this.last];
    const copies = copyBlocks(iteration, originals, values);
    for (const block of originals) this.trim(iteration, block, copies, values);
    if (this.resumed) {
      const before = new Builder(iteration, copies.get(this.resumed.loop.preheader) as Block, site);
      const lane = before.add(asIntegerIn, [before.add(arithmetic, [own, start], { operator: "-" })], laneBounds);
      const { test, bound } = this.resumed;
      const [copy, side] = [values.get(test) as Instruction, test.operands.indexOf(bound)];
      copy.operands[side] = before.add(arithmetic, [copy.operands[side], lane], { operator: "-" });
      Object.assign(copy, { type: never, operandTypes: [] });
    }
    b.jump(copies.get(this.blocks[0]) as Block);
    for (const [read, arrays] of apart) {
      const { block, operands, operandTypes } = values.get(read) as Instruction;
      const after = new Builder(iteration, block, site);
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
      const at = new Builder(iteration, copies.get(isFlag ? result : result.block) as Block, site);
      at.write(variables[index], isFlag ? at.constant(true) : (values.get(result) as Instruction));
    });
    const end = new Builder(iteration, copies.get(this.last) as Block, site);
    end.return(...variables.map((variable) => end.read(variable)));
    iteration.results = variables.map(({ type }) => type as Type);
    removeUnreachable(iteration);
    promoteVariables(iteration);
    return iteration;
  }

  /** The block at whose start the first part is done. */
  private get last(): Block {
    return this.resumed?.loop.exits[0] ?? this.cut;
  }

  private isFallback(block: Block): boolean {
    return isInFallback(this.structure.loopOf(block));
  }

  /** The blocks that an iteration may get to from some, through those that it may pass. */
  private reachedFrom(starts: readonly Block[], mayPass: (block: Block) => boolean): Block[] {
    const reached = new Set(starts);
    return this.loop.blocks.slice(1).filter((block) => {
      if (!reached.has(block) || !mayPass(block)) return false;
      for (const next of block.successors) reached.add(next);
      return true;
    });
  }

  /** With no inner loop to need it, a read waits unless it is of a typed array that the loop leaves alone. */
  private readsThatWait(all: readonly Instruction[]): Instruction[] {
    if (this.loop.children.length > 0) return [];
    const writes = this.loop.instructions.filter(({ effects }) => effects.writes?.length);
    const mayChange = (read: Instruction, write: Instruction): boolean =>
      overlap(write.effects.writes, read.effects.reads) &&
      (write.operands[0] === read.operands[0] || !isOnly(read.operandTypes[0] ?? never, "typedArray"));
    const isOwnElement = (read: Instruction, write: Instruction): boolean =>
      write.operands[1] === read.operands[1] &&
      isOnly(read.operandTypes[0], "typedArray") &&
      this.isCheap(read.operands[1]);
    return all.filter((read) =>
      writes.some((write) => mayChange(read, write) && !(read.is(loadElement) && isOwnElement(read, write))),
    );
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
      ...this.readsThatWait(all),
    ]);
    for (let size = -1; size !== late.size;) {
      ({ size } = late);
      for (const at of all) if (at.operands.some((each) => late.has(each))) late.add(at);
    }
    for (const at of all) {
      if (!late.has(at)) early.add(at);
      else if (structure.loopOf(at.block) !== loop && !isPure(at))
        throw new Obstacle(
          at.is(call)
            ? "a loop inside it calls a function that is recursive or large"
            : "a loop inside it writes to an array or an object",
        );
      else if (at.is(phi) || at === at.block.end || structure.loopOf(at.block) !== loop)
        throw new Obstacle("what its inner loops do depends on the iterations before");
      else if (this.isAlwaysRun(at.block) || at.is(storeElement)) this.deferred.push(at);
      else throw new Obstacle("it changes a variable under the same condition as an inner loop");
    }
  }

  /** Leaves in a block's copy only what is early. Each way out of the first part gives up. */
  private trim(
    iteration: HirFunction,
    block: Block,
    copies: ReadonlyMap<Block, Block>,
    values: ReadonlyMap<Instruction, Instruction>,
  ): void {
    const copy = copies.get(block) as Block;
    const kept = block.predecessors.flatMap((from, edge) => (copies.has(from) && from !== this.last ? [edge] : []));
    copy.predecessors = kept.map((edge) => copy.predecessors[edge]);
    for (const each of copy.phis) each.operands = kept.map((edge) => each.operands[edge]);
    copy.body = block.body.filter((at) => this.early.has(at)).map((at) => values.get(at) as Instruction);
    const targets = block === this.last ? [] : block.successors;
    copy.successors = [];
    for (const next of targets) {
      if (copies.has(next)) {
        copy.successors.push(copies.get(next) as Block);
        continue;
      }
      const b = new Builder(iteration, iteration.addBlock(), block.end.site);
      b.add(throwValue, [b.constant(undefined)], 0);
      endBlock(b.block, "unreachable", b.site);
      link(copy, b.block);
    }
  }
}
