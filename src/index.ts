// The entry point tsllvm: all of tsllvm/ir, and what needs LLVM or native code.
export * from "./ir/index.js";

export { ToolchainError, type ToolchainErrorCode } from "../toolchain/errors.js";
export type { Target } from "../toolchain/target.js";
export { emit, type EmitOptions, type Format } from "./codegen/emit.js";
export { cfgToSvg, explain, type ExplainOptions, type Explanation } from "./codegen/explain.js";
export type { LoopRemark } from "./codegen/remarks.js";
export { hostTarget, llvmTargets, llvmVersion, targetInfo } from "./codegen/targets.js";
export type { Kernel } from "./runtime/kernel.js";
export { optimize, type OptimizeOptions } from "./codegen/optimize.js";
export type { CodeOptions, OptLevel } from "./codegen/options.js";
export { readModule } from "./codegen/read-module.js";
export { ExecutionEngine, type EngineOptions } from "./runtime/engine.js";
export type { FromNative, ToNative } from "./runtime/ir-values.js";
export type { NativeFunction } from "./runtime/native-function.js";
export type { NativeGlobal } from "./runtime/native-global.js";
export { Reference, addressOf, viewOf } from "./runtime/reference.js";
