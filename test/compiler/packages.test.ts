// Published packages, compiled as they are and with no options.
import Delaunator from "delaunator";
import { closest, distance } from "fastest-levenshtein";
import { mat4, quat, vec3 } from "gl-matrix";
import KDBush from "kdbush";
import { Matrix } from "ml-matrix";
import munkres from "munkres-js";
import regression from "regression";
import { orient2d } from "robust-predicates";
import { createNoise2D, createNoise3D, createNoise4D } from "simplex-noise";
import { expect, test } from "vitest";
import { alwaysCompiled, expectSame } from "../support/agreement.js";

function randomFrom(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

const list = (length, make) => Array.from({ length }, () => make());
const word = (random, longest) =>
  list(Math.floor(random() * longest), () => "abcé中"[Math.floor(random() * 5)]).join("");

/** `make` draws the arguments of one call. */
function expectAgrees(fn, count, make) {
  using compiled = alwaysCompiled(fn);
  for (let seed = 1; seed <= count; seed++) {
    const hasReturned = expectSame(compiled, fn, () => make(randomFrom(seed * 7919)), `seed ${seed}`);
    expect(hasReturned, `seed ${seed} gives arguments that the package refuses`).toBe(true);
  }
}

test("gl-matrix, in a loop around its calls", () => {
  const transform = (points, rotation) => {
    const [matrix, turn, point] = [mat4.create(), quat.create(), vec3.create()];
    for (let i = 0; i < points.length; i += 3) {
      quat.normalize(turn, quat.multiply(turn, turn, rotation));
      mat4.invert(matrix, mat4.fromRotationTranslation(matrix, turn, [1, 2, i]));
      vec3.transformMat4(point, points.subarray(i, i + 3), matrix);
      points.set(vec3.cross(point, point, [0, 1, 0]), i);
    }
    return matrix;
  };
  expectAgrees(transform, 50, (random) => [Float32Array.from(list(60, random)), list(4, random)]);
});

test.each([createNoise2D, createNoise3D, createNoise4D])("simplex-noise's %o", (create) =>
  expectAgrees(create(randomFrom(1)), 1000, (random) => list(4, () => 600 * random() - 300)),
);

test("fastest-levenshtein", () => {
  expectAgrees(distance, 300, (random) => [word(random, 100), word(random, 100)]);
  expectAgrees(closest, 30, (random) => [word(random, 12), list(20, () => word(random, 12))]);
});

test("kdbush builds an index, and searches it", () => {
  const build = (coordinates, nodeSize) => {
    const index = new KDBush(coordinates.length / 2, nodeSize);
    for (let i = 0; i < coordinates.length; i += 2) index.add(coordinates[i], coordinates[i + 1]);
    return index.finish();
  };
  expectAgrees(build, 10, (random) => [list(2 * Math.ceil(1500 * random()), random), 8]);
  const index = build(list(4000, randomFrom(1)), 16);
  for (const method of [KDBush.prototype.range, KDBush.prototype.within]) {
    using compiled = alwaysCompiled(method);
    const random = randomFrom(2);
    for (let i = 0; i < 100; i++) {
      const args = [random() / 2, random() / 2, random(), random()];
      expect(compiled.apply(index, args)).toEqual(method.apply(index, args));
    }
  }
});

test("robust-predicates' orient2d, on points that are almost in line", () => {
  const near = (random, x) => x + Math.floor(random() * 9) * 2 ** -53;
  expectAgrees(orient2d, 1000, (random) => [near(random, 0.5), near(random, 0.5), 12, 12, 24, 24 + (random() < 0.1)]);
});

test("delaunator", () =>
  expectAgrees(
    (coordinates) => new Delaunator(coordinates).triangles,
    10,
    (random) => [Float64Array.from(list(400, random))],
  ));

test("ml-matrix, which tests types by their tags", () =>
  expectAgrees(
    (a, b) => new Matrix(a).mmul(new Matrix(b)).to2DArray(),
    5,
    (random) => [list(3, () => list(5, random)), list(5, () => list(4, random))],
  ));

test("munkres-js, which keeps its steps in a table", () =>
  expectAgrees(munkres, 10, (random) => [list(8, () => list(9, () => Math.floor(100 * random())))]));

test("regression, which merges its options", () =>
  expectAgrees(
    (data) => regression.polynomial(data, { order: 3 }).equation,
    5,
    (random) => [list(30, () => [Math.floor(20 * random()), random()])],
  ));
