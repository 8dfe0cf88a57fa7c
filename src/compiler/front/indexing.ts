// Reading and writing `object[key]`.
import type { Instruction } from "../hir/graph.js";
import { constantOf, describeMember, isUndefined, type Member } from "../hir/types.js";
import { isInside, isList, isPlainArray, length, loadElement, storeElement, type Check } from "../library/lists.js";
import { stringHelpers } from "../library/methods/strings.js";
import { holeTest, is, isBuiltText, logic, not } from "../library/values.js";
import { callMethod } from "./calls.js";
import { isHidden, type Emit } from "./emit.js";
import { chooseKey, isRecord, type KeyAction } from "./keys.js";
import { numberFrom, storable } from "./operators.js";
import { present, prototypeOf, readMember, withField, writeMember } from "./properties.js";
import { findProperty } from "./realms.js";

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
}

/** Sorts a key into an index of a list, the name of a property, or a choice among an object's. */
function onKey(cx: Emit, holder: Member, object: Instruction, key: Instruction, uses: KeyUses): Instruction {
  const { onIndex, onName, action, value } = uses;
  const nameOf = (member: Member): string | undefined => {
    const known = member.kind === "known" ? undefined : constantOf([member]);
    return known && String(known.value);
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
    if (isRecord(holder) && (member.kind === "number" || member.kind === "string"))
      return chooseKey(cx, holder, object, action, member.kind, key, value ?? key);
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

export function writeKeyed(cx: Emit, object: Instruction, key: Instruction, value: Instruction): Instruction {
  return cx.byMember("[] =", [present(cx, object, "set", "an element"), key, value], (cx, member, object, key, value) =>
    onKey(cx, member, object, key, {
      onIndex: (cx, index) => writeIndex(cx, member, object, index, value),
      onName: (cx, name) => writeMember(cx, member, object, name, value),
      action: "write",
      value,
    }),
  );
}

/** `key in object`, or `Object.hasOwn(object, key)`. */
export function hasProperty(cx: Emit, object: Instruction, key: Instruction, action: "in" | "hasOwn"): Instruction {
  return cx.byMember(action, [object, key], (cx, member, object, key) => {
    const prototype = action === "in" ? prototypeOf(member) : null;
    const onName = (cx: Emit, name: string): Instruction => {
      if (member.kind === "known")
        return cx.constant(action === "in" ? name in member.value : Object.hasOwn(member.value, name));
      const isInherited = findProperty(prototype ?? null, name) !== undefined;
      if (isRecord(member))
        return withField(
          cx,
          object,
          name,
          (cx) => cx.constant(true),
          (cx) => cx.constant(isInherited),
        );
      if (name === "length") return cx.constant(isInherited || isPlainArray(member));
      if (!findProperty(prototypeOf(member) ?? null, name)) cx.front.captures.absentKeys.add(name);
      return cx.constant(isInherited);
    };
    const onIndex = (cx: Emit, index: Instruction): Instruction => {
      const element = cx.add(loadElement, [object, index], { check: "lenient", keepsHoles: true });
      return cx.add(logic, [cx.add(isInside, [object, index]), cx.add(not, [cx.add(is, [element], holeTest)])], "and");
    };
    const isSimple = isRecord(member) ? !member.shape.family.keys?.some(isHidden) : isPlainArray(member);
    if (prototype === undefined || !(isSimple || member.kind === "typedArray" || member.kind === "known"))
      return cx.mismatch("a plain object or an array", member);
    return onKey(cx, member, object, key, { onIndex, onName, action });
  });
}

export const lengthOfList = (cx: Emit, list: Instruction): Instruction =>
  cx.byMember("length", [list], (cx, _, list) => cx.add(length, [list]));

/** What `for…of` gives at a position in bounds. */
export function itemAt(cx: Emit, list: Instruction, position: Instruction): Instruction {
  return cx.byMember("item", [list, position], (cx, member, list, position) =>
    member.kind === "string"
      ? callMethod(cx, stringHelpers.codePointFrom, undefined, list, position)
      : cx.add(loadElement, [list, position], { check: "unchecked" }),
  );
}

/** How far `for…of` moves on after an item. */
export function strideAfter(cx: Emit, list: Instruction, item: Instruction): Instruction {
  const isText = ({ kind }: Member): boolean => kind === "string";
  return cx.cases("stride", [list, item], isText, (cx, member, _, item) =>
    isText(member)
      ? cx.cases("stride", [item], isText, (cx, each, item) => (isText(each) ? cx.add(length, [item]) : cx.constant(1)))
      : cx.constant(1),
  );
}
