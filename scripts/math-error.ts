// Measures math functions against the C library's long double ones, which carry 11 more bits.
import koffi from "koffi";
import { Module, f32, i32, pointerTo, voidType, type FloatType, type Value } from "tsllvm";
import { vectorMath } from "../src/codegen/math/vector-library.js";
import { withTempFolder } from "../toolchain/cleanup.js";
import { compileC } from "./bench/measure.js";

export const libraryFunctions = vectorMath.slice(1).flat();
export const arityOf = (name: string): number => (vectorMath[2].includes(name) ? 2 : 1);

const meterSource = `#include <dlfcn.h>
#include <float.h>
#include <math.h>
static double ulps(long double got, long double exact, int isDouble) {
  long double rounded = isDouble ? (double)exact : (float)exact;
  if (isnan(exact) || isnan(got)) return isnan(exact) && isnan(got) ? 0 : INFINITY;
  if (isinf(rounded) || isinf(got) || exact == 0) return got == rounded && !signbit(got) == !signbit(rounded) ? 0 : INFINITY;
  int exponent = fmax(ilogbl(exact), isDouble ? DBL_MIN_EXP - 1 : FLT_MIN_EXP - 1);
  return fabsl(got - exact) / ldexpl(1, exponent - (isDouble ? 52 : 23));
}
typedef long double One(long double), Two(long double, long double);
double worst(const char *name, int arity, const double *xs, const double *ys, const double *got, int n, int isDouble) {
  void *exact = dlsym(dlopen("libm.so.6", RTLD_NOW), name);
  double most = 0;
  for (int i = 0; i < n; i++)
    most = fmax(most, ulps(got[i], arity == 1 ? ((One *)exact)(xs[i]) : ((Two *)exact)(xs[i], ys[i]), isDouble));
  return most;
}`;

export type Floats = Float32Array | Float64Array;
let meter: Promise<(...args: unknown[]) => number> | undefined;

/** The largest error in `results`, in units of the last place. A wrong NaN, infinity or zero counts as infinite. */
export async function worstError(name: string, xs: Floats, ys: Floats, results: Floats): Promise<number> {
  meter ??= withTempFolder(async (folder) =>
    koffi
      .load(compileC(folder, "gcc", meterSource, ["-O2", "-lm", "-ldl"]))
      .func("double worst(const char *, int, double *, double *, double *, int, int)"),
  );
  const doubles = [xs, ys, results].map((each) => new Float64Array(each));
  return (await meter)(`${name}l`, arityOf(name), ...doubles, xs.length, Number(xs instanceof Float64Array));
}

/** Defines `one_NAME(x, y)` and `all_NAME(xs, ys, results, n)`. A function of one argument ignores the second. */
export function mapModule(names: readonly string[], type: FloatType): Module {
  const mod = new Module();
  const array = pointerTo(type);
  for (const name of names) {
    const math = mod.addFunction(type === f32 ? `${name}f` : name, type, Array<FloatType>(arityOf(name)).fill(type));
    const one = mod.define(`one_${name}`, type, [type, type], (b, ...args) =>
      b.ret(b.call(math, args.slice(0, arityOf(name)))),
    );
    mod.define(`all_${name}`, voidType, [array, array, array, i32], (b, xs, ys, results, n) => {
      b.forRange(0, n, (i) => {
        const at = (base: Value): Value => b.gep(type, base, [i]);
        b.store(b.call(one, [b.load(type, at(xs)), b.load(type, at(ys))]), at(results));
      });
      b.ret();
    });
  }
  return mod;
}

const edges = [0, 1, 0.5, 2, 3, Infinity, NaN, 5e-324, 1e-45, 3.4e38, Number.MAX_VALUE].flatMap((x) => [x, -x]);

/** Every pair of edge values, and then seeded ones: below 1, below 20, of middling sizes, and of all sizes. */
export function sampleInputs(type: FloatType, count: number): [xs: Floats, ys: Floats] {
  let state = 1;
  const random = (): number => (state = (state * 48271) % 2147483647) / 2147483647;
  const signed = (): number => 2 * random() - 1 + random() / 2 ** 31;
  const scales = [() => 1, () => 20, () => 2 ** (30 * signed()), () => 2 ** ((type === f32 ? 150 : 1075) * signed())];
  const Kind = type === f32 ? Float32Array : Float64Array;
  const column = (period: number, edgePeriod: number): Floats =>
    new Kind(edges.length ** 2 + count).map((_, i) =>
      i < edges.length ** 2
        ? edges[Math.floor(i / edgePeriod) % edges.length]
        : signed() * scales[Math.floor(i / period) % 4](),
    );
  return [column(1, 1), column(4, edges.length)];
}
