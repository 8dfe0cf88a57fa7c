// What can be done to a value of any type: testing it, comparing it, and reading it as a number.
import { f64, i1, i64 } from "../../ir/standard-types.js";
import type { Value } from "../../ir/value.js";
import type { MemberTest } from "../hir/core.js";
import type { Instruction } from "../hir/graph.js";
import { maker } from "../hir/makers.js";
import { hasZero, integers, isExact, joinRanges, onlyNaN, valueOfRange, type Range } from "../hir/range.js";
import { textAt, type Refusal } from "../hir/source.js";
import {
  booleanType,
  constantOf,
  has,
  isNullish,
  isUndefined,
  never,
  numberType,
  rangeOf,
  shapesIn,
  typeOfConstant,
  type Member,
  type Type,
} from "../hir/types.js";
import type { Emitter, Primitive } from "../lower/emitter.js";
import { check } from "../lower/failures.js";
import { isView } from "../lower/layout.js";
import { allOf, anyOf, booleanValue, native, partsOf, toDouble, type Native } from "../lower/native.js";
import { compareNumbers, maybeBoolean } from "./numbers.js";
import { equalRange } from "./range-rules.js";
import { equalStrings } from "./strings.js";

const isKind =
  (kind: Member["kind"]): MemberTest =>
  (member) =>
    member.kind === kind;
const sameKey =
  ({ key }: Member): MemberTest =>
  (member) =>
    member.key === key;

/** A string that only JavaScript can build. */
export const isBuiltText: MemberTest = (member) => member.kind === "heap" && member.shape.family.becomes === "text";

export const stringBuilding: Refusal = {
  code: "string-building",
  reason:
    "strings cannot be built in compiled code, except for the message of an error; build text outside the function",
};

const objectToBuiltText = (operands: readonly Type[]): Refusal | undefined =>
  operands.flat().some(isBuiltText) ? stringBuilding : undefined;

/** The answer that all of some members give, if they agree. */
function agreed(answers: readonly (boolean | undefined)[]): Type {
  return maybeBoolean(answers.every((each) => each === answers[0]) ? answers[0] : undefined);
}

function truthOf(member: Member): boolean | undefined {
  if (member.kind === "number") {
    const { range } = member;
    if (!range.nan && !hasZero(range)) return true;
    return range.low > range.high || (range.low === 0 && range.high === 0) ? false : undefined;
  }
  if (member.kind === "boolean" || member.kind === "string")
    return member.value === undefined ? undefined : !!member.value;
  return member.kind === "bigint" ? undefined : !isNullish(member);
}

function narrowByTruth(member: Member, holds: boolean): Type {
  if (truthOf(member) === !holds) return never;
  if (member.kind === "boolean") return typeOfConstant(holds);
  if (member.kind !== "number") return [member];
  const range = equalRange(member.range, integers(0, 0), !holds);
  return numberType({ ...range, nan: member.range.nan && !holds });
}

function lowerTruth(e: Emitter, value: Native, member: Member): Value {
  const { b } = e;
  const known = truthOf(member);
  if (known !== undefined) return i1.const(known);
  if (member.kind === "boolean") return value.flag;
  if (member.kind !== "number") return b.icmp("ne", member.kind === "bigint" ? value.big : value.length, 0);
  if (!isExact(member.range)) return b.fcmp("one", toDouble(b, value), 0);
  return b.and(b.icmp("ne", value.int, 0), value.nan ? b.not(value.nan) : true);
}

export const truthy: Primitive = {
  name: "truthy",
  objection: objectToBuiltText,
  type: ([type]) => agreed(type.map(truthOf)),
  narrow: ([type], _, holds) => type.flatMap((member) => narrowByTruth(member, holds)),
  lower(e, [value]) {
    const possible = value.type.filter((member) => truthOf(member) !== false);
    const cases = possible.map((member) => e.b.and(e.isMember(value, sameKey(member)), lowerTruth(e, value, member)));
    return booleanValue(anyOf(e.b, cases));
  },
};

