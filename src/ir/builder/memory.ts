import type { Block } from "../block.js";
import { describe, fail } from "../errors.js";
import { primitiveBits } from "../instructions/cast-rules.js";
import { mismatch, type Instruction } from "../instructions/instruction.js";
import { checkAlloca } from "../instructions/memory-rules.js";
import { AllocaInstruction, GepInstruction, MemoryInstruction, indexedType } from "../instructions/memory.js";
import type { AtomicOperation, Opcode, Ordering } from "../instructions/opcodes.js";
import { i1, i32, i64, pointerType, ptr, structType, voidType } from "../standard-types.js";
import { StructType, checkType, type IntType, type PointerType, type Type } from "../types.js";
import { Value } from "../value.js";
import { AggregateBuilder } from "./aggregates.js";
import {
  applyOptions,
  pointeeOf,
  toValue,
  type FlagOptions,
  type IntOperand,
  type NameOptions,
  type Operand,
  type PointerOperand,
} from "./operands.js";

/** Options of the instructions that read or write memory. */
export interface AccessOptions extends FlagOptions<"volatile"> {
  /** The alignment that the address is known to have, in bytes. It defaults to the type's own. */
  align?: number | undefined;
  /** An ordering makes the access atomic. For `atomicrmw` and `cmpxchg` it defaults to `"seq_cst"`. */
  ordering?: Ordering | undefined;
  /** The threads to synchronise with, such as `"singlethread"`. The default is all of them. */
  syncScope?: string | undefined;
}

/** Options of `alloca`. */
export interface AllocaOptions extends FlagOptions<"inalloca" | "swifterror"> {
  /** How many values to make room for. The default is one. */
  count?: IntOperand | undefined;
  /** The memory's alignment, in bytes. */
  align?: number | undefined;
  /** The address space of the result, which defaults to 0. */
  addressSpace?: number | undefined;
}

/**
 * A variable that {@link IRBuilder.local} has made. It lives on the stack until the optimiser moves it to a register.
 */
export interface Local<T extends Type = Type> {
  /** The variable's place on the stack. */
  readonly address: AllocaInstruction<T>;
  /**
   * Loads the variable at the builder's insertion point.
   *
   * ```ts
   * b.local(i32).get();
   * // %0 = alloca i32
   * // %1 = load i32, ptr %0
   * ```
   */
  get(options?: NameOptions): Instruction<T>;
  /**
   * Stores to the variable at the builder's insertion point.
   *
   * ```ts
   * b.local(i32).set(7);
   * // %0 = alloca i32
   * // store i32 7, ptr %0
   * ```
   */
  set(value: Operand<T>): void;
}

/** A pointer's size is the target's to say, but none is aligned to more than this. */
const widestPointerAlignment = 8;
const accessKeys = ["align", "ordering", "syncScope"];

function access(
  opcode: Opcode,
  type: Type,
  operands: Value[],
  options: AccessOptions = {},
  ordering?: Ordering,
): MemoryInstruction {
  const instruction = new MemoryInstruction(opcode, type, operands);
  instruction.align = options.align;
  instruction.ordering = options.ordering ?? ordering;
  instruction.syncScope = options.syncScope;
  if (instruction.ordering && (opcode === "load" || opcode === "store")) {
    // LLVM has no default alignment for these, so the size serves.
    const accessed = opcode === "load" ? type : operands[0].type;
    const size = accessed.family === "pointer" ? widestPointerAlignment : Math.ceil(primitiveBits(accessed) / 8);
    if (size > 0) instruction.align ??= size;
  }
  return instruction;
}

/** The stack, loads, stores, addresses and atomics. */
export abstract class MemoryBuilder extends AggregateBuilder {
  /**
   * Reserves memory on the stack until the function returns, and gives its address. In a loop it reserves more each
   * time, so for a variable use `local`.
   *
   * ```ts
   * b.alloca(f64, { count: x });
   * // %0 = alloca double, i32 %x
   * ```
   */
  alloca<T extends Type>(type: T, options: AllocaOptions = {}): AllocaInstruction<T> {
    const make = (): Instruction => {
      const count = options.count === undefined ? undefined : toValue("alloca", options.count, i64);
      const { addressSpace } = pointerType({ addressSpace: options.addressSpace });
      const alloca = new AllocaInstruction(checkType("the type of alloca", type), count, addressSpace);
      alloca.align = options.align;
      return alloca;
    };
    return this.build("alloca", make, options, ["count", "align", "addressSpace"]);
  }

  /**
   * Makes a variable. Its memory is reserved in the entry block, and `initial` is stored at the insertion point.
   *
   * ```ts
   * const total = b.local(i32, 0, { name: "total" });
   * total.set(b.add(total.get(), x));
   * // %total = alloca i32
   * // store i32 0, ptr %total
   * // %0 = load i32, ptr %total
   * // %1 = add i32 %0, %x
   * // store i32 %1, ptr %total
   * ```
   */
  local<T extends Type>(
    type: T,
    initial?: Operand<NoInfer<T>>,
    options: NameOptions & { align?: number | undefined } = {},
  ): Local<T> {
    const checked = (value: unknown): Value =>
      this.located("store", () => {
        const operand = toValue("a variable", value, type);
        return operand.type.equals(type) ? operand : mismatch("the value of this variable", type, operand);
      });
    const first = initial === undefined ? undefined : checked(initial);
    const address = this.located("alloca", () => {
      const alloca = new AllocaInstruction(checkType("a variable's type", type), undefined, 0);
      applyOptions(alloca, options, ["align"]);
      alloca.align = options.align;
      checkAlloca(alloca);
      const entry = this.function.entryBlock as Block;
      return entry.insert(alloca, entry.list.first);
    });
    if (first) this.store(first, address);
    return {
      address,
      get: (loadOptions) => this.load(type, address, loadOptions),
      set: (value) => void this.store(checked(value), address),
    };
  }

