// Polynomials with whole coefficients, in which array indices are compared.
/** A whole coefficient, times unknowns that go by number. A repeated number is a power. */
export interface Term {
  coefficient: bigint;
  unknowns: readonly number[];
}

/** A sum of terms, with like ones gathered. */
export class Polynomial {
  readonly terms: readonly Term[];

  constructor(terms: readonly Term[]) {
    const gathered = new Map<string, Term>();
    for (const term of terms) {
      const unknowns = term.unknowns.toSorted((a, b) => a - b);
      const key = unknowns.join();
      gathered.set(key, { coefficient: term.coefficient + (gathered.get(key)?.coefficient ?? 0n), unknowns });
    }
    this.terms = [...gathered.values()].filter(({ coefficient }) => coefficient !== 0n);
  }

  static of(coefficient: bigint, ...unknowns: number[]): Polynomial {
    return new Polynomial([{ coefficient, unknowns }]);
  }

  get degree(): number {
    return Math.max(0, ...this.terms.map(({ unknowns }) => unknowns.length));
  }

  /** Whether it is below zero once its unknowns are large. */
  get tendsBelowZero(): boolean {
    const leading = this.terms.filter(({ unknowns }) => unknowns.length === this.degree);
    return leading.length > 0 && leading.every(({ coefficient }) => coefficient < 0n);
  }

  plus(other: Polynomial): Polynomial {
    return new Polynomial([...this.terms, ...other.terms]);
  }

  minus(other: Polynomial): Polynomial {
    return this.plus(other.negated());
  }

  negated(): Polynomial {
    return this.times(Polynomial.of(-1n));
  }

  times(other: Polynomial): Polynomial {
    return new Polynomial(
      this.terms.flatMap((a) =>
        other.terms.map((b) => ({
          coefficient: a.coefficient * b.coefficient,
          unknowns: [...a.unknowns, ...b.unknowns],
        })),
      ),
    );
  }

  equals(other: Polynomial): boolean {
    return this.minus(other).terms.length === 0;
  }

  /** `[factor, rest]`, such that this is `factor * unknown + rest`, and the rest lacks the unknown. */
  split(unknown: number): [Polynomial, Polynomial] {
    const factor = this.terms.flatMap(({ coefficient, unknowns }) =>
      unknowns.includes(unknown) ? { coefficient, unknowns: unknowns.toSpliced(unknowns.indexOf(unknown), 1) } : [],
    );
    return [new Polynomial(factor), new Polynomial(this.terms.filter(({ unknowns }) => !unknowns.includes(unknown)))];
  }

  isLinearIn(unknown: number): boolean {
    return this.terms.every(({ unknowns }) => unknowns.indexOf(unknown) === unknowns.lastIndexOf(unknown));
  }

  /** This, with a value in the place of an unknown. */
  with(unknown: number, value: Polynomial): Polynomial {
    const [factor, rest] = this.split(unknown);
    return factor.terms.length === 0 ? rest : factor.with(unknown, value).times(value).plus(rest);
  }

  /** It may say no to a multiple of a polynomial of several terms. */
  isMultipleOf(divisor: Polynomial): boolean {
    if (divisor.terms.length !== 1) return this.equals(divisor) || this.equals(divisor.negated());
    const [{ coefficient, unknowns }] = divisor.terms;
    const quotient = unknowns.reduce((rest: Polynomial, unknown) => rest.split(unknown)[0], this);
    return (
      quotient.terms.length === this.terms.length &&
      quotient.terms.every((term) => term.coefficient % coefficient === 0n)
    );
  }
}

/** Of polynomials that differ by a constant, only the least. */
function leastOf(all: readonly Polynomial[]): Polynomial[] {
  const isAtMost = (x: Polynomial, y: Polynomial): boolean => y.minus(x).degree === 0 && !y.minus(x).tendsBelowZero;
  return all.reduce<Polynomial[]>(
    (kept, next) =>
      kept.some((each) => isAtMost(each, next)) ? kept : [...kept.filter((each) => !isAtMost(next, each)), next],
    [],
  );
}

/** What shows that all of `x` are above all of `y`, or all below: polynomials that may not be below 0. A way that seems hopeless is left out. */
export function waysToBeApart(x: readonly Polynomial[], y: readonly Polynomial[]): Polynomial[][] {
  const gaps = (high: readonly Polynomial[], low: readonly Polynomial[]): Polynomial[] =>
    leastOf(high.flatMap((above) => low.map((below) => above.minus(below).minus(Polynomial.of(1n)))));
  return [gaps(x, y), gaps(y, x)].filter((way) => !way.some(({ tendsBelowZero }) => tendsBelowZero));
}
