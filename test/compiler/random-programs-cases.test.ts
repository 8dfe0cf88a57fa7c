// Small programs for faults that a random one is unlikely to meet in a short run.
import { expect, test } from "vitest";
import { firstDifference } from "./random-programs/compare.js";
import { prelude, signature } from "./random-programs/prelude.js";

const cases = {
  "a loop that tests last reads one more element":
    "let s = 0, i = 0; do s += +xs[i]; while (i++ < (n & 15)); return s;",
  "an array is read at one index only": "return list.find(() => true);",
  "an array changes length, and no element is read": "list.length = 2; return other.length;",
  "constants are spelled alike": `const pick = (k) => [1, "1", undefined, "undefined", 0, -0, null, "null"][k];
    return [pick(n & 7), n > 2 ? "1" : 1, n > 2 ? undefined : "undefined", n > 2 ? 0 : -0];`,
  "the counter of a loop that could be fused is read later": `const t = new Float64Array(xs.length);
    let i = 0, s = 0;
    for (; i < xs.length; i++) t[i] = xs[i] * 2;
    for (let j = 0; j < xs.length; j++) s += t[j];
    return [s, i];`,
  "a long literal is new each time": `const make = () => [0.5, -0, NaN, ${Array.from({ length: 20 }, (_, i) => i)}];
    const read = () => [${Array.from({ length: 20 }, (_, i) => i - 3)}];
    const [first, second] = [make(), make()];
    first[n & 7] = x;
    second.push(second.shift());
    return [first, second, make(), read(), read(), read()[n]];`,
  "a loop that tests first writes between two that could be fused": `const t = xs.map((v) => v * 2);
    for (let k = 0; ; k++) { if (k >= (n & 3)) break; xs[k] = 7; }
    let s = 0;
    for (let j = 0; j < xs.length; j++) s += t[j];
    return s;`,
  "an inner loop goes on with the outer": `outer: for (let i = 0, j = 0; i < ints.length; i++) {
      while (j < ints.length) if (ints[j++] === ints[i] + x) continue outer;
      return i;
    }`,
  "a loop in integers hands a number that is not one to another": `let v = x, s = 0, j = 0;
    for (let i = 0; v !== 1 && i < 70; i++) v = v % 2 === 0 ? v / 2 : 3 * v + 1;
    for (let i = v & 1; i >= 0; i--) { s += +ints[j]; j -= v; }
    return s;`,
  "a loop in integers tests for any safe integer": `let v = x, s = 0;
    for (let i = 0; i < 12; i++) { v = Math.abs(v - 5) % 7; s += v % -n; }
    return s;`,
  "several chains are fused at once": `const f = (k) => xs.map((v) => v * k).map((v) => v + 1).reduce((s, v) => s + v, 0);
    return [f(2), f(3), ys.map((v) => v - 1).reduce((s, v) => s * v, 1)];`,
};

test.each(Object.entries(cases))("%s", (_, body) => {
  const source = `${prelude} return function (${signature}) { ${body} };`;
  expect(firstDifference(source, { optLevel: 2 })?.text).toBeUndefined();
});
