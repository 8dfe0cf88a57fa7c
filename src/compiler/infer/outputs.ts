// What goes back to JavaScript: the result, and whatever the program has stored in JavaScript's own objects.
import { isHidden } from "../hir/fields.js";
import { CompileError, type Refusal, type Site } from "../hir/source.js";
import { shapesIn, without, type Shape, type Type } from "../hir/types.js";
import { stringBuilding } from "../library/values.js";

/** The shapes of values of some types, and of all that those may hold. */
export function shapesReachedFrom(types: readonly Type[]): Set<Shape> {
  const shapes = new Set(types.flatMap(shapesIn));
  for (const { slots } of shapes)
    for (const { type } of slots.values()) for (const inner of shapesIn(type)) shapes.add(inner);
  return shapes;
}

/** Why JavaScript cannot be given a value of a shape that compiled code has made. */
export function objectionToLeaving({ family, slots, initialFields }: Shape): Refusal | undefined {
  const refusal = (what: string): Refusal => ({
    code: "unsupported-value",
    reason: `${what} cannot leave compiled code; return or store plain data`,
  });
  if (family.kind === "deferred" || family.kind === "array" || !initialFields) return undefined;
  if (family.kind !== "object") return refusal("a function that is made in the call");
  if (family.prototype === undefined) return refusal("an instance of a class that is written inside the function");
  const hasHidden = [...slots].some(([field, { type }]) => isHidden(field) && without(type, "hole").length > 0);
  return hasHidden ? refusal("an object with getters or private fields") : undefined;
}

/** Refuses a result that is sure to be such a value. Others are refused if they ever turn up. */
export function checkResult(type: Type, site: Site): void {
  const objections = shapesIn(type).map((shape) =>
    shape.family.becomes === "text" ? stringBuilding : objectionToLeaving(shape),
  );
  if (type.length > 0 && objections.filter(Boolean).length === type.length)
    throw new CompileError(objections[0] as Refusal, [site]);
}
