// Finds what keeps a kernel from running on the CPU as it would on a GPU.
import { findLoops } from "../../ir/analysis/loops.js";
import { axes, registerPrefix, sharedAddressSpace } from "../../ir/builder/gpu.js";
import { ConstantInt, DataConstant } from "../../ir/constants.js";
import type { Function } from "../../ir/function.js";
import { GlobalVariable } from "../../ir/globals.js";
import { CallInstruction, InlineAsm } from "../../ir/instructions/call.js";
import { MemoryInstruction } from "../../ir/instructions/memory.js";
import type { Value } from "../../ir/value.js";
import { libdevicePrefix, gpuIntrinsicPrefix } from "../nvptx.js";

export const gridRegisters = ["tid", "ctaid", "ntid", "nctaid"].flatMap((name) =>
  axes.map((axis) => `${name}.${axis}`),
);

/** Where a function that reads a grid register finds it, or -1. */
export const registerIndexOf = ({ name }: Value): number =>
  name.startsWith(registerPrefix) ? gridRegisters.indexOf(name.slice(registerPrefix.length)) : -1;

export function isBarrier(call: CallInstruction): boolean {
  const [id] = call.args;
  return (
    call.callee.name === "llvm.nvvm.barrier0" ||
    (call.callee.name === "llvm.nvvm.barrier.cta.sync.aligned.all" && id instanceof ConstantInt && id.value === 0n)
  );
}

const usesDynamicSharedMemory = (value: Value): boolean =>
  value instanceof GlobalVariable
    ? value.isDeclaration && value.type.addressSpace === sharedAddressSpace
    : value instanceof DataConstant && value.operands.some(usesDynamicSharedMemory);

/** What in a function only a real GPU has. */
export function hardwareOnly(fn: Function): string | undefined {
  for (const instruction of fn.instructions) {
    if (instruction.operands.some(usesDynamicSharedMemory)) return "shared memory whose size is set at launch";
    if (!(instruction instanceof CallInstruction) || isBarrier(instruction as CallInstruction)) continue;
    const { callee } = instruction;
    const isForGpu = callee.name.startsWith(gpuIntrinsicPrefix) || callee.name.startsWith(libdevicePrefix);
    if (isForGpu && registerIndexOf(callee) < 0) return callee.name;
  }
  return undefined;
}

export const inlineAssembly = "inline assembly";

/** What in a function would go wrong when threads run one after another, from barrier to barrier. */
export function needsConcurrency(fn: Function): string | undefined {
  const inLoops = new Set(findLoops(fn).flatMap((loop) => [...loop.blocks]));
  for (const instruction of fn.instructions) {
    if (instruction instanceof CallInstruction && instruction.callee instanceof InlineAsm) return inlineAssembly;
    if (!(instruction instanceof MemoryInstruction)) continue;
    const [, operand] = instruction.operands;
    const onlyReads =
      instruction.opcode === "load" ||
      (["add", "or"].includes(instruction.operation ?? "") && operand instanceof ConstantInt && operand.value === 0n);
    if (onlyReads && instruction.flags.includes("volatile"))
      return "a volatile load, which may wait for another thread";
    if (onlyReads && instruction.ordering && inLoops.has(instruction.placed()))
      return "an atomic read in a loop, which may wait for another thread";
  }
  return undefined;
}
