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

  /**
   * Gives this thread's place in its block, which CUDA calls `threadIdx`.
   *
   * ```ts
   * b.gpu.threadIndex();
   * // %0 = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
   * // declare i32 @llvm.nvvm.read.ptx.sreg.tid.x()
   * ```
   */
  threadIndex(axis: Axis = "x"): Index {
    return this.register("tid", axis);
  }

  /**
   * Gives this block's place in the grid, which CUDA calls `blockIdx`.
   *
   * ```ts
   * b.gpu.blockIndex("y");
   * // %0 = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.y()
   * // declare i32 @llvm.nvvm.read.ptx.sreg.ctaid.y()
   * ```
   */
  blockIndex(axis: Axis = "x"): Index {
    return this.register("ctaid", axis);
  }

  /**
   * Gives the number of threads in a block, which CUDA calls `blockDim`.
   *
   * ```ts
   * b.gpu.blockSize();
   * // %0 = call i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
   * // declare i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
   * ```
   */
  blockSize(axis: Axis = "x"): Index {
    return this.register("ntid", axis);
  }

  /**
   * Gives the number of blocks in the grid, which CUDA calls `gridDim`.
   *
   * ```ts
   * b.gpu.gridSize();
   * // %0 = call i32 @llvm.nvvm.read.ptx.sreg.nctaid.x()
   * // declare i32 @llvm.nvvm.read.ptx.sreg.nctaid.x()
   * ```
   */
  gridSize(axis: Axis = "x"): Index {
    return this.register("nctaid", axis);
  }

  /**
   * Gives this thread's place among all threads.
   *
   * ```ts
   * b.gpu.globalIndex();
   * // %0 = call i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
   * // %1 = call i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
   * // %2 = mul i32 %0, %1
   * // %3 = call i32 @llvm.nvvm.read.ptx.sreg.tid.x()
   * // %4 = add i32 %2, %3
   * // declare i32 @llvm.nvvm.read.ptx.sreg.ctaid.x()
   * // declare i32 @llvm.nvvm.read.ptx.sreg.ntid.x()
   * // declare i32 @llvm.nvvm.read.ptx.sreg.tid.x()
   * ```
   */
  globalIndex(axis: Axis = "x"): Index {
    return this.b.add(this.b.mul(this.blockIndex(axis), this.blockSize(axis)), this.threadIndex(axis));
  }

  /**
   * Gives the address of new memory that the threads of a block share. Its contents are undefined at first.
   *
   * ```ts
   * b.gpu.sharedMemory(arrayType(f32, 256));
   * // @shared = internal addrspace(3) global [256 x float] undef
   * ```
   */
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

  /**
   * Waits until all threads of the block get here, as CUDA's `__syncthreads()` does.
   *
   * ```ts
   * b.gpu.barrier();
   * // call void @llvm.nvvm.barrier0()
   * // declare void @llvm.nvvm.barrier0()
   * ```
   */
  barrier(): void {
    this.b.call(this.b.module.addFunction("llvm.nvvm.barrier0", voidType, []));
  }

  /**
   * Atomically adds to an integer or a float in memory, and gives what was there. It does not order other accesses. For
   * that, or for other operations, use `atomicrmw`.
   *
   * ```ts
   * b.gpu.atomicAdd(p, u);
   * // %0 = atomicrmw fadd ptr %p, double %u monotonic
   * ```
   */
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
