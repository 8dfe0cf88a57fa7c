// Reading and writing `object[key]`.
import { fieldOfSymbol, isHidden, isSymbolField, keyOfField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { constantOf, describeMember, isUndefined, propertySlot, type Member } from "../hir/types.js";
import { isInside, isList, isPlainArray, loadElement, storeElement, type Check } from "../library/lists.js";
import { plainArrayHelpers } from "../library/methods/plain-arrays.js";
import { stringHelpers } from "../library/methods/strings.js";
import { holeTest, is, isBuiltText, logic, not } from "../library/values.js";
import { callMethod } from "./calls.js";
import type { Emit } from "./emit.js";
import { chooseKey, copyProperty, isRecord, type KeyAction } from "./keys.js";
import { numberFrom, storable } from "./operators.js";
import { asObject, isArrayProperty, present, prototypeOf, readMember, withField, writeMember } from "./properties.js";

const isIndex = (member: Member): boolean => member.kind === "number" || isUndefined(member);

const checkFor = (cx: Emit, check: Check): Check =>
  cx.front.settings.boundsCheck || cx.site.source.isLibrary ? check : "unchecked";

function readIndex(cx: Emit, member: Member, list: Instruction, index: Instruction): Instruction {
  if (member.kind === "string") return callMethod(cx, stringHelpers.characterAt, undefined, list, index);
  // Nothing can stand for a struct that is not there.
  return cx.add(loadElement, [list, index], { check: checkFor(cx, member.kind === "structs" ? "strict" : "lenient") });
}

function writeIndex(cx: Emit, member: Member, list: Instruction, index: Instruction, value: Instruction): Instruction {
  if (member.kind === "typedArray")
    return cx.add(storeElement, [list, index, storable(cx, member.element, value)], { check: checkFor(cx, "strict") });
  if (isPlainArray(member)) return cx.add(storeElement, [list, index, value], { check: "lenient" });
  if (member.kind === "structs")
    return cx.refuse("unsupported-value", "a struct cannot be assigned whole; set its fields");
  return cx.refuse("string-building", "a string cannot be changed");
}

interface KeyUses {
  onIndex(cx: Emit, index: Instruction): Instruction;
  onName(cx: Emit, name: string): Instruction;
  /** What to do with an object's property that is chosen at run time. */
  readonly action: KeyAction;
  readonly value?: Instruction;
  /** The object that `value` has just been read from, by the same key. */
  readonly source?: Instruction;
}

/** Sorts a key into an index of a list, the name of a property, or a choice among an object's. */
function onKey(cx: Emit, holder: Member, object: Instruction, key: Instruction, uses: KeyUses): Instruction {
  const { onIndex, onName, action, value, source } = uses;
  const nameOf = (member: Member): string | undefined => {
    const known = constantOf([member]);
    if (typeof known?.value === "symbol") return fieldOfSymbol(known.value);
    return member.kind === "known" ? undefined : known && String(known.value);
  };
  const caseOf = (member: Member): string =>
    isList(holder) && isIndex(member) ? "index" : `${member.key} ${nameOf(member)}`;
  return cx.cases("[]", [key], caseOf, (cx, member, key) => {
    if (caseOf(member) === "index") return onIndex(cx, numberFrom(cx, key));
    const name = member.kind === "missing" ? "undefined" : nameOf(member);
    if (name !== undefined)
      return isList(holder) && String(Number(name)) === name
        ? onIndex(cx, cx.constant(Number(name)))
        : onName(cx, name);
    if (isRecord(holder) && (member.kind === "number" || member.kind === "string")) {
      const choose = (cx: Emit): Instruction => chooseKey(cx, holder, object, action, member.kind, key, value ?? key);
      if (!source || member.kind !== "string") return choose(cx);
      return cx.byMember("copy", [source], (cx, from, source) =>
        isRecord(from) ? copyProperty(cx, object, from, source, key) : choose(cx),
      );
    }
    if (isBuiltText(member)) return cx.mismatch("a key", member);
    const wanted = isList(holder) ? "a number" : "a constant";
    const reason = `the key of ${describeMember(holder)} must be ${wanted}, and this is ${describeMember(member)}`;
    return cx.refuse("dynamic-property", isList(holder) ? reason : `${reason}; keep the values in an array`);
  });
}

/** With `isZeroIfAbsent`, an element that a plain array lacks is 0, as `array[i] | x` takes it. */
export function readKeyed(cx: Emit, object: Instruction, key: Instruction, isZeroIfAbsent = false): Instruction {
  return cx.byMember("[]", [present(cx, object, "read", "an element"), key], (cx, member, object, key) => {
    const value = onKey(cx, member, object, key, {
      onIndex: (cx, index) => readIndex(cx, member, object, index),
      onName: (cx, name) => readMember(cx, member, object, name),
      action: "read",
    });
    if (!isZeroIfAbsent || !isPlainArray(member)) return value;
    return cx.cases("| 0", [value], isUndefined, (cx, found, value) => (isUndefined(found) ? cx.constant(0) : value));
  });
}

/** `source` is given for `object[key] = source[key]`, by which older code copies properties. */
export function writeKeyed(
  cx: Emit,
  object: Instruction,
  key: Instruction,
  value: Instruction,
  source?: Instruction,
): Instruction {
  const inputs = [present(cx, object, "set", "an element"), key, value, ...(source ? [source] : [])];
  return cx.byMember("[] =", inputs, (cx, member, object, key, value, source) =>
    onKey(cx, member, object, key, {
      onIndex: (cx, index) => writeIndex(cx, member, object, index, value),
      onName: (cx, name) => writeMember(cx, member, object, name, value),
      action: "write",
      value,
      source,
    }),
  );
}

/** `key in object`, or `Object.hasOwn(object, key)`. */
export function hasProperty(cx: Emit, object: Instruction, key: Instruction, action: "in" | "hasOwn"): Instruction {
  return cx.byMember(action, [object, key], (cx, member, object, key) => {
    const prototype = action === "in" ? prototypeOf(member) : null;
    const onName = (cx: Emit, name: string): Instruction => {
      if (member.kind === "known")
        return cx.constant(
          action === "in" ? keyOfField(name) in member.value : Object.hasOwn(member.value, keyOfField(name)),
        );
      const isInherited = !!prototype && keyOfField(name) in prototype;
      if (isRecord(member) || isArrayProperty(member, name))
        return withField(
          cx,
          object,
          isRecord(member) ? name : propertySlot(name),
          (cx) => cx.constant(true),
          (cx) => cx.constant(isInherited),
        );
      if (name === "length") return cx.constant(isInherited || isPlainArray(member));
      if (!(keyOfField(name) in (prototypeOf(member) as object))) cx.front.captures.absentKeys.add(name);
      return cx.constant(isInherited);
    };
    const onIndex = (cx: Emit, index: Instruction): Instruction => {
      const element = cx.add(loadElement, [object, index], { check: "lenient", keepsHoles: true });
      return cx.add(logic, [cx.add(isInside, [object, index]), cx.add(not, [cx.add(is, [element], holeTest)])], "and");
    };
    const isSimple = isRecord(member)
      ? !member.shape.family.keys?.some((field) => isHidden(field) && !isSymbolField(field))
      : isPlainArray(member);
    if (prototype === undefined || !(isSimple || member.kind === "typedArray" || member.kind === "known"))
      return cx.mismatch("a plain object or an array", member);
    return onKey(cx, member, object, key, { onIndex, onName, action });
  });
}

export const refuseDeleting = (cx: Emit): Instruction =>
  cx.refuse("dynamic-property", "a property cannot be deleted; set it to undefined");

export const deleteKeyed = (cx: Emit, object: Instruction, key: Instruction): Instruction =>
  cx.byMember("delete", [asObject(cx, object), key], (cx, member, object, key) =>
    isPlainArray(member)
      ? callMethod(cx, plainArrayHelpers.deleteElement, undefined, object, numberFrom(cx, key))
      : refuseDeleting(cx),
  );
