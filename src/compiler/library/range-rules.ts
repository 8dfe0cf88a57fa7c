// The range of each arithmetic operation's result. Rounding never changes the order of two doubles, so bounds that are
// worked out in doubles hold.
import {
  anyRange,
  counterBound,
  fitsInt64,
  hasInfinity,
  hasInteger,
  hasZero,
  highestInt32,
  int32Range,
  integers,
  isExact,
  isSafe,
  isWithin,
  lowestInt32,
  onlyNaN,
  rangeOfValue,
  valueOfRange,
  type Range,
} from "../hir/range.js";

export type Arithmetic = "+" | "-" | "*" | "/" | "%";
export type Bitwise = "&" | "|" | "^" | "<<" | ">>" | ">>>";
export type Comparison = "<" | "<=" | ">" | ">=";

const isOnlyNaN = ({ low, high }: Range): boolean => low > high;
const mayBeNegative = (range: Range): boolean => range.low < 0 || range.negativeZero;
const orElse = (bound: number, ifNaN: number): number => (Number.isNaN(bound) ? ifNaN : bound + 0);

export function negatedRange(x: Range): Range {
  return { ...x, low: 0 - x.high, high: 0 - x.low, negativeZero: hasZero(x) };
}

function sumRange(x: Range, y: Range): Range {
  const counts = (bound: number, step: Range): boolean => Math.abs(bound) === counterBound && isWithin(step, -8, 8);
  const add = (a: number, b: number, ifNaN: number): number => {
    if (counts(a, y)) return a;
    return counts(b, x) ? b : orElse(a + b, ifNaN);
  };
  const cancels = (x.high === Infinity && y.low === -Infinity) || (x.low === -Infinity && y.high === Infinity);
  return {
    low: add(x.low, y.low, -Infinity),
    high: add(x.high, y.high, Infinity),
    whole: x.whole && y.whole,
    nan: x.nan || y.nan || cancels,
    negativeZero: x.negativeZero && y.negativeZero,
    wide: false,
  };
}

function productRange(x: Range, y: Range): Range {
  const corners = [x.low * y.low, x.low * y.high, x.high * y.low, x.high * y.high].map((each) => orElse(each, 0));
  const whole = x.whole && y.whole;
  const givesNegativeZero = (a: Range, b: Range): boolean => mayBeNegative(a) && (hasZero(b) || !whole);
  return {
    low: Math.min(...corners),
    high: Math.max(...corners),
    whole,
    nan: x.nan || y.nan || (hasZero(x) && hasInfinity(y)) || (hasZero(y) && hasInfinity(x)),
    negativeZero: x.negativeZero || y.negativeZero || givesNegativeZero(x, y) || givesNegativeZero(y, x),
    wide: false,
  };
}

function quotientRange(x: Range, y: Range): Range {
  const negativeZero = mayBeNegative(x) || mayBeNegative(y);
  if (hasZero(y) || hasInfinity(y)) return { ...anyRange, low: negativeZero ? -Infinity : 0, negativeZero };
  const corners = [x.low / y.low, x.low / y.high, x.high / y.low, x.high / y.high];
  const [low, high] = [Math.min(...corners) + 0, Math.max(...corners) + 0];
  return { low, high, whole: false, nan: x.nan || y.nan, negativeZero, wide: false };
}

function remainderRange(x: Range, y: Range): Range {
  const whole = x.whole && y.whole;
  const divisor = Math.max(-y.low, y.high);
  const largest = whole && isSafe(y) ? Math.max(divisor - 1, 0) : divisor;
  return {
    low: Math.max(Math.min(x.low, 0), 0 - largest),
    high: Math.min(Math.max(x.high, 0), largest),
    whole,
    nan: x.nan || y.nan || hasZero(y) || hasInfinity(x),
    negativeZero: mayBeNegative(x),
    wide: false,
  };
}

/** What has been rounded may only grow, or move a little, so that it cannot come back among the valid indices. */
function keepsIndices(operator: Arithmetic, x: Range, y: Range): boolean {
  if (!hasInteger(x) || !hasInteger(y) || operator === "/" || operator === "%") return false;
  if (operator === "*" || (isSafe(x) && isSafe(y))) return true;
  const isSmall = (range: Range): boolean => isWithin(range, -(2 ** 40), 2 ** 40);
  return isSmall(x) || isSmall(y) || (operator === "+" && x.low >= 0 && y.low >= 0);
}

const rules: Record<Arithmetic, [range: (x: Range, y: Range) => Range, value: (x: number, y: number) => number]> = {
  "+": [sumRange, (x, y) => x + y],
  "-": [(x, y) => sumRange(x, negatedRange(y)), (x, y) => x - y],
  "*": [productRange, (x, y) => x * y],
  "/": [quotientRange, (x, y) => x / y],
  "%": [remainderRange, (x, y) => x % y],
};

export function arithmeticRange(operator: Arithmetic, x: Range, y: Range): Range {
  if (isOnlyNaN(x) || isOnlyNaN(y)) return onlyNaN;
  const [rangeRule, valueRule] = rules[operator];
  const [first, second] = [valueOfRange(x), valueOfRange(y)];
  if (first !== undefined && second !== undefined) return rangeOfValue(valueRule(first, second));
  const range = rangeRule(x, y);
  return !isSafe(range) && fitsInt64(range) && keepsIndices(operator, x, y) ? { ...range, wide: true } : range;
}

