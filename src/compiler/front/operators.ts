// JavaScript's operators, for each type of operand.
import type { Instruction } from "../hir/graph.js";
import { holdsBigints, type Element } from "../hir/elements.js";
import { maker } from "../hir/makers.js";
import { constantOf, isNullish, type Family, type Member, type Type } from "../hir/types.js";
import { bigintArithmetic, compareBigint } from "../library/bigints.js";
import { math } from "../library/math.js";
import { arithmetic, bitwise, compare, narrowByOrder, negate, toInteger } from "../library/numbers.js";
import { opposite, type Arithmetic, type Bitwise, type Comparison } from "../library/range-rules.js";
import { compareStrings } from "../library/strings.js";
import { expect, is, isBuiltText, isNumeric, notMissing, same, toNumber, type Missing } from "../library/values.js";
import type { Emit } from "./emit.js";
import { deferredFamily } from "./families.js";

type Class = "number" | "bigint" | "text" | "other";

function classOf(member: Member): Class {
  if (isNumeric(member)) return "number";
  if (member.kind === "bigint") return "bigint";
  return member.kind === "string" || isBuiltText(member) ? "text" : "other";
}

const conversionAdvice = (member: Member): string =>
  member.kind === "bigint" ? "convert with Number() or BigInt()" : "";

/** ToNumber, for what has an obvious one. */
export function numberFrom(cx: Emit, value: Instruction, missing: Missing = "throws"): Instruction {
  return cx.cases("number", [value], isNumeric, (cx, member, value) =>
    isNumeric(member) ? cx.add(toNumber, [value], missing) : cx.mismatch("a number", member, conversionAdvice(member)),
  );
}

/** A position or a length, as methods take it. */
export const integerFrom = (cx: Emit, value: Instruction | undefined): Instruction =>
  value ? cx.add(toInteger, [numberFrom(cx, value, "is NaN")]) : cx.constant(0);

export function bigintFrom(cx: Emit, value: Instruction): Instruction {
  const present = cx.add(expect, [value], notMissing("is used as a bigint"));
  return cx.byMember("bigint", [present], (cx, member, value) =>
    member.kind === "bigint" ? value : cx.mismatch("a bigint", member, "convert with BigInt()"),
  );
}

/** What a typed array of this element takes. */
export const storable = (cx: Emit, element: Element, value: Instruction): Instruction =>
  holdsBigints(element) ? bigintFrom(cx, value) : numberFrom(cx, value);

/** A string or an error that is made only if it is thrown, and then by JavaScript. */
export function defer(
  cx: Emit,
  what: "text" | "error",
  name: string,
  values: Instruction[],
  make: Family["make"],
): Instruction {
  return cx.object(
    deferredFamily(what, name, values.length, make),
    values.map((value, index) => [String(index), value]),
  );
}

function concatenate(cx: Emit, left: Instruction, right: Instruction): Instruction {
  return cx.byConstant("+", [left, right], (cx, first, _, left, right) =>
    cx.byConstant("+", [right], (cx, second, __, right) => {
      const arePrimitive = first && second && [first, second].every(({ value }) => Object(value) !== value);
      if (arePrimitive) return cx.constant((first.value as string) + (second.value as string));
      return defer(cx, "text", "+", [left, right], maker("sum"));
    }),
  );
}

export function raiseToPower(cx: Emit, base: Instruction, exponent: Instruction): Instruction {
  const isSquare = (member: Member): boolean => constantOf([member])?.value === 2;
  return cx.cases("**", [exponent, base], isSquare, (cx, member, exponent, base) =>
    isSquare(member) ? operateOnNumbers(cx, "*", base, base) : cx.add(math.pow, [base, exponent]),
  );
}

export function operateOnNumbers(cx: Emit, operator: string, left: Instruction, right: Instruction): Instruction {
  if (operator === "**") return raiseToPower(cx, left, right);
  if (!"+-*/%".includes(operator)) return cx.add(bitwise, [left, right], operator as Bitwise);
  const isRelaxed = cx.front.settings.fastMath && !cx.site.source.isLibrary;
  return cx.add(arithmetic, [left, right], { operator: operator as Arithmetic, isRelaxed });
}

