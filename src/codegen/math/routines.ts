// Math that is called, and not inlined. A call on scalars names a form for each width of vector, which LLVM's loop
// vectoriser calls in its place. The pipeline inlines those forms once the vectoriser has had its turn.
import type { Target } from "../../../toolchain/target.js";
import type { Block } from "../../ir/block.js";
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Constant } from "../../ir/constants.js";
import type { Function } from "../../ir/function.js";
import type { Module } from "../../ir/module.js";
import { vectorType } from "../../ir/standard-types.js";
import { VectorType, type Type } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { isNvptx, isWasm } from "../targets.js";
import { MathKernel, type BuildMath, type RareCase, type Routines } from "./kernel.js";
import { callInLanes, offerVectorForms, type VectorisableCall } from "./lanes.js";
import { definePure, mapLanes } from "./replace.js";

const hasFeature = ({ features }: Target, name: string): boolean =>
  features.findLast((each) => each.slice(1) === name) === `+${name}`;

function vectorBitsOf(target: Target): number {
  if (isNvptx(target.triple)) return 0;
  if (isWasm(target.triple)) return hasFeature(target, "simd128") ? 128 : 0;
  if (!hasFeature(target, "avx")) return 128;
  return hasFeature(target, "avx512f") && hasFeature(target, "avx2") ? 512 : 256;
}

/** Any loop has a branch that goes back up the function. */
function mayLoop({ blocks }: Function): boolean {
  const seen = new Set<Block>();
  return blocks.some((block) => seen.add(block) && block.successors.some((next) => seen.has(next)));
}

export class MathRoutines implements Routines {
  readonly hasFma: boolean;
  /** Every function that has been made. */
  readonly functions: Function[] = [];
  private readonly vectorBits: number;
  private readonly hasLoops: boolean;
  private readonly made = new Map<string, unknown>();

  constructor(
    private readonly module: Module,
    target: Target,
  ) {
    this.hasFma = /^(aarch64|arm64|nvptx|powerpc64|s390x)/.test(target.triple) || hasFeature(target, "fma");
    this.vectorBits = vectorBitsOf(target);
    this.hasLoops = module.functions.some(mayLoop);
  }

  table(name: string, content: () => Constant): Value {
    const options = { constant: true, linkage: "private" } as const;
    return this.once(`${name}.table`, () =>
      this.module.addGlobal(this.module.symbols.freeName(`tsllvm.${name}.table`), content(), options),
    );
  }

  call(k: MathKernel, name: string, args: Value[], build: BuildMath): Value {
    const routine = (type: Type): Function => this.define(name, type, args.length, "noinline", build);
    const onVectors: BuildMath = ({ b, type }, ...vectors) =>
      this.vectorBits === 0
        ? mapLanes(b, vectors, (scalars) => b.call(routine(type.scalar), scalars))
        : callInLanes(b, routine(vectorType(type.scalar, this.vectorBits / 64)), vectors);
    if (k.type instanceof VectorType) return onVectors(k, ...args);
    return this.vectorisable(routine(k.type), onVectors)(k.b, args);
  }

  exceptRarely(k: MathKernel, name: string, x: Value, usual: Value, rare: RareCase): Value {
    const routine = this.define(name, k.type.scalar, 1, "noinline", (k, x) =>
      k.branch(
        rare.applies(k, x),
        () => rare.build(k, x),
        () => x,
      ),
    );
    // Or else LLVM may trade the branch around the call for a select.
    routine.attributes.delete("speculatable");
    const onVectors = (k: MathKernel, x: Value, others: Value = k.type.zero()): Value =>
      k.ifAny(rare.applies(k, x), () => callOnEachLane(k.b, routine, x), others);
    if (k.type instanceof VectorType) return onVectors(k, x, usual);
    return k.ifAny(rare.applies(k, x), () => this.vectorisable(routine, onVectors)(k.b, [x]), usual);
  }

  private once<Made>(key: string, make: () => Made): Made {
    if (!this.made.has(key)) this.made.set(key, make());
    return this.made.get(key) as Made;
  }

  private define(
    name: string,
    type: Type,
    arity: number,
    inlining: "alwaysinline" | "noinline",
    build: BuildMath,
  ): Function {
    const stem = `${name}.${type instanceof VectorType ? `${type.length}x` : ""}${type.scalar}`;
    return this.once(stem, () => {
      const fn = definePure(this.module, stem, type, Array<Type>(arity).fill(type), inlining, (b, ...args) =>
        build(new MathKernel(b, type, this), ...args),
      );
      // This keeps LLVM from a long and vain search for vectors in scalar code.
      if (!(type instanceof VectorType)) fn.attributes.add("noimplicitfloat");
      this.functions.push(fn);
      return fn;
    });
  }

  /** The widths go up to a register of floats, since a loop may hold both types. */
  private vectorisable(scalar: Function, onVectors: BuildMath): VectorisableCall {
    return this.once(`${scalar.name}.forms`, () => {
      const stem = scalar.name.slice("tsllvm.".length);
      const forms = [2, 4, 8, 16]
        .filter((lanes) => this.hasLoops && lanes <= this.vectorBits / 32)
        .map((lanes) =>
          this.define(stem, vectorType(scalar.returnType, lanes), scalar.params.length, "alwaysinline", onVectors),
        );
      return offerVectorForms(scalar, forms);
    });
  }
}

/** In a loop, to keep it short. */
function callOnEachLane(b: IRBuilder, routine: Function, vector: Value): Value {
  const results = b.local(vector.type, vector);
  const callOn = (lane: Value): void =>
    results.set(b.insertelement(results.get(), b.call(routine, [b.extractelement(vector, lane)]), lane));
  b.forRange(0, (vector.type as VectorType).length, callOn, { unroll: false, vectorize: false });
  return results.get();
}
