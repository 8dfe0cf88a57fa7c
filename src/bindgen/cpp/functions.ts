// Functions outside classes.
import type { ResolvedType, RoutineDeclaration } from "../../headers/model.js";
import type { Generator } from "../generator.js";
import { literal } from "../output.js";
import { isPassedDirectly } from "../shim-types.js";
import type { Marshaller } from "./marshal.js";
import { addOverloads, outputPositions, type OverloadSet } from "./overloads.js";

/** Whether it is for the C layer, which calls it at its symbol, and knows about formats, `longjmp` and freeing strings. */
export function isForCLayer(g: Generator, routine: RoutineDeclaration): boolean {
  const { freeWith = {}, enums } = g.options;
  const isOfCpp = (type: ResolvedType): boolean =>
    type.kind === "reference" || g.types.isClass(type) || (type.inner !== undefined && isOfCpp(type.inner));
  const types = [routine.returns, ...routine.params.map(({ type }) => type)];
  if (types.some(isOfCpp)) return false;
  const isNamed = Object.hasOwn(freeWith, routine.name) || Object.hasOwn(freeWith, routine.qualifiedName);
  if (isNamed || outputPositions(g.options, routine).length > 0) return true;
  if (routine.variadic) return !routine.inline && !routine.static;
  return (
    routine.symbol === routine.name &&
    !routine.inline &&
    !routine.defined &&
    enums !== "typed" &&
    types.every(isPassedDirectly) &&
    routine.params.every((param) => param.default === undefined)
  );
}

export function addFunction(
  set: OverloadSet,
  marshaller: Marshaller,
  routine: RoutineDeclaration,
  instance?: string,
): void {
  const suffix = instance === undefined ? "" : ` <${instance}>`;
  // A friend that is declared only in its class is found through its arguments. The parentheses keep a macro out of the way.
  const callee = routine.friend ? routine.name : `(::${routine.qualifiedName}${suffix})`;
  addOverloads(set, marshaller, {
    routine,
    result: marshaller.marshal(routine.returns, "result"),
    call: (args) => `${callee}(${args.join(", ")})`,
    facts: instance === undefined ? [] : [`instance: ${literal(instance)}`],
  });
}
