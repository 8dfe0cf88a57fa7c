import { stringAttribute } from "../../ir/attributes.js";
import type { IRBuilder } from "../../ir/builder/builder.js";
import { f32 } from "../../ir/standard-types.js";
import { VectorType } from "../../ir/types.js";
import type { Value } from "../../ir/value.js";
import { lanewiseMark, mapLanes, pureAttributes } from "./replace.js";

/**
 * Calls a function of `math.h`, by its name for doubles, on f32 or f64 scalars or vectors of any width. Each lane gets
 * the bits that a scalar call gives, whatever the `math` option.
 */
export function callMath(b: IRBuilder, name: string, args: readonly Value[]): Value {
  const { module } = b;
  const { type } = args[0];
  const params = args.map(() => type);
  if (!(type instanceof VectorType)) {
    const attributes = ["memory(none)", "nounwind", "willreturn"];
    return b.call(module.addFunction(type === f32 ? `${name}f` : name, type, params, { attributes }), args);
  }
  // This body is right anywhere. Where the math is supplied, vector code takes its place.
  const symbol = `tsllvm.lanes.${name}.${type.length}x${type.scalar}`;
  const lanewise =
    module.getFunction(symbol) ??
    module.define(
      symbol,
      type,
      params,
      (b, ...vectors) => b.ret(mapLanes(b, vectors, (scalars) => callMath(b, name, scalars))),
      { linkage: "internal", attributes: ["alwaysinline", ...pureAttributes, stringAttribute(lanewiseMark, name)] },
    );
  return b.call(lanewise, args);
}
