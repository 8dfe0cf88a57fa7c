// Ordinary code on which a compiler can easily give a wrong answer in silence. V8 says what is right.
import { compileFunction, jit } from "tsllvm";
import { describe, expect, test } from "vitest";
import { rejectionOf, thrownBy } from "../support/helpers.js";

function outcomeOf(fn, ...args) {
  try {
    return fn(...args);
  } catch (error) {
    return error.name;
  }
}

describe("a function of an integer", () => {
  test.each(
    Object.entries({
      "a closure in a loop's first clause keeps the first variable": (n) => {
        let sum = 0;
        for (let i = 0, peek = () => i; i < n; i++) sum += peek();
        return sum;
      },
      "a default value sees the outer name, and not the body's": (n) => {
        const k = 10;
        const inner = (peek = () => k) => {
          // eslint-disable-next-line no-var
          var k = 1;
          return peek() + k;
        };
        return inner() + n;
      },
      "a variable is read before its declaration": (n) => {
        const peek = () => (k === undefined ? 1 : 2);
        const seen = peek();
        const k = n;
        return seen;
      },
      "a literal array has its methods": (n) => typeof [n].push === "function",
      "a recursive function's callback sets an outer variable": (n) => {
        let found = 0;
        const visit = (low, high, each) => {
          if (found >= 3 || low >= high) return;
          const middle = (low + high) >> 1;
          each(middle);
          visit(low, middle, each);
          visit(middle + 1, high, each);
        };
        visit(0, n, (x) => void (x > 0 && found++));
        return found;
      },
      "so does a method that it calls": (n) => {
        let total = 0;
        const tally = {
          add(k) {
            total += k;
          },
        };
        const walk = (k) => {
          if (k <= 0 || total >= 100) return;
          tally.add(k);
          walk(k - 1);
        };
        walk(n);
        return total;
      },
      "two literals have their fields in different orders": (n) => {
        const range = n < 2 ? { low: n, high: 2 } : { high: n, low: 2 };
        return range.high - range.low;
      },
      "an array grows": (n) => {
        const stack = [n];
        stack.push(1);
        return stack.length;
      },
      "an inner function has a rest parameter": (n) => ((...all) => all.length)(n, n),
      "a typed array is made of values": (n) => Float64Array.of(n),
      "a message is joined with +": (n) => {
        if (n < 0) throw new RangeError("bad " + n);
        return n;
      },
    }),
  )("%s", async (_, plain) => {
    const fn = await compileFunction(plain, { params: ["i32"] });
    for (const n of [-1, 1, 6]) expect(outcomeOf(fn, n)).toEqual(outcomeOf(plain, n));
  });

  test("a boolean as an index is not taken for a number", async () => {
    const fn = compileFunction((n) => Float64Array.of(5, 6)[n > 0], { params: ["i32"] });
    expect((await rejectionOf(fn)).name).toBe("CompileError");
  });

  test("a function in a block that leaks outside strict mode is refused", async () => {
    const plain = new Function("n", "function g() { return 1; } if (n > 1) { function g() { return 2; } } return g();");
    expect((await rejectionOf(compileFunction(plain, { params: ["i32"] }))).message).toContain('add "use strict"');
  });
});

test("a class of error gets its arguments as they were written", async () => {
  class TooLarge extends Error {
    constructor(value, limit) {
      super(`${value} is above ${limit}`);
      this.value = value;
    }
  }
  const check = (x) => {
    if (x > 3) throw new TooLarge(x, 3);
  };
  const fn = await compileFunction(check, { params: ["f64"] });
  expect(thrownBy(() => fn(7))).toStrictEqual(new TooLarge(7, 3));
});

test("slice is a view of a Buffer, and a copy of a Uint8Array", async () => {
  const fn = await compileFunction((bytes) => void bytes.slice(0, 2).fill(0), { params: ["u8[]"] });
  const given = [Buffer.from([1, 2, 3]), Uint8Array.of(1, 2, 3)];
  for (const bytes of given) fn(bytes);
  expect(given.map((bytes) => bytes.join())).toEqual(["0,0,3", "1,2,3"]);
});

test("a new array and a view of it still share their memory when they are returned", async () => {
  const make = (n) => {
    const all = new Float64Array(2 * n);
    return { all, tail: all.subarray(n) };
  };
  const { all, tail } = (await compileFunction(make, { params: ["i32"] }))(2);
  tail[0] = 7;
  expect([...all]).toEqual([0, 0, 7, 0]);
});

test("a plain table is looked up in memory, so the code does not grow with it", async () => {
  const sizeFor = async (length) => {
    const table = Array.from({ length }, (_, i) => Math.imul(i * i + 1, 0x9e3779b1));
    const plain = (bytes) => bytes.reduce((sum, byte) => (sum >>> 8) ^ table[(sum ^ byte) & 15], -1);
    const fn = await compileFunction(plain, { params: ["u8[]"] });
    expect(fn(Uint8Array.of(7, 14, 200))).toBe(plain(Uint8Array.of(7, 14, 200)));
    return fn.module.functions.flatMap(({ instructions }) => instructions).length;
  };
  expect(await sizeFor(256)).toBe(await sizeFor(16));
});

test("a parallel loop may step with i = i + 1", async () => {
  const double = (xs) => {
    for (let i = 0; i < xs.length; i = i + 1) xs[i] *= 2;
  };
  const xs = Float64Array.of(1, 2);
  (await compileFunction(double, { params: ["f64[]"], parallel: true }))(xs);
  expect([...xs]).toEqual([2, 4]);
});

test("extra arguments are ignored, and omitted ones are undefined", async () => {
  expect([1, 2].map(jit((x) => x * 2))).toEqual([2, 4]);
  expect(jit((x, by = 2) => x * by)(3, undefined)).toBe(6);
  const scale = (x, by) => x * (by === undefined ? 5 : by);
  expect((await compileFunction(scale, { params: ["f64"] }))(2)).toBe(10);
});

test("a read past the end may go unused, or be defaulted", async () => {
  const readAhead = (xs) => {
    let [sum, i, next] = [0, 0, xs[0]];
    while (i < xs.length) {
      sum += next;
      next = xs[++i];
    }
    return sum;
  };
  const neighbours = (xs) => xs.reduce((sum, _, i) => sum + (xs[i - 1] ?? 0) + (xs[i + 1] || 0), 0);
  const xs = Float64Array.of(1, 2, 3);
  for (const plain of [readAhead, neighbours])
    expect((await compileFunction(plain, { params: ["f64[]"] }))(xs)).toBe(plain(xs));
});
