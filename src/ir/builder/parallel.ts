import { findLoops } from "../analysis/loops.js";
import type { Block } from "../block.js";
import type { Constant } from "../constants.js";
import { checkOptions, fail } from "../errors.js";
import { Argument, Function } from "../function.js";
import { CallInstruction } from "../instructions/call.js";
import { Instruction, mismatch } from "../instructions/instruction.js";
import { AllocaInstruction } from "../instructions/memory.js";
import type { Module } from "../module.js";
import { labelOf } from "../place.js";
import { arrayType, functionType, i32, i64, ptr, structType, voidType } from "../standard-types.js";
import { IntType } from "../types.js";
import { Value } from "../value.js";
import { IRBuilder, checkSynchronous } from "./builder.js";
import { toValue, type Condition, type IntOperand } from "./operands.js";

/** `void (ptr chunk, ptr context, i64 count)`, which calls `chunk(context, k)` for each k. The engine makes it use threads. */
export const runChunksName = "tsllvm.runChunks";
export const chunkType = functionType(voidType, [ptr, i64]);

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

/** How the values that the turns of a parallel loop give are combined. */
export interface Reduction {
  /** The value that changes nothing, such as 0 for a sum. */
  identity: Constant;
  /** Must be associative, as far as you care. */
  combine(builder: IRBuilder, left: Value, right: Value): Value;
}

