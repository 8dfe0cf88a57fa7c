// Ordinary loops, written after the compiler was tuned and with no thought for it. Never adapt them to the compiler.
import { seeded, uniform } from "../inputs.js";

/** The covariances of the columns of a table. */
function covariance(data, out, rows, columns) {
  const means = new Float64Array(columns);
  for (let j = 0; j < columns; j++) {
    for (let row = 0; row < rows; row++) means[j] += data[row * columns + j];
    means[j] /= rows;
  }
  for (let i = 0; i < columns; i++) {
    for (let j = i; j < columns; j++) {
      let sum = 0;
      for (let row = 0; row < rows; row++) {
        sum += (data[row * columns + i] - means[i]) * (data[row * columns + j] - means[j]);
      }
      out[i * columns + j] = out[j * columns + i] = sum / (rows - 1);
    }
  }
}

/** Factors a matrix in place into L and U, with partial pivoting. */
function luDecomposition(a, pivots, n) {
  for (let k = 0; k < n; k++) {
    let pivot = k;
    for (let i = k + 1; i < n; i++) {
      if (Math.abs(a[i * n + k]) > Math.abs(a[pivot * n + k])) pivot = i;
    }
    pivots[k] = pivot;
    if (pivot !== k) {
      for (let j = 0; j < n; j++) {
        const held = a[k * n + j];
        a[k * n + j] = a[pivot * n + j];
        a[pivot * n + j] = held;
      }
    }
    for (let i = k + 1; i < n; i++) {
      const factor = a[i * n + k] / a[k * n + k];
      a[i * n + k] = factor;
      for (let j = k + 1; j < n; j++) a[i * n + j] -= factor * a[k * n + j];
    }
  }
}

/** A 3 by 3 convolution of a square image of several channels, with a bias and a ReLU. */
function convolutionLayer(image, weights, biases, out, channels, size) {
  const outSize = size - 2;
  for (let filter = 0; filter < biases.length; filter++) {
    for (let y = 0; y < outSize; y++) {
      for (let x = 0; x < outSize; x++) {
        let sum = biases[filter];
        for (let c = 0; c < channels; c++) {
          for (let ky = 0; ky < 3; ky++) {
            for (let kx = 0; kx < 3; kx++) {
              sum += image[(c * size + y + ky) * size + x + kx] * weights[(filter * channels + c) * 9 + ky * 3 + kx];
            }
          }
        }
        out[(filter * outSize + y) * outSize + x] = Math.max(sum, 0);
      }
    }
  }
}

/** One generation of Conway's Life on a board that wraps round. Gives the new population. */
function gameOfLife(board, next, width, height) {
  let population = 0;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      let neighbours = 0;
      for (let dy = -1; dy <= 1; dy++) {
        for (let dx = -1; dx <= 1; dx++) {
          if (dx === 0 && dy === 0) continue;
          neighbours += board[((y + dy + height) % height) * width + ((x + dx + width) % width)];
        }
      }
      const isAlive = neighbours === 3 || (neighbours === 2 && board[y * width + x] === 1);
      next[y * width + x] = isAlive ? 1 : 0;
      if (isAlive) population++;
    }
  }
  return population;
}

/** Linear interpolation in a sorted table, by binary search. */
function interpolate(knots, values, xs, ys) {
  for (let i = 0; i < xs.length; i++) {
    const x = xs[i];
    let low = 0;
    let high = knots.length - 1;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (knots[middle] <= x) low = middle;
      else high = middle;
    }
    const t = (x - knots[low]) / (knots[high] - knots[low]);
    ys[i] = values[low] + t * (values[high] - values[low]);
  }
}

/** How many edges each node of a graph is from the source, or -1. Gives how many nodes were reached. */
function breadthFirst(starts, targets, depths, source) {
  const queue = new Int32Array(depths.length);
  let head = 0;
  let tail = 0;
  depths.fill(-1);
  depths[source] = 0;
  queue[tail++] = source;
  while (head < tail) {
    const node = queue[head++];
    for (let edge = starts[node]; edge < starts[node + 1]; edge++) {
      const target = targets[edge];
      if (depths[target] === -1) {
        depths[target] = depths[node] + 1;
        queue[tail++] = target;
      }
    }
  }
  return tail;
}

/** Advances many damped pendulums by the semi-implicit Euler method. */
function pendulums(angles, speeds, lengths, steps, dt, damping) {
  for (let i = 0; i < angles.length; i++) {
    let angle = angles[i];
    let speed = speeds[i];
    for (let step = 0; step < steps; step++) {
      speed += dt * ((-9.81 / lengths[i]) * Math.sin(angle) - damping * speed);
      angle += dt * speed;
    }
    angles[i] = angle;
    speeds[i] = speed;
  }
}

/** The likeliest states of a hidden Markov model, from logs of probabilities. Gives the score of that path. */
function viterbi(observations, transitions, emissions, path, states, symbols) {
  const length = observations.length;
  const scores = new Float64Array(length * states);
  const cameFrom = new Int32Array(length * states);
  for (let s = 0; s < states; s++) scores[s] = emissions[s * symbols + observations[0]];
  for (let t = 1; t < length; t++) {
    for (let s = 0; s < states; s++) {
      let best = -Infinity;
      for (let before = 0; before < states; before++) {
        const score = scores[(t - 1) * states + before] + transitions[before * states + s];
        if (score > best) {
          best = score;
          cameFrom[t * states + s] = before;
        }
      }
      scores[t * states + s] = best + emissions[s * symbols + observations[t]];
    }
  }
  const lastRow = (length - 1) * states;
  let last = 0;
  for (let s = 1; s < states; s++) {
    if (scores[lastRow + s] > scores[lastRow + last]) last = s;
  }
  path[length - 1] = last;
  for (let t = length - 1; t > 0; t--) path[t - 1] = cameFrom[t * states + path[t]];
  return scores[lastRow + last];
}

