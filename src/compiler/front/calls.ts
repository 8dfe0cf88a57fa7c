// Calling a value.
import type { JsFunction } from "../../runtime/callback.js";
import { invoke, refuse, type Callee } from "../hir/core.js";
import type { Instruction } from "../hir/graph.js";
import { textAt, type Refusal } from "../hir/source.js";
import { constantOf, isNullish, type Member } from "../hir/types.js";
import { longestTuple } from "../library/arrays.js";
import { isList, length, loadElement } from "../library/lists.js";
import { iteratorHelpers } from "../library/methods/iterators.js";
import { plainArrayHelpers } from "../library/methods/plain-arrays.js";
import { expect, type Expectation } from "../library/values.js";
import type { Builtin, Emit } from "./emit.js";
import { pathOf } from "./realms.js";

/** A value in a list of arguments or elements, or all that it iterates over. */
export interface Item {
  readonly value: Instruction;
  readonly isSpread: boolean;
}

export const isCallee = (target: Builtin | Callee): target is Callee => "build" in target;

const collections = ["Map", "Set", "WeakMap", "WeakSet"];

/** Why one of JavaScript's own functions or objects cannot be used. */
export function unsupported(name: string): Refusal {
  const [holder] = name.split(".");
  if (collections.includes(holder))
    return { code: "collection", reason: `${holder} is not compiled; use an array that is indexed by number` };
  if (holder === "RegExp")
    return {
      code: "regular-expression",
      reason: "regular expressions are not compiled; work on text outside the function",
    };
  if (holder === "Promise") return { code: "async", reason: "promises are not compiled; wait outside the function" };
  return {
    code: "unsupported-builtin",
    reason: `${name} is not among what can be compiled; do it outside the function`,
  };
}

export function refuseBuiltin(cx: Emit, fn: object): Instruction {
  const { code, reason } = unsupported(pathOf(fn) ?? ((fn as JsFunction).name || textAt(cx.site)));
  return cx.refuse(code, reason);
}

/** Calls one of library/methods. */
export const callMethod = (
  cx: Emit,
  fn: JsFunction,
  self: Instruction | undefined,
  ...args: Instruction[]
): Instruction =>
  cx.add(invoke, [cx.constant(undefined), self ?? cx.constant(undefined), ...args], {
    callee: cx.front.resolveMethod(fn),
  });

export const applyMethod = (cx: Emit, fn: JsFunction, self: Instruction, list: Instruction): Instruction =>
  cx.add(invoke, [cx.constant(undefined), self, list], { callee: cx.front.resolveMethod(fn), takesArray: true });

const callable = (text: string): Expectation => ({
  name: "callable",
  refuses: isNullish,
  error: () => new TypeError(`${text} is not a function`),
});

export function targetOf(cx: Emit, member: Member): Builtin | Callee | undefined {
  if (member.kind === "heap") return member.shape.family.callee as Callee | undefined;
  return member.kind === "known" && typeof member.value === "function"
    ? cx.front.resolve(member.value as JsFunction)
    : undefined;
}

function onTarget(
  cx: Emit,
  inputs: Instruction[],
  then: (cx: Emit, target: Builtin | Callee, member: Member, ...inputs: Instruction[]) => Instruction,
): Instruction {
  const [callee, ...rest] = inputs;
  const present = cx.add(expect, [callee], callable(textAt(cx.site).split("(")[0]));
  return cx.byMember("call", [present, ...rest], (cx, member, ...given) => {
    const target = targetOf(cx, member);
    return target ? then(cx, target, member, ...given) : cx.mismatch("a function", member);
  });
}

export function callValue(cx: Emit, callee: Instruction, self: Instruction, args: readonly Instruction[]): Instruction {
  return onTarget(cx, [callee, self, ...args], (cx, target, member, callee, self, ...args) => {
    if (isCallee(target)) return cx.add(invoke, [callee, self, ...args], { callee: target });
    return target.call?.(cx, self, args) ?? refuseBuiltin(cx, (member as { value: object }).value);
  });
}

