import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { printHir } from "../../src/compiler/hir/print.js";
import { toTypedHir, verify } from "../../src/compiler/pipeline.js";
import { requestFor } from "./hir/requests.js";
import { firstDifference } from "./random-programs/compare.js";
import { features, randomProgram } from "./random-programs/generator.js";
import { inputsOf } from "./random-programs/prelude.js";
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

const occurrences = (text, pattern) => text.split(pattern).length - 1;
const fewer = (pattern) => (before, after) => occurrences(after, pattern) < occurrences(before, pattern);
const more = (pattern) => (before, after) => fewer(pattern)(after, before);
const changes = (before, after) => before !== after;
/** For each pass, a feature that is likely to give it work, and the sign that it has done some. */
const passes = {
  inline: ["vectors", (before, after) => fewer("call[")(before, after) && fewer("newObject")(before, after)],
  unpack: ["tuples", fewer("newArray")],
  "remove checks": ["views", more("[unchecked")],
  "hoist invariants": ["loop nests", changes],
  "round bounds": ["affine loops", more("integerBound")],
  fuse: ["fusion", fewer("newView")],
  "add up in integers": ["whole doubles", more("(fallback)")],
  "speculate integers": ["whole doubles", more("(fallback)")],
  "hoist checks": ["affine loops", more("(fallback)")],
  "shorten critical paths": ["whole doubles", changes],
  "promote elements": ["whole doubles", more("%element")],
  vectorise: ["loop nests", more("inLanes")],
  "use reciprocals": ["whole doubles", more("remainderBy")],
  "place on the stack": ["growing arrays", more("on the stack")],
};

/** Programs of one feature are asked about several passes. */
const known = new Map();

function passesAtWorkIn(source) {
  if (known.has(source)) return known.get(source);
  const [self, ...args] = inputsOf(0);
  const [atWork, texts] = [new Set(), []];
  toTypedHir(requestFor(instantiate(source), args, { self }), (stage, program) => {
    verify(stage, program);
    texts.push(printHir(program.main));
    if (passes[stage]?.[1](...texts.slice(-2))) atWork.add(stage);
  });
  known.set(source, atWork);
  return atWork;
}

// LLVM takes advantage of a wrong promise only when it optimises, and then hides some other mistakes.
function expectAgreement(seed, only) {
  const difference = firstDifference(randomProgram(seed, only), { optLevel: seed % 2 ? 0 : 2 });
  expect(difference?.text, `seed ${seed}`).toBeUndefined();
}

/** Tests the first program that is wanted, which there must be. */
function expectAgreementOfFirst(isWanted, only) {
  const seeds = Array.from({ length: 300 }, (_, i) => firstSeed + i);
  const seed = seeds.find((each) => isWanted(randomProgram(each, only)));
  expect(seed).toBeDefined();
  expectAgreement(seed, only);
}

beforeAll(() => vi.stubEnv("TSLLVM_HIR", "verify"));
afterAll(() => vi.unstubAllEnvs());

test.each(Array.from({ length: count }, (_, i) => firstSeed + 5000 + i))(
  "random program %i does what V8 does",
  (seed) => expectAgreement(seed),
);

test.each(features)("so does one that is seen to run %s", (feature) =>
  expectAgreementOfFirst((source) => source.includes(`/*${feature}`) && featuresOf(source).has(feature)),
);

test.each(Object.keys(passes))("so does one on which the pass %j is seen to work", (pass) =>
  expectAgreementOfFirst((source) => passesAtWorkIn(source).has(pass), [passes[pass][0]]),
);

test("a difference is noticed", () => {
  // Only the reference has its marks turned into code.
  const source = "return function () { return '/*mark,*/'.length; };";
  expect(firstDifference(source, { optLevel: 0 }).kind).toBe("wrong for a result");
});