/** An operator that is not a comparison. */
export function operate(cx: Emit, operator: string, left: Instruction, right: Instruction): Instruction {
  return cx.cases(operator, [left, right], classOf, (cx, first, left, right) =>
    cx.cases(operator, [right], classOf, (cx, second, right) => {
      const classes = [classOf(first), classOf(second)];
      if (operator === "+" && classes.includes("text")) return concatenate(cx, left, right);
      if (!classes.includes("bigint"))
        return operateOnNumbers(cx, operator, numberFrom(cx, left), numberFrom(cx, right));
      if (operator === ">>>") return cx.refuse("type-mismatch", "bigints have no >>>");
      const [x, y] = [left, right].map((each) => cx.add(expect, [each], notMissing("is used as a bigint")));
      if (classes.every((each) => each === "bigint")) return cx.add(bigintArithmetic, [x, y], { operator });
      return cx.refuse("type-mismatch", "this mixes a bigint with another type; convert with Number() or BigInt()");
    }),
  );
}

/** ToNumeric: a bigint stays one. */
export function onNumeric(
  cx: Emit,
  value: Instruction,
  then: (cx: Emit, value: Instruction, isBigint: boolean) => Instruction,
): Instruction {
  const isBigint = ({ kind }: Member): boolean => kind === "bigint";
  return cx.cases("numeric", [value], isBigint, (cx, member, value) =>
    then(cx, isBigint(member) ? value : numberFrom(cx, value), isBigint(member)),
  );
}

export function operateUnary(cx: Emit, operator: "-" | "~", operand: Instruction): Instruction {
  return onNumeric(cx, operand, (cx, value, isBigint) => {
    if (isBigint) return cx.add(bigintArithmetic, [cx.constant(operator === "-" ? 0n : -1n), value], { operator: "-" });
    return operator === "-" ? cx.add(negate, [value]) : cx.add(bitwise, [value, cx.constant(-1)], "^");
  });
}

export const isComparison = (operator: string): operator is Comparison => operator in opposite;

function compareScalars(
  cx: Emit,
  operator: Comparison | "===",
  members: [Member, Member],
  operands: Instruction[],
): Instruction {
  const [left, right] = operands.map((each, index) =>
    members[index].kind === "bigint" ? each : numberFrom(cx, each, "is NaN"),
  );
  if (members.some(({ kind }) => kind === "bigint")) return cx.add(compareBigint, [left, right], operator);
  return operator === "===" ? cx.add(same, [left, right]) : cx.add(compare, [left, right], operator);
}

export function order(cx: Emit, operator: Comparison, left: Instruction, right: Instruction): Instruction {
  const caseOf = (member: Member): string =>
    ["string", "undefined"].includes(member.kind) ? member.kind : classOf(member);
  const expand = (cx: Emit, first: Member, left: Instruction, right: Instruction): Instruction =>
    cx.cases(operator, [right], caseOf, (cx, second, right) => {
      if (first.kind === "undefined" || second.kind === "undefined") return cx.constant(false);
      if (first.kind === "string" && second.kind === "string") return cx.add(compareStrings, [left, right], operator);
      return compareScalars(cx, operator, [first, second], [left, right]);
    });
  const narrow = (types: readonly Type[], which: number, holds: boolean): Type =>
    narrowByOrder(types, which, holds, operator);
  return cx.cases(operator, [left, right], caseOf, expand, narrow);
}

/** `==`. */
export function looselyEqual(cx: Emit, left: Instruction, right: Instruction): Instruction {
  const caseOf = (member: Member): string => (isNullish(member) ? "nullish" : classOf(member));
  const expand = (cx: Emit, first: Member, left: Instruction, right: Instruction): Instruction =>
    cx.cases("==", [right], caseOf, (cx, second, right) => {
      const cases = [caseOf(first), caseOf(second)];
      if (cases.includes("nullish")) return cx.constant(cases[0] === cases[1]);
      if (cases[0] === cases[1] && cases[0] !== "number") return cx.add(same, [left, right]);
      return compareScalars(cx, "===", [first, second], [left, right]);
    });
  const narrow = (types: readonly Type[], which: number, holds: boolean): Type =>
    types.flat().every(({ kind }) => kind === "number") ? (same.narrow?.(types, which, holds) as Type) : types[which];
  return cx.cases("==", [left, right], caseOf, expand, narrow);
}

export function typeOfMember(member: Member): string {
  if (member.kind === "known") return typeof member.value;
  if (member.kind === "missing") return "undefined";
  if (isBuiltText(member)) return "string";
  if (member.kind === "heap" && member.shape.family.kind === "closure") return "function";
  return ["number", "boolean", "bigint", "string", "undefined"].includes(member.kind) ? member.kind : "object";
}

export const typeOf = (cx: Emit, value: Instruction): Instruction =>
  cx.cases("typeof", [value], typeOfMember, (cx, member) => cx.constant(typeOfMember(member)));

export const hasTypeOf = (cx: Emit, value: Instruction, name: string): Instruction =>
  cx.add(is, [value], { name: `typeof ${name}`, test: (member) => typeOfMember(member) === name });