export function squareRange(x: Range): Range {
  const range = arithmeticRange("*", x, x);
  return isOnlyNaN(x) ? x : { ...range, low: Math.max(range.low, 0), nan: x.nan, negativeZero: false };
}

/** The range of `x | 0`. */
function toInt32Range(x: Range): Range {
  if (isOnlyNaN(x)) return integers(0, 0);
  if (valueOfRange(x) !== undefined) return integers(x.low | 0, x.low | 0);
  if (!isWithin(x, lowestInt32, highestInt32)) return int32Range;
  const [low, high] = [Math.trunc(x.low), Math.trunc(x.high)];
  return x.nan ? integers(Math.min(low, 0), Math.max(high, 0)) : integers(low, high);
}

const bitwiseValues: Record<Bitwise, (x: number, y: number) => number> = {
  "&": (x, y) => x & y,
  "|": (x, y) => x | y,
  "^": (x, y) => x ^ y,
  "<<": (x, y) => x << y,
  ">>": (x, y) => x >> y,
  ">>>": (x, y) => x >>> y,
};

export function bitwiseRange(operator: Bitwise, left: Range, right: Range): Range {
  const [x, y] = [toInt32Range(left), toInt32Range(right)];
  if (x.low === x.high && y.low === y.high) return rangeOfValue(bitwiseValues[operator](x.low, y.low));
  const isKnownShift = y.low === y.high;
  const shift = isKnownShift ? y.low & 31 : 0;
  switch (operator) {
    case "&":
      if (x.low < 0 && y.low < 0) return int32Range;
      return integers(0, Math.min(x.low < 0 ? highestInt32 : x.high, y.low < 0 ? highestInt32 : y.high));
    case ">>>":
      return integers(0, (x.low < 0 ? -1 : x.high) >>> shift);
    case ">>":
      return isKnownShift
        ? integers(x.low >> shift, x.high >> shift)
        : integers(Math.min(x.low, 0), Math.max(x.high, 0));
    case "<<": {
      const most = isWithin(y, 0, 31) ? 2 ** y.high : 2 ** 31;
      const shifted = integers(Math.min(x.low, x.low * most), Math.max(x.high, x.high * most));
      return isWithin(shifted, lowestInt32, highestInt32) ? shifted : int32Range;
    }
    default:
      if (y.low === 0 && y.high === 0) return x;
      return x.low < 0 || y.low < 0 ? int32Range : integers(0, 2 ** (32 - Math.clz32(x.high | y.high)) - 1);
  }
}

export const mirrored: Record<Comparison, Comparison> = { "<": ">", "<=": ">=", ">": "<", ">=": "<=" };
export const opposite: Record<Comparison, Comparison> = { "<": ">=", "<=": ">", ">": "<=", ">=": "<" };

/** Whether `x operator y` holds, if the ranges settle it. */
export function knownOrder(operator: Comparison, x: Range, y: Range): boolean | undefined {
  if (operator === ">" || operator === ">=") return knownOrder(mirrored[operator], y, x);
  if (isOnlyNaN(x) || isOnlyNaN(y) || (operator === "<" ? x.low >= y.high : x.low > y.high)) return false;
  const isAlways = !x.nan && !y.nan && (operator === "<" ? x.high < y.low : x.high <= y.low);
  return isAlways || undefined;
}

/** A counter's bound stands for "whatever it has counted to", so it stays what it is. */
const movedBound = (bound: number, old: number): number =>
  Math.abs(old) === counterBound && Math.abs(bound - old) < 2 ** 40 ? old : bound + 0;

/** `x` within new bounds. */
function boundedRange(x: Range, low: number, high: number): Range {
  const { whole, nan } = x;
  const lowest = movedBound(Math.max(x.low, whole ? Math.ceil(low) : low), x.low);
  const highest = movedBound(Math.min(x.high, whole ? Math.floor(high) : high), x.high);
  if (lowest > highest || (lowest === x.low && highest === x.high)) return x;
  const bounds = integers(lowest, highest);
  const [negativeZero, wide] = [x.negativeZero && hasZero(bounds), x.wide && !isSafe(bounds)];
  // Inference spends much of its time here, and a spread is slow.
  return { low: lowest, high: highest, whole, nan, negativeZero, wide };
}

/** `x`, given that `x operator y` holds or does not. */
export function orderedRange(x: Range, operator: Comparison, y: Range, holds: boolean): Range {
  if (isOnlyNaN(x) || isOnlyNaN(y) || (!holds && y.nan)) return x;
  const relation = holds ? operator : opposite[operator];
  const gap = Number(relation.length === 1 && x.whole && isExact(y));
  const range = relation[0] === "<" ? boundedRange(x, -Infinity, y.high - gap) : boundedRange(x, y.low + gap, Infinity);
  return holds && range.nan ? { ...range, nan: false } : range;
}

/** `x`, given that it equals `y` or does not. */
export function equalRange(x: Range, y: Range, isEqual: boolean): Range {
  if (isOnlyNaN(x) || isOnlyNaN(y)) return x;
  if (isEqual) return { ...boundedRange(x, y.low, y.high), nan: false };
  if (y.nan || y.low !== y.high || !isExact(x)) return x;
  return boundedRange(x, x.low + Number(x.low === y.low), x.high - Number(x.high === y.low));
}
