import { jit } from "tsllvm";
import { expect, test } from "vitest";
import { Timings } from "../../src/compiler/boundary/race.js";

/** The share of a thousand calls that run as JavaScript, and what they take in all, if each way takes these times. */
function simulate({ native, copying, script }, timings = new Timings()) {
  let [scripted, total] = [0, 0];
  for (let i = 0; i < 1000; i++) {
    const way = timings.next;
    timings.record(way, way === "native" ? native : script, copying);
    scripted += Number(way === "script");
    total += way === "native" ? native : script;
  }
  return { share: scripted / 1000, mean: total / 1000, timings };
}

test("a short call, or one that mostly computes, always runs compiled", () => {
  expect(simulate({ native: 0.02, copying: 0.019, script: 0.001 }).share).toBe(0);
  expect(simulate({ native: 5, copying: 0.5, script: 1 }).share).toBe(0);
});

test("a call that mostly copies goes the quicker way, and trying the other costs little", () => {
  expect(simulate({ native: 10, copying: 9, script: 1 }).mean).toBeLessThan(1.05);
  expect(simulate({ native: 1, copying: 0.5, script: 10 }).mean).toBeLessThan(1.05);
});

test("the choice follows a change", () => {
  const { timings } = simulate({ native: 10, copying: 9, script: 1 });
  expect(simulate({ native: 10, copying: 9, script: 100 }, timings).share).toBeLessThan(0.02);
});

test("a function that V8 had not yet compiled soon gets another try", () => {
  const timings = new Timings();
  const ways = Array.from({ length: 60 }, (_, call) => {
    const way = timings.next;
    const script = call < 10 ? 5 : 2.5;
    timings.record(way, way === "native" ? 3.5 : script, 2);
    return way;
  });
  expect(ways.slice(40).filter((way) => way === "script").length).toBeGreaterThan(18);
});

test("whichever way the calls go, each has its effect once", () => {
  const points = Array.from({ length: 5000 }, () => ({ x: 0 }));
  const move = jit((points) => points.forEach((point) => point.x++));
  for (let i = 0; i < 50; i++) move(points);
  expect(new Set(points.map(({ x }) => x))).toEqual(new Set([50]));
});
