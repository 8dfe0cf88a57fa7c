// The allocator. Each call has a heap of its own, which is a list of chunks from malloc. A chunk is one large object, or
// many small ones of one size, which are cut from runs of free cells.
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Function } from "../../ir/function.js";
import { arrayType, i1, i64, ptr, voidType } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { byteAt, Context, wordAt, type Emitter, type Unit } from "./emitter.js";
import { check } from "./failures.js";
import { bufferWords, contextWords, header, mostSmallWords, sizeClassWords, wordSize } from "./layout.js";

export const chunkWords = { next: 0, cellSize: 1, end: 2, isBuffer: 3, cells: 4 };
/** A run of free cells is described in its first. */
export const runWords = { next: 1, end: 2, size: 3 };
const smallChunkSize = 16 * 1024;
/** The bytes that may be allocated between two collections, if less than that is alive. */
export const leastBudget = 2 ** 20;

export const freeFunction = ({ module }: Unit): Function => module.addFunction("free", voidType, [ptr]);
const mallocFunction = ({ module }: Unit): Function =>
  module.addFunction("malloc", ptr, [i64], { returnAttributes: ["noalias"] });
const callocFunction = ({ module }: Unit): Function =>
  module.addFunction("calloc", ptr, [i64, i64], { returnAttributes: ["noalias"] });

export const sizeClassOf = (context: Context, words: Value): Value =>
  wordAt(context.b, context.at("sizeClasses"), context.b.mul(words, sizeClassWords.size));

/** Counts bytes against the limit for typed arrays, or that for everything else, and gives what is left. */
export function spendRoom({ b, address }: Context, isBuffer: Value, size: Value): Value {
  const room = wordAt(b, address, b.select(isBuffer, i64.const(contextWords.bufferRoom), contextWords.objectRoom));
  const left = b.sub(b.load(i64, room), size);
  b.store(left, room);
  return left;
}

/** Returns null from the function that is being built if there is no memory. */
function newChunk(context: Context, size: Value, isBuffer: Value): Value {
  const { b, unit } = context;
  b.ifThen(b.icmp("slt", spendRoom(context, isBuffer, size), 0), () => b.ret(null));
  const chunk = b.choose(
    isBuffer,
    () => b.call(callocFunction(unit), [size, 1]),
    () => b.call(mallocFunction(unit), [size]),
  );
  b.ifThen(b.icmp("eq", chunk, null), () => b.ret(null));
  b.store(b.zext(isBuffer, i64), wordAt(b, chunk, chunkWords.isBuffer));
  return chunk;
}

/** Adds a chunk to the heap, and gives its first cell and the end of its last. */
function adoptChunk(context: Context, chunk: Value, cellSize: Value, count: Value): [Value, Value] {
  const { b } = context;
  const start = wordAt(b, chunk, chunkWords.cells);
  const end = byteAt(b, start, b.mul(cellSize, count));
  b.store(context.get("chunks", ptr), chunk);
  b.store(cellSize, wordAt(b, chunk, chunkWords.cellSize));
  b.store(end, wordAt(b, chunk, chunkWords.end));
  context.set("chunks", chunk);
  return [start, end];
}

export const distance = (b: IRBuilder, from: Value, to: Value): Value =>
  b.sub(b.ptrtoint(to, i64), b.ptrtoint(from, i64));

/** `(context, words)`: starts the next run of a size, and gives its first cell, or null. */
function refillFunction(unit: Unit): Function {
  const build = (b: IRBuilder, address: Value, words: Value): void => {
    const context = new Context(unit, b, address);
    const [sizeClass, cellSize] = [sizeClassOf(context, words), b.mul(words, wordSize)];
    const start = (first: Value, end: Value): void => {
      b.store(byteAt(b, first, cellSize), wordAt(b, sizeClass, sizeClassWords.cursor));
      b.store(end, wordAt(b, sizeClass, sizeClassWords.end));
      context.set("budget", b.sub(context.get("budget"), distance(b, first, end)));
      b.ret(first);
    };
    const runs = wordAt(b, sizeClass, sizeClassWords.runs);
    const run = b.load(ptr, runs);
    b.ifThen(b.icmp("ne", run, null), () => {
      b.store(b.load(ptr, wordAt(b, run, runWords.next)), runs);
      start(run, b.load(ptr, wordAt(b, run, runWords.end)));
    });
    const spare = context.get("spareChunks", ptr);
    const takeSpare = (): Value => {
      context.set("spareChunks", b.load(ptr, spare));
      return spare;
    };
    const chunk = b.choose(b.icmp("ne", spare, null), takeSpare, () =>
      newChunk(context, i64.const(smallChunkSize), i1.const(false)),
    );
    start(...adoptChunk(context, chunk, cellSize, b.udiv(smallChunkSize - chunkWords.cells * wordSize, cellSize)));
  };
  return unit.helper("refill", ptr, [ptr, i64], build, { attributes: ["noinline", "optsize"] });
}

