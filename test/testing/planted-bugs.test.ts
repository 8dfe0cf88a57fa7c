import { Module, compileFunction, f32, f64, i1, i32, i64, pointerTo, ptr, voidType } from "tsllvm";
import { EquivalenceError, checkEquivalent } from "tsllvm/testing";
import { expect, test } from "vitest";
import { rejectionOf } from "../support/helpers.js";
import { caseRunners } from "../support/processes.js";

const define = (result, params, body, options?) => new Module().define("f", result, params, body, options);
const tied = { args: [undefined, (xs) => xs.length] };

/** Sums `xs[from]` to `xs[n + extra - 1]`. */
const sumOver = (from, extra) =>
  define(i32, [pointerTo(i32), i32], (b, xs, n) => {
    const sum = b.local(i32, 0);
    b.forRange(from, b.add(n, extra), (i) =>
      b.store(b.add(b.load(i32, sum.address), b.load(i32, b.gep(i32, xs, [i]))), sum.address),
    );
    b.ret(b.load(i32, sum.address));
  });
const sumInJs = (xs) => xs.reduce((a, b) => (a + b) | 0, 0);

/** The identity, but for what `fault` does from 1,000 up. */
const faultyFrom1000 = (fault) =>
  define(i32, [i32], (b, x) => {
    b.ifThen(b.icmp("sge", x, 1000), () => fault(b));
    b.ret(x);
  });

test("a wrong result on one rare value, which the seed finds again", async () => {
  const fn = define(i64, [i64], (b, x) => b.ret(b.select(b.icmp("eq", x, 918_273_645_546n), i64.const(0), x)), {
    paramNames: ["x"],
  });
  const error = await rejectionOf(checkEquivalent(fn, (x) => x, { seed: 42 }));
  expect(error).toBeInstanceOf(EquivalenceError);
  expect(error).toMatchObject({
    code: "mismatch",
    args: [918_273_645_546n],
    expected: 918_273_645_546n,
    actual: 0n,
    seed: 42,
  });
  expect(error.message).toMatch(/x = 918273645546n\n.*returned 918273645546n\n.*returned 0n\n[^]*seed: 42/);

  const drawn = async (seed) => {
    const seen = [];
    const options = { seed, isolate: false };
    return { seen, error: await rejectionOf(checkEquivalent(fn, (x) => (seen.push(x), x), options)) };
  };
  const first = await drawn(undefined);
  expect((await drawn(first.error.seed)).seen).toEqual(first.seen);
  expect((await drawn(first.error.seed + 1)).seen).not.toEqual(first.seen);
});

test.each([
  [
    "the least integer",
    i32,
    (b, x) => b.select(b.icmp("slt", x, 0), b.neg(x), x),
    (x) => Math.min(Math.abs(x), 2 ** 31 - 1),
    -(2 ** 31),
  ],
  ["negative zero", f64, (b, x) => b.fadd(x, 0), (x) => x, -0],
  ["NaN", f64, (b, x) => b.select(b.fcmp("ogt", x, 0), x, f64.const(0)), (x) => Math.max(x, 0), NaN],
  ["large numbers", f64, (_, x) => x, (x) => (x > 1234.5 && x < 1e300 ? 0 : x), 2000],
])("on %s", async (_, type, build, reference, input) => {
  const fn = define(type, [type], (b, x) => b.ret(build(b, x)));
  expect((await rejectionOf(checkEquivalent(fn, reference, { isolate: false }))).args).toEqual([input]);
});

test.each([
  [f32, 2 ** -23],
  [f64, 2 ** -52],
])("ulps counts the places of %s", async (type, place) => {
  const fn = define(type, [type], (b, x) => b.ret(x));
  const check = (ulps) => checkEquivalent(fn, (x) => x + 3 * place, { ulps, args: [1], runs: 1, isolate: false });
  await check(3);
  await expect(check(2)).rejects.toThrow("3 ULP away");
});

