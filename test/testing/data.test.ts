// Drawing, copying and comparing plain arrays, objects, strings and structs.
import fc from "fast-check";
import { c, compileFunction, jit } from "tsllvm";
import { checkEquivalent } from "tsllvm/testing";
import { describe, expect, test } from "vitest";
import { rejectionOf } from "../support/helpers.js";

class Body {
  constructor(x, mass) {
    this.x = x;
    this.mass = mass;
  }
  push(by) {
    this.x += by;
  }
  get moment() {
    return this.x * this.mass;
  }
}

const seed = 1;

describe.each([true, false])("with isolate: %s", (isolate) => {
  test("each kind of value in an example is drawn, and comes back", async () => {
    const step = (bodies, rows, text, options, weigh) => {
      let heaviest = null;
      for (const body of bodies) {
        body.x += options.dt;
        if (heaviest === null || weigh(body.moment) > weigh(heaviest.moment)) heaviest = body;
      }
      for (const row of rows) row.push(row[0] + row[1]);
      options.counts.fill(text.length);
      return { heaviest, rows, first: text.charCodeAt(0) };
    };
    const rows = [[1, 2.5], [3, 4]]; // prettier-ignore
    const example = [[new Body(0.5, 1)], rows, "text", { dt: 0.1, counts: new Uint8Array(2) }, (x) => -x];
    const seen = [];
    const reference = (...args) => (seen.push(structuredClone(args.slice(0, 4))), step(...args));
    await checkEquivalent(jit(step), reference, { example, runs: 60, isolate, seed });

    const variety = (read) => new Set(seen.flatMap(read)).size;
    expect(variety(([bodies]) => bodies.length)).toBeGreaterThan(5);
    expect(variety(([bodies]) => bodies.map(({ x }) => x))).toBeGreaterThan(20);
    expect(variety(([bodies]) => bodies.map(({ mass }) => Number.isInteger(mass)))).toBe(1);
    expect(variety(([, rows]) => rows.map(({ length }) => length))).toBe(1);
    expect(variety(([, , text]) => text)).toBeGreaterThan(20);
    expect(variety(([, , , { counts }]) => counts.length)).toBeGreaterThan(5);
  });

  test("structs, and arrays of them", async () => {
    const Point = c.struct({ x: c.float, y: c.double });
    const Item = c.struct({
      at: Point,
      flags: c.bits(c.unsignedInt, 3),
      ids: c.array(c.int16, 2),
      next: c.pointer(c.void),
    });
    const shift = (items, by) => {
      for (let i = 0; i < items.length; i++) {
        items[i].at.y += by.x;
        items[i].ids[1] = items[i].flags;
      }
      return by;
    };
    const fn = await compileFunction(shift, { params: [[Item], Point] });
    await checkEquivalent(fn, shift, { runs: 40, isolate });
    const wrong = (items, by) => (shift(items, by), items.length > 0 && (items[0].ids[1] &= 3), by);
    const error = await rejectionOf(checkEquivalent(fn, wrong, { isolate, seed }));
    expect(error.message).toContain("items[0].ids[1] is 4 and should be 0");
    const linked = Item.allocArray([{ next: Point.alloc() }]);
    await expect(checkEquivalent(fn, shift, { args: [linked], isolate })).rejects.toThrow("a pointer that is not null");
  });
});

test("a compiled function's own example, in which two arguments are one object", async () => {
  const add = (out, from) => {
    out.x += from.x;
    out.y += from.x;
  };
  const point = { x: 1, y: 2 };
  const fn = await compileFunction(add, { example: [point, point] });
  const wereOne = new Set();
  await checkEquivalent(fn, (out, from) => (wereOne.add(out === from), add(out, from)), { runs: 30, seed });
  expect(wereOne.size).toBe(2);
  const readsFirst = (out, { x }) => void Object.assign(out, { x: out.x + x, y: out.y + x });
  const { args } = await rejectionOf(checkEquivalent(fn, readsFirst, { isolate: false, seed }));
  expect(args[0]).toBe(args[1]);
  expect([Math.abs(args[0].x), args[0].y]).toEqual([1, 0]);
});

