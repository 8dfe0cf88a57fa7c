// Joins scalar calls and vectors of any width to routines of one width.
import { stringAttribute } from "../../ir/attributes.js";
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Function } from "../../ir/function.js";
import { i32, vectorType } from "../../ir/standard-types.js";
import { VectorType, type Type } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { keep } from "../keep.js";

export const lanesOf = (type: Type): number => (type instanceof VectorType ? type.length : 1);

/** Applies a routine of one width to scalars or vectors of any, repeating a lane to fill it. */
export function callInLanes(b: IRBuilder, routine: Function, args: readonly Value[]): Value {
  // Such a limit would pass wide vectors in halves.
  for (const each of b.module.functions) each.attributes.delete("min-legal-vector-width");
  const { type } = args[0];
  const [count, width] = [lanesOf(type), lanesOf(routine.returnType)];
  const pick = (from: Value, length: number, lane: (index: number) => number, other: Value = from): Value =>
    b.shufflevector(from, other, vectorType(i32, length).const(Array.from({ length }, (_, index) => lane(index))));
  const vectors = args.map((arg) =>
    type instanceof VectorType ? arg : b.insertelement(vectorType(type, 1).poison(), arg, 0),
  );
  let result: Value = vectors[0];
  for (let first = 0; first < count; first += width) {
    const parts = vectors.map((vector) => pick(vector, width, (lane) => Math.min(first + lane, count - 1)));
    const done = pick(b.call(routine, parts), count, (lane) => lane % width);
    result = pick(result, count, (lane) => (lane < first ? lane : count + lane), done);
  }
  return type instanceof VectorType ? result : b.extractelement(result, 0);
}

export type VectorisableCall = (b: IRBuilder, args: readonly Value[]) => Value;

/** Makes calls of `scalar` that LLVM's loop vectoriser can trade for calls of `forms`. `scalar` must not be inlined. */
export function offerVectorForms(scalar: Function, forms: readonly Function[]): VectorisableCall {
  if (forms.length === 0) return (b, args) => b.call(scalar, args);
  const module = scalar.placed();
  // They must stay whole until the vectoriser has had its turn.
  keep(module, [scalar, ...forms]);
  const nameOf = (form: Function): string =>
    `_ZGV_LLVM_N${lanesOf(form.returnType)}${"v".repeat(scalar.params.length)}_${scalar.name}(${form.name})`;
  const attributes = [stringAttribute("vector-function-abi-variant", forms.map(nameOf).join())];
  return (b, args) => b.call(scalar, args, { attributes });
}
