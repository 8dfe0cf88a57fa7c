// Reads the indices in a parallel loop as polynomials in its counters, and in values that it does not change.
import type { Block } from "../ir/block.js";
import { IRBuilder } from "../ir/builder/builder.js";
import { ConstantFloat, ConstantInt } from "../ir/constants.js";
import { CallInstruction } from "../ir/instructions/call.js";
import type { CompareInstruction } from "../ir/instructions/comparison.js";
import { Instruction } from "../ir/instructions/instruction.js";
import { f64, i1, i64 } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import { Polynomial } from "./polynomial.js";

/** A counter goes from `from` up to just below `to`. */
export interface Bounds {
  from: Value;
  to: Value;
}

/** Below this, sums and products of whole doubles are exact. */
const exactBelow = 2 ** 52;
/** They cannot trap, so they may be worked out before the loop even if it would not reach them. */
const harmless =
  /^(f?(add|sub|mul|div|neg|rem)|and|or|xor|shl|[al]shr|[sz]ext|trunc|sitofp|fptosi|[if]cmp|select|freeze)$/;
const harmlessIntrinsics = /^llvm\.(s(min|max)|f?abs|floor|ceil|trunc)\./;
const intrinsicOf = (value: Value): string => (value instanceof CallInstruction ? value.callee.name : "");

type Unknown =
  { value: Value; last?: undefined } | { value: Value; /** Its highest count, from 0. */ last: Polynomial };

export class Indices {
  private readonly unknowns: Unknown[] = [];
  private readonly polynomials = new Map<Value, Polynomial | undefined>();
  private readonly magnitudes = new Map<Value, Value>();
  private readonly hoisted = new Map<Value, Value | undefined>();

  readonly b: IRBuilder;

  /** Tests are built ahead of `before`, in the last of the blocks `outside` the loop. */
  constructor(
    private readonly before: Instruction,
    private readonly outside: ReadonlySet<Block>,
    private readonly counters: ReadonlyMap<Value, Bounds>,
  ) {
    this.b = new IRBuilder().positionBefore(before);
  }

  isOutside(value: Value): boolean {
    return !(value instanceof Instruction) || this.outside.has(value.placed());
  }

  /** The same value before the loop, if the loop does not change it. */
  private hoist(value: Value): Value | undefined {
    if (this.isOutside(value)) return value;
    if (this.hoisted.has(value)) return this.hoisted.get(value);
    const instruction = value as Instruction;
    const isHarmless = harmless.test(instruction.opcode) || harmlessIntrinsics.test(intrinsicOf(value));
    const operands = isHarmless ? instruction.operands.map((operand) => this.hoist(operand)) : [undefined];
    const copy = operands.includes(undefined) ? undefined : this.copyOf(instruction, operands as Value[]);
    this.hoisted.set(value, copy);
    return copy;
  }

  /** One copy, and so one unknown, stands for `n >> 1` wherever it is written. */
  private copyOf(original: Instruction, operands: readonly Value[]): Instruction {
    const kindOf = (each: Instruction): string =>
      `${each.opcode} ${each.type} ${(each as CompareInstruction).predicate}`;
    const isSame = (x: Value, y: Value): boolean =>
      x === y || ((x instanceof ConstantInt || x instanceof ConstantFloat) && String(x) === String(y));
    const twin = this.before
      .placed()
      .instructions.find(
        (each) =>
          each !== this.before &&
          kindOf(each) === kindOf(original) &&
          each.operands.every((x, index) => isSame(x, operands[index])),
      );
    if (twin) return twin;
    const copy = original.copy();
    copy.operandList = [...operands];
    return this.before.placed().insert(copy, this.before);
  }

  /** What a value is the sum, difference or product of, or the whole number that it is converted from. */
  private partsOf(value: Value): [operator: string, ...operands: Value[]] | undefined {
    if (!(value instanceof Instruction) || (value.type !== i64 && value.type !== f64)) return undefined;
    const { opcode, operands } = value;
    const [first] = operands;
    const firstOpcode = first instanceof Instruction ? first.opcode : "";
    if (/^f?(add|sub|mul)$/.test(opcode)) return [opcode.slice(-3), ...operands];
    if (opcode === "sitofp" && firstOpcode === "trunc") return ["same", (first as Instruction).operands[0]];
    if (opcode === "sitofp" && first.type === i64) return ["same", first];
    return opcode === "freeze" && firstOpcode === "fptosi" ? ["same", (first as Instruction).operands[0]] : undefined;
  }

  /** A bound that is the least of two may be taken for either. One that moves with the loop says more. */
  private limitOf({ to }: Bounds): Value {
    if (!intrinsicOf(to).startsWith("llvm.smin.")) return to;
    return (to as CallInstruction).args.find((arg) => !this.hoist(arg)) ?? to;
  }

