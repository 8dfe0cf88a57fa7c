// Decides whether the turns of a loop keep off what other turns write. What depends on sizes is tested before the loop.
import { CallInstruction } from "../ir/instructions/call.js";
import { GepInstruction } from "../ir/instructions/memory.js";
import { i1, i64 } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import type { Indices } from "./indices.js";
import type { Access } from "./memory.js";
import { Polynomial } from "./polynomial.js";

const one = Polynomial.of(1n);

/** Collects polynomials which, if none is below 0, show that two indices never meet in different turns. */
class Proof {
  readonly premises: Polynomial[] = [];
  isPossible = true;

  constructor(private readonly indices: Indices) {}

  assume(premise: Polynomial): void {
    if (premise.tendsBelowZero || this.indices.turnsIn(premise).length > 0) this.isPossible = false;
    this.premises.push(premise);
  }

  /** The most that a polynomial reaches as its counters run. */
  highest(polynomial: Polynomial): Polynomial {
    const [turns] = this.indices.turnsIn(polynomial);
    if (turns === undefined || !this.isPossible) return polynomial;
    const [factor, rest] = polynomial.split(turns);
    this.assume(size(factor));
    return this.highest(factor.tendsBelowZero ? rest : rest.plus(factor.times(this.indices.lastOf(turns))));
  }
}

const size = (polynomial: Polynomial): Polynomial => (polynomial.tendsBelowZero ? polynomial.negated() : polynomial);
const isLarger = (x: Polynomial, y: Polynomial): boolean =>
  x.degree > y.degree || (x.isMultipleOf(y) && !size(x).equals(size(y)));

/**
 * An index is read as digits: `above + stride * turn + below`. Turns differ in the middle digit, so they are apart if what
 * is below stays within the stride, and all that stays within the least step of what is above.
 */
function premisesFor(indices: Indices, counter: Value, pair: readonly Access[]): Polynomial[] | undefined {
  const turn = indices.turnsOf(counter);
  const [x, y] = pair.map(({ index }) => index && indices.polynomialOf(index)?.split(turn));
  if (!x || !y || !x[0].equals(y[0]) || x[0].terms.length === 0) return undefined;
  const stride = size(x[0]);
  const steps: Polynomial[] = [];
  const below = [x[1], y[1]].map((offset) =>
    indices.turnsIn(offset).reduce((remaining, turns) => {
      const [factor, rest] = remaining.split(turns);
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
    if (step) proof.assume(step.minus(reach).minus(stride.times(indices.lastOf(turn))));
  }
  return proof.isPossible ? proof.premises : undefined;
}

const rootOf = (pointer: Value): Value => (pointer instanceof GepInstruction ? rootOf(pointer.pointer) : pointer);

/** An array that this turn made. */
export const isNew = (base: Value): boolean => rootOf(base) instanceof CallInstruction;

function refuse({ node, source }: Access, reason: string): never {
  return source.fail(
    node,
    `${reason}, so the loop cannot be parallel. Let each turn have its own element, or a row as in a[i * n + j]. To run a loop in order, write it with while`,
  );
}

/** Refuses a loop whose turns touch each other's elements, and gives the test that they do not with these sizes and arrays. */
export function checkAccesses(indices: Indices, counter: Value, accesses: readonly Access[]): Value {
  const { b } = indices;
  const all = (tests: Value[]): Value => tests.reduce((x, y) => b.and(x, y), i1.const(true));
  const shared = accesses.filter(({ base }) => indices.isOutside(rootOf(base)) || !isNew(base));
  const [bases, built] = [[...new Set(shared.map(({ base }) => base))], new Map<string, Value>()];
  const once = (key: string, build: () => Value): Value =>
    built.get(key) ?? (built.set(key, build()).get(key) as Value);
  const exact = new Map(shared.map(({ index }) => [index, undefined as Value | undefined]));

  /** Given that both are of one array. */
  const areApart = (write: Access, other: Access): Value | undefined => {
    if (write.stride !== other.stride) return undefined;
    const [[from, to], [otherFrom, otherTo]] = [write, other].map(({ bytes, stride }) => bytes ?? [0, stride]);
    if (to <= otherFrom || otherTo <= from) return i1.const(true);
    const premises = premisesFor(indices, counter, [write, other]);
    if (!premises) return undefined;
    for (const { index } of [write, other]) exact.set(index, exact.get(index) ?? indices.isExact(index as Value));
    const keyOf = ({ terms }: Polynomial): string =>
      terms.map((term) => `${term.coefficient}*${term.unknowns}`).join("+");
    return all([
      ...[write, other].map(({ index }) => exact.get(index) as Value),
      ...premises.map((premise) => once(keyOf(premise), () => indices.isNotNegative(premise))),
    ]);
  };
  const areDisjoint = (write: Access, other: Access): Value =>
    once(`${bases.indexOf(write.base)} ${bases.indexOf(other.base)} ${write.stride} ${other.stride}`, () => {
      const [[start, end], [otherStart, otherEnd]] = [write, other].map(({ base, length, stride }) => {
        const address = b.ptrtoint(base, i64);
        return [address, b.add(address, b.mul(length, stride))];
      });
      return b.or(b.icmp("ule", end, otherStart), b.icmp("ule", otherEnd, start));
    });

  const tests: Value[] = [];
  const isPlaced = ({ base, length }: Access): boolean => indices.isOutside(base) && indices.isOutside(length);
  for (const write of shared.filter(({ isWrite }) => isWrite)) {
    if (!isPlaced(write) || !areApart(write, write)) refuse(write, "several turns may write this element");
    for (const other of shared) {
      const apart = isPlaced(other) ? areApart(write, other) : undefined;
      if (!isPlaced(other) || (other.base === write.base && !apart))
        refuse(other, "this may be an element that another turn writes");
      if (other.base === write.base) tests.push(apart as Value);
      else {
        const disjoint = areDisjoint(write, other);
        tests.push(apart ? b.or(disjoint, b.and(apart, b.icmp("eq", write.base, other.base))) : disjoint);
      }
    }
  }
  return all(tests);
}
