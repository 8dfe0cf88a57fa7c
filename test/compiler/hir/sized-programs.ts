// Programs of `(xs, n)` of any size, each of which stretches the compiler in another way.
const repeat = (count, make) => Array.from({ length: count }, (_, i) => make(i)).join("\n");
const program = (body, helpers = "") => `${helpers} return function (xs, n) { let s = xs[0]; ${body} return s; };`;

export const sizedPrograms = {
  loops: (size) => program(repeat(size, (k) => `for (let i = 0; i < n; i++) { s += xs[i] * ${k}; xs[i] = s; }`)),
  "straight code": (size) =>
    program(repeat(size, (k) => `s = s * n + ${k}; xs[${k % 8}] = s; s -= xs[${(k * 3) % 8}];`)),
  branches: (size) => program(repeat(size, (k) => `if (s > ${k}) s -= xs[${k % 8}]; else xs[1] = s;`)),
  "nested branches": (size) => program(repeat(size, (k) => `if (xs[${k % 8}] > s) { s -= ${k};`) + "}".repeat(size)),
  "small functions": (size) =>
    program(
      repeat(size, (k) => `s = f${k}(xs, s);`),
      repeat(size, (k) => `function f${k}(xs, v) { return v * ${k} + xs[${k % 8}]; }`),
    ),
  "a chain of calls": (size) =>
    program(
      `s = f${size}(xs, s);`,
      `const f0 = (xs, v) => v + xs[0]; ${repeat(size, (k) => `const f${k + 1} = (xs, v) => f${k}(xs, v * 3) + xs[1];`)}`,
    ),
  closures: (size) => program(repeat(size, (k) => `const f${k} = (v) => { s += v * ${k}; }; f${k}(xs[1]);`)),
  objects: (size) =>
    program(repeat(size, () => "{ const all = []; for (let i = 0; i <= n; i++) all.push({ s, i }); s += all[n].i; }")),
  "array methods": (size) => program(repeat(size, (k) => `s += xs.map((v) => v * ${k}).reduce((a, b) => a + b, 0);`)),
};

export const instantiate = (source) => new globalThis.Function(`"use strict"; ${source}`)();
