// Where each lane goes along a row of its own, a few elements of each row are loaded at once, and transposed.
import type { NaturalLoop } from "../../../ir/analysis/loops.js";
import type { Block } from "../../../ir/block.js";
import { ConstantInt } from "../../../ir/constants.js";
import { CompareInstruction } from "../../../ir/instructions/comparison.js";
import { PhiInstruction } from "../../../ir/instructions/control.js";
import { Instruction } from "../../../ir/instructions/instruction.js";
import { GepInstruction } from "../../../ir/instructions/memory.js";
import { i32, vectorType } from "../../../ir/standard-types.js";
import type { Type, VectorType } from "../../../ir/types.js";
import type { Value } from "../../../ir/value.js";
import { sizeOf, type Spreads } from "./spreads.js";
import type { Wide, WideBuilder } from "./values.js";

const mostInstructions = 60;

/** A loop with no branch in its body, whose counter goes up by one to the same bound in every lane. */
export interface Tiling {
  readonly counter: PhiInstruction;
  readonly bound: Value;
  readonly body: Block;
  /** Those that read the next element of their row in each iteration. */
  readonly loads: ReadonlySet<Instruction>;
}

/** How many iterations one tile serves. */
export const tileLength = (width: number): number => Math.min(width, 4);

const isIn = (loop: NaturalLoop, value: Value): value is Instruction =>
  value instanceof Instruction && loop.blocks.has(value.placed());
const constantOf = (value: Value): number =>
  value instanceof ConstantInt ? Number(BigInt.asIntN(64, value.value)) : NaN;

/** What each iteration adds to a value, or NaN if that is not a constant. */
function stepOf(value: Value, loop: NaturalLoop): number {
  if (!isIn(loop, value)) return 0;
  const { opcode, operands } = value;
  if (value instanceof PhiInstruction) {
    const [next] = value.incoming.find(([, from]) => loop.blocks.has(from)) as [Instruction, Block];
    return next.opcode === "add" && next.operands[0] === value ? constantOf(next.operands[1]) : NaN;
  }
  if (!["add", "sub", "mul", "getelementptr"].includes(opcode)) return NaN;
  const [x, y] = operands.map((operand) => stepOf(operand, loop));
  if (value instanceof GepInstruction) return x + y * sizeOf(value.sourceType);
  if (opcode === "mul") return x === 0 && y === 0 ? 0 : NaN;
  return opcode === "add" ? x + y : x - y;
}

export function tilingOf(loop: NaturalLoop, spreads: Spreads): Tiling | undefined {
  const { header, latches, blocks } = loop;
  const [body] = latches;
  const [test] = header.terminator?.operands ?? [];
  const isPlain = blocks.size === 2 && header.successors[0] === body && body.successors.length === 1;
  if (!isPlain || !(test instanceof CompareInstruction) || test.predicate !== "slt") return undefined;
  const [counter, bound] = test.operands;
  const counts = counter instanceof PhiInstruction && stepOf(counter, loop) === 1 && !isIn(loop, bound);
  const isFull = spreads.control.nodes.get(body)?.lanes.isFull && spreads.of(test) === 0;
  if (!counts || !isFull || body.instructions.length > mostInstructions) return undefined;
  const loads = body.instructions.filter(({ opcode, type, operands: [address] }) => {
    if (opcode !== "load" || sizeOf(type) < 4 || stepOf(address, loop) !== sizeOf(type)) return false;
    return ![0, sizeOf(type), "varying"].includes(spreads.at(address, body));
  });
  return loads.length > 0 ? { counter, bound, body, loads: new Set(loads) } : undefined;
}

/** What a load gives in each iteration of a tile, if `address` is that of the first. */
export function loadTile(w: WideBuilder, element: Type, address: Wide): Wide[] {
  const { b, shape } = w;
  const length = tileLength(shape.width);
  const shuffle = (x: Value, y: Value, count: number, pick: (lane: number) => number): Value =>
    b.shufflevector(x, y, vectorType(i32, count).const(Array.from({ length: count }, (_, lane) => pick(lane))));
  /** The pieces of every `length`th row, end to end. */
  const pieces = (first: number, count: number): Value => {
    if (count === length) return b.load(vectorType(element, length), w.inLane(address, first), { align: 1 });
    const [low, high] = [first, first + count / 2].map((row) => pieces(row, count / 2));
    return shuffle(low, high, 2 * (low.type as VectorType).length, (lane) => lane);
  };
  // Each round trades one bit of a row's number for the same bit of an element's.
  const trade = (rows: readonly Value[], bit: number): Value[] =>
    rows.map((_, row) =>
      shuffle(
        rows[row & ~bit],
        rows[row | bit],
        shape.width,
        (lane) => (lane & ~bit) + (row & bit) + (lane & bit ? shape.width : 0),
      ),
    );
  const tiles = Array.from({ length: shape.vectors }, (_, vector) => {
    let rows = Array.from({ length }, (_, row) => pieces(vector * shape.width + row, shape.width));
    for (let bit = 1; bit < length; bit *= 2) rows = trade(rows, bit);
    return rows;
  });
  return Array.from({ length }, (_, iteration) => ({ spread: "varying", parts: tiles.map((tile) => tile[iteration]) }));
}
