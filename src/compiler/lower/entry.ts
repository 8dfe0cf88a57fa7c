// The code that JavaScript calls. It takes a context, which has the arguments after it, and leaves the outcome there.
import { lowerKernels } from "../../codegen/cpu-grid/lower.js";
import { launchParamCount } from "../../codegen/cpu-grid/scheduler.js";
import { IRBuilder } from "../../ir/builder/builder.js";
import { fail } from "../../ir/errors.js";
import type { Function } from "../../ir/function.js";
import { i32, i64, ptr, voidType } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { poolEntryName } from "../../runtime/pool-names.js";
import { openRunner } from "../../runtime/pool.js";
import { functionsOf } from "../hir/calls.js";
import { int32Range } from "../hir/range.js";
import { isOnly, numberType, type Type } from "../hir/types.js";
import { inChildContext, startContext, usesHeap } from "./contexts.js";
import { Context, Emitter, wordAt, type Unit } from "./emitter.js";
import { storeOutput } from "./failures.js";
import { callLowered, lowerFunctions } from "./functions.js";
import { releaseFunction } from "./heap.js";
import { contextWords, dataLayout, offsetsOf } from "./layout.js";
import { integerValue, irTypesOf, native, takeNative, valuesOf, type Native } from "./native.js";
import { loadSlot } from "./slots.js";

export const [entryName, releaseName] = ["tsllvm.entry", "tsllvm.release"];

const mostDirectArrays = 8;

/** How to call the entry. */
export interface Entry {
  /** Of `this`, and of each argument. Those of a kernel start with the sizes of its launch. */
  readonly params: readonly Type[];
  /** The word of each, and then the first that is free. */
  readonly offsets: readonly number[];
  /** The parameters that are typed arrays whose addresses come as further arguments, since koffi finds those quickly. */
  readonly direct: readonly number[];
  readonly results: readonly Type[];
  readonly needsPool: boolean;
}

const int32Type = numberType(int32Range);

/** `(…sizes, context, …arguments)`, which runs each thread of a grid in a context of its own, and gives the launch's status. */
function launcherFor(unit: Unit, main: Function): Function {
  const { module, program } = unit;
  const { params, results, name } = program.main;
  const runThread = (b: IRBuilder, context: Value, ...parts: Value[]): void => {
    const args = params.map(({ type }) => takeNative(type, parts));
    inChildContext(new Context(unit, b, context), (child) => callLowered(child, main, results, i32.const(0), args)[0]);
    b.ret();
  };
  const types = [ptr, ...params.flatMap(({ type }) => irTypesOf(type))];
  const kernel = module.define("tsllvm.kernel", voidType, types, runThread, { kernel: true });
  const lowered = lowerKernels(module, dataLayout).get(kernel);
  kernel.linkage = "internal";
  if (!lowered || "reason" in lowered) fail("invalid-argument", `cannot run ${name} here: ${lowered?.reason}`);
  return Object.assign(lowered.launcher, { linkage: "internal" });
}

/** Makes the module's parallel loops run on the pool of threads, and says whether it has any. */
function usePool({ module }: Unit): boolean {
  const runner = openRunner(module);
  if (!runner) return false;
  runner.linkage = "internal";
  const b = new IRBuilder(runner.addBlock("entry"));
  b.call(module.addFunction(poolEntryName, voidType, [ptr, ptr, i64]), [...runner.params]);
  b.ret();
  return true;
}

/** Lowers a program for a call from JavaScript. */
export function lowerWithEntry(unit: Unit): Entry {
  const { module, program, needs } = unit;
  const main = lowerFunctions(unit);
  // Otherwise LLVM optimises it once alone and once in the entry, and only loops gain from that.
  if (
    functionsOf(program.main).length === 1 &&
    !program.main.isRecursive &&
    !program.main.blocks.some(({ loop }) => loop)
  )
    main.attributes.add("alwaysinline");
  const launcher = program.settings.isKernel ? launcherFor(unit, main) : undefined;
  const [self, ...declared] = program.main.params.map(({ type }) => type);
  const params = [self, ...Array<Type>(launcher ? launchParamCount : 0).fill(int32Type), ...declared];
  const offsets = offsetsOf(params, contextWords.size);
  const arrays = params.flatMap((type, index) => (isOnly(type, "typedArray") ? [index] : []));
  const direct = needs.arrayIdentity || needs.hostBuffers ? [] : arrays.slice(0, mostDirectArrays);

  const build = (b: IRBuilder, address: Value, ...addresses: Value[]): void => {
    const e = new Emitter(unit, b, address, (b) => b.ret());
    startContext(e.context);
    const args = params.map((type, index): Native => {
      const value = e.convert(loadSlot(e, wordAt(b, address, offsets[index]), type, "arguments"), type);
      return direct.includes(index)
        ? native(type, { ...value, data: addresses[direct.indexOf(index)], owner: ptr.zero() })
        : value;
    });
    if (launcher) {
      const sizes = args.splice(1, launchParamCount).map(({ int }) => b.trunc(int, i32));
      const status = b.sext(b.call(launcher, [...sizes, address, ...args.flatMap(valuesOf)]), i64);
      b.ifThen(b.icmp("eq", b.load(i64, e.context.at("status")), 0), () =>
        storeOutput(e, [integerValue(status, int32Range)]),
      );
    } else {
      const [failed, results] = callLowered(e.context, main, program.main.results, i32.const(0), args);
      b.ifThen(b.not(failed), () => storeOutput(e, results));
    }
    b.ret();
  };
  module.define(entryName, voidType, [ptr, ...direct.map(() => ptr)], build);
  if (usesHeap(unit)) releaseFunction(unit).linkage = "external";
  return { params, offsets, direct, results: launcher ? [int32Type] : program.main.results, needsPool: usePool(unit) };
}
