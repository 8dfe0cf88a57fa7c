// Free names come from the closure. test/compiler/tools.test.ts has what needs real modules, or another process.
import { createContext, runInContext } from "node:vm";
import { compileFunction, jit } from "tsllvm";
import { describe, expect, onTestFinished, test } from "vitest";
import { restInspector } from "../../src/compiler/front/inspector.js";
import { surroundingsOf } from "../../src/compiler/front/surroundings.js";
import { rejectionOf, thrownBy } from "../support/helpers.js";

/** Runs the body of a function as a script of its own, which no tool has rewritten. */
const run = (text, ...args) => new Function("given", text)(...args);
const ofNumber = (fn, options?) => compileFunction(fn, { params: ["f64"], ...options });

function kindOfK(fn) {
  onTestFinished(restInspector);
  return surroundingsOf(fn).variable("k", undefined).kind;
}

describe("a variable that is set once is a constant", () => {
  test.each([
    "const k = 2; return () => k",
    "let k = 2; return () => k",
    "var k = 2; return () => k",
    "var k; function f() { return k; } k = 2; return f",
    "const f = () => k; const k = 2; return f",
    "let k = 1; for (let i = 0; i < 3; i++) k *= 2; return () => k",
    "var k = k || 2; k += 1; return () => k",
    "return ((k) => () => k)()",
    "return ((k) => { if (k === undefined) k = 2; return () => k; })()",
    "function k() {} return () => k",
    "class k {} return () => k",
    "for (const k of [2]) return () => k",
    "for (let k = 0; k < 3; k++) return () => k",
    "try { throw 2; } catch (k) { return () => k; }",
    "let k = 2; const other = () => { let k; k = 3; }; return () => k",
    "const k = 2; return { get f() { return k; }, g() { return k; } }.g",
    "const k = 2; return class { field = k; }",
    "const k = 2; return class { static f() { return k; } }.f",
    "const text = '\u{1f600}';\r\nconst k = 2;\u2028/* */ return () => k",
  ])("%s", (text) => expect(kindOfK(run(text))).toBe("final"));
});

describe("a variable that can be assigned later is read at each call", () => {
  // Each gives a function that returns k, and one that makes k differ.
  const cases = [
    "let k = 1; return [() => k, () => k++]",
    "var k = 1; return [() => k, () => ([k] = [5])]",
    "let k; return [() => k, () => ({ k } = { k: 5 })]",
    "let k = 1; return [() => k, () => { for (k of [5]); }]",
    "return ((k) => [() => k, () => (k = 5)])(1)",
    "return (function (k) { return [() => k, () => (arguments[0] = 5)]; })(1)",
    "let k = 1; return [() => k, () => eval('k = 5')]",
    "let k = 1; return [eval('() => k'), () => k++]",
    "const k = 1, o = { k: 2 }; with (o) return [() => k, () => o.k++]",
    "const steps = (function* () { var k = 1; yield () => k; k = 5; })(); return [steps.next().value, () => steps.next()]",
    "const steps = (function* () { for (var k of [1, 5]) yield () => k; })(); return [steps.next().value, () => steps.next()]",
    "const steps = (function* () { let k = 1; k = yield () => k; })(); return [steps.next().value, () => steps.next(5)]",
    "const steps = (function* () { for (let k = 0; ; k++) { yield () => k; k++; } })(); return [steps.next().value, () => steps.next()]",
    "const steps = (function* () { function k() { return 1; } yield () => k(); { function k() { return 5; } } })(); return [steps.next().value, () => steps.next()]",
    "function k() { return 1; } return [() => k(), () => (k = () => 5)]",
    "function f() { return f.next ? 1 : 5; } f.next = true; return [f, () => (f = {})]",
  ];

  test.each(cases)("%s", (text) => {
    const [plain, change] = run(text);
    const [fn, before] = [jit(plain), plain()];
    expect(fn()).toBe(before);
    change();
    expect(plain()).not.toBe(before);
    expect(fn()).toBe(plain());
  });

  test("by another script, in a context with globals of its own", () => {
    const context = createContext();
    const plain = runInContext("let k = 1; var g = 2; (x) => Math.abs(x) * k + g", context);
    const fn = jit(plain);
    expect(fn(-3)).toBe(5);
    runInContext("k = 10; g = 20", context);
    expect(fn(-3)).toBe(50);
  });

  test("whatever its type becomes, in each function that has it", async () => {
    let [gain, shape] = [2, (x) => x + gain];
    const plain = (x) => shape(x) * gain;
    const fn = await ofNumber(plain);
    for (const change of [() => (gain = 3), () => (gain = 0.5), () => (shape = Math.sqrt), () => (gain = 2)]) {
      change();
      expect([fn(9), await fn.async(9)]).toEqual([plain(9), plain(9)]);
    }
  });

  test("and compiled code may not assign it", async () => {
    let count = 0;
    const error = await rejectionOf(ofNumber((x) => (count += x)));
    expect([error.code, count]).toEqual(["captured-variable", 0]);
    expect(error.message).toContain("keep it in a field");
  });
});

