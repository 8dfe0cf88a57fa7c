import { fileStamp } from "../../toolchain/cache.js";
import { findLibdevice } from "../../toolchain/cuda.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { IRBuilder } from "../ir/builder/builder.js";
import { isRunner } from "../ir/builder/parallel.js";
import { describe, fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import type { Module } from "../ir/module.js";
import { f32, f64 } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { mapLanes, mathFunctionName, replaceWithInline } from "./math/replace.js";
import type { Step } from "./steps.js";

/** The start of the name of each function of libdevice, NVIDIA's math library. */
export const libdevicePrefix = "__nv_";
/** The start of the name of each intrinsic that only a GPU has. */
export const gpuIntrinsicPrefix = "llvm.nvvm.";

/** What libdevice has, by the number of arguments. */
const deviceMath = [
  "",
  "exp exp2 exp10 expm1 log log2 log10 log1p sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh cbrt erf erfc lgamma tgamma",
  "pow atan2 hypot fmod remainder fdim nextafter",
].map((names) => names.split(" "));

function deviceFunction(module: Module, name: string, scalar: Type, count: number): Function {
  return module.addFunction(
    `${libdevicePrefix}${name}${scalar === f32 ? "f" : ""}`,
    scalar,
    Array<Type>(count).fill(scalar),
  );
}

/** Calls libdevice, once for each lane. */
function callDevice(b: IRBuilder, name: string, args: readonly Value[]): Value {
  const callee = deviceFunction(b.module, name, args[0].type.scalar, args.length);
  return mapLanes(b, args, (scalars) => b.call(callee, scalars));
}

/** Sends to libdevice the math that a GPU has no instruction for. Its `frem` is only approximate. */
function useDeviceMath(module: Module): void {
  for (const fn of module.functions) {
    const name = mathFunctionName(fn) ?? "";
    if (name && deviceMath[fn.params.length]?.includes(name))
      replaceWithInline(fn, (b, ...args) => callDevice(b, name, args));
    for (const instruction of fn.instructions) {
      if (instruction.opcode !== "frem" || (instruction.type.scalar !== f32 && instruction.type.scalar !== f64))
        continue;
      instruction.replaceAllUsesWith(
        callDevice(new IRBuilder().positionBefore(instruction), "fmod", instruction.operands),
      );
      instruction.erase();
    }
  }
}

const isPtxName = (name: string): boolean => /^([a-zA-Z][\w$]*|[_$][\w$]+)$/.test(name);

/** Makes a module fit for the NVPTX back end. */
export function prepareForGpu(module: Module): void {
  useDeviceMath(module);
  for (const global of module.members) {
    if (global.name.startsWith("llvm.") || isPtxName(global.name)) continue;
    if (isRunner(global)) {
      if (!global.isDeclaration) global.linkage = "internal";
    } else if (!global.isLocal)
      fail("invalid-name", `PTX has no name such as ${describe(global.name)}; use letters, digits, _ and $`);
    const stem = `_${global.name.replace(/\W/g, "_")}`;
    let suffix = 0;
    while (module.getValue(`${stem}_${suffix}`)) suffix++;
    global.name = `${stem}_${suffix}`;
  }
}

/** The step that links libdevice in, if the module calls it. */
export function libdeviceSteps(module: Module): { steps: Step[]; key: string[] } {
  const needed = module.functions.filter((fn) => fn.isDeclaration && fn.isUsed && fn.name.startsWith(libdevicePrefix));
  if (needed.length === 0) return { steps: [], key: [] };
  const path = findLibdevice();
  if (!path) {
    const names = needed.map((fn) => fn.name.slice(libdevicePrefix.length)).join(", ");
    throw new ToolchainError(
      "missing-library",
      `${names} on a GPU needs NVIDIA's libdevice. Install the CUDA toolkit, or set CUDA_HOME to it`,
    );
  }
  return {
    steps: [["llvm-link", "--only-needed", "--internalize", "--suppress-warnings", "-", path]],
    key: [fileStamp(path)],
  };
}

/** The first thing in a module that only a GPU has. */
export function firstGpuFeature(module: Module): Function | undefined {
  return (
    module.functions.find((fn) => fn.kernel) ??
    module.functions.find((fn) => fn.isUsed && fn.name.startsWith(gpuIntrinsicPrefix))
  );
}
