// The few functions that compiled code needs at run time.
import type { IRBuilder } from "../ir/builder/builder.js";
import type { Constant } from "../ir/constants.js";
import type { Function } from "../ir/function.js";
import type { GlobalVariable } from "../ir/globals.js";
import type { Module } from "../ir/module.js";
import { f64, i1, i32, i64, i8, ptr, voidType } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";

export const [failName, blocksName, randomName, releaseName] = [
  "tsllvm.fail",
  "tsllvm.blocks",
  "tsllvm.random",
  "tsllvm.release",
];

/** `(code, first, second)`. In the module it traps; the code that is loaded here throws instead. */
export function failFunction(module: Module): Function {
  const build = (b: IRBuilder): unknown => (b.intrinsic("trap"), b.unreachable());
  return (
    module.getFunction(failName) ??
    module.define(failName, voidType, [i32, f64, f64], build, {
      linkage: "internal",
      attributes: ["noreturn", "cold", "noinline"],
    })
  );
}

export const roomName = "tsllvm.hasRoom";
/** About what V8 allows. */
export const deepestRecursion = 10_000;

/** `(depth)`: whether a function may call itself once more. The code that is loaded here also looks at the stack. */
export function roomFunction(module: Module): Function {
  const build = (b: IRBuilder, depth: Value): unknown => b.ret(b.icmp("ult", depth, deepestRecursion));
  return module.getFunction(roomName) ?? module.define(roomName, i1, [i32], build, { linkage: "internal" });
}

export function threadVariable(module: Module, name: string, initial: Constant): GlobalVariable {
  return (
    module.getGlobal(name) ?? module.addGlobal(name, initial, { linkage: "internal", threadLocal: "generaldynamic" })
  );
}

/** New arrays are kept in a list, newest first. Each has the next one and its own size in front of its elements. */
export const newestBlock = (module: Module): GlobalVariable => threadVariable(module, blocksName, ptr.zero());
const headerSize = 16;

/** Zeroed memory, or null. */
export function allocateBlock(b: IRBuilder, size: Value, onFailure: (block: Value) => void): Value {
  const block = b.call(b.module.addFunction("calloc", ptr, [i64, i64], { returnAttributes: ["noalias"] }), [
    b.add(size, headerSize),
    1,
  ]);
  onFailure(block);
  b.store(b.load(ptr, newestBlock(b.module)), block);
  b.store(size, b.gep(i64, block, [1]));
  b.store(block, newestBlock(b.module));
  return b.gep(i8, block, [headerSize], { inbounds: true });
}

/** Frees the blocks from the one that `link` holds up to `mark`, apart from those that a pointer in `kept` points into. */
export function releaseBlocks(b: IRBuilder, first: Value, mark: Value, kept: readonly Value[]): void {
  const link = b.local(ptr, first);
  b.whileLoop(
    () => b.icmp("ne", b.load(ptr, link.get()), mark),
    () => {
      const block = b.load(ptr, link.get());
      const size = b.load(i64, b.gep(i64, block, [1]));
      const holds = (pointer: Value): Value =>
        b.icmp("ule", b.sub(b.sub(b.ptrtoint(pointer, i64), b.ptrtoint(block, i64)), headerSize), size);
      b.ifElse(
        kept.map(holds).reduce((x, y) => b.or(x, y), i1.const(false)),
        () => link.set(block),
        () => {
          b.store(b.load(ptr, block), link.get());
          b.call(b.module.addFunction("free", voidType, [ptr]), [block]);
        },
      );
    },
  );
}

/** A number from 0 up to 1, by the SplitMix64 generator. */
export function nextRandom(b: IRBuilder): Value {
  const state = threadVariable(b.module, randomName, i64.const(0));
  let mixed: Value = b.add(b.load(i64, state), 0x9e3779b97f4a7c15n);
  b.store(mixed, state);
  for (const [shift, factor] of [
    [30, 0xbf58476d1ce4e5b9n],
    [27, 0x94d049bb133111ebn],
  ])
    mixed = b.mul(b.xor(mixed, b.lshr(mixed, shift)), factor);
  return b.fmul(b.sitofp(b.lshr(b.xor(mixed, b.lshr(mixed, 31)), 11), f64), 2 ** -53);
}
