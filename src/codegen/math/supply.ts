import type { Target } from "../../../toolchain/target.js";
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

/** Replaces declared math functions with definitions that inline. */
export function supplyMath(module: Module, target: Target): void {
  for (const declared of module.functions) {
    const name = mathFunctionName(declared) ?? "";
    const build = Object.hasOwn(suppliedFunctions, name) ? suppliedFunctions[name] : undefined;
    if (!build || declared.params.length !== 1 || declared.users.length === 0) continue;
    const type = declared.returnType;
    const defined = module.define(
      module.symbols.freeName(`tsllvm.${declared.name}`),
      type,
      [type],
      (b, x) => b.ret(build(new MathKernel(b, type, hasFma(target)), x)),
      { linkage: "internal", attributes: ["alwaysinline", "nounwind", "willreturn", "memory(none)"] },
    );
    declared.replaceAllUsesWith(defined);
    declared.erase();
  }
}
