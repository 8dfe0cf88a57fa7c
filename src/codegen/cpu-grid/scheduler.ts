// Runs the threads of a grid one after another. Where a kernel has barriers, each thread of a block gets its own stack,
// and a barrier switches to the next thread with the C library's swapcontext.
import type { IRBuilder } from "../../ir/builder/builder.js";
import { sharedAddressSpace } from "../../ir/builder/gpu.js";
import type { DataLayout } from "../../ir/data-layout.js";
import type { Function } from "../../ir/function.js";
import type { GlobalVariable } from "../../ir/globals.js";
import type { Module } from "../../ir/module.js";
import { arrayType, functionType, i1, i32, i64, i8, ptr, voidType } from "../../ir/standard-types.js";
import type { Type } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { gridRegisters } from "./refusals.js";

/** What a launch returns. */
export const launchStatus = { done: 0, divergentBarrier: 1, outOfMemory: 2 };

/** The sizes of the grid and the block come before the kernel's own parameters. */
export const launchParamCount = 6;

/** Each thread has one slab: its `ucontext_t`, and after it, its stack. A GPU gives a thread at most 512 KiB. */
const [contextSize, slabSize] = [8192, 2 ** 20];
/** Where `ucontext_t` holds the context to resume, and the stack's address and size, on 64-bit Linux. */
const [linkAt, stackAt, stackSizeAt] = [8, 16, 32];
const finished = -1;

export class Scheduler {
  private readonly registers: GlobalVariable;
  private readonly home: GlobalVariable;
  private readonly running: GlobalVariable;
  /** The barrier that the running thread has stopped at, or `finished`. */
  private readonly stoppedAt: GlobalVariable;
  private barrierCount = 0;

  constructor(private readonly module: Module) {
    this.registers = this.state("registers", arrayType(i32, gridRegisters.length));
    this.home = this.state("home", arrayType(i8, contextSize));
    this.running = this.state("running", ptr);
    this.stoppedAt = this.state("stoppedAt", i32);
  }

  private state(name: string, type: Type): GlobalVariable {
    return this.module.addGlobal(`tsllvm.grid.${name}`, type.zero(), { linkage: "internal", align: 64 });
  }

  private callLibc(b: IRBuilder, name: string, result: Type, args: Value[]): Value {
    const type = functionType(
      result,
      args.map((arg) => arg.type),
      { variadic: name === "makecontext" },
    );
    const pointer =
      this.module.getValue(name) ?? this.module.addFunction(name, result, type.params, { variadic: type.variadic });
    return b.call({ type, pointer }, args);
  }

  readRegister(b: IRBuilder, index: number): Value {
    return b.load(i32, b.gep(i32, this.registers, [index]));
  }

  private writeRegisters(b: IRBuilder, name: string, values: readonly Value[]): void {
    values.forEach((value, axis) =>
      b.store(value, b.gep(i32, this.registers, [gridRegisters.indexOf(`${name}.x`) + axis])),
    );
  }

  waitAtBarrier(b: IRBuilder): void {
    b.store(this.barrierCount++, this.stoppedAt);
    this.callLibc(b, "swapcontext", i32, [b.load(ptr, this.running), this.home]);
  }

  /** Runs `body` for each index in three dimensions, x fastest, with the register `name` set to it. */
  private forEach(b: IRBuilder, name: string, [nx, ny, nz]: readonly Value[], body: (linear: Value) => void): void {
    b.forRange(0, nz, (z) =>
      b.forRange(0, ny, (y) =>
        b.forRange(0, nx, (x) => {
          this.writeRegisters(b, name, [x, y, z]);
          body(b.add(x, b.mul(nx, b.add(y, b.mul(ny, z)))));
        }),
      ),
    );
  }

