import type { Literal } from "../constants.js";
import { checkOptions, describe, fail } from "../errors.js";
import type { Instruction } from "../instructions/instruction.js";
import { GepInstruction, indexedType } from "../instructions/memory.js";
import { fastMathFlags, flagsOf, type FastMathFlag, type Flag } from "../instructions/opcodes.js";
import { i1, i8, ptr } from "../standard-types.js";
import { checkName } from "../text.js";
import { PointerType, type Family, type IntType, type Type } from "../types.js";
import { Value, type Typed } from "../value.js";

/** A {@link Value} whose type is `T`, as far as tsc can tell. `F` says what the type is made of, such as `"int"`. */
export type TypedValue<T extends Type = Type, F extends Family = Family> = Value & Typed<T, F>;

/** Pointers are all of one type, whatever they are known to point to. */
type AnyPointerFor<T extends Type> = T extends PointerType ? TypedValue<PointerType, "pointer"> : never;

/** A value, or a literal that takes its type from where it is used. */
export type Operand<T extends Type = Type, F extends Family = Family> = TypedValue<T, F> | AnyPointerFor<T> | Literal;

/** An integer, or a vector of integers. */
export type IntOperand<T extends Type = Type> = TypedValue<T, "int"> | number | bigint | boolean;
/** A float, or a vector of floats. */
export type FloatOperand<T extends Type = Type> = TypedValue<T, "float"> | number;
/** A pointer, or a vector of pointers. */
export type PointerOperand = TypedValue<Type, "pointer">;
/** An `i1`. */
export type Condition = TypedValue<IntType<1>, "int"> | boolean;

/** Options of every instruction that has a result. */
export interface NameOptions {
  /** The result's name. A name that is taken gets a suffix. */
  name?: string | undefined;
}

/** The flags that instructions take as options. Where one is a promise and the promise is broken, the result is poison. */
export interface InstructionFlags {
  /** The result does not wrap round, if it is read as signed. */
  nsw?: boolean | undefined;
  /** The result does not wrap round, if it is read as unsigned. */
  nuw?: boolean | undefined;
  /** The division has no remainder, or the shift drops only zeros. */
  exact?: boolean | undefined;
  /** No bit is set in both operands. */
  disjoint?: boolean | undefined;
  /** The operand is not negative. */
  nneg?: boolean | undefined;
  /** The two operands have the same sign. */
  samesign?: boolean | undefined;
  /** The address stays inside the object that the base points into. */
  inbounds?: boolean | undefined;
  /** Adding the signed offset to the address does not wrap round. */
  nusw?: boolean | undefined;
  /** The optimiser must neither remove nor repeat the access. */
  volatile?: boolean | undefined;
  /** The memory holds the arguments of a call, as on 32-bit Windows. */
  inalloca?: boolean | undefined;
  /** The memory holds an error of Swift's. */
  swifterror?: boolean | undefined;
  /** The landing pad is entered even if none of its clauses matches. */
  cleanup?: boolean | undefined;
}

/** A `name`, and those of the {@link InstructionFlags} that an instruction takes, as in `{ nsw: true }`. */
export type FlagOptions<F extends keyof InstructionFlags> = NameOptions & Pick<InstructionFlags, F>;

/** Options of floating-point instructions. */
export interface FastMathOptions extends NameOptions {
  /**
   * Lets the optimiser treat floats as real numbers, which may change results. `true` allows everything, and a list
   * allows some things.
   */
  fastMath?: boolean | readonly FastMathFlag[] | undefined;
}

export function toValue(what: string, operand: unknown, type: Type | undefined): Value {
  if (operand instanceof Value) return operand as Value;
  if (typeof operand !== "number" && typeof operand !== "bigint" && typeof operand !== "boolean" && operand !== null) {
    const advice = typeof operand === "string" ? ". For a pointer to text, use the module's addString" : "";
    fail("invalid-argument", `${what} needs a value; got ${describe(operand)}${advice}`);
  }
  if (typeof operand === "boolean") type ??= i1;
  if (operand === null) type ??= ptr;
  if (!type)
    fail("untyped-literal", `${what} cannot tell the type of ${describe(operand)}; give it one, as in i32.const(1)`);
  return type.const(operand as Literal);
}

/** Two operands of one type, of which one may be a literal. */
export function toPair(what: string, left: unknown, right: unknown): [Value, Value] {
  const first = toValue(what, left, right instanceof Value ? (right as Value).type : undefined);
  return [first, toValue(what, right, first.type)];
}

/** The type that an address is known to hold, which a literal stored there takes. */
export function pointeeOf(address: Value): Type | undefined {
  if (address instanceof GepInstruction) return address.indices.slice(1).reduce(indexedType, address.sourceType);
  const pointee = address.type instanceof PointerType ? (address.type as PointerType).pointee : undefined;
  return pointee === "string" ? i8 : pointee;
}

/** Applies the name and flags in `options`, and refuses keys other than those and `otherKeys`. */
export function applyOptions(instruction: Instruction, options: FastMathOptions, otherKeys: readonly string[]): void {
  const allowed = flagsOf(instruction.opcode);
  const flagKeys = allowed === fastMathFlags ? ["fastMath"] : allowed;
  checkOptions(instruction.opcode, options, ["name", ...flagKeys, ...otherKeys]);
  const { name, fastMath } = options;
  const isSet = (flag: Flag): unknown => (options as Partial<Record<Flag, boolean>>)[flag];
  const flags = fastMath === true ? (["fast"] as const) : fastMath || allowed.filter(isSet);
  if (flags.length > 0) instruction.flags = flags;
  // A void call has no result to name, and a compiler cannot always know that its callee is void.
  if (name !== undefined && instruction.canBeNamed) instruction.ownName = checkName(name);
}
