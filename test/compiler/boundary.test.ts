import { compileFunction, emit, jit } from "tsllvm";
import { describe, expect, test } from "vitest";

const outcomeOf = (fn, make) => {
  const args = make();
  try {
    return { result: fn(...args), args };
  } catch (error) {
    return { error: String(error), args };
  }
};

/** Checks a function against itself, on arguments that each of `makers` makes anew. */
function agrees(fn, ...makers) {
  const compiled = jit(fn);
  for (const make of makers) expect(outcomeOf(compiled, make)).toStrictEqual(outcomeOf(fn, make));
  return compiled;
}

describe("plain data", () => {
  test("is written back, also when the function throws", () => {
    const step = (bodies, log, limit) => {
      for (const body of bodies) {
        body.x += body.speed;
        body.last = [body.x];
        if (log.push(body.x) > limit) throw new RangeError(`stopped at ${body.name}`);
      }
      return log.length;
    };
    const bodies = () => ["a", "b", "c"].map((name, i) => ({ name, x: i, speed: 0.5 }));
    agrees(
      step,
      () => [bodies(), [], 5],
      () => [bodies(), [7], 2],
    );
  });

  test("one object under two names stays one, whichever call came first", () => {
    const add = (to, from) => {
      to.x += from.x;
      to.x += from.x;
      return [to === from, from.x];
    };
    const twice = (object) => [object, object];
    agrees(
      add,
      () => [{ x: 1 }, { x: 2 }],
      () => twice({ x: 1 }),
      () => [{ x: 1 }, { x: 2 }],
    );
    const bump = (rows) => rows.forEach((row) => row[0]++);
    agrees(
      bump,
      () => [[[1], [2]]],
      () => [twice([1])],
    );
  });

  test("a returned argument is the same object, and so is a returned part of one", () => {
    const [row, typed] = [[1, 2], new Float64Array(2)];
    const holder = { row, typed };
    const result = jit((holder) => ({ holder, parts: [holder.row, holder.typed] }))(holder);
    expect([result.holder === holder, result.parts[0] === row, result.parts[1] === typed]).toEqual([true, true, true]);
    expect(jit((xs) => xs)(typed)).toBe(typed);
  });

  test("only the fields that the code touches are looked at", () => {
    const point = { x: 3, owner: new Map(), tag: Symbol("tag") };
    point.self = point;
    expect(jit(({ x }) => x * 2)(point)).toBe(6);
  });

  test("holes stay holes", () => {
    const withHoles = () => [Object.assign(new Array(5), { 1: 2, 3: 4 })];
    agrees(
      (xs) => [xs.map((x) => x * 2), 0 in xs, xs[0] ?? -1, xs.reverse().length],
      withHoles,
      () => [[1, 2]],
    );
    agrees(
      (xs) => void (xs[6] = 1),
      () => [[1]],
    );
  });

  test("strings keep their lone surrogates", () => {
    agrees(
      (text) => [text.slice(1), text.charCodeAt(0), text < "b"],
      () => ["\ud800a\udc00"],
      () => [""],
      () => ["é".repeat(100_000)],
    );
  });

  test("a large array, and a long list that comes back", () => {
    const xs = Array.from({ length: 300_000 }, (_, i) => i / 2);
    jit((xs) => xs.forEach((x, i) => (xs[i] = x * 2)))(xs);
    expect(xs.findIndex((x, i) => x !== i)).toBe(-1);
    const build = (n) => {
      const last = { value: -1, next: null };
      let list = last;
      for (let i = 0; i < n; i++) list = { value: i, next: list };
      return (last.next = list);
    };
    const ring = jit(build)(100_000);
    let count = 1;
    for (let node = ring.next; node !== ring; node = node.next) count++;
    expect(count).toBe(100_001);
  });

  test("this is an argument, and instances come back with their class", () => {
    class Counter {
      count = 0;
      add(n) {
        this.count += n;
        return new Counter();
      }
    }
    const counter = new Counter();
    expect(jit(Counter.prototype.add).call(counter, 2)).toStrictEqual(new Counter());
    expect(counter.count).toBe(2);
  });
});

