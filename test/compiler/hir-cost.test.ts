// The compiler's work is counted, since time is too noisy to test.
import { compileFunction } from "tsllvm";
import { expect, onTestFinished, test } from "vitest";
import { Translation } from "../../src/compiler/boundary/translation.js";
import { functionsOf } from "../../src/compiler/hir/calls.js";
import { calleeOf } from "../../src/compiler/hir/core.js";
import { Structure } from "../../src/compiler/hir/structure.js";
import { Instruction } from "../../src/compiler/hir/graph.js";
import { requestFor } from "./hir/requests.js";
import { instantiate, sizedPrograms } from "./hir/sized-programs.js";

const args = () => [Float64Array.of(0.5, 1, 2, 3, 4, 5, 6, 7), 3];
const translate = (source) => new Translation(requestFor(instantiate(source), args()));
const instructionsIn = ({ module }) => String(module).match(/^ {2}\S/gm).length;

/** Each stage asks what an instruction is, each time that it looks at one. */
function countLooks() {
  const { is } = Instruction.prototype;
  const counter = { looks: 0 };
  Instruction.prototype.is = function (operation) {
    counter.looks++;
    return is.call(this, operation);
  };
  onTestFinished(() => void (Instruction.prototype.is = is));
  return counter;
}

test.each(Object.keys(sizedPrograms))("the work and the code grow in proportion to %s", (name) => {
  const counter = countLooks();
  const sizes = name === "a chain of calls" ? [60, 240] : [10, 40];
  const [small, large] = sizes.map((size) => {
    counter.looks = 0;
    const code = instructionsIn(translate(sizedPrograms[name](size)));
    return { code, looks: counter.looks };
  });
  expect(large.looks / small.looks).toBeGreaterThan(2);
  expect(large.looks / small.looks).toBeLessThan(5);
  expect(large.code / small.code).toBeLessThan(5);
});

test("a chain of calls may be longer than the compiler's own stack", async () => {
  const fn = instantiate(sizedPrograms["a chain of calls"](900));
  const inputs = [new Float64Array(8), 3];
  inputs[0][1] = 0.5;
  using compiled = await compileFunction(fn, { example: inputs, optLevel: 0 });
  expect(compiled(...inputs)).toBe(fn(...inputs));
});

test("inlining makes a function grow only so far, and serves its loops first", () => {
  const helper = `const mix = (p) => { ${"p.x = p.x * p.y + 1; p.y -= p.x;".repeat(6)} };`;
  const body = `const p = { x: xs[0], y: n }; ${"mix(p);".repeat(300)} for (let i = 0; i < n; i++) mix(p);`;
  const { program, module } = translate(`${helper} return (xs, n) => { ${body} return p.x; };`);
  expect(program.main.size).toBeLessThan(3000);
  const [loop] = new Structure(program.main).loops;
  expect(loop.instructions.filter(calleeOf)).toEqual([]);
  expect(String(module)).toMatch(/define .*@mix.* noinline/);
});

test("functions that each call the one before twice stay small", async () => {
  const helpers = Array.from({ length: 12 }, (_, k) => `const f${k + 1} = (v) => f${k}(v) + f${k}(v + 1);`);
  const source = `const f0 = (v) => v * v; ${helpers.join(" ")} return (xs) => f12(xs[0]);`;
  const translation = translate(source);
  expect(functionsOf(translation.program.main).length).toBeGreaterThan(1);
  expect(instructionsIn(translation)).toBeLessThan(400);
  using compiled = await compileFunction(instantiate(source), { example: args(), optLevel: 0 });
  expect(compiled(...args())).toBe(instantiate(source)(...args()));
});

test.each([
  ["around the function", (table) => `const table = ${table}; return (xs, n) => table[n];`],
  ["frozen", (table) => `const table = Object.freeze(${table}); return (xs, n) => table[n];`],
  ["inside it", (table) => `return (xs, n) => { const table = ${table}; return table[n]; };`],
])("a constant table is an array, when it is %s", async (_, sourceWith) => {
  const sourceOf = (length) => sourceWith(JSON.stringify(Array.from({ length }, (_, i) => (i * i) % 251)));
  const [small, large] = [300, 1500].map((length) => instructionsIn(translate(sourceOf(length))));
  expect(large).toBe(small);
  using compiled = await compileFunction(instantiate(sourceOf(500)), { example: args(), optLevel: 0 });
  expect([0, 20, 499, 500].map((n) => compiled(args()[0], n))).toEqual([0, 149, 9, undefined]);
});
