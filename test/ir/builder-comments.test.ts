// Each method of the builder shows in its comment the IR that it makes.
import * as ir from "tsllvm/ir";
import { expect, test } from "vitest";
import { publicMethodsIn, readBuilderExamples } from "../../scripts/doc-comments.js";

const examples = readBuilderExamples();

const linesOf = (mod) =>
  String(mod)
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);

const run = (code) => new Function(...Object.keys(ir), `${code}\nreturn mod;`)(...Object.values(ir));

/** `lines`, less one of each line in `removed`. */
function without(lines, removed) {
  const rest = [...lines];
  for (const line of removed) if (rest.includes(line)) rest.splice(rest.indexOf(line), 1);
  return rest;
}

function isInOrder(wanted, lines) {
  let next = 0;
  for (const line of lines) if (line === wanted[next]) next++;
  return next === wanted.length;
}

test.each(examples.map((example) => [example.name, example]))("%s makes the IR that it shows", (_, example) => {
  const [before, after] = [linesOf(run(example.setUp)), linesOf(run(example.setUp + example.code))];
  const shown = example.shown.filter((line) => line !== "...");
  // A comment may also show lines that were there before, to say where the new ones go.
  const shownAsNew = without(shown, before);
  expect(shownAsNew).not.toEqual([]);
  if (!example.shown.includes("...")) expect(shownAsNew).toEqual(without(after, before));
  expect(isInOrder(shown, after), after.join("\n")).toBe(true);
});

test("every public method of the builder has an example that calls it", () => {
  const methods = publicMethodsIn("src/ir/builder");
  expect(methods).toEqual(expect.arrayContaining(["add", "positionAtEnd", "forRange", "parallelFor", "barrier"]));
  const isShown = (name) => examples.some(({ method, code }) => method === name && code.includes(`.${name}(`));
  expect(methods.filter((name) => !isShown(name))).toEqual([]);
});
