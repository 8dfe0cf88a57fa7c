import koffi from "koffi";
import { addressOf, c, createProxies } from "tsllvm";
import { specialize } from "../../src/runtime/native-function.js";
import { checkAgreement, compileC, race, type Row } from "./measure.js";

const source = `int add(int a, int b) { return a + b; }
struct Sample { short s; int i; double d; const char *label; };
struct Sample advance(struct Sample sample) { sample.i++; return sample; }`;

/** Nanoseconds for each of `count` steps. Each loop is compiled apart, so that V8 sees one callee in it. */
export async function perStep(
  count: number,
  scope: Record<string, unknown>,
  steps: { ours: string; theirs: string },
): Promise<{ unit: string; ours: number; theirs: number }> {
  const loop = (step: string) =>
    specialize<() => number>(
      scope,
      `() => { let sum = 0; for (let i = 0; i < ${count}; i++) sum = (sum + ${step}) | 0; return sum; }`,
    );
  const loops = { ours: loop(steps.ours), theirs: loop(steps.theirs) };
  checkAgreement(steps.ours, [loops.ours()], [loops.theirs()], 0);
  const { ours, theirs } = await race(15, loops);
  return { unit: "ns", ours: (ours * 1e6) / count, theirs: (theirs * 1e6) / count };
}

export async function benchCalls(folder: string): Promise<Row[]> {
  const library = compileC(folder, "gcc", source, ["-O2"]);
  const Sample = c.struct({ s: c.short, i: c.int, d: c.double, label: c.string });
  const ours = await createProxies({ add: [c.int, [c.int, c.int]], advance: [Sample, [Sample]] }, { library });
  const raw = koffi.load(library);
  const RawSample = koffi.struct({ s: "short", i: "int", d: "double", label: "str" });
  const reference = Sample.alloc({ i: 3 });
  const scope = {
    ...ours,
    rawAdd: raw.func("int add(int, int)"),
    rawAdvance: raw.func("advance", RawSample, [RawSample]),
    reference,
    address: addressOf(reference),
    decode: koffi.decode,
    int: koffi.types.int,
  };
  const sample = '({ s: 1, i, d: 2.5, label: "text" }).i';
  return [
    {
      work: "A call with two ints",
      peer: "koffi",
      target: 1.5,
      ...(await perStep(5e5, scope, { ours: "add(i, 1)", theirs: "rawAdd(i, 1)" })),
    },
    {
      work: "A call with a struct by value, in and out",
      peer: "koffi",
      target: 1,
      ...(await perStep(5e4, scope, { ours: `advance${sample}`, theirs: `rawAdvance${sample}` })),
    },
    {
      work: "Reading a field",
      peer: "koffi.decode",
      target: 0.2,
      ...(await perStep(5e5, scope, { ours: "reference.i", theirs: "decode(address, 4, int)" })),
    },
  ];
}
