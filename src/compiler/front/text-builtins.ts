// JavaScript's functions that make text. Compiled code builds none, so they run while compiling if all that they are given
// is constant, and otherwise only if their text becomes an error's message.
import { refuse } from "../hir/core.js";
import type { Instruction } from "../hir/graph.js";
import { maker } from "../hir/makers.js";
import { isNullish, type Member } from "../hir/types.js";
import { isPlainArray } from "../library/lists.js";
import { stringBuilding } from "../library/values.js";
import type { Builtin, Emit } from "./emit.js";
import { defer, typeOfMember } from "./operators.js";
import { prototypeOf } from "./properties.js";

const textMakers = [
  "String",
  "String.fromCharCode",
  "String.fromCodePoint",
  "JSON.stringify",
  "Array.prototype.join",
  "Array.prototype.toString",
  "TypedArray.prototype.join",
  "BigInt.prototype.toString",
  "Boolean.prototype.toString",
  ...["toString", "toFixed", "toPrecision", "toExponential"].map((name) => `Number.prototype.${name}`),
  ...["concat", "padStart", "padEnd", "repeat", "toUpperCase", "toLowerCase", "replace", "replaceAll", "normalize"].map(
    (name) => `String.prototype.${name}`,
  ),
];

const isPrimitive = (value: unknown): boolean => Object(value) !== value;

/** The result of a pure function, if `this` and its arguments are constant primitives, and it gives one. */
export function folded(
  cx: Emit,
  fn: object,
  inputs: Instruction[],
  otherwise: (cx: Emit, ...inputs: Instruction[]) => Instruction,
  values: readonly unknown[] = [],
): Instruction {
  if (values.length < inputs.length)
    return cx.byConstant("fold", [inputs[values.length], ...inputs], (cx, known, _, __, ...inputs) =>
      known && isPrimitive(known.value)
        ? folded(cx, fn, inputs, otherwise, [...values, known.value])
        : otherwise(cx, ...inputs),
    );
  try {
    const result: unknown = Reflect.apply(fn as () => unknown, values[0], values.slice(1));
    if (isPrimitive(result)) return cx.constant(result);
  } catch {
    // The error is for the call that gets here.
  }
  return otherwise(cx, ...inputs);
}

export function textMaker(path: string, fn: object): Builtin | undefined {
  if (!textMakers.includes(path)) return undefined;
  const make = maker("call", fn);
  const isMethod = path.includes(".prototype.");
  return {
    call: (cx, self, args) =>
      folded(cx, fn, [isMethod ? self : cx.constant(undefined), ...args], (cx, ...inputs) =>
        defer(cx, "text", path, inputs, make),
      ),
    apply: (cx) => cx.add(refuse, [], stringBuilding),
  };
}

/** A sample value for which `Object.prototype.toString` gives the same as for any value of this member. */
function likeness(member: Member): unknown {
  if (member.kind === "known") return member.value;
  if (member.kind === "typedArray") return new (member.element.kind as unknown as new () => object)();
  if (isNullish(member)) return member.kind === "null" ? null : undefined;
  if (isPlainArray(member)) return [];
  const type = typeOfMember(member);
  if (type !== "object") return { number: 0, boolean: false, bigint: 0n, string: "", function: likeness }[type];
  if (member.kind === "heap" && member.shape.family.kind === "deferred") return new Error();
  return Object.create(prototypeOf(member) ?? null);
}

/** `Object.prototype.toString`, which older code tests types with. */
export const tagOf: Builtin = {
  call: (cx, self) =>
    cx.byMember("tag", [self], (cx, member) => cx.constant(Object.prototype.toString.call(likeness(member)))),
};