/** Options of {@link IRBuilder.parallelFor}. */
export interface ParallelOptions {
  /** One for each value that the body returns. */
  reductions?: readonly Reduction[] | undefined;
  /** When this is false, the turns run in order on the calling thread. */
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

/** The instructions that one turn runs, or Infinity if that cannot be told. */
function costOf(instructions: readonly Instruction[], depth = 0): number {
  return instructions.reduce((sum, instruction) => {
    const callee = instruction instanceof CallInstruction ? instruction.callee : undefined;
    if (!callee) return sum + 1;
    if (!(callee instanceof Function) || depth > 8) return Infinity;
    const fn = callee as Function;
    if (fn.attributes.has("noreturn")) return sum;
    if (fn.isDeclaration) return fn.isIntrinsic || fn.returnType.family === "float" ? sum + 10 : Infinity;
    return findLoops(fn).length > 0 ? Infinity : sum + costOf(fn.instructions, depth + 1);
  }, 0);
}

/** Moves `blocks`, and the allocas that only they use, into a new function that takes what they use from outside in a struct. */
function outline(
  b: IRBuilder,
  blocks: Block[],
  allocas: Instruction[],
  chunkIndex: Instruction,
): { chunk: Function; captured: Value[] } {
  const outer = b.function;
  const inside = new Set<Value>([...blocks, ...allocas, ...blocks.flatMap((block) => block.instructions)]);
  const instructions = blocks.flatMap((block) => block.instructions);
  for (const instruction of instructions) {
    if (instruction.opcode === "ret" || instruction.successors.some((block) => !inside.has(block))) {
      fail(
        "invalid-argument",
        "the body of parallelFor cannot return or break, because other turns may have run already",
      );
    }
    const target = instruction.opcode === "store" ? instruction.operands[1] : undefined;
    if (target instanceof AllocaInstruction && !inside.has(target)) {
      fail(
        "invalid-argument",
        `the body of parallelFor sets ${labelOf(target)}, which would carry a value between turns; use a reduction`,
      );
    }
  }
  const captured = [...new Set(instructions.flatMap((each) => each.operands))].filter(
    (value) => (value instanceof Instruction || value instanceof Argument) && !inside.has(value as Value),
  );
  const chunk = b.module.addFunction(b.module.symbols.freeName(`${outer.name}.chunk`), voidType, chunkType.params, {
    linkage: "internal",
  });
  const inner = new IRBuilder(chunk.addBlock("entry"));
  const layout = structType(captured.map((value) => value.type));
  const copies = new Map<Value, Value>(
    captured.map((value, index) => [value, inner.load(value.type, inner.gep(layout, chunk.params[0], [0, index]))]),
  );
  copies.set(chunkIndex, chunk.params[1]);
  for (const alloca of allocas) {
    alloca.placed().remove(alloca);
    inner.block.insert(alloca);
  }
  for (const block of blocks) {
    for (const instruction of block.instructions) outer.locals.remove(instruction);
    outer.removeBlock(block);
    chunk.insertBlock(block);
  }
  for (const instruction of instructions) {
    chunk.locals.add(instruction);
    // They belong to the outer function's scope.
    instruction.records = undefined;
    instruction.attachments?.delete("dbg");
    instruction.operandList.forEach(
      (operand, index) => copies.has(operand) && instruction.putOperand(index, copies.get(operand) as Value),
    );
  }
  chunkIndex.erase();
  inner.br(blocks[0]);
  return { chunk, captured };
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
  const type = [start, end].find((each) => each instanceof Value)?.type ?? i32;
  const [first, limit] = [start, end].map((each) => {
    const value = toValue("parallelFor", each, type);
    if (!(type instanceof IntType) || type.bits > 64 || value.type !== type)
      mismatch("the bounds", "integers of one type, of up to 64 bits", value);
    return type === i64 ? value : b.sext(value, i64);
  });
  const length = b.select(b.icmp("slt", first, limit), b.sub(limit, first), 0);
  // The size of a chunk is set below, once the body's cost is known.
  const size = b.intrinsic("umax", [b.udiv(b.add(length, mostChunks - 1), mostChunks), 1], { name: "chunkSize" });
  const step = b.select(b.icmp("ugt", size, 64), b.and(b.add(size, 63), -64), size);
  const count = b.udiv(b.add(length, b.sub(step, 1)), step);
  const partials = reductions.map(({ identity }) => b.local(arrayType(identity.type, mostChunks)).address);

  const [fn, before] = [b.function, b.block];
  const known = new Set<Value>([...fn.blocks, ...(fn.entryBlock as Block).instructions]);
  const chunkIndex = b.positionAtEnd(fn.addBlock("chunk")).freeze(i64.poison());
  const from = b.add(first, b.mul(chunkIndex, step), { nsw: true });
  const totals = reductions.map(({ identity }) => b.local(identity.type, identity));
  let cost = 1;
  b.forRange(from, b.intrinsic("smin", [b.add(from, step), limit]), (index) => {
    const entered = b.block;
    const results = body(type === i64 ? index : b.trunc(index, type));
    checkSynchronous(results);
    const blocks = fn.blocks.slice(fn.blocks.indexOf(entered));
    const repeats = blocks.some((block, position) =>
      block.successors.some((next) => next.phis.length > 0 && blocks.slice(0, position + 1).includes(next)),
    );
    cost =
      repeats || blocks.some(({ name }) => name.startsWith("while"))
        ? Infinity
        : costOf(blocks.flatMap((block) => block.instructions));
    if (b.isTerminated || reductions.length === 0) return;
    if (!Array.isArray(results) || results.length !== reductions.length)
      fail("invalid-argument", `the body of parallelFor must return an array of ${reductions.length} values`);
    totals.forEach((total, k) =>
      total.set(reductions[k].combine(b, total.get(), toValue("a reduction", results[k], reductions[k].identity.type))),
    );
  });
  const last = b.block;
  if (last.predecessors.length > 1)
    fail("invalid-argument", "the body of parallelFor cannot break, because later turns may have run already");
  totals.forEach((total, k) => b.store(total.get(), b.gep(reductions[k].identity.type, partials[k], [chunkIndex])));
  size.setOperand(2, i64.const(Math.max(1, Math.floor(instructionsPerChunk / Math.max(cost, 1)))));

  const allocas = (fn.entryBlock as Block).instructions.filter((each) => !known.has(each));
  b.positionAtEnd(before);
  const { chunk, captured } = outline(
    b,
    fn.blocks.filter((block) => !known.has(block)),
    allocas,
    chunkIndex,
  );
  new IRBuilder(last).ret();
  const layout = structType(captured.map((value) => value.type));
  const context = b.local(layout).address;
  captured.forEach((value, index) => b.store(value, b.gep(layout, context, [0, index])));
  const run = (name: string) => (): unknown => b.call(serialRunner(b.module, name), [chunk, context, count]);
  b.ifElse(b.and(b.icmp("ugt", count, 1), when), run(runChunksName), run(`${runChunksName}InOrder`));
  return reductions.map(({ identity, combine }, k) => {
    const total = b.local(identity.type, identity);
    b.forRange(0, count, (index) =>
      total.set(combine(b, total.get(), b.load(identity.type, b.gep(identity.type, partials[k], [index])))),
    );
    return total.get();
  });
}
