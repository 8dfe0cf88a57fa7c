// It runs with LONG=1. RUNS and SEED search further.
import { expect, test } from "vitest";
import { Versions } from "../../src/compiler/boundary/versions.js";
import { toRequest } from "../../src/compiler/options.js";
import { printHir } from "../../src/compiler/hir/print.js";
import { toTypedHir, verify } from "../../src/compiler/pipeline.js";
import { calls, inside, outcomeOf } from "./loop-calls.js";
import { loopGenerator, parameters, spell } from "./random-loops.js";

const passes = [
  "add up in integers",
  "speculate integers",
  "shorten critical paths",
  "promote elements",
  "keep extremes as keys",
  "vectorise",
  "use reciprocals",
  "keep bits narrow",
];
/** Signs of each way to use lanes, in the notes on the loops or in the IR. */
const inLanes = {
  "whole nests": /with its inner loops/,
  "parts of nests": /in part.*\n.*loop around it\./,
  "loops that are resumed": /but for its last few iterations/,
  "innermost loops": /in part.*\n(?!.*loop around it)/,
  tiles: /shufflevector <[\w ]+> %\S+, <[\w ]+> %/,
};
const count = Number(process.env.RUNS ?? 80);

test(
  "random nests of loops give V8's bits, and leave memory as it does when they throw",
  { timeout: 0 },
  async ({ annotate }) => {
    const reached = Object.fromEntries([...passes, ...Object.keys(inLanes)].map((name) => [name, 0]));
    for (let run = 0; run < count; run++) {
      const seed = Number(process.env.SEED ?? 1) * 100_000 + run;
      const text = loopGenerator(seed)();
      const reference = new Function("inside", `return (${parameters}) => { ${spell(text, true)} }`)(inside);
      const params = ["f64[]", "f64[]", "f64[]", "i32[]", "u8[]", "i32", run % 5 === 4 ? "f64" : "i32", "f64"];
      const [asked, build] = toRequest(new Function(parameters, spell(text, false)), {
        params,
        optLevel: run % 4 === 0 ? 3 : 1,
      });
      // Every loop that can be vectorised is, whether or not that pays.
      const request = {
        ...asked,
        settings: { ...asked.settings, vectorWidth: [2, 4, 8][run % 3], ignoresCosts: true },
      };
      try {
        let last = "";
        toTypedHir(request, (stage, program) => {
          verify(stage, program);
          const now = printHir(program.main);
          if (stage in reached && now !== last) reached[stage]++;
          last = now;
        });
        const versions = new Versions(request, build);
        await versions.compileAhead();
        const notes = versions.latest.program.notes.filter(({ lanes }) => lanes).map(({ text }) => `${text}\n`);
        const signs = notes.join("") + (notes.length > 0 ? String(versions.module) : "");
        for (const [way, sign] of Object.entries(inLanes)) reached[way] += Number(sign.test(signs));
        for (const call of calls)
          expect(outcomeOf(versions.makeCaller(), call), String(call)).toEqual(outcomeOf(reference, call));
        versions.dispose();
      } catch (error) {
        error.message += `\nseed ${seed}:\n${spell(text, false)}`;
        throw error;
      }
    }
    const counts = Object.entries(reached).map((entry) => entry.join(" "));
    await annotate(`Of ${count} programs, each pass changed: ${counts.join(", ")}`);
    expect(Object.keys(reached).filter((name) => reached[name] === 0)).toEqual([]);
    expect(reached.vectorise).toBeGreaterThan(count / 4);
  },
);
