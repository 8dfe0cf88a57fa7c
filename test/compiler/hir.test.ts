// Each file in hir/ has a function, the HIR after one pass, and what V8 gives for some arguments.
// `UPDATE_HIR=1` writes the HIR and the result anew.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { inspect } from "node:util";
import { compileFunction } from "tsllvm";
import { expect, test } from "vitest";
import { printHir } from "../../src/compiler/hir/print.js";
import { firstProblem } from "../../src/compiler/hir/verify.js";
import { toTypedHir, verify } from "../../src/compiler/pipeline.js";
import { requestFor } from "./hir/requests.js";

const folder = new URL("hir/", import.meta.url);
const names = readdirSync(folder).filter((name) => name.endsWith(".hir"));
const evaluate = (text) => new globalThis.Function(`"use strict"; return (${text});`)();
const show = (value) => inspect(value, { breakLength: Infinity, depth: null });

function read(name) {
  const [, ...parts] = readFileSync(new URL(name, folder), "utf8").split(/^=== (.*)\n/m);
  return Object.fromEntries(parts.flatMap((title, i) => (i % 2 ? [] : [[title, parts[i + 1].trim()]])));
}

function write(name, sections) {
  const parts = Object.entries(sections).map(([title, text]) => `=== ${title}\n${text}\n`);
  writeFileSync(new URL(name, folder), parts.join("\n"));
}

function stagesOf(request) {
  const stages = new Map();
  toTypedHir(request, (stage, program) => {
    verify(stage, program);
    stages.set(`after ${stage}`, printHir(program.main).trim());
  });
  return stages;
}

test("the fixtures are found", () => expect(names.length).toBeGreaterThan(10));

test.each(names)("%s", async (name) => {
  const sections = read(name);
  const [fn, options] = [evaluate(sections.source), evaluate(sections.options ?? "{}")];
  const args = () => evaluate(`[${sections.arguments}]`);
  const stages = stagesOf(requestFor(fn, args(), options));
  const title = Object.keys(sections).find((each) => stages.has(each));
  const actual = { ...sections, [title]: stages.get(title), result: show(fn(...args())) };
  if (process.env.UPDATE_HIR) write(name, actual);
  expect(actual).toEqual(read(name));
  const titles = [...stages.keys()];
  expect(stages.get(title), "the pass changes something").not.toBe(stages.get(titles[titles.indexOf(title) - 1]));
  using compiled = await compileFunction(fn, { ...options, example: args(), optLevel: 0 });
  expect(show(compiled(...args()))).toBe(actual.result);
});

test("the verifier finds a use before a definition", () => {
  const { main } = toTypedHir(requestFor((x) => (x + 1) * x, [0.5])).program;
  expect(firstProblem(main)).toBeUndefined();
  main.blocks[0].body.reverse();
  expect(firstProblem(main)).toMatch(/does not dominate/);
});
