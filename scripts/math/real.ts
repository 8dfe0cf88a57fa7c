// Real numbers as bigints with 512 bits after the point, and the functions that the coefficients are fitted to.
export type Real = bigint;

export const fractionBits = 512n;
export const one = 1n << fractionBits;

export const real = (x: number): Real => BigInt(Math.round(x * 2 ** Number(fractionBits)));
/** The nearest double. */
export const toNumber = (x: Real): number => Number(x) / 2 ** Number(fractionBits);

export const abs = (x: Real): Real => (x < 0n ? -x : x);
export const mul = (...factors: Real[]): Real => factors.reduce((product, x) => (product * x) >> fractionBits);
export const div = (x: Real, y: Real): Real => (x << fractionBits) / y;

/** The nearest multiple of 2^exponent. */
export function roundTo(x: Real, exponent: number): Real {
  const shift = fractionBits + BigInt(exponent);
  return ((x + (1n << (shift - 1n))) >> shift) << shift;
}

export function sqrt(x: Real): Real {
  let root = real(Math.sqrt(toNumber(x)));
  for (let step = 0; step < 4; step++) root = (root + div(x, root)) / 2n;
  return root;
}

/** Sums terms that each follow from the last, with the nth divided by `divisor(n)`, until they vanish. */
function series(first: Real, next: (term: Real, n: bigint) => Real, divisor = (_n: bigint) => 1n): Real {
  let sum = 0n;
  for (let [term, n] = [first, 0n]; abs(term) > 16n; term = next(term, ++n)) sum += term / divisor(n);
  return sum;
}

const odd = (n: bigint): bigint => 2n * n + 1n;

export const exp = (x: Real): Real => series(one, (term, n) => mul(term, x) / n);
export const sin = (x: Real): Real => series(x, (term, n) => -mul(term, x, x) / (2n * n * odd(n)));
export const cos = (x: Real): Real => series(one, (term, n) => -mul(term, x, x) / (2n * n * odd(n - 1n)));
export const atan = (x: Real): Real => series(x, (term) => -mul(term, x, x), odd);
export const atanh = (x: Real): Real => series(x, (term) => mul(term, x, x), odd);
export const asin = (x: Real): Real => series(x, (term, n) => (mul(term, x, x) * odd(n - 1n)) / (2n * n), odd);
export const log = (x: Real): Real => 2n * atanh(div(x - one, x + one));

export const pi = 6n * asin(one / 2n);
export const ln2 = log(2n * one);
export const ln10 = 3n * ln2 + log(real(1.25));
export const erfSlope = div(2n * one, sqrt(pi));

export function erf(x: Real): Real {
  const sum = series(x, (term, n) => -mul(term, x, x) / n, odd);
  return mul(erfSlope, sum);
}
