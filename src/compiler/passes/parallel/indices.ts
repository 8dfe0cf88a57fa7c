// Reads the indices in a loop as polynomials in its counters, and in values that it does not change.
import type { Builder } from "../../hir/builder.js";
import { cast } from "../../hir/core.js";
import type { Instruction } from "../../hir/graph.js";
import { hasInteger } from "../../hir/range.js";
import type { Loop, Structure } from "../../hir/structure.js";
import { constantOf, isOnly, rangeOf } from "../../hir/types.js";
import { math, numberTests } from "../../library/math.js";
import { arithmetic, compare, integerBound, negate } from "../../library/numbers.js";
import type { Arithmetic, Comparison } from "../../library/range-rules.js";
import { logic, select, toNumber } from "../../library/values.js";
import { countedOf, type Counted } from "../counters.js";
import { Polynomial } from "./polynomial.js";

/** Below this, sums and products of whole doubles are exact. */
const exactBelow = 2 ** 52;

interface Unknown {
  readonly value: Instruction;
  /** For a counter, its highest count, from 0. */
  readonly last?: Polynomial;
}

type Parts = [operator: "+" | "-" | "*" | "same" | "negate", ...operands: Instruction[]];

function partsOf(value: Instruction): Parts | undefined {
  const { operands } = value;
  if (!operands.every(({ type }) => isOnly(type, "number"))) return undefined;
  if (value.is(arithmetic))
    return "+-*".includes(value.detail.operator) ? [value.detail.operator as "+", ...operands] : undefined;
  if (value.is(negate)) return ["negate", ...operands];
  return value.is(integerBound) || value.is(cast) || value.is(toNumber) ? ["same", ...operands] : undefined;
}

export class Indices {
  private readonly unknowns: Unknown[] = [];
  private readonly polynomials = new Map<Instruction, Polynomial | undefined>();
  private readonly magnitudes = new Map<Instruction, Instruction>();

  /** `b` builds the tests, just before the loop. */
  constructor(
    readonly b: Builder,
    private readonly loop: Loop,
    private readonly structure: Structure,
  ) {}

  polynomialOf(value: Instruction): Polynomial | undefined {
    if (!this.polynomials.has(value)) this.polynomials.set(value, this.read(value));
    return this.polynomials.get(value);
  }

  /** The unknown that counts a loop's iterations from 0. */
  iterationsOf(counter: Instruction): number {
    this.polynomialOf(counter);
    return this.unknowns.findIndex(({ value }) => value === counter);
  }

  lastOf(iterations: number): Polynomial {
    return this.unknowns[iterations].last as Polynomial;
  }

  /** Inner loops come first. */
  iterationsIn({ terms }: Polynomial): number[] {
    const all = new Set(terms.flatMap(({ unknowns }) => unknowns));
    return [...all].filter((unknown) => this.unknowns[unknown]?.last).sort((a, b) => b - a);
  }

  /** The same unknowns, for tests that `b` builds where a loop has had `count` iterations. */
  inIteration(b: Builder, iterations: number, count: Instruction): Indices {
    const there = new Indices(b, this.loop, this.structure);
    there.unknowns.push(...this.unknowns.map((each, unknown) => (unknown === iterations ? { value: count } : each)));
    return there;
  }

  all(tests: readonly Instruction[]): Instruction {
    return tests.reduce((x, y) => this.b.add(logic, [x, y], "and"), this.b.constant(true));
  }

  /** Whether an index is what its polynomial says, which it may not be if doubles went into it. */
  isExact(index: Instruction): Instruction {
    const inputs = new Set([index]);
    for (const value of inputs) for (const input of this.inputsOf(value)) inputs.add(input);
    const hasDoubles = [...inputs].some(({ type }) => !hasInteger(rangeOf(type)));
    return hasDoubles ? this.test("<", this.magnitude(index), exactBelow) : this.b.constant(true);
  }

  /** Whether a polynomial with no counters is at least 0. It is false where rounding leaves doubt. */
  isNotNegative({ terms, degree }: Polynomial): Instruction {
    const { b } = this;
    if (degree === 0) return b.constant((terms[0]?.coefficient ?? 0n) >= 0n);
    const values = terms.map(({ coefficient, unknowns }) =>
      this.fold("*", [b.constant(Number(coefficient)), ...unknowns.map((unknown) => this.unknowns[unknown].value)]),
    );
    const size = this.fold(
      "+",
      values.map((value) => b.add(math.abs, [value], undefined)),
    );
    return this.all([this.test(">=", this.fold("+", values), 0), this.test("<", size, exactBelow)]);
  }

