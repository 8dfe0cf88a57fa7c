import { inspect } from "node:util";
import { launchStatus } from "../codegen/cpu-grid/scheduler.js";
import { checkOptions } from "../ir/errors.js";
import { wrongArgumentCount } from "../ir/wording.js";
import type { NativeFunction } from "./native-function.js";

/** A count along x alone, or counts along x, y and z. */
export type Dimensions = number | readonly [x: number, y?: number, z?: number];

/**
 * Launches a GPU kernel on the CPU. Its first argument asks for `grid` blocks of `block` threads each,
 * and the others go to every thread.
 */
export type Kernel<Args extends readonly unknown[] = unknown[]> = (
  launch: { grid: Dimensions; block: Dimensions },
  ...args: Args
) => void;

// CUDA's limits, so that what runs here can be launched there.
const largestGrid = [2 ** 31 - 1, 65535, 65535];
const largestBlock = [1024, 1024, 64];
const mostThreads = 1024;

function toSizes(what: string, dimensions: Dimensions, largest: readonly number[]): number[] {
  const given = Array.isArray(dimensions) ? (dimensions as unknown[]) : [dimensions];
  const sizes = [given[0], given[1] ?? 1, given[2] ?? 1] as number[];
  if (given.length > 3 || !sizes.every((size, axis) => Number.isInteger(size) && size >= 1 && size <= largest[axis])) {
    throw new RangeError(
      `${what} must be up to three integers from 1 to ${largest.join(", ")}; got ${inspect(dimensions)}`,
    );
  }
  return sizes;
}

export function bindKernel(launcher: NativeFunction, name: string, paramCount: number): Kernel {
  let isRunning = false;
  return (launch, ...args) => {
    checkOptions(`the launch of ${name}`, launch, ["grid", "block"]);
    const [grid, block] = [toSizes("grid", launch.grid, largestGrid), toSizes("block", launch.block, largestBlock)];
    if (block[0] * block[1] * block[2] > mostThreads)
      throw new RangeError(`a block has at most ${mostThreads} threads; got ${block.join(" by ")}`);
    if (args.length !== paramCount)
      throw new TypeError(wrongArgumentCount(name, paramCount, args.length, { remark: " after its launch" }));
    if (isRunning) throw new Error(`${name} cannot be launched from inside itself`);
    isRunning = true;
    try {
      const status = launcher(...grid, ...block, ...args);
      if (status === launchStatus.divergentBarrier)
        throw new Error(`threads of one block of ${name} wait at different barriers, which is undefined on a GPU`);
      if (status === launchStatus.outOfMemory)
        throw new RangeError(`there is no memory for the stacks of the threads of ${name}`);
    } finally {
      isRunning = false;
    }
  };
}
