import { readFileSync, readdirSync } from "node:fs";
import { distances, programs } from "../../examples/compiled/programs.js";
import {
  ExecutionEngine,
  Module,
  compileFunction,
  emit,
  i32,
  i64,
  pointerTo,
  setThreadCount,
  vectorize,
  voidType,
} from "tsllvm";
import { afterEach, expect, test, vi } from "vitest";

const wave = (length) => Float64Array.from({ length }, (_, i) => Math.sin(i));
afterEach(() => setThreadCount());

async function threadRecorder() {
  const mod = new Module();
  const fn = mod.define("f", voidType, [pointerTo(i64), i32, i32], (b, ids, n, pause) => {
    b.parallelFor(0, n, (i) => {
      b.ifThen(b.icmp("ne", pause, 0), () => b.call(mod.addFunction("usleep", i32, [i32]), [pause]));
      b.parallelFor(0, 2, () => b.store(b.call(mod.addFunction("pthread_self", i64, [])), b.gep(i64, ids, [i])));
    });
    b.ret();
  });
  const record = (await ExecutionEngine.create(mod)).function(fn);
  return (n, pause) => ((ids) => (record(ids, n, pause), new Set(ids)))(new BigInt64Array(n));
}

test("parallelFor uses as many threads as it is told, and nests", async () => {
  const threadsOf = await threadRecorder();
  for (const count of [1, 3, 2]) {
    setThreadCount(count);
    const ids = threadsOf(60, 2000);
    expect([ids.size, ids.has(0n)]).toEqual([count, false]);
  }
  expect(() => setThreadCount(0)).toThrow(RangeError);
});

test("the pool sleeps when it is idle", async () => {
  (await threadRecorder())(20, 1000);
  const stateOf = (id) => /\) (\w)/.exec(readFileSync(`/proc/self/task/${id}/stat`, "utf8"))[1];
  await vi.waitFor(
    () => expect(readdirSync("/proc/self/task").filter((id) => stateOf(id) === "R")).toHaveLength(1),
    10_000,
  );
});

test("parallelFor refuses what carries a value, and is plain IR elsewhere", async () => {
  const build = (body) =>
    new Module().define(
      "f",
      voidType,
      [],
      (b) => (((outer) => b.parallelFor(0, 9, () => body(b, outer)))(b.local(i32, 0)), b.ret()),
    );
  expect(() => build((b, outer) => outer.set(1))).toThrow("carry a value");
  expect(() => build((b) => b.ifThen(true, () => b.break()))).toThrow("cannot break");
  const calling = build((b) => b.call(b.module.addFunction("hook", voidType, []))).parent;
  await expect(ExecutionEngine.create(calling, { symbols: { hook() {} } })).rejects.toThrow(
    "cannot run on other threads",
  );

  const mod = new Module();
  mod.define("sum", i32, [i32], (b, n) =>
    b.ret(
      b.parallelFor(1, n, (i) => [i], {
        reductions: [{ identity: i32.const(0), combine: (b, x, y) => b.add(x, y) }],
      })[0],
    ),
  );
  expect(await emit(mod, { format: "ptx" })).toContain(".visible .func  (.param .b32 func_retval0) sum");
  const { exports } = (await WebAssembly.instantiate(await emit(mod, { format: "wasm" }))).instance;
  expect([exports.sum(60_001), exports.sum(-5), (await ExecutionEngine.create(mod)).function("sum")(60_001)]).toEqual([
    1_800_030_000, 0, 1_800_030_000,
  ]);
});

test("reductions give one result for any number of threads", async () => {
  const summarize = (xs) => {
    let [sum, product, low, high, count] = [1, 1, Infinity, 0, 0];
    for (const x of xs) {
      sum += x * x;
      product *= 1 + x / 1e6;
      low = Math.min(low, x);
      high = Math.max(x, high);
      if (x > 0) count++;
    }
    return [sum, product, low, high, count];
  };
  const compiled = await compileFunction(summarize, { params: ["f64[]"], parallel: true });
  const xs = wave(1e6);
  const results = [1, 2, 5].map((count) => (setThreadCount(count), compiled(xs)));
  expect(results).toEqual(Array(3).fill(results[0]));
  summarize(xs).forEach((value, i) => expect(results[0][i] / value).toBeCloseTo(1, 10));
  expect(await Promise.all([compiled.async(xs), compiled.async(xs), compiled(xs)])).toEqual(results);
  expect(compiled(new Float64Array(0))).toEqual(summarize([]));
});

test("rows, scratch arrays and vectorize", async () => {
  const { fn, params, inputs } = programs.find((each) => each.fn === distances);
  const [ours, theirs] = [inputs(), inputs()];
  (await compileFunction(fn, { params, parallel: true }))(...ours);
  fn(...theirs);
  expect(Buffer.from(ours[3].buffer).equals(Buffer.from(theirs[3].buffer))).toBe(true);
  const scratch = (out) => {
    for (let i = 0; i < out.length; i++) out[i] = new Float64Array(100).fill(i).reduce((a, b) => a + b);
  };
  const out = new Float64Array(5000);
  (await compileFunction(scratch, { params: ["f64[]"], parallel: true }))(out);
  expect(out.every((value, i) => value === 100 * i)).toBe(true);
  const xs = wave(300_000);
  expect(
    (await vectorize((x) => x * 3, { params: ["f64"], parallel: true }))(xs).every((value, i) => value === xs[i] * 3),
  ).toBe(true);
});

test("an error in any thread reaches the caller", async () => {
  const check = (xs) => {
    for (let i = 0; i < xs.length; i++) if (Math.exp(xs[i]) > 9) throw new Error(`bad at ${i}`);
  };
  const compiled = await compileFunction(check, { params: ["f64[]"], parallel: true });
  setThreadCount(4);
  for (const at of [0, 500_000, 999_999])
    expect(() => compiled(new Float64Array(1e6).fill(5, at, at + 1))).toThrow(`bad at ${at}`);
  expect(compiled(new Float64Array(1e6))).toBeUndefined();
});

test("a product does not overflow where JavaScript's does not", async () => {
  const product = (xs) => {
    let total = 1;
    for (const x of xs) total *= x;
    return total;
  };
  const xs = Float64Array.from({ length: 1e5 }, (_, i) => (i % 2 ? 2 : 0.5));
  expect((await compileFunction(product, { params: ["f64[]"], parallel: true }))(xs)).toBe(1);
  const power = (total, n) => {
    for (let i = 0; i < n; i++) total *= 1e100;
    return total;
  };
  const compiled = await compileFunction(power, { params: ["f64", "i32"], parallel: true });
  for (const total of [0, 1e-300]) for (const n of [0, 5]) expect(compiled(total, n)).toBe(power(total, n));
});

test("an engine's function that may call JavaScript is refused", async () => {
  const mod = new Module();
  const fn = mod.define("f", voidType, [], (b) => (b.call(mod.addFunction("hook", voidType, [])), b.ret()));
  const f = (await ExecutionEngine.create(mod, { symbols: { hook() {} } })).function(fn);
  const loop = (n) => {
    for (let i = 0; i < n; i++) f();
  };
  await expect(compileFunction(loop, { params: ["i32"], imports: { f }, parallel: true })).rejects.toThrow(
    "cannot run on other threads",
  );
});
