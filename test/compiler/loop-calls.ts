// The calls that each random nest of loops is tested on.
export function inside(list, index) {
  if (list[index] === undefined) throw new RangeError("out of bounds");
  return index;
}

/** The lengths are enough for most indices, or for few. In some calls the output is an input, or overlaps one. */
function argumentsOf([n, m, x, length, sharing]) {
  const a = Float64Array.from({ length }, (_, i) => (i % 11 === 10 ? i : Math.sin(i * i) * 4));
  const b = Float64Array.from({ length }, (_, i) => [0.25, -0, 2, NaN, 7, -1.5, 1e9][(i * i + (i >> 3)) % 7]);
  const out = { apart: new Float64Array(length).fill(1), same: a, shifted: a.subarray(1) }[sharing];
  const ints = Int32Array.from({ length }, (_, i) => (i % 13 === 12 ? i ** 5 : (i * 37) % 101) - 20);
  return [a, b, out, ints, Uint8Array.from({ length }, (_, i) => (i * 5) % 9), n, m, x];
}

export const calls = [
  [70, 5, 3, 900, "apart"],
  [33, 9, 2.5, 900, "apart"],
  [64, 0, -2, 900, "apart"],
  [45, 3, 4, 900, "same"],
  [40, 4, 7, 900, "shifted"],
  [70, 6, 5, 60, "apart"],
  [50, 7, 6, 250, "apart"],
  [5, 3, 0, 900, "apart"],
];

export function outcomeOf(fn, call) {
  const args = argumentsOf(call);
  const arrays = args.slice(0, 4);
  try {
    return { result: fn(...args), arrays };
  } catch (error) {
    return { error: error instanceof RangeError ? "out of bounds" : String(error), arrays };
  }
}
