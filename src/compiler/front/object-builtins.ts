// The functions of `Object`, and what syntax does the same.
import type { Instruction } from "../hir/graph.js";
import { isNullish, type Member } from "../hir/types.js";
import { isList } from "../library/lists.js";
import { numberTests } from "../library/math.js";
import { expect, logic, same } from "../library/values.js";
import type { Builtin, Emit } from "./emit.js";
import { instanceFamily } from "./families.js";
import { hasProperty } from "./indexing.js";
import { copyProperties, listProperties, type Listing } from "./keys.js";
import { argumentAt } from "./number-builtins.js";
import { operateOnNumbers, typeOfMember } from "./operators.js";
import { prototypeOf } from "./properties.js";
import { prototypeChain } from "./realms.js";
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

/** Bundlers call it to give each inner function its name, which compiled code cannot see. */
const defineName: Builtin = {
  call: (cx, _, args) =>
    cx.byConstant("defineProperty", [argumentAt(cx, args, 1), argumentAt(cx, args, 0)], (cx, key, __, ___, target) =>
      cx.cases("defineProperty", [target], typeOfMember, (cx, member, target) =>
        key?.value === "name" && typeOfMember(member) === "function"
          ? target
          : cx.refuse(
              "unsupported-builtin",
              "Object.defineProperty is not among what can be compiled; set the property",
            ),
      ),
    ),
};

const asObject = (cx: Emit, value: Instruction): Instruction =>
  cx.add(expect, [value], {
    name: "object",
    refuses: isNullish,
    error: () => new TypeError("Cannot convert undefined or null to object"),
  });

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
  "Object.assign": {
    call(cx, _, args) {
      const target = asObject(cx, argumentAt(cx, args, 0));
      for (const source of args.slice(1)) spreadInto(cx, target, source);
      return target;
    },
  },
  "Object.create": {
    call: (cx, _, args) =>
      cx.byMember("create", [argumentAt(cx, args, 0)], (cx, { kind }) =>
        kind === "null" && args.length === 1
          ? cx.object(instanceFamily(null), [])
          : cx.refuse("unsupported-builtin", "Object.create is compiled only for null; use a class"),
      ),
  },
  "Object.defineProperty": defineName,
  "Object.entries": listing("entries"),
  "Object.hasOwn": { call: (cx, _, args) => hasOwn(cx, argumentAt(cx, args, 0), argumentAt(cx, args, 1)) },
  "Object.is": { call: (cx, _, args) => objectIs(cx, argumentAt(cx, args, 0), argumentAt(cx, args, 1)) },
  "Object.keys": listing("keys"),
  "Object.values": listing("values"),
  "Object.prototype.hasOwnProperty": { call: (cx, self, args) => hasOwn(cx, self, argumentAt(cx, args, 0)) },
  "Object.prototype.toString": tagOf,
};
