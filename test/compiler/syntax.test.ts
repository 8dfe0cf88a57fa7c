/* eslint-disable eqeqeq, prefer-rest-params, @typescript-eslint/no-array-constructor -- older forms are tested too */
import { expect, test } from "vitest";
import { alwaysCompiled, expectAllAgree, expectSame } from "../support/agreement.js";
import { thrownBy } from "../support/helpers.js";

const numbers = [[2.5], [0], [-1], [3], [NaN]];

function expectAgrees(fn, ...makers) {
  using compiled = alwaysCompiled(fn);
  for (const make of makers) expectSame(compiled, fn, make);
}

test("plain arrays are made, written and grown", () =>
  expectAllAgree(
    [
      (n) => new Array(n),
      (n) => Array(n, n),
      (n) => Array.from({ length: n }, (_, i) => new Array(2).fill(i)),
      (n) => Array.from({ length: 3, 0: n, 2: 5 }),
      (n) => {
        const xs = [1];
        xs[4] = n;
        xs[xs.length] = 6;
        return [xs, 2 in xs, 4 in xs, "length" in xs];
      },
      (n) => {
        const xs = [1, 2, 3, 4];
        xs.length = n;
        return xs;
      },
      (n) => {
        const xs = [1, 2, 3, 4];
        return [delete xs[n], xs];
      },
    ],
    numbers,
  ));

test("arrays may have properties by name, which stay alive and are written back", () => {
  const tag = (points, turns) => {
    const made = [turns];
    for (let i = 0; i < turns; i++) made.last = { i, earlier: i % 50_000 ? made.last?.earlier : [i] };
    for (const point of points) if (!("weight" in point)) point.weight = made.weight ?? points.scale;
    return [made, points[0].weight];
  };
  const points = () => Object.assign([[1], Object.assign([2], { weight: 0.5 })], { scale: 3 });
  expectAgrees(tag, ...[0, 190_000].map((turns) => () => [points(), turns]));
});

test("fields of arguments and of this are written back, also after a throw", () => {
  const move = function (other, by) {
    this.x += by;
    other.x *= 2;
    other.moved = true;
    if (by < 0) throw new RangeError("backwards");
    return this === other;
  };
  const point = { x: 1 };
  expect(alwaysCompiled(move).call(point, point, 2)).toBe(true);
  expect(point).toEqual({ x: 6, moved: true });
  expectAgrees((a, b, by) => move.call(a, b, by), ...[1, -1].map((by) => () => [{ x: 1, name: "a" }, { x: 0.5 }, by]));
});

test("a value may be of two types", () =>
  expectAllAgree(
    [
      (n) => (n > 0 ? n : undefined) ?? -1,
      (n) => (n > 0 ? [n] : null)?.[0],
      (n) => (n > 0 ? [n] : null).length,
      // eslint-disable-next-line no-nested-ternary -- the compiler must take these too
      (n) => (n > 0 ? Math.abs : n < 0 ? (x) => x - n : Math.min)(-4),
      (n) => (n > 0 ? new Float32Array(2) : [1, 2, 3]).length,
      (n) => {
        const nullIfNegative = n < 0 ? null : n;
        return typeof (n > 0 ? "text" : nullIfNegative);
      },
      (n) => {
        let best;
        for (let i = 0; i < n; i++) if (best === undefined || i > best) best = i;
        return best;
      },
    ],
    numbers,
  ));

test("arguments may be omitted, extra or gathered", () => {
  const scale = (x, by = 2, plus = by + 1) => x * by + plus;
  const count = (first, ...rest) => [first, rest];
  function total() {
    return Array.prototype.slice.call(arguments, 1).reduce((sum, x) => sum + x, arguments.length);
  }
  expectAllAgree(
    [
      (n) => [scale(n), scale(n, undefined, 1), scale(n, null), scale(1, 2, 3, n), scale()],
      (n) => [count(), count(n), count(n, 1, 2)],
      (n) => [total(), total(n, n, 1), total(...new Array(20).fill(n)), total.apply(null, [1, n])],
      (n) => scale.bind(null, n)(3) + Math.max(...[n, 1], 2),
    ],
    numbers,
  );
});

class Shape {
  static made = 0;
  constructor(size) {
    this.size = size;
    Shape.made++;
  }
  get area() {
    return this.size * this.size;
  }
  set area(area) {
    this.size = Math.sqrt(area);
  }
  grown(by) {
    return new this.constructor(this.size + by);
  }
}

class Circle extends Shape {
  get area() {
    return Math.PI * super.area;
  }
}

