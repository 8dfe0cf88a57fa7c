import { pathToFileURL } from "node:url";
import type * as Tsllvm from "tsllvm";
import type * as Testing from "tsllvm/testing";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { race, type Row } from "./measure.js";

/** The built package, because a child process would spend its time on loading the source. */
const built = (entry: string): Promise<unknown> => import(pathToFileURL(`dist/${entry}.js`).href);

export async function benchTesting(): Promise<Row[]> {
  const { parseModule } = (await built("index")) as typeof Tsllvm;
  const { checkEquivalent } = (await built("testing")) as typeof Testing;
  const dnorm = parseModule(String(buildDensity().mod)).getFunction("dnorm") as Tsllvm.Function;
  const check = (isolate: boolean) => () => checkEquivalent(dnorm, dnormInJs, { ulps: 4, seed: 1, isolate });
  const times = await race(7, { ours: check(true), theirs: check(false) });
  return [
    { work: "1,000 cases of cached dnorm, with the child's start", peer: "isolate: false", unit: "ms", ...times },
  ];
}
