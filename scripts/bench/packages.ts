// Functions of published packages, given to `jit` as they are, against V8. A call's time includes its copying.
import { createRequire } from "node:module";
import { isDeepStrictEqual } from "node:util";
import Delaunator from "delaunator";
import { closest, distance } from "fastest-levenshtein";
import { mat4, quat, vec3 } from "gl-matrix";
import KDBush from "kdbush";
import { Matrix } from "ml-matrix";
import { orient2d } from "robust-predicates";
import { createNoise3D } from "simplex-noise";
import { jit } from "tsllvm";
import { race, type Row } from "./measure.js";

// It comes without types.
const munkres = createRequire(import.meta.url)("munkres-js") as (costs: number[][]) => number[][];

let seed = 1;
const random = (): number => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
const list = <Item>(length: number, make: () => Item): Item[] => Array.from({ length }, make);
const doubles = (length: number): Float64Array => Float64Array.from({ length }, random);
const word = (length: number): string => list(length, () => "acgt"[Math.floor(4 * random())]).join("");

function transformPoints(points: Float32Array, rotation: quat): Float32Array {
  const [matrix, turn, point] = [mat4.create(), quat.create(), vec3.create()];
  const moved = new Float32Array(points.length);
  for (let i = 0; i < points.length; i += 3) {
    quat.normalize(turn, quat.multiply(turn, turn, rotation));
    mat4.invert(matrix, mat4.fromRotationTranslation(matrix, turn, [1, 2, 3]));
    vec3.transformMat4(point, vec3.set(point, points[i], points[i + 1], points[i + 2]), matrix);
    for (let axis = 0; axis < 3; axis++) moved[i + axis] = point[axis];
  }
  return moved;
}

const noise = createNoise3D(random);

function noiseField(side: number): Float64Array {
  const field = new Float64Array(side * side);
  for (let y = 0; y < side; y++) for (let x = 0; x < side; x++) field[y * side + x] = noise(x / 17, y / 17, 0.5);
  return field;
}

function buildIndex(coordinates: Float64Array): KDBush {
  const index = new KDBush(coordinates.length / 2);
  for (let i = 0; i < coordinates.length; i += 2) index.add(coordinates[i], coordinates[i + 1]);
  return index.finish();
}

function countNeighbours(index: KDBush, places: Float64Array): number {
  let count = 0;
  for (let i = 0; i < places.length; i += 2) count += index.within(places[i], places[i + 1], 0.01).length;
  return count;
}

function countLeftTurns(xs: Float64Array): number {
  let count = 0;
  for (const x of xs) if (orient2d(x, x, 12, 12, 24, 24 + x * 1e-14) < 0) count++;
  return count;
}

const multiply = (a: number[][], b: number[][]): number => new Matrix(a).mmul(new Matrix(b)).sum();

async function rowOf<Args extends unknown[]>(
  work: string,
  fn: (...args: Args) => unknown,
  ...args: Args
): Promise<Row> {
  using compiled = jit(fn);
  if (!isDeepStrictEqual(compiled(...args), fn(...args))) throw new Error(`${work} gives another result than V8`);
  const times = await race(61, { ours: () => compiled(...args), theirs: () => fn(...args) });
  return { work, peer: "V8", unit: "ms", target: 1, ...times };
}

export async function benchPackages(): Promise<Row[]> {
  const index = buildIndex(doubles(200_000));
  const square = (side: number, make: () => number): number[][] => list(side, () => list(side, make));
  return [
    await rowOf(
      "gl-matrix: 10,000 points, each by a new matrix",
      transformPoints,
      Float32Array.from(doubles(30_000)),
      [0.1, 0.2, 0.3, 0.9],
    ),
    await rowOf("simplex-noise: a field of 256 by 256", noiseField, 256),
    await rowOf("fastest-levenshtein: distance, 2,000 characters", distance, word(2000), word(2000)),
    await rowOf(
      "fastest-levenshtein: closest of 2,000 words",
      closest,
      word(12),
      list(2000, () => word(12)),
    ),
    await rowOf("kdbush: an index of 100,000 points", buildIndex, doubles(200_000)),
    await rowOf("kdbush: 1,000 calls of within", countNeighbours, index, doubles(2000)),
    await rowOf("kdbush: one range of 25,000 points", (index: KDBush) => index.range(0.2, 0.2, 0.7, 0.7), index),
    await rowOf("robust-predicates: 20,000 close calls of orient2d", countLeftTurns, doubles(20_000)),
    await rowOf("delaunator: 10,000 points", (xy: Float64Array) => new Delaunator(xy).triangles, doubles(20_000)),
    await rowOf("ml-matrix: a product of 100 by 100", multiply, square(100, random), square(100, random)),
    await rowOf(
      "munkres-js: 60 by 60",
      munkres,
      square(60, () => Math.floor(1000 * random())),
    ),
  ];
}
