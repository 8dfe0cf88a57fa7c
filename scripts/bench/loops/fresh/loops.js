// Ordinary loops in the manner of PolyBench and NPBench, written after tuning and with no thought for the compiler.
import { uniform } from "../inputs.js";

/** The lower triangle of C = alpha A Aᵀ + beta C, where A is n by m. */
function syrk(c, a, n, m, alpha, beta) {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = 0;
      for (let k = 0; k < m; k++) sum += a[i * m + k] * a[j * m + k];
      c[i * n + j] = alpha * sum + beta * c[i * n + j];
    }
  }
}

/** Solves L x = b, where L is lower triangular. */
function trisolv(lower, b, x) {
  const n = b.length;
  for (let i = 0; i < n; i++) {
    let rest = b[i];
    for (let j = 0; j < i; j++) rest -= lower[i * n + j] * x[j];
    x[i] = rest / lower[i * n + i];
  }
}

/** Solves the Yule-Walker equations for the autocorrelations r. */
function durbin(r, y) {
  const n = r.length;
  const z = new Float64Array(n);
  let alpha = -r[0];
  let beta = 1;
  y[0] = alpha;
  for (let k = 1; k < n; k++) {
    beta *= 1 - alpha * alpha;
    let sum = 0;
    for (let i = 0; i < k; i++) sum += r[k - i - 1] * y[i];
    alpha = -(r[k] + sum) / beta;
    for (let i = 0; i < k; i++) z[i] = y[i] + alpha * y[k - i - 1];
    for (let i = 0; i < k; i++) y[i] = z[i];
    y[k] = alpha;
  }
}

/** y = Aᵀ A x. */
function atax(a, x, y, rows, columns) {
  y.fill(0);
  for (let i = 0; i < rows; i++) {
    let dot = 0;
    for (let j = 0; j < columns; j++) dot += a[i * columns + j] * x[j];
    for (let j = 0; j < columns; j++) y[j] += a[i * columns + j] * dot;
  }
}

function heat3d(current, next, n, steps, rate) {
  const plane = n * n;
  for (let step = 0; step < steps; step++) {
    for (let i = 1; i < n - 1; i++) {
      for (let j = 1; j < n - 1; j++) {
        for (let k = 1; k < n - 1; k++) {
          const at = (i * n + j) * n + k;
          const around =
            current[at - plane] +
            current[at + plane] +
            current[at - n] +
            current[at + n] +
            current[at - 1] +
            current[at + 1];
          next[at] = current[at] + rate * (around - 6 * current[at]);
        }
      }
    }
    const old = current;
    current = next;
    next = old;
  }
}

/** An electromagnetic field on a grid, driven along its first row. */
function fdtd2d(ex, ey, hz, source, nx, ny) {
  for (let t = 0; t < source.length; t++) {
    for (let j = 0; j < ny; j++) ey[j] = source[t];
    for (let i = 1; i < nx; i++) {
      for (let j = 0; j < ny; j++) ey[i * ny + j] -= 0.5 * (hz[i * ny + j] - hz[(i - 1) * ny + j]);
    }
    for (let i = 0; i < nx; i++) {
      for (let j = 1; j < ny; j++) ex[i * ny + j] -= 0.5 * (hz[i * ny + j] - hz[i * ny + j - 1]);
    }
    for (let i = 0; i < nx - 1; i++) {
      for (let j = 0; j < ny - 1; j++) {
        const at = i * ny + j;
        hz[at] -= 0.7 * (ex[at + 1] - ex[at] + ey[at + ny] - ey[at]);
      }
    }
  }
}

/** The most pairs that a strand of RNA can fold into. Bases are 0 to 3, and two pair if they add up to 3. */
function nussinov(bases, table) {
  const n = bases.length;
  for (let i = n - 2; i >= 0; i--) {
    for (let j = i + 1; j < n; j++) {
      let best = table[(i + 1) * n + j - 1];
      if (j - i > 1 && bases[i] + bases[j] === 3) best++;
      for (let k = i; k < j; k++) best = Math.max(best, table[i * n + k] + table[(k + 1) * n + j]);
      table[i * n + j] = best;
    }
  }
  return table[n - 1];
}

/** CRC-16/X-25, a bit at a time. */
function crc16(data) {
  let crc = 0xffff;
  for (const byte of data) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0x8408 : crc >>> 1;
  }
  return crc ^ 0xffff;
}

/** The mean of an image in each ring about a centre. */
function azimuthalMean(image, means, width, height, centreX, centreY, ringWidth) {
  const counts = new Int32Array(means.length);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const radius = Math.sqrt((x - centreX) ** 2 + (y - centreY) ** 2);
      const ring = Math.floor(radius / ringWidth);
      if (ring >= means.length) continue;
      means[ring] += image[y * width + x];
      counts[ring]++;
    }
  }
  for (let ring = 0; ring < means.length; ring++) {
    if (counts[ring] > 0) means[ring] /= counts[ring];
  }
}

/** Adds to every element the sum of tanh along the diagonal. */
function goFast(a, out, n) {
  let trace = 0;
  for (let i = 0; i < n; i++) trace += Math.tanh(a[i * n + i]);
  for (let i = 0; i < a.length; i++) out[i] = a[i] + trace;
}

const doubles = (length, low, high, seed) => uniform(Float64Array, length, low, high, seed);
const bytes = (length, low, high, seed) => uniform(Uint8Array, length, low, high, seed);
const zeros = (length) => new Float64Array(length);

/** A matrix whose diagonal is large enough to keep a solution well behaved. */
function dominantDiagonal(n) {
  const matrix = doubles(n * n, -1, 1);
  for (let i = 0; i < n; i++) matrix[i * n + i] += n;
  return matrix;
}

const autocorrelations = (n) => zeros(n).map((_, lag) => 1 / (lag + 2));

export const loops = [
  { fn: syrk, inputs: () => [doubles(280 ** 2, 0, 1), doubles(280 * 200, 0, 1, 2), 280, 200, 1.5, 1.2] },
  { fn: trisolv, inputs: () => [dominantDiagonal(2400), doubles(2400, 0, 1, 2), zeros(2400)] },
  { fn: durbin, inputs: () => [autocorrelations(2000), zeros(2000)] },
  { fn: atax, inputs: () => [doubles(1400 * 1600, 0, 1), doubles(1600, 0, 1, 2), zeros(1600), 1400, 1600] },
  { fn: heat3d, inputs: () => [doubles(40 ** 3, 0, 100), doubles(40 ** 3, 0, 100), 40, 40, 0.125] },
  {
    fn: fdtd2d,
    inputs: () => [
      doubles(200 * 240, -1, 1),
      doubles(200 * 240, -1, 1, 2),
      doubles(200 * 240, -1, 1, 3),
      doubles(30, -1, 1, 4),
      200,
      240,
    ],
  },
  { fn: nussinov, inputs: () => [bytes(300, 0, 4), new Int32Array(300 ** 2)] },
  { fn: crc16, inputs: () => [bytes(200_000, 0, 256)] },
  {
    fn: azimuthalMean,
    inputs: () => [uniform(Float32Array, 1200 * 1000, 0, 1000), zeros(400), 1200, 1000, 590.3, 512.7, 1.5],
  },
  { fn: goFast, inputs: () => [doubles(1600 ** 2, 0, 1), zeros(1600 ** 2), 1600], isTranscendental: true },
];
