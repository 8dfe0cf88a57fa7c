// Ordinary loops, written with no thought for the compiler. Tune the compiler to them, never them to the compiler.
import { seeded, uniform } from "../inputs.js";

function matrixProduct(a, b, c, n) {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      let sum = 0;
      for (let k = 0; k < n; k++) sum += a[i * n + k] * b[k * n + j];
      c[i * n + j] = sum;
    }
  }
}

function mandelbrot(counts, width, height, limit) {
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const re = -2 + (3 * column) / width;
      const im = -1.5 + (3 * row) / height;
      let x = 0;
      let y = 0;
      let count = 0;
      while (count < limit && x * x + y * y <= 4) {
        const next = x * x - y * y + re;
        y = 2 * x * y + im;
        x = next;
        count++;
      }
      counts[row * width + column] = count;
    }
  }
}

function newtonCubeRoots(values, roots) {
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    let x = value;
    for (let step = 0; step < 100; step++) {
      const change = (x * x * x - value) / (3 * x * x);
      x -= change;
      if (Math.abs(change) < 1e-12 * x) break;
    }
    roots[i] = x;
  }
}

function haversine(lats, lons, distances, lat, lon) {
  const radians = Math.PI / 180;
  for (let i = 0; i < lats.length; i++) {
    const dLat = (lats[i] - lat) * radians;
    const dLon = (lons[i] - lon) * radians;
    const a = Math.sin(dLat / 2) ** 2 + Math.cos(lat * radians) * Math.cos(lats[i] * radians) * Math.sin(dLon / 2) ** 2;
    distances[i] = 2 * 6371 * Math.atan2(Math.sqrt(a), Math.sqrt(1 - a));
  }
}

function collatz(lengths) {
  for (let i = 0; i < lengths.length; i++) {
    let x = i + 1;
    let steps = 0;
    while (x !== 1) {
      x = x % 2 === 0 ? x / 2 : 3 * x + 1;
      steps++;
    }
    lengths[i] = steps;
  }
}

function rollingHash(bytes, modulus) {
  let hash = 0;
  for (let i = 0; i < bytes.length; i++) hash = (hash * 31 + bytes[i]) % modulus;
  return hash;
}

function digitSums(numbers, sums) {
  for (let i = 0; i < numbers.length; i++) {
    let rest = numbers[i];
    let sum = 0;
    while (rest > 0) {
      sum += rest % 10;
      rest = Math.floor(rest / 10);
    }
    sums[i] = sum;
  }
}

function floydWarshall(paths, n) {
  for (let k = 0; k < n; k++) {
    for (let i = 0; i < n; i++) {
      for (let j = 0; j < n; j++) {
        const through = paths[i * n + k] + paths[k * n + j];
        if (through < paths[i * n + j]) paths[i * n + j] = through;
      }
    }
  }
}

function sparseProduct(starts, columns, values, x, y) {
  for (let row = 0; row < y.length; row++) {
    let sum = 0;
    for (let k = starts[row]; k < starts[row + 1]; k++) sum += values[k] * x[columns[k]];
    y[row] = sum;
  }
}

function jacobi(grid, next, n, steps) {
  for (let step = 0; step < steps; step++) {
    for (let i = 1; i < n - 1; i++) {
      for (let j = 1; j < n - 1; j++) {
        const at = i * n + j;
        next[at] = 0.2 * (grid[at] + grid[at - 1] + grid[at + 1] + grid[at - n] + grid[at + n]);
      }
    }
    [grid, next] = [next, grid];
  }
}

function editDistance(a, b) {
  let previous = new Int32Array(b.length + 1);
  let current = new Int32Array(b.length + 1);
  for (let j = 0; j <= b.length; j++) previous[j] = j;
  for (let i = 1; i <= a.length; i++) {
    current[0] = i;
    for (let j = 1; j <= b.length; j++) {
      const cost = a[i - 1] === b[j - 1] ? 0 : 1;
      current[j] = Math.min(previous[j] + 1, current[j - 1] + 1, previous[j - 1] + cost);
    }
    [previous, current] = [current, previous];
  }
  return previous[b.length];
}

function firFilter(signal, taps, out) {
  for (let i = taps.length - 1; i < signal.length; i++) {
    let sum = 0;
    for (let k = 0; k < taps.length; k++) sum += taps[k] * signal[i - k];
    out[i] = sum;
  }
}

function nearestPoints(xs, ys, siteXs, siteYs, nearest) {
  for (let i = 0; i < xs.length; i++) {
    let best = -1;
    let least = Infinity;
    for (let j = 0; j < siteXs.length; j++) {
      const dx = xs[i] - siteXs[j];
      const dy = ys[i] - siteYs[j];
      const squared = dx * dx + dy * dy;
      if (squared < least) {
        least = squared;
        best = j;
      }
    }
    nearest[i] = best;
  }
}

