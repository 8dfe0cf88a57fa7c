/* eslint-disable no-sparse-arrays */
import { expect, test } from "vitest";
import { alwaysCompiled, expectAllAgree, expectSame } from "../support/agreement.js";

// The widest input of each list is first, so that one compile serves the rest.
const positions = [undefined, NaN, -Infinity, -9, -2, -1.5, -0.5, 0, 1, 2.7, 4, 9, Infinity];
const pairs = positions.flatMap((a) => positions.map((b) => [a, b]));
const withPairs = (lists) => [
  [lists[0], [0.5, undefined]],
  ...lists.flatMap((list) => pairs.map((pair) => [list, pair])),
];
const withPositions = (lists) => [
  [lists[0], [0.5, undefined]],
  ...lists.flatMap((list) => positions.map((a) => [list, [a]])),
];

const shuffled = Array.from({ length: 70 }, (_, i) => ((i * 37) % 23) - 7.5);
const sparse = [[4, , NaN, undefined, -0, 1, ,], [, ,], [], [1]];
const dense = [[4, 0.5, NaN, 0, -0, 1], [], [1], shuffled];
const typed = dense.map((list) => Float64Array.from(list));
const bytes = dense.map((list) => Uint8ClampedArray.from(list));

const byPosition = [
  (xs, [a]) => xs.at(a),
  (xs, [a, b]) => xs.slice(a, b),
  // With no start, some versions of V8 fill a typed array past the end that they are given.
  (xs, [a, b]) => xs.fill(7.5, a ?? 0, b),
  (xs, [a, b]) => xs.copyWithin(a, b),
  (xs, [a, b]) => xs.copyWithin(1, a, b),
  (xs, [a]) => xs.with(a, 300.5),
  (xs, [a, b]) => xs.indexOf(a, b),
  (xs, [a, b]) => xs.lastIndexOf(a, b),
  (xs, [a]) => xs.lastIndexOf(a),
  (xs, [a, b]) => xs.includes(a, b),
];

const ofPlainArrays = [
  (xs, [a]) => xs.splice(a),
  (xs, [a, b]) => xs.splice(a, b),
  (xs, [a, b]) => xs.splice(a, b, 7, 8),
  (xs, [a, b]) => xs.toSpliced(a, b, 7),
  (xs, [a, b]) => [xs.push(a, b), xs.push(...xs), xs.pop()][1],
  (xs, [a, b]) => xs.unshift(a, b) + xs.unshift(),
  (xs) => [xs.shift(), xs.pop(), xs.shift(), xs.splice().length],
  (xs, [a]) => xs.concat(a, xs, [a]),
];

const byCallback = [
  (xs, [a]) => xs.map((x, i, all) => (x < a ? x : i + all.length)),
  (xs, [a]) => xs.filter((x) => !(x > a)),
  (xs, [a]) => xs.some((x) => x === a),
  (xs, [a]) => xs.every((x) => x !== a),
  (xs, [a]) => xs.find((x) => !(x > a)),
  (xs, [a]) => xs.findIndex((x) => x === a),
  (xs, [a]) => xs.findLast((x) => x > a),
  (xs, [a]) => xs.findLastIndex((x) => x === a),
  (xs) => xs.reduce((total, x, i) => (total || 0) / 2 + (x || i)),
  (xs, [a]) => xs.reduce((total, x) => (x > total ? x : total), a),
  (xs) => xs.reduceRight((total, x, i) => (total || 0) / 2 + (x || i)),
  (xs, [a]) => xs.reduceRight((total, x) => (x < total ? x : total), a),
  (xs, [a]) =>
    xs.forEach(
      function (x, i, all) {
        if (i + 1 < all.length) all[i + 1] = (x || 0) + this.step;
      },
      { step: a || 1 },
    ),
];

const reordering = [
  (xs) => xs.reverse(),
  (xs) => xs.toReversed(),
  // Many elements tie, so that an unstable sort would show.
  (xs) => xs.sort((x, y) => ((x | 0) % 3) - ((y | 0) % 3)),
  (xs) => xs.toSorted((x, y) => (y || 0) - (x || 0)),
  (xs) => [...xs, ...xs.keys(), ...xs.values()],
  (xs) => Array.from(xs.entries(), ([i, x]) => x ?? i),
  (xs) => Array.from(xs),
  (xs) => Array.of(...xs),
];

test.each([
  ["arrays with holes", sparse],
  ["typed arrays", typed],
])("the methods that take positions agree on %s", (_, lists) => expectAllAgree(byPosition, withPairs(lists)));

