// The constructors and methods of arrays, typed arrays, DataViews and strings.
import type { JsFunction } from "../../runtime/callback.js";
import { elements, type Element } from "../hir/elements.js";
import type { Instruction } from "../hir/graph.js";
import type { Member } from "../hir/types.js";
import { resize } from "../library/arrays.js";
import { isPlainArray, length, loadElement } from "../library/lists.js";
import { iterationMethods } from "../library/methods/iteration.js";
import { iteratorMethods } from "../library/methods/iterators.js";
import { orderingMethods } from "../library/methods/ordering.js";
import { plainArrayHelpers, plainArrayMethods } from "../library/methods/plain-arrays.js";
import { stringMethods } from "../library/methods/strings.js";
import { typedArrayHelpers, typedArrayMethods } from "../library/methods/typed-arrays.js";
import { is, isNumeric, toNumber, truthy } from "../library/values.js";
import { newView, readDataView, writeDataView } from "../library/views.js";
import { applyMethod, callMethod } from "./calls.js";
import type { Builtin, Emit } from "./emit.js";
import { isRecord } from "./keys.js";
import { argumentAt } from "./number-builtins.js";
import { integerFrom, storable } from "./operators.js";

type Call = NonNullable<Builtin["call"]>;

/** A method that is called only on values that pass a test, with a case for each. */
function methodOf(wanted: string, accepts: (member: Member) => boolean, call: Call): Builtin {
  return {
    call: (cx, self, args) =>
      cx.byMember("this", [self, ...args], (cx, member, self, ...args) =>
        accepts(member) ? call(cx, self, args) : cx.mismatch(wanted, member),
      ),
  };
}

const isTypedArray = ({ kind }: Member): boolean => kind === "typedArray";
const isString = ({ kind }: Member): boolean => kind === "string";
const isArray = (member: Member): boolean => isPlainArray(member) || isTypedArray(member);

function written(
  path: string,
  wanted: string,
  accepts: (member: Member) => boolean,
  methods: object,
): [string, Builtin][] {
  return Object.entries(methods).map(([name, method]) => {
    const builtin = methodOf(wanted, accepts, (cx, self, args) => callMethod(cx, method as JsFunction, self, ...args));
    const apply: Builtin["apply"] = (cx, self, list) => applyMethod(cx, method as JsFunction, self, list);
    return [`${path}.prototype.${name}`, { ...builtin, apply }];
  });
}

/** These make a plain array even of a typed one, when they are borrowed. */
const copyingMethods = ["map", "filter", "slice", "toReversed", "toSorted", "with"];

function borrowable(name: string, builtin: Builtin): Builtin {
  const asPlain = (cx: Emit, self: Instruction): Instruction =>
    cx.cases("plain", [self], isPlainArray, (cx, member, self) =>
      isPlainArray(member) ? self : callMethod(cx, plainArrayHelpers.arrayFrom, undefined, self),
    );
  return copyingMethods.includes(name)
    ? { call: (cx, self, args) => builtin.call?.(cx, asPlain(cx, self), args) as Instruction }
    : builtin;
}

const newPlainArray: Call = (cx, _, args) => {
  if (args.length !== 1) return cx.array(args);
  const isLength = ({ kind }: Member): boolean => kind === "number";
  return cx.cases("Array", args, isLength, (cx, member, value) => {
    if (!isLength(member)) return cx.array([value]);
    const array = cx.array([]);
    cx.add(resize, [array, value], { mayShrink: false, leavesHoles: true });
    return array;
  });
};

const push: Builtin = {
  ...methodOf("a plain array", isPlainArray, (cx, self, args) => {
    for (const item of args) callMethod(cx, plainArrayHelpers.pushOne, undefined, self, item);
    return cx.add(length, [self]);
  }),
  apply: (cx, self, list) => callMethod(cx, plainArrayHelpers.pushAll, self, list),
};

const concat = methodOf("a plain array", isPlainArray, (cx, self, args) => {
  const result = cx.array([]);
  for (const item of [self, ...args]) callMethod(cx, plainArrayHelpers.concatOne, undefined, result, item);
  return result;
});