describe("a difference is found, and its place named", () => {
  const touch = (scene) => {
    scene.grid[1][0] = 7;
    return [scene.grid, scene.body, [1, undefined]];
  };
  const fn = jit(touch);
  const scene = { grid: [[1], [2]], body: new Body(1, 2), name: "a" };
  const after = (change) => (scene) => {
    const result = touch(scene);
    change(result, scene);
    return result;
  };

  test.each([
    ["scene.name is 'a' and should be 'b'", (_, scene) => (scene.name = "b")],
    ["scene.grid[1][0] is 7 and should be 8", (_, scene) => scene.grid[1][0]++],
    ["scene.grid.length is 2 and should be 3", (_, scene) => scene.grid.push([])],
    ["scene.extra is missing", (_, scene) => (scene.extra = undefined)],
    ["the result[0] should not be the same object as scene.grid", (result) => (result[0] = [...result[0]])],
    ["the result[2] should be the same object as scene.grid", (result) => (result[2] = result[0])],
    ["the result[2][1] is there and should not be", (result) => delete result[2][1]],
    ["scene.body is Body {", (result) => Object.setPrototypeOf(result[1], Object.prototype)],
  ])("%s", async (message, change) => {
    const error = await rejectionOf(checkEquivalent(fn, after(change), { args: [scene], runs: 1, isolate: false }));
    expect(error.message).toContain(message);
    expect(scene.grid).toEqual([[1], [2]]);
  });

  test("in what was written before a throw", async () => {
    const thrower = (value) => (xs) => {
      xs.push(value);
      if (xs.length > 2) throw new RangeError("full");
    };
    const error = await rejectionOf(checkEquivalent(jit(thrower(1)), thrower(2), { args: [[0, 0]] }));
    expect(error.message).toContain("xs[2] is 1 and should be 2");
  });

  test("past the end of an array that is inside an object", async () => {
    const sum = jit(({ xs }) => xs[xs.length] + 1, { boundsCheck: false });
    const args = [{ xs: Float64Array.of(1) }];
    expect(await rejectionOf(checkEquivalent(sum, () => NaN, { args }))).toMatchObject({ code: "crash" });
  });
});

test("views, rest parameters, and a result that links to itself", async () => {
  const plain = (bytes, view, floats, ...rest) => {
    bytes.slice(1).fill(rest.length);
    view.setUint8(0, new Uint8Array(floats.buffer).length);
    const ring = { body: new Body(1, 2), next: null };
    ring.next = ring;
    return ring;
  };
  const example = [Buffer.alloc(2), new DataView(new ArrayBuffer(3)), new Float32Array(1)];
  const args = { 3: fc.nat(), 4: 1 };
  await expect(checkEquivalent(jit(plain), plain, { example, args, runs: 20 })).resolves.toBeUndefined();
});

test.each([
  ["a getter", { args: [{ get x() { return 1; } }] }], // prettier-ignore
  ["a Proxy", { args: [[new Proxy({}, {})]] }],
  ["partly overlap", { args: [((xs) => ({ xs, tail: xs.subarray(1) }))(new Int8Array(2))] }],
  ["give it in args, or give an example", {}],
  ["example must be an array of arguments", { example: 1 }],
])("an argument that cannot be had: %s", async (message, options) => {
  const plain = (point) => point.x;
  await expect(checkEquivalent(jit(plain), plain, options)).rejects.toThrow(message);
});

test("a method, or an example beside declared types, is refused", async () => {
  await expect(checkEquivalent(jit(Body.prototype.push), null)).rejects.toThrow("push uses this");
  const declared = await compileFunction((x) => x, { params: ["f64"] });
  await expect(checkEquivalent(declared, null, { example: [1] })).rejects.toThrow("no declared types");
});
