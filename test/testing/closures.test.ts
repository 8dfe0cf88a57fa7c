// A compiled function is built anew in the child process, from what it closes over in this one.
import fc from "fast-check";
import { CompileError, c, compileFunction, createProxy, jit } from "tsllvm";
import { checkEquivalent } from "tsllvm/testing";
import { expect, onTestFinished, test } from "vitest";
import { rejectionOf } from "../support/helpers.js";

const runs = 40;

test("values, helpers with scopes of their own, classes and errors", async () => {
  const scaledBy = (factor) => (x) => x * factor;
  const [twice, thrice] = [scaledBy(2), scaledBy(3)];
  const isEven = (n) => n === 0 || isOdd(n - 1);
  const isOdd = (n) => n !== 0 && isEven(n - 1);
  const doubles = new Float64Array(1);
  const halves = new Int32Array(doubles.buffer);
  const highWord = (x) => ((doubles[0] = x), halves[1]);
  const { abs } = Math;
  const settings = { offsets: [1, 2], unused: new Map(), get level() { return twice(4); } }; // prettier-ignore
  let declarationsRun = 0;
  class Shape {
    static sides = ++declarationsRun;
    #size;
    constructor(size) {
      this.#size = size;
    }
    get size() {
      return this.#size;
    }
    area() {
      return this.size * Shape.sides;
    }
  }
  class Square extends Shape {
    area() {
      return super.area() * this.size;
    }
  }
  class TooLarge extends RangeError {
    constructor(value) {
      super(`${value} is too large`);
      this.name = value > 1000 ? "FarTooLarge" : "TooLarge";
    }
  }
  Object.assign(Math, { halve: (x) => x / 2 });
  Object.assign(globalThis, { checkedBias: 3 });
  onTestFinished(() => void (delete Math.halve, delete globalThis.checkedBias));
  let gain = 1;
  const setGain = (value) => (gain = value);
  const plain = (x, n) => {
    if (n > 10) throw new TooLarge(n);
    return [
      twice(x) + thrice(x),
      isEven(n & 7),
      highWord(x + 0 || 1),
      abs(x) * gain,
      new Square(n).area(),
      settings.level,
      Math.halve(n) + checkedBias + globalThis.checkedBias,
    ];
  };
  const fn = await compileFunction(plain, { params: ["f64", "i16"] });
  setGain(2.5);
  await expect(checkEquivalent(fn, plain, { runs: 100 })).resolves.toBeUndefined();
  expect(declarationsRun).toBe(1);
});

test("a child that has crashed is followed by one that has the closure too", async () => {
  const reach = [0, 1];
  const peek = (xs) => xs[xs.length - 1 + reach[1]];
  const fn = await compileFunction((xs) => peek(xs), { params: ["f64[]"], boundsCheck: false });
  const args = [fc.float64Array({ minLength: 1, maxLength: 1, min: 0, max: 0 })];
  expect(await rejectionOf(checkEquivalent(fn, () => 0, { args }))).toMatchObject({ code: "crash" });
});

test.each([true, false])(
  "a captured object that both sides return is still compared, with isolate: %s",
  async (isolate) => {
    const out = { value: 0.5 };
    const fn = jit((x) => ((out.value = x + 1), out));
    const options = { args: [fc.constant(1.5)], runs: 2, isolate };
    await checkEquivalent(fn, (x) => ((out.value = 1 + x), out), options);
    const error = await rejectionOf(checkEquivalent(fn, (x) => ((out.value = x), out), options));
    expect(error.message).toContain("the result.value is 2.5 and should be 1.5");
  },
);

test("what cannot leave this process is refused only if the code uses it", async () => {
  const Point = c.struct({ x: c.int });
  const library = { abs: await createProxy("abs", c.int, [c.int]), cell: c.int.alloc(), origin: Point.alloc({ x: 3 }) };
  const shifted = (x) => x + library.origin.x;
  await checkEquivalent(await compileFunction(shifted, { params: ["i16"] }), shifted, { runs });
  const calls = await compileFunction((x) => library.abs(x), { params: ["i16"] });
  await expect(checkEquivalent(calls, Math.abs)).rejects.toThrow(/^library.abs is native code.*set isolate: false/);
  const points = await compileFunction(() => library.cell !== null, { params: [] });
  await expect(checkEquivalent(points, () => true)).rejects.toThrow(/^library.cell is a reference.*set isolate: false/);
  await expect(checkEquivalent(points, () => true, { isolate: false, runs })).resolves.toBeUndefined();
});

test.each([true, false])("what jit cannot compile rejects with its CompileError, with isolate: %s", async (isolate) => {
  const plain = (x) => new Map().get(x);
  const error = await rejectionOf(checkEquivalent(jit(plain), plain, { example: [1], isolate }));
  expect(error).toBeInstanceOf(CompileError);
  expect(error).toMatchObject({ code: "collection", line: 1 });
});

test("compiling does not count as a call's time", async () => {
  const plain = (xs) => xs.toSorted((a, b) => a - b).map((x) => x / 7919);
  const args = [fc.array(fc.nat(), { minLength: 1 })];
  await expect(checkEquivalent(jit(plain), plain, { args, runs: 3, callTimeout: 100 })).resolves.toBeUndefined();
});
