// How each value of a function differs from lane to lane, when its counter goes up by one.
import type { NaturalLoop } from "../../../ir/analysis/loops.js";
import type { Block } from "../../../ir/block.js";
import { ConstantInt } from "../../../ir/constants.js";
import { PhiInstruction } from "../../../ir/instructions/control.js";
import { Instruction } from "../../../ir/instructions/instruction.js";
import { GepInstruction } from "../../../ir/instructions/memory.js";
import { i64, ptr } from "../../../ir/standard-types.js";
import type { Type } from "../../../ir/types.js";
import type { Value } from "../../../ir/value.js";
import { dataLayout } from "../layout.js";
import { Control, type Skeleton } from "./control.js";

/** A number is the constant by which each lane is above the one before, so 0 is the same in all. */
export type Spread = number | "strided" | "varying";

export const sizeOf = (type: Type): number => dataLayout.sizeOf(type);

function joinSpreads(a: Spread | undefined, b: Spread | undefined): Spread | undefined {
  if (a === undefined || b === undefined || a === b) return a ?? b;
  return a === "varying" || b === "varying" ? "varying" : "strided";
}

function addSpreads(a: Spread, b: Spread): Spread {
  if (typeof a === "number" && typeof b === "number") return a + b;
  return a === "varying" || b === "varying" ? "varying" : "strided";
}

function scaleSpread(spread: Spread, factor: number | undefined): Spread {
  if (typeof spread !== "number" || spread === 0) return spread;
  return factor === undefined || Math.abs(spread * factor) > 2 ** 31 ? "strided" : spread * factor;
}

const valueOf = (value: Value): number | undefined =>
  value instanceof ConstantInt ? Number(BigInt.asIntN(64, value.value)) : undefined;

export class Spreads {
  control: Control;
  private readonly known = new Map<Value, Spread>();

  constructor(
    readonly skeleton: Skeleton,
    counter: Value,
  ) {
    this.known.set(counter, 1);
    const divergent = new Set<NaturalLoop>();
    for (;;) {
      const count = divergent.size;
      this.control = new Control(skeleton, (condition, at) => this.at(condition, at) !== 0, divergent);
      const changed = skeleton.blocks.flatMap(({ instructions }) => instructions).filter((each) => this.update(each));
      if (changed.length === 0 && divergent.size === count) break;
    }
  }

  /** Where it is made. */
  of(value: Value): Spread {
    return this.known.get(value) ?? 0;
  }

  /** As a block sees it. */
  at(value: Value, block: Block): Spread {
    return this.loopLeft(value, block) ? "varying" : this.of(value);
  }

  /**
   * The outermost loop between a value and a use which lanes leave in different iterations, each with the value of its
   * own last.
   */
  loopLeft(value: Value, user: Block): NaturalLoop | undefined {
    let found: NaturalLoop | undefined;
    const start = value instanceof Instruction ? this.skeleton.loopOf(value.placed()) : undefined;
    for (let loop = start; loop && !loop.blocks.has(user); loop = loop.parent)
      if (this.control?.divergent.has(loop)) found = loop;
    return found;
  }

  private update(instruction: Instruction): boolean {
    const before = this.known.get(instruction);
    const after = joinSpreads(
      before,
      instruction instanceof PhiInstruction ? this.ofPhi(instruction) : this.ofOperation(instruction),
    );
    const isLinear = instruction.type === i64 || instruction.type === ptr || after === 0;
    this.known.set(instruction, isLinear ? (after ?? 0) : "varying");
    return this.known.get(instruction) !== before;
  }

  private ofPhi(phi: PhiInstruction): Spread | undefined {
    const block = phi.placed();
    if (this.control.nodes.get(block)?.blends) return "varying";
    const isKnown = (value: Value): boolean => !(value instanceof Instruction) || this.known.has(value);
    return phi.incoming.map(([value, from]) => (isKnown(value) ? this.at(value, from) : undefined)).reduce(joinSpreads);
  }

  private ofOperation(instruction: Instruction): Spread {
    const { opcode, operands } = instruction;
    const spreads = operands.map((operand) => this.at(operand, instruction.placed()));
    const [x, y] = spreads;
    if (spreads.every((spread) => spread === 0)) return 0;
    if (opcode === "freeze") return x;
    if (opcode === "add" || opcode === "sub") return addSpreads(x, scaleSpread(y, opcode === "add" ? 1 : -1));
    if (opcode === "mul" && (x === 0 || y === 0))
      return x === 0 ? scaleSpread(y, valueOf(operands[0])) : scaleSpread(x, valueOf(operands[1]));
    return instruction instanceof GepInstruction
      ? addSpreads(x, scaleSpread(y, sizeOf(instruction.sourceType)))
      : "varying";
  }
}
