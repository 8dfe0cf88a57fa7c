import { toConstantExpression } from "../constant-expression.js";
import type { Constant } from "../constants.js";
import { checkKeyword } from "../errors.js";
import { Instruction } from "../instructions/instruction.js";
import { i32, pointerTo, voidType } from "../standard-types.js";
import { checkType, type IntType, type PointerType, type Type } from "../types.js";
import { Value } from "../value.js";
import type { CallBuilder } from "./calls.js";
import { pointeeOf, type NameOptions, type Operand, type PointerOperand } from "./operands.js";

/** An axis of a grid or a block. */
export type Axis = "x" | "y" | "z";

export const axes = ["x", "y", "z"] as const;
export const registerPrefix = "llvm.nvvm.read.ptx.sreg.";
export const sharedAddressSpace = 3;

type Index = Instruction<IntType<32>>;

/** What code in a GPU kernel uses to find its place and to work with other threads. It is `builder.gpu`. */
export class GpuBuilder {
  /** @internal */
  constructor(private readonly b: CallBuilder) {}

  /** This thread's place in its block: CUDA's `threadIdx`. */
  threadIndex(axis: Axis = "x"): Index {
    return this.register("tid", axis);
  }

  /** This block's place in the grid: `blockIdx`. */
  blockIndex(axis: Axis = "x"): Index {
    return this.register("ctaid", axis);
  }

  /** The threads in a block: `blockDim`. */
  blockSize(axis: Axis = "x"): Index {
    return this.register("ntid", axis);
  }

  /** The blocks in the grid: `gridDim`. */
  gridSize(axis: Axis = "x"): Index {
    return this.register("nctaid", axis);
  }

  /** This thread's place among all threads. */
  globalIndex(axis: Axis = "x"): Index {
    return this.b.add(this.b.mul(this.blockIndex(axis), this.blockSize(axis)), this.threadIndex(axis));
  }

  /** The address of new memory that the threads of a block share. It starts with no set value. */
  sharedMemory<T extends Type>(type: T, options: NameOptions = {}): Constant<PointerType<T>> {
    const variable = this.b.module.addGlobal(
      options.name ?? "shared",
      checkType("shared memory's type", type).undef(),
      {
        linkage: "internal",
        addressSpace: sharedAddressSpace,
      },
    );
    return toConstantExpression(new Instruction("addrspacecast", pointerTo(type), [variable]));
  }

  /** Waits until all threads of the block get here: `__syncthreads()`. */
  barrier(): void {
    this.b.call(this.b.module.addFunction("llvm.nvvm.barrier0", voidType, []));
  }

  /** Adds to an integer or float in memory, with no ordering, and gives what was there. `atomicrmw` does the rest. */
  atomicAdd<T extends Type>(address: PointerOperand, value: Operand<T>): Instruction<T> {
    const type = value instanceof Value ? value.type : pointeeOf(address);
    return this.b.atomicrmw(type?.family === "float" ? "fadd" : "add", address, value, { ordering: "monotonic" });
  }

  private register(name: string, axis: Axis): Index {
    return this.b.call(
      this.b.module.addFunction(`${registerPrefix}${name}.${checkKeyword("an axis", axis, axes)}`, i32, []),
    );
  }
}
