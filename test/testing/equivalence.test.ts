import fc from "fast-check";
import { checkEquivalent } from "tsllvm/testing";
import {
  Module,
  c,
  compileFunction,
  createProxy,
  f32,
  i1,
  i32,
  i64,
  i8,
  intType,
  jit,
  pointerTo,
  ptr,
  stringPtr,
  structType,
  vectorType,
  vectorize,
  voidType,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { rejectionOf, setEnvironment } from "../support/helpers.js";
import { caseRunners } from "../support/processes.js";

const define = (result, params, body, options?) => new Module().define("f", result, params, body, options);

describe("right code passes", () => {
  test("dnorm, in one child that is gone afterwards", async () => {
    const seen = new Set();
    let calls = 0;
    const reference = (...args) => {
      if (++calls % 200 === 0) for (const { pid } of caseRunners()) seen.add(pid);
      return dnormInJs(...args);
    };
    await checkEquivalent(buildDensity().dnorm, reference, { ulps: 4 });
    expect([calls, seen.size, caseRunners()]).toEqual([1000, 1, []]);
  });

  test("v_dnorm, with its length tied by name, at every level", async () => {
    const reference = (xs, _, mean, sd) => xs.set(xs.map((x) => dnormInJs(x, mean, sd)));
    const options = { ulps: 4, args: { n: (xs) => xs.length }, optLevels: [0, 1, 2, 3], runs: 200 };
    await expect(checkEquivalent(buildDensity().vDnorm, reference, options)).resolves.toBeUndefined();
  });

  test.each([true, false])("types of every kind, with isolate: %s", async (isolate) => {
    const [wide, pair] = [intType(100), structType([i8, vectorType(f32, 2)])];
    const result = structType([i1, wide, i8, f32, i64]);
    const mod = new Module();
    const strlen = mod.addFunction("strlen", i64, [ptr]);
    const body = (b, flag, big, both, text) => {
      const lanes = b.extractvalue(both, 1);
      const sum = b.fadd(b.extractelement(lanes, 0), b.extractelement(lanes, 1));
      const parts = [b.not(flag), b.not(big), b.extractvalue(both, 0), sum, b.call(strlen, [text])];
      b.ret(parts.reduce((whole, part, index) => b.insertvalue(whole, part, index), result.poison()));
    };
    const fn = mod.define("", result, [i1, wide, pair, stringPtr], body, { linkage: "internal" });
    const reference = (flag, big, [byte, [x, y]], text) => [!flag, ~big, byte & 255, x + y, Buffer.byteLength(text)];
    await expect(checkEquivalent(fn, reference, { isolate, runs: 200 })).resolves.toBeUndefined();
  });

  test("a string result, with the cache off and an arbitrary for all the arguments", async () => {
    setEnvironment({ TSLLVM_CACHE: "off" });
    const rest = define(stringPtr, [stringPtr], (b, text) => b.ret(b.gep(i8, text, [1])));
    const args = fc.tuple(fc.string({ minLength: 1 }));
    await expect(checkEquivalent(rest, (text) => text.slice(1), { args, runs: 50 })).resolves.toBeUndefined();
  });

  test("a compiled function with imports of each kind, which sometimes throws", async () => {
    const [table, half, root] = [
      Int32Array.of(3, 5),
      await compileFunction((x) => x / 2, { params: ["f64"], returns: "i32" }),
      Math.sqrt,
    ];
    const [twice, settings] = [(x) => 2 * x, { offsets: [1, 2] }];
    const plain = (xs, k) => {
      if (k === 7) throw new Error("seven");
      xs.fill(k);
      return { ys: xs.map((x) => twice(x) + table[k & 1]), z: root(half(k)) + settings.offsets[1] };
    };
    const fn = await compileFunction(plain, {
      params: ["u16[]", "i32"],
      imports: { table, half, root, twice, settings },
    });
    await expect(checkEquivalent(fn, plain, { runs: 300 })).resolves.toBeUndefined();
  });

  test("vectorize and jit", async () => {
    const scalar = (x, y) => x * y + 0.5;
    const loop = await vectorize(scalar, { params: ["f32", "i8"], returns: "u8" });
    await checkEquivalent(loop, scalar, { runs: 100 });
    await checkEquivalent(loop, scalar, { runs: 20, args: [2.5, fc.int8Array()] });
    await checkEquivalent(jit(scalar), scalar, { runs: 100, args: [fc.oneof(fc.double(), fc.integer()), 3] });
    expect(await rejectionOf(checkEquivalent(loop, (x, y) => x * y))).toMatchObject({
      code: "mismatch",
      args: [{ length: 1 }, expect.any(Number)],
    });
  });
});

test("the reference gets given arguments as the function does", async () => {
  const fn = define(i64, [pointerTo(i32), i64, f32], (b, _, n) => b.ret(b.add(n, 1)));
  const reference = (_, n, x) => (expect(x).toBe(Math.fround(0.1)), n + 1n);
  await checkEquivalent(fn, reference, { args: [undefined, (xs) => xs.length, 0.1], runs: 20, isolate: false });
});

describe("a check that cannot be made says why", () => {
  const identity = () => define(i32, [i32], (b, x) => b.ret(x), { paramNames: ["x"] });

  test.each([
    [{ args: { y: 1 } }, 'args has "y", which is no parameter of f; it has x'],
    [{ ulp: 1 }, 'no option "ulp"'],
    [{ runs: 0 }, "runs must be"],
    [{ runs: 2.5 }, "runs must be a whole number"],
    [{ args: ["a"] }, "argument 1 of f must be"],
    [{ optLevels: [4] }, "each of optLevels must be"],
    [{ cpu: "skylak" }, "skylake"],
    [{ symbols: { g: () => 1 } }, "symbols.g is part of this process"],
  ])("%j", async (options, message) => {
    await expect(checkEquivalent(identity(), (x) => x, options)).rejects.toThrow(message);
  });

  test("pointers that cannot be drawn, passed or compared", async () => {
    const opaque = define(voidType, [ptr], (b) => b.ret());
    await expect(checkEquivalent(opaque, () => {})).rejects.toThrow("does not say what argument 1 holds");
    await expect(checkEquivalent(opaque, () => {}, { args: [c.int.alloc()] })).rejects.toThrow("cannot be copied");
    await expect(
      checkEquivalent(
        define(voidType, [pointerTo(i32), i32], (b) => b.ret()),
        () => {},
        { args: [new Float32Array(1), 1] },
      ),
    ).rejects.toThrow("must be an Int32Array");
    await expect(
      checkEquivalent(
        define(ptr, [], (b) => b.ret(null)),
        () => null,
      ),
    ).rejects.toThrow("returns a pointer");
  });

  test("a check in which nothing returns does not pass", async () => {
    const thrower = () => {
      throw new Error("never");
    };
    const fn = await compileFunction(thrower, { params: [] });
    await expect(checkEquivalent(fn, thrower, { isolate: false, runs: 5 })).rejects.toThrow("every call");
    await expect(checkEquivalent(identity(), () => fc.pre(false), { runs: 5 })).rejects.toThrow("too few inputs");
  });

  test("one level twice", async () => {
    await expect(checkEquivalent(identity(), null, { optLevels: [3, 3] })).rejects.toThrow("levels that differ");
  });

  test("a signal ends a check that would not end", async () => {
    for (const reference of [(x) => x, () => new Promise(() => {})]) {
      const stop = new AbortController();
      const aborting = (x) => (setTimeout(() => stop.abort("enough")), reference(x));
      await expect(
        checkEquivalent(identity(), aborting, { runs: 1e12, isolate: false, signal: stop.signal }),
      ).rejects.toBe("enough");
    }
  });

  test("a C routine in imports needs this process", async () => {
    const abs = await createProxy("abs", c.int, [c.int]);
    const fn = await compileFunction((x) => abs(x), { params: ["i16"], imports: { abs } });
    await expect(checkEquivalent(fn, Math.abs)).rejects.toThrow("imports.abs is native code");
    await checkEquivalent(fn, Math.abs, { isolate: false });
  });
});