function typedArrayClass(element: Element): Builtin {
  const caseOf = (member: Member): string => (isNumeric(member) ? "length" : member.key);
  return {
    construct: (cx, kind, args) =>
      cx.cases(
        "new",
        [args[0] ?? cx.constant(0), kind, ...args.slice(1)],
        caseOf,
        (cx, member, first, kind, ...rest) => {
          if (isNumeric(member)) return cx.add(newView, [integerFrom(cx, first)], { element });
          if (member.kind === "buffer")
            return callMethod(cx, typedArrayHelpers.typedArrayOver, undefined, kind, first, ...rest);
          if (!isArray(member) && !isRecord(member)) return cx.mismatch("a length, an array or an ArrayBuffer", member);
          return callMethod(cx, typedArrayHelpers.typedArrayFrom, kind, first);
        },
      ),
  };
}

const isDataView = ({ kind }: Member): boolean => kind === "dataView";

function dataViewMethods(element: Element): [string, Builtin][] {
  const name = element.kind.name.replace("Array", "");
  const flag = (cx: Emit, args: Instruction[], index: number): Instruction =>
    cx.add(truthy, [argumentAt(cx, args, index)]);
  const read: Call = (cx, self, args) =>
    cx.add(readDataView, [self, integerFrom(cx, args[0]), flag(cx, args, 1)], element);
  const write: Call = (cx, self, args) =>
    cx.add(
      writeDataView,
      [self, integerFrom(cx, args[0]), storable(cx, element, argumentAt(cx, args, 1)), flag(cx, args, 2)],
      element,
    );
  return [
    [`DataView.prototype.get${name}`, methodOf("a DataView", isDataView, read)],
    [`DataView.prototype.set${name}`, methodOf("a DataView", isDataView, write)],
  ];
}

const charCodeAt = methodOf("a string", isString, (cx, self, [index]) =>
  cx.add(toNumber, [cx.add(loadElement, [self, integerFrom(cx, index)], { check: "lenient" })], "is NaN"),
);

const typeTest = (name: string, test: (member: Member) => boolean): Builtin => ({
  call: (cx, _, args) => cx.add(is, [argumentAt(cx, args, 0)], { name, test }),
});

const isBuffer = ({ kind }: Member): boolean => kind === "buffer";
const sharedMethods = { ...iterationMethods, ...orderingMethods };

export const listBuiltins: Record<string, Builtin> = {
  ...Object.fromEntries([
    ...written("Array", "an array", isArray, sharedMethods).map(([path, builtin]) => [
      path,
      borrowable(path.split(".")[2], builtin),
    ]),
    ...written("Array", "a plain array", isPlainArray, plainArrayMethods),
    ...written("TypedArray", "a typed array", isTypedArray, { ...sharedMethods, ...typedArrayMethods }),
    ...written("Array", "an array", (member) => isArray(member) || isString(member), iteratorMethods),
    ...written("TypedArray", "a typed array", isTypedArray, iteratorMethods),
    ...written("String", "a string", isString, stringMethods),
    ...written("ArrayBuffer", "an ArrayBuffer", isBuffer, { slice: typedArrayHelpers.sliceOfBuffer }),
    ...Object.values(elements).flatMap(dataViewMethods),
    ...Object.values(elements).map((element) => [element.kind.name, typedArrayClass(element)]),
  ]),
  Array: { call: newPlainArray, construct: newPlainArray },
  "Array.isArray": typeTest("array", isPlainArray),
  "Array.of": { call: (cx, _, args) => cx.array(args), apply: (_, __, list) => list },
  "Array.from": { call: (cx, _, args) => callMethod(cx, plainArrayHelpers.arrayFrom, undefined, ...args) },
  "Array.prototype.push": push,
  "Array.prototype.concat": concat,
  "TypedArray.from": { call: (cx, kind, args) => callMethod(cx, typedArrayHelpers.typedArrayFrom, kind, ...args) },
  "TypedArray.of": {
    call: (cx, kind, args) => callMethod(cx, typedArrayHelpers.typedArrayFrom, kind, cx.array(args)),
    apply: (cx, kind, list) => callMethod(cx, typedArrayHelpers.typedArrayFrom, kind, list),
  },
  ArrayBuffer: { construct: (cx, _, [size]) => cx.add(newView, [integerFrom(cx, size)], {}) },
  "ArrayBuffer.isView": typeTest("view", (member) => isTypedArray(member) || isDataView(member)),
  DataView: {
    construct: (cx, _, args) =>
      methodOf("an ArrayBuffer", isBuffer, (cx, buffer, rest) =>
        callMethod(cx, typedArrayHelpers.dataViewOver, undefined, buffer, ...rest),
      ).call?.(cx, argumentAt(cx, args, 0), args.slice(1)) as Instruction,
  },
  "String.prototype.charCodeAt": charCodeAt,
};
