// Fits polynomials by Lawson's algorithm: least squares, weighted again by its own errors until the largest is least.
import { abs, div, mul, real, toNumber, type Real } from "./real.js";

export interface Fit {
  range: [low: number, high: number];
  /** The value that the polynomial should have at `x`, and by how much an error in it counts. */
  at(x: Real): [value: Real, weight: Real];
}

interface Point {
  x: Real;
  value: Real;
  weight: Real;
  emphasis: number;
}

const [pointCount, rounds] = [160, 24];

const evaluate = (coefficients: readonly Real[], x: Real): Real =>
  coefficients.reduceRight((sum, coefficient) => mul(sum, x) + coefficient, 0n);

/** Gaussian elimination, on rows that end with their right-hand sides. */
function solve(rows: Real[][]): Real[] {
  for (const [i, pivot] of rows.entries()) {
    for (const row of rows.filter((each) => each !== pivot)) {
      const factor = div(row[i], pivot[i]);
      for (let j = i; j < row.length; j++) row[j] -= mul(factor, pivot[j]);
    }
  }
  return rows.map((row, i) => div(row[rows.length], row[i]));
}

/** The best `count` coefficients that start with `settled`. */
function leastSquares(points: readonly Point[], count: number, settled: readonly Real[]): Real[] {
  const [moments, targets] = [Array<Real>(2 * count).fill(0n), Array<Real>(2 * count).fill(0n)];
  for (const { x, value, weight, emphasis } of points) {
    const rest = value - evaluate(settled, x);
    for (let [power, term] = [0, mul(weight, weight, real(emphasis))]; power < 2 * count; power++) {
      moments[power] += term;
      if (power < count) targets[power] += mul(term, rest);
      term = mul(term, x);
    }
  }
  const free = Array.from({ length: count }, (_, power) => power).slice(settled.length);
  return [...settled, ...solve(free.map((i) => [...free.map((j) => moments[i + j]), targets[i]]))];
}

/** Coefficients from the lowest, and their largest error. Each is rounded in turn, and the higher ones make up for it. */
export function fitPolynomial(
  { range: [low, high], at }: Fit,
  count: number,
  round: (x: number) => number,
): { coefficients: number[]; error: number } {
  const points = Array.from({ length: pointCount }, (_, i): Point => {
    // Closer together towards the ends, where the error turns fastest.
    const t = (i + 0.5) / pointCount;
    const x = real(low + (high - low) * t * t * (3 - 2 * t));
    const [value, weight] = at(x);
    return { x, value, weight, emphasis: 1 };
  });
  const errorsOf = (coefficients: readonly Real[]): number[] =>
    points.map(({ x, value, weight }) => toNumber(abs(mul(evaluate(coefficients, x) - value, weight))));

  for (let turn = 0; turn < rounds; turn++) {
    const errors = errorsOf(leastSquares(points, count, []));
    const total = points.reduce((sum, { emphasis }, i) => sum + emphasis * errors[i], 0);
    points.forEach((point, i) => (point.emphasis *= errors[i] / total));
  }
  const settled: Real[] = [];
  while (settled.length < count)
    settled.push(real(round(toNumber(leastSquares(points, count, settled)[settled.length]))));
  return { coefficients: settled.map(toNumber), error: Math.max(...errorsOf(settled)) };
}