  /** Defines `i32 (grid x, y, z, block x, y, z, the kernel's parameters...)`, which gives a {@link launchStatus}. */
  defineLauncher(kernel: Function, hasBarriers: boolean, dataLayout: DataLayout): Function {
    const { module } = this;
    const shared = module.globals.filter(
      (global) => global.type.addressSpace === sharedAddressSpace && !global.isDeclaration,
    );
    const saved = kernel.params.map((param) => this.state("argument", param.type));
    const runThread = (b: IRBuilder): void => {
      b.call(
        kernel,
        saved.map((slot) => b.load(slot.valueType, slot)),
      );
      b.store(finished, this.stoppedAt);
      b.ret();
    };
    const thread = module.define(module.symbols.freeName("tsllvm.grid.thread"), voidType, [], runThread, {
      linkage: "internal",
    });
    const launch = (b: IRBuilder, ...params: Value[]): void => {
      const [grid, block] = [params.slice(0, 3), params.slice(3, 6)];
      saved.forEach((slot, index) => b.store(params[launchParamCount + index], slot));
      this.writeRegisters(b, "nctaid", grid);
      this.writeRegisters(b, "ntid", block);
      const forEachBlock = (body: () => void): void =>
        this.forEach(b, "ctaid", grid, () => {
          // A GPU leaves garbage here. These bytes read as NaN or -1, so a kernel that counts on zeros is found out.
          for (const each of shared) b.intrinsic("memset", [each, 0xff, dataLayout.sizeOf(each.valueType), false]);
          body();
        });
      if (hasBarriers) this.runOnStacks(b, thread, block, forEachBlock);
      else forEachBlock(() => this.forEach(b, "tid", block, () => b.call(thread)));
      b.ret(launchStatus.done);
    };
    const paramNames = [
      ...Array<string>(launchParamCount).fill(""),
      ...kernel.params.map((param, index) => param.name || `#${index + 1}`),
    ];
    return module.define(
      module.symbols.freeName("tsllvm.grid.launch"),
      i32,
      [...Array<Type>(launchParamCount).fill(i32), ...kernel.functionType.params],
      launch,
      { paramNames },
    );
  }

  private runOnStacks(
    b: IRBuilder,
    thread: Function,
    block: readonly Value[],
    forEachBlock: (body: () => void) => void,
  ): void {
    const count = b.zext(
      block.reduce((product, size) => b.mul(product, size)),
      i64,
    );
    const slabs = this.callLibc(b, "malloc", ptr, [b.mul(count, slabSize)]);
    b.ifThen(b.icmp("eq", slabs, null), () => b.ret(launchStatus.outOfMemory));
    const isDone = b.alloca(i1, { count });
    const slabOf = (index: Value): Value => b.gep(arrayType(i8, slabSize), slabs, [index]);
    const free = (): Value => this.callLibc(b, "free", voidType, [slabs]);

    const start = (index: Value): void => {
      const context = slabOf(index);
      this.callLibc(b, "getcontext", i32, [context]);
      b.store(this.home, b.gep(i8, context, [linkAt]));
      b.store(b.gep(i8, context, [contextSize]), b.gep(i8, context, [stackAt]));
      b.store(i64.const(slabSize - contextSize), b.gep(i8, context, [stackSizeAt]));
      this.callLibc(b, "makecontext", voidType, [context, thread, i32.const(0)]);
      b.store(false, b.gep(i1, isDone, [index]));
    };
    const barrier = b.local(i32);
    const resume = (index: Value): void => {
      b.ifThen(b.load(i1, b.gep(i1, isDone, [index])), () => b.continue());
      b.store(slabOf(index), this.running);
      this.callLibc(b, "swapcontext", i32, [this.home, slabOf(index)]);
      const stoppedAt = b.load(i32, this.stoppedAt);
      b.store(b.icmp("eq", stoppedAt, finished), b.gep(i1, isDone, [index]));
      b.ifThen(b.icmp("eq", stoppedAt, finished), () => b.continue());
      b.ifThen(b.and(b.icmp("ne", barrier.get(), finished), b.icmp("ne", barrier.get(), stoppedAt)), () => {
        free();
        b.ret(launchStatus.divergentBarrier);
      });
      barrier.set(stoppedAt);
    };
    forEachBlock(() => {
      this.forEach(b, "tid", block, start);
      barrier.set(0);
      b.whileLoop(
        () => b.icmp("ne", barrier.get(), finished),
        () => {
          barrier.set(finished);
          this.forEach(b, "tid", block, resume);
        },
      );
    });
    free();
  }
}