  /** Whether, in one of some lists of polynomials, none is below 0. */
  holdsInOneWay(ways: readonly (readonly Polynomial[])[]): Instruction {
    const tests = ways.map((way) => this.all(way.map((each) => this.isNotNegative(each))));
    return tests.reduce((x, y) => this.b.add(logic, [x, y], "or"), this.b.constant(false));
  }

  private fold(operator: Arithmetic, values: readonly Instruction[]): Instruction {
    return values.reduce((x, y) => this.b.add(arithmetic, [x, y], { operator }));
  }

  private test(operator: Comparison, value: Instruction, limit: number): Instruction {
    return this.b.add(compare, [value, this.b.constant(limit)], operator);
  }

  private countedBy(value: Instruction): Counted | undefined {
    const loop = this.loop.defines(value) ? this.structure.loopOf(value.block) : undefined;
    const counted = loop && countedOf(loop);
    return counted?.counter === value && counted.step === 1 ? counted : undefined;
  }

  /** A bound that is the least of two may be taken for either. One that moves with the loop says more. */
  private limitOf({ bound }: Counted): Instruction {
    const rounded = bound.is(integerBound) ? bound.operands[0] : bound;
    return (rounded.is(math.min) && rounded.operands.find((each) => this.loop.defines(each))) || bound;
  }

  private unknownFor(unknown: Unknown): Polynomial {
    return Polynomial.of(1n, this.unknowns.push(unknown) - 1);
  }

  private read(value: Instruction): Polynomial | undefined {
    if (!isOnly(value.type, "number")) return undefined;
    const known = constantOf(value.type)?.value as number | undefined;
    if (known !== undefined) return Number.isInteger(known) ? Polynomial.of(BigInt(known)) : undefined;
    const counted = this.countedBy(value);
    if (counted) {
      const [from, to] = [counted.from, this.limitOf(counted)].map((each) => this.polynomialOf(each));
      return (
        from &&
        to &&
        from.plus(
          this.unknownFor({ value, last: to.minus(from).minus(Polynomial.of(counted.relation === "<" ? 1n : 0n)) }),
        )
      );
    }
    const whole = this.combine(partsOf(value));
    if (whole && whole.terms.length <= 64 && whole.degree <= 8) return whole;
    return this.loop.defines(value) ? undefined : this.unknownFor({ value });
  }

  private combine(parts: Parts | undefined): Polynomial | undefined {
    const [operator, ...operands] = parts ?? [];
    const [x, y] = operands.map((operand) => this.polynomialOf(operand));
    if (operator === "same") return x;
    if (operator === "negate") return x?.negated();
    if (!x || !y) return undefined;
    if (operator === "*") return x.times(y);
    return x.plus(operator === "+" ? y : y.negated());
  }

  /** What a value's polynomial is made of. */
  private inputsOf(value: Instruction): Instruction[] {
    const counted = this.countedBy(value);
    if (counted) return [counted.from, this.limitOf(counted)];
    const isLeaf = constantOf(value.type) || this.unknowns.some((each) => each.value === value);
    return isLeaf ? [] : (partsOf(value)?.slice(1) as Instruction[]);
  }

  /** No step in working out `value` gives more than this. It is NaN if one may not be whole. */
  private magnitude(value: Instruction): Instruction {
    const { b, magnitudes } = this;
    if (magnitudes.has(value)) return magnitudes.get(value) as Instruction;
    const inputs = this.inputsOf(value).map((input) => this.magnitude(input));
    const own = (): Instruction =>
      b.add(
        select,
        [b.add(numberTests.isInteger, [value], undefined), b.add(math.abs, [value], undefined), b.constant(NaN)],
        undefined,
      );
    const combined = (): Instruction => this.fold(partsOf(value)?.[0] === "*" ? "*" : "+", inputs);
    magnitudes.set(value, inputs.length === 0 ? own() : combined());
    return magnitudes.get(value) as Instruction;
  }
}
