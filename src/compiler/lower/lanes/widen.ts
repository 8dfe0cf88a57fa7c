// Turns a function of one iteration of a loop into a function of many, as ISPC does. Blocks run in order, each under
// the mask of the lanes that reach it, and a loop repeats while any lane is in it. What is the same in every lane stays
// a scalar, and a branch on it stays a branch. Values pass between blocks in variables, which LLVM turns back into
// phis.
import type { NaturalLoop } from "../../../ir/analysis/loops.js";
import type { Block } from "../../../ir/block.js";
import type { IRBuilder } from "../../../ir/builder/builder.js";
import type { Local } from "../../../ir/builder/memory.js";
import { ConstantInt } from "../../../ir/constants.js";
import { CompareInstruction } from "../../../ir/instructions/comparison.js";
import { PhiInstruction } from "../../../ir/instructions/control.js";
import { Instruction } from "../../../ir/instructions/instruction.js";
import { i1, i32 } from "../../../ir/standard-types.js";
import type { Type } from "../../../ir/types.js";
import type { Value } from "../../../ir/value.js";
import type { Control, LaneSet, Node, Skeleton } from "./control.js";
import type { Spreads } from "./spreads.js";
import { loadTile, tileLength, tilingOf, type Tiling } from "./tiles.js";
import { isDivision, type Mask, type Wide, type WideBuilder } from "./values.js";

/** A lane may be for an iteration that the program never gets to, and in which a loop would not end. */
const mostRepeats = 2 ** 24;

const needsLane = (each: Instruction): boolean => ["load", "call", "frem"].includes(each.opcode) || isDivision(each);

export class Widening {
  private readonly b: IRBuilder;
  private readonly control: Control;
  private readonly skeleton: Skeleton;
  private readonly variables = new Map<unknown, Map<unknown, Local<Type>[]>>();
  /** The values of the block that is being built. */
  private here = new Map<Value, Wide>();

  /** `inputs` stand for the function's parameters. `giveUp` leaves the new function. */
  constructor(
    private readonly w: WideBuilder,
    private readonly spreads: Spreads,
    private readonly inputs: ReadonlyMap<Value, Wide>,
    private readonly giveUp: (condition: Value) => void,
  ) {
    this.b = w.b;
    ({ control: this.control, skeleton: this.skeleton } = spreads);
  }

  /** Gives the vectors of some values of the last block. */
  run(results: readonly Value[]): (readonly Value[])[] {
    this.buildLevel(undefined);
    this.here = new Map();
    return results.map((value) => this.w.vectors(this.read(value, this.skeleton.last)));
  }

  private variable(role: unknown, key: unknown, types: readonly Type[]): Local<Type>[] {
    const known = this.variables.get(role) ?? new Map<unknown, Local<Type>[]>();
    this.variables.set(role, known);
    if (!known.has(key))
      known.set(
        key,
        types.map((type) => this.b.local(type)),
      );
    return known.get(key) as Local<Type>[];
  }

  /** `role` tells a value's own variables from those of its next iteration, or of its last in a loop. */
  private holder(role: unknown, value: Value, spread = this.spreads.of(value)): Local<Type>[] {
    return this.variable(role, value, this.w.typesOf(value.type, spread));
  }

  private reached(block: Block, role = "reached"): Local<Type> {
    return this.variable(role, block, [i1])[0];
  }

  private maskHolder(lanes: LaneSet): Local<Type>[] {
    return this.variable("mask", lanes, this.w.typesOf(i1, "varying"));
  }

  private maskOf(lanes: LaneSet): Mask {
    return lanes.isFull ? undefined : this.maskHolder(lanes).map((each) => each.get());
  }

  private read(value: Value, user: Block): Wide {
    if (!(value instanceof Instruction)) return this.inputs.get(value) ?? { spread: 0, parts: [value] };
    const loop = this.spreads.loopLeft(value, user);
    const spread = loop ? "varying" : this.spreads.of(value);
    return (
      (!loop && this.here.get(value)) || {
        spread,
        parts: this.holder(loop ?? "own", value, spread).map((each) => each.get()),
      }
    );
  }

  private write(holder: readonly Local<Type>[], parts: readonly Value[], mask?: Mask): void {
    holder.forEach((each, index) =>
      each.set(mask ? this.b.select(mask[index], parts[index], each.get()) : parts[index]),
    );
  }

