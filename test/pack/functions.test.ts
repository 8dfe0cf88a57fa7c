// Packed functions against the same functions before packing, and against JavaScript.
import fc from "fast-check";
import {
  ExecutionEngine,
  Module,
  c,
  compileFunction,
  createProxy,
  f32,
  f64,
  i1,
  i32,
  i64,
  jit,
  parseModule,
  pointerTo,
  ptr,
  stringPtr,
  structType,
  vectorize,
  vectorType,
  voidType,
} from "tsllvm";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { packing } from "../../src/runtime/packing.js";
import { rejectionOf, thrownBy } from "../support/helpers.js";
import { packInPlace } from "../support/packed.js";

beforeAll(() => void (packing.isOn = true));
afterAll(() => void (packing.isOn = false));

class OutOfStock extends RangeError {
  constructor(count) {
    super(`${count} are too many`);
    this.count = count;
  }
}

class Point {
  constructor(x, y) {
    this.x = x;
    this.y = y;
  }

  get length() {
    return Math.hypot(this.x, this.y);
  }

  mirrored() {
    return new Point(this.y, this.x);
  }
}

// Unoptimised code is quicker to make, and the sweep covers the optimiser.
const quickly = (fn, options) => compileFunction(fn, { optLevel: 0, ...options });

async function buildEngine(weights) {
  const first = new Module();
  const calls = first.addGlobal("calls", i32.const(0), { linkage: "internal" });
  first.define("count", i32, [], (b) => {
    b.store(b.add(b.load(i32, calls), 1), calls);
    b.ret(b.load(i32, calls));
  });
  const table = first.addGlobal("weights", f64);
  first.define("weigh", voidType, [pointerTo(f64), i32], (b, xs, n) => {
    b.parallelFor(0, n, (i) =>
      b.store(b.fmul(b.load(f64, b.gep(f64, xs, [i])), b.load(f64, table)), b.gep(f64, xs, [i])),
    );
    b.ret();
  });
  const pair = structType([i64, vectorType(f32, 2), i1]);
  first.define("same", pair, [pair], (b, value) => b.ret(value));
  const strlen = first.addFunction("strlen", i64, [ptr]);
  first.define("secondHalf", stringPtr, [stringPtr], (b, text) =>
    b.ret(b.gep(i1, text, [b.udiv(b.call(strlen, [text]), 2)])),
  );
  const engine = await ExecutionEngine.create(first, { symbols: { weights }, optLevel: 1 });
  const second = new Module();
  const count = second.addFunction("count", i32, []);
  second.define("countTwice", i32, [], (b) => b.ret(b.add(b.mul(b.call(count, []), 0), b.call(count, []))));
  await engine.add(second);
  return Object.fromEntries(
    ["count", "countTwice", "weigh", "same", "secondHalf"].map((name) => [name, engine.function(name)]),
  );
}

const wideArithmetic = (a, b, x, y) => {
  const [p, q] = [a * b, (b << BigInt(x & 63 & 62)) | 1n];
  return [p / q, p % q, Number(p), BigInt(Math.trunc(y % 1e38)), x % y];
};