test("a variable throws as in JavaScript until its declaration has run", async () => {
  const plain = (x) => (x > 0 ? x * late + new Late().size : x);
  const fn = await ofNumber(plain);
  expect(fn(-1)).toBe(-1);
  expect(thrownBy(() => fn(1))).toEqual(thrownBy(() => plain(1)));
  const late = 3;
  expect(thrownBy(() => fn(1))).toEqual(thrownBy(() => plain(1)));
  class Late {
    size = 4;
  }
  expect(fn(2)).toBe(10);
});

test("captured typed arrays and fields stay live, in both directions", async () => {
  const [table, settings] = [Float64Array.of(1, 0), { gain: 2, calls: 0 }];
  const fn = await ofNumber((x) => (settings.calls++, (table[1] = x * table[0] * settings.gain)));
  expect(fn(1)).toBe(2);
  [table[0], settings.gain] = [5, 3];
  expect([fn(1), table[1], settings.calls]).toEqual([15, 15, 2]);
});

test("each helper and method has its own scope, even where their texts are the same", async () => {
  const above = (limit) => (x) => x > limit;
  const scalerOf = (limit) =>
    class {
      scale(x) {
        return x * limit;
      }
    };
  const [limit, isLarge, isHuge, Scaler] = [1, above(10), above(100), scalerOf(7)];
  const plain = (x) => [x > limit, isLarge(x), isHuge(x), new Scaler().scale(x)];
  const fn = await ofNumber(plain);
  expect([5, 50].map((x) => fn(x))).toEqual([5, 50].map(plain));
});

test("a function's name means itself only where the language says so", async () => {
  const clamp = (x) => Math.min(x, 1);
  const api = { clamp: (x) => (x < 5 ? clamp(x * 2) : x) };
  const expression = run(
    "const count = () => 100; return [function count(n) { return n > 0 ? count(n - 1) + 1 : 0; }, () => count][0]",
  );
  expect([(await ofNumber(api.clamp))(3), (await ofNumber(expression))(3)]).toEqual([1, 3]);
});

test("a variable hides a global, and a name that nothing declares is refused", async () => {
  expect((await ofNumber(run("const Math = { abs: (x) => x + 1 }; return (x) => Math.abs(x)")))(-3)).toBe(-2);
  expect((await ofNumber(run("return (x) => (typeof nowhere === 'undefined' ? x : 0)")))(3)).toBe(3);
  const error = await rejectionOf(ofNumber(run("return (x) => x + nowhere")));
  expect(error).toMatchObject({ code: "unknown-name", message: expect.stringContaining("{ imports: { nowhere } }") });
});

describe("imports", () => {
  function collectWarnings() {
    const warnings = [];
    const { emitWarning } = process;
    process.emitWarning = (message, { code }) => warnings.push(`${code}: ${message}`);
    onTestFinished(() => void (process.emitWarning = emitWarning));
    return warnings;
  }

  test("win for the function itself, with one warning where they differ from the closure", async () => {
    const [warnings, rate, offset] = [collectWarnings(), 2, 1];
    const helper = (x) => x * rate;
    const plain = (x) => helper(x) + rate + offset;
    const fn = jit(plain, { imports: { rate: 100, offset, helper } });
    expect([fn(1), fn(0.5)]).toEqual([103, 102]);
    expect(warnings).toEqual([expect.stringMatching(/^import-differs: imports.rate is not the rate that plain/)]);
  });

  test("serve a helper whose own scope lacks a name", async () => {
    const [warnings, helper] = [collectWarnings(), run("return (x) => x * rate")];
    expect((await ofNumber((x) => helper(x), { imports: { rate: 4 } }))(2)).toBe(8);
    expect(warnings).toEqual([]);
  });

  test("are not taken for the fields that a bundler makes of imported names", async () => {
    const [first, second] = [{ rate: 2 }, { rate: 10 }];
    expect((await ofNumber((x) => x * first.rate + second.rate, { imports: { rate: 2, otherRate: 10 } }))(1)).toBe(12);
  });

  test("keep their fields live, and may be tables with holes", async () => {
    const [settings, table] = [{ gain: 2 }, Object.assign(new Array(4), { 1: 4 })];
    const fn = await ofNumber(run("return (x) => x * settings.gain + table[1]"), { imports: { settings, table } });
    settings.gain = 3;
    expect(fn(1)).toBe(7);
  });
});