test("the methods that resize agree", () => expectAllAgree(ofPlainArrays, withPairs(sparse)));

test.each([
  ["arrays with holes", sparse],
  ["clamped bytes", bytes],
])("the methods that take callbacks agree on %s", (_, lists) => expectAllAgree(byCallback, withPositions(lists)));

test.each([
  ["arrays with holes", [...sparse, ...dense]],
  ["typed arrays", typed],
])("the methods that reorder and iterate agree on %s", (_, lists) =>
  expectAllAgree(
    reordering,
    lists.map((list) => [list]),
  ),
);

test("callbacks may shorten and lengthen the array", () => {
  const meddle = (xs, how) => (x, i) => {
    if (how === 0) xs.pop();
    else if (how === 1) xs.shift();
    else if (xs.length < 40) xs.push(i, i);
    return x === 3;
  };
  expectAllAgree(
    [
      (xs, how) => xs.forEach(meddle(xs, how)),
      (xs, how) => xs.map(meddle(xs, how)),
      (xs, how) => xs.filter(meddle(xs, how)),
      (xs, how) => xs.some(meddle(xs, how)),
      (xs, how) => xs.findIndex(meddle(xs, how)),
      (xs, how) => xs.findLastIndex(meddle(xs, how)),
      (xs, how) => xs.reduceRight((count, x, i) => count + meddle(xs, how)(x, i), 0),
      (xs, how) => xs.flatMap(meddle(xs, how)),
      (xs, how) => Array.from(xs, meddle(xs, how)),
      (xs, how) => Float64Array.from(xs, meddle(xs, how)),
      (xs, how) => {
        for (const [i, x] of xs.entries()) meddle(xs, how)(x, i);
      },
    ],
    [0, 1, 2].map((how) => [[1, 2, 3, 4, 5, 6], how]),
  );
});

test("nested arrays are flattened", () =>
  expectAllAgree(
    [(xs) => xs.flat(), (xs, [a]) => xs.flat(a), (xs) => xs.flatMap((x, i) => (i % 2 ? [x, , i] : x))],
    withPositions([[1, , [2, , [3, [4]]], []], []]),
  ));

test("typed arrays are made, viewed and copied", () =>
  expectAllAgree(
    [
      (xs, [a, b]) => xs.subarray(a, b).fill(3).byteOffset,
      (xs, [a, b]) => xs.set(xs.subarray(b), a),
      (xs, [a]) => xs.set([1.5, 2], a),
      (xs, [a]) => xs.set(new Uint8Array(xs.buffer, 5, 3), a),
      (xs) => xs.sort(),
      (_, [a]) => new Int16Array(a),
      (xs, [a, b]) => new Int16Array(xs.buffer, a, b).slice(),
      (xs, [a, b]) => new Uint8Array(xs.buffer.slice(a, b)),
      (xs, [a, b]) => Int16Array.of(a, b, ...xs),
      (_, [a]) => Int16Array.from({ length: a > 9 ? 0 : a }, (_, i) => i * 2e4),
      (xs) => new Int16Array(xs),
    ],
    withPairs([typed[0], typed[1]]),
  ));

test("a DataView reads and writes each type in both orders", () =>
  expectAllAgree(
    [
      (view, [a, b]) => [view.getInt8(a), view.getUint8(a), view.getInt16(a, b), view.getUint16(a, b)],
      (view, [a, b]) => [view.getInt32(a, b), view.getUint32(a, b), view.getFloat32(a, b), view.getFloat64(a, b)],
      (view, [a, b]) => [view.getBigInt64(a, b), view.getBigUint64(a, b)],
      (view, [a, b]) => [view.setInt8(a, -200.5), view.setUint16(2, a, b), view.setFloat32(a, 0.1, b)],
      (view, [a, b]) => [view.setFloat64(a, 0.1, b), view.setBigInt64(a, -5n, b), view.setUint32(a, -7, b)],
      (view, [a, b]) => new DataView(view.buffer, a, b > 9 ? 9 : b).byteLength,
    ],
    withPairs([new DataView(Uint8Array.from({ length: 14 }, (_, i) => 37 * i + 130).buffer, 2)]),
  ));

