import type { Target } from "../../../toolchain/target.js";
import type { Function } from "../../ir/function.js";
import type { Module } from "../../ir/module.js";
import type { Value } from "../../ir/value.js";
import { buildExp } from "./exp.js";
import { MathKernel } from "./kernel.js";
import { buildLog } from "./log.js";
import { mathFunctionName, replaceWithInline } from "./replace.js";
import type { VectorLibrary } from "./vector-library.js";

const suppliedFunctions: Partial<Record<string, (kernel: MathKernel, x: Value) => Value>> = {
  exp: buildExp,
  log: buildLog,
};

function hasFma({ triple, features }: Target): boolean {
  return (
    /^(aarch64|arm64|nvptx|powerpc64|s390x)/.test(triple) ||
    features.findLast((each) => each.slice(1) === "fma") === "+fma"
  );
}

/** Library functions with exact results that are intrinsics too, and so can vectorise, by their number of arguments. */
const exactFunctions = ["", "sqrt fabs floor ceil trunc round rint nearbyint", "copysign", "fma"].map((names) =>
  names.split(" "),
);

/** Replaces declared math functions with definitions that inline, and gives those whose order of operations matters. */
export function supplyMath(module: Module, target: Target, library: VectorLibrary): Function[] {
  // Vector forms go first, since their bodies may be all that uses a scalar one.
  const isScalar = (fn: Function): number => Number(fn.returnType === fn.returnType.scalar);
  return module.functions
    .toSorted((p, q) => isScalar(p) - isScalar(q))
    .flatMap((fn) => {
      const name = mathFunctionName(fn) ?? "";
      const build =
        Object.hasOwn(suppliedFunctions, name) && fn.params.length === 1 ? suppliedFunctions[name] : undefined;
      if (build) return replaceWithInline(fn, (b, x) => build(new MathKernel(b, x.type, hasFma(target)), x));
      const fromLibrary = name && library.builderFor(name, fn);
      if (fromLibrary) replaceWithInline(fn, fromLibrary);
      else if (name && !fn.isIntrinsic && exactFunctions[fn.params.length]?.includes(name))
        replaceWithInline(fn, (b, ...args) => b.intrinsic(name, args));
      return [];
    });
}