  private buildLevel(level: NaturalLoop | undefined): void {
    const nodes = this.control.levels.get(level) as Node[];
    for (const { block, gathers, lanes } of nodes.slice(1)) {
      this.reached(block).set(false);
      if (gathers) for (const each of this.maskHolder(lanes)) each.set(this.w.vectorOf(i1).zero());
    }
    nodes.forEach((node, index) => {
      const { block, loop, lanes, isCertain } = node;
      const build = (): void => (loop ? this.buildLoop(loop, lanes) : this.buildBlock(node));
      const mustHaveLane = index > 0 && !lanes.isInhabited && (loop || block.instructions.some(needsLane));
      const ifAny = (): void =>
        mustHaveLane ? this.b.ifThen(this.w.any(this.maskOf(lanes) as Value[]), build) : build();
      if (isCertain) ifAny();
      else this.b.ifThen(this.reached(block).get(), ifAny);
    });
  }

  private buildLoop(loop: NaturalLoop, entering: LaneSet): void {
    const { b, w } = this;
    const { lanes } = this.control.nodes.get(loop.header) as Node;
    const isDivergent = this.control.divergent.has(loop);
    if (isDivergent) this.write(this.maskHolder(lanes), this.maskOf(entering) ?? w.each(() => w.splat(i1.const(true))));
    const tiling = tilingOf(loop, this.spreads);
    if (tiling) this.buildTiles(loop, tiling);
    const [repeats, again] = [b.local(i32, 0), this.reached(loop.header, "again")];
    b.whileLoop(
      () => true,
      () => {
        again.set(false);
        this.buildLevel(loop);
        b.ifThen(b.not(again.get()), () => b.break());
        if (isDivergent) b.ifThen(b.not(w.any(this.maskOf(lanes) as Value[])), () => b.break());
        repeats.set(b.add(repeats.get(), 1));
        if (!lanes.isFull) this.giveUp(b.icmp("eq", repeats.get(), mostRepeats));
      },
    );
  }

  /** Runs a loop a tile at a time, for as long as it has so many iterations left. */
  private buildTiles({ header }: NaturalLoop, { counter, bound, body, loads }: Tiling): void {
    const { b, w } = this;
    const length = tileLength(w.shape.width);
    this.here = new Map();
    const lastStart = b.sub(this.read(bound, header).parts[0], length);
    b.whileLoop(
      () => b.icmp("sle", this.holder("next", counter)[0].get(), lastStart),
      () => {
        const tiles = new Map<Instruction, Wide[]>();
        for (let iteration = 0; iteration < length; iteration++) {
          this.buildInstructions(header, undefined);
          this.buildInstructions(body, undefined, (load, [address]) => {
            if (iteration === 0 && loads.has(load)) tiles.set(load, loadTile(w, load.type, address));
            return tiles.get(load)?.[iteration];
          });
          this.takeEdge(body, header, undefined);
        }
      },
    );
  }

  private buildBlock({ block, lanes }: Node): void {
    const mask = this.maskOf(lanes);
    this.buildInstructions(block, mask);
    this.buildEnd(block, mask);
  }

  /** `own` may give the value of an instruction. */
  private buildInstructions(
    block: Block,
    mask: Mask,
    own?: (each: Instruction, operands: Wide[]) => Wide | undefined,
  ): void {
    const { w, spreads } = this;
    this.here = new Map();
    for (const each of block.instructions) {
      if (each.isTerminator || each.opcode === "insertvalue") continue;
      const spread = spreads.of(each);
      const widen = (operands: Wide[]): Wide => own?.(each, operands) ?? w.widen(each, operands, spread, mask);
      const value =
        each instanceof PhiInstruction
          ? { spread, parts: this.holder("next", each).map((part) => part.get()) }
          : widen(each.operands.map((operand) => this.read(operand, block)));
      this.here.set(each, value);
      const isUsedLater = each.users.some(
        (user) =>
          (user as Instruction).parent !== block || ["phi", "insertvalue"].includes((user as Instruction).opcode),
      );
      if (isUsedLater) this.write(this.holder("own", each), value.parts);
    }
  }

