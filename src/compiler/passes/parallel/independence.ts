// Dependence analysis: decides whether any iteration of a loop touches what another writes. What depends on the sizes of a
// call becomes a test before the loop.
import type { Instruction } from "../../hir/graph.js";
import { logic } from "../../library/values.js";
import { placing } from "../../library/views.js";
import type { Access, Accesses } from "./accesses.js";
import type { Indices } from "./indices.js";
import { Polynomial } from "./polynomial.js";

const one = Polynomial.of(1n);

/** Collects polynomials which, if none is below 0, show that two indices never meet in different iterations. */
class Proof {
  readonly premises: Polynomial[] = [];
  isPossible = true;

  constructor(private readonly indices: Indices) {}

  assume(premise: Polynomial): void {
    if (premise.tendsBelowZero || this.indices.iterationsIn(premise).length > 0) this.isPossible = false;
    this.premises.push(premise);
  }

  /** The most that a polynomial reaches as its counters run. */
  highest(polynomial: Polynomial): Polynomial {
    const [iterations] = this.indices.iterationsIn(polynomial);
    if (iterations === undefined || !this.isPossible) return polynomial;
    const [factor, rest] = polynomial.split(iterations);
    this.assume(size(factor));
    return this.highest(factor.tendsBelowZero ? rest : rest.plus(factor.times(this.indices.lastOf(iterations))));
  }
}

const size = (polynomial: Polynomial): Polynomial => (polynomial.tendsBelowZero ? polynomial.negated() : polynomial);
const isLarger = (x: Polynomial, y: Polynomial): boolean =>
  x.degree > y.degree || (x.isMultipleOf(y) && !size(x).equals(size(y)));

/**
 * An index is read as digits: `above + stride * iteration + below`. Iterations differ in the middle digit, so they are
 * apart if what is below stays within the stride, and all that stays within the least step of what is above.
 */
function premisesFor(indices: Indices, counter: Instruction, pair: readonly Access[]): Polynomial[] | undefined {
  const iteration = indices.iterationsOf(counter);
  const [x, y] = pair.map(({ index }) => index && indices.polynomialOf(index)?.split(iteration));
  if (!x || !y || !x[0].equals(y[0]) || x[0].terms.length === 0) return undefined;
  const stride = size(x[0]);
  const steps: Polynomial[] = [];
  const below = [x[1], y[1]].map((offset) =>
    indices.iterationsIn(offset).reduce((remaining, iterations) => {
      const [factor, rest] = remaining.split(iterations);
      if (!isLarger(factor, stride)) return remaining;
      steps.push(size(factor));
      return rest;
    }, offset),
  );
  const step = steps.find((each) => steps.every((other) => other.isMultipleOf(each)));
  if (steps.length > 0 && !step) return undefined;
  const proof = new Proof(indices);
  // Whole steps in what is fixed, as in the `(j + 1) * n` of a neighbour, belong above too.
  const [first, second] = below.map(
    ({ terms }) => new Polynomial(terms.filter((term) => !step || !new Polynomial([term]).isMultipleOf(step))),
  );
  for (const [high, low] of [
    [first, second],
    [second, first],
  ]) {
    const reach = proof.highest(high).plus(proof.highest(low.negated())).plus(one);
    proof.assume(stride.minus(reach));
    if (step) proof.assume(step.minus(reach).minus(stride.times(indices.lastOf(iteration))));
  }
  return proof.isPossible ? proof.premises : undefined;
}

/** What must hold at run time for some accesses to one array to be apart. */
export class Conditions {
  private readonly exact = new Set<Instruction>();
  /** Of premises that differ by a constant, only the least. */
  private readonly premises = new Map<string, Polynomial>();
  /** False once a pair could not be shown to be apart. */
  arePossible = true;

  constructor(
    private readonly indices: Indices,
    private readonly counter: Instruction,
  ) {}

  add(write: Access, other: Access): boolean {
    const [[from, to], [otherFrom, otherTo]] = [write, other].map(({ bytes, stride }) => bytes ?? [0, stride]);
    const isAlike = write.stride === other.stride;
    if (isAlike && (to <= otherFrom || otherTo <= from)) return true;
    const premises = this.arePossible && isAlike && premisesFor(this.indices, this.counter, [write, other]);
    if (!premises) return (this.arePossible = false);
    this.exact.add(write.index as Instruction).add(other.index as Instruction);
    for (const premise of premises) {
      const varying = premise.terms.filter(({ unknowns }) => unknowns.length > 0);
      const key = varying
        .map(({ coefficient, unknowns }) => `${coefficient}*${unknowns}`)
        .sort()
        .join("+");
      const known = this.premises.get(key);
      if (!known || premise.minus(known).tendsBelowZero) this.premises.set(key, premise);
    }
    return true;
  }

  tests(): Instruction[] {
    return [
      ...[...this.exact].map((index) => this.indices.isExact(index)),
      ...[...this.premises.values()].map((premise) => this.indices.isNotNegative(premise)),
    ];
  }
}

// The first release called an iteration a turn in these messages, and programs may match them.
const advice =
  "so the loop cannot be parallel. Let each turn have its own element, or a row as in a[i * n + j]. To run a loop in order, write it with while";

/**
 * Refuses a loop whose iterations touch each other's elements, and gives the test that they do not with these sizes and
 * arrays.
 */
export function checkAccesses(indices: Indices, counter: Instruction, accesses: Accesses): Instruction {
  const { b } = indices;
  const pairs = new Map<Instruction, Map<Instruction, Conditions>>();
  for (const write of accesses.all.filter(({ isWrite }) => isWrite)) {
    if (!write.base || !new Conditions(indices, counter).add(write, write))
      accesses.refuse(write.at, `several turns may write this element, ${advice}`);
    const others = pairs.get(write.base) ?? new Map<Instruction, Conditions>();
    pairs.set(write.base, others);
    for (const other of accesses.all) {
      if (!other.base) accesses.refuse(other.at, `this may be an array that another turn writes, ${advice}`);
      if (!others.has(other.base)) others.set(other.base, new Conditions(indices, counter));
      if (!others.get(other.base)?.add(write, other) && other.base === write.base)
        accesses.refuse(other.at, `this may be an element that another turn writes, ${advice}`);
    }
  }
  const testOf = (written: Instruction, other: Instruction, conditions: Conditions): Instruction => {
    if (written === other) return indices.all(conditions.tests());
    // A constant of a function that the loop calls is not there before the loop.
    const operands = [
      written,
      other.operands.length === 0 && other.detail ? b.add(other.operation, [], other.detail) : other,
    ];
    const areApart = b.add(placing, operands, "apart");
    // Two names may be one array, as in a call that works in place.
    const areOne = (): Instruction => indices.all([b.add(placing, [...operands], "same start"), ...conditions.tests()]);
    return conditions.arePossible ? b.add(logic, [areApart, areOne()], "or") : areApart;
  };
  return indices.all(
    [...pairs].flatMap(([written, others]) =>
      [...others].map(([other, conditions]) => testOf(written, other, conditions)),
    ),
  );
}
