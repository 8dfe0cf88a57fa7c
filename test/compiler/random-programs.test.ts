import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { printHir } from "../../src/compiler/hir/print.js";
import { toTypedHir, verify } from "../../src/compiler/pipeline.js";
import { requestFor } from "./hir/requests.js";
import { firstDifference } from "./random-programs/compare.js";
import { features, randomProgram } from "./random-programs/generator.js";
import { inputsOf, prelude } from "./random-programs/prelude.js";
import { instantiate, instantiateReference } from "./random-programs/reference.js";

const firstSeed = Number(process.env.SEED ?? 1) * 1000;
const count = Number(process.env.RUNS ?? 3) * 3;

/** The features that run in a program's first call. */
function featuresOf(source) {
  const reached = new Set();
  try {
    instantiateReference(source, (feature) => reached.add(feature)).call(...inputsOf(0));
  } catch {
    // Some programs throw on purpose.
  }
  return reached;
}

/** What shows that a pass has done its work, in the HIR before it and after. */
const occurrences = (text, pattern) => text.split(pattern).length - 1;
const fewer = (pattern) => (before, after) => occurrences(after, pattern) < occurrences(before, pattern);
const more = (pattern) => (before, after) => fewer(pattern)(after, before);
const signs = {
  inline: (before, after) => fewer("call[")(before, after) && fewer("newObject[x, y]")(before, after),
  unpack: fewer("newArray"),
  "remove checks": more("[unchecked"),
  "hoist invariants": (before, after) => before !== after,
  "round bounds": more("integerBound"),
  fuse: fewer("newView"),
  "hoist checks": more("(fallback)"),
  "place on the stack": more("on the stack"),
};

function passesAtWorkIn(source) {
  const [self, ...args] = inputsOf(0);
  const [passes, texts] = [new Set(), []];
  toTypedHir(requestFor(instantiate(source), args, { self }), (stage, program) => {
    verify(stage, program);
    texts.push(printHir(program.main));
    if (signs[stage]?.(...texts.slice(-2))) passes.add(stage);
  });
  return passes;
}

/** The first program that is wanted, among a bounded number. */
function find(isWanted) {
  const seed = Array.from({ length: 2000 }, (_, i) => firstSeed + i).find((each) => isWanted(randomProgram(each)));
  expect(seed).toBeDefined();
  return seed;
}

// LLVM takes advantage of a wrong promise only when it optimises, and of some mistakes it leaves no trace.
const expectAgreement = (seed) =>
  expect(firstDifference(randomProgram(seed), { optLevel: seed % 2 ? 0 : 2 })?.text, `seed ${seed}`).toBeUndefined();

beforeAll(() => vi.stubEnv("TSLLVM_HIR", "verify"));
afterAll(() => vi.unstubAllEnvs());

test.each(Array.from({ length: count }, (_, i) => firstSeed + 5000 + i))(
  "random program %i does what V8 does",
  (seed) => expectAgreement(seed),
);

test.each(features)("so does one that is seen to run %s", (feature) =>
  expectAgreement(find((source) => source.includes(`/*${feature}`) && featuresOf(source).has(feature))),
);

/** Text that makes a program likely to be the one. */
const hints = { inline: ".plus(", fuse: "/*fusion;", "round bounds": ", 9); i", "hoist checks": "/*affine loops" };

test.each(Object.keys(signs))("so does one on which the pass %j is seen to work", (pass) =>
  expectAgreement(
    find((source) => source.includes(hints[pass] ?? "", prelude.length) && passesAtWorkIn(source).has(pass)),
  ),
);

test("a difference is noticed", () => {
  // Only the reference has its marks turned into code.
  const source = "return function () { return '/*mark,*/'.length; };";
  expect(firstDifference(source, { optLevel: 0 }).kind).toBe("wrong for a result");
});
