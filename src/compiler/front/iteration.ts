// The iterations of `for…of`. A list is counted through, and anything else is asked for an iterator.
import { cast } from "../hir/core.js";
import type { Instruction } from "../hir/graph.js";
import type { Member } from "../hir/types.js";
import { isList, length, loadElement } from "../library/lists.js";
import { iteratorHelpers } from "../library/methods/iterators.js";
import { stringHelpers } from "../library/methods/strings.js";
import { compare } from "../library/numbers.js";
import { holeTest } from "../library/values.js";
import { callMethod, callValue, iterable } from "./calls.js";
import type { Emit } from "./emit.js";
import type { Listing } from "./keys.js";
import { readProperty } from "./properties.js";

const callNamed = (cx: Emit, object: Instruction, name: string): Instruction =>
  callValue(cx, readProperty(cx, object, name), object, []);

/** The list or the iterator of `value`, or with `method`, of `value.method()`. */
export function openSource(cx: Emit, value: Instruction, method?: Listing): Instruction {
  const open = (cx: Emit, source: Instruction): Instruction => callMethod(cx, iteratorHelpers.open, undefined, source);
  if (!method)
    return cx.cases("iterate", [iterable(cx, value)], isList, (cx, member, source) =>
      isList(member) ? source : open(cx, source),
    );
  const isArray = (member: Member): boolean => isList(member) && member.kind !== "string";
  return cx.cases("iterate", [value], isArray, (cx, member, source) =>
    isArray(member) ? source : open(cx, iterable(cx, callNamed(cx, source, method))),
  );
}

/** An iterator's next value, which is a hole if there is none. A list needs no step. */
export const stepOf = (cx: Emit, source: Instruction): Instruction =>
  cx.cases("step", [source], isList, (cx, member, source) =>
    isList(member)
      ? cx.constant(0)
      : cx.byMember("step", [callNamed(cx, source, "next")], (cx, _, step) =>
          callMethod(cx, iteratorHelpers.valueOfStep, undefined, step),
        ),
  );

/** What the position must be below for there to be another iteration. */
const endOf = (cx: Emit, source: Instruction, step: Instruction): Instruction =>
  cx.byMember("end", [source, step], (cx, member, source, step) => {
    if (isList(member)) return cx.add(length, [source]);
    return cx.cases("end", [step], holeTest.test, (cx, each) => cx.constant(holeTest.test(each) ? 0 : 1));
  });

export const hasItem = (cx: Emit, source: Instruction, position: Instruction, step: Instruction): Instruction =>
  cx.add(compare, [position, endOf(cx, source, step)], "<");

export function itemAt(
  cx: Emit,
  what: Listing,
  ...state: [source: Instruction, position: Instruction, step: Instruction]
): Instruction {
  return cx.byMember("item", state, (cx, member, source, position, step) => {
    if (!isList(member)) return cx.add(cast, [step], (each) => !holeTest.test(each));
    if (member.kind === "string") return callMethod(cx, stringHelpers.codePointFrom, undefined, source, position);
    if (what === "keys") return position;
    const item = cx.add(loadElement, [source, position], { check: "unchecked" });
    return what === "values" ? item : cx.array([position, item]);
  });
}

/** How far the position moves on after an item. An iterator's stays at 0. */
export function strideAfter(cx: Emit, source: Instruction, item: Instruction): Instruction {
  const isText = ({ kind }: Member): boolean => kind === "string";
  return cx.byMember("stride", [source, item], (cx, member, _, item) => {
    if (!isText(member)) return cx.constant(isList(member) ? 1 : 0);
    return cx.cases("stride", [item], isText, (cx, each, item) =>
      isText(each) ? cx.add(length, [item]) : cx.constant(1),
    );
  });
}