function polynomial(coefficients, xs, ys) {
  for (let i = 0; i < xs.length; i++) {
    let y = 0;
    for (let k = coefficients.length - 1; k >= 0; k--) y = y * xs[i] + coefficients[k];
    ys[i] = y;
  }
}

function distanceMatrix(points, distances, n, dimensions) {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j < n; j++) {
      let sum = 0;
      for (let k = 0; k < dimensions; k++) {
        const difference = points[i * dimensions + k] - points[j * dimensions + k];
        sum += difference * difference;
      }
      distances[i * n + j] = Math.sqrt(sum);
    }
  }
}

function gravity(positions, masses, accelerations) {
  const n = masses.length;
  for (let i = 0; i < n; i++) {
    let ax = 0;
    let ay = 0;
    let az = 0;
    for (let j = 0; j < n; j++) {
      if (j === i) continue;
      const dx = positions[3 * j] - positions[3 * i];
      const dy = positions[3 * j + 1] - positions[3 * i + 1];
      const dz = positions[3 * j + 2] - positions[3 * i + 2];
      const squared = dx * dx + dy * dy + dz * dz;
      const pull = masses[j] / (squared * Math.sqrt(squared));
      ax += dx * pull;
      ay += dy * pull;
      az += dz * pull;
    }
    accelerations[3 * i] = ax;
    accelerations[3 * i + 1] = ay;
    accelerations[3 * i + 2] = az;
  }
}

function softmax(scores, out, rows, columns) {
  for (let row = 0; row < rows; row++) {
    const start = row * columns;
    let largest = -Infinity;
    for (let j = 0; j < columns; j++) largest = Math.max(largest, scores[start + j]);
    let total = 0;
    for (let j = 0; j < columns; j++) {
      out[start + j] = Math.exp(scores[start + j] - largest);
      total += out[start + j];
    }
    for (let j = 0; j < columns; j++) out[start + j] /= total;
  }
}

function boxBlur(image, out, width, height, radius) {
  const area = (2 * radius + 1) * (2 * radius + 1);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      let sum = 0;
      for (let dy = -radius; dy <= radius; dy++) {
        for (let dx = -radius; dx <= radius; dx++) {
          const row = Math.min(Math.max(y + dy, 0), height - 1);
          const column = Math.min(Math.max(x + dx, 0), width - 1);
          sum += image[row * width + column];
        }
      }
      out[y * width + x] = Math.floor(sum / area);
    }
  }
}

function cholesky(a, lower, n) {
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++) {
      let sum = a[i * n + j];
      for (let k = 0; k < j; k++) sum -= lower[i * n + k] * lower[j * n + k];
      lower[i * n + j] = i === j ? Math.sqrt(sum) : sum / lower[j * n + j];
    }
  }
}

function gaussSeidel(grid, n, steps) {
  for (let step = 0; step < steps; step++) {
    for (let i = 1; i < n - 1; i++) {
      for (let j = 1; j < n - 1; j++) {
        const at = i * n + j;
        grid[at] = (grid[at - n] + grid[at - 1] + grid[at + 1] + grid[at + n]) / 4;
      }
    }
  }
}

function histogram(samples, counts, low, high) {
  const width = (high - low) / counts.length;
  for (let i = 0; i < samples.length; i++) {
    const bin = Math.floor((samples[i] - low) / width);
    if (bin >= 0 && bin < counts.length) counts[bin]++;
  }
}

function sieve(isComposite) {
  let primes = 0;
  for (let i = 2; i < isComposite.length; i++) {
    if (isComposite[i]) continue;
    primes++;
    for (let j = i * i; j < isComposite.length; j += i) isComposite[j] = 1;
  }
  return primes;
}

function shellSort(values) {
  for (let gap = Math.floor(values.length / 2); gap > 0; gap = Math.floor(gap / 2)) {
    for (let i = gap; i < values.length; i++) {
      const value = values[i];
      let j = i;
      while (j >= gap && values[j - gap] > value) {
        values[j] = values[j - gap];
        j -= gap;
      }
      values[j] = value;
    }
  }
}

function knapsack(weights, values, best, capacity) {
  for (let item = 0; item < weights.length; item++) {
    for (let room = capacity; room >= weights[item]; room--) {
      best[room] = Math.max(best[room], best[room - weights[item]] + values[item]);
    }
  }
  return best[capacity];
}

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
const integers = (length, low, high, seed) => uniform(Int32Array, length, low, high, seed);
const bytes = (length, low, high, seed) => uniform(Uint8Array, length, low, high, seed);
const zeros = (length) => new Float64Array(length);

