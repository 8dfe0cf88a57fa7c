// The code that JavaScript calls. It wraps the module's function so that a failure comes back as a status: `tsllvm.fail`
// jumps to where the call, or the chunk of a parallel loop, began.
import { lowerKernels } from "../codegen/cpu-grid/lower.js";
import { IRBuilder } from "../ir/builder/builder.js";
import { chunkType } from "../ir/builder/parallel.js";
import type { DataLayout } from "../ir/data-layout.js";
import type { Function } from "../ir/function.js";
import type { Module } from "../ir/module.js";
import { arrayType, i32, i64, i8, ptr, structType, voidType } from "../ir/standard-types.js";
import { StructType } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { openRunner, poolEntryName } from "../runtime/pool.js";
import {
  blocksName,
  deepestRecursion,
  failName,
  randomName,
  releaseBlocks,
  roomName,
  threadVariable,
} from "./support.js";

export const [entryName, freeName] = ["tsllvm.entry", "tsllvm.free"];

/** Where things are in the memory that each call shares with JavaScript. */
export const callLayout = { status: 0, first: 8, second: 16, blocks: 24, seed: 32, results: 48, resultSize: 16 };

/** Larger than any platform's `jmp_buf`. */
const jumpBufferType = arrayType(i64, 64);
const guardType = structType([jumpBufferType, ptr]);

/** Runs `body` so that a failure in it goes on after it, with the status set in `shared`. */
function guarded(b: IRBuilder, shared: Value, body: () => void): void {
  const { module } = b;
  if (!module.getFunction(failName)) return body();
  const current = threadVariable(module, "tsllvm.guard", ptr.zero());
  const guard = b.local(guardType, undefined, { align: 16 }).address;
  const outer = b.load(ptr, current);
  b.store(shared, b.gep(guardType, guard, [0, 1]));
  b.store(guard, current);
  const jumped = b.call(module.addFunction("_setjmp", i32, [ptr], { attributes: ["returns_twice"] }), [guard], {
    attributes: ["returns_twice"],
  });
  b.ifThen(b.icmp("eq", jumped, 0), body);
  b.store(outer, current);
}

const currentGuard = (b: IRBuilder): Value => b.load(ptr, threadVariable(b.module, "tsllvm.guard", ptr.zero()));
const sharedOf = (b: IRBuilder): Value => b.load(ptr, b.gep(guardType, currentGuard(b), [0, 1]));
const hasFailed = (b: IRBuilder, shared: Value): Value => b.icmp("ne", b.load(i32, shared, { ordering: "acquire" }), 0);

function jumpBack(b: IRBuilder): void {
  b.call(b.module.addFunction("_longjmp", voidType, [ptr, i32], { attributes: ["noreturn"] }), [currentGuard(b), 1]);
  b.unreachable();
}

function redefineFail(fail: Function): void {
  fail.deleteBody();
  fail.linkage = "internal";
  const b = new IRBuilder(fail.addBlock("entry"));
  const [code, first, second] = fail.params;
  const shared = sharedOf(b);
  // Of several threads that fail, the first is reported.
  b.ifThen(b.extractvalue(b.cmpxchg(shared, 0, code), 1), () => {
    b.store(first, b.gep(i8, shared, [callLayout.first]));
    b.store(second, b.gep(i8, shared, [callLayout.second]));
  });
  jumpBack(b);
}

/** Twice V8's whole stack, and a quarter of ours, which a call may share with a chunk of its loop. */
const mostStack = 2 * 2 ** 20;

/** The guard is on the stack where the call began, so the distance to it is what has been used. */
function redefineRoom(room: Function): void {
  room.deleteBody();
  room.linkage = "internal";
  room.attributes.add("noinline").add("cold");
  const b = new IRBuilder(room.addBlock("entry"));
  const used = b.sub(b.ptrtoint(currentGuard(b), i64), b.ptrtoint(b.alloca(i8), i64));
  b.ret(b.and(b.icmp("ult", room.params[0], deepestRecursion), b.icmp("slt", used, mostStack)));
}

