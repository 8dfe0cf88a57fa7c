// The garbage collector, which marks and sweeps, and moves nothing. It runs only at safepoints: the start of an
// iteration of a loop that allocates, and of a recursive function that does. The objects that are in use there are
// listed in frames of roots on the stack, so it needs nothing that WebAssembly lacks.
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Function } from "../../ir/function.js";
import { arrayType, i16, i32, i64, ptr, voidType } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import { byteAt, Context, wordAt, type Emitter, type Unit } from "./emitter.js";
import {
  chunkWords,
  clearSizeClasses,
  distance,
  freeFunction,
  leastBudget,
  runWords,
  sizeClassOf,
  spendRoom,
} from "./heap.js";
import { header, mostSmallWords, pointerTag, sizeClassWords, wordSize } from "./layout.js";
import { hasTag, unboxed } from "./slots.js";

const frameWords = { previous: 0, count: 1, roots: 2 };
const cold = { attributes: ["noinline", "optsize"] };

/** Calls `visit` for each item of a linked list. */
function forEachLink(b: IRBuilder, first: Value, next: (item: Value) => Value, visit: (item: Value) => void): void {
  const item = b.local(ptr, first);
  b.whileLoop(
    () => b.icmp("ne", item.get(), null),
    () => {
      visit(item.get());
      item.set(next(item.get()));
    },
  );
}

/** `(object, unmarked, stack)`: marks all that an object reaches, and gives how many words it read, or -1 with no memory. */
function markFunction(unit: Unit): Function {
  const realloc = unit.module.addFunction("realloc", ptr, [ptr, i64]);
  const build = (b: IRBuilder, root: Value, unmarked: Value, stack: Value): void => {
    const capacityAt = wordAt(b, stack, 1);
    const [count, scanned] = [b.local(i64, 0), b.local(i64, 0)];
    const tracedWordsOf = (object: Value): Value => b.zext(b.load(i32, byteAt(b, object, header.tracedWords)), i64);
    const grow = (): void => {
      const capacity = b.add(b.mul(count.get(), 2), 1024);
      const grown = b.call(realloc, [b.load(ptr, stack), b.mul(capacity, wordSize)]);
      b.ifThen(b.icmp("eq", grown, null), () => b.ret(-1));
      b.store(grown, stack);
      b.store(capacity, capacityAt);
    };
    const shade = (object: Value): void => {
      const mark = byteAt(b, object, header.mark);
      b.ifThen(b.icmp("eq", b.load(i16, mark), unmarked), () => {
        b.store(b.xor(unmarked, 1), mark);
        b.ifThen(b.icmp("ne", tracedWordsOf(object), 0), () => {
          b.ifThen(b.icmp("eq", count.get(), b.load(i64, capacityAt)), grow);
          b.store(object, wordAt(b, b.load(ptr, stack), count.get()));
          count.set(b.add(count.get(), 1));
        });
      });
    };
    const scanNext = (): void => {
      count.set(b.sub(count.get(), 1));
      const object = b.load(ptr, wordAt(b, b.load(ptr, stack), count.get()));
      const words = tracedWordsOf(object);
      scanned.set(b.add(scanned.get(), words));
      b.forRange(0, words, (index) => {
        const word = b.load(i64, wordAt(b, object, b.add(index, 1)));
        b.ifThen(hasTag(b, word, pointerTag), () => shade(unboxed(b, word)));
      });
    };
    b.ifThen(b.icmp("ne", root, null), () => shade(root));
    b.whileLoop(() => b.icmp("ne", count.get(), 0), scanNext);
    b.ret(scanned.get());
  };
  return unit.helper("mark", i64, [ptr, i16, ptr], build, cold);
}

/** Lists the free cells of a chunk of small objects as runs. */
function gatherRuns(context: Context, cellSize: Value, forEachCell: (visit: CellVisitor) => void): void {
  const { b } = context;
  const runs = wordAt(b, sizeClassOf(context, b.udiv(cellSize, wordSize)), sizeClassWords.runs);
  const openRun = b.local(ptr, null);
  forEachCell((cell, isLive) =>
    b.ifElse(
      isLive,
      () => openRun.set(null),
      () => {
        // Its mark would mean "alive" at the next collection.
        b.store(i64.const(0), cell);
        b.ifThen(b.icmp("eq", openRun.get(), null), () => {
          b.store(b.load(ptr, runs), wordAt(b, cell, runWords.next));
          b.store(cell, runs);
          openRun.set(cell);
        });
        b.store(byteAt(b, cell, cellSize), wordAt(b, openRun.get(), runWords.end));
      },
    ),
  );
}

type CellVisitor = (cell: Value, isLive: Value) => void;