test("the methods of Node's Buffer for numbers and bytes agree", () => {
  const functions = [
    (bytes, [a]) => [bytes.readUInt8(a), bytes.readInt16BE(a), bytes.readUint32LE(a)],
    (bytes, [a]) => [bytes.readDoubleBE(a), bytes.readBigInt64LE(a)],
    (bytes, [a, b]) => [bytes.writeInt8(b * 32, a), bytes.writeUInt16BE(b, a), bytes.writeFloatLE(b, a)],
    (bytes, [a, b]) => bytes.copy(bytes, a, b) + bytes.copy(bytes, 1, a, b),
    (bytes, [a, b]) => [bytes.slice(a, b).fill(1), bytes.equals(Buffer.from(bytes))],
    (bytes, [a = 0, b]) => [Buffer.alloc(Math.min(a, 9), b), Buffer.isBuffer(bytes), Buffer.isBuffer(a)],
  ];
  const all = (which, ...args) => functions[which](...args);
  using compiled = alwaysCompiled(all);
  for (const kind of [Buffer, Uint8Array])
    for (const pair of [
      [0.5, undefined],
      ...pairs.filter((each) => !each.includes(Infinity) && !each.includes(-Infinity)),
    ])
      functions.forEach((fn, which) =>
        expectSame(compiled, all, () => [which, kind.from(shuffled.slice(0, 10)), pair], String(fn)),
      );
});

const texts = ["ab\u{1f600}ab\ud83d", "", "a", " \t\u00a0a b\u2028\ufeff", "aaa"];

test("the methods of strings that take positions agree", () =>
  expectAllAgree(
    [
      (text, [a]) => [text.at(a), text.charAt(a), text[a]],
      (text, [a]) => [text.charCodeAt(a), text.codePointAt(a)],
      (text, [a, b]) => [text.slice(a, b), text.substring(a, b), text.substr(a, b)],
      (text, [a, b]) => [text.indexOf(text.slice(b), a), text.lastIndexOf(text.slice(b), a)],
      (text, [a, b]) => [text.includes("ab", a), text.startsWith(text.slice(b), a), text.endsWith(text.slice(0, b), a)],
      (text, [a, b]) => text.split(text.slice(0, b), a),
      (text, [a, b]) => [text.slice(a) < text.slice(b), text.slice(a) >= text, text.slice(a) === text.slice(b)],
      (text) => [text.trim(), text.trimStart(), text.trimEnd(), ...text, ...text.split(), ...text[Symbol.iterator]()],
    ],
    withPairs(texts),
  ));

test("trim knows every space", () => {
  const all = String.fromCharCode(...Array.from({ length: 0x10000 }, (_, unit) => unit));
  const spaces = (text) => text.split("").filter((each) => each.trim() === "");
  expect(alwaysCompiled(spaces)(all)).toEqual(spaces(all));
});

test("parseInt and parseFloat take numbers, and parseInt takes text", () => {
  const numbers = [0.5, -0.5, -0, 12.9, -1e20, 1e-6, NaN, -Infinity];
  expectAllAgree(
    [(x) => parseInt(x), (x) => Number.parseInt(x, 10), (x) => parseFloat(x)],
    numbers.map((x) => [x]),
  );
  const digits = ["", "-", " +12px", "-0", "0x1F", "0X", "zZ@", "7[", "1e3", "\u0141"];
  expectAllAgree(
    [(text, radix) => parseInt(text, radix)],
    digits.flatMap((text) => [0.5, 1, 2, 10, 16, 36, 37, -1].map((radix) => [text, radix])),
  );
  expect(() => alwaysCompiled((x) => parseInt(x))(1e-7)).toThrow("between a number and its digits");
});

test("text is read as a number where that is asked for", () => {
  const parts = ["", " ", "-", "+", "0", "12", ".", ".3", "e", "E-7", "e+2", "x", "Infinity"];
  const texts = parts.flatMap((a) => parts.flatMap((b) => parts.map((c) => a + b + c)));
  expectAllAgree(
    [(text) => [+text, Number(text), isNaN(text), isFinite(text), parseFloat(text)]],
    texts.filter((text) => !/^ *0x|e[+-]?\d\d/i.test(text)).map((text) => [text]),
  );
  expect(() => alwaysCompiled((text) => +text)("1e23")).toThrow("between a number and its digits");
});

test("every function of Math is there", () => {
  const names = Object.getOwnPropertyNames(Math).filter(
    (name) => typeof Math[name] === "function" && name !== "random",
  );
  const calls = names.map((name) => `Math.${name}(${name === "sumPrecise" ? "[x, y]" : "x, y"})`);
  const all = new Function("x", "y", `return [${calls}]`);
  const compiled = alwaysCompiled(all);
  const values = [0.3, -2.5, 0, -0, 1, 7e4, NaN, Infinity];
  const rounded = (results) => results.map((x, i) => [names[i], x === 0 ? x : x.toPrecision(12)]);
  for (const x of values) for (const y of values) expect(rounded(compiled(x, y))).toEqual(rounded(all(x, y)));
});
