// What each instruction demands of its operands. The builder and the verifier both ask here.
import { Constant, ConstantAggregate, ConstantForm, ConstantInt, ConstantKeyword, mayBeNumber } from "../constants.js";
import { checkKeyword, fail } from "../errors.js";
import type { Function } from "../function.js";
import { i1, i32, labelType, tokenType, voidType } from "../standard-types.js";
import {
  ArrayType,
  FunctionType,
  IntType,
  PointerType,
  inShapeOf,
  type Family,
  type Type,
  type VectorType,
} from "../types.js";
import { printing, type Value } from "../value.js";
import { memberType, type AggregateInstruction } from "./aggregate.js";
import { checkCall } from "./call-rules.js";
import { checkCast, isScalable } from "./cast-rules.js";
import type { CompareInstruction } from "./comparison.js";
import type { SwitchInstruction } from "./control.js";
import { Instruction, mismatch } from "./instruction.js";
import { checkAccess, checkAlloca, checkGep, checkPointer } from "./memory-rules.js";
import {
  castOpcodes,
  fastMathFlags,
  flagsOf,
  floatBinaryOpcodes,
  floatPredicates,
  intBinaryOpcodes,
  intPredicates,
  type CastOpcode,
  type Opcode,
} from "./opcodes.js";

const familyNames: Partial<Record<Family, string>> = { int: "an integer", float: "a float" };

function checkPair({ opcode, operandList }: Instruction, family: Family | undefined): void {
  const left = operandList[0];
  const right = operandList[1];
  if (family && left.type.family !== family) mismatch(`an operand of ${opcode}`, familyNames[family] ?? family, left);
  if (right && left.type !== right.type && !left.type.equals(right.type)) {
    const operands = `${printing.reference(left)} and ${printing.reference(right)}`;
    fail("type-mismatch", `the operands of ${opcode} must have one type; got ${operands}`);
  }
}

function checkCompare(compare: CompareInstruction): void {
  const isFloat = compare.opcode === "fcmp";
  checkKeyword<string>(
    `the predicate of ${compare.opcode}`,
    compare.predicate,
    isFloat ? floatPredicates : intPredicates,
  );
  if (isFloat) checkPair(compare, "float");
  else checkPair(compare, compare.operandList[0].type.family === "pointer" ? "pointer" : "int");
}

function expectType(what: string, wanted: Type, value: Value): void {
  if (!value.type.equals(wanted)) mismatch(what, wanted, value);
}

function checkSelect({ operandList: [condition, ifTrue, ifFalse] }: Instruction): void {
  expectType("the false value of select", ifTrue.type, ifFalse);
  if (ifTrue.type === tokenType) fail("type-mismatch", "select cannot pick a token");
  if (condition.type !== i1) expectType("the condition of select", inShapeOf(ifTrue.type, i1), condition);
}

function checkPhi({ type, operandList }: Instruction): void {
  if (type === tokenType || type === voidType || type instanceof FunctionType)
    fail("invalid-type", `a phi cannot have type ${type}`);
  operandList.forEach((operand, index) => expectType("an operand of this phi", index % 2 ? labelType : type, operand));
}

function checkLane({ opcode, operandList }: Instruction): void {
  const index = operandList[operandList.length - 1];
  if (!(index.type instanceof IntType)) mismatch(`the index of ${opcode}`, "an integer", index);
  if (opcode === "insertelement") expectType("the new element", operandList[0].type.scalar, operandList[1]);
}

function checkShuffle(shuffle: Instruction): void {
  checkPair(shuffle, undefined);
  const [first, , mask] = shuffle.operandList;
  const { length, scalable } = first.type as VectorType;
  const picksLane = (lane: Value): boolean =>
    lane instanceof ConstantKeyword ||
    (lane instanceof ConstantInt && lane.unsignedValue < (scalable ? 1 : 2 * length));
  const isList = mask instanceof ConstantAggregate || mask instanceof ConstantForm;
  const isValid = isList ? mask.operands.every(picksLane) : mask instanceof ConstantKeyword || mayBeNumber(mask);
  if (mask.type.scalar !== i32 || !isValid || isScalable(mask.type) !== scalable) {
    mismatch("a shuffle's mask", `a constant vector of i32 below ${2 * length}`, mask);
  }
}

function checkReturn({ operandList: [value] }: Instruction, fn: Function | undefined): void {
  if (!fn || (value ? value.type.equals(fn.returnType) : fn.returnType === voidType)) return;
  fail("type-mismatch", `"${fn.name}" returns ${fn.returnType}; got ${value ? printing.reference(value) : "no value"}`);
}

