// Whether running iterations side by side pays, and how many to run. Times are rough cycles of a recent x86-64 or arm64
// core.
import type { NaturalLoop } from "../../../ir/analysis/loops.js";
import { ConstantInt } from "../../../ir/constants.js";
import { CallInstruction } from "../../../ir/instructions/call.js";
import { PhiInstruction } from "../../../ir/instructions/control.js";
import { Instruction } from "../../../ir/instructions/instruction.js";
import type { Value } from "../../../ir/value.js";
import { sizeOf, type Spreads } from "./spreads.js";
import { tilingOf } from "./tiles.js";
import { isDivision, type Shape } from "./values.js";

interface Times {
  /** Until its result can be used. */
  readonly latency: number;
  /** Until the next can start. */
  readonly scalar: number;
  /** The same, for each lane of a vector. */
  readonly lane: number;
}

function timesOf(instruction: Instruction, spreads: Spreads, width: number): Times {
  const { opcode, type, operands } = instruction;
  const callee = instruction instanceof CallInstruction ? instruction.callee.name : "";
  const usual = (latency: number, count = 1): Times => ({ latency, scalar: count / 3, lane: count / (2 * width) });
  if (/^(phi|freeze|br|getelementptr|trunc|zext|sext|bitcast|xor)$/.test(opcode)) return usual(0, 0);
  if (opcode === "fdiv" || callee.startsWith("llvm.sqrt"))
    return { latency: 15, scalar: 4.5, lane: 4 / Math.min(width, 4) + 0.5 };
  if (callee && !callee.startsWith("llvm.")) return usual(40, 40);
  if (isDivision(instruction)) {
    const divisor = operands[1] instanceof ConstantInt ? Number(operands[1].value) : 0;
    if (divisor === 0) return { latency: 15, scalar: 7, lane: 9 };
    // A constant divisor becomes a shift or a multiplication.
    if (Number.isInteger(Math.log2(divisor))) return usual(1);
    return { latency: 6, scalar: 1.5, lane: sizeOf(type) === 8 ? 3 : 4 / width };
  }
  if (opcode === "frem") return { latency: 0, scalar: 0, lane: 0 };
  if (opcode === "load") {
    const spread = spreads.at(operands[0], instruction.placed());
    const isFull = spreads.control.nodes.get(instruction.placed())?.lanes.isFull;
    if (spread === sizeOf(type)) return usual(5);
    return { latency: 5, scalar: 0.4, lane: spread !== "varying" && isFull ? 0.8 : 2 };
  }
  // Only AVX-512 has these for 64-bit integers.
  const isEmulated =
    width < 8 && /^(mul|[su]itofp|fpto[su]i)$/.test(opcode) && sizeOf(type) === 8 && sizeOf(operands[0].type) === 8;
  if (isEmulated && spreads.of(instruction) === "varying") return { ...usual(4), lane: opcode === "mul" ? 0.7 : 1.5 };
  return usual(/^(f(add|sub|mul)|mul|[su]itofp|fpto[su]i)$/.test(opcode) || callee ? 3 : 1);
}

/** The longest chain from one of a loop's variables to its next value. */
function carriedLatency(
  loop: NaturalLoop,
  instructions: readonly Instruction[],
  latencyOf: (each: Instruction) => number,
): number {
  const chainFrom = (phi: PhiInstruction): number => {
    const ready = new Map<Value, number>([[phi, 0]]);
    for (const each of instructions) {
      const inputs = each.operands.flatMap((operand) => ready.get(operand) ?? []);
      if (
        (inputs.length > 0 && each.parent !== loop.header) ||
        (inputs.length > 0 && !(each instanceof PhiInstruction))
      )
        ready.set(each, Math.max(...inputs) + latencyOf(each));
    }
    return Math.max(0, ...phi.operands.map((operand) => ready.get(operand) ?? 0));
  };
  return Math.max(1, ...loop.header.phis.map(chainFrom));
}