/** Gives each chunk a guard of its own, and random numbers that do not depend on its thread. */
function defineRunner(runner: Function): void {
  const module = runner.placed();
  const [canFail, random, blocks] = [
    module.getFunction(failName),
    module.getGlobal(randomName),
    module.getGlobal(blocksName),
  ];
  const jobType = structType([ptr, ptr, ptr, i64]);
  const runChunk = (b: IRBuilder, job: Value, index: Value): void => {
    const [chunk, context, shared, seed] = jobType.subtypes.map((type, field) =>
      b.load(type, b.gep(jobType, job, [0, field])),
    );
    if (canFail) b.ifThen(hasFailed(b, shared), () => b.ret());
    if (random) b.store(b.mul(b.add(seed, index), 0xd1342543de82ef95n), random);
    const mark = blocks && b.load(ptr, blocks);
    guarded(b, shared, () => b.call({ type: chunkType, pointer: chunk }, [context, index]));
    if (mark) releaseBlocks(b, blocks, mark, []);
    b.ret();
  };
  const wrapper = module.define("tsllvm.runChunk", voidType, chunkType.params, runChunk, { linkage: "internal" });
  runner.linkage = "internal";
  const b = new IRBuilder(runner.addBlock("entry"));
  const [chunk, context, count] = runner.params;
  const shared = canFail ? sharedOf(b) : ptr.zero();
  const seed = random ? b.load(i64, random) : i64.const(0);
  const job = b.local(jobType).address;
  [chunk, context, shared, seed].forEach((value, field) => b.store(value, b.gep(jobType, job, [0, field])));
  b.call(module.addFunction(poolEntryName, voidType, [ptr, ptr, i64]), [wrapper, job, count]);
  if (random) b.store(b.not(seed), random);
  if (canFail) b.ifThen(hasFailed(b, shared), () => jumpBack(b));
  b.ret();
}

/** Adds the entry to a copy of the module, and says whether that needs the pool of threads. */
export function addEntry(
  module: Module,
  mainName: string,
  dataLayout: DataLayout,
  refuseKernel: (reason: string) => never,
): boolean {
  let main = module.getFunction(mainName) as Function;
  const lowered = lowerKernels(module, dataLayout).get(main);
  main.linkage = "internal";
  if (lowered)
    main =
      "launcher" in lowered ? Object.assign(lowered.launcher, { linkage: "internal" }) : refuseKernel(lowered.reason);
  const fail = module.getFunction(failName);
  // LLVM optimises little in a function that calls setjmp.
  if (fail) main.attributes.add("noinline");
  if (fail) redefineFail(fail);
  const room = module.getFunction(roomName);
  if (room) redefineRoom(room);
  const runner = openRunner(module);
  if (runner) defineRunner(runner);
  const [random, blocks] = [module.getGlobal(randomName), module.getGlobal(blocksName)];

  module.define(entryName, voidType, [ptr, ...main.functionType.params], (b, shared, ...args) => {
    const at = (offset: number): Value => b.gep(i8, shared, [offset]);
    if (random) b.store(b.load(i64, at(callLayout.seed)), random);
    const outerBlocks = blocks && b.load(ptr, blocks);
    if (blocks) b.store(null, blocks);
    guarded(b, shared, () => {
      const result = b.call(main, args);
      const parts =
        main.returnType instanceof StructType
          ? main.returnType.subtypes.map((_, index) => b.extractvalue(result, index))
          : main.returnType === voidType
            ? []
            : [result];
      parts.forEach((part, index) =>
        b.store(part, at(callLayout.results + index * callLayout.resultSize), { align: 8 }),
      );
    });
    // What is left is the result's arrays, which JavaScript frees once it has copied them.
    if (blocks && outerBlocks)
      [
        [b.load(ptr, blocks), at(callLayout.blocks)],
        [outerBlocks, blocks],
      ].forEach(([value, address]) => b.store(value, address));
    b.ret();
  });
  if (blocks)
    module.define(
      freeName,
      voidType,
      [ptr],
      (b, shared) => (releaseBlocks(b, b.gep(i8, shared, [callLayout.blocks]), ptr.zero(), []), b.ret()),
    );
  return runner !== undefined;
}
