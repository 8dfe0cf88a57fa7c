// parallelFor. The range is cut into chunks, and a loop over one chunk is built in place and then moved into a function of
// its own. A runner calls that function for each chunk. Each chunk leaves its totals in an array, and those are combined in order.
import { findLoops } from "../analysis/loops.js";
import type { Block } from "../block.js";
import type { Constant } from "../constants.js";
import { checkOptions, fail } from "../errors.js";
import { Function } from "../function.js";
import { CallInstruction } from "../instructions/call.js";
import { mismatch, type Instruction } from "../instructions/instruction.js";
import type { Module } from "../module.js";
import { arrayType, i32, i64, ptr, structType, voidType } from "../standard-types.js";
import { IntType, type Type } from "../types.js";
import { Value } from "../value.js";
import type { IRBuilder } from "./builder.js";
import { ControlFlowBuilder, checkSynchronous, whileHeaders } from "./control-flow.js";
import type { Local } from "./memory.js";
import { toValue, type Condition, type IntOperand } from "./operands.js";
import { chunkType, outline } from "./outline.js";

/** `void (ptr chunk, ptr context, i64 count)`, which calls `chunk(context, k)` for each k. The engine makes it use threads. */
export const runChunksName = "tsllvm.runChunks";

/** That runner, or the one for a loop that stays in order. */
export const isRunner = ({ name }: Value): boolean => name.startsWith(runChunksName);

/** The functions that the bodies of a runner's loops have become. */
export const chunksOf = (runner: Function): Function[] =>
  runner.users.flatMap((call) =>
    call instanceof CallInstruction && call.args[0] instanceof Function ? [call.args[0] as Function] : [],
  );

/** A loop is cut by its length alone, so that a reduction does not depend on how many threads there are. */
const mostChunks = 128;
/** About how many instructions are worth handing to another thread. */
const instructionsPerChunk = 100_000;
/** A longer chunk is rounded up to a multiple of this, so that vectors fill it. */
const chunkGranularity = 64;
/** How many instructions a call of an intrinsic or a math function counts as. */
const mathCallCost = 10;
/** Calls are followed this deep, which also ends recursion. */
const deepestCall = 8;

/** How the values that the iterations of a parallel loop give are combined into one. */
export interface Reduction {
  /** The value that changes nothing, such as 0 for a sum. */
  identity: Constant;
  /**
   * Builds the code that combines two values. They are grouped by chunks, so a sum of floats may round otherwise than
   * in a plain loop.
   */
  combine(builder: IRBuilder, left: Value, right: Value): Value;
}

/** Options of {@link IRBuilder.parallelFor}. */
export interface ParallelOptions {
  /** How to combine each of the values that the body returns. */
  reductions?: readonly Reduction[] | undefined;
  /** When this is false at run time, the iterations run in order on the calling thread. */
  when?: Condition | undefined;
}

/** Any valid module has a runner, so it means the same on every target. */
function serialRunner(module: Module, name: string): Function {
  const build = (b: IRBuilder, chunk: Value, context: Value, count: Value): void => {
    b.forRange(0, count, (k) => b.call({ type: chunkType, pointer: chunk }, [context, k]));
    b.ret();
  };
  return module.getFunction(name) ?? module.define(name, voidType, [ptr, ptr, i64], build, { linkage: "linkonce_odr" });
}

/** The instructions that one iteration runs, or Infinity if that cannot be told. */
function costOf(instructions: readonly Instruction[], depth = 0): number {
  return instructions.reduce((sum, instruction) => {
    const callee = instruction instanceof CallInstruction ? instruction.callee : undefined;
    if (!callee) return sum + 1;
    if (!(callee instanceof Function) || depth > deepestCall) return Infinity;
    const fn = callee as Function;
    if (fn.attributes.has("noreturn")) return sum;
    if (fn.isDeclaration) return fn.isIntrinsic || fn.returnType.family === "float" ? sum + mathCallCost : Infinity;
    return findLoops(fn).length > 0 ? Infinity : sum + costOf(fn.instructions, depth + 1);
  }, 0);
}

/** The cost of a body that starts at `first` and takes the rest of its function's blocks. One that holds a loop has no bound. */
function costOfBody(first: Block): number {
  const all = first.placed().blocks;
  const blocks = all.slice(all.indexOf(first));
  const goesBackToPhi = (block: Block, position: number): boolean =>
    block.successors.some((next) => next.phis.length > 0 && blocks.slice(0, position + 1).includes(next));
  if (blocks.some(goesBackToPhi) || blocks.some((block) => whileHeaders.has(block))) return Infinity;
  return costOf(blocks.flatMap((block) => block.instructions));
}

/** A loop's range as `i64`s, cut into `count` chunks of `step` iterations. */
interface Chunks {
  /** The type of the counter that the body gets. */
  type: Type;
  first: Value;
  limit: Value;
  step: Value;
  count: Value;
  /** Sets the fewest iterations in a chunk, once the body's cost is known. */
  setLeastSize(size: number): void;
}

