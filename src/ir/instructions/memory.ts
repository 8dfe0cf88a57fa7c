import { ConstantAggregate, ConstantForm, ConstantInt, ConstantKeyword } from "../constants.js";
import { fail } from "../errors.js";
import { i32 } from "../standard-types.js";
import { ArrayType, PointerType, StructType, VectorType, inShapeOf, type Type } from "../types.js";
import { printing, type Value } from "../value.js";
import { Instruction, mismatch } from "./instruction.js";
import type { AtomicOperation, Ordering } from "./opcodes.js";

/**
 * An `alloca` instruction, which reserves memory on the stack. Its operand, if it has one, is the number of elements.
 */
export class AllocaInstruction<Allocated extends Type = Type> extends Instruction<PointerType<Allocated>> {
  /** The memory's alignment in bytes, or undefined for the type's own. */
  align: number | undefined = undefined;

  /** @internal */
  constructor(
    /** The type that the memory is for. */
    readonly allocatedType: Allocated,
    count: Value | undefined,
    addressSpace: number,
  ) {
    super("alloca", new PointerType(allocatedType, addressSpace), count ? [count] : []);
  }
}

/** A `load`, `store`, `atomicrmw`, `cmpxchg` or `fence` instruction. */
export class MemoryInstruction<T extends Type = Type> extends Instruction<T> {
  /** The alignment that the address is known to have, in bytes, or undefined for the type's own. */
  align: number | undefined = undefined;
  /** The ordering of an atomic access, or undefined for one that is not atomic. */
  ordering: Ordering | undefined = undefined;
  /** The ordering of a `cmpxchg` that fails. */
  failureOrdering: Ordering | undefined = undefined;
  /** The threads that an atomic access synchronises with; all when undefined. */
  syncScope: string | undefined = undefined;
  /** What an `atomicrmw` does. */
  operation: AtomicOperation | undefined = undefined;

  /** The address accessed. A fence has none. */
  get pointer(): Value | undefined {
    return this.operandList[this.opcode === "store" ? 1 : 0];
  }
}

/** A `getelementptr` instruction, which {@link IRBuilder.gep} makes. */
export class GepInstruction<T extends Type = Type> extends Instruction<T> {
  /** @internal */
  constructor(
    /** The type that the base address is taken to point to. */
    readonly sourceType: Type,
    operands: Value[],
  ) {
    const base = operands[0].type.scalar;
    if (!(base instanceof PointerType)) mismatch("the base of getelementptr", "a pointer", operands[0]);
    const shape = operands.find((operand) => operand.type instanceof VectorType)?.type ?? base;
    const result = base.pointee === undefined ? base : new PointerType(undefined, base.addressSpace);
    super("getelementptr", inShapeOf(shape, result) as T, operands);
  }

  /** The base address. */
  get pointer(): Value {
    return this.operandList[0];
  }

  /** The operands after the base. */
  get indices(): Value[] {
    return this.operandList.slice(1);
  }
}

/** The value of an integer constant, or of a vector constant whose lanes all hold it. */
function uniformInteger(value: Value): bigint | undefined {
  if (value instanceof ConstantInt) return value.value;
  if (value instanceof ConstantKeyword) return value.keyword === "zeroinitializer" ? 0n : undefined;
  if (!(value instanceof ConstantAggregate || value instanceof ConstantForm)) return undefined;
  const lanes = new Set(value.operands.map(uniformInteger));
  return lanes.size === 1 ? [...lanes][0] : undefined;
}

/** The type that one index of a getelementptr, after the first, steps into. */
export function indexedType(type: Type, index: Value): Type {
  if (type instanceof ArrayType || type instanceof VectorType) return type.subtypes[0];
  if (!(type instanceof StructType)) fail("type-mismatch", `getelementptr cannot index into ${type}`);
  const field = index.type.scalar === i32 ? uniformInteger(index) : undefined;
  if (field === undefined) mismatch("an index into a struct", "an i32 constant", index);
  return type.subtypes[Number(field)] ?? fail("type-mismatch", `${type} has no field ${printing.reference(index)}`);
}
