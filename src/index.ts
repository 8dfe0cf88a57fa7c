// The entry point tsllvm: all of tsllvm/ir, and what needs LLVM or native code.
export * from "./ir/index.js";

export { ToolchainError, type ToolchainErrorCode } from "../toolchain/errors.js";
export type { Target } from "../toolchain/target.js";
export { bindingReport, generateInterface, importHeader, type InterfaceOptions } from "./bindgen/interface.js";
export type { Untyped } from "./runtime/untyped.js";
export type { BindingOptions, BindingReport, Conversion } from "./bindgen/options.js";
export { cpp, type TemplateInstance } from "./bindgen/runtime/cpp.js";
export { CppError } from "./bindgen/runtime/shim-calls.js";
export type { CArrayType, Complex } from "./c/arrays.js";
export { declareC, defineC, type CFunctionOptions } from "./c/from-ir.js";
export type { FunctionPointerOptions, FunctionPointerType } from "./c/function-pointers.js";
export { c } from "./c/index.js";
export type { RecordOptions } from "./c/layout.js";
export type { CPointerType } from "./c/pointers.js";
export {
  createCallback,
  createProxies,
  createProxy,
  importGlobal,
  type CRoutine,
  type LibraryOptions,
  type RoutineOptions,
} from "./c/proxy.js";
export type { Field } from "./c/fields.js";
export type { RecordType } from "./c/records.js";
export { CType, type ArrayReference, type CInput, type CReference, type CValue, type Cell } from "./c/type.js";
export { emit, type EmitOptions, type Format } from "./codegen/emit.js";
export { cfgToSvg, type ExplainOptions, type Explanation } from "./codegen/explain.js";
export type { LoopRemark } from "./codegen/remarks.js";
export { hostTarget, llvmTargets, llvmVersion, targetInfo } from "./codegen/targets.js";
export type { Kernel } from "./runtime/kernel.js";
export { optimize, type OptimizeOptions } from "./codegen/optimize.js";
export type { CodeOptions, OptLevel } from "./codegen/options.js";
export { readModule } from "./codegen/read-module.js";
export type {
  Declaration,
  EnumDeclaration,
  FieldDeclaration,
  MacroDeclaration,
  RecordDeclaration,
  ResolvedType,
  RoutineDeclaration,
  TypedefDeclaration,
  VariableDeclaration,
} from "./headers/model.js";
export { parseTranslationUnit, type HeaderOptions, type HeaderSource } from "./headers/parse.js";
export { HeaderError } from "./headers/header-error.js";
export type { NamePattern } from "./headers/patterns.js";
export type { BaseClass, Filter, TranslationUnit } from "./headers/unit.js";
export { compileFunction, compileKernel, jit, type Compiled, type GpuThread } from "./compiler/compile.js";
export type { CompileOptions, ExampleOptions, JitOptions } from "./compiler/options.js";
export type { ResultType, ValueType } from "./compiler/front/declared-types.js";
export { CompileError, type CompileErrorCode } from "./compiler/hir/source.js";
export {
  explain,
  type CompiledExplanation,
  type CompiledLoop,
  type RemainingCheck,
  type SourcePlace,
} from "./compiler/explain.js";
export { vectorize, type Vectorized } from "./compiler/vectorize.js";
export { pack, type PackOptions, type PackResult } from "./pack/pack.js";
export type { PackTarget } from "./pack/targets.js";
export { setThreadCount } from "./runtime/pool.js";
export { ExecutionEngine, type AddOptions, type EngineOptions } from "./runtime/engine.js";
export type { SymbolValue } from "./runtime/imports.js";
export type { FromNative, ToNative } from "./runtime/ir-values.js";
export type { NativeFunction } from "./runtime/native-function.js";
export type { NativeGlobal } from "./runtime/native-global.js";
export { Reference, addressOf, viewOf } from "./runtime/reference.js";
