// The entry point tsllvm/ir. It depends on nothing, so it runs in a browser and with no LLVM.
export { CallGraph } from "./analysis/call-graph.js";
export { DominatorTree } from "./analysis/dominators.js";
export { findLoops, type NaturalLoop } from "./analysis/loops.js";
export { attribute, stringAttribute, type Attribute, type AttributeInput, type AttributeSet } from "./attributes.js";
export { Block } from "./block.js";
export { IRBuilder, constExpression } from "./builder/builder.js";
export type { CallOptions, Callee } from "./builder/calls.js";
export type { Loop, RangeOptions } from "./builder/control-flow.js";
export type { GpuBuilder } from "./builder/gpu.js";
export { loopMetadata, type LoopHints } from "./builder/loop-hints.js";
export type { AccessOptions, Local } from "./builder/memory.js";
export type { ParallelOptions, Reduction } from "./builder/parallel.js";
export type { Operand } from "./builder/operands.js";
export { ConstantBytes, constString } from "./constant-bytes.js";
export { ConstantExpression } from "./constant-expression.js";
export {
  Constant,
  ConstantAggregate,
  ConstantFloat,
  ConstantForm,
  ConstantInt,
  ConstantKeyword,
  constSignedPointer,
  constFunctionAddress,
  type ConstantInput,
  type Literal,
} from "./constants.js";
export { DataLayout } from "./data-layout.js";
export { DebugInfoBuilder, type DebugInfoOptions } from "./debug-info.js";
export { IRError, type IRErrorCode } from "./errors.js";
export { Argument, Function, type FunctionOptions } from "./function.js";
export {
  GlobalAlias,
  GlobalValue,
  GlobalVariable,
  type Comdat,
  type GlobalVariableOptions,
  type Linkage,
} from "./globals.js";
export { AggregateInstruction } from "./instructions/aggregate.js";
export {
  CallInstruction,
  InlineAsm,
  inlineAsm,
  type CallingConvention,
  type OperandBundle,
} from "./instructions/call.js";
export { CompareInstruction } from "./instructions/comparison.js";
export { CatchSwitchInstruction, PhiInstruction, SwitchInstruction } from "./instructions/control.js";
export { Instruction } from "./instructions/instruction.js";
export { AllocaInstruction, GepInstruction, MemoryInstruction } from "./instructions/memory.js";
export type {
  AtomicOperation,
  BinaryOpcode,
  CastOpcode,
  FastMathFlag,
  Flag,
  FloatPredicate,
  IntPredicate,
  Opcode,
  Ordering,
} from "./instructions/opcodes.js";
export { limits } from "./limits.js";
export {
  MetadataKeywords,
  MetadataNode,
  MetadataString,
  MetadataValue,
  metadataNode,
  metadataTuple,
  metadataString,
  metadataValue,
  type Attachments,
  type DebugRecord,
  type Metadata,
} from "./metadata.js";
export { Module } from "./module.js";
export { parseModule } from "./parse/module.js";
export { ParseError } from "./parse/source.js";
export {
  arrayType,
  bf16,
  f128,
  f16,
  f32,
  f64,
  f80,
  functionType,
  i1,
  i128,
  i16,
  i32,
  i64,
  i8,
  intType,
  labelType,
  metadataType,
  opaqueStructType,
  pointerTo,
  pointerType,
  ppcF128,
  ptr,
  stringPtr,
  structType,
  targetType,
  tokenType,
  vectorType,
  voidType,
  x86Amx,
  x86Mmx,
} from "./standard-types.js";
export { toBuilderSource } from "./source/module.js";
export { cfgToDot } from "./print/dot.js";
export {
  ArrayType,
  FloatType,
  FunctionType,
  IntType,
  KeywordType,
  PointerType,
  StructType,
  TargetType,
  Type,
  VectorType,
} from "./types.js";
export { User, Value } from "./value.js";
export type { Problem } from "./verify/problem.js";
export { VerifyError } from "./verify/verify.js";