test("a wrong result only for long arrays", async () => {
  const fn = define(i32, [pointerTo(i32), i32], (b, _, n) => b.ret(b.select(b.icmp("eq", n, 777), i32.const(0), n)));
  expect((await rejectionOf(checkEquivalent(fn, (_, n) => n, { ...tied, isolate: false, seed: 1 }))).args[1]).toBe(777);
});

test("a null pointer on a path that level 3 drops", async () => {
  const fn = faultyFrom1000((b) => b.ret(b.load(i32, ptr.const(null))));
  expect(await rejectionOf(checkEquivalent(fn, (x) => x))).toMatchObject({ code: "crash", args: [1000] });
});

test("a wrong element in an array", async () => {
  const fn = define(voidType, [pointerTo(f64), i32], (b, xs, n) => {
    b.ifThen(b.icmp("sgt", n, 2), () => b.store(f64.const(7), b.gep(f64, xs, [2])));
    b.ret();
  });
  const error = await rejectionOf(checkEquivalent(fn, () => {}, tied));
  expect(error).toMatchObject({ args: [new Float64Array(3), 3], expected: 0, actual: 7 });
  expect(error.message).toContain("argument 1[2] is 7 and should be 0");
});

test.each([
  ["past the end", sumOver(0, 1)],
  ["before the start", sumOver(-1, 0)],
])("a read %s of an array", async (where, fn) => {
  const error = await rejectionOf(checkEquivalent(fn, sumInJs, tied));
  expect(error).toMatchObject({ code: "crash", args: [new Int32Array(0), 0] });
  expect(error.message).toContain(where);
});

test("an overrun of compiled code that has no bounds checks", async () => {
  const plain = (xs) => {
    for (let i = 0; i < xs.length; i += 2) xs[i + 1] = 1;
  };
  const fn = await compileFunction(plain, { params: ["u8[]"], boundsCheck: false });
  expect(await rejectionOf(checkEquivalent(fn, plain))).toMatchObject({ code: "crash", args: [new Uint8Array(1)] });
});

test.each([
  ["a segfault", "crash", /SIGSEGV/, (b) => b.store(i32.const(1), b.inttoptr(i64.const(8), ptr), { volatile: true })],
  ["a trap", "crash", /SIG(ILL|TRAP)/, (b) => b.call(b.module.addFunction("llvm.trap", voidType, []), [])],
  ["an exit", "crash", /status 3/, (b) => b.call(b.module.addFunction("_exit", voidType, [i32]), [3])],
  [
    "an endless loop",
    "timeout",
    /still running after 2000 ms/,
    (b) =>
      b.whileLoop(
        () => i1.const(true),
        () => {},
      ),
  ],
])("%s", async (_, code, message, fault) => {
  const error = await rejectionOf(checkEquivalent(faultyFrom1000(fault), (x) => x));
  expect(error).toMatchObject({ code, args: [1000], expected: 1000, message: expect.stringMatching(message) });
  expect(caseRunners()).toEqual([]);
});

test("undefined behaviour, as levels that disagree", async () => {
  const grows = (flags) => define(i1, [i32], (b, x) => b.ret(b.icmp("sgt", b.add(x, 1, flags), x)));
  await checkEquivalent(grows({}), null);
  const error = await rejectionOf(checkEquivalent(grows({ nsw: true }), null));
  expect(error).toMatchObject({ args: [2 ** 31 - 1], expected: false, actual: true });
  expect(error.message).toContain("f differs from level 0");
});

test("an abort ends a call that is running", async () => {
  const controller = new AbortController();
  const endless = faultyFrom1000((b) =>
    b.whileLoop(
      () => i1.const(true),
      () => {},
    ),
  );
  const reference = (x) => (x >= 1000 && setTimeout(() => controller.abort("enough"), 100), x);
  const check = checkEquivalent(endless, reference, { signal: controller.signal, callTimeout: 1e6 });
  expect([await rejectionOf(check), caseRunners()]).toEqual(["enough", []]);
});
