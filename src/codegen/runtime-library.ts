// LLVM's back end turns some instructions into calls of routines that it expects the compiler's runtime library to have.
// libgcc lacks several, or has them only in recent releases, so a module that may need them gets its own.
import type { Target } from "../../toolchain/target.js";
import { IRBuilder } from "../ir/builder/builder.js";
import type { ConstantInt } from "../ir/constants.js";
import type { Function } from "../ir/function.js";
import { CallInstruction } from "../ir/instructions/call.js";
import type { Instruction } from "../ir/instructions/instruction.js";
import { MemoryInstruction } from "../ir/instructions/memory.js";
import type { AtomicOperation } from "../ir/instructions/opcodes.js";
import type { Module } from "../ir/module.js";
import { bf16, f128, f16, f32, f64, f80, i16, i32, i64, intType, ptr, voidType } from "../ir/standard-types.js";
import { IntType, type Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { keep } from "./keep.js";

type Body = (b: IRBuilder, ...args: Value[]) => unknown;
type Routine = readonly [name: string, result: Type, params: readonly Type[], body: Body];
type Conversion = (b: IRBuilder, x: Value) => Value;

const infinityBits = 0x7f800000;

/** Drops the low bits of a float's 32, rounding to the nearest and a tie to even. */
function roundOff(b: IRBuilder, bits: Value, count: number): Value {
  const isOdd = b.and(b.lshr(bits, count), 1);
  return b.lshr(b.add(b.add(bits, 2 ** (count - 1) - 1), isOdd), count);
}

const floatToBfloat: Conversion = (b, x) => {
  const bits = b.bitcast(x, i32);
  const quietNan = b.or(b.lshr(bits, 16), 0x40);
  return b.bitcast(b.trunc(b.select(b.fcmp("uno", x, x), quietNan, roundOff(b, bits, 16)), i16), bf16);
};

const floatToHalf: Conversion = (b, x) => {
  const bits = b.bitcast(x, i32);
  const size = b.and(bits, 0x7fffffff);
  const [leastNormal, leastInfinite, exponentShift, oneHalf] = [0x38800000, 0x477ff000, 0x38000000, 0x3f000000];
  // Floats near 0.5 are as far apart as subnormal halves, so the addition does the rounding.
  const subnormal = b.sub(b.bitcast(b.fadd(b.bitcast(size, f32), 0.5), i32), oneHalf);
  const finite = b.select(b.icmp("ult", size, leastNormal), subnormal, roundOff(b, b.sub(size, exponentShift), 13));
  const number = b.select(b.icmp("ult", size, leastInfinite), finite, i32.const(0x7c00));
  const quietNan = b.or(b.and(b.lshr(size, 13), 0x3ff), 0x7e00);
  const unsigned = b.select(b.icmp("ugt", size, infinityBits), quietNan, number);
  return b.bitcast(b.trunc(b.or(unsigned, b.and(b.lshr(bits, 16), 0x8000)), i16), f16);
};

const halfToFloat: Conversion = (b, x) => {
  const bits = b.zext(b.bitcast(x, i16), i32);
  const size = b.and(bits, 0x7fff);
  const subnormal = b.bitcast(b.fmul(b.sitofp(size, f32), 2 ** -24), i32);
  const finite = b.select(b.icmp("ult", size, 0x400), subnormal, b.add(b.shl(size, 13), 0x38000000));
  const unsigned = b.select(b.icmp("ult", size, 0x7c00), finite, b.or(b.shl(size, 13), infinityBits));
  return b.bitcast(b.or(unsigned, b.shl(b.and(bits, 0x8000), 16)), f32);
};

/** An inexact result is the neighbour with an odd last bit, so that rounding it again is the same as rounding once. */
const toOddFloat: Conversion = (b, x) => {
  if (x.type === f32) return x;
  const nearest = b.fptrunc(x, f32);
  const [bits, back] = [b.bitcast(nearest, i32), b.fpext(nearest, x.type)];
  const wentOutward = b.xor(b.fcmp("ogt", back, x), b.icmp("slt", bits, 0));
  const odd = b.or(b.sub(bits, b.zext(wentOutward, i32)), 1);
  return b.bitcast(b.select(b.fcmp("one", back, x), odd, bits), f32);
};

/** By the names that GCC gives them. */
const wideFloats = Object.entries({ sf: f32, df: f64, xf: f80, tf: f128 });

function floatRoutines(types: ReadonlySet<Type>): Routine[] {
  const routines: Routine[] = [];
  const add = (name: string, to: Type, from: Type, convert: Conversion): void =>
    void routines.push([name, to, [from], (b, x) => b.ret(convert(b, x))]);
  for (const [name, wide] of wideFloats) {
    if (wide !== f32 && wide !== f64 && !types.has(wide)) continue;
    if (types.has(bf16)) add(`__trunc${name}bf2`, bf16, wide, (b, x) => floatToBfloat(b, toOddFloat(b, x)));
    if (!types.has(f16)) continue;
    add(`__trunc${name}hf2`, f16, wide, (b, x) => floatToHalf(b, toOddFloat(b, x)));
    add(`__extendhf${name}2`, wide, f16, (b, x) =>
      wide === f32 ? halfToFloat(b, x) : b.fpext(halfToFloat(b, x), wide),
    );
  }
  return routines;
}

/** What a call of `llvm.memcpy.element.unordered.atomic` or its kin becomes. */
function elementRoutine(operation: string, size: number): Routine {
  const element = intType(8 * size);
  const access = { align: size, ordering: "unordered" } as const;
  const body: Body = (b, to, from, length) => {
    const count = b.udiv(length, size);
    b.forRange(i64.const(0), count, (step) => {
      if (operation === "memset") {
        const everyByte = element.const((2n ** BigInt(8 * size) - 1n) / 255n);
        b.store(b.mul(size === 1 ? from : b.zext(from, element), everyByte), b.gep(element, to, [step]), access);
        return;
      }
      const index = b.select(b.icmp("ugt", to, from), b.sub(b.sub(count, 1), step), step);
      b.store(b.load(element, b.gep(element, from, [index]), access), b.gep(element, to, [index]), access);
    });
    b.ret();
  };
  const source = operation === "memset" ? intType(8) : ptr;
  return [`__llvm_${operation}_element_unordered_atomic_${size}`, voidType, [ptr, source, i64], body];
}

/** Long division, a bit at a time. */
function buildDivision(b: IRBuilder, opcode: string, left: Value, right: Value): void {
  const type = left.type as IntType;
  const isNegative = (x: Value): Value => b.icmp(opcode[0] === "s" ? "slt" : "ult", x, 0);
  const negateIf = (condition: Value, x: Value): Value => b.select(condition, b.sub(type.zero(), x), x);
  const divisor = negateIf(isNegative(right), right);
  // The quotient's bits enter at the bottom as the dividend's leave at the top.
  const [digits, rest] = [b.local(type, negateIf(isNegative(left), left)), b.local(type, type.zero())];
  b.forRange(0, type.bits as number, () => {
    const shifted = b.or(b.shl(rest.get(), 1), b.lshr(digits.get(), (type.bits as number) - 1));
    const fits = b.or(b.icmp("slt", rest.get(), 0), b.icmp("uge", shifted, divisor));
    rest.set(b.select(fits, b.sub(shifted, divisor), shifted));
    digits.set(b.or(b.shl(digits.get(), 1), b.zext(fits, type)));
  });
  if (opcode.endsWith("rem")) b.ret(negateIf(isNegative(left), rest.get()));
  else b.ret(negateIf(b.xor(isNegative(left), isNegative(right)), digits.get()));
}

/** LLVM 15 leaves a division of over 128 bits to routines that no library has. */
function replaceWideDivision(module: Module, division: Instruction): void {
  const { type, opcode, operands } = division;
  const name = `tsllvm.${opcode}.${type}`;
  const body: Body = (b, left, right) => buildDivision(b, opcode, left, right);
  const fn = module.getFunction(name) ?? module.define(name, type, [type, type], body, { linkage: "internal" });
  division.replaceAllUsesWith(new IRBuilder().positionBefore(division).call(fn, [...operands]));
  division.erase();
}

const fetchOperations = ["add", "sub", "and", "or", "xor", "nand", "max", "min", "umax", "umin"] as const;

/** What older LLVMs call on a CPU with no cmpxchg16b. An address that may be unaligned sends each to libatomic. */
function wideAtomicRoutines(): Routine[] {
  const i128 = intType(128);
  const access = { align: 8 };
  const modifying = (name: string, operation: AtomicOperation): Routine => [
    `__sync_${name}_16`,
    i128,
    [ptr, i128],
    (b, address, value) => b.ret(b.atomicrmw(operation, address, value, access)),
  ];
  const swap: Body = (b, address, old, value) => b.ret(b.extractvalue(b.cmpxchg(address, old, value, access), 0));
  return [
    ...fetchOperations.map((operation) => modifying(`fetch_and_${operation}`, operation)),
    modifying("lock_test_and_set", "xchg"),
    ["__sync_val_compare_and_swap_16", i128, [ptr, i128, i128], swap],
  ];
}

const isWideAtomic = (instruction: Instruction): boolean =>
  instruction instanceof MemoryInstruction &&
  instruction.ordering !== undefined &&
  [instruction, ...instruction.operands].some(
    ({ type }) => type === f128 || (type instanceof IntType && type.bits === 128),
  );

/** Gives the module what its machine code may call, and the system's libraries may lack. */
export function supplyRuntimeRoutines(module: Module, target: Target, llvmMajor: number): void {
  if (!/^x86_64-.*linux/.test(target.triple)) return;
  const types = new Set<Type>();
  const routines: Routine[] = [];
  const lacksWideAtomics = llvmMajor < 18 && target.features.findLast((each) => each.slice(1) === "cx16") !== "+cx16";
  for (const instruction of module.functions.flatMap((fn) => fn.instructions)) {
    const { type, opcode } = instruction;
    types.add(type.scalar);
    for (const operand of instruction.operandList) types.add(operand.type.scalar);
    if (lacksWideAtomics && isWideAtomic(instruction)) routines.push(...wideAtomicRoutines());
    if (llvmMajor === 15 && /^[su](div|rem)$/.test(opcode) && type instanceof IntType && type.bits > 128)
      replaceWideDivision(module, instruction);
    if (!(instruction instanceof CallInstruction)) continue;
    const operation = /^llvm\.(mem\w+)\.element\.unordered\.atomic/.exec(instruction.callee.name)?.[1];
    if (operation) routines.push(elementRoutine(operation, Number((instruction.args[3] as ConstantInt).value)));
  }
  const defined: Function[] = [];
  for (const [name, result, params, body] of [...routines, ...floatRoutines(types)]) {
    if (!module.getValue(name)) defined.push(module.define(name, result, params, body, { linkage: "internal" }));
  }
  if (defined.length > 0) keep(module, defined);
}
