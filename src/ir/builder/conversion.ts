import { checkKeyword } from "../errors.js";
import { Instruction } from "../instructions/instruction.js";
import { castOpcodes, type CastOpcode } from "../instructions/opcodes.js";
import { checkType, type Type } from "../types.js";
import type { Value } from "../value.js";
import { ArithmeticBuilder } from "./arithmetic.js";
import { toValue, type FastMathOptions, type FlagOptions, type NameOptions, type TypedValue } from "./operands.js";

/** Casts. */
export abstract class ConversionBuilder extends ArithmeticBuilder {
  /** Any cast, by its opcode. */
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

  /** To a narrower integer. */
  trunc<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: FlagOptions<"nuw" | "nsw">): Instruction<T> {
    return this.cast("trunc", value, type, options);
  }

  /** To a wider integer, filling with zeros. */
  zext<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: FlagOptions<"nneg">): Instruction<T> {
    return this.cast("zext", value, type, options);
  }

  /** To a wider integer, filling with the sign. */
  sext<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("sext", value, type, options);
  }

  /** To a narrower float. */
  fptrunc<T extends Type>(value: TypedValue<Type, "float">, type: T, options?: FastMathOptions): Instruction<T> {
    return this.cast("fptrunc", value, type, options);
  }

  /** To a wider float. */
  fpext<T extends Type>(value: TypedValue<Type, "float">, type: T, options?: FastMathOptions): Instruction<T> {
    return this.cast("fpext", value, type, options);
  }

  /** To an unsigned integer, toward zero. Poison if it does not fit. */
  fptoui<T extends Type>(value: TypedValue<Type, "float">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("fptoui", value, type, options);
  }

  /** To a signed integer, toward zero. Poison if it does not fit. */
  fptosi<T extends Type>(value: TypedValue<Type, "float">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("fptosi", value, type, options);
  }

  /** From an unsigned integer to a float. */
  uitofp<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: FlagOptions<"nneg">): Instruction<T> {
    return this.cast("uitofp", value, type, options);
  }

  /** From a signed integer to a float. */
  sitofp<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("sitofp", value, type, options);
  }

  /** From a pointer to an integer. */
  ptrtoint<T extends Type>(value: TypedValue<Type, "pointer">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("ptrtoint", value, type, options);
  }

  /** From a pointer to its address, without exposing its provenance. */
  ptrtoaddr<T extends Type>(value: TypedValue<Type, "pointer">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("ptrtoaddr", value, type, options);
  }

  /** From an integer to a pointer. */
  inttoptr<T extends Type>(value: TypedValue<Type, "int">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("inttoptr", value, type, options);
  }

  /** The same bits as another type. */
  bitcast<T extends Type>(value: Value, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("bitcast", value, type, options);
  }

  /** To a pointer in another address space. */
  addrspacecast<T extends Type>(value: TypedValue<Type, "pointer">, type: T, options?: NameOptions): Instruction<T> {
    return this.cast("addrspacecast", value, type, options);
  }
}
