import type { Target } from "../../../toolchain/target.js";
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Function } from "../../ir/function.js";
import { intrinsicBaseName } from "../../ir/intrinsics/table.js";
import type { Module } from "../../ir/module.js";
import { f32, f64 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { buildExp } from "./exp.js";
import { MathKernel } from "./kernel.js";
import { buildLog } from "./log.js";

const suppliedFunctions: Partial<Record<string, (kernel: MathKernel, x: Value) => Value>> = {
  exp: buildExp,
  log: buildLog,
};

/** The math function that a declaration stands for, if it has that function's name and type: `expf` gives `exp`. */
export function mathFunctionName(fn: Function): string | undefined {
  const type = fn.returnType;
  const isFloat = type.scalar === f32 || type.scalar === f64;
  if (!fn.isDeclaration || !isFloat || fn.functionType.variadic || !fn.params.every((param) => param.type.equals(type)))
    return undefined;
  if (fn.isIntrinsic) return intrinsicBaseName(fn.name);
  if (fn.attributes.has("nobuiltin")) return undefined;
  return type === f64 ? fn.name : type === f32 && fn.name.endsWith("f") ? fn.name.slice(0, -1) : undefined;
}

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

/** Puts a definition that always inlines in the place of a declared function that touches no memory. */
export function replaceWithInline(declared: Function, build: (b: IRBuilder, ...args: Value[]) => Value): Function[] {
  if (declared.users.length === 0) return [];
  const module = declared.placed();
  const defined = module.define(
    module.symbols.freeName(`tsllvm.${declared.name}`),
    declared.returnType,
    declared.functionType.params,
    (b, ...args) => b.ret(build(b, ...args)),
    {
      linkage: "internal",
      attributes: ["alwaysinline", "nounwind", "willreturn", "memory(none)"],
    },
  );
  declared.replaceAllUsesWith(defined);
  declared.erase();
  return [defined];
}

/** Replaces declared math functions with definitions that inline, and gives those whose order of operations matters. */
export function supplyMath(module: Module, target: Target): Function[] {
  return module.functions.flatMap((fn) => {
    const name = mathFunctionName(fn) ?? "";
    const build =
      Object.hasOwn(suppliedFunctions, name) && fn.params.length === 1 ? suppliedFunctions[name] : undefined;
    if (build) return replaceWithInline(fn, (b, x) => build(new MathKernel(b, x.type, hasFma(target)), x));
    if (name && !fn.isIntrinsic && exactFunctions[fn.params.length]?.includes(name))
      replaceWithInline(fn, (b, ...args) => b.intrinsic(name, args));
    return [];
  });
}
