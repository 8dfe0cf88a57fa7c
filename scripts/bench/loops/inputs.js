// Inputs for the loops, the same on every run.

/** A generator of numbers from 0 up to 1. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** A typed array of numbers from `low` up to `high`. An array of integers truncates them. */
export function uniform(Kind, length, low, high, seed = 1) {
  const random = seeded(Math.imul(seed, 0x9e3779b9));
  return new Kind(length).map(() => low + random() * (high - low));
}