async function buildAll() {
  const squares = Int32Array.from({ length: 8 }, (_, i) => i * i);
  const state = { total: 0, history: [], password: "hunter2" };
  const all = {
    squares,
    constants: {
      nothing: undefined,
      zero: -0,
      big: 2n ** 80n,
      text: "a\u2028</script>\ud800",
      list: [1, [NaN]],
      bytes: Uint8Array.of(1, 2),
    },
    lookUp: await quickly((i, big, half) => squares[i] + Number(big) + half, { params: ["u8", "i64", "f32"] }),
    record: await quickly((x) => state.history.push((state.total += x)), { params: ["f64"] }),
    history: await quickly(() => state.history.map((x) => x), { params: [] }),
    shift: await quickly(
      (from, to) => {
        for (let i = 0; i < from.length; i++) to[i] = from[i] + 1;
        return to.subarray(1);
      },
      { params: ["f64[]", "f64[]"] },
    ),
    order: await quickly(
      (stock, name, count) => {
        stock.asked += count;
        if (count > 5) throw new OutOfStock(count);
        if (count < 0) throw new TypeError(`${name} has ${count.toFixed(1)}`);
        return { at: new Point(count, stock.asked), initial: name.slice(0, 1), bytes: new Uint8Array(count) };
      },
      { example: [{ asked: 0 }, "", 1] },
    ),
    churn: await quickly(
      (n) => {
        const kept = [];
        for (let i = 0; i < n; i++) kept[i % 50] = { items: new Float64Array((i * 7919) % 9000).fill(i), next: [i] };
        return kept.reduce((sum, { items, next }) => sum + items.reduce((a, b) => a + b, next[0]), 0);
      },
      { params: ["i32"] },
    ),
    total: await quickly(
      (xs) => {
        let sum = 0;
        for (let i = 0; i < xs.length; i++) sum += Math.sqrt(xs[i]);
        return sum;
      },
      { params: ["f64[]"], parallel: true },
    ),
    wide: await quickly(wideArithmetic, { params: ["i64", "i64", "f64", "f64"] }),
    offsetOf: await quickly((xs) => [xs.byteOffset, new Uint8Array(xs.buffer)[0]], { params: ["u8[]"] }),
    lengthOf: jit((x) => x.length, { optLevel: 0 }),
    pick: await vectorize((flag, x, y) => (flag ? x : y), { params: ["bool", "i32", "f64"], optLevel: 0 }),
    ...(await buildEngine(Float64Array.of(3))),
  };
  all.record(2);
  all.count();
  all.lengthOf("text");
  all.lengthOf(new Point(3, 4));
  return all;
}

const doubles = (...values) => Float64Array.from(values);
const overlapping = (array) => [array.subarray(0, 3), array.subarray(1)];
/** Each gives the arguments of a call. */
const cases = {
  lookUp: [
    () => [3, 5n, 0.1],
    () => [3, 5, 0],
    () => [8, 0n, 0],
    () => [256, 0n, 0],
    () => [1, 0.5, 0],
    () => [1, 1n, "1"],
    () => [1],
  ],
  shift: [
    () => [doubles(1, 2), doubles(0, 0, 9)],
    () => overlapping(doubles(1, 0, 0, 0)),
    () => [doubles(1, 2), doubles(0)],
    () => [[1], doubles()],
  ],
  order: [
    () => [{ asked: 1 }, "é中", 3],
    () => [{ asked: 0.5 }, "a", 2],
    () => [{ asked: 1 }, "a", 6],
    () => [{ asked: 1 }, "a", -1.25],
    () => [{ asked: 1 }, 1, 1],
    () => [Object.freeze({ asked: 1 }), "", 1],
  ],
  offsetOf: [() => [Uint8Array.of(7, 8, 9).subarray(1)], () => [Uint8Array.of(7, 8).subarray(2)]],
  churn: [() => [3000]],
  total: [() => [Float64Array.from({ length: 40_000 }, (_, i) => i)]],
  lengthOf: [() => ["four"], () => [new Point(6, 8.5)]],
  pick: [
    () => [true, 1, 2],
    () => [Uint8Array.of(0, 1), 5, 0.5],
    () => [false, Int32Array.of(1, 2), doubles(3, 4), doubles(0, 0)],
    () => [true, 0.5, doubles(1)],
    () => [true, Int32Array.of(1), doubles()],
    () => [],
  ],
  weigh: [() => [doubles(1, 2, 3), 2], () => [new Float32Array(1), 1], () => [null, 2 ** 32]],
  same: [() => [[2n ** 63n - 1n, [0.5, 0.1], true]], () => [[1, [1], true]]],
  secondHalf: [() => ["abcdéé"], () => ["a\0"]],
};

/** A class in a package is a copy, so only names can be compared. */
function outcomeOf(fn, args) {
  try {
    return { result: structuredClone(fn(...args)), args };
  } catch (error) {
    return { error: [error.constructor.name, error.message, { ...error }], args };
  }
}

let original, builds;
beforeAll(async () => {
  original = await buildAll();
  builds = await packInPlace(original);
});