  private buildEnd(block: Block, mask: Mask): void {
    const { b, w } = this;
    const [first, second] = this.skeleton.successorsOf(block);
    const condition = block.successors.length === 2 ? (block.terminator?.operands[0] as Value) : undefined;
    if (condition && !second) this.giveUp(this.fails(condition, block.successors[0] === first, block, mask));
    if (!condition || !second) return first && this.takeEdge(block, first, mask);
    const value = this.read(condition, block);
    if (value.spread === 0)
      return b.ifElse(
        b.freeze(value.parts[0]),
        () => this.takeEdge(block, first, mask),
        () => this.takeEdge(block, second, mask),
      );
    const holds = w.vectors(value);
    for (const [to, lanes] of [
      [first, holds],
      [second, holds.map((each) => b.not(each))],
    ] as const) {
      const taken = w.where(mask, lanes);
      this.write(this.maskHolder(this.control.edges.get(block)?.get(to) as LaneSet), taken);
      this.takeEdge(block, to, taken);
    }
  }

  /** Whether a condition is other than `wanted` in any lane that runs. */
  private fails(condition: Value, wanted: boolean, block: Block, mask: Mask): Value {
    const { b, w } = this;
    const { opcode, operands } = condition as Instruction;
    const value = this.read(condition, block);
    if (!mask && value.spread !== 0 && (condition as Instruction).parent === block) {
      if (opcode === "freeze") return this.fails(operands[0], wanted, block, mask);
      if (opcode === "xor" && operands[1] instanceof ConstantInt) return this.fails(operands[0], !wanted, block, mask);
      const sides = operands.map((each) => this.read(each, block));
      const isBound =
        condition instanceof CompareInstruction &&
        /^(ul|s[lg])[te]$/.test(condition.predicate) &&
        sides[1].spread === 0;
      // A linear index is in bounds in every lane if it is in the first and in the last.
      if (isBound && wanted && sides[0].spread !== "varying") {
        const ends = [0, w.shape.width * w.shape.vectors - 1].map((lane) =>
          b.icmp(condition.predicate as "ult", w.inLane(sides[0], lane), sides[1].parts[0]),
        );
        return b.not(b.and(ends[0], ends[1]));
      }
    }
    if (value.spread === 0)
      return b.select(mask ? w.any(mask) : true, wanted ? b.not(value.parts[0]) : value.parts[0], false);
    return w.any(
      w.where(
        mask,
        w.vectors(value).map((each) => (wanted ? b.not(each) : each)),
      ),
    );
  }

  private takeEdge(from: Block, to: Block, mask: Mask): void {
    const { b, w, control, spreads } = this;
    const loop = this.skeleton.loopOf(from);
    const repeats = loop?.header === to;
    const node = control.levels
      .get(repeats || loop?.blocks.has(to) ? loop : loop?.parent)
      ?.find(({ block }) => block === to) as Node;
    const isEntry = node.loop !== undefined;
    for (const phi of to.phis) {
      const [value] = phi.incoming.find(([, block]) => block === from) as [Value, Block];
      this.write(
        this.holder("next", phi),
        w.as(this.read(value, from), spreads.of(phi)),
        !repeats && !isEntry && node.blends ? mask : undefined,
      );
    }
    if (loop && !loop.blocks.has(to) && control.divergent.has(loop)) this.keepLastValues(loop, from, mask);
    this.reached(to, repeats ? "again" : "reached").set(true);
    if (repeats && control.divergent.has(loop)) this.write(this.maskHolder(node.lanes), mask as Value[]);
    if (repeats || !node.gathers) return;
    const added = mask ?? w.each(() => w.splat(i1.const(true)));
    this.maskHolder(node.lanes).forEach((each, vector) => each.set(b.or(each.get(), added[vector])));
  }

  /** The lanes that leave a loop take with them the values that are used after it. */
  private keepLastValues(loop: NaturalLoop, from: Block, mask: Mask): void {
    const usingBlocks = (value: Instruction, user: Instruction): Block[] => {
      if (!(user instanceof PhiInstruction)) return [user.placed()];
      return user.incoming.filter(([each]) => each === value).map(([, block]) => block);
    };
    for (const block of [...loop.blocks].filter((each) => this.skeleton.tree.dominates(each, from))) {
      for (const value of block.instructions) {
        const isUsedAfter = value.users.some((user) =>
          usingBlocks(value, user as Instruction).some(
            (each) => this.control.nodes.has(each) && !loop.blocks.has(each),
          ),
        );
        if (isUsedAfter) this.write(this.holder(loop, value, "varying"), this.w.vectors(this.read(value, from)), mask);
      }
    }
  }
}