function checkSwitch(instruction: SwitchInstruction): void {
  const { condition } = instruction;
  if (!(condition.type instanceof IntType)) mismatch("the condition of switch", "an integer", condition);
  const seen = new Set<bigint>();
  for (const [value] of instruction.cases) {
    if (!((value as Value) instanceof ConstantInt)) mismatch("a case", "an integer constant", value);
    expectType("a case", condition.type, value);
    if (seen.has(value.value)) fail("invalid-argument", `this switch has the case ${printing.reference(value)} twice`);
    seen.add(value.value);
  }
}

function checkLandingPad({ operandList, flagList }: Instruction): void {
  if (operandList.length === 0 && !flagList.includes("cleanup")) {
    fail("invalid-argument", "a landingpad needs a clause, or to be a cleanup");
  }
  for (const clause of operandList) {
    if (clause instanceof Constant && (clause.type instanceof PointerType || clause.type instanceof ArrayType))
      continue;
    mismatch("a clause", "a constant pointer to catch, or a constant array to filter by", clause);
  }
}

const expectPad =
  (...parents: (Opcode | "none")[]) =>
  ({ opcode, operandList: [pad] }: Instruction): void => {
    const kind = pad instanceof Instruction ? pad.opcode : pad instanceof ConstantKeyword && pad.keyword;
    if (!parents.some((each) => each === kind)) mismatch(`the pad of ${opcode}`, parents.join(" or "), pad);
  };

type Rule = (instruction: never, fn: Function | undefined) => void;

const rules = new Map<Opcode, Rule>();
const setRule = (opcodes: readonly Opcode[], rule: Rule): void => opcodes.forEach((each) => rules.set(each, rule));

setRule(intBinaryOpcodes, (instruction) => checkPair(instruction, "int"));
setRule([...floatBinaryOpcodes, "fneg"], (instruction) => checkPair(instruction, "float"));
setRule(castOpcodes, ({ opcode, operandList, type }: Instruction) =>
  checkCast(opcode as CastOpcode, operandList[0].type, type),
);
setRule(["icmp", "fcmp"], checkCompare);
setRule(["select"], checkSelect);
setRule(["phi"], checkPhi);
setRule(["call", "invoke", "callbr"], checkCall);
setRule(["alloca"], checkAlloca);
setRule(["getelementptr"], checkGep);
setRule(["load", "store", "fence", "atomicrmw", "cmpxchg"], checkAccess);
setRule(["extractelement", "insertelement"], checkLane);
setRule(["shufflevector"], checkShuffle);
setRule(["insertvalue"], ({ type, indices, operandList }: AggregateInstruction) =>
  expectType("the inserted value", memberType(type, indices), operandList[1]),
);
setRule(["ret"], checkReturn);
setRule(["br"], ({ operandList }: Instruction) => {
  if (operandList.length > 1) expectType("a branch's condition", i1, operandList[0]);
});
setRule(["switch"], checkSwitch);
setRule(["indirectbr"], ({ operandList }: Instruction) => checkPointer("the operand of indirectbr", operandList[0]));
setRule(["landingpad"], checkLandingPad);
setRule(["catchswitch", "cleanuppad"], expectPad("none", "catchpad", "cleanuppad"));
setRule(["catchpad"], expectPad("catchswitch"));
setRule(["catchret"], expectPad("catchpad"));
setRule(["cleanupret"], expectPad("cleanuppad"));

function holdsFloats(type: Type): boolean {
  if (type.family !== "aggregate") return type.family === "float";
  const [first] = type.subtypes;
  return first !== undefined && holdsFloats(first) && type.subtypes.every((each) => each.equals(first));
}

function checkFlags({ opcode, flagList, type }: Instruction): void {
  const allowed = flagsOf(opcode);
  for (const flag of flagList)
    if (!allowed.includes(flag)) fail("invalid-flag", `${opcode} cannot have the flag ${flag}`);
  if (allowed === fastMathFlags && opcode !== "fcmp" && !holdsFloats(type)) {
    fail("invalid-flag", `fast-math flags need a floating-point result, not ${type}`);
  }
}

/** Throws unless the instruction, taken alone, would be valid in `fn`. */
export function checkInstruction(instruction: Instruction, fn: Function | undefined): void {
  const operands = instruction.operandList;
  for (let i = 0; i < operands.length; i++) {
    if (operands[i].type === voidType)
      fail("type-mismatch", `an operand of ${instruction.opcode} is void, so has no value`);
  }
  rules.get(instruction.opcode)?.(instruction as never, fn);
  if (instruction.flagList.length > 0) checkFlags(instruction);
}
