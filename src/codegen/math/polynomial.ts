/** The coefficients of the Chebyshev polynomial of `degree` for the interval from `low` to `high`, lowest first. */
function chebyshev(degree: number, low: number, high: number): number[] {
  const [scale, shift] = [2 / (high - low), -(high + low) / (high - low)];
  let [previous, current] = [[1], [shift, scale]];
  for (let n = 1; n < degree; n++) {
    const next = [...current, 0].map((c, i) => 2 * (shift * c + scale * (current[i - 1] ?? 0)) - (previous[i] ?? 0));
    [previous, current] = [current, next];
  }
  return current;
}

/**
 * Nearly the best polynomial of `degree` for a power series on an interval. Each higher term is traded for the
 * Chebyshev polynomial that starts with it, which stays smallest there. The trades are small, so doubles are enough.
 */
export function economize(term: (power: number) => number, degree: number, low: number, high: number): number[] {
  const coefficients = Array.from({ length: degree + 10 }, (_, power) => term(power));
  for (let power = coefficients.length - 1; power > degree; power--) {
    const basis = chebyshev(power, low, high);
    const weight = (coefficients.pop() as number) / basis[power];
    coefficients.forEach((_, i) => (coefficients[i] -= weight * basis[i]));
  }
  return coefficients;
}

export const factorial = (n: number): number => (n < 2 ? 1 : n * factorial(n - 1));
