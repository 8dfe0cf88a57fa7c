// What a packed function accepts, what it says of the rest, and the classes of what it makes.
import { compileFunction, jit } from "tsllvm";
import { afterAll, beforeAll, expect, test } from "vitest";
import { printDeclarations } from "../../src/pack/declarations.js";
import { Exports } from "../../src/pack/exports.js";
import { buildsFor } from "../../src/pack/targets.js";
import { packing } from "../../src/runtime/packing.js";
import { thrownBy } from "../support/helpers.js";
import { packInPlace } from "../support/packed.js";

class Vec {
  constructor(x) {
    this.x = x;
  }

  add(other) {
    return new Vec(this.x + other.x);
  }
}

class Particle {
  constructor(x) {
    this.at = new Vec(x);
  }
}

const options = { optLevel: 0 };

function packedAfter(fn, ...calls) {
  const compiled = jit(fn, options);
  for (const args of calls) compiled(...args);
  return compiled;
}

function total(values, by = 2) {
  let sum = 0;
  for (const value of values) sum += value * by;
  return sum;
}

let original, packed;
beforeAll(async () => {
  packing.isOn = true;
  const state = { last: new Vec(0.5) };
  const move = (particles, { by = 1 } = {}) => {
    for (const particle of particles) particle.at = particle.at.add(new Vec(by));
    state.last = new Vec(by);
    if (by < 0) throw new Vec(by);
    return { first: new Vec(by), all: particles.map(({ at }) => new Vec(at.x)) };
  };
  original = {
    move: await compileFunction(move, { example: [[new Particle(0.5)], { by: 0.5 }], ...options }),
    lastMove: await compileFunction(() => state.last.x, { params: [], ...options }),
    total: packedAfter(total, [[1, 2]], [Float64Array.of(1), 3]),
    totalOfNone: packedAfter(total, [[]]),
  };
  packed = (await packInPlace(original, ["wasm"])).get("wasm");
});
afterAll(() => void (packing.isOn = false));

test("new instances get the class that the call was given, and otherwise the package's copy", () => {
  const particles = [new Particle(1)];
  const { first, all } = packed.move(particles, { by: 2 });
  expect([particles[0].at, first, all]).toStrictEqual([new Vec(3), new Vec(2), [new Vec(3)]]);
  expect(packed.lastMove()).toBe(2);
  expect(thrownBy(() => packed.move(particles, { by: -1 }))).toStrictEqual(new Vec(-1));

  const copy = packed.move([], { by: 2 }).first;
  expect([copy instanceof Vec, copy.add(copy).x]).toEqual([false, 4]);
});

test("the lengths and values of the calls before packing do not matter", () => {
  const calls = [[[]], [[0.5, NaN]], [[2 ** 40, -0, 3]], [new Float64Array(0), 1], [Float64Array.of(0.5, 2), 0.25]];
  for (const args of calls) expect(packed.total(...args)).toBe(total(...args));
});

test.each([
  ["move", [[{ at: new Vec(1) }], { by: 1 }], "particles[0] must be an instance of Particle; got a plain object"],
  ["move", [[new Particle(1), new Particle("1")], { by: 1 }], 'particles[1].at.x must be a number; got "1"'],
  ["move", [[], {}], "argument2.by must be a number; got nothing"],
  ["move", [[]], "argument2 must be a plain object; got undefined"],
  ["total", [[1], 3], "by must be left out; got 3"],
  ["total", [new Int32Array(1)], /values must be (a plain array or a Float64Array|a Float64Array or a plain array);/],
  ["totalOfNone", [[1]], "values must be empty, as it was in the calls before packing"],
])("a refusal of %s names the cause (%#)", (name, args, cause) => {
  expect(() => packed[name](...args)).toThrow(cause);
});

test("the declarations name an argument's class", () => {
  const { types, interfaces } = new Exports({ move: original.move, Vec: 1 }, buildsFor("wasm")[0]);
  const text = printDeclarations(types, interfaces);
  expect(text).toContain("(particles: Particle[], ");
  expect(text).toMatch(/class named "Particle"\. A plain object is refused.*\ninterface Particle { at: Vec2 }/);
});