/** Frees what is not marked, and gives the bytes that are. */
function sweep(context: Context, marked: Value): Value {
  const { b, unit } = context;
  // The rest of each open run may still hold an earlier chunk's objects.
  b.forRange(i64.const(0), mostSmallWords + 1, (words) => {
    const sizeClass = sizeClassOf(context, words);
    const [cursor, end] = [sizeClassWords.cursor, sizeClassWords.end].map((word) =>
      b.load(ptr, wordAt(b, sizeClass, word)),
    );
    b.ifThen(b.icmp("ne", cursor, end), () => b.intrinsic("memset", [cursor, 0, distance(b, cursor, end), false]));
  });
  clearSizeClasses(context);
  const [link, total] = [b.local(ptr, context.at("chunks")), b.local(i64, 0)];
  const sweepChunk = (): void => {
    const chunk = b.load(ptr, link.get());
    const [start, end] = [wordAt(b, chunk, chunkWords.cells), b.load(ptr, wordAt(b, chunk, chunkWords.end))];
    const cellSize = b.load(i64, wordAt(b, chunk, chunkWords.cellSize));
    const isSmall = b.icmp("ule", cellSize, mostSmallWords * wordSize);
    const forEachCell = (visit: CellVisitor): void => {
      const cell = b.local(ptr, start);
      b.whileLoop(
        () => b.icmp("ne", cell.get(), end),
        () => {
          visit(cell.get(), b.icmp("eq", b.load(i16, byteAt(b, cell.get(), header.mark)), marked));
          cell.set(byteAt(b, cell.get(), cellSize));
        },
      );
    };
    const live = b.local(i64, 0);
    forEachCell((_, isLive) => live.set(b.add(live.get(), b.select(isLive, cellSize, 0))));
    total.set(b.add(total.get(), live.get()));
    const keepAsSpare = (): void => {
      b.store(context.get("spareChunks", ptr), chunk);
      context.set("spareChunks", chunk);
    };
    const giveBack = (): void => {
      spendRoom(context, b.icmp("ne", b.load(i64, wordAt(b, chunk, chunkWords.isBuffer)), 0), distance(b, end, chunk));
      b.call(freeFunction(unit), [chunk]);
    };
    b.ifElse(
      b.icmp("eq", live.get(), 0),
      () => {
        b.store(b.load(ptr, chunk), link.get());
        b.ifElse(isSmall, keepAsSpare, giveBack);
      },
      () => {
        b.ifThen(b.icmp("ne", live.get(), distance(b, start, end)), () => gatherRuns(context, cellSize, forEachCell));
        link.set(chunk);
      },
    );
  };
  b.whileLoop(() => b.icmp("ne", b.load(ptr, link.get()), null), sweepChunk);
  return total.get();
}

/** `(context)`. If it runs out of memory itself, it frees nothing, and leaves no room for the program either. */
function collectFunction(unit: Unit): Function {
  const build = (b: IRBuilder, address: Value): void => {
    const context = new Context(unit, b, address);
    const unmarked = b.trunc(context.get("mark"), i16);
    const stackType = arrayType(i64, 2);
    const [stack, scanned] = [b.local(stackType, stackType.zero()).address, b.local(i64, 0)];
    const freeStack = (): unknown => b.call(freeFunction(unit), [b.load(ptr, stack)]);
    const giveUp = (): void => {
      freeStack();
      for (const field of ["objectRoom", "bufferRoom"] as const) context.set(field, 0);
      context.set("budget", Number.MAX_SAFE_INTEGER);
      b.ret();
    };
    const markFrom = (object: Value): void => {
      const words = b.call(markFunction(unit), [object, unmarked, stack]);
      b.ifThen(b.icmp("slt", words, 0), giveUp);
      scanned.set(b.add(scanned.get(), b.add(words, 1)));
    };
    const markFrame = (frame: Value): void =>
      b.forRange(0, b.load(i64, wordAt(b, frame, frameWords.count)), (index) =>
        markFrom(b.load(ptr, wordAt(b, frame, b.add(index, frameWords.roots)))),
      );
    forEachLink(b, context.get("roots", ptr), (frame) => b.load(ptr, frame), markFrame);
    // JavaScript reads these after the call, whether or not the program still refers to them.
    const previousHost = (object: Value): Value => {
      const gap = b.zext(b.load(i32, b.gep(i32, object, [-1])), i64);
      return b.select(b.icmp("eq", gap, 0), null, b.gep(i64, object, [b.neg(gap)]));
    };
    forEachLink(b, context.get("lastHost", ptr), previousHost, markFrom);
    freeStack();
    const marked = b.xor(unmarked, 1);
    context.set("mark", b.zext(marked, i64));
    const alive = b.intrinsic("umax", [sweep(context, marked), b.mul(scanned.get(), wordSize)]);
    context.set("budget", b.intrinsic("umax", [alive, leastBudget]));
    b.ret();
  };
  return unit.helper("collect", voidType, [ptr], build, cold);
}

/** Builds a call that may collect garbage, during which `roots` stay alive. */
export function withRoots<Result>(e: Emitter, roots: readonly Value[], call: () => Result): Result {
  if (roots.length === 0) return call();
  const { b, context } = e;
  const frame = b.local(arrayType(i64, frameWords.roots + roots.length)).address;
  const previous = context.get("roots", ptr);
  [previous, i64.const(roots.length), ...roots].forEach((value, word) => b.store(value, wordAt(b, frame, word)));
  context.set("roots", frame);
  const result = call();
  context.set("roots", previous);
  return result;
}

export function safepoint(e: Emitter, roots: readonly Value[]): void {
  const { b, context } = e;
  e.rarely(b.icmp("slt", context.get("budget"), 0), () =>
    withRoots(e, roots, () => b.call(collectFunction(e.unit), [context.address])),
  );
}