/** A radix-2 Fourier transform in place. The tables hold half a turn. */
function fft(re, im, cosines, sines) {
  const n = re.length;
  for (let i = 1, j = 0; i < n; i++) {
    let bit = n >> 1;
    while (j & bit) {
      j ^= bit;
      bit >>= 1;
    }
    j |= bit;
    if (i < j) {
      [re[i], re[j]] = [re[j], re[i]];
      [im[i], im[j]] = [im[j], im[i]];
    }
  }
  for (let size = 2; size <= n; size *= 2) {
    const half = size / 2;
    const stride = n / size;
    for (let start = 0; start < n; start += size) {
      for (let k = 0; k < half; k++) {
        const even = start + k;
        const odd = even + half;
        const turnedRe = re[odd] * cosines[k * stride] + im[odd] * sines[k * stride];
        const turnedIm = im[odd] * cosines[k * stride] - re[odd] * sines[k * stride];
        re[odd] = re[even] - turnedRe;
        im[odd] = im[even] - turnedIm;
        re[even] += turnedRe;
        im[even] += turnedIm;
      }
    }
  }
}

/** The strength of the edges in a grey image. */
function sobel(image, edges, width, height) {
  for (let y = 1; y < height - 1; y++) {
    for (let x = 1; x < width - 1; x++) {
      const at = y * width + x;
      const left = image[at - width - 1] + 2 * image[at - 1] + image[at + width - 1];
      const right = image[at - width + 1] + 2 * image[at + 1] + image[at + width + 1];
      const above = image[at - width - 1] + 2 * image[at - width] + image[at - width + 1];
      const below = image[at + width - 1] + 2 * image[at + width] + image[at + width + 1];
      const gx = right - left;
      const gy = below - above;
      edges[at] = Math.min(255, Math.round(Math.sqrt(gx * gx + gy * gy)));
    }
  }
}

const doubles = (length, low, high, seed) => uniform(Float64Array, length, low, high, seed);
const floats = (length, low, high, seed) => uniform(Float32Array, length, low, high, seed);
const bytes = (length, low, high, seed) => uniform(Uint8Array, length, low, high, seed);
const zeros = (length) => new Float64Array(length);

/** A directed graph in compressed rows, with 1 to 10 edges from each node. */
function randomGraph(nodes) {
  const random = seeded(11);
  const starts = new Int32Array(nodes + 1);
  for (let node = 0; node < nodes; node++) starts[node + 1] = starts[node] + 1 + Math.floor(random() * 10);
  return [starts, uniform(Int32Array, starts[nodes], 0, nodes)];
}

/** Unevenly spaced points that rise from 0 to 1. */
const risingKnots = (n) => zeros(n).map((_, i) => (i / (n - 1)) ** 2);

const halfTurn = (wave, n) => zeros(n / 2).map((_, k) => wave((2 * Math.PI * k) / n));

export const loops = [
  { fn: covariance, inputs: () => [doubles(400 * 160, 0, 10), zeros(160 ** 2), 400, 160] },
  { fn: luDecomposition, inputs: () => [doubles(250 ** 2, -1, 1), new Int32Array(250), 250] },
  {
    fn: convolutionLayer,
    inputs: () => [
      floats(8 * 64 ** 2, 0, 1),
      floats(16 * 8 * 9, -1, 1, 2),
      floats(16, -1, 1, 3),
      new Float32Array(16 * 62 ** 2),
      8,
      64,
    ],
  },
  { fn: gameOfLife, inputs: () => [bytes(600 * 400, 0, 1.5), new Uint8Array(600 * 400), 600, 400] },
  { fn: interpolate, inputs: () => [risingKnots(2000), doubles(2000, -1, 1), doubles(1e5, 0, 1, 2), zeros(1e5)] },
  { fn: breadthFirst, inputs: () => [...randomGraph(150_000), new Int32Array(150_000), 0] },
  {
    fn: pendulums,
    inputs: () => [doubles(2000, -2, 2), doubles(2000, -1, 1, 2), doubles(2000, 0.5, 2, 3), 200, 0.01, 0.1],
    isTranscendental: true,
  },
  {
    fn: viterbi,
    inputs: () => [
      bytes(2000, 0, 20),
      doubles(40 ** 2, -8, -1, 2),
      doubles(40 * 20, -6, -1, 3),
      new Int32Array(2000),
      40,
      20,
    ],
  },
  {
    fn: fft,
    inputs: () => [
      doubles(2 ** 17, -1, 1),
      doubles(2 ** 17, -1, 1, 2),
      halfTurn(Math.cos, 2 ** 17),
      halfTurn(Math.sin, 2 ** 17),
    ],
  },
  { fn: sobel, inputs: () => [bytes(1024 * 768, 64, 160), new Uint8Array(1024 * 768), 1024, 768] },
];