test("classes have getters, setters and parents, and objects link to each other", () =>
  expectAllAgree(
    [
      (n) => (n > 0 ? new Circle(n) : new Shape(n)).grown(1).area,
      (n) => Object.assign(new Shape(1), { area: n }),
      (n) => Object.assign(Object.create(Circle.prototype), { size: n }).area,
      (n) => Object.defineProperty(new Shape(1), "size", { value: n, writable: true, enumerable: true }),
      (n) => Object.defineProperty({}, "size", { value: n }).size,
      (n) => [new Circle(n) instanceof Shape, new Shape(n) instanceof Circle],
      (n) => {
        class Counter {
          #count = n;
          get next() {
            return this.#count++;
          }
        }
        const counter = new (class extends Counter {})();
        return counter.next + counter.next;
      },
      (n) => {
        const tree = (depth) => (depth > 0 ? { left: tree(depth - 1), right: tree(depth - 2), depth } : null);
        return tree(n);
      },
    ],
    numbers,
  ));

test("types are tested in every way", () => {
  const describe = (x, y) => [
    typeof x,
    Array.isArray(x),
    ArrayBuffer.isView(x),
    x instanceof Float64Array,
    x instanceof Object,
    x === y,
    x instanceof Object && Object(x) === x,
    x == null,
    Object.prototype.toString.call(x).endsWith("Array]"),
    Object.prototype.toString.call(x),
  ];
  const values = () => [1, "a", true, 1n, null, undefined, [1], [1], new Float64Array(1), {}, new Shape(1), Math.abs];
  expectAgrees(
    (all) => all.flatMap((x) => all.map((y) => describe(x, y))),
    () => [[...values(), new ArrayBuffer(1), new DataView(new ArrayBuffer(1))]],
  );
});

test("a read past the end may be tested or defaulted, and is no number", () => {
  const uses = [
    (xs, i) => xs[i - 1] ?? 0,
    (xs, i) => xs[i] || -1,
    (xs, i) => xs[i] === undefined,
    (xs, i) => xs[i] < 2 || xs[i] >= 2,
    (xs, i) => (({ 0: first = 5, [i]: other = 6 }) => first + other)(xs),
  ];
  for (const xs of [[1, 2], Int8Array.of(1, 2)])
    expectAllAgree(
      uses,
      [0.5, -1, 0, 1, 2, 3].map((i) => [xs, i]),
    );
  expect(() => alwaysCompiled((xs) => xs[2] + 1)([1, 2])).toThrow(RangeError);
});

const defaults = { order: 2, precision: 0.5, scale: [1, 2] };

test("options are merged in the usual ways", () => {
  function extend(target) {
    for (let i = 1; i < arguments.length; i++)
      for (const key in arguments[i])
        if (Object.prototype.hasOwnProperty.call(arguments[i], key)) target[key] = arguments[i][key];
    return target;
  }
  for (const options of [{ precision: 3, extra: true }, undefined])
    expectAllAgree(
      [
        (options) => ({ first: 1, ...defaults, ...options, last: 2 }),
        (options) => Object.assign({}, defaults, options, null),
        (options) => {
          const merged = Object.assign(Object.create(defaults), options);
          return [merged.order, merged.precision, merged.extra, Object.hasOwn(merged, "order"), defaults.precision];
        },
        (options) => extend({}, defaults, options),
      ],
      [[options]],
    );
});

test("keys are listed, and chosen at run time", () =>
  expectAllAgree(
    [
      (point) => [Object.keys(point), Object.values(point), Object.entries({ b: 1, 2: 0, a: point.x })],
      (point, key) => [point[key], key in point, Object.hasOwn(point, key)],
      (point, key) => Object.hasOwn(point, key) && (point[key] += 1),
      (point) => ({ 1: () => 10, 2.5: () => 20 })[point.x]?.(),
      (point) => {
        if (point.x > 1) point.z = 1;
        let total = 0;
        for (const key in point) total = 10 * total + point[key];
        return total;
      },
    ],
    [
      [{ x: 2.5, y: 2 }, "x"],
      [{ x: 1, y: 2 }, "y"],
      [{ x: 3, y: 2 }, "w"],
      [{ y: 3, x: 2, w: 1 }, "w"],
    ],
  ));

class Countdown {
  constructor(left) {
    this.left = left;
  }
  next() {
    return { done: !(this.left > 0), value: this.left-- };
  }
  values() {
    return [this.left, 7];
  }
  [Symbol.iterator]() {
    return this;
  }
}

