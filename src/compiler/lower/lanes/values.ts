// The instructions of a function, for all its lanes at once. The lanes are in a few vectors, so that their latencies overlap.
import { callMath } from "../../../codegen/math/call.js";
import type { IRBuilder } from "../../../ir/builder/builder.js";
import { Constant } from "../../../ir/constants.js";
import { CallInstruction } from "../../../ir/instructions/call.js";
import { CompareInstruction } from "../../../ir/instructions/comparison.js";
import type { Instruction } from "../../../ir/instructions/instruction.js";
import { GepInstruction } from "../../../ir/instructions/memory.js";
import { castOpcodes } from "../../../ir/instructions/opcodes.js";
import { intrinsicBaseName } from "../../../ir/intrinsics/table.js";
import { i1, i64, i8, intType, ptr, vectorType } from "../../../ir/standard-types.js";
import type { Type, VectorType } from "../../../ir/types.js";
import type { Value } from "../../../ir/value.js";
import { sizeOf, type Spread } from "./spreads.js";

/** One scalar if it is the same in every lane; the first lane's and the stride if it is linear; and otherwise the vectors. */
export interface Wide {
  readonly spread: Spread;
  readonly parts: readonly Value[];
}

/** For each vector, which of its lanes run. Absent if all do. */
export type Mask = readonly Value[] | undefined;

export interface Shape {
  /** The lanes of one vector. */
  readonly width: number;
  readonly vectors: number;
}

export const isDivision = ({ opcode }: Instruction): boolean => /^[su](div|rem)$/.test(opcode);

export class WideBuilder {
  /** `safeAddress` is what a lane that does not run reads. */
  constructor(
    readonly b: IRBuilder,
    readonly shape: Shape,
    private readonly safeAddress: Value,
  ) {}

  each(build: (vector: number) => Value): Value[] {
    return Array.from({ length: this.shape.vectors }, (_, vector) => build(vector));
  }

  vectorOf(type: Type): VectorType {
    return vectorType(type, this.shape.width);
  }

  typesOf(type: Type, spread: Spread): Type[] {
    if (spread === "varying") return Array<Type>(this.shape.vectors).fill(this.vectorOf(type));
    return spread === 0 ? [type] : [type, i64];
  }

  splat(value: Value): Value {
    const type = this.vectorOf(value.type);
    return value instanceof Constant
      ? type.const(Array<Constant>(this.shape.width).fill(value as Constant))
      : this.b.splat(type, value);
  }

  vectors({ spread, parts }: Wide): readonly Value[] {
    if (spread === "varying") return parts;
    const { b, shape } = this;
    const [first, stride] = parts;
    const base = this.splat(first);
    if (spread === 0) return this.each(() => base);
    return this.each((vector) => {
      const lanes = this.vectorOf(i64).const(
        Array.from({ length: shape.width }, (_, lane) => vector * shape.width + lane),
      );
      const offsets = b.mul(this.splat(stride), lanes);
      return first.type === ptr ? b.gep(i8, base, [offsets]) : b.add(base, offsets);
    });
  }

  /** The parts of a value as a wider spread has them. */
  as(value: Wide, spread: Spread): readonly Value[] {
    if (spread === "varying") return this.vectors(value);
    return spread === 0 ? value.parts : [value.parts[0], value.parts[1] ?? i64.const(0)];
  }

  /** What a linear value is in one lane. */
  inLane({ parts: [first, stride] }: Wide, lane: number): Value {
    if (lane === 0 || !stride) return first;
    const offset = this.b.mul(stride, lane);
    return first.type === ptr ? this.b.gep(i8, first, [offset]) : this.b.add(first, offset);
  }

  any(mask: readonly Value[]): Value {
    const { b } = this;
    return b.icmp(
      "ne",
      b.bitcast(
        mask.reduce((x, y) => b.or(x, y)),
        intType(this.shape.width),
      ),
      0,
    );
  }

  /** The lanes of a mask in which a condition holds. In the others it may be poison, which a select keeps out. */
  where(mask: Mask, condition: readonly Value[]): readonly Value[] {
    return mask
      ? this.each((vector) => this.b.select(mask[vector], condition[vector], this.vectorOf(i1).zero()))
      : condition;
  }

