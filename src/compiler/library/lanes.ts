// Several iterations of a loop, worked out side by side in the lanes of vectors.
import { arrayType, i1, i8 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import type { HirFunction, Instruction } from "../hir/graph.js";
import { booleanType, undefinedType } from "../hir/types.js";
import type { Emitter, Primitive } from "../lower/emitter.js";
import { asStored, laneBytes, lowerIterations } from "../lower/lanes/iterations.js";
import type { Shape } from "../lower/lanes/values.js";
import { booleanValue, irTypesOf, takeNative, valuesOf } from "../lower/native.js";

export interface Lanes extends Shape {
  /** A function of the counter and of inputs, which writes nothing. */
  readonly iteration: HirFunction;
}

export const laneCount = ({ width, vectors }: Shape): number => width * vectors;

function resultsOf({ b, unit }: Emitter, at: Instruction<Lanes>): Value {
  const size = at.detail.iteration.results.flatMap(irTypesOf).length * laneCount(at.detail) * laneBytes;
  return unit.once(at, () => b.local(arrayType(i8, size), undefined, { align: 64 }).address);
}

/**
 * Runs the iterations from its first operand on, and gives whether all finished. If any would have failed, none has a
 * result.
 */
export const inLanes: Primitive<Lanes> = {
  name: "inLanes",
  spell: ({ iteration, width, vectors }) => `${iteration.name}, ${vectors} of ${width}`,
  type: () => booleanType,
  effects: ({ detail }) => ({ reads: detail.iteration.effects.reads, isPinned: true }),
  lower(e, operands, at) {
    const { iteration } = at.detail;
    const args = operands.flatMap((value, index) => valuesOf(e.convert(value, iteration.params[index].type)));
    const iterations = e.unit.once(iteration, () => lowerIterations(e.unit, iteration, at.detail));
    return booleanValue(e.b.call(iterations, [resultsOf(e, at), e.context.address, ...args]));
  },
};

/** `(lanes, lane)`: one result of one of those iterations. */
export const laneResult: Primitive<{ index: number; lanes: Lanes }> = {
  name: "laneResult",
  spell: ({ index }) => String(index),
  type: (_, { index, lanes }) => lanes.iteration.results[index],
  effects: () => ({ isPinned: true }),
  lower(e, [, lane], { operands, detail: { index, lanes } }) {
    const { b } = e;
    const { results } = lanes.iteration;
    const first = results.slice(0, index).flatMap(irTypesOf).length;
    const parts = irTypesOf(results[index]).map((type, part): Value => {
      const start = b.gep(i8, resultsOf(e, operands[0] as Instruction<Lanes>), [
        (first + part) * laneCount(lanes) * laneBytes,
      ]);
      const value = b.load(asStored(type), b.gep(asStored(type), start, [lane.int]));
      return type === i1 ? b.trunc(value, i1) : value;
    });
    return takeNative(results[index], parts);
  },
};

/** Makes the lanes give up unless a condition holds. */
export const insist: Primitive = {
  name: "insist",
  type: () => undefinedType,
  effects: () => ({ fails: true }),
  lower: (e, [{ flag }]) => e.rarely(e.b.not(flag), () => e.leaveFailed()),
};