  private unknownFor(unknown: Unknown): Polynomial {
    const known = this.unknowns.findIndex(({ value }) => value === unknown.value);
    return Polynomial.of(1n, known < 0 ? this.unknowns.push(unknown) - 1 : known);
  }

  private read(value: Value): Polynomial | undefined {
    if (value instanceof ConstantInt) return Polynomial.of(BigInt.asIntN(64, value.value));
    if (value instanceof ConstantFloat)
      return Number.isInteger(value.value) ? Polynomial.of(BigInt(value.value)) : undefined;
    const bounds = this.counters.get(value);
    if (bounds) {
      const [from, to] = [bounds.from, this.limitOf(bounds)].map((each) => this.polynomialOf(each));
      return from && to && from.plus(this.unknownFor({ value, last: to.minus(from).minus(Polynomial.of(1n)) }));
    }
    const [operator, ...operands] = this.partsOf(value) ?? [];
    const [x, y] = operands.map((operand) => this.polynomialOf(operand));
    const whole =
      operator === "same"
        ? x
        : x && y && (operator === "add" ? x.plus(y) : operator === "sub" ? x.minus(y) : x.times(y));
    if (whole && whole.terms.length <= 64 && whole.degree <= 8) return whole;
    const before = this.hoist(value);
    return before && this.unknownFor({ value: before });
  }

  polynomialOf(value: Value): Polynomial | undefined {
    if (!this.polynomials.has(value)) this.polynomials.set(value, this.read(value));
    return this.polynomials.get(value);
  }

  /** The unknown that counts a loop's turns from 0. */
  turnsOf(counter: Value): number {
    this.polynomialOf(counter);
    return this.unknowns.findIndex(({ value }) => value === counter);
  }

  lastOf(turns: number): Polynomial {
    return this.unknowns[turns].last as Polynomial;
  }

  /** Inner loops come first. */
  turnsIn({ terms }: Polynomial): number[] {
    const all = new Set(terms.flatMap(({ unknowns }) => unknowns));
    return [...all].filter((unknown) => this.unknowns[unknown].last).sort((a, b) => b - a);
  }

  private asDouble(value: Value): Value {
    // Poison from a path that the loop does not take must not spoil the other tests.
    const frozen = this.b.freeze(value);
    return value.type === f64 ? frozen : this.b.sitofp(frozen, f64);
  }

  /** No step in working out `value` gives more than this. It is NaN if one may not be whole. */
  private magnitude(value: Value): Value {
    const { b, magnitudes: known } = this;
    if (known.has(value)) return known.get(value) as Value;
    const bounds = this.counters.get(value);
    const before = bounds ? undefined : this.hoist(value);
    const isUnknown = this.unknowns.some((each) => each.value === before);
    const parts = bounds ? ["add", bounds.from, this.limitOf(bounds)] : isUnknown ? undefined : this.partsOf(value);
    const [operator, ...operands] = parts ?? [];
    const [x, y] = operands.map((operand) => this.magnitude(operand as Value));
    let result = !y ? x : operator === "mul" ? b.fmul(x, y) : b.fadd(x, y);
    if (!parts) {
      const number = this.asDouble(before as Value);
      result = b.select(b.fcmp("oeq", b.intrinsic("trunc", [number]), number), b.intrinsic("fabs", [number]), NaN);
    }
    known.set(value, result);
    return result;
  }

  /** Whether an index is what its polynomial says, which it may not be if doubles went into it. */
  isExact(index: Value): Value {
    const seen = new Set<Value>();
    const hasDoubles = (value: Value): boolean => {
      if (seen.has(value)) return false;
      seen.add(value);
      const bounds = this.counters.get(value);
      const operands = bounds
        ? [bounds.from, this.limitOf(bounds)]
        : (this.partsOf(value)?.slice(1) as Value[] | undefined);
      return value.type === f64 || (operands ?? []).some(hasDoubles);
    };
    return hasDoubles(index) ? this.b.fcmp("olt", this.magnitude(index), exactBelow) : i1.const(true);
  }

  /** Whether a polynomial with no counters is at least 0. It is false where rounding leaves doubt. */
  isNotNegative({ terms, degree }: Polynomial): Value {
    const { b } = this;
    if (degree === 0) return i1.const((terms[0]?.coefficient ?? 0n) >= 0n);
    const values = terms.map(({ coefficient, unknowns }) =>
      unknowns.reduce(
        (product: Value, unknown) => b.fmul(product, this.asDouble(this.unknowns[unknown].value)),
        f64.const(Number(coefficient)),
      ),
    );
    const sum = (all: Value[]): Value => all.reduce((x, y) => b.fadd(x, y));
    const size = sum(values.map((value) => b.intrinsic("fabs", [value])));
    return b.and(b.fcmp("oge", sum(values), 0), b.fcmp("olt", size, exactBelow));
  }
}
