import { compileFunction, jit } from "tsllvm";
import { expect, test } from "vitest";
import { rejectionOf, thrownBy } from "../support/helpers.js";

const fromSource = (text) => new globalThis.Function(`return ${text}`)();
const refusalOf = (source) => rejectionOf(compileFunction(fromSource(source), { params: ["f64"] }));

test.each([
  [
    "(x) => {\n  return x + other;\n}",
    "unknown-name",
    "2:14: other is not defined in this function or around it; pass it in: { imports: { other } }\n  return x + other;\n             ^",
  ],
  ['(x) => x + "px"', "string-building", "strings cannot be built"],
  ["(x) => `${x}`.length", "string-building", "strings cannot be built"],
  ["(x) => 1n + x", "type-mismatch", "convert with Number() or BigInt()"],
  ["async (x) => x", "async", "write a plain function"],
  ["function* (x) { yield x; }", "async", "generators"],
  ["(x) => new Map().get(x)", "collection", "Map is not compiled"],
  ["(x) => new Set([x]).size", "collection", "Set is not compiled"],
  ['(x) => /a/.test("a")', "regular-expression", "regular expressions"],
  ["(x) => Date.now() + x", "unsupported-builtin", "now is not among"],
  ["(x) => () => x", "unsupported-value", "cannot leave compiled code"],
])("%j is refused", async (source, code, message) => {
  const error = await refusalOf(source);
  expect([error.name, error.code]).toEqual(["CompileError", code]);
  expect(error.message).toContain(message);
});

test("a refusal shows the calls that led to it", async () => {
  const inner = (x) => new Map().get(x);
  const middle = (x) => inner(x) + 1;
  const outer = (x) => 2 * middle(x);
  const { message } = await rejectionOf(compileFunction(outer, { params: ["f64"] }));
  expect(message).toMatch(/^inner:1:\d+: .*\n {2}called from middle:1:\d+\n {2}called from outer:1:\d+$/s);
});

test("what a call may never reach is refused only when one does", () => {
  const fn = jit(fromSource("(x) => (x < 0 ? new Map().size : x)"));
  expect(fn(3)).toBe(3);
  expect(thrownBy(() => fn(-1))).toMatchObject({ name: "CompileError", code: "collection" });
  expect(() => jit((x) => [x, 10].sort())(2)).toThrow("pass (a, b) => a - b");
});

test("objects that link to their own kind are refused as arguments", () => {
  const length = jit((list) => {
    let count = 0;
    for (let node = list; node; node = node.next) count++;
    return count;
  });
  expect(thrownBy(() => length({ next: { next: { next: null } } }))).toMatchObject({ code: "linked-argument" });
});
