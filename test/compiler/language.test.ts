import { convolve, fib } from "../../examples/compiled/programs.js";
import {
  ExecutionEngine,
  c,
  compileFunction,
  compileKernel,
  createProxies,
  emit,
  explain,
  jit,
  vectorize,
} from "tsllvm";
import { expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { elements } from "../../src/compiler/hir/elements.js";
import { thrownBy } from "../support/helpers.js";
import { assemble } from "../support/ptx.js";

const outcome = (fn, args) => {
  try {
    return { result: fn(...args), args };
  } catch (error) {
    return { error: String(error) };
  }
};

/** Compiles `fn`, and checks it against itself on each list of arguments. */
async function agrees(fn, options, ...inputs) {
  const compiled = await compileFunction(fn, Array.isArray(options) ? { params: options } : options);
  for (const args of inputs)
    expect(outcome(compiled, structuredClone(args))).toEqual(outcome(fn, structuredClone(args)));
  return compiled;
}
const fromSource = (text) => new globalThis.Function(`return ${text}`)();
const doubles = (...values) => Float64Array.from(values);

test("arithmetic is JavaScript's", async () => {
  const compiled = await agrees(
    (a, b) => [
      a % b,
      1 << (b * 11),
      (a + 6) >>> 0,
      (2 ** 32 + 5) | 0,
      Math.round(a / 2 + 1),
      Math.min(0, NaN),
      -a / 2,
      a * 0,
      b ** 0.5,
      1 ** (b / 0),
    ],
    ["i32", "i32"],
    [-7, 3],
    [0, 0],
    [-6, 3],
  );
  expect(compiled(-7, 3).slice(0, 7)).toEqual([-1, 2, 4294967295, 5, -2, NaN, 3.5]);
});

test("all of Math", async () => {
  const names = Object.getOwnPropertyNames(Math).filter(
    (name) => typeof Math[name] === "function" && !["random", "f16round", "sumPrecise"].includes(name),
  );
  const fn = fromSource(`(x, y) => [${names.map((name) => `Math.${name}(x, y)`)}]`);
  const compiled = await compileFunction(fn, { params: ["f64", "f64"] });
  for (const args of [
    [0.3, 2],
    [-1.5, 0.5],
    [1, Infinity],
    [NaN, 0],
    [-0, -0],
    [700, -3],
  ]) {
    const expected = fn(...args);
    const far = compiled(...args).map(
      (value, i) => !Object.is(value, expected[i]) && !(Math.abs(value / expected[i] - 1) < 5e-16) && names[i],
    );
    expect(far.filter(Boolean)).toEqual([]);
  }
  const mean = await compileFunction(
    () => new Float64Array(1e5).map(() => Math.random()).reduce((a, b) => a + b) / 1e5,
    { params: [] },
  );
  expect(mean()).toBeCloseTo(0.5, 2);
  expect(mean()).not.toBe(mean());
});

test("bigints are exact, or throw", async () => {
  const hash = (a, b) => [
    BigInt.asUintN(64, a * a * 0x9e3779b97f4a7c15n),
    (a >> 3n) - b / 7n,
    b % 5n,
    -b < a,
    a > 1e19,
    Number(a),
    b << 2n,
    b ** 2n,
    BigInt(Number(b) | 0),
  ];
  await agrees(hash, ["u64", "i64"], [2n ** 64n - 1n, -(2n ** 63n)], [5n, 12n]);
  await agrees((a) => 1n / a, ["i64"], [0n]);
  const cube = await compileFunction((a) => a * a * a, { params: ["u64"] });
  expect(() => cube(2n ** 60n)).toThrow("past 127 bits");
});

test("every typed array stores as JavaScript's does", async () => {
  const kinds = Object.values(elements).filter(({ name }) => !name.endsWith("64") || name === "f64");
  const fn = fromSource(
    `(x) => [${kinds.map(({ kind }) => `new ${kind.name}([x, -x, x * 1e10]).map((v) => v + 0.5)`)}]`,
  );
  await agrees(fn, ["f64"], [2.5], [300.7], [NaN], [2 ** 40 + 3]);
  expect((await compileFunction((x) => x, { params: ["f64"], returns: "u8" }))(-1.5)).toBe(255);
});

test("minified source", async () => {
  await agrees(fromSource("(a,b)=>[(a<0||b)&&31,a<0&&b||7]"), ["f64", "f64"], [-1, 0], [1, 0], [1, 2], [-1, 2]);
  await agrees(
    fromSource("function(t){for(var s=0,i=0,e=!0;i<t.length;i++)t[i]>0&&(s+=t[i],e=!1),e||s++;return e?-1:s}"),
    ["f64[]"],
    [doubles(-1, 2, 3)],
    [doubles()],
  );
});

test("destructuring, defaults, inner functions and objects", async () => {
  function stats(xs, { scale = 2 } = {}) {
    let count = 0;
    const add = ({ low, high }, x) => (count++, { low: Math.min(low, x), high: Math.max(high, x) });
    const { low, high } = xs.reduce(add, { low: Infinity, high: -Infinity });
    let i = 0;
    do i += 3;
    while (i < count);
    return { range: [low * scale, high], count, isEmpty: !count, i };
  }
  await agrees(stats, ["f64[]"], [doubles(3, -1, 4)], [doubles()]);
});

test("recursion, with captures, and too deep", async () => {
  function paths(n) {
    let visits = 0;
    function isEven(k) {
      visits++;
      return k === 0 || !isEven(k - 1);
    }
    return [isEven(n), visits];
  }
  await agrees(paths, ["i32"], [7], [0], [-1], [5000]);
  const sort = (xs, low = 0, high = xs.length - 1) => {
    if (low >= high) return;
    let at = low;
    for (let i = low; i < high; i++) if (xs[i] < xs[high]) [xs[i], xs[at++]] = [xs[at], xs[i]];
    [xs[at], xs[high]] = [xs[high], xs[at]];
    sort(xs, low, at - 1);
    sort(xs, at + 1, high);
  };
  await agrees(sort, ["f64[]"], [Float64Array.from({ length: 200 }, (_, i) => Math.sin(i))]);
});

test.each([
  "let i = 0; const skip = () => { i++; xs.forEach((i) => i); }; for (i = 0; i < 4; i++) { xs[i] = -1; skip(); }",
  "let i = 0; const skip = () => { { let i = 0; i++; } i++; }; for (i = 0; i < 4; i++) { xs[i] = -1; skip(); }",
  "let n = 4; const g = (d) => { for (let i = 0; i < n; i++) { xs[i]++; if (d) g(d - 1); } n--; }; g(1);",
  "let k = 1; xs.map((x) => { { const k = 0; } return x + k; }).forEach((x) => (k += x)); return k;",
])("what a function sets is seen, whatever else has the name: %s", async (body) => {
  await agrees(fromSource(`(xs) => { ${body} }`), ["f64[]"], [Float64Array.of(1, 2, 3, 4)]);
});

test("recursion with large frames throws before the stack runs out", async () => {
  const each = (line) => Array.from({ length: 150 }, (_, k) => line(k)).join("");
  const fn = fromSource(`function deep(n) { if (!n) return 0; ${each((k) => `const v${k} = Math.sin(n + ${k});`)}
    let s = deep(n - 1); ${each((k) => `s = s * v${k} + 1;`)} return s; }`);
  const compiled = await compileFunction(fn, { params: ["i32"] });
  expect(compiled(300)).toBeCloseTo(fn(300), 9);
  expect(() => compiled(9900)).toThrow(RangeError);
  await expect(compiled.async(9900)).rejects.toThrow(RangeError);
});

test("the cube root of a cube is exact", async () => {
  const roots = Float64Array.from({ length: 200_001 }, (_, i) => i - 100_000);
  const cubeRoots = await compileFunction((xs) => xs.map((x) => Math.cbrt(x * x * x)), { params: ["f64[]"] });
  expect(cubeRoots(roots).filter((root, i) => root !== roots[i])).toEqual(new Float64Array(0));
});

test("errors are thrown as errors", async () => {
  const check = (x) => {
    if (x < 0) throw new RangeError(`${x} is negative`);
    if (x > 9) throw new Error("large");
    return new Uint8Array(x - 1).length;
  };
  await agrees(check, ["f64"], [-1.5], [10], [0], [3]);
  const count = await compileFunction(
    (xs, n) => {
      for (let i = 0; i < n; i++) xs[i] = i + 1;
    },
    { params: ["f64[]", "f64"] },
  );
  const xs = new Float64Array(2);
  expect(thrownBy(() => count(xs, 2.5))).toMatchObject({
    name: "RangeError",
    message: "the index 2 of xs[i] is out of bounds for a length of 2",
  });
  expect([...xs]).toEqual([1, 2]);
  await expect(count.async(xs, 3)).rejects.toThrow(RangeError);
  expect(() => count(new Float32Array(2), 1)).toThrow('"xs" of compiled must be a Float64Array');
});

test("the same array, or overlapping views, passed twice", async () => {
  const shift = (from, to) => {
    for (let i = 0; i < to.length; i++) to[i] = from[i] * 2 + 1;
  };
  for (const parallel of [false, true]) {
    const compiled = await compileFunction(shift, { params: ["i32[]", "i32[]"], parallel });
    for (const offset of [0, 1, 5]) {
      const [actual, expected] = [compiled, shift].map((fn) => {
        const all = Int32Array.from({ length: 200_000 }, (_, i) => i);
        fn(all, all.subarray(offset));
        return Buffer.from(all.buffer);
      });
      expect(actual.equals(expected)).toBe(true);
    }
  }
});

test("a chain fuses, unless that would show", async () => {
  const fusedChain = await agrees(
    (xs) =>
      xs
        .map(Math.abs)
        .map((x, i) => x / 3 + i)
        .reduce((a, b) => a + b, 0),
    ["f32[]"],
    [Float32Array.of(-1, 2, 7)],
  );
  expect(String(fusedChain.module)).not.toContain("calloc");
  await agrees((xs) => xs.map((x) => x * 2).forEach((x, i) => (xs[(i + 1) % 3] = x)), ["f64[]"], [doubles(1, 2, 3)]);
  const same = await agrees((xs) => [xs.fill(7, -2), xs.subarray(1), xs.slice(0, 1)], ["f64[]"], [doubles(1, 2, 3)]);
  const xs = doubles(1, 2, 3);
  expect(same(xs).map((each) => each.buffer === xs.buffer)).toEqual([true, true, false]);
});

test("scratch arrays are freed as a loop goes", async () => {
  const smooth = (turns) => {
    let xs = new Float64Array(100_000).fill(1);
    for (let i = 0; i < turns; i++) xs = xs.map((x) => x + 1);
    return xs[5];
  };
  const compiled = await compileFunction(smooth, { params: ["i32"] });
  const before = process.resourceUsage().maxRSS;
  expect(compiled(3000)).toBe(3001);
  expect(process.resourceUsage().maxRSS - before).toBeLessThan(200_000);
});

test("structs, and arrays of them", async () => {
  const Body = c.struct({
    at: c.struct({ x: c.float }),
    speed: c.array(c.double, 2),
    hits: c.bits(c.int, 3),
    alive: c.bool,
  });
  const step = (bodies, first) => {
    for (const body of bodies)
      [body.at.x, body.hits, body.alive] = [body.at.x + body.speed[1], body.hits - 1, body.at.x > first.speed[0]];
    return bodies[1];
  };
  const compiled = await compileFunction(step, { params: [[Body], Body] });
  const [actual, expected] = [compiled, step].map((fn) => {
    const bodies = Body.allocArray([{ speed: [1, 0.1] }, { at: { x: 2 }, hits: -2 }]);
    return [fn(bodies, bodies[0]), ...bodies].map((body) => Body.read(body));
  });
  expect(actual).toEqual(expected);
  expect(() => compiled(Body.alloc(), Body.alloc())).toThrow("an array of");
});

test("imports: constants, live arrays, functions of every kind", async () => {
  const table = doubles(1, 2);
  const wrap = await compileFunction((x) => x, { params: ["f64"], returns: "i8" });
  const { mod, dnorm } = buildDensity();
  const imports = {
    table,
    wrap,
    scale: 3,
    options: { offset: 0.5 },
    triple: fromSource("(x) => x * scale"),
    dnormInJs,
    native: (await ExecutionEngine.create(mod)).function(dnorm),
    ...(await createProxies({
      strlen: [c.size, [c.string]],
      div: [c.struct({ quot: c.int, rem: c.int }), [c.int, c.int]],
    })),
  };
  const fn = fromSource(
    '(x) => [table[1], wrap(x), triple(x) + options.offset, native(0, 0, 1) === dnormInJs(0, 0, 1), strlen("abc"), div(x, 7)]',
  );
  const compiled = await compileFunction(fn, { params: ["i32"], imports });
  table[1] = 9;
  expect(compiled(200)).toEqual([9, -56, 600.5, true, 3n, { quot: 28, rem: 4 }]);
});

test("a name that the test runner has rewritten is found, with or without imports", async () => {
  const fn = (x) => dnormInJs(x, 0, 1);
  await agrees(fn, ["f64"], [0]);
  await agrees(fn, { params: ["f64"], imports: { dnormInJs } }, [0]);
});

test.each([
  "(x) => { let y; if (x) y = 1; return y + 1; }",
  "(x) => { if (x) return 1; }",
  "(x) => { const list = []; list.push(x); }",
  "(x) => new Float64Array(x).sort()",
  "(x, y) => [x, y]",
])("%s is compiled", async (source) => {
  await agrees(fromSource(source), ["f64"], [0], [2]);
});

test("counters and indices are integers, and checks leave the loop", async () => {
  const { module } = await compileFunction(convolve, { params: ["f64[]", "f64[]", "f64[]"] });
  expect((await explain(module.getFunction("convolve"))).loops.some(({ width }) => width > 1)).toBe(true);
  const { instance } = await WebAssembly.instantiate(
    await emit((await compileFunction(fib, { params: ["i32"] })).module, { format: "wasm" }),
  );
  expect(instance.exports.fib(20)).toBe(6765);
});

test("jit compiles for each kind of call", () => {
  const total = jit((xs, k) => xs.reduce((sum, x) => sum + x * k, 0));
  expect([total(doubles(1, 2), 2), total(doubles(1, 2), 0.5), total(doubles(3), 7)]).toEqual([6, 1.5, 21]);
  expect(total([1, 2], 3)).toBe(9);
});

test("vectorize broadcasts, checks lengths, and writes where it is told", async () => {
  const density = await vectorize(dnormInJs, { params: ["f64", "f64", "f64"], returns: "f64" });
  const out = new Float64Array(2);
  const peak = dnormInJs(0, 0, 1);
  expect([density(0, 0, 1), density(doubles(0, 0), 0, 1), density(1, 1, doubles(1, 0.5), out) === out, out]).toEqual([
    peak,
    doubles(peak, peak),
    true,
    doubles(peak, 2 * peak),
  ]);
  expect(density(out.fill(0), 0, 1, out)).toEqual(doubles(peak, peak));
  expect(() => density(doubles(1, 2), 0, doubles(1))).toThrow("one length; got 2, 1");
  expect(() => density(new Float32Array(1), 0, 1)).toThrow('"x" of dnormInJs');
});

test("a kernel gives PTX, and runs on the grid", async ({ skip }) => {
  const sum = (gpu, xs, total) => {
    const shared = gpu.sharedMemory(Float64Array, 4);
    shared[gpu.threadIndex()] = Math.exp(xs[gpu.globalIndex()]);
    gpu.barrier();
    if (gpu.threadIndex() === 0)
      gpu.atomicAdd(
        total,
        0,
        shared.reduce((a, b) => a + b),
      );
  };
  const kernel = await compileKernel(sum, { params: ["f64[]", "f64[]"] });
  const total = new Float64Array(1);
  kernel({ grid: 2, block: 4 }, new Float64Array(8), total);
  expect(total[0]).toBe(8);
  expect(() => kernel({ grid: 3, block: 4 }, new Float64Array(8), total)).toThrow("the index 8");
  const ptx = await emit(kernel.module, { format: "ptx" });
  expect(ptx).toContain(".entry sum");
  assemble(ptx, "sm_75", skip);
});

test("each kind of compiled function can be disposed, and then compiles nothing more", async () => {
  const add = (x, y) => x + y;
  const options = { params: ["f64", "f64"] };
  for (const fn of [await compileFunction(add, options), await vectorize(add, options), jit(add)]) {
    expect(fn(1, 2)).toBe(3);
    fn.dispose();
    expect(() => fn(0.5, Float64Array.of(2))).toThrow("has been disposed");
    expect(() => fn(1, 2)).toThrow("has been disposed");
  }
});

test("a sum whose terms are worked out in vectors is still added in order", async () => {
  const total = (xs) => xs.reduce((sum, x) => sum + x / 3, 0);
  const fn = await compileFunction(total, { params: ["f64[]"] });
  const xs = Float64Array.from({ length: 1003 }, (_, i) => Math.sin(i) * 10 ** (i % 17));
  expect([fn(xs), total(xs.toReversed()) === total(xs)]).toEqual([total(xs), false]);
});
