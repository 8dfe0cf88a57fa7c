// The compiler's random programs, held against packed output. RUNS and SEED search further.
import { compileFunction, jit } from "tsllvm";
import { afterAll, beforeAll, expect, test } from "vitest";
import { versionsOf } from "../../src/compiler/compile.js";
import { packing } from "../../src/runtime/packing.js";
import { calls, inside, outcomeOf as outcomeOfLoops } from "../compiler/loop-calls.js";
import { loopGenerator, parameters, spell } from "../compiler/random-loops.js";
import { programGenerator } from "../compiler/random-programs.js";
import { outcomeOf } from "../compiler/random-programs/compare.js";
import { randomProgram } from "../compiler/random-programs/generator.js";
import { callCount } from "../compiler/random-programs/prelude.js";
import { instantiate, instantiateReference } from "../compiler/random-programs/reference.js";
import { packInPlace } from "../support/packed.js";

const batches = Array.from(
  { length: Number(process.env.RUNS ?? 1) },
  (_, i) => Number(process.env.SEED ?? 1) * 1000 + i,
);
const isSweep = process.env.RUNS !== undefined;
const settings = isSweep ? ["baseline", "avx2", "native", "wasm"] : ["native", "wasm"];
const seedsOf = (batch, count) => Array.from({ length: count }, (_, i) => batch * 100 + i);

beforeAll(() => void (packing.isOn = true));
afterAll(() => void (packing.isOn = false));

test.each(batches)("programs of objects, closures and strings, batch %i", { timeout: 0 }, async (batch) => {
  const sources = seedsOf(batch, isSweep ? 4 : 1).map((seed) =>
    randomProgram(seed, isSweep ? undefined : ["growing arrays"]),
  );
  const outcomesOf = (fn) => Array.from({ length: callCount }, (_, call) => outcomeOf(fn, call).lines);
  const programs = sources.map((source) => jit(instantiate(source), { optLevel: isSweep ? 2 : 0 }));
  for (const compiled of programs) {
    versionsOf.get(compiled).race = undefined;
    outcomesOf(compiled);
  }
  const builds = await packInPlace({ programs }, settings);
  sources.forEach((source, index) => {
    // What a program has captured was packed as the first calls left it.
    const reference = instantiateReference(source);
    outcomesOf(reference);
    const expected = outcomesOf(reference);
    for (const [build, packed] of builds)
      expect(outcomesOf(packed.programs[index]), `${build} ${index}`).toEqual(expected);
  });
});

test.each(batches)("nests of loops, batch %i", { timeout: 0 }, async (batch) => {
  const texts = seedsOf(batch, isSweep ? 8 : 2).map((seed) => loopGenerator(seed)());
  const params = ["f64[]", "f64[]", "f64[]", "i32[]", "u8[]", "i32", "i32", "f64"];
  const nests = await Promise.all(
    texts.map((text) => compileFunction(new Function(parameters, spell(text, false)), { params })),
  );
  for (const nest of nests) versionsOf.get(nest).request.settings.ignoresCosts = true;
  const builds = await packInPlace({ nests }, settings);
  texts.forEach((text, index) => {
    const reference = new Function("inside", `return (${parameters}) => { ${spell(text, true)} }`)(inside);
    for (const [build, packed] of builds)
      for (const call of calls)
        expect(outcomeOfLoops(packed.nests[index], call), `${build} ${index} ${call}`).toEqual(
          outcomeOfLoops(reference, call),
        );
  });
});

test.each(batches)("arithmetic on awkward numbers, batch %i", { timeout: 0 }, async (batch) => {
  const generate = programGenerator(batch);
  const originals = seedsOf(batch, isSweep ? 20 : 5).map((_, i) => new Function(`return ${generate(`p${i}`)}`)());
  const all = await compileFunction((which, x, n, xs, shorts) => originals[which](x, n, xs, shorts), {
    params: ["i32", "f64", "i32", "f64[]", "i16[]"],
  });
  const awkward = [NaN, -0, 0, 1, -1, 0.5, -2.5, 2 ** 31, -(2 ** 31), 2 ** 32 + 5, 2 ** 53, 1e300, 5e-324, Infinity, 7];
  const resultsOf = (fn) =>
    awkward.flatMap((x, k) =>
      [0, 1, -7, 100, 2 ** 31 - 1, -(2 ** 31)].map((n) => {
        const xs = Float64Array.from({ length: 8 }, (_, i) => awkward[(k + 3 * i) % awkward.length]);
        const shorts = Int16Array.of(n, -3, 0, 32767, 5, -32768, 1, 2);
        return [fn(x, n, xs, shorts), ...xs, ...shorts];
      }),
    );
  for (const [build, packed] of await packInPlace({ all }, settings))
    originals.forEach((original, which) =>
      expect(
        resultsOf((...args) => packed.all(which, ...args)),
        `${build}\n${original}`,
      ).toEqual(resultsOf(original)),
    );
});
