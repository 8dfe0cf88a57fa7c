// Gives the math functions that a module declares bodies of our own, which LLVM can inline and vectorise.
import type { Target } from "../../../toolchain/target.js";
import type { Function } from "../../ir/function.js";
import { intrinsicBaseName } from "../../ir/intrinsics/table.js";
import type { Module } from "../../ir/module.js";
import { f32, f64 } from "../../ir/standard-types.js";
import { VectorType } from "../../ir/types.js";
import { buildErf } from "./erf.js";
import { buildCosh, buildExp, buildExp10, buildExp2, buildExpm1, buildSinh, buildTanh } from "./exp.js";
import { buildAcos, buildAsin, buildAtan, buildAtan2 } from "./inverse-trig.js";
import { MathKernel, type BuildMath } from "./kernel.js";
import { buildAcosh, buildAsinh, buildAtanh, buildLog, buildLog10, buildLog1p, buildLog2 } from "./log.js";
import { buildPow } from "./pow.js";
import { mathFunctionName, replaceWithInline } from "./replace.js";
import { buildCbrt, buildHypot } from "./roots.js";
import { MathRoutines } from "./routines.js";
import { buildCos, buildSin, buildTan } from "./trig.js";
import type { VectorLibrary } from "./vector-library.js";

/** Each takes a kernel, and then the function's arguments. */
export const suppliedFunctions: ReadonlyMap<string, BuildMath> = new Map(
  Object.entries<BuildMath>({
    exp: buildExp,
    exp2: buildExp2,
    exp10: buildExp10,
    expm1: buildExpm1,
    log: buildLog,
    log2: buildLog2,
    log10: buildLog10,
    log1p: buildLog1p,
    sin: buildSin,
    cos: buildCos,
    tan: buildTan,
    asin: buildAsin,
    acos: buildAcos,
    atan: buildAtan,
    atan2: buildAtan2,
    sinh: buildSinh,
    cosh: buildCosh,
    tanh: buildTanh,
    asinh: buildAsinh,
    acosh: buildAcosh,
    atanh: buildAtanh,
    pow: buildPow,
    cbrt: buildCbrt,
    hypot: buildHypot,
    erf: buildErf,
  }),
);

/** The code for the math function that `fn` stands for, if there is any. */
export function suppliedCodeFor(fn: Function): BuildMath | undefined {
  const name = mathFunctionName(fn) ?? "";
  const build = suppliedFunctions.get(name);
  // These four take a vector apart, which needs its length.
  const fits = !(fn.returnType instanceof VectorType && fn.returnType.scalable && /^(sin|cos|tan|pow)$/.test(name));
  return fits && build?.length === 1 + fn.params.length ? build : undefined;
}

/** Library functions with exact results that are intrinsics too, and so can vectorise, by their number of arguments. */
const exactFunctions = ["", "sqrt fabs floor ceil trunc round rint nearbyint", "copysign", "fma"].map((names) =>
  names.split(" "),
);

/** `llvm.sincos` becomes calls of the two, whose common work LLVM then does once. */
function splitSinCos(fn: Function): void {
  const type = fn.params[0]?.type;
  const isFloat = type?.scalar === f32 || type?.scalar === f64;
  if (!fn.isIntrinsic || intrinsicBaseName(fn.name) !== "sincos" || !isFloat) return;
  replaceWithInline(fn, (b, x) => {
    const withSine = b.insertvalue(fn.returnType.poison(), b.intrinsic("sin", [x]), 0);
    return b.insertvalue(withSine, b.intrinsic("cos", [x]), 1);
  });
}

/** Replaces declared math functions with definitions that inline, and gives those whose order of operations matters. */
export function supplyMath(module: Module, target: Target, library: VectorLibrary): Function[] {
  module.functions.forEach(splitSinCos);
  const routines = new MathRoutines(module, target);
  const supply = (fn: Function): Function[] => {
    const name = mathFunctionName(fn);
    if (name === undefined) return [];
    const [build, fromLibrary] = [suppliedCodeFor(fn), library.builderFor(name, fn)];
    if (build && !(fromLibrary && library.isFast))
      return replaceWithInline(fn, (b, ...args) => build(new MathKernel(b, fn.returnType, routines), ...args));
    if (fromLibrary) replaceWithInline(fn, fromLibrary);
    else if (!fn.isIntrinsic && exactFunctions[fn.params.length]?.includes(name))
      replaceWithInline(fn, (b, ...args) => b.intrinsic(name, args));
    return [];
  };
  // Vector forms go first, since their bodies may be all that uses a scalar one.
  const isScalar = (fn: Function): number => Number(fn.returnType === fn.returnType.scalar);
  const inlined = module.functions.toSorted((p, q) => isScalar(p) - isScalar(q)).flatMap(supply);
  return [...inlined, ...routines.functions];
}
