// Plain JavaScript, with the types and inputs that each function is compiled and run with.

export function fib(n) {
  return n < 2 ? n : fib(n - 1) + fib(n - 2);
}

/** Takes steps north, south, east or west, by a linear congruential generator. */
export function walk(xs, ys, seed) {
  let [x, y] = [0, 0];
  for (let i = 0; i < xs.length; i++) {
    seed = (Math.imul(seed, 1664525) + 1013904223) | 0;
    const step = seed < 0 ? 1 : -1;
    if (seed & 0x40000000) x += step;
    else y += step;
    xs[i] = x;
    ys[i] = y;
  }
  return x * x + y * y;
}

export function convolve(a, b, out) {
  out.fill(0);
  for (let i = 0; i < a.length; i++) {
    const weight = a[i];
    for (let j = 0; j < b.length; j++) out[i + j] += weight * b[j];
  }
  return out[out.length >> 1];
}

export function distances(points, n, dimensions, out) {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      let sum = 0;
      for (let k = 0; k < dimensions; k++) sum += (points[i * dimensions + k] - points[j * dimensions + k]) ** 2;
      out[i * n + j] = Math.sqrt(sum);
    }
  }
  return out[1];
}

/** The two maps and the sum become one loop, with no array between them. */
export function logLikelihood(xs, mean, sd) {
  return xs
    .map((x) => (x - mean) / sd)
    .map((z) => -0.5 * z * z - Math.log(sd * Math.sqrt(2 * Math.PI)))
    .reduce((sum, term) => sum + term, 0);
}

const wave = (length) => Float64Array.from({ length }, (_, i) => Math.sin(i));

export const programs = [
  { fn: fib, params: ["i32"], inputs: () => [30] },
  { fn: walk, params: ["i32[]", "i32[]", "i32"], inputs: () => [new Int32Array(1e6), new Int32Array(1e6), 1] },
  { fn: convolve, params: ["f64[]", "f64[]", "f64[]"], inputs: () => [wave(4000), wave(1000), new Float64Array(4999)] },
  {
    fn: distances,
    params: ["f64[]", "i32", "i32", "f64[]"],
    inputs: () => [wave(400 * 40), 400, 40, new Float64Array(400 * 400)],
  },
  { fn: logLikelihood, params: ["f64[]", "f64", "f64"], inputs: () => [wave(1e6), 0.25, 2] },
];