export const not: Primitive = {
  name: "not",
  type: ([type]) => agreed(type.map((member) => (truthOf(member) === undefined ? undefined : !truthOf(member)))),
  lower: ({ b }, [{ flag }]) => booleanValue(b.not(flag)),
};

/** Two conditions joined with no branch. */
export const logic: Primitive<"and" | "or"> = {
  name: "logic",
  spell: String,
  type(operands, operator) {
    const known = operands.map((type) => constantOf(type)?.value as boolean | undefined);
    return known.includes(operator === "or") ? typeOfConstant(operator === "or") : agreed(known);
  },
  lower: ({ b }, [left, right], { detail }) => booleanValue(b[detail](left.flag, right.flag)),
};

/** A question about a value that its member answers. */
export interface TypeTest {
  readonly name: string;
  readonly test: MemberTest;
}

export const is: Primitive<TypeTest> = {
  name: "is",
  spell: ({ name }) => name,
  type: ([type], { test }) => agreed(type.map(test)),
  narrow: ([type], _, holds, { test }) => type.filter((member) => test(member) === holds),
  lower: (e, [value], { detail }) => booleanValue(e.isMember(value, detail.test)),
};

export const nullishTest: TypeTest = { name: "nullish", test: isNullish };
export const undefinedTest: TypeTest = { name: "undefined", test: isUndefined };

const mayEqual = (a: Member, b: Member): boolean => a.key === b.key || (isUndefined(a) && isUndefined(b));

function knownEquality(a: Member, b: Member): boolean | undefined {
  if (!mayEqual(a, b)) return false;
  if (a.kind === "number") {
    const [x, y] = [a.range, rangeOf([b])];
    if (x.high < y.low || y.high < x.low || x.low > x.high || y.low > y.high) return false;
  }
  const [x, y] = [constantOf([a]), constantOf([b])];
  return isUndefined(a) || (x && y && x.value === y.value);
}

function equalPayloads(e: Emitter, member: Member, left: Native, right: Native, areMembers: Value): Value {
  const { b } = e;
  if (member.kind === "string") return equalStrings(e, left, right, areMembers);
  if (member.kind === "number") return b.and(areMembers, compareNumbers(e, "===", left, right));
  if (isView(member)) e.unit.needs.arrayIdentity = true;
  const parts = partsOf([member]).filter((part) => part !== "owner");
  return allOf(b, [areMembers, ...parts.map((part) => b.icmp("eq", left[part], right[part]))]);
}

/** `===`. */
export const same: Primitive = {
  name: "same",
  objection: objectToBuiltText,
  type([left, right], _, __, world) {
    // Two of JavaScript's objects may be one, whatever their shapes.
    if (!world.isSettled && has(left, "heap") && has(right, "heap"))
      for (const shape of [...shapesIn(left), ...shapesIn(right)]) shape.isCompared = true;
    return agreed(left.flatMap((a) => right.map((b) => knownEquality(a, b))));
  },
  narrow(operands, which, holds) {
    const [own, other] = [operands[which], operands[1 - which]];
    const remains = (a: Member): boolean => other.some((b) => knownEquality(a, b) !== !holds);
    const refined = (member: Member): Member =>
      member.kind === "number" && has(other, "number") && (holds || other.length === 1)
        ? { ...member, range: equalRange(member.range, rangeOf(other), holds) }
        : member;
    return own.filter(remains).map(refined);
  },
  lower(e, [left, right]) {
    const { b } = e;
    const both = (test: MemberTest): Value => b.and(e.isMember(left, test), e.isMember(right, test));
    const shared = left.type.filter(
      (a) => !isUndefined(a) && right.type.some((other) => knownEquality(a, other) !== false),
    );
    const cases = shared.map((member) => equalPayloads(e, member, left, right, both(sameKey(member))));
    if (left.type.some(isUndefined) && right.type.some(isUndefined)) cases.push(both(isUndefined));
    return booleanValue(anyOf(b, cases));
  },
};

function missingError(at: Instruction, use: string): Error {
  const [value] = at.operands;
  const what = value.name || textAt(value.site);
  return new RangeError(`${what} is out of bounds, or a hole, and ${use}`);
}

