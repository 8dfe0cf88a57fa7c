// Numbers that tend to show bugs, and that shrink to ones a person can read.
import fc from "fast-check";
import { floatFromBits, floatToBits } from "../ir/float-bits.js";
import type { FloatFormat } from "../ir/types.js";

/** The numbers that the code under test mentions. Rare values sit on them, or next to them. */
export interface Constants {
  integers: readonly bigint[];
  floats: readonly number[];
}

/** Draws from `source`, but shrinks a value in one way wherever it came from. */
class Reshrunk<T> extends fc.Arbitrary<T> {
  constructor(
    private readonly source: fc.Arbitrary<T>,
    private readonly simpler: (value: T) => T[],
  ) {
    super();
  }

  generate(random: fc.Random, bias: number | undefined): fc.Value<T> {
    return new fc.Value(this.source.generate(random, bias).value, undefined);
  }

  canShrinkWithoutContext(_: unknown): _ is T {
    return false;
  }

  shrink(value: T): fc.Stream<fc.Value<T>> {
    return new fc.Stream(this.simpler(value).values()).map((each) => new fc.Value(each, undefined));
  }
}

/** Zero, and then values that close in on `value` by halves. */
function approach(value: bigint): bigint[] {
  const steps: bigint[] = [];
  for (let gap = value; gap !== 0n; gap /= 2n) steps.push(value - gap);
  return steps;
}

const powersOfTwo = (bits: number): bigint[] => Array.from({ length: bits + 1 }, (_, power) => 1n << BigInt(power));
const oneOf = <T>(values: readonly T[]): fc.Arbitrary<T>[] =>
  values.length > 0 ? [fc.noBias(fc.constantFrom(...values))] : [];

export function integers(bits: number, isSigned: boolean, { integers: own }: Constants): fc.Arbitrary<bigint> {
  const fit = (value: bigint): bigint => (isSigned ? BigInt.asIntN(bits, value) : BigInt.asUintN(bits, value));
  const around = (values: readonly bigint[]): bigint[] => values.flatMap((each) => [each, each - 1n, each + 1n, -each]);
  const half = 1n << BigInt(bits - 1);
  const source = fc.oneof(
    fc.bigInt(-20n, 20n),
    fc.noBias(fc.bigInt(-half, half - 1n)),
    ...[[0n, half], powersOfTwo(bits), own].flatMap((values) => oneOf(around(values))),
  );
  // Trying the small powers of two first spares a crashing function most of its restarts.
  const simpler = (value: bigint): bigint[] => {
    const [sign, size] = value < 0n ? [-1n, -value] : [1n, value];
    const smaller = [...new Set([0n, ...powersOfTwo(bits), ...approach(size)])].filter((each) => each < size);
    return smaller.map((each) => sign * each);
  };
  return new Reshrunk(source.map(fit), simpler);
}

/** Lengths of arrays that are next to a power of two, or to a constant of the code. */
export function lengths(most: number, { integers: own }: Constants): fc.Arbitrary<number> {
  const near = [...powersOfTwo(20), ...own].filter((each) => each > 32n && each < most);
  const source = fc.noBias(fc.constantFrom(...near.flatMap((each) => [each - 1n, each, each + 1n])));
  return new Reshrunk(source, approach).map(Number);
}

export function roundTo(format: FloatFormat, value: number): number {
  if (format === "double") return value;
  if (format === "float") return Math.fround(value);
  return floatFromBits(floatToBits(value, format), format);
}

/** How hard a number is to read, as keys to sort by: its count of digits, its exponent, its digits, and then its sign. */
function complexity(value: number): number[] {
  if (!Number.isFinite(value)) return [Infinity, Number.isNaN(value) ? 2 : Number(value < 0)];
  const [digits, exponent] = Math.abs(value).toExponential().split("e");
  return [digits.length, Math.abs(Number(exponent)), Number(digits), Number(1 / value < 0)];
}

function byComplexity(a: number, b: number): number {
  const other = complexity(b);
  return complexity(a).reduce((order, each, index) => order || (each === other[index] ? 0 : each - other[index]), 0);
}

function simplerFloats(value: number): number[] {
  const finite = Number.isNaN(value) ? 1 : Math.min(Math.abs(value), 1e308);
  const [digits, exponent] = finite.toExponential().split("e");
  const exponents = [...approach(BigInt(exponent)), BigInt(exponent), BigInt(exponent) + 1n];
  const sizes = [
    0,
    ...exponents.map((each) => Number(`1e${each}`)),
    ...[2, 3, 4, 5, 6, 7, 8, 9].flatMap((digit) => [0, 1].map((less) => Number(`${digit}e${Number(exponent) - less}`))),
    ...Array.from(digits, (_, index) => Number(finite.toPrecision(index + 1))),
  ];
  return [...new Set([...sizes, ...(value < 0 ? sizes.map((each) => -each) : []), Math.abs(value)])]
    .filter((each) => byComplexity(each, value) < 0)
    .sort(byComplexity);
}

export function floats(format: FloatFormat, constants: Constants): fc.Arbitrary<number> {
  const step = (value: number, by: bigint): number => floatFromBits(floatToBits(value, format) + by, format);
  const extremes = [Infinity, step(Infinity, -1n), step(0, 1n), 0, 1];
  const limits = [0.5, 1.5, 2.5, 0.1, Math.PI, 2 ** -1022, 2 ** -126, ...[24, 31, 32, 53, 63, 64].map((n) => 2 ** n)];
  const withSigns = (values: readonly number[]): number[] => values.flatMap((each) => [each, -each]);
  const around = (values: readonly number[]): number[] =>
    withSigns(values.flatMap((each) => (each && Number.isFinite(each) ? [each, step(each, 1n), step(each, -1n)] : [])));
  const scaled = fc.tuple(fc.noBias(fc.integer()), fc.integer({ min: -40, max: -20 }));
  const source = fc.oneof(
    fc.integer({ min: -20, max: 20 }),
    { weight: 3, arbitrary: scaled.map(([digits, power]) => digits * 2 ** power * (1 + Math.PI * 2 ** -33)) },
    fc.noBias(format === "double" ? fc.double() : fc.float()),
    ...oneOf([NaN, ...withSigns(extremes)]),
    ...oneOf(around(limits)),
    ...oneOf(around([...constants.floats, ...constants.integers.map(Number)])),
  );
  return new Reshrunk(source, simplerFloats).map((value) => roundTo(format, value));
}