  /**
   * Reads a value of `type` from memory.
   *
   * ```ts
   * b.load(f64, p);
   * // %0 = load double, ptr %p
   * ```
   */
  load<T extends Type>(type: T, address: PointerOperand, options?: AccessOptions): MemoryInstruction<T> {
    const make = (): Instruction =>
      access("load", checkType("the first argument of load", type), [toValue("load", address, ptr)], options);
    return this.build("load", make, options, accessKeys);
  }

  /**
   * Writes a value to memory. A literal takes the type that the address is known to hold.
   *
   * ```ts
   * b.store(u, p);
   * // store double %u, ptr %p
   * ```
   */
  store(value: Operand, address: PointerOperand, options?: AccessOptions): MemoryInstruction {
    const make = (): Instruction => {
      const pointer = toValue("store", address, ptr);
      return access(
        "store",
        voidType,
        [toValue("store", value, value instanceof Value ? undefined : pointeeOf(pointer)), pointer],
        options,
      );
    };
    return this.build("store", make, options, accessKeys);
  }

  /**
   * Works out the address of an element, and reads no memory. The first index steps over whole values of `type` from
   * `base`, and each further one picks a member inside. This example is C's `&p[x].second`.
   *
   * ```ts
   * b.gep(structType([i32, f64]), p, [x, 1]);
   * // %0 = getelementptr { i32, double }, ptr %p, i32 %x, i32 1
   * ```
   */
  gep(
    type: Type,
    base: PointerOperand,
    indices: readonly IntOperand[],
    options?: FlagOptions<"inbounds" | "nusw" | "nuw">,
  ): GepInstruction<PointerType> {
    const make = (): Instruction => {
      if (!Array.isArray(indices)) fail("invalid-argument", `gep takes an array of indices; got ${describe(indices)}`);
      let inside = checkType("the first argument of gep", type);
      const values = indices.map((index, position) => {
        const value = toValue("gep", index, position > 0 && inside instanceof StructType ? i32 : i64);
        if (position > 0) inside = indexedType(inside, value);
        return value;
      });
      return new GepInstruction(type, [toValue("gep", base, ptr), ...values]);
    };
    return this.build("getelementptr", make, options);
  }

  /**
   * Changes a value in memory in one step that other threads cannot split, and gives the value that was there.
   *
   * ```ts
   * b.atomicrmw("add", p, x);
   * // %0 = atomicrmw add ptr %p, i32 %x seq_cst
   * ```
   */
  atomicrmw<T extends Type>(
    operation: AtomicOperation,
    address: PointerOperand,
    value: Operand<T>,
    options?: AccessOptions,
  ): MemoryInstruction<T> {
    const make = (): Instruction => {
      const pointer = toValue("atomicrmw", address, ptr);
      const operand = toValue("atomicrmw", value, pointeeOf(pointer));
      return Object.assign(access("atomicrmw", operand.type, [pointer, operand], options, "seq_cst"), { operation });
    };
    return this.build("atomicrmw", make, options, accessKeys);
  }

  /**
   * Atomically stores `replacement` if the memory holds `expected`. It gives a struct of the value that was there and
   * whether it stored.
   *
   * ```ts
   * b.cmpxchg(p, x, y);
   * // %0 = cmpxchg ptr %p, i32 %x, i32 %y seq_cst seq_cst
   * ```
   */
  cmpxchg<T extends Type>(
    address: PointerOperand,
    expected: Operand<T>,
    replacement: Operand<T>,
    options?: AccessOptions & { weak?: boolean | undefined; failureOrdering?: Ordering | undefined },
  ): MemoryInstruction<StructType<readonly [T, IntType<1>]>> {
    const make = (): Instruction => {
      const pointer = toValue("cmpxchg", address, ptr);
      const old = toValue("cmpxchg", expected, replacement instanceof Value ? replacement.type : pointeeOf(pointer));
      const operands = [pointer, old, toValue("cmpxchg", replacement, old.type)];
      const exchange = access("cmpxchg", structType([old.type, i1]), operands, options, "seq_cst");
      const withoutRelease: Partial<Record<string, Ordering>> = { release: "monotonic", acq_rel: "acquire" };
      exchange.failureOrdering =
        options?.failureOrdering ?? withoutRelease[exchange.ordering as Ordering] ?? exchange.ordering;
      return exchange;
    };
    return this.build("cmpxchg", make, options, [...accessKeys, "failureOrdering"]);
  }

  /**
   * Orders the memory accesses before and after it, as other threads see them.
   *
   * ```ts
   * b.fence("acquire");
   * // fence acquire
   * ```
   */
  fence(ordering: Ordering, options?: { syncScope?: string | undefined }): MemoryInstruction {
    return this.build("fence", () => access("fence", voidType, [], options, ordering), options, ["syncScope"]);
  }
}
