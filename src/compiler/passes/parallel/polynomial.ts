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