/** A square matrix in compressed rows, of 4 to 35 entries each. */
function sparseMatrix(n) {
  const random = seeded(7);
  const starts = new Int32Array(n + 1);
  for (let row = 0; row < n; row++) starts[row + 1] = starts[row] + 4 + Math.floor(random() * 32);
  const columns = integers(starts[n], 0, n);
  for (let row = 0; row < n; row++) columns.subarray(starts[row], starts[row + 1]).sort();
  return [starts, columns, doubles(starts[n], 0, 1, 2)];
}

const positiveDefinite = (n) => zeros(n * n).map((_, at) => 1 / (1 + Math.abs(Math.floor(at / n) - (at % n))));

/** A matrix whose diagonal is large enough to keep a solution well behaved. */
function dominantDiagonal(n) {
  const matrix = doubles(n * n, -1, 1);
  for (let i = 0; i < n; i++) matrix[i * n + i] += n;
  return matrix;
}

const autocorrelations = (n) => zeros(n).map((_, lag) => 1 / (lag + 2));

export const loops = [
  { fn: matrixProduct, inputs: () => [doubles(200 ** 2, 0, 1), doubles(200 ** 2, 0, 1, 2), zeros(200 ** 2), 200] },
  // A fused multiply-add changes when a few points near the edge escape.
  { fn: mandelbrot, inputs: () => [new Int32Array(400 ** 2), 400, 400, 100], peerTolerance: 1e-3 },
  { fn: newtonCubeRoots, inputs: () => [doubles(50_000, 1, 1000), zeros(50_000)] },
  {
    fn: haversine,
    inputs: () => [doubles(1e5, -90, 90), doubles(1e5, -180, 180, 2), zeros(1e5), 51.5, -0.13],
    isTranscendental: true,
  },
  { fn: collatz, inputs: () => [new Int32Array(20_000)] },
  { fn: rollingHash, inputs: () => [bytes(1e6, 0, 256), 1_000_000_007] },
  { fn: digitSums, inputs: () => [integers(300_000, 0, 1e9), new Int32Array(300_000)] },
  { fn: floydWarshall, inputs: () => [doubles(160 ** 2, 1, 100), 160] },
  { fn: sparseProduct, inputs: () => [...sparseMatrix(50_000), doubles(50_000, 0, 1, 3), zeros(50_000)] },
  { fn: jacobi, inputs: () => [doubles(200 ** 2, 0, 1), doubles(200 ** 2, 0, 1), 200, 60] },
  { fn: editDistance, inputs: () => [bytes(1500, 97, 101), bytes(1400, 97, 101, 2)] },
  { fn: firFilter, inputs: () => [doubles(100_000, -1, 1), doubles(64, 0, 1, 2), zeros(100_000)] },
  {
    fn: nearestPoints,
    inputs: () => [
      doubles(10_000, 0, 1),
      doubles(10_000, 0, 1, 2),
      doubles(400, 0, 1, 3),
      doubles(400, 0, 1, 4),
      new Int32Array(10_000),
    ],
  },
  { fn: polynomial, inputs: () => [doubles(24, -1, 1), doubles(200_000, -1, 1, 2), zeros(200_000)] },
  { fn: distanceMatrix, inputs: () => [doubles(500 * 16, 0, 1), zeros(500 ** 2), 500, 16] },
  { fn: gravity, inputs: () => [doubles(3 * 1200, -1, 1), doubles(1200, 1, 2, 2), zeros(3 * 1200)] },
  { fn: softmax, inputs: () => [doubles(500 * 1000, -8, 8), zeros(500 * 1000), 500, 1000], isTranscendental: true },
  { fn: boxBlur, inputs: () => [bytes(400 * 300, 0, 256), new Uint8Array(400 * 300), 400, 300, 2] },
  { fn: cholesky, inputs: () => [positiveDefinite(300), zeros(300 ** 2), 300] },
  { fn: gaussSeidel, inputs: () => [doubles(200 ** 2, 0, 1), 200, 40] },
  { fn: histogram, inputs: () => [doubles(1e6, -3.1, 3.1), new Int32Array(100), -3, 3] },
  { fn: sieve, inputs: () => [new Uint8Array(2e6)] },
  { fn: shellSort, inputs: () => [doubles(50_000, 0, 1)] },
  {
    fn: knapsack,
    inputs: () => [integers(300, 1, 200), integers(300, 1, 1000, 2), new Int32Array(10_001), 10_000],
  },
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