describe("what a copy cannot stand for", () => {
  const double = (point) => (point.x *= 2);

  test("a getter is called", () => {
    const read = jit((point) => point.x + point.x);
    const counting = { count: 0, get x() { return ++this.count; } }; // prettier-ignore
    expect([read({ x: 1 }), read(counting), counting.count]).toEqual([2, 3, 2]);
  });

  test("a Proxy is refused", () => {
    const compiled = jit(double);
    compiled({ x: 1 });
    expect(() => compiled(new Proxy({ x: 1 }, {}))).toThrow("Proxy");
  });

  test("what is frozen may be read, and is refused before a call that may write to it", () => {
    expect(jit((xs) => xs[0])(Object.freeze([4]))).toBe(4);
    expect(() => jit(double)(Object.freeze({ x: 1 }))).toThrow(
      'the parameter "point" of double has an object whose x cannot be set',
    );
    const out = new Float64Array(1);
    expect(() => jit((out, xs) => xs.push(++out[0]))(out, Object.freeze([]))).toThrow("frozen");
    expect(out[0]).toBe(0);
  });

  test("an array whose memory has gone is refused", () => {
    const first = jit((xs) => xs.length);
    const xs = new Float64Array(4);
    first(xs);
    structuredClone(xs.buffer, { transfer: [xs.buffer] });
    expect(() => first(xs)).toThrow("transferred");
  });
});

describe("versions", () => {
  test("a number that stops being whole, or -0, gets another", () => {
    agrees(
      (x, xs) => [1 / x, 1 / xs[0]],
      () => [1, [1]],
      () => [-0, [1]],
      () => [0, [-0]],
      () => [2 ** 40, [0.5]],
    );
  });

  test("there is a bound on how many are kept", async () => {
    const apply = jit((fn) => fn(), { optLevel: 0 });
    const warning = new Promise((resolve) => process.once("warning", resolve));
    const functions = Array.from({ length: 34 }, () => () => 1);
    expect([...functions, functions[0]].map((fn) => apply(fn))).toEqual(Array(35).fill(1));
    expect(await warning).toMatchObject({ code: "many-versions" });
  });

  test("an example gives the types, and is not run", async () => {
    const advance = (bodies, dt) => bodies.forEach((body) => (body.x += body.speed * dt));
    const bodies = [{ x: 0, speed: 2 }];
    const step = await compileFunction(advance, { example: [bodies, 1] });
    step(bodies, 1);
    await step.async(bodies, 0.25);
    expect(bodies).toEqual([{ x: 2.5, speed: 2 }]);
    expect(() => step(bodies, "1")).toThrow('the parameter "dt" of advance must be a number, as in the example');
    expect(() => step(bodies)).toThrow("takes 2 arguments");
    await expect(compileFunction(advance, { example: [], params: [] })).rejects.toThrow("not both");
    await expect(compileFunction(advance, { params: ["string"] })).rejects.toThrow(/an example .* or use jit/);
  });

  test("a parameter with a default may be given or left out, whichever the example did", async () => {
    const scaled = (x, by = 5) => x * by;
    for (const example of [[1], [1, 2]]) {
      const compiled = await compileFunction(scaled, { example, optLevel: 0 });
      expect([compiled(2), compiled(2, 3), compiled(2, undefined), compiled(4)]).toEqual([10, 6, 10, 20]);
      expect(() => compiled()).toThrow("takes at least 1 argument; got 0");
    }
  });
});

test("the module has its own copy of a captured table", async () => {
  const table = [{ weights: [1.5, 2.5] }, { weights: [4] }];
  const compiled = await compileFunction((i, j) => table[i].weights[j], { params: ["i32", "i32"], returns: "f64" });
  const { exports } = (await WebAssembly.instantiate(await emit(compiled.module, { format: "wasm" }))).instance;
  expect([exports.compiled(0, 1), exports.compiled(1, 0)]).toEqual([2.5, 4]);
  expect(() => exports.compiled(1, 1)).toThrow(WebAssembly.RuntimeError);
});
