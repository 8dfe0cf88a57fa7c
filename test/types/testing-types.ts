// Checked by tsc against the installed package, and never run.
import fc from "fast-check";
import { checkEquivalent } from "tsllvm/testing";
import { Module, compileFunction, f64, i32, i64, jit, pointerTo, vectorize, voidType, type Function } from "tsllvm";

export async function referencesAreTyped(parsed: Function): Promise<void> {
  const mod = new Module();
  const scalar = mod.addFunction("scalar", f64, [f64, i64]);
  await checkEquivalent(scalar, (x, n) => x.toFixed(Number(n + 1n)), { ulps: 4, args: [undefined, fc.bigInt()] });
  // @ts-expect-error an i64 is a bigint
  await checkEquivalent(scalar, (x: number, n: number) => x + n);
  // @ts-expect-error an f64 is no string
  await checkEquivalent(scalar, null, { args: [fc.string()] });

  const loop = mod.addFunction("loop", voidType, [pointerTo(f64), i32]);
  await checkEquivalent(loop, (xs, n) => xs.fill(n), { args: [undefined, (xs) => xs.length] });
  await checkEquivalent(loop, null, { args: { n: (xs) => xs.length }, optLevels: [0, 3] });
  await checkEquivalent(loop, null, { args: fc.float64Array().map((xs): [Float64Array, number] => [xs, xs.length]) });
  await checkEquivalent(parsed, (x: number, xs: Int32Array) => x + xs[0], {
    args: [fc.nat(), (x: number) => new Int32Array(x)],
  });

  const first = await compileFunction((xs, n) => xs[n], { params: ["f32[]", "i32"] });
  await checkEquivalent(first, (xs, n) => xs.at(n), { args: { n: fc.nat() } });
  await checkEquivalent(first, (xs, n) => xs[n], { args: [undefined, (xs) => xs.length - 1] });
  const copy = await compileFunction((xs, n) => xs.slice(n), { params: ["f64[]", "i32"] });
  await checkEquivalent(copy, (xs, n) => xs.slice(n), { args: { n: (xs) => xs.length } });
  // @ts-expect-error an i32 is no string
  await checkEquivalent(copy, (xs, n: string) => xs.join(n));
  const wide = mod.addFunction("wide", voidType, [pointerTo(f64), i64]);
  await checkEquivalent(wide, (_, n) => n + 1n, { args: [undefined, (xs) => xs.length] });
  await checkEquivalent(await vectorize((x) => -x, { params: ["f64"] }), (x) => x * -1, { args: [fc.float64Array()] });
  await checkEquivalent(
    jit((x: number) => -x),
    (x) => x * -1,
    { args: [fc.double()] },
  );
  const norm = jit((point: { x: number }) => Math.abs(point.x));
  await checkEquivalent(norm, (point) => Math.hypot(point.x), { example: [{ x: 0.5 }] });
  await checkEquivalent(norm, null, { args: [fc.record({ x: fc.double() })] });
  // @ts-expect-error a point has an x
  await checkEquivalent(norm, null, { example: [{ y: 0.5 }] });
}
