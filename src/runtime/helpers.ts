// Small functions that are compiled when first needed, and then kept for as long as the thread runs.
import type { RunLimits } from "../../toolchain/process.js";
import { buildSharedLibrary } from "../codegen/pipeline.js";
import { startCompilation } from "../codegen/prepare.js";
import type { IRBuilder } from "../ir/builder/builder.js";
import { Module } from "../ir/module.js";
import { f32, f64, i32, i64, ptr, voidType } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { rawFunction, type RawFunction, type Wire } from "./koffi.js";
import { loadBytes } from "./load-bytes.js";

export const wireTypes: Record<Wire, Type> = {
  void: voidType,
  int32: i32,
  uint32: i32,
  int64: i64,
  uint64: i64,
  float: f32,
  double: f64,
  "void *": ptr,
  str: ptr,
};

export interface Helper {
  /** Tells it from all others. */
  readonly name: string;
  readonly result: Wire;
  readonly params: readonly Wire[];
  build(b: IRBuilder, ...params: Value[]): void;
}

/** Each holds its library, which koffi would otherwise unload. */
const helpers = new Map<string, { call: RawFunction; library: unknown }>();

export const compiledHelper = (name: string): RawFunction | undefined => helpers.get(name)?.call;

/** Compiles, in one go, those that have not been. */
export async function compileHelpers(wanted: readonly Helper[], { signal, timeout }: RunLimits): Promise<void> {
  const missing = [
    ...new Map(wanted.filter(({ name }) => !helpers.has(name)).map((each) => [each.name, each])).values(),
  ];
  if (missing.length === 0) return;
  const module = new Module();
  missing.forEach(({ result, params, build }, index) => {
    const types = params.map((wire) => wireTypes[wire]);
    module.define(`helper${index}`, wireTypes[result], types, build);
  });
  const compilation = await startCompilation(module, { signal, timeout, cpu: "native" });
  const library = loadBytes(await buildSharedLibrary(compilation, 0, [], []), false);
  missing.forEach(({ name, result, params }, index) => {
    const call = rawFunction(library.symbol(`helper${index}`) as bigint, result, params);
    // Another compile may have got there first, and its function may be running.
    if (!helpers.has(name)) helpers.set(name, { call, library });
  });
}
