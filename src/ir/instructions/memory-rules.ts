import { checkKeyword, fail } from "../errors.js";
import type { Function } from "../function.js";
import { checkAlignment } from "../globals.js";
import { IntType, PointerType, VectorType, sameShape, type Family, type Type } from "../types.js";
import type { Value } from "../value.js";
import { primitiveBits } from "./cast-rules.js";
import { mismatch } from "./instruction.js";
import { indexedType, type AllocaInstruction, type GepInstruction, type MemoryInstruction } from "./memory.js";
import { atomicOperations, type AtomicOperation, type Opcode, type Ordering } from "./opcodes.js";

export function checkPointer(what: string, value: Value): void {
  if (!(value.type instanceof PointerType)) mismatch(what, "a pointer", value);
}

function checkSized(opcode: Opcode, type: Type): void {
  if (!type.isSized) fail("invalid-type", `${opcode} needs a type with a size; got ${type}`);
}

export function checkAlloca(alloca: AllocaInstruction): void {
  checkSized("alloca", alloca.allocatedType);
  checkAlignment(alloca.align);
  const [count] = alloca.operandList;
  if (count && !(count.type instanceof IntType)) mismatch("the count of alloca", "an integer", count);
}

export function checkGep(gep: GepInstruction, fn: Function | undefined): void {
  // A constant with no indices is only its base.
  if (fn || gep.operandList.length > 1) checkSized("getelementptr", gep.sourceType);
  let type = gep.sourceType;
  gep.operandList.forEach((operand, position) => {
    if (operand.type instanceof VectorType && !sameShape(operand.type, gep.type)) {
      mismatch("a vector operand of getelementptr", `as long as ${gep.type}`, operand);
    }
    if (position > 0 && operand.type.family !== "int") mismatch("an index of getelementptr", "an integer", operand);
    if (position > 1) type = indexedType(type, operand);
  });
}

const floatOperations: readonly (AtomicOperation | undefined)[] = [
  "fadd",
  "fsub",
  "fmax",
  "fmin",
  "fmaximum",
  "fminimum",
];
const strongOrderings: readonly Ordering[] = ["monotonic", "acquire", "release", "acq_rel", "seq_cst"];
const failureOrderings: readonly Ordering[] = ["monotonic", "acquire", "seq_cst"];
const allowedOrderings: Partial<Record<Opcode, readonly Ordering[]>> = {
  load: ["unordered", "monotonic", "acquire", "seq_cst"],
  store: ["unordered", "monotonic", "release", "seq_cst"],
  fence: ["acquire", "release", "acq_rel", "seq_cst"],
  atomicrmw: strongOrderings,
  cmpxchg: strongOrderings,
};

function atomicFamilies({ opcode, operation }: MemoryInstruction): Family[] {
  if (opcode === "cmpxchg") return ["int", "pointer"];
  if (opcode !== "atomicrmw" || operation === "xchg") return ["int", "float", "pointer"];
  checkKeyword("an atomic operation", operation as AtomicOperation, atomicOperations);
  return floatOperations.includes(operation) ? ["float"] : ["int"];
}

function checkAtomic(access: MemoryInstruction, type: Type): void {
  const { opcode, operation } = access;
  const families = atomicFamilies(access);
  const takesVectors = opcode === "load" || opcode === "store" || floatOperations.includes(operation);
  if (
    !families.includes(type.family) ||
    (type instanceof VectorType && (!takesVectors || (type.scalable && operation)))
  ) {
    fail("type-mismatch", `an atomic ${operation ?? opcode} works on ${families.join(" or ")} values, not ${type}`);
  }
  const bits = primitiveBits(type);
  if (type.family !== "pointer" && (bits < 8 || (bits & (bits - 1)) !== 0)) {
    fail("type-mismatch", `an atomic access must be a power of two in bytes; ${type} is not`);
  }
  if (access.align === undefined && (opcode === "load" || opcode === "store")) {
    fail("invalid-argument", `an atomic ${opcode} of ${type} needs an alignment`);
  }
}

export function checkAccess(access: MemoryInstruction): void {
  const { opcode, operandList, ordering } = access;
  const isAtomic = ordering !== undefined || (opcode !== "load" && opcode !== "store");
  if (isAtomic) checkKeyword(`the ordering of ${opcode}`, ordering as Ordering, allowedOrderings[opcode] ?? []);
  else if (access.syncScope !== undefined) fail("invalid-argument", `a ${opcode} with a syncScope needs an ordering`);
  if (!access.pointer) return;
  checkPointer(`the address of ${opcode}`, access.pointer);
  checkAlignment(access.align);
  const type = opcode === "load" ? access.type : operandList[opcode === "store" ? 0 : 1].type;
  checkSized(opcode, type);
  if (isAtomic) checkAtomic(access, type);
  if (opcode === "cmpxchg") {
    if (!operandList[2].type.equals(type)) mismatch("the new value of cmpxchg", type, operandList[2]);
    checkKeyword("the failure ordering of cmpxchg", access.failureOrdering as Ordering, failureOrderings);
  }
}