describe.each(["native", "wasm"])("as %s code", (build) => {
  test.each(Object.keys(cases))("%s has the same checks, results, errors and effects", (name) => {
    for (const args of cases[name])
      expect(outcomeOf(builds.get(build)[name], args())).toEqual(outcomeOf(original[name], args()));
  });

  test("constants and captured state are copies, which the functions share", () => {
    const { constants, squares, lookUp, record, history, count, countTwice } = builds.get(build);
    expect(constants).toEqual(original.constants);
    squares[7] = -1;
    expect([lookUp(7, 0n, 0), original.squares[7]]).toEqual([-1, 49]);
    expect([record(0.5), history(), original.history()]).toEqual([2, [2, 2.5], [2]]);
    expect([countTwice(), count()]).toEqual([3, 4]);
  });

  test("results and errors have their classes", () => {
    const { order } = builds.get(build);
    expect(order({ asked: 1 }, "", 3).at.mirrored()).toMatchObject({ x: 4, length: 5 });
    expect(thrownBy(() => order({ asked: 1 }, "", 6))).toBeInstanceOf(RangeError);
  });

  test("a kind of call that was never made is refused", () => {
    expect(() => builds.get(build).lengthOf(doubles())).toThrow(
      /not packed for this call \(a Float64Array\).*\(x: string\)/,
    );
  });

  test("async", async () => {
    const [{ shift, weigh }, xs] = [builds.get(build), doubles(0, 0)];
    expect(await shift.async(doubles(1, 2), xs)).toEqual(doubles(3));
    await weigh.async(xs, 2);
    expect(xs).toEqual(doubles(6, 9));
    expect(await rejectionOf(shift.async(xs, doubles()))).toBeInstanceOf(RangeError);
  });

  test("an allocated array outlasts the growth of memory", () => {
    const { shift, machine } = builds.get(build);
    const xs = machine.allocate(Float64Array, 2);
    machine.free(machine.allocate(Uint8Array, 2 ** 26));
    expect(shift(xs, xs).buffer).toBe(xs.buffer);
    expect([...xs]).toEqual([1, 1]);
    machine.free(xs);
    expect(() => machine.free(xs)).toThrow(/has not been freed/);
  });

  test("the routines that stand in for a compiler's library are exact", () => {
    const wide = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n);
    const nonZero = fc.double({ noNaN: true, noDefaultInfinity: true });
    fc.assert(
      fc.property(wide, wide, fc.oneof(fc.double(), fc.integer()), nonZero, (...args) => {
        expect(builds.get(build).wide(...args)).toEqual(wideArithmetic(...args));
      }),
      { numRuns: 3000 },
    );
  });
});

describe("packing refuses, by name,", () => {
  const engineFunction = async (text, options?) =>
    (await ExecutionEngine.create(parseModule(text), options)).function("f");
  const calling = (name) => `declare i32 @${name}()\ndefine i32 @f() {\n%x = call i32 @${name}()\nret i32 %x\n}`;
  const afterCall = (fn, ...args) => (fn(...args), fn);
  test.each([
    [
      "a plain function",
      () => ({ inner: [() => 1] }),
      /the export it\.inner\[0\]: it is a function that has not been compiled/,
    ],
    ["a class", () => Point, /the export it: it is a class\. .*"Ordinary JavaScript beside it"/],
    ["a Map", () => new Map(), /the export it: it is a Map/],
    ["jit with no call", () => jit((x) => x), /the export it: jit has not compiled it yet/],
    [
      "a function as an argument",
      () =>
        afterCall(
          jit((f) => f()),
          () => 1,
        ),
      /the export it: .* holds a function/,
    ],
    [
      "a struct",
      () => quickly((p) => p.x, { params: [c.struct({ x: c.int })] }),
      /the export it: it takes a reference/,
    ],
    [
      "a call of C",
      async () => {
        const abs = await createProxy("abs", c.int, [c.int]);
        return quickly((x) => abs(x), { params: ["i32"] });
      },
      /the export it: it calls native code/,
    ],
    [
      "a callback",
      () => engineFunction(calling("rand"), { symbols: { rand: () => 1 } }),
      /linux.*provides "symbols\.rand"/,
    ],
    ["a function of the system", () => engineFunction(calling("getpid")), /provides "getpid"/],
    [
      "a variable that holds an address",
      async () =>
        afterCall(await engineFunction("@p = global ptr null\ndefine void @f() {\nstore ptr @p, ptr @p\nret void\n}")),
      /the variable "p" of its engine has changed/,
    ],
    [
      "IR for one machine",
      () =>
        engineFunction(
          `target triple = "${process.arch === "x64" ? "x86_64" : "aarch64"}-linux-gnu"\ndefine void @f() {\nret void\n}`,
        ),
      /may be wrong on wasm/,
    ],
  ])("%s", async (_, make, message) => {
    expect((await rejectionOf(packInPlace({ it: await make() }))).message).toMatch(message);
  });
});
