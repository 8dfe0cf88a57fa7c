// The functions of `Object`, and what syntax does the same.
import { isHidden, keysField, prototypeField, readOnlyField, unlistedField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { isNullish, type Family, type Member } from "../hir/types.js";
import { isList } from "../library/lists.js";
import { numberTests } from "../library/math.js";
import { loadField, storeField } from "../library/objects.js";
import { logic, same } from "../library/values.js";
import type { Builtin, Emit } from "./emit.js";
import { instanceFamily, literalFamily } from "./families.js";
import { hasProperty } from "./indexing.js";
import { copyProperties, isRecord, listProperties, type Listing } from "./keys.js";
import { argumentAt } from "./number-builtins.js";
import { operateOnNumbers, typeOfMember } from "./operators.js";
import { asObject, prototypeOf, readProperty } from "./properties.js";
import { prototypeChain } from "./realms.js";
import { isExotic } from "./samples.js";
import { tagOf } from "./text-builtins.js";

function objectIs(cx: Emit, left: Instruction, right: Instruction): Instruction {
  const isNumber = ({ kind }: Member): boolean => kind === "number";
  return cx.cases("is", [left, right], isNumber, (cx, first, left, right) =>
    cx.cases("is", [right], isNumber, (cx, second, right) => {
      const equal = cx.add(same, [left, right]);
      if (!isNumber(first) || !isNumber(second)) return equal;
      const sameSigns = cx.add(
        same,
        [left, right].map((each) => operateOnNumbers(cx, "/", cx.constant(1), each)),
      );
      const bothNaN = cx.add(
        logic,
        [left, right].map((each) => cx.add(numberTests.isNaN, [each])),
        "and",
      );
      return cx.add(logic, [cx.add(logic, [equal, sameSigns], "and"), bothNaN], "or");
    }),
  );
}

/** Defines a property of an object that compiled code has made. A further field marks each attribute that it lacks. */
function defineField(cx: Emit, object: Instruction, name: string, descriptor: Instruction): Instruction {
  const markUnless = (cx: Emit, attribute: string, field: string): Instruction =>
    cx.byConstant("define", [readProperty(cx, descriptor, attribute)], (cx, known) =>
      known?.value === true ? cx.constant(undefined) : cx.add(storeField, [object, cx.constant(true)], field),
    );
  return cx.byMember("define", [cx.add(loadField, [object], keysField)], (cx, keys) =>
    cx.byConstant("define", [hasProperty(cx, descriptor, cx.constant("value"), "in")], (cx, hasValue) => {
      if (keys.kind !== "hole" || hasValue?.value !== true) return refuseDefining(cx);
      cx.add(storeField, [object, readProperty(cx, descriptor, "value")], name);
      markUnless(cx, "writable", readOnlyField(name));
      return markUnless(cx, "enumerable", unlistedField);
    }),
  );
}

const refuseDefining = (cx: Emit): Instruction =>
  cx.refuse(
    "unsupported-builtin",
    "Object.defineProperty is compiled only for a value of a new object; set the property",
  );

const defineProperty: Builtin = {
  call: (cx, _, args) =>
    cx.byConstant(
      "defineProperty",
      [1, 0, 2].map((index) => argumentAt(cx, args, index)),
      (cx, key, __, ___, target, descriptor) =>
        cx.byMember("defineProperty", [target], (cx, member, target) => {
          // Bundlers give each inner function its name, which compiled code cannot see.
          if (key?.value === "name" && typeOfMember(member) === "function") return target;
          if (typeof key?.value !== "string" || !isRecord(member) || member.shape.family.keys?.some(isHidden))
            return refuseDefining(cx);
          defineField(cx, target, key.value, descriptor);
          return target;
        }),
    ),
};

/** An object that inherits from plain data, such as some default options. */
const heirFamily: Family = { key: "heir", kind: "object", label: "an object" };

const create: Builtin = {
  call: (cx, _, args) =>
    cx.byMember("create", [argumentAt(cx, args, 0)], (cx, member, given) => {
      if (args.length > 1)
        return cx.refuse("unsupported-builtin", "Object.create takes no descriptors here; set the properties");
      if (isRecord(member)) return cx.object(heirFamily, [[prototypeField, given]]);
      if (member.kind === "null") return cx.object(instanceFamily(null), []);
      const isOrdinary = member.kind === "known" && typeof member.value === "object" && !isExotic(member.value);
      return isOrdinary ? cx.object(instanceFamily(member.value), []) : cx.mismatch("a plain object or null", member);
    }),
};

const hasNoKeys = (member: Member): boolean =>
  isNullish(member) || ["number", "boolean", "bigint"].includes(member.kind);

/** What `{ ...source }` does. */
export const spreadInto = (cx: Emit, target: Instruction, source: Instruction): Instruction =>
  cx.byMember("spread", [source, target], (cx, member, source, target) =>
    hasNoKeys(member) ? cx.constant(undefined) : copyProperties(cx, target, member, source),
  );

/** The keys that `for…in` goes through. */
export const keysToVisit = (cx: Emit, object: Instruction): Instruction =>
  cx.byMember("for in", [object], (cx, member, object) => {
    if (hasNoKeys(member)) return cx.array([]);
    if (isList(member))
      return cx.refuse(
        "string-building",
        "for…in makes a string of each index; count with for (let i = 0; …), or use for…of",
      );
    const prototype = prototypeOf(member);
    if (prototype === undefined || prototypeChain(prototype).some((each) => Object.keys(each).length > 0))
      return cx.refuse("dynamic-property", "for…in is not compiled for an object that inherits keys; use Object.keys");
    return listProperties(cx, member, object, "keys");
  });

const listing = (what: Listing): Builtin => ({
  call: (cx, _, args) =>
    cx.byMember(what, [asObject(cx, argumentAt(cx, args, 0))], (cx, member, object) =>
      hasNoKeys(member) ? cx.array([]) : listProperties(cx, member, object, what),
    ),
});

const hasOwn = (cx: Emit, object: Instruction, key: Instruction): Instruction =>
  hasProperty(cx, asObject(cx, object), key, "hasOwn");

export const objectBuiltins: Record<string, Builtin> = {
  Object: {
    call: (cx, _, args) =>
      cx.byMember("Object", [argumentAt(cx, args, 0)], (cx, member, value) => {
        if (isNullish(member)) return cx.object(literalFamily([], Object.prototype), []);
        return ["object", "function"].includes(typeOfMember(member)) ? value : cx.mismatch("an object", member);
      }),
  },
  "Object.assign": {
    call(cx, _, args) {
      const target = asObject(cx, argumentAt(cx, args, 0));
      for (const source of args.slice(1)) spreadInto(cx, target, source);
      return target;
    },
  },
  "Object.create": create,
  "Object.defineProperty": defineProperty,
  "Object.entries": listing("entries"),
  "Object.hasOwn": { call: (cx, _, args) => hasOwn(cx, argumentAt(cx, args, 0), argumentAt(cx, args, 1)) },
  "Object.is": { call: (cx, _, args) => objectIs(cx, argumentAt(cx, args, 0), argumentAt(cx, args, 1)) },
  "Object.keys": listing("keys"),
  "Object.values": listing("values"),
  "Object.prototype.hasOwnProperty": { call: (cx, self, args) => hasOwn(cx, self, argumentAt(cx, args, 0)) },
  "Object.prototype.toString": tagOf,
};
