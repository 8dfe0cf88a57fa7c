// Compiled by tsc and never run. Each expected error must occur, and no other.
import { c, compileFunction, createProxies, createProxy, vectorize } from "tsllvm";

export async function cTypes(): Promise<unknown[]> {
  const Inner = c.struct({ values: c.array(c.double, 2), _: c.anonymous(c.union({ id: c.uint64, flag: c.bool })) });
  const Sample = c.struct({
    s: c.int16,
    label: c.string,
    inner: Inner,
    bits: c.bits(c.int, 3),
    _: c.padding(c.int, 0),
  });
  const ref = Sample.alloc({ s: 1, inner: { id: 5 } });
  const live: [number, string | null, Float64Array, bigint, number] = [
    ref.s,
    ref.label,
    ref.inner.values,
    ref.inner.id,
    ref.bits,
  ];
  const copy: number[] = Sample.read(ref).inner.values;
  // @ts-expect-error there is no such field
  Sample.alloc({ t: 1 });
  // @ts-expect-error padding is not a field
  void ref._;

  const advance = await createProxy("advance", Sample, [Sample, c.pointer(c.double)]);
  const label: string | null = advance(ref, new Float64Array(1)).label;
  // @ts-expect-error the array has the wrong element
  advance({}, new Float32Array(1));
  const lib = await createProxies({
    parse: [c.long, [c.string, c.out(c.string)]],
    printf: [c.int, [c.string], { variadic: true }],
  });
  const parsed: [bigint, string | null] = lib.parse("1");
  lib.printf("%d", 1);
  // @ts-expect-error an output is not an argument
  lib.parse("1", null);
  const each = await createProxy("each", c.void, [c.functionPointer(c.int, [Sample])]);
  each((sample) => sample.s);
  const slot: number = c.int.alloc().value;
  const sumSq = await compileFunction((xs) => xs.reduce((sum, x) => sum + x * x, 0), {
    params: ["f64[]"],
    returns: "f64",
  });
  const total: number = sumSq(new Float64Array(1));
  // @ts-expect-error the array has the wrong element
  sumSq(new Float32Array(1));
  const density = await vectorize((x, mean, sd) => (x - mean) / sd, { params: ["f64", "f64", "f64"], returns: "f64" });
  const mapped: Float64Array = density(new Float64Array(1), 0, 1);
  return [total, mapped, live, copy, label, parsed, slot];
}
