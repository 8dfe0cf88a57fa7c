// `new`, `super(…)` and `instanceof`.
import type { JsFunction } from "../../runtime/callback.js";
import { invoke, type Callee } from "../hir/core.js";
import { prototypeField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { maker } from "../hir/makers.js";
import { isNullish, type Member } from "../hir/types.js";
import { loadField } from "../library/objects.js";
import { logic, same } from "../library/values.js";
import { isNodeBuffer } from "../library/views.js";
import { isCallee, refuseBuiltin, targetOf } from "./calls.js";
import type { Emit } from "./emit.js";
import { instanceFamily } from "./families.js";
import { defer, typeOfMember } from "./operators.js";
import { prototypeOf, readMember } from "./properties.js";
import { findProperty, isErrorClass, pathOf, prototypeChain } from "./realms.js";
import { isExotic } from "./samples.js";
import { isNativeSource } from "./syntax.js";

/** A function of the source that `new` may call. */
export interface Constructor extends Callee {
  readonly isConstructor: boolean;
  /** The fields that it sets before anything can read them. */
  promisedFields(hasAccessor: (field: string) => boolean): readonly string[];
  /** Why an instance cannot be made, if it cannot. */
  readonly flaw?: string;
}

const isObject = (member: Member): boolean =>
  !isNullish(member) && ["object", "function"].includes(typeOfMember(member));

export const deferError = (cx: Emit, callee: Instruction, args: Instruction[]): Instruction =>
  defer(cx, "error", "new", [callee, ...args], maker("construction"));

function newInstance(cx: Emit, member: Member, callee: Instruction, target: Constructor): Instruction {
  if (member.kind === "known") {
    const { prototype } = member.value as { prototype: object };
    if (isExotic(prototype))
      return cx.refuse("unsupported-builtin", "a class that extends one of JavaScript's own is not compiled");
    const hasAccessor = (field: string): boolean =>
      (findProperty(prototype, field)?.descriptor ?? { writable: true }).writable !== true;
    return cx.object(instanceFamily(prototype), [], target.promisedFields(hasAccessor));
  }
  const family = { key: `instance of ${member.key}`, kind: "object", label: `an instance of ${target.name}` } as const;
  return cx.object(
    family,
    [[prototypeField, readMember(cx, member, callee, "prototype")]],
    target.promisedFields(() => true),
  );
}

export function construct(cx: Emit, callee: Instruction, args: readonly Instruction[]): Instruction {
  return cx.byMember("new", [callee, ...args], (cx, member, callee, ...args) => {
    if (member.kind === "known" && typeof member.value === "function" && isErrorClass(member.value))
      return deferError(cx, callee, args);
    const target = targetOf(cx, member);
    if (target && !isCallee(target))
      return target.construct?.(cx, callee, args) ?? refuseBuiltin(cx, (member as { value: object }).value);
    const constructor = target as Constructor | undefined;
    if (!constructor?.isConstructor) return cx.mismatch("a class", member);
    if (constructor.flaw) return cx.refuse("unsupported-syntax", constructor.flaw);
    const instance = newInstance(cx, member, callee, constructor);
    const returned = cx.add(invoke, [callee, instance, ...args], { callee: constructor });
    return cx.cases("new", [returned], isObject, (_, result, returned) => (isObject(result) ? returned : instance));
  });
}

/** Takes what a parent's constructor has returned, which must not stand in for the instance. */
export function checkSuperResult(cx: Emit, returned: Instruction, instance: Instruction): Instruction {
  return cx.cases("super", [returned, instance], isObject, (cx, result, _, instance) =>
    isObject(result)
      ? cx.refuse("unsupported-syntax", "a parent class whose constructor returns an object is not compiled")
      : instance,
  );
}

const isSameClass = (a: object, b: object): boolean => a === b || (pathOf(a) !== undefined && pathOf(a) === pathOf(b));

/** Whether `prototype`, which `wanted` describes, is among those of an object. */
function inherits(cx: Emit, object: Instruction, wanted: Member, prototype: Instruction): Instruction {
  return cx.byMember("instanceof", [object, prototype], (cx, member, object, prototype) => {
    if (!isObject(member)) return cx.constant(false);
    const own = prototypeOf(member);
    if (own === undefined && member.kind === "heap" && member.shape.family.kind === "object") {
      const next = cx.add(loadField, [object], prototypeField);
      return cx.add(logic, [cx.add(same, [next, prototype]), inherits(cx, next, wanted, prototype)], "or");
    }
    if (own === undefined) return cx.refuse("unsupported-value", "an error can only be thrown");
    if (wanted.kind !== "known") return cx.constant(false);
    if (member.kind === "typedArray" && wanted.value === Buffer.prototype) return cx.add(isNodeBuffer, [object]);
    return cx.constant(prototypeChain(own).some((each) => isSameClass(each, wanted.value)));
  });
}

/** The `prototype` of a class, as a value that compiled code knows by its identity. */
export function prototypeOfClass(cx: Emit, member: Member, value: Instruction): Instruction {
  return member.kind === "known"
    ? cx.constant((member.value as JsFunction).prototype)
    : readMember(cx, member, value, "prototype");
}

export function instanceOf(cx: Emit, object: Instruction, kind: Instruction): Instruction {
  return cx.byMember("instanceof", [kind, object], (cx, member, kind, object) => {
    if (typeOfMember(member) !== "function") return cx.mismatch("a class", member);
    if (member.kind === "known" && !isNativeSource(String((member.value as JsFunction)[Symbol.hasInstance])))
      return cx.refuse("unsupported-value", "a class with Symbol.hasInstance is not compiled");
    return cx.byMember("instanceof", [prototypeOfClass(cx, member, kind)], (cx, wanted, prototype) =>
      inherits(cx, object, wanted, prototype),
    );
  });
}
