// What is known of a number. JavaScript's numbers are doubles, and one is held as an integer only where its range proves
// that this gives the same.

export interface Range {
  /** The bounds of the values other than NaN. They may be infinite, and `low` is above `high` if there is only NaN. */
  readonly low: number;
  readonly high: number;
  /** No value has a fraction. */
  readonly whole: boolean;
  readonly nan: boolean;
  readonly negativeZero: boolean;
  /**
   * It may be past 2^53, where doubles are rounded, and yet it is worked out in 64-bit integers too. The two results are
   * equal, or both beyond any array's length, which is enough for an index such as `i * n + j`.
   */
  readonly wide: boolean;
}

/** So that the product of two lengths fits in 64 bits. */
export const longestArray = 2 ** 31 - 1;

export const [lowestInt32, highestInt32] = [-(2 ** 31), 2 ** 31 - 1];

/**
 * A loop's counter is assumed to stay below this, so that it can be held as an integer. One that starts under 2^40 and
 * moves by up to 8 would take days to get there.
 */
export const counterBound = 2 ** 50 + 12345;

export function integers(low: number, high: number): Range {
  return { low: low + 0, high: high + 0, whole: true, nan: false, negativeZero: false, wide: false };
}

export const anyRange: Range = { ...integers(-Infinity, Infinity), whole: false, nan: true, negativeZero: true };
export const int32Range = integers(lowestInt32, highestInt32);
export const onlyNaN: Range = { ...integers(Infinity, -Infinity), nan: true };

export function rangeOfValue(value: number): Range {
  if (Number.isNaN(value)) return onlyNaN;
  return { ...integers(value, value), whole: Math.floor(value) === value, negativeZero: Object.is(value, -0) };
}

export const isWithin = ({ low, high }: Range, lowest: number, highest: number): boolean =>
  low >= lowest && high <= highest;
export const isSafe = (range: Range): boolean => isWithin(range, Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER);
export const fitsInt64 = ({ low, high }: Range): boolean => low > -(2 ** 63) && high < 2 ** 63;
export const hasZero = ({ low, high }: Range): boolean => low <= 0 && high >= 0;
export const hasInfinity = ({ low, high }: Range): boolean => low === -Infinity || high === Infinity;

/** An integer holds every value exactly, apart from NaN and the sign of zero. */
export const isExact = (range: Range): boolean => range.whole && isSafe(range);
/** An integer holds every value, with nothing left over. */
export const isInteger = (range: Range): boolean => isExact(range) && !range.nan && !range.negativeZero;
export const isInt32 = (range: Range): boolean => isInteger(range) && isWithin(range, lowestInt32, highestInt32);
/** There is an integer that serves as an index. */
export const hasInteger = (range: Range): boolean => isExact(range) || range.wide;

/** The one value of a range, if it has just one. */
export function valueOfRange({ low, high, nan, negativeZero }: Range): number | undefined {
  if (nan) return low > high ? NaN : undefined;
  return low === high && !negativeZero ? low : undefined;
}

export function holdsValue({ low, high, whole, nan, negativeZero }: Range, value: number): boolean {
  if (Number.isNaN(value)) return nan;
  return (
    value >= low && value <= high && (!whole || Math.floor(value) === value) && (negativeZero || !Object.is(value, -0))
  );
}

export function sameRanges(a: Range, b: Range): boolean {
  const sameFlags = a.whole === b.whole && a.nan === b.nan && a.negativeZero === b.negativeZero && a.wide === b.wide;
  return sameFlags && a.low === b.low && a.high === b.high;
}

function withBounds(a: Range, b: Range, low: number, high: number): Range {
  const joined = {
    low,
    high,
    whole: a.whole && b.whole,
    nan: a.nan || b.nan,
    negativeZero: a.negativeZero || b.negativeZero,
    wide: false,
  };
  joined.wide = hasInteger(a) && hasInteger(b) && !isSafe(joined) && fitsInt64(joined);
  return joined;
}

export const joinRanges = (a: Range, b: Range): Range =>
  withBounds(a, b, Math.min(a.low, b.low), Math.max(a.high, b.high));

/** What is in both, if anything is. It is wide only if the first is. */
export function meetRanges(a: Range, b: Range): Range | undefined {
  const range = {
    low: Math.max(a.low, b.low),
    high: Math.min(a.high, b.high),
    whole: a.whole || b.whole,
    nan: a.nan && b.nan,
    negativeZero: a.negativeZero && b.negativeZero,
    wide: false,
  };
  if (range.low > range.high) return range.nan ? onlyNaN : undefined;
  range.wide = a.wide && !isSafe(range);
  return sameRanges(range, a) ? a : range;
}

function widenedBound(bound: number, steps: readonly number[]): number {
  const step = steps.find((each) => bound <= each);
  if (step !== undefined) return step;
  if (bound <= 2 ** 40 || bound === counterBound) return counterBound;
  return bound <= Number.MAX_SAFE_INTEGER ? Number.MAX_SAFE_INTEGER : Infinity;
}

/** A join whose bounds move in a few large steps, so that a loop settles. */
export function widenRange(old: Range, next: Range): Range {
  const low = next.low >= old.low ? old.low : 0 - widenedBound(-next.low, [0, 1, 2 ** 31]);
  const high = next.high <= old.high ? old.high : widenedBound(next.high, [0, 1, highestInt32, 2 ** 32]);
  return withBounds(old, next, low, high);
}

export function describeRange(range: Range): string {
  const { low, high, whole, nan, negativeZero } = range;
  const value = valueOfRange(range);
  if (value !== undefined) return String(value);
  if (sameRanges(range, anyRange)) return "number";
  if (sameRanges(range, int32Range)) return "int32";
  const bound = (each: number): string => String(each).replace(String(counterBound), "count");
  return `${whole ? "int" : "number"}[${bound(low)}, ${bound(high)}]${nan ? "+NaN" : ""}${negativeZero ? "+-0" : ""}`;
}