const numericKinds: readonly Member["kind"][] = ["number", "boolean", "null", "undefined", "missing"];
/** It has an obvious value as a number. */
export const isNumeric: MemberTest = ({ kind }) => numericKinds.includes(kind);

function numericRange(member: Member, missing: Missing): Range[] {
  if (member.kind === "number") return [member.range];
  if (member.kind === "boolean") return [integers(Number(member.value ?? false), Number(member.value ?? true))];
  if (member.kind === "null") return [integers(0, 0)];
  return member.kind === "missing" && missing === "throws" ? [] : [onlyNaN];
}

/** What becomes of a read past the end: it is NaN where it is only tested, as by `<`. */
export type Missing = "throws" | "is NaN";

export const toNumber: Primitive<Missing> = {
  name: "toNumber",
  spell: String,
  type([type], missing) {
    const ranges = type.flatMap((member) => numericRange(member, missing));
    return ranges.length > 0 ? numberType(ranges.reduce(joinRanges)) : never;
  },
  effects: ({ operandTypes: [type], detail }) => ({ fails: detail === "throws" && has(type, "missing") }),
  lower(e, [value], at) {
    const { b } = e;
    if (at.effects.fails) {
      const error = missingError(at, "is used as a number");
      check(e, b.not(e.isMember(value, isKind("missing"))), () => new RangeError(error.message));
    }
    const asNumber = (member: Member): Native => {
      if (member.kind === "number") return native([member], value);
      const [range] = numericRange(member, at.detail);
      if (member.kind === "boolean") return native(numberType(range), { int: b.zext(value.flag, i64) });
      const isNaN = valueOfRange(range) !== 0;
      return native(numberType(range), {
        int: i64.const(0),
        ...(isNaN && { nan: i1.const(true), double: f64.const(NaN) }),
      });
    };
    const [first, ...others] = value.type.filter((member) => numericRange(member, at.detail).length > 0);
    return others.reduce(
      (otherwise, member) => e.select(e.isMember(value, sameKey(member)), at.type, asNumber(member), otherwise),
      first && asNumber(first),
    );
  },
};

/** Its operand, unless that is of some members, when it throws. */
export interface Expectation {
  readonly name: string;
  readonly refuses: MemberTest;
  error(value: unknown, at: Instruction): unknown;
}

export const expect: Primitive<Expectation> = {
  name: "expect",
  spell: ({ name }) => name,
  type: ([type], { refuses }) => type.filter((member) => !refuses(member)),
  effects: ({ operandTypes: [type], detail }) => ({ fails: type.some(detail.refuses), isPinned: true }),
  lower(e, [value], at) {
    const { refuses, error } = at.detail;
    const isNull = (): Native[] => [booleanValue(e.isMember(value, isKind("null")))];
    if (at.effects.fails)
      check(
        e,
        e.b.not(e.isMember(value, refuses)),
        maker(
          "either",
          () => error(null, at),
          () => error(undefined, at),
        ),
        isNull,
      );
    return value;
  },
};

export const notNullish = (action: string, key: string): Expectation => ({
  name: "not nullish",
  refuses: isNullish,
  error: (value) =>
    new TypeError(`Cannot ${action} properties of ${value} (${action === "read" ? "reading" : "setting"} ${key})`),
});

export const notMissing = (use: string): Expectation => ({
  name: "not missing",
  refuses: isKind("missing"),
  error: (_, at) => missingError(at, use),
});

export const initialised = (name: string): Expectation => ({
  name: "initialised",
  refuses: isKind("hole"),
  error: () => new ReferenceError(`Cannot access '${name}' before initialization`),
});

export const holeTest: TypeTest = { name: "hole", test: isKind("hole") };

/** One of two values, with no branch. */
export const select: Primitive = {
  name: "select",
  type([condition, ifTrue, ifFalse]) {
    const known = constantOf(condition);
    if (known) return known.value ? ifTrue : ifFalse;
    return has(ifTrue, "number") ? numberType(joinRanges(rangeOf(ifTrue), rangeOf(ifFalse))) : booleanType;
  },
  lower: (e, [condition, ifTrue, ifFalse], { type }) => e.select(condition.flag, type, ifTrue, ifFalse),
};
