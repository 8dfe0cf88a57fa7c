// Shows that all that a block of iterations reads of an array lies below all that it writes there, or above. An index
// that is linear in each counter is at its least and its most where each of them is first or last.
import type { Builder } from "../../hir/builder.js";
import type { Instruction } from "../../hir/graph.js";
import { arithmetic } from "../../library/numbers.js";
import type { Indices } from "../parallel/indices.js";
import { Polynomial, waysToBeApart } from "../parallel/polynomial.js";
import type { Split } from "./split.js";

/**
 * The unknown for an iteration's place in its block. That of the loop's iterations then stands for the block's first.
 */
const lane = -1;
const fewestLanes = 2;
const zero = Polynomial.of(0n);

type Corners = readonly Polynomial[];

function waysForBlock(pair: readonly Corners[], lanes: number): Polynomial[][] {
  const [x, y] = pair.map((corners) =>
    corners.flatMap((corner) => [zero, Polynomial.of(BigInt(lanes - 1))].map((place) => corner.with(lane, place))),
  );
  return waysToBeApart(x, y);
}

export class BlockRanges {
  private readonly pairs: Corners[][] = [];
  private readonly iterations: number;

  constructor(
    private readonly indices: Indices,
    private readonly split: Split,
  ) {
    this.iterations = indices.iterationsOf(split.counted.counter);
  }

  /** Says whether a test can keep the two apart. That holds only if both indices are exact. */
  add(written: Instruction, read: Instruction): boolean {
    const pair = [written, read].map((index) => {
      const polynomial = this.iterations < 0 ? undefined : this.indices.polynomialOf(index);
      return polynomial && this.cornersOf(this.inLane(polynomial));
    }) as Corners[];
    if (!pair.every(Boolean) || waysForBlock(pair, fewestLanes).length === 0) return false;
    this.pairs.push(pair);
    return true;
  }

  /** Builds the test for the block of `lanes` iterations in the first of which the counter is `start`. */
  test(b: Builder, start: Instruction, lanes: number): Instruction {
    const count = b.add(arithmetic, [start, this.split.counted.from], { operator: "-" });
    const indices = this.indices.inIteration(b, this.iterations, count);
    return indices.all(this.pairs.map((pair) => indices.holdsInOneWay(waysForBlock(pair, lanes))));
  }

  private inLane(polynomial: Polynomial): Polynomial {
    return polynomial.with(this.iterations, Polynomial.of(1n, this.iterations).plus(Polynomial.of(1n, lane)));
  }

  private cornersOf(index: Polynomial): Corners | undefined {
    const { indices, split } = this;
    const inner = indices.iterationsIn(index).find((each) => each !== this.iterations);
    if (!index.isLinearIn(inner ?? lane)) return undefined;
    if (inner === undefined) return [index];
    // In every lane, a loop that is resumed stops where it does in the first.
    const isResumed = split.resumed && inner === indices.iterationsOf(split.resumed.counter);
    const last = isResumed ? indices.lastOf(inner) : this.inLane(indices.lastOf(inner));
    const [low, high] = [zero, last].map((count) => this.cornersOf(index.with(inner, count)));
    return low && high && [...low, ...high];
  }
}
