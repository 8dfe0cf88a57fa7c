// JavaScript that uses objects, plain arrays and strings, at which V8 is good. Each entry makes the arguments of a call.
class Vector {
  constructor(x, y, z) {
    this.x = x;
    this.y = y;
    this.z = z;
  }
  plus(other) {
    return new Vector(this.x + other.x, this.y + other.y, this.z + other.z);
  }
  times(k) {
    return new Vector(this.x * k, this.y * k, this.z * k);
  }
  get length() {
    return Math.sqrt(this.x * this.x + this.y * this.y + this.z * this.z);
  }
}

function orbit(steps) {
  let [position, velocity] = [new Vector(1, 0, 0), new Vector(0, 1, 0.1)];
  for (let i = 0; i < steps; i++) {
    velocity = velocity.plus(position.times(-0.001 / position.length ** 2));
    position = position.plus(velocity.times(0.001));
  }
  return position.length;
}

function advance(bodies, dt, steps) {
  for (let step = 0; step < steps; step++) {
    for (let i = 0; i < bodies.length; i++) {
      const a = bodies[i];
      for (let j = i + 1; j < bodies.length; j++) {
        const b = bodies[j];
        const [dx, dy] = [a.x - b.x, a.y - b.y];
        const squared = dx * dx + dy * dy + 0.01;
        const pull = dt / (squared * Math.sqrt(squared));
        a.vx -= dx * b.mass * pull;
        a.vy -= dy * b.mass * pull;
        b.vx += dx * a.mass * pull;
        b.vy += dy * a.mass * pull;
      }
    }
    for (const body of bodies) {
      body.x += dt * body.vx;
      body.y += dt * body.vy;
    }
  }
  return bodies[0].x;
}

function binaryTrees(depth, count) {
  const build = (level) =>
    level === 0 ? { left: null, right: null } : { left: build(level - 1), right: build(level - 1) };
  const size = (tree) => (tree.left === null ? 1 : 1 + size(tree.left) + size(tree.right));
  let total = 0;
  for (let i = 0; i < count; i++) total += size(build(depth));
  return total;
}

function primes(limit) {
  const [isPrime, found] = [new Array(limit).fill(true), []];
  for (let i = 2; i < limit; i++) {
    if (!isPrime[i]) continue;
    found.push(i);
    for (let j = i * 2; j < limit; j += i) isPrime[j] = false;
  }
  return found;
}

function multiply(a, b) {
  return a.map((row) => b[0].map((_, j) => row.reduce((sum, x, k) => sum + x * b[k][j], 0)));
}

function commonSubsequence(a, b) {
  const table = Array.from({ length: a.length + 1 }, () => new Array(b.length + 1).fill(0));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++)
      table[i][j] = a[i - 1] === b[j - 1] ? table[i - 1][j - 1] + 1 : Math.max(table[i - 1][j], table[i][j - 1]);
  }
  return table[a.length][b.length];
}

function byDistance(points) {
  return points.toSorted((p, q) => p.x * p.x + p.y * p.y - (q.x * q.x + q.y * q.y))[points.length >> 1].x;
}

function reachable(neighbours) {
  const [seen, queue] = [neighbours.map(() => false), [0]];
  let count = 0;
  while (queue.length > 0) {
    for (const next of neighbours[queue.shift()]) {
      if (seen[next]) continue;
      seen[next] = true;
      queue.push(next);
      count++;
    }
  }
  return count;
}

function checksum(view) {
  let sum = 0;
  for (let at = 0; at + 4 <= view.byteLength; at += 4) sum = (sum + view.getUint32(at)) >>> 0;
  return sum;
}

function hash(text) {
  let h = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) h = Math.imul(h ^ text.charCodeAt(i), 0x01000193);
  return h;
}

function sum(values) {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

function centre(points) {
  let [x, y] = [0, 0];
  for (const point of points) [x, y] = [x + point.x, y + point.y];
  return x / points.length + y / points.length;
}

function spiral(count) {
  return Array.from({ length: count }, (_, i) => ({ x: i * 0.5, y: i * i }));
}

const list = (length, item) => Array.from({ length }, (_, i) => item(i));
const points = (count) => list(count, (i) => ({ x: Math.sin(i), y: Math.cos(3 * i) }));
const text = (length, seed) => list(length, (i) => "acgt"[(((i + seed) ** 2) >> 3) % 4]).join("");
const matrix = (size) => list(size, (i) => list(size, (j) => Math.sin(i * size + j)));

export const ordinaryPrograms = [
  ["Vectors as instances of a class", orbit, () => [200_000]],
  [
    "Five bodies as objects",
    advance,
    () => [points(5).map((each) => ({ ...each, vx: 0.1, vy: 0.2, mass: 1.5 })), 0.001, 20_000],
  ],
  ["Binary trees", binaryTrees, () => [14, 20]],
  ["A sieve in plain arrays", primes, () => [500_000]],
  ["A product of nested arrays", multiply, () => [matrix(100), matrix(100)]],
  ["A table over two strings", commonSubsequence, () => [text(700, 1), text(700, 50)]],
  ["Sorting objects", byDistance, () => [points(20_000)]],
  ["A search with a queue", reachable, () => [list(20_000, (i) => list(6, (k) => (i * (k + 2) + 1) % 20_000))]],
  ["A DataView", checksum, () => [new DataView(Int32Array.from(list(250_000, (i) => i * i)).buffer)]],
  ["Hashing a string", hash, () => [text(200_000, 0)]],
  ["Adding up a plain array", sum, () => [list(200_000, Math.sin)]],
  ["One pass over objects", centre, () => [points(50_000)]],
  ["Returning many objects", spiral, () => [50_000]],
];