/** A cell, or null if there is no memory. `onRefill` is given each cell that may be null. */
function smallCell(context: Context, words: Value, onRefill: (cell: Value) => void = () => {}): Value {
  const { b, unit } = context;
  const sizeClass = sizeClassOf(context, words);
  const cursorAt = wordAt(b, sizeClass, sizeClassWords.cursor);
  const cursor = unit.touching("sizeClasses", b.load(ptr, cursorAt));
  const end = unit.touching("sizeClasses", b.load(ptr, wordAt(b, sizeClass, sizeClassWords.end)));
  const bump = (): Value => {
    unit.touching("sizeClasses", b.store(wordAt(b, cursor, words), cursorAt));
    return cursor;
  };
  const refill = (): Value => {
    const cell = b.call(refillFunction(unit), [context.address, words], { attributes: ["cold"] });
    onRefill(cell);
    return cell;
  };
  return b.choose(b.icmp("ne", cursor, end), bump, refill);
}

/** `(context, words, isBuffer)`: a cell of any size, or null. That of a typed array is all zeros. */
export function cellFunction(unit: Unit): Function {
  const build = (b: IRBuilder, address: Value, wanted: Value, isBuffer: Value): void => {
    const context = new Context(unit, b, address);
    const words = b.intrinsic("umax", [wanted, runWords.size]);
    const size = b.mul(words, wordSize);
    b.ifThen(b.icmp("ule", words, mostSmallWords), () => {
      const cell = smallCell(context, words);
      b.ifThen(b.and(isBuffer, b.icmp("ne", cell, null)), () => b.intrinsic("memset", [cell, 0, size, false]));
      b.ret(cell);
    });
    const chunk = newChunk(context, b.add(size, chunkWords.cells * wordSize), isBuffer);
    context.set("budget", b.sub(context.get("budget"), size));
    b.ret(adoptChunk(context, chunk, size, i64.const(1))[0]);
  };
  return unit.helper("cell", ptr, [ptr, i64, i1], build, { attributes: ["noinline"], returnAttributes: ["noalias"] });
}

export function writeHeader(context: Context, object: Value, code: number, tracedWords: Value): void {
  const { b } = context;
  const fixed = b.or(b.shl(tracedWords, 8 * header.tracedWords), code);
  context.unit.touching("header", b.store(b.or(fixed, b.shl(context.get("mark"), 8 * header.mark)), object));
}

export const checkMemory = (e: Emitter, isThere: Value): void =>
  check(e, isThere, () => new RangeError("Out of memory: compiled code has allocated all that it may"));

/** An object whose header is written, and whose other words are not. */
export function allocate(e: Emitter, words: number, code: number, tracedWords: number, isOnStack: boolean): Value {
  const { b, context } = e;
  const checkCell = (cell: Value): void => checkMemory(e, b.icmp("ne", cell, null));
  let object: Value;
  if (isOnStack) object = b.local(arrayType(i64, words)).address;
  else if (words <= mostSmallWords) object = smallCell(context, i64.const(Math.max(words, runWords.size)), checkCell);
  else checkCell((object = b.call(cellFunction(e.unit), [context.address, words, false])));
  writeHeader(context, object, code, i64.const(tracedWords));
  return object;
}

/** The owner of new, zeroed memory for typed arrays. */
export function allocateBuffer(e: Emitter, byteLength: Value): Value {
  const { b, context } = e;
  const words = b.add(b.lshr(b.add(byteLength, wordSize - 1), 3), bufferWords.data);
  const owner = b.call(cellFunction(e.unit), [context.address, words, true]);
  check(e, b.icmp("ne", owner, null), () => new RangeError("Array buffer allocation failed"));
  writeHeader(context, owner, 0, i64.const(0));
  e.unit.touching("header", b.store(byteLength, wordAt(b, owner, bufferWords.byteLength)));
  return owner;
}

/** `(context)`: frees the whole heap. */
export function releaseFunction(unit: Unit): Function {
  const freeList = (b: IRBuilder, head: Value): void => {
    b.whileLoop(
      () => b.icmp("ne", b.load(ptr, head), null),
      () => {
        const chunk = b.load(ptr, head);
        b.store(b.load(ptr, chunk), head);
        b.call(freeFunction(unit), [chunk]);
      },
    );
  };
  const build = (b: IRBuilder, address: Value): void => {
    const context = new Context(unit, b, address);
    for (const field of ["chunks", "spareChunks", "orphanedChunks"] as const) freeList(b, context.at(field));
    b.ret();
  };
  return unit.helper("release", voidType, [ptr], build, { attributes: ["noinline", "optsize"] });
}

export function clearSizeClasses(context: Context): void {
  const size = (contextWords.output - contextWords.sizeClasses) * wordSize;
  context.b.intrinsic("memset", [context.at("sizeClasses"), 0, size, false]);
}

export function startHeap(context: Context, mark: number): void {
  for (const field of ["roots", "chunks", "spareChunks", "orphanedChunks"] as const) context.set(field, 0);
  context.set("budget", leastBudget);
  context.set("mark", mark);
  clearSizeClasses(context);
}
