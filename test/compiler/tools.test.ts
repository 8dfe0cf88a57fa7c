// Closures are read rightly after real tools have rewritten the source, and wherever the code runs.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { build } from "rolldown";
import { minify_sync as minify } from "terser";
import ts from "typescript";
import { expect, onTestFinished, test } from "vitest";
import { root, writeScratch } from "../support/helpers.js";

/** A project with the package in its node_modules. It is inside ours, where it finds the tools. */
function project(files) {
  const folder = realpathSync(mkdtempSync(join(root, ".cache/project-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  cpSync(join(process.env.TEST_BUNDLES, ".."), join(folder, "node_modules/tsllvm"), { recursive: true });
  for (const [name, text] of Object.entries({ "package.json": '{ "type": "module" }', ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeScratch(name, text, folder);
  }
  return folder;
}

function node(cwd, ...args) {
  const env = { ...process.env, NO_COLOR: "1" };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, env, encoding: "utf8" });
  expect(status, stdout + stderr).toBe(0);
  expect(stderr).not.toContain("CompileWarning");
  return stdout.trim();
}

const bin = (path) => join(root, "node_modules", path);

const sources = {
  "rates.js": `
    export const rate = 2;
    export let gain = 1;
    export const setGain = (value) => { gain = value; };
    const EPSILON = 0.5;
    export function isSmall(x) { return x < EPSILON; }
    export default function clamp(x, most = 50) { return x > most ? most : x; }`,
  "shapes.js": `
    export * from "./rates.js";
    export { gain as volume } from "./rates.js";
    export const rate = 10;
    export const table = new Float64Array(2);
    class Shape {
      sides = 4;
      constructor(size) { this.size = size; }
      get outline() { return this.sides * this.size; }
    }
    export class Square extends Shape {
      static of(size) { return new Square(size); }
      area() { return this.size ** 2 + rate; }
    }`,
  "program.js": `
    import clamp, { gain, isSmall, rate, setGain } from "./rates.js";
    import { Square, rate as otherRate, table, volume } from "./shapes.js";
    import * as shapes from "./shapes.js";
    const EPSILON = 1e-9;
    const { abs } = Math;
    var offset = 3;
    let step = 1;
    function fib(n) { return n < 2 ? n : fib(n - 1) + fib(n - 2); }

    export function plain(x) {
      const twice = (y) => 2 * y;
      function thrice(y) { return 3 * y; }
      class Pair { constructor(a) { this.a = a; } }
      let sum = new Pair(offset).a;
      for (let i = 0; i < 4; i += step) sum += i % 2 ? twice(i) : thrice(i) || table[1];
      const square = Square.of(x);
      return [sum, x * rate + otherRate, x > EPSILON && isSmall(x), clamp(abs(x) * gain), volume + shapes.gain, fib(7), square.area() + square.outline];
    }

    /** Gives what the compiled function and V8 make of the same calls, as the variables change. */
    export async function compare({ compileFunction }, testing) {
      const compiled = await compileFunction(plain, { params: ["f64"] });
      const pairs = [];
      for (const change of [() => {}, () => setGain(7), () => (step = 2), () => (table[1] = 9)]) {
        change();
        pairs.push([compiled(0.25), plain(0.25)]);
      }
      await testing?.checkEquivalent(compiled, plain, { runs: 5, args: [3.5] });
      // A counter of coverage would tie the turns of this loop together.
      const fill = (xs) => { for (let i = 0; i < xs.length; i++) xs[i] = clamp(i); };
      if (testing) await compileFunction(fill, { params: ["f64[]"], parallel: true });
      return pairs;
    }`,
};

/** All agree, and each change has shown. */
function expectAgreement(pairs) {
  for (const [compiled, plain] of pairs) expect(compiled).toEqual(plain);
  expect(new Set(pairs.map(String)).size).toBe(4);
}

const runner = `import * as tsllvm from "tsllvm";
  const results = {};
  for (const path of process.argv.slice(2)) {
    const loaded = await import("./" + path);
    results[path] = await (loaded.compare ?? loaded.default.compare)(tsllvm);
  }
  console.log(JSON.stringify(results));`;

function expectEachToAgree(folder, paths, ...flags) {
  const results = JSON.parse(node(folder, ...flags, "run.js", ...paths));
  expect(Object.keys(results)).toEqual(paths);
  Object.values(results).forEach(expectAgreement);
}

const inFolder = (name, change = (text) => text) =>
  Object.fromEntries(Object.entries(sources).map(([file, text]) => [`${name}/${file}`, change(text)]));

test("as written, and after minifiers, bundlers and TypeScript", async () => {
  const toCommonJs = (text) =>
    ts.transpileModule(text, { compilerOptions: { module: "commonjs", target: "es2022" } }).outputText;
  const folder = project({
    ...sources,
    "run.js": runner,
    ...inFolder("terser", (text) => minify(text, { module: true }).code),
    ...inFolder("tsc", toCommonJs),
    "tsc/package.json": "{}",
  });
  const input = join(folder, "program.js");
  const bundles = {
    "esbuild.js": { format: "esm", keepNames: true },
    "esbuild.min.js": { format: "esm", minify: true, keepNames: true },
    "esbuild.min.cjs": { format: "cjs", minify: true, target: "es2020" },
  };
  for (const [name, options] of Object.entries(bundles))
    buildSync({ entryPoints: [input], bundle: true, outfile: join(folder, name), tsconfigRaw: {}, ...options });
  await build({ input, tsconfig: false, output: { file: join(folder, "rolldown.js"), minify: true, keepNames: true } });
  const paths = ["program.js", "terser/program.js", "tsc/program.js", ...Object.keys(bundles), "rolldown.js"];
  expectEachToAgree(folder, paths);
});

test("under tsx, as modules and as CommonJS", () => {
  const typed = Object.entries({ ...inFolder("esm"), ...inFolder("cjs") }).map(([file, text]) => [
    file.replace(/js$/, "ts"),
    text,
  ]);
  const folder = project({ ...Object.fromEntries(typed), "cjs/package.json": "{}", "run.js": runner });
  expectEachToAgree(folder, ["esm/program.ts", "cjs/program.ts"], "--import", "tsx");
});

/** A test that also checks the function in a child process, and leaves the pairs in a file. */
const suite = `import { writeFileSync } from "node:fs";
  import { compare } from "./program.js";
  test("compare", async () => {
    const pairs = await compare(await import("tsllvm"), await import("tsllvm/testing"));
    writeFileSync("pairs.json", JSON.stringify(pairs));
  }, 100_000);`;

const readJson = (folder, name) => JSON.parse(readFileSync(join(folder, name), "utf8"));

function expectCoverage(folder) {
  const files = Object.keys(readJson(folder, "coverage/coverage-final.json"));
  expect(files).toContain(join(folder, "program.js"));
}

test.each(["istanbul", "v8"])("under vitest, with %s's coverage", (provider) => {
  const config = { test: { globals: true, coverage: { enabled: true, provider, reporter: ["json"] } } };
  const files = { "a.test.js": suite, "vitest.config.js": `export default ${JSON.stringify(config)}` };
  const folder = project({ ...sources, ...files });
  node(folder, bin("vitest/vitest.mjs"), "run");
  expectAgreement(readJson(folder, "pairs.json"));
  expectCoverage(folder);
});

test.each([
  ["modules", { type: "module", jest: { transform: {} } }],
  [
    "CommonJS from babel, with coverage",
    {
      babel: { plugins: ["@babel/plugin-transform-modules-commonjs"] },
      jest: { collectCoverage: true, coverageReporters: ["json"] },
    },
  ],
])("under jest, as %s", (_, manifest) => {
  const folder = project({ ...sources, "a.test.js": suite, "package.json": JSON.stringify(manifest) });
  const flags = ["--runInBand", "--no-watchman", `--cacheDirectory=${join(folder, "cache")}`];
  node(folder, "--experimental-vm-modules", bin("jest/bin/jest.js"), ...flags);
  expectAgreement(readJson(folder, "pairs.json"));
  if (manifest.babel) expectCoverage(folder);
});

test("what is set once costs a call nothing, wherever it is imported from", () => {
  const main = `import { Session } from "node:inspector";
    import { compileFunction } from "tsllvm";
    import { fixed, moving, move } from "linked";
    import { copied } from "./old.cjs";
    import clamp, { isSmall } from "./rates.js";
    const { post } = Session.prototype;
    let posts = 0;
    Session.prototype.post = function (...args) { posts++; return post.apply(this, args); };
    for (const plain of [(x) => clamp(x * fixed + copied) + isSmall(x), (x) => x * moving]) {
      const fn = await compileFunction(plain, { params: ["f64"] });
      move();
      posts = 0;
      console.log(fn(2), plain(2), posts > 0);
    }`;
  const folder = project({
    ...sources,
    "main.js": main,
    "old.cjs": "exports.copied = 5;",
    "elsewhere/package.json": '{ "type": "module", "exports": "./index.js" }',
    "elsewhere/index.js": 'export * from "./inner.js";',
    "elsewhere/inner.js": "export var fixed = 3, moving = 1; export const move = () => moving++;",
  });
  symlinkSync(join(folder, "elsewhere"), join(folder, "node_modules/linked"));
  expect(node(folder, "main.js")).toBe("11 11 false\n6 6 true");
});

test("in a worker thread", () => {
  const main = `import { Worker } from "node:worker_threads"; new Worker("./run.js", { argv: process.argv.slice(2) });`;
  const folder = project({ ...sources, "run.js": runner, "main.js": main });
  expectAgreement(JSON.parse(node(folder, "main.js", "program.js"))["program.js"]);
});

test("with no inspector, imports are the way, and the error says so", () => {
  const main = `import { compileFunction } from "tsllvm";
    const [rate, escape] = [2, 5];
    const helper = (x) => Math.abs(x) * rate + escape;
    const countDown = (n) => (n > 0 ? countDown(n - 1) : helper(n));
    const { code, message } = await compileFunction(countDown, { params: ["f64"] }).catch((error) => error);
    const fn = await compileFunction(countDown, { params: ["f64"], imports: { helper, rate, escape } });
    console.log(JSON.stringify({ code, message, value: fn(-3) }));`;
  const permission = process.allowedNodeEnvironmentFlags.has("--permission")
    ? "--permission"
    : "--experimental-permission";
  const allowed = ["fs-read=*", "fs-write=*", "child-process", "worker", "addons"].map((each) => `--allow-${each}`);
  expect(JSON.parse(node(project({ "main.js": main }), permission, ...allowed, "main.js"))).toEqual({
    code: "unknown-name",
    message: expect.stringContaining("this runtime has no node:inspector; pass it in: { imports: { helper } }"),
    value: 11,
  });
});
