import {
  ExecutionEngine,
  Module,
  addressOf,
  arrayType,
  f128,
  f16,
  f32,
  f64,
  i1,
  i128,
  i16,
  i32,
  i64,
  i8,
  intType,
  pointerTo,
  ptr,
  stringPtr,
  structType,
  vectorType,
  viewOf,
} from "tsllvm";
import { expect, test } from "vitest";
import { rejectionOf, thrownBy } from "../support/helpers.js";

async function identity(type, options = {}) {
  const mod = new Module();
  const fn = mod.define("same", type, [type], (b, x) => b.ret(x), { paramNames: ["x"], ...options });
  return (await ExecutionEngine.create(mod)).function(fn);
}

test.each(
  [
    [i1, true, true],
    [i8, 255, -1],
    [intType(5), 16, -16],
    [i16, 40000, -25536],
    [i32, 2 ** 32 - 1, -1],
    [intType(40), -5, -5n],
    [i64, 1, 1n],
    [i64, 2n ** 64n - 1n, -1n],
    [i128, -(2n ** 100n), -(2n ** 100n)],
    [f16, 0.1, 0.0999755859375],
    [f32, 0.1, Math.fround(0.1)],
    [f64, -0, -0],
    [f128, 0.1, 0.1],
    [ptr, null, null],
    [stringPtr, "é😀", "é😀"],
    [stringPtr, null, null],
    [vectorType(f32, 3), Float32Array.of(1, 2, 3), [1, 2, 3]],
    [vectorType(f64, 8), [1, 2, 3, 4, 5, 6, 7, 8], [1, 2, 3, 4, 5, 6, 7, 8]],
    [vectorType(i1, 3), [true, false, true], [true, false, true]],
    [structType([i8, f64, arrayType(i64, 2), stringPtr]), [1, 2.5, [3, 4n], "five"], [1, 2.5, [3n, 4n], "five"]],
    [structType([i8, i32], { packed: true }), [1, 2], [1, 2]],
  ].map((row) => [String(row[0]), ...row]),
)("%s crosses both ways", async (_, type, given, expected) => {
  const same = await identity(type);
  expect(same(given)).toEqual(expected);
  expect(await same.async(given)).toEqual(expected);
});

test.each(
  [
    [i32, [1.9, NaN, 2 ** 32 + 5, -(2 ** 31) - 1], ["1", 1n, true, null, undefined]],
    [i64, [2 ** 53, 0.5, 2n ** 64n], ["1"]],
    [i1, [], [1]],
    [f64, [], ["1", 1n]],
    [pointerTo(f64), [], [new Float32Array(2), [1], 5, 5n, {}, undefined]],
    [stringPtr, ["a\0b", "\ud800"], [5]],
    [structType([i8, i8]), [[1], [1, 300]], [{}, [1, "2"]]],
  ].map((row) => [String(row[0]), ...row]),
)("%s refuses what does not fit, by name", async (_, type, outOfRange, wrongType) => {
  const same = await identity(type);
  for (const value of [...outOfRange, ...wrongType]) {
    const expected = {
      name: outOfRange.includes(value) ? "RangeError" : "TypeError",
      message: expect.stringContaining('"x" of same'),
    };
    expect(thrownBy(() => same(value))).toMatchObject(expected);
    expect(await rejectionOf(same.async(value))).toMatchObject(expected);
  }
  expect(() => same()).toThrow("same takes 1 argument; got 0");
  expect(() => same(1, 2)).toThrow(TypeError);
});

test("narrow values are extended as their attributes say", async () => {
  const mod = new Module();
  for (const type of [i1, i8, i16]) mod.define(`cut${type}`, type, [i32], (b, n) => b.ret(b.trunc(n, type)));
  mod.define("widen", i32, [i8], (b, n) => b.ret(b.zext(n, i32)), { paramAttributes: [["zeroext"]] });
  mod.define("other", i32, [i32, i32], (b, x, y) => b.ret(b.sub(x, y)), { callingConvention: "fastcc" });
  const engine = await ExecutionEngine.create(mod);
  expect(["i1", "i8", "i16"].map((type) => engine.function(`cut${type}`)(0x1234f0fe))).toEqual([false, -2, -3842]);
  expect([engine.function("widen")(-1), engine.function("other")(5, 7)]).toEqual([255, -2]);
});

test("an aggregate's parts arrive in their places, among many arguments", async () => {
  const mod = new Module();
  const pair = structType([f32, f32, i16]);
  const fn = mod.define("f", vectorType(f32, 2), [pair, ...Array(40).fill(f32)], (b, p, ...rest) =>
    b.ret(
      b.insertelement(b.splat(vectorType(f32, 2), b.fsub(b.extractvalue(p, 0), b.extractvalue(p, 1))), rest[39], 1),
    ),
  );
  expect(
    (await ExecutionEngine.create(mod)).function(fn)([10, 3, 0], ...Array.from({ length: 40 }, (_, i) => i)),
  ).toEqual([7, 39]);
});

test("typed arrays are never copied", async () => {
  const same = await identity(pointerTo(f64));
  const shared = new Float64Array(new SharedArrayBuffer(16));
  for (const xs of [Float64Array.of(1, 2), new Float64Array(1000).subarray(7), shared]) {
    expect(addressOf(same(xs))).toBe(addressOf(xs));
    viewOf(await same.async(xs), Float64Array, 2)[1] = 42;
    expect(xs[1]).toBe(42);
  }
  const gone = new Float64Array(4);
  structuredClone(gone.buffer, { transfer: [gone.buffer] });
  expect(() => same(gone)).toThrow("transferred");
});
