// Derives every constant of the supplied math, and writes them to src/codegen/math/coefficients.ts.
//   npm run coefficients
import { writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { format, resolveConfig } from "prettier";
import { fitPolynomial, type Fit } from "./fit.js";
import * as R from "./real.js";
import { div, mul, one, real, toNumber, type Real } from "./real.js";

interface Polynomial extends Fit {
  /** What it is the P of. */
  formula: string;
  /** How many coefficients it has for floats, and for doubles. */
  counts: [f32: number, f64: number];
}

/** For f(x) = head(x) + x^power P(x), with the error relative to f. */
function tail(f: (x: Real) => Real, head: (x: Real) => Real, power: number): Fit["at"] {
  return (x) => {
    const [value, factor] = [f(x), mul(...Array<Real>(power).fill(x))];
    return [div(value - head(x), factor), div(factor, value)];
  };
}

/** The same, with P(x²) in place of P(x), for x up to `reach`. */
function inSquares(reach: number, at: Fit["at"]): Fit {
  return { range: [0, reach * reach], at: (square) => at(R.sqrt(square)) };
}

const around = (reach: number, at: Fit["at"]): Fit => ({ range: [-reach, reach], at });
const same = (x: Real): Real => x;
const sinh = (x: Real): Real => (R.exp(x) - R.exp(-x)) / 2n;
const cosh = (x: Real): Real => (R.exp(x) + R.exp(-x)) / 2n;
const log1p = (x: Real): Real => R.log(one + x);
const pole = real((Math.PI * Math.PI) / 4);
const tanWithoutPole = tail(
  (x) => mul(pole - mul(x, x), div(R.sin(x), R.cos(x))),
  (x) => mul(pole, x),
  3,
);
const cubeRoot = (x: Real): Real => R.exp(R.log(x) / 3n);

/** Half of ln 2 and a quarter of π, with room for a reduction that rounds the other way. */
const [expReach, trigReach] = [0.3467, 0.7855];
const erfCentre = real(1.25);

const polynomials: Record<string, Polynomial> = {
  exp: {
    formula: "e^x = 1 + x + x² P(x)",
    counts: [5, 10],
    ...around(
      expReach,
      tail(R.exp, (x) => one + x, 2),
    ),
  },
  exp2: {
    formula: "2^x = 1 + x P(x)",
    counts: [6, 11],
    ...around(
      0.5,
      tail(
        (x) => R.exp(mul(x, R.ln2)),
        () => one,
        1,
      ),
    ),
  },
  expm1: {
    formula: "e^x - 1 = x + x²/2 + x³ P(x)",
    counts: [5, 10],
    ...around(
      expReach,
      tail(
        (x) => R.exp(x) - one,
        (x) => x + mul(x, x) / 2n,
        3,
      ),
    ),
  },
  sinh: { formula: "sinh x = x + x³ P(x²)", counts: [3, 5], ...inSquares(expReach, tail(sinh, same, 3)) },
  cosh: {
    formula: "cosh x = 1 + x² P(x²)",
    counts: [3, 5],
    ...inSquares(
      expReach,
      tail(cosh, () => one, 2),
    ),
  },
  log: {
    formula: "2 atanh x = 2x + x³ P(x²)",
    counts: [3, 7],
    ...inSquares(
      0.1716,
      tail(
        (x) => 2n * R.atanh(x),
        (x) => 2n * x,
        3,
      ),
    ),
  },
  log2OfFloat: {
    formula: "2 atanh x / ln 2 = x P(x²)",
    counts: [0, 4],
    ...inSquares(
      0.1716,
      tail(
        (x) => div(2n * R.atanh(x), R.ln2),
        () => 0n,
        1,
      ),
    ),
  },
  sin: { formula: "sin x = x + x³ P(x²)", counts: [0, 6], ...inSquares(trigReach, tail(R.sin, same, 3)) },
  cos: {
    formula: "cos x = 1 - x²/2 + x⁴ P(x²)",
    counts: [0, 6],
    ...inSquares(
      trigReach,
      tail(R.cos, (x) => one - mul(x, x) / 2n, 4),
    ),
  },
  tan: { formula: "(π²/4 - x²) tan x = x π²/4 + x³ P(x²)", counts: [0, 7], ...inSquares(trigReach, tanWithoutPole) },
  sinOfFloat: {
    formula: "sin x = x + x³ P(x²), up to π/2",
    counts: [0, 5],
    ...inSquares(2 * trigReach, tail(R.sin, same, 3)),
  },
  tanOfFloat: {
    formula: "(π²/4 - x²) tan x = x π²/4 + x³ P(x²)",
    counts: [0, 3],
    ...inSquares(trigReach, tanWithoutPole),
  },
  asin: { formula: "asin x = x + x³ P(x²)", counts: [5, 12], ...inSquares(0.5, tail(R.asin, same, 3)) },
  atan: { formula: "atan x = x + x³ P(x²)", counts: [5, 12], ...inSquares(0.5, tail(R.atan, same, 3)) },
  cbrt: {
    formula: "1 / cbrt(1 - x) = 1 + x P(x)",
    counts: [3, 3],
    ...around(
      0.11,
      tail(
        (x) => div(one, cubeRoot(one - x)),
        () => one,
        1,
      ),
    ),
  },
  erfNear: {
    formula: "erf x = 2x/√π + x³ P(x²)",
    counts: [5, 10],
    ...inSquares(
      0.6875,
      tail(R.erf, (x) => mul(R.erfSlope, x), 3),
    ),
  },
  erfMiddle: {
    formula: "erf(1.25 + x) = erf 1.25 + x/4 + x P(x)",
    counts: [11, 19],
    range: [-0.5625, 0.625],
    at: tail(
      (x) => R.erf(erfCentre + x),
      (x) => R.erf(erfCentre) + x / 4n,
      1,
    ),
  },
  erfFar: {
    formula: "erf(1.875 + x) = 1 - P(x)^16",
    counts: [6, 15],
    range: [0, 4.125],
    at(x) {
      const rest = one - R.erf(real(1.875) + x);
      const root = R.sqrt(R.sqrt(R.sqrt(R.sqrt(rest))));
      return [root, div(16n * rest, root)];
    },
  },
  powLog: {
    formula: "log(1 + x) = x - x²/2 + x³ P(x)",
    counts: [0, 6],
    ...around(
      0.006,
      tail(log1p, (x) => x - mul(x, x) / 2n, 3),
    ),
  },
  powExp: {
    formula: "e^x = 1 + x + x² P(x)",
    counts: [0, 4],
    ...around(
      0.00272,
      tail(R.exp, (x) => one + x, 2),
    ),
  },
  powLogOfFloat: { formula: "log(1 + x) = x + x² P(x)", counts: [0, 3], ...around(0.006, tail(log1p, same, 2)) },
  powExpOfFloat: {
    formula: "e^x = 1 + x + x² P(x)",
    counts: [0, 2],
    ...around(
      0.00272,
      tail(R.exp, (x) => one + x, 2),
    ),
  },
};

/** `x` as a sum. The parts end at the given powers of two, and then one more has all the bits that its type holds. */
function parts(x: Real, ends: readonly number[], round = (x: number) => x): number[] {
  if (ends.length === 0) return [round(toNumber(x))];
  const first = R.roundTo(x, ends[0]);
  return [toNumber(first), ...parts(x - first, ends.slice(1), round)];
}

/** Each constant is a pair. Its first part leaves some bits spare, so that its products with small whole numbers are exact. */
const constants: Record<string, [value: Real, spareBits: [f32: number, f64: number]]> = {
  ln2: [R.ln2, [8, 11]],
  log10Of2: [div(R.ln2, R.ln10), [8, 11]],
  fullLn2: [R.ln2, [0, 0]],
  ln10: [R.ln10, [0, 0]],
  log2OfE: [div(one, R.ln2), [0, 0]],
  log10OfE: [div(one, R.ln10), [0, 0]],
  quarterPi: [R.pi / 4n, [2, 2]],
  erfSlope: [R.erfSlope, [0, 0]],
  erfAtCentre: [R.erf(erfCentre), [0, 0]],
};

const types = [
  { name: "f32", bits: 24, round: Math.fround },
  { name: "f64", bits: 53, round: (x: number) => x },
];

function printPolynomial(name: string, polynomial: Polynomial): string {
  const fits = types
    .map((type, index) => ({ type, count: polynomial.counts[index] }))
    .filter(({ count }) => count > 0)
    .map(({ type, count }) => ({ type: type.name, ...fitPolynomial(polynomial, count, type.round) }));
  const errors = fits.map(({ error }) => `2^${Math.log2(error).toFixed(1)}`).join(" and ");
  const lists = fits.map(({ type, coefficients }) => `${type}: [${coefficients}]`);
  return `/** ${polynomial.formula}, within ${errors}. */\n${name}: { ${lists} },`;
}

function printConstant(name: string, value: Real, spareBits: readonly number[]): string {
  const exponent = value.toString(2).length - Number(R.fractionBits);
  const pairs = types.map(
    ({ name, bits, round }, i) => `${name}: [${parts(value, [exponent - bits + spareBits[i]], round)}]`,
  );
  return `${name}: { ${pairs} },`;
}

/** Row i is for the mantissas around the one that is i - 75 rows from 1, where a row is 2^45 doubles. */
function logRow(row: number): number[] {
  const [centre, steps] = row < 75 ? [1 + (row - 75) / 256, 128] : [1 + (row - 75) / 128, 256];
  const inverse = Math.round(steps / centre) / steps;
  return [inverse, ...parts(-R.log(real(inverse)), [-42])];
}

function expRow(row: number): number[] {
  const power = R.exp((R.ln2 * BigInt(row)) / 128n);
  const high = R.roundTo(power, -52);
  return [toNumber(high), toNumber(div(power - high, high))];
}

/** Needs more bits than a real has, so it sums Machin's formula in integers. */
function digitsOfTwoOverPi(count: number, digitBits: number): number[] {
  const bits = BigInt(count * digitBits);
  const unit = 1n << (bits + 64n);
  const atanOfInverse = (n: bigint): bigint => {
    let sum = 0n;
    for (let [term, odd] = [unit / n, 1n]; term !== 0n; term /= -n * n, odd += 2n) sum += term / odd;
    return sum;
  };
  const all = ((2n * unit) << bits) / (16n * atanOfInverse(5n) - 4n * atanOfInverse(239n));
  return Array.from({ length: count }, (_, i) =>
    Number(BigInt.asUintN(digitBits, all >> (bits - BigInt((i + 1) * digitBits)))),
  );
}

const table = (row: (index: number) => number[]): string => `[${Array.from({ length: 128 }, (_, i) => row(i))}]`;

export const coefficientsPath = fileURLToPath(new URL("../../src/codegen/math/coefficients.ts", import.meta.url));

export async function coefficientsSource(): Promise<string> {
  const source = `// Written by scripts/math/coefficients.ts. Change that, and run \`npm run coefficients\`.

/** The coefficients of each P, from the lowest. */
export const polynomials = {
${Object.entries(polynomials)
  .map(([name, each]) => printPolynomial(name, each))
  .join("\n")}
};

/** Each is the sum of two parts. */
export const constants = {
${Object.entries(constants)
  .map(([name, each]) => printConstant(name, ...each))
  .join("\n")}
};

/** π/2 in parts. A whole number below 2^23 times any but the last is exact. The first two add up to a double. */
export const halfPiParts = [${parts(R.pi / 2n, [-28, -52, -83])}];

/** ln 2 / 128 in parts. A whole number below 2^18 times the first is exact. */
export const ln2StepParts = [${parts(R.ln2 / 128n, [-42])}];

/** The digits of 2/π after the point, in base 2^28. */
export const twoOverPiDigits = [${digitsOfTwoOverPi(44, 28)}];

/** 128 rows of three: a short number c near the inverse of the row's mantissas, and -log c in two parts. */
export const logTable = ${table(logRow)};

/** 128 rows of two: 2^(row/128), and what it lacks as a share of itself. */
export const expTable = ${table(expRow)};
`;
  return format(source, { ...(await resolveConfig(coefficientsPath)), filepath: coefficientsPath });
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(coefficientsPath, await coefficientsSource());