  widen(instruction: Instruction, operands: readonly Wide[], spread: Spread, mask: Mask): Wide {
    if (spread !== "varying") return { spread, parts: this.linear(instruction, operands, spread) };
    if (instruction.opcode === "load") return { spread, parts: this.load(instruction.type, operands[0], mask) };
    // The condition of a select, and the flag of an intrinsic such as abs, stay scalars.
    const staysScalar = (operand: Wide, index: number): boolean =>
      operand.spread === 0 &&
      (instruction instanceof CallInstruction
        ? index === 0 || operand.parts[0].type === i1
        : instruction.opcode === "select" && index === 0);
    const all = operands.map((operand, index) =>
      staysScalar(operand, index) ? this.each(() => operand.parts[0]) : this.vectors(operand),
    );
    return {
      spread,
      parts: this.each((vector) =>
        this.operate(
          instruction,
          all.map((parts) => parts[vector]),
          mask?.[vector],
        ),
      ),
    };
  }

  /** Lanes that do not run go on with any values, so nothing is promised of overflow. */
  private linear(instruction: Instruction, operands: readonly Wide[], spread: Spread): Value[] {
    const { b } = this;
    const first = instruction.clone();
    first.operandList = operands.map(({ parts }) => parts[0]);
    if (spread === 0) return [b.insert(first)];
    first.flags = [];
    const [x, y] = operands.map(({ parts }) => parts[1] ?? i64.const(0));
    const stride = (): Value => {
      if (typeof spread === "number") return i64.const(spread);
      if (instruction instanceof GepInstruction) return b.add(x, b.mul(y, sizeOf(instruction.sourceType)));
      if (instruction.opcode === "mul")
        return operands[0].spread === 0 ? b.mul(operands[0].parts[0], y) : b.mul(x, operands[1].parts[0]);
      return instruction.opcode === "freeze" ? x : b.binary(instruction.opcode as "add", x, y);
    };
    return [b.insert(first), stride()];
  }

  private operate(instruction: Instruction, operands: Value[], mask: Value | undefined): Value {
    const { b } = this;
    const { opcode, flags } = instruction;
    const [[x, y, z], type] = [operands, this.vectorOf(instruction.type)];
    const fastMath = instruction.type.family === "float" && flags.length > 0 && (flags as never);
    if (instruction instanceof CompareInstruction) return b[opcode as "icmp"](instruction.predicate as "eq", x, y);
    if (instruction instanceof GepInstruction) return b.gep(instruction.sourceType, x, [y]);
    if (instruction instanceof CallInstruction) {
      const { name } = instruction.callee;
      // A lane that does not run must not send the others down a slow path.
      const harmless = (each: Value): Value =>
        mask ? b.select(mask, each, this.splat(instruction.type.const(0.5))) : each;
      if (!name.startsWith("llvm.")) return callMath(b, name, operands.slice(1).map(harmless));
      return b.intrinsic(intrinsicBaseName(name) as string, operands.slice(1), { returns: type });
    }
    if (castOpcodes.includes(opcode as never)) return b.cast(opcode as "trunc", x, type);
    if (opcode === "select") return b.select(x, y, z);
    if (opcode === "freeze" || opcode === "fneg") return b[opcode](x);
    const isRisky = isDivision(instruction) && mask && !(instruction.operands[1] instanceof Constant);
    return b.binary(
      opcode as "add",
      x,
      isRisky ? b.select(mask, y, this.splat(instruction.type.const(1))) : y,
      fastMath ? { fastMath } : undefined,
    );
  }

  /** Few CPUs gather faster than they load one by one. */
  private load(element: Type, address: Wide, mask: Mask): Value[] {
    const { b, shape } = this;
    const [type, align] = [this.vectorOf(element), 1];
    if (address.spread === sizeOf(element) && element !== i1) {
      return this.each((vector) => {
        const start = this.inLane(address, vector * shape.width);
        return mask
          ? b.intrinsic("masked.load", [start, mask[vector], type.zero()], { returns: type })
          : b.load(type, start, { align });
      });
    }
    const isLinear = address.spread !== "varying" && !mask;
    const masked = (pointers: Value, vector: number): Value =>
      mask ? b.select(mask[vector], pointers, this.splat(this.safeAddress)) : pointers;
    const pointers = isLinear ? [] : this.vectors(address).map(masked);
    return this.each((vector) => {
      let loaded: Value = type.poison();
      for (let lane = 0; lane < shape.width; lane++) {
        const pointer = isLinear
          ? this.inLane(address, vector * shape.width + lane)
          : b.extractelement(pointers[vector], lane);
        loaded = b.insertelement(loaded, b.load(element, pointer, { align }), lane);
      }
      return loaded;
    });
  }
}