test("iterators are followed, one step at a time", () =>
  expectAllAgree(
    [
      (n) => [...new Countdown(n), ...Array(3).keys()],
      (n) => [Math.max(...new Countdown(n)), Float32Array.from(new Countdown(n)), new Int8Array(new Countdown(n))],
      (n) => {
        const endless = { count: n, [Symbol.iterator]: () => ({ next: () => ({ value: endless.count++ }) }) };
        for (const x of endless) if (!(x < 5)) break;
        return endless.count;
      },
      (n) => {
        let total = 0;
        for (const x of new Countdown(n).values()) total += x;
        return total;
      },
      (n) => {
        const xs = [n];
        const iterator = typeof Symbol === "function" && xs[Symbol.iterator].call(xs);
        const steps = [iterator.next(), iterator.next()];
        xs.push(1);
        return [...steps, iterator.next()];
      },
    ],
    numbers,
  ));

test("only a coverage tool's own counters are left out", () => {
  const cells = new Int32Array(2);
  const cov_matrix = () => cells;
  alwaysCompiled(() => void (cov_matrix()[1]++, 0))();
  alwaysCompiled((i) => {
    cov_matrix()[i]++;
  })(1);
  expect([...cells]).toEqual([0, 2]);
});

test("symbols from outside are keys", () => {
  const [secret, other] = [Symbol("secret"), Symbol("secret")];
  const read = (object, key) => [
    object[secret],
    object[other],
    [][Symbol.isConcatSpreadable],
    key in object,
    typeof key,
    key,
  ];
  expectAgrees(
    read,
    () => [{ [secret]: 1 }, secret],
    () => [{ [other]: 2 }, secret],
  );
});

test("finally runs on every way out of a try", () =>
  expectAllAgree(
    [
      (n) => {
        const log = [];
        const run = () => {
          for (let i = 0; i < 4; i++) {
            try {
              try {
                if (i === 0) continue;
                if (i === n) break;
                if (i > n) return log.push(-1);
              } finally {
                log.push(i);
              }
            } catch {
              log.push(-2);
            } finally {
              log.push(10);
            }
          }
        };
        log.push(run());
        if (n === 0) throw new RangeError("this is in no try");
        return log;
      },
    ],
    numbers,
  ));

test("an error inside a try is refused when it is thrown, after what was written before it", () => {
  const check = (x) => {
    if (x < 0) throw new RangeError("negative");
    return x;
  };
  const guarded = alwaysCompiled((xs) => {
    try {
      xs.push(7);
      return check(xs[0]);
    } catch {
      return 0;
    }
  });
  const xs = [-1];
  expect(thrownBy(() => guarded(xs))).toMatchObject({ name: "CompileError", code: "unsupported-syntax", line: 2 });
  expect(xs).toEqual([-1, 7]);
  expect(guarded([3])).toBe(3);
});

test.each([
  ["(x) => { const seen = {}; seen[x] = 1; }", "dynamic-property", "keep a table that grows in an array"],
  ["(x, text) => ({ a: 1 })[text]", "dynamic-property", "one of the object's own"],
  ["(x) => { const o = {}; o.b = o.a = x; return Object.keys(o); }", "dynamic-property", "in what order"],
  ["(x) => { for (const i in [x]) return i; }", "string-building", "for…in makes a string of each index"],
  ["(x) => [x, 1].join().length", "string-building", "strings cannot be built"],
  ["(x, text) => text.toUpperCase()[0]", "string-building", "strings cannot be built"],
  ["(x, text) => text.replace(/a/, '')", "regular-expression", "regular expressions"],
  ["(x, text) => text * x", "type-mismatch", "expected a number, but this is a string"],
  ["(x) => { const [a] = [x].keys(); return a; }", "type-mismatch", "spread an iterator into an array first"],
  ["(x) => [...{ [Symbol.iterator]: () => ({ next() {}, return() {} }) }]", "unsupported-value", "a return method"],
  ["(x) => Symbol()", "unsupported-builtin", "Symbol is not among"],
  ["(x, text) => Buffer.from(text)[0]", "unsupported-builtin", "text is not encoded"],
  ["(x) => { const o = { x }; delete o.x; }", "dynamic-property", "cannot be deleted"],
  ["(x) => Object.defineProperty({}, 'x', { get: () => x }).x", "unsupported-builtin", "only for a value"],
  ["(x) => Object.defineProperty({}, 'x', { value: x }).x++", "unsupported-value", "cannot be set"],
  ["(x) => Object.keys(Object.defineProperty({}, 'x', { value: x }))", "dynamic-property", "not enumerable"],
  ["(x) => new Date(x).getTime()", "unsupported-builtin", "Date is not among"],
])("%s is refused for what it needs", (source, code, message) => {
  const error = thrownBy(() => alwaysCompiled(new Function(`return ${source}`)())(2, "toString"));
  expect(error).toMatchObject({ name: "CompileError", code, message: expect.stringContaining(message) });
});