/** Calls with the arguments in a plain array whose length is not known. */
function applyValue(cx: Emit, callee: Instruction, self: Instruction, list: Instruction): Instruction {
  return onTarget(cx, [callee, self, list], (cx, target, _, callee, self, list) => {
    if (isCallee(target)) return cx.add(invoke, [callee, self, list], { callee: target, takesArray: true });
    const reason = "this function can be given only a short array of a fixed length to spread; write a loop";
    return target.apply?.(cx, self, list) ?? cx.refuse("unsupported-builtin", reason);
  });
}

function gather(cx: Emit, items: readonly Item[]): Instruction {
  const all = cx.array([]);
  for (const { value, isSpread } of items)
    callMethod(
      cx,
      isSpread ? plainArrayHelpers.append : plainArrayHelpers.pushOne,
      undefined,
      all,
      isSpread ? allItems(cx, value) : value,
    );
  return all;
}

/** A list, or an object that may have an iterator. */
export function iterable(cx: Emit, value: Instruction): Instruction {
  const present = cx.add(expect, [value], {
    name: "iterable",
    refuses: isNullish,
    error: (_, at) => new TypeError(`${textAt(at.site)} is not iterable`),
  });
  const isTaken = (member: Member): boolean =>
    isList(member) || (member.kind === "heap" && member.shape.family.kind === "object");
  return cx.byMember("iterable", [present], (cx, member, value) =>
    isTaken(member) ? value : refuseIteration(cx, member),
  );
}

function refuseIteration(cx: Emit, member: Member): Instruction {
  const kind = member.kind === "known" ? member.value.constructor?.name : "";
  return collections.includes(kind)
    ? cx.add(refuse, [], unsupported(kind))
    : cx.mismatch("an array or a string to iterate over", member);
}

/** A list of all that a value iterates over. */
export const allItems = (cx: Emit, value: Instruction): Instruction =>
  cx.cases("all", [iterable(cx, value)], isList, (cx, member, source) =>
    isList(member) ? source : callMethod(cx, iteratorHelpers.drain, undefined, source),
  );

/** For a pattern, which takes only as many items as it needs. */
export const listOnly = (cx: Emit, value: Instruction): Instruction =>
  cx.cases("list", [iterable(cx, value)], isList, (cx, member, list) =>
    isList(member) ? list : cx.mismatch("an array or a string", member, "spread an iterator into an array first"),
  );

/**
 * Goes on with each item as a value of its own, if all that is spread is short and of a known length, and otherwise
 * with one new array of them all. `others` come back as the values to use there.
 */
export function withItems(
  cx: Emit,
  items: readonly Item[],
  others: Instruction[],
  onValues: (cx: Emit, values: Instruction[], others: Instruction[]) => Instruction,
  onArray: (cx: Emit, list: Instruction, others: Instruction[]) => Instruction,
): Instruction {
  const index = items.findIndex(({ isSpread }) => isSpread);
  const values = items.map(({ value }) => value);
  if (index < 0) return onValues(cx, values, others);
  return cx.byMember("spread", [allItems(cx, values[index]), ...values, ...others], (cx, member, list, ...given) => {
    const [own, rest] = [
      items.map(({ isSpread }, k) => ({ isSpread, value: k === index ? list : given[k] })),
      given.slice(items.length),
    ];
    const countOf = (size: Member): number => {
      const count = constantOf([size])?.value as number | undefined;
      return member.kind !== "string" && count !== undefined && count <= longestTuple ? count : -1;
    };
    return cx.cases(
      "spread",
      [cx.add(length, [list])],
      (size) => String(countOf(size)),
      (cx, size) => {
        if (countOf(size) < 0) return onArray(cx, gather(cx, own), rest);
        const itemAt = (_: unknown, k: number): Item => ({
          value: cx.add(loadElement, [list, cx.constant(k)], { check: "lenient" }),
          isSpread: false,
        });
        return withItems(
          cx,
          own.toSpliced(index, 1, ...Array.from({ length: countOf(size) }, itemAt)),
          rest,
          onValues,
          onArray,
        );
      },
    );
  });
}

export function callWithItems(cx: Emit, callee: Instruction, self: Instruction, items: readonly Item[]): Instruction {
  return withItems(
    cx,
    items,
    [callee, self],
    (cx, args, [callee, self]) => callValue(cx, callee, self, args),
    (cx, list, [callee, self]) => applyValue(cx, callee, self, list),
  );
}
