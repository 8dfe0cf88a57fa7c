// Math through glibc's libmvec. Its routines differ from one width to the next, so every call, a scalar one too, goes to
// the widest: a result then does not depend on where in an array its input sits.
import type { Target } from "../../../toolchain/target.js";
import { stringAttribute } from "../../ir/attributes.js";
import type { IRBuilder } from "../../ir/builder/builder.js";
import { fail } from "../../ir/errors.js";
import type { Function } from "../../ir/function.js";
import { primitiveBits } from "../../ir/instructions/cast-rules.js";
import type { Module } from "../../ir/module.js";
import { f64, vectorType } from "../../ir/standard-types.js";
import { VectorType, inShapeOf, type Type } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { callInLanes, lanesOf, offerVectorForms, type VectorisableCall } from "./lanes.js";
import { definePure, pureAttributes } from "./replace.js";

/** What is taken from libmvec, by the number of arguments. Its other functions are slower than the supplied ones. */
export const vectorMath = [
  "",
  "sin cos tan asin acos atan sinh tanh expm1 log2 log10 log1p erf erfc",
  "pow atan2 hypot",
].map((names) => names.split(" "));

/** The widest first. Turning off any feature that one rests on turns it off too. */
const instructionSets = [
  { letter: "e", bits: 512, needs: "+avx512f", lostBy: /^-(avx512f|evex512|fma|f16c|avx2?|ss+e[23]?|sse4\.\d)$/ },
  { letter: "d", bits: 256, needs: "+avx2", lostBy: /^-(avx2?|ss+e[23]?|sse4\.\d)$/ },
  { letter: "b", bits: 128, needs: "+sse2", lostBy: /^-sse2?$/ },
];

function instructionSetsOf({ triple, features }: Target): typeof instructionSets {
  if (!/^x86_64-.*linux(-gnu)?$/.test(triple)) return [];
  return instructionSets.filter(
    ({ needs, lostBy }) => features.includes(needs) && !features.some((each) => lostBy.test(each)),
  );
}

export const mayHaveVectorLibrary = (target: Target): boolean => instructionSetsOf(target).length > 0;

const routineMark = "tsllvm-vector-math";

export class VectorLibrary {
  private readonly scalars = new Map<Function, VectorisableCall>();

  constructor(
    private readonly module: Module,
    private readonly target: Target,
    private readonly available: readonly string[],
    /** Whether an error of up to 4 ULP will do. Otherwise only floats are served, by way of doubles. */
    readonly isFast: boolean,
  ) {}

  /** How to compute `name` for a declared function, or undefined if that must be left to libm. */
  builderFor(name: string, declared: Function): ((b: IRBuilder, ...args: Value[]) => Value) | undefined {
    const [set] = instructionSetsOf(this.target);
    const { returnType: type, params } = declared.functionType;
    if (!set || !vectorMath[params.length]?.includes(name) || (type instanceof VectorType && type.scalable))
      return undefined;
    if (type.scalar === f64 && !this.isFast) return undefined;
    const scalar = this.isFast ? type.scalar : f64;
    const wide = vectorType(scalar, set.bits / primitiveBits(scalar));
    const symbol = `_ZGV${set.letter}N${wide.length}${"v".repeat(params.length)}_${name}${scalar === f64 ? "" : "f"}`;
    if (!this.available.includes(symbol)) return undefined;
    return (b, ...args) => {
      const attributes = [...pureAttributes, stringAttribute(routineMark)];
      const routine = this.module.addFunction(
        symbol,
        wide,
        args.map(() => wide),
        { attributes },
      );
      const result =
        scalar === type.scalar
          ? this.call(b, routine, args)
          : b.fptrunc(
              this.call(
                b,
                routine,
                args.map((arg) => b.fpext(arg, inShapeOf(type, f64))),
              ),
              type,
            );
      // LLVM knows this of libm's pow, and so drops the call for a constant square.
      return name === "pow" ? b.select(b.fcmp("oeq", args[1], 2), b.fmul(args[0], args[0]), result) : result;
    };
  }

  private call(b: IRBuilder, routine: Function, args: Value[]): Value {
    if (args[0].type instanceof VectorType) return callInLanes(b, routine, args);
    return (this.scalars.get(routine) ?? this.defineScalar(routine))(b, args);
  }

  private defineScalar(routine: Function): VectorisableCall {
    const { returnType: wide, params } = routine.functionType;
    const define = (type: Type): Function =>
      definePure(
        this.module,
        `${routine.name}.${lanesOf(type)}`,
        type,
        params.map(() => type),
        "noinline",
        (b, ...args) => callInLanes(b, routine, args),
      );
    const fn = define(wide.scalar);
    const width = lanesOf(wide);
    // A loop over floats that calls the routine for doubles may want twice its width.
    const forms = [width / 2, width, ...(this.isFast ? [] : [width * 2])]
      .filter((lanes) => lanes > 1)
      .map((lanes) => (lanes === width ? routine : define(vectorType(wide.scalar, lanes))));
    const scalar = offerVectorForms(fn, forms);
    this.scalars.set(routine, scalar);
    return scalar;
  }
}

/** A module that `optimize` gave may call routines that only the CPU it was made for has. */
export function checkVectorCalls(module: Module, target: Target): void {
  const letters = instructionSetsOf(target).map(({ letter }) => letter);
  for (const { name, attributes } of module.functions) {
    if (attributes.has(routineMark) && !letters.includes(name["_ZGV".length]))
      fail(
        "invalid-argument",
        `optimize has tied this module to vector math that ${target.cpu || target.triple} lacks; give it that cpu, or math: "libm"`,
      );
  }
}
