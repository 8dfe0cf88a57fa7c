import { checkKeyword } from "../errors.js";
import { Instruction } from "../instructions/instruction.js";
import { castOpcodes, type CastOpcode } from "../instructions/opcodes.js";
import { checkType, type Type } from "../types.js";
import type { Value } from "../value.js";
import { ArithmeticBuilder } from "./arithmetic.js";
import { toValue, type FastMathOptions, type FlagOptions, type NameOptions, type TypedValue } from "./operands.js";

/** Casts. */
export abstract class ConversionBuilder extends ArithmeticBuilder {
  /**
   * Builds any conversion, from its name.
   *
   * ```ts
   * b.cast("sext", x, i64);
   * // %0 = sext i32 %x to i64
   * ```
   */
  cast<T extends Type>(
    opcode: CastOpcode,
    value: Value,
    type: T,
    options?: FlagOptions<"nuw" | "nsw" | "nneg"> & FastMathOptions,
  ): Instruction<T> {
    checkKeyword("a cast", opcode, castOpcodes);
    const make = (): Instruction =>
      new Instruction(opcode, checkType("the target of a cast", type), [toValue(opcode, value, undefined)]);
    return this.build(opcode, make, options);
  }

  /**
   * Converts an integer to a narrower one, by dropping its high bits.
   *
   * ```ts
   * b.trunc(x, i8);
   * // %0 = trunc i32 %x to i8
   * ```
   */
  trunc<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: FlagOptions<"nuw" | "nsw">): Instruction<T> {
    return this.cast("trunc", value, type, options);
  }

  /**
   * Converts an unsigned integer to a wider one.
   *
   * ```ts
   * b.zext(flag, i32);
   * // %0 = zext i1 %flag to i32
   * ```
   */
  zext<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: FlagOptions<"nneg">): Instruction<T> {
    return this.cast("zext", value, type, options);
  }

  /**
   * Converts a signed integer to a wider one.
   *
   * ```ts
   * b.sext(x, i64);
   * // %0 = sext i32 %x to i64
   * ```
   */
  sext<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("sext", value, type, options);
  }

  /**
   * Rounds a float to a narrower one.
   *
   * ```ts
   * b.fptrunc(u, f32);
   * // %0 = fptrunc double %u to float
   * ```
   */
  fptrunc<T extends Type>(value: TypedValue<Type, "float">, type: T, options?: FastMathOptions): Instruction<T> {
    return this.cast("fptrunc", value, type, options);
  }

  /**
   * Converts a float to a wider one.
   *
   * ```ts
   * b.fpext(u, f128);
   * // %0 = fpext double %u to fp128
   * ```
   */
  fpext<T extends Type>(value: TypedValue<Type, "float">, type: T, options?: FastMathOptions): Instruction<T> {
    return this.cast("fpext", value, type, options);
  }

  /**
   * Converts a float to an unsigned integer, and rounds toward zero. The result is poison if it does not fit.
   *
   * ```ts
   * b.fptoui(u, i32);
   * // %0 = fptoui double %u to i32
   * ```
   */
  fptoui<T extends Type>(value: TypedValue<Type, "float">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("fptoui", value, type, options);
  }

  /**
   * Converts a float to a signed integer, and rounds toward zero. The result is poison if it does not fit.
   *
   * ```ts
   * b.fptosi(u, i32);
   * // %0 = fptosi double %u to i32
   * ```
   */
  fptosi<T extends Type>(value: TypedValue<Type, "float">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("fptosi", value, type, options);
  }

  /**
   * Converts an unsigned integer to a float.
   *
   * ```ts
   * b.uitofp(x, f64);
   * // %0 = uitofp i32 %x to double
   * ```
   */
  uitofp<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: FlagOptions<"nneg">): Instruction<T> {
    return this.cast("uitofp", value, type, options);
  }

  /**
   * Converts a signed integer to a float.
   *
   * ```ts
   * b.sitofp(x, f64);
   * // %0 = sitofp i32 %x to double
   * ```
   */
  sitofp<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("sitofp", value, type, options);
  }

  /**
   * Converts a pointer to an integer.
   *
   * ```ts
   * b.ptrtoint(p, i64);
   * // %0 = ptrtoint ptr %p to i64
   * ```
   */
  ptrtoint<T extends Type>(value: TypedValue<Type, "pointer">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("ptrtoint", value, type, options);
  }

  /**
   * Gives a pointer's address, as an integer that must not be turned back into a pointer to the same object.
   *
   * ```ts
   * b.ptrtoaddr(p, i64);
   * // %0 = ptrtoaddr ptr %p to i64
   * ```
   */
  ptrtoaddr<T extends Type>(value: TypedValue<Type, "pointer">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("ptrtoaddr", value, type, options);
  }

  /**
   * Converts an integer to a pointer.
   *
   * ```ts
   * b.inttoptr(x, ptr);
   * // %0 = inttoptr i32 %x to ptr
   * ```
   */
  inttoptr<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("inttoptr", value, type, options);
  }

  /**
   * Reads a value's bits as another type of the same size.
   *
   * ```ts
   * b.bitcast(u, i64);
   * // %0 = bitcast double %u to i64
   * ```
   */
  bitcast<T extends Type>(value: Value, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("bitcast", value, type, options);
  }

  /**
   * Converts a pointer to one in another address space, such as a GPU's shared memory.
   *
   * ```ts
   * b.addrspacecast(p, pointerType({ addressSpace: 3 }));
   * // %0 = addrspacecast ptr %p to ptr addrspace(3)
   * ```
   */
  addrspacecast<T extends Type>(value: TypedValue<Type, "pointer">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("addrspacecast", value, type, options);
  }
}
