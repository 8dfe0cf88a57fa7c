import type { StringAttribute } from "../../ir/attributes.js";
import type { IRBuilder } from "../../ir/builder/builder.js";
import type { Function } from "../../ir/function.js";
import { intrinsicBaseName } from "../../ir/intrinsics/table.js";
import type { Module } from "../../ir/module.js";
import { f32, f64 } from "../../ir/standard-types.js";
import { VectorType, type Type } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";

/** Names the math function that a definition applies to each lane. */
export const lanewiseMark = "tsllvm-lanewise";

/** The math function that a declaration stands for, if it has that function's name and type: `expf` gives `exp`. */
export function mathFunctionName(fn: Function): string | undefined {
  const mark = fn.attributes.get(lanewiseMark) as StringAttribute | undefined;
  if (mark) return mark.value;
  const type = fn.returnType;
  const isFloat = type.scalar === f32 || type.scalar === f64;
  if (!fn.isDeclaration || !isFloat || fn.functionType.variadic || !fn.params.every((param) => param.type.equals(type)))
    return undefined;
  if (fn.isIntrinsic) return intrinsicBaseName(fn.name);
  if (fn.attributes.has("nobuiltin")) return undefined;
  if (type === f64) return fn.name;
  return type === f32 && fn.name.endsWith("f") ? fn.name.slice(0, -1) : undefined;
}

export const pureAttributes = ["nounwind", "willreturn", "speculatable", "memory(none)"];

type Build = (b: IRBuilder, ...args: Value[]) => Value;

/** Defines an internal function that touches no memory. */
export function definePure(
  module: Module,
  stem: string,
  result: Type,
  params: readonly Type[],
  inlining: "alwaysinline" | "noinline",
  build: Build,
): Function {
  return module.define(
    module.symbols.freeName(`tsllvm.${stem}`),
    result,
    params,
    (b, ...args) => b.ret(build(b, ...args)),
    {
      linkage: "internal",
      attributes: [inlining, ...pureAttributes],
    },
  );
}

/** Puts a definition that always inlines in the place of a declared function that touches no memory. */
export function replaceWithInline(declared: Function, build: Build): Function[] {
  if (declared.users.length === 0) return [];
  const { returnType, params } = declared.functionType;
  const defined = definePure(declared.placed(), declared.name, returnType, params, "alwaysinline", build);
  declared.replaceAllUsesWith(defined);
  declared.erase();
  return [defined];
}

/** Applies a function of scalars to scalars, or to each lane of vectors. */
export function mapLanes(b: IRBuilder, args: readonly Value[], apply: (scalars: readonly Value[]) => Value): Value {
  const { type } = args[0];
  if (!(type instanceof VectorType)) return apply(args);
  let result: Value = (type as Type).poison();
  for (let lane = 0; lane < type.length; lane++)
    result = b.insertelement(result, apply(args.map((arg) => b.extractelement(arg, lane))), lane);
  return result;
}