function cutIntoChunks(b: IRBuilder, start: IntOperand, end: IntOperand): Chunks {
  const type = [start, end].find((each) => each instanceof Value)?.type ?? i32;
  const [first, limit] = [start, end].map((each) => {
    const value = toValue("parallelFor", each, type);
    if (!(type instanceof IntType) || type.bits > 64 || value.type !== type)
      mismatch("the bounds", "integers of one type, of up to 64 bits", value);
    return type === i64 ? value : b.sext(value, i64);
  });
  const length = b.select(b.icmp("slt", first, limit), b.sub(limit, first), 0);
  const size = b.intrinsic("umax", [b.udiv(b.add(length, mostChunks - 1), mostChunks), 1], { name: "chunkSize" });
  const isLong = b.icmp("ugt", size, chunkGranularity);
  const step = b.select(isLong, b.and(b.add(size, chunkGranularity - 1), -chunkGranularity), size);
  const count = b.udiv(b.add(length, b.sub(step, 1)), step);
  // Operand 0 of a call is its callee, so this replaces the 1 above.
  const setLeastSize = (least: number): void => size.setOperand(2, i64.const(least));
  return { type, first, limit, step, count, setLeastSize };
}

/** Builds the loop over one chunk, and gives the variables that hold its totals. */
function buildChunkLoop(
  b: IRBuilder,
  { type, first, limit, step, setLeastSize }: Chunks,
  chunkIndex: Value,
  body: (index: Value) => unknown,
  reductions: readonly Reduction[],
): Local[] {
  const from = b.add(first, b.mul(chunkIndex, step), { nsw: true });
  const totals = reductions.map(({ identity }) => b.local(identity.type, identity));
  b.forRange(from, b.intrinsic("smin", [b.add(from, step), limit]), (index) => {
    const entered = b.block;
    const results = body(type === i64 ? index : b.trunc(index, type));
    checkSynchronous(results);
    setLeastSize(Math.max(1, Math.floor(instructionsPerChunk / Math.max(costOfBody(entered), 1))));
    if (b.isTerminated || reductions.length === 0) return;
    if (!Array.isArray(results) || results.length !== reductions.length)
      fail("invalid-argument", `the body of parallelFor must return an array of ${reductions.length} values`);
    totals.forEach((total, k) =>
      total.set(reductions[k].combine(b, total.get(), toValue("a reduction", results[k], reductions[k].identity.type))),
    );
  });
  if (b.block.predecessors.length > 1)
    fail("invalid-argument", "the body of parallelFor cannot break, because later iterations may have run already");
  return totals;
}

/** Stores the values in a struct on the stack, and gives its address. */
function storeContext(b: IRBuilder, values: readonly Value[]): Value {
  const layout = structType(values.map((value) => value.type));
  const context = b.local(layout).address;
  values.forEach((value, index) => b.store(value, b.gep(layout, context, [0, index])));
  return context;
}

function combineChunks(b: IRBuilder, { identity, combine }: Reduction, chunkTotals: Value, count: Value): Value {
  const { type } = identity;
  const total = b.local(type, identity);
  b.forRange(0, count, (index) => total.set(combine(b, total.get(), b.load(type, b.gep(type, chunkTotals, [index])))));
  return total.get();
}

export function buildParallelFor(
  b: IRBuilder,
  start: IntOperand,
  end: IntOperand,
  body: (index: Value) => unknown,
  options: ParallelOptions,
): Value[] {
  checkOptions("parallelFor", options, ["reductions", "when"]);
  const { reductions = [], when = true } = options;
  const chunks = cutIntoChunks(b, start, end);
  const chunkTotals = reductions.map(({ identity }) => b.local(arrayType(identity.type, mostChunks)).address);

  const [fn, before] = [b.function, b.block];
  const entry = fn.entryBlock as Block;
  const earlier = new Set<Value>([...fn.blocks, ...entry.instructions]);
  const isNew = (value: Value): boolean => !earlier.has(value);
  // This stands for the chunk's index until there is a function to take that as a parameter.
  const chunkIndex = b.positionAtEnd(fn.addBlock("chunk")).freeze(i64.poison());
  const totals = buildChunkLoop(b, chunks, chunkIndex, body, reductions);
  totals.forEach((total, k) => b.store(total.get(), b.gep(reductions[k].identity.type, chunkTotals[k], [chunkIndex])));
  const last = b.block;
  b.positionAtEnd(before);
  const { chunk, captured } = outline(fn, fn.blocks.filter(isNew), entry.instructions.filter(isNew), chunkIndex);
  new ControlFlowBuilder(last).ret();

  const { count } = chunks;
  const context = storeContext(b, captured);
  const run = (name: string) => (): unknown => b.call(serialRunner(b.module, name), [chunk, context, count]);
  b.ifElse(b.and(b.icmp("ugt", count, 1), when), run(runChunksName), run(`${runChunksName}InOrder`));
  return reductions.map((reduction, k) => combineChunks(b, reduction, chunkTotals[k], count));
}
