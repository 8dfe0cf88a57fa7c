// Measures the errors of math functions against MPFR.
import koffi from "koffi";
import { Module, f32, i32, pointerTo, voidType, type FloatType, type LoopHints, type Value } from "tsllvm";
import { suppliedFunctions } from "../../src/codegen/math/supply.js";
import { vectorMath } from "../../src/codegen/math/vector-library.js";
import { withTempFolder } from "../../toolchain/cleanup.js";
import { compileC } from "../bench/measure.js";

export const suppliedNames = [...suppliedFunctions.keys()];
export const libraryFunctions = vectorMath.slice(1).flat();
export const arityOf = (name: string): number => (vectorMath[2].includes(name) ? 2 : 1);

// A result next to a power of two is measured in the smaller of the two last places, so less than 1 ULP means that it
// is one of the two numbers around the true value, and is that value if it can be.
const meterSource = `#include <dlfcn.h>
#include <math.h>
#include <mpfr.h>
typedef int One(mpfr_ptr, mpfr_srcptr, mpfr_rnd_t), Two(mpfr_ptr, mpfr_srcptr, mpfr_srcptr, mpfr_rnd_t);

void exactly(const char *name, int arity, const double *xs, const double *ys, int n, int isDouble,
             double *nearest, double *rest, int *place) {
  void *function = dlsym(dlopen("libmpfr.so.6", RTLD_NOW), name);
  MPFR_DECL_INIT(x, 53); MPFR_DECL_INIT(y, 53); MPFR_DECL_INIT(exact, isDouble ? 80 : 50);
  for (int i = 0; i < n; i++) {
    mpfr_set_d(x, xs[i], MPFR_RNDN);
    mpfr_set_d(y, ys[i], MPFR_RNDN);
    if (arity == 1) ((One *)function)(exact, x, MPFR_RNDN); else ((Two *)function)(exact, x, y, MPFR_RNDN);
    nearest[i] = isDouble ? mpfr_get_d(exact, MPFR_RNDN) : mpfr_get_flt(exact, MPFR_RNDN);
    place[i] = rest[i] = 0;
    if (!mpfr_regular_p(exact) || isinf(nearest[i])) continue;
    place[i] = fmax(mpfr_get_exp(exact), isDouble ? -1021 : -125) - (isDouble ? 53 : 24);
    mpfr_sub_d(exact, exact, nearest[i], MPFR_RNDN);
    mpfr_mul_2si(exact, exact, -place[i], MPFR_RNDN);
    rest[i] = mpfr_get_d(exact, MPFR_RNDN);
  }
}

void errors(const double *got, int n, const double *nearest, const double *rest, const int *place, double *ulps) {
  for (int i = 0; i < n; i++) {
    double g = got[i], e = nearest[i];
    if (isnan(g) || isnan(e)) ulps[i] = isnan(g) && isnan(e) ? 0 : INFINITY;
    else if (!signbit(g) != !signbit(e)) ulps[i] = INFINITY;
    else if (isinf(e) || (e == 0 && place[i] == 0)) ulps[i] = g == e ? 0 : INFINITY;
    else ulps[i] = fabs(ldexp(g - e, -place[i]) - rest[i]) * (rest[i] == 0 && fabs(g) < fabs(e) ? 2 : 1);
  }
}`;

export type Floats = Float32Array | Float64Array;
let meter: Promise<Record<"exactly" | "errors", (...args: unknown[]) => void>> | undefined;

/** The largest error in units of the last place, and where it is. A wrong NaN, infinity or sign counts as infinite. */
export type Judge = (results: Floats) => { ulps: number; at: string };

/** Works out the true values once, to judge any number of results by. */
export async function judgeFor(name: string, xs: Floats, ys: Floats): Promise<Judge> {
  meter ??= withTempFolder(async (folder) => {
    const library = koffi.load(compileC(folder, "gcc", meterSource, ["-O2", "-lmpfr", "-lm", "-ldl"]));
    return {
      exactly: library.func("void exactly(const char *, int, double *, double *, int, int, double *, double *, int *)"),
      errors: library.func("void errors(double *, int, double *, double *, int *, double *)"),
    };
  });
  const { exactly, errors } = await meter;
  const { length } = xs;
  const truth = [new Float64Array(length), new Float64Array(length), new Int32Array(length)];
  const [doubleXs, doubleYs] = [new Float64Array(xs), new Float64Array(ys)];
  exactly(`mpfr_${name}`, arityOf(name), doubleXs, doubleYs, length, Number(xs instanceof Float64Array), ...truth);
  return (results) => {
    const ulps = new Float64Array(length);
    errors(new Float64Array(results), length, ...truth, ulps);
    const worst = ulps.reduce((best, each, i) => (each > ulps[best] ? i : best), 0);
    return { ulps: ulps[worst], at: `${name}(${[xs[worst], ys[worst]].slice(0, arityOf(name))}) = ${results[worst]}` };
  };
}

/** Defines `one_NAME(x, y)` and `all_NAME(xs, ys, results, n)`. A function of one argument ignores the second. */
export function mapModule(names: readonly string[], type: FloatType, hints: LoopHints = {}): Module {
  const mod = new Module();
  const array = pointerTo(type);
  for (const name of names) {
    const math = mod.addFunction(type === f32 ? `${name}f` : name, type, Array<FloatType>(arityOf(name)).fill(type));
    const one = mod.define(`one_${name}`, type, [type, type], (b, ...args) =>
      b.ret(b.call(math, args.slice(0, arityOf(name)))),
    );
    mod.define(`all_${name}`, voidType, [array, array, array, i32], (b, xs, ys, results, n) => {
      const apply = (i: Value): void => {
        const at = (base: Value): Value => b.gep(type, base, [i]);
        b.store(b.call(one, [b.load(type, at(xs)), b.load(type, at(ys))]), at(results));
      };
      b.forRange(0, n, apply, hints);
      b.ret();
    });
  }
  return mod;
}
