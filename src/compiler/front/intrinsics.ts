// What `$` offers to the methods of library/methods, and what a kernel's first parameter offers.
import { axes } from "../../ir/builder/gpu.js";
import { primitiveBits } from "../../ir/instructions/cast-rules.js";
import type { JsFunction } from "../../runtime/callback.js";
import { cast, hole } from "../hir/core.js";
import { elementOfKind } from "../hir/elements.js";
import { iteratorField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import type { Member } from "../hir/types.js";
import { lengthen, resize, shorten } from "../library/arrays.js";
import { atomicAdd, barrier, gridRegisters, readGrid, sharedMemory } from "../library/gpu.js";
import { isInside, isList, isPlainArray, length, loadElement, mayHaveHoles, storeElement } from "../library/lists.js";
import type { Intrinsics } from "../library/methods/intrinsics.js";
import { iteratorHelpers } from "../library/methods/iterators.js";
import { numberHelpers } from "../library/methods/numbers.js";
import { orderingHelpers } from "../library/methods/ordering.js";
import { plainArrayHelpers } from "../library/methods/plain-arrays.js";
import { stringHelpers } from "../library/methods/strings.js";
import { asNodeBuffer } from "../library/node-buffers.js";
import { holeTest, is, logic, not } from "../library/values.js";
import { isNodeBuffer, moveItems, newView, view } from "../library/views.js";
import { callMethod } from "./calls.js";
import { standIns, type Builtin, type Emit } from "./emit.js";
import { literalFamily } from "./families.js";
import { argumentAt } from "./number-builtins.js";
import { integerFrom, numberFrom, storable } from "./operators.js";
import { asObject } from "./properties.js";

type Expand = (cx: Emit, ...args: Instruction[]) => Instruction;
type OnList = (cx: Emit, member: Member, list: Instruction, ...args: Instruction[]) => Instruction;

const onList =
  (expand: OnList): Expand =>
  (cx, list, ...args) =>
    cx.byMember("list", [asObject(cx, list), ...args], (cx, member, list, ...rest) =>
      isList(member) ? expand(cx, member, list, ...rest) : cx.mismatch("an array", member),
    );

const isHole = ({ kind }: Member): boolean => kind === "hole";
const raw = (cx: Emit, list: Instruction, index: Instruction): Instruction =>
  cx.add(loadElement, [list, index], { check: "unchecked", keepsHoles: true });

/** A hole that is put in a typed array is `undefined`. */
const unlessHole = (cx: Emit, value: Instruction): Instruction =>
  cx.cases("hole", [value], isHole, (cx, member, value) => (isHole(member) ? cx.constant(undefined) : value));

function lacks(cx: Emit, list: Instruction, index: Instruction): Instruction {
  const element = cx.add(loadElement, [list, index], { check: "lenient", keepsHoles: true });
  return cx.add(logic, [cx.add(not, [cx.add(isInside, [list, index])]), cx.add(is, [element], holeTest)], "or");
}

function like(cx: Emit, member: Member, _: Instruction, length: Instruction): Instruction {
  if (member.kind === "typedArray") return cx.add(newView, [integerFrom(cx, length)], { element: member.element });
  const array = cx.array([]);
  cx.add(resize, [array, length], { mayShrink: false, leavesHoles: false });
  return array;
}

const written =
  (method: JsFunction): Expand =>
  (cx, ...args) =>
    callMethod(cx, method, undefined, ...args);

const intrinsics: Record<Exclude<keyof Intrinsics, keyof typeof iteratorHelpers>, Expand> = {
  raw: onList((cx, _, list, index) => raw(cx, list, index)),
  item: onList((cx, _, list, index) => cx.add(cast, [raw(cx, list, index)], (member) => !isHole(member))),
  value: onList((cx, _, list, index) => unlessHole(cx, raw(cx, list, index))),
  lacks: onList((cx, member, list, index) => (isPlainArray(member) ? lacks(cx, list, index) : cx.constant(false))),
  mayHaveHoles: onList((cx, member, list) =>
    isPlainArray(member) ? cx.add(mayHaveHoles, [list]) : cx.constant(false),
  ),
  hole: (cx) => cx.add(hole, []),
  put: onList((cx, member, list, index, value) => {
    const stored = member.kind === "typedArray" ? storable(cx, member.element, unlessHole(cx, value)) : value;
    return cx.add(storeElement, [list, index, stored], { check: "unchecked" });
  }),
  resize: (cx, list, length) => cx.add(resize, [list, length], { mayShrink: true, leavesHoles: false }),
  grow: (cx, list, length) => cx.add(resize, [list, length], { mayShrink: false, leavesHoles: false }),
  lengthen: (cx, list) => cx.add(lengthen, [list]),
  shorten: (cx, list) => cx.add(shorten, [list], "last"),
  dropFirst: (cx, list) => cx.add(shorten, [list], "first"),
  like: onList(like),
  view: onList((cx, _, list, start, length) => cx.add(view, [list, start, length], "same")),
  viewAs: (cx, buffer, kind, start, length) =>
    cx.byConstant("view", [kind, buffer, start, length], (cx, known, _, __, ...rest) =>
      cx.add(view, rest, elementOfKind((known?.value as JsFunction).name) ?? "dataView"),
    ),
  move: (cx, ...args) => cx.add(moveItems, args),
  haveOneClass: onList((cx, first, _, other) =>
    cx.add(is, [other], { name: "same class", test: ({ key }) => key === first.key }),
  ),
  isNodeBuffer: onList((cx, _, list) => cx.add(isNodeBuffer, [list])),
  asNodeBuffer: onList((cx, _, bytes) => cx.add(asNodeBuffer, [bytes])),
  dataViewOf: onList((cx, _, bytes) => cx.add(view, [bytes, cx.constant(0), cx.add(length, [bytes])], "dataView")),
  refuseEncoding: (cx) => cx.refuse("unsupported-builtin", "text is not encoded in compiled code; pass its bytes"),
  integer: integerFrom,
  text: (cx, value) =>
    cx.byMember("text", [value], (cx, member, text) =>
      member.kind === "string" ? text : cx.mismatch("a string", member),
    ),
  refuseDefaultSort: (cx) =>
    cx.refuse(
      "string-building",
      "sort with no function compares numbers as strings, which is not compiled; pass (a, b) => a - b",
    ),
  refuseKey: (cx) =>
    cx.refuse(
      "dynamic-property",
      "a key that is chosen at run time must be one of the object's own; keep a table that grows in an array",
    ),
  refuseOrder: (cx) =>
    cx.refuse(
      "dynamic-property",
      "compiled code does not know in what order these keys were added; give the object all its keys at once",
    ),
  decimalFrom: written(numberHelpers.decimalFrom),
  refuseDigits: (cx) =>
    cx.refuse(
      "string-building",
      "this conversion between a number and its digits is not compiled; do it outside the function",
    ),
  position: written(orderingHelpers.position),
  mergeSort: written(orderingHelpers.mergeSort),
  compareNumbers: written(orderingHelpers.compareNumbers),
  compareTexts: written(orderingHelpers.compareTexts),
  append: written(plainArrayHelpers.append),
  isSpace: written(stringHelpers.isSpace),
  codePointFrom: written(stringHelpers.codePointFrom),
  iterator(cx, list, next) {
    const itself = cx.constant(Reflect.get(intrinsicNamespace, "itself"));
    const fields = Object.entries({ list, position: cx.constant(0), next, [iteratorField]: itself });
    return cx.object(
      {
        ...literalFamily(
          fields.map(([name]) => name),
          Object.prototype,
        ),
        label: "an iterator",
      },
      fields,
    );
  },
  refuseClosing: (cx) => cx.refuse("unsupported-value", "an iterator that has a return method is not compiled"),
  roundPartials: written(plainArrayHelpers.roundPartials),
};

const onAxis =
  (register: (typeof gridRegisters)[number]): Expand =>
  (cx, given = cx.constant("x")) =>
    cx.byConstant("axis", [given], (cx, known) => {
      const axis = axes.find((each) => each === known?.value);
      return axis ? cx.add(readGrid, [], { register, axis }) : cx.refuse("kernel", 'an axis is "x", "y" or "z"');
    });

const gpu: Record<string, Expand> = {
  ...Object.fromEntries(gridRegisters.map((register) => [register, onAxis(register)])),
  barrier: (cx) => cx.add(barrier, []),
  sharedMemory: (cx, ...args) =>
    cx.byConstant("shared", [argumentAt(cx, args, 0), argumentAt(cx, args, 1)], (cx, kind, _, __, size) =>
      cx.byConstant("shared", [size], (cx, count) => {
        const [element, length] = [
          elementOfKind((kind?.value as JsFunction | undefined)?.name),
          count?.value as number,
        ];
        if (element && Number.isInteger(length) && length >= 0) return cx.add(sharedMemory, [], { element, length });
        return cx.refuse("kernel", "this takes a typed array's class and a constant length");
      }),
    ),
  atomicAdd: (cx, ...args) =>
    cx.byMember(
      "atomicAdd",
      [0, 1, 2].map((index) => argumentAt(cx, args, index)),
      (cx, member, list, index, value) =>
        member.kind === "typedArray" && primitiveBits(member.element.type) >= 32
          ? cx.add(atomicAdd, [list, numberFrom(cx, index), storable(cx, member.element, value)])
          : cx.refuse("kernel", "this takes a typed array of 32 or 64 bits, an index and a value"),
    ),
};

/** It is a frozen function, so that it is known by its identity, and its members are constants. */
function namespaceOf(members: Record<string, Expand>, methods: Record<string, JsFunction> = {}): object {
  const namespace = (): void => {};
  const define = (name: string, call: Builtin["call"]): void => {
    const standIn = Object.defineProperty(() => {}, "name", { value: name });
    standIns.set(standIn, { call });
    Object.defineProperty(namespace, name, { value: standIn });
  };
  for (const [name, expand] of Object.entries(members)) define(name, (cx, _, args) => expand(cx, ...args));
  for (const [name, method] of Object.entries(methods)) define(name, (cx, self) => callMethod(cx, method, self));
  return Object.freeze(namespace);
}

export const intrinsicNamespace: object = namespaceOf(intrinsics, iteratorHelpers);
export const gpuNamespace = namespaceOf(gpu);
