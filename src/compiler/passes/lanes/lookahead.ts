// Decides whether the first part of later iterations may run before the stores of earlier ones.
import { Builder } from "../../hir/builder.js";
import { overlap } from "../../hir/calls.js";
import { cast } from "../../hir/core.js";
import { Block, type HirFunction, type Instruction } from "../../hir/graph.js";
import type { Structure } from "../../hir/structure.js";
import { isOnly, type Member } from "../../hir/types.js";
import { loadElement, storeElement } from "../../library/lists.js";
import { expect, logic } from "../../library/values.js";
import { bytesPerItem, newView, placing } from "../../library/views.js";
import type { Access } from "../parallel/accesses.js";
import { Conditions } from "../parallel/independence.js";
import { Indices } from "../parallel/indices.js";
import { BlockRanges } from "./ranges.js";
import { Obstacle, type Split } from "./split.js";

const dependent = new Obstacle("an iteration may read what an earlier one writes");
const isTypedArray = ({ kind }: Member): boolean => kind === "typedArray";

export class Lookahead {
  /** Whether it may. Its block is not in the function yet, and goes before the loop. */
  readonly test: Instruction;
  /**
   * The reads of arrays that an iteration finds for itself, such as a matrix's rows, with the arrays that each must lie
   * apart from.
   */
  readonly laterTests = new Map<Instruction, Set<Instruction>>();
  /** What else each block of iterations must pass. */
  readonly ranges: BlockRanges;
  private readonly order: Instruction[];
  private readonly indices: Indices;
  private readonly bases = new Map<Instruction, Instruction>();

  private readonly b: Builder;

  constructor(
    fn: HirFunction,
    private readonly split: Split,
    structure: Structure,
  ) {
    const { loop } = split.counted;
    const b = (this.b = new Builder(fn, new Block(), loop.header.end.site));
    this.order = [...split.blocks, ...split.laterBlocks].flatMap(({ body }) => body);
    this.indices = new Indices(b, loop, structure);
    this.ranges = new BlockRanges(this.indices, split);
    const reads = this.order.filter((at) => split.isInLanes(at) && at.effects.reads?.length);
    const isOfNewArray = (at: Instruction): boolean =>
      at.is(storeElement) && at.operands[0].is(newView) && loop.defines(at.operands[0]);
    const writes = this.order.filter((at) => at.effects.writes?.length && !isOfNewArray(at));
    this.test = this.indices.all(
      writes.flatMap((write) =>
        this.testsFor(
          write,
          reads.filter((read) => overlap(write.effects.writes, read.effects.reads)),
        ),
      ),
    );
  }

  private testsFor(write: Instruction, reads: readonly Instruction[]): Instruction[] {
    if (reads.length === 0) return [];
    const { b, indices, order } = this;
    const [written, rivals] = [this.accessOf(write), reads.map((read) => this.accessOf(read))];
    const target = written.base;
    if (!target) throw dependent;
    for (const { at } of rivals.filter(({ base }) => !base))
      this.laterTests.set(at, (this.laterTests.get(at) ?? new Set<Instruction>()).add(target));
    return [...new Set(rivals.flatMap(({ base }) => base ?? []))].flatMap((base) => {
      const { counter } = this.split.counted;
      const conditions = new Conditions(indices, counter);
      // A read that comes after the write in its own iteration must see it.
      const isIndependent = (read: Access): boolean =>
        order.indexOf(read.at) < order.indexOf(write) &&
        new Conditions(indices, counter).add(written, read) &&
        conditions.add(written, read);
      const doubtful = rivals.filter((read) => read.base === base && !isIndependent(read));
      if (base === target) return [...conditions.tests(), ...doubtful.flatMap((read) => this.keepApart(written, read))];
      const lie = (how: "apart" | "same start"): Instruction => b.add(placing, [target, base], how);
      return doubtful.length === 0
        ? b.add(logic, [lie("apart"), indices.all([lie("same start"), ...conditions.tests()])], "or")
        : lie("apart");
    });
  }

  private keepApart(write: Access, read: Access): Instruction[] {
    const [written, wanted] = [write.index, read.index] as Instruction[];
    if (!this.ranges.add(written, wanted)) throw dependent;
    return [this.indices.isExact(written), this.indices.isExact(wanted)];
  }

  private accessOf(at: Instruction): Access {
    const [listType] = at.operandTypes;
    if ((!at.is(loadElement) && !at.is(storeElement)) || !isOnly(listType, "typedArray")) throw dependent;
    return {
      at,
      base: this.baseOf(at.operands[0]),
      index: at.operands[1],
      stride: bytesPerItem(listType),
      isWrite: at.is(storeElement),
    };
  }

  /** The same array before the loop. If it is `undefined` there, the tests may say anything, since its first use throws. */
  private baseOf(list: Instruction): Instruction | undefined {
    const { loop } = this.split.counted;
    let root = list;
    while (loop.defines(root) && (root.is(cast) || root.is(expect))) [root] = root.operands;
    const type = root.type.filter(isTypedArray);
    if (loop.defines(root) || type.length !== 1) return undefined;
    if (!this.bases.has(root))
      this.bases.set(
        root,
        root.type.length === 1
          ? root
          : Object.assign(new Builder(this.b.fn, loop.preheader, this.b.site).add(cast, [root], isTypedArray), {
              type,
            }),
      );
    return this.bases.get(root);
  }
}