/** LLVM vectorises such a loop as it is: it counts, and what it adds up may be added in any order. */
function vectorisesItself(loop: NaturalLoop, instructions: readonly Instruction[], spreads: Spreads): boolean {
  const isLooseSum = (phi: PhiInstruction): boolean =>
    phi.type.family === "int" ||
    phi.operands.some((each) => each instanceof Instruction && each.flags.includes("reassoc"));
  const isSimple = loop.exits.length === 1 && spreads.skeleton.exitsOf(loop)[0][0] === loop.header;
  const feedsOnlyItself = (phi: PhiInstruction): boolean =>
    spreads.of(phi) !== "varying" ||
    phi.users.filter((user) => instructions.includes(user as Instruction)).length === 1;
  return (
    isSimple &&
    loop.header.phis.every((phi) => isLooseSum(phi) && feedsOnlyItself(phi)) &&
    carriedLatency(loop, instructions, (each) => timesOf(each, spreads, 4).latency) <= 3
  );
}

export interface Estimate extends Shape {
  /** The time in lanes over the time as it is. */
  readonly ratio: number;
}

/** Below this gain in each iteration, what is left of the iteration hides the time that the lanes would save. */
const leastGain = 3;

/** For an iteration with no inner loops, each of whose results goes through memory. */
function estimateStraight(spreads: Spreads, width: number): Estimate {
  const { skeleton, control } = spreads;
  let [scalar, lane] = [0, 0];
  for (const block of skeleton.blocks) {
    // A scalar skips what is under a condition, perhaps most of the time.
    const share = control.nodes.get(block)?.lanes.isFull ? 1 : 1 / 8;
    for (const each of block.instructions.filter((each) => spreads.of(each) === "varying")) {
      const times = timesOf(each, spreads, width);
      if (each.opcode === "insertvalue") lane += 0.5;
      else [scalar, lane] = [scalar + share * times.scalar, lane + times.lane];
    }
  }
  return { width, vectors: 2, ratio: scalar - lane < leastGain ? 1 : lane / scalar };
}

export function estimate(spreads: Spreads, width: number): Estimate {
  const { skeleton, control } = spreads;
  if (skeleton.loops.length === 0) return estimateStraight(spreads, width);
  const deepest = Math.max(...skeleton.loops.map(({ depth }) => depth));
  let [scalar, lane, gathers, carried, diverges] = [0, 0, false, 0, false];
  for (const loop of skeleton.loops.filter(({ depth }) => depth === deepest)) {
    const instructions = skeleton.blocks
      .filter((block) => loop.blocks.has(block))
      .flatMap((block) => block.instructions);
    const times = new Map(instructions.map((each) => [each, timesOf(each, spreads, width)]));
    for (const load of tilingOf(loop, spreads)?.loads ?? [])
      times.set(load, { ...(times.get(load) as Times), lane: 0.5 });
    const isWide = (each: Instruction): boolean => spreads.of(each) === "varying";
    const sum = (timeOf: (time: Times, each: Instruction) => number): number =>
      [...times].reduce((total, [each, time]) => total + timeOf(time, each), 0);
    const isDivergent = control.divergent.has(loop) || !control.nodes.get(loop.header)?.lanes.isFull;
    const asItIs = Math.max(
      sum((time) => time.scalar),
      carriedLatency(loop, instructions, (each) => times.get(each)?.latency ?? 0),
    );
    scalar += vectorisesItself(loop, instructions, spreads) ? sum((time) => time.scalar) / Math.min(width, 4) : asItIs;
    // Lanes that have finished wait for the rest.
    lane += sum((time, each) => (isWide(each) ? time.lane : time.scalar / (2 * width))) * (isDivergent ? 2 : 1);
    gathers ||= instructions.some(
      (each) =>
        each.opcode === "load" && isWide(each) && spreads.at(each.operands[0], each.placed()) !== sizeOf(each.type),
    );
    carried = Math.max(carried, loop.header.phis.filter(isWide).length);
    diverges ||= isDivergent;
  }
  // Many rows at once would push each other out of the cache, and many vectors out of the registers.
  const registers = width === 4 ? 16 : 32;
  const mostInRegisters = diverges || 8 * carried > registers ? 2 : 4;
  const vectors = gathers ? Math.max(1, 8 / width) : mostInRegisters;
  return { width, vectors, ratio: lane / scalar };
}
