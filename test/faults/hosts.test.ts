import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { build } from "rolldown";
import { expect, test } from "vitest";
import { canonicalText } from "../../scripts/canonical.js";
import { compileLibrary, linkPackage, root, scratchFolder, setEnvironment, writeScratch } from "../support/helpers.js";

/** A project with the package in its node_modules. */
function project(files) {
  const folder = scratchFolder();
  linkPackage(folder);
  for (const [name, text] of Object.entries(files)) writeScratch(name, text, folder);
  return folder;
}

const node = (cwd, ...args) => {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd,
    encoding: "utf8",
    env: { ...process.env, NO_COLOR: "1" },
  });
  return { status, stdout: stdout.trim(), stderr };
};

/** Each of the three uses, with threads, a callback and a child process. */
const useAll = (types = "") => `async function useAll(tsllvm, testing) {
  const { ExecutionEngine, Module, i32 } = tsllvm;
  const mod = new Module();
  const next = mod.addFunction("next", i32, [i32]);
  const f = mod.define("f", i32, [i32], (b, n) => b.ret(b.call(next, [n])));
  const engine = await ExecutionEngine.create(mod, { symbols: { next: (n) => n + 1 } });
  function total(n${types}) {
    const square = (x${types}) => x * x;
    let sum = 0;
    for (let i = 0; i < n; i++) sum += square(i % 10);
    return sum;
  }
  const parallel = await tsllvm.compileFunction(total, { params: ["i16"], parallel: true });
  await testing.checkEquivalent(parallel, total, { runs: 20 });
  const libc = await tsllvm.importHeader("stdlib.h");
  return [await engine.function(f).async(1), parallel(30000), tsllvm.jit(total)(3), libc.div(17, 5).rem].join();
}`;
const answer = "2,855000,5,2";
const imports = 'import * as tsllvm from "tsllvm"; import * as testing from "tsllvm/testing";';

test("from worker threads, which come and go", () => {
  const folder = project({
    "worker.mjs": `${imports} import { parentPort } from "node:worker_threads"; ${useAll()}
      parentPort.postMessage(await useAll(tsllvm, testing));`,
    "main.mjs": `import { Worker } from "node:worker_threads"; import { once } from "node:events";
      async function ask() {
        const worker = new Worker("./worker.mjs");
        const [[said], [status]] = await Promise.all([once(worker, "message"), once(worker, "exit")]);
        return status === 0 && said;
      }
      console.log(...(await Promise.all([ask(), ask()])), await ask());`,
  });
  expect(node(folder, "main.mjs")).toEqual({ status: 0, stdout: `${answer} ${answer} ${answer}`, stderr: "" });
});

test.each(["import", "require"])("from CommonJS, with %s", (load) => {
  const main = `${useAll()} Promise.all([${load}("tsllvm"), ${load}("tsllvm/testing")]).then((all) => useAll(...all)).then(console.log);`;
  expect(node(project({ "main.cjs": main }), "main.cjs")).toEqual({ status: 0, stdout: answer, stderr: "" });
});

test.each(["main.mts", "main.ts"])("under tsx, as %s", (name) => {
  const folder = project({ [name]: `${imports} ${useAll(": number")} useAll(tsllvm, testing).then(console.log);` });
  expect(node(folder, join(root, "node_modules/tsx/dist/cli.mjs"), name)).toEqual({
    status: 0,
    stdout: answer,
    stderr: "",
  });
});

test.each(["forks", "threads"])("under vitest, with %s", (pool) => {
  const folder = project({
    "use.test.ts": `${imports} ${useAll(": number")} test("all", async () => expect(await useAll(tsllvm, testing)).toBe("${answer}"), 1e5);`,
    // The package is behind a link here, which vitest would take for the project's own source.
    "vitest.config.mjs": `export default { test: { globals: true, pool: "${pool}", server: { deps: { external: [/bundles-/] } } } };`,
  });
  const { stdout, stderr } = node(folder, join(root, "node_modules/vitest/vitest.mjs"), "run");
  expect(stdout + stderr).toMatch(/Tests +1 passed \(1\)/);
});

test("tsllvm/ir bundles for a browser, and runs with none of Node's globals", async () => {
  const cwd = project({
    "page.js": `import { Module, f64, parseModule } from "tsllvm/ir";
      const mod = new Module();
      mod.addString("é");
      mod.define("half", f64, [f64], (b, x) => b.ret(b.fmul(x, 0.5)));
      const again = parseModule(new TextEncoder().encode(String(mod)));
      again.verify();
      show(String(again));`,
  });
  const onLog = (_, { message }) => expect.fail(message);
  const { output } = await build({
    cwd,
    input: "page.js",
    platform: "browser",
    write: false,
    onLog,
    output: { format: "iife", minify: true },
  });
  let shown;
  runInNewContext(output[0].code, { TextEncoder, TextDecoder, show: (text) => (shown = text) });
  expect(await canonicalText(shown)).toMatch(/c"\\C3\\A9\\00"[^]*fmul double %\w+, 5.0+e-01/);
});

test("with an allocator preloaded, no memory reaches the C library's own", () => {
  // The C library would abort on any block of this one's.
  const allocator = compileLibrary(
    `#include <string.h>
    void *__libc_memalign(size_t, size_t), __libc_free(void *), abort(void);
    void *memalign(size_t align, size_t size) {
      size_t gap = align < 32 ? 32 : align, *block = (size_t *)((char *)__libc_memalign(gap, size + gap) + gap);
      block[-1] = 0, block[-2] = size, block[-3] = gap;
      return block;
    }
    void *malloc(size_t size) { return memalign(16, size); }
    void *aligned_alloc(size_t align, size_t size) { return memalign(align, size); }
    int posix_memalign(void **block, size_t align, size_t size) { return *block = memalign(align, size), 0; }
    size_t malloc_usable_size(size_t *block) { return block ? block[-2] : 0; }
    void free(void *given) { size_t *block = given; if (block && block[-1]) abort(); if (block) __libc_free((char *)block - block[-3]); }
    void *calloc(size_t count, size_t size) { return memset(malloc(count * size), 0, count * size); }
    void *realloc(void *old, size_t size) {
      size_t kept = malloc_usable_size(old);
      void *block = memcpy(malloc(size), old, kept < size ? kept : size);
      return free(old), block;
    }`,
    { flags: ["-fno-builtin"] },
  );
  const own = compileLibrary(
    "#include <string.h>\nvoid free(void *); int drop(char *s) { free(strdup(s)); return 1; }",
    { flags: ["-fno-builtin"] },
  );
  const folder = project({
    "main.mjs": `import { c, createProxies, importHeader } from "tsllvm";
      const routines = { strdup: [c.pointer(c.char), [c.string]], free: [c.void, [c.pointer(c.char)]] };
      for (const libraries of [[], ["${own}"]]) {
        const libc = await createProxies(routines, { libraries });
        libc.free(libc.strdup("a"));
      }
      const { drop } = await importHeader({ text: "int drop(const char *);" }, { libraries: ["${own}"] });
      const { zlibVersion, ZLIB_VERSION } = await importHeader("zlib.h", { libraries: ["z"] });
      console.log(drop("b"), zlibVersion() === ZLIB_VERSION);`,
  });
  setEnvironment({ LD_PRELOAD: allocator });
  expect(node(folder, "main.mjs")).toEqual({ status: 0, stdout: "1 true", stderr: "" });
});

test("where the program has used koffi first, an asynchronous call still has a large stack", () => {
  const folder = project({
    "main.cjs": `require("module").createRequire(require.resolve("tsllvm"))("koffi").load(null);
      const depth = (n) => (n === 0 ? 0 : Math.sin(depth(n - 1)) + 1);
      require("tsllvm").compileFunction(depth, { params: ["f64"] }).then(async (f) => console.log((await f.async(9000)) === f(9000)));`,
  });
  expect(node(folder, "main.cjs")).toEqual({ status: 0, stdout: "true", stderr: "" });
});

test("with no home folder, builds go on uncached", () => {
  const folder = project({
    "main.cjs": `for (const name of ["TSLLVM_CACHE", "XDG_CACHE_HOME"]) delete process.env[name];
      require("os").homedir = () => { throw new Error("no home"); };
      require("tsllvm").compileFunction((x) => x + 1, { params: ["f64"] }).then((f) => console.log(f(1)));`,
  });
  expect(node(folder, "main.cjs")).toEqual({ status: 0, stdout: "2", stderr: "" });
});

test("where views of native memory are not allowed, values are copied, or the error says so", () => {
  const folder = project({
    "main.cjs": `const { ExecutionEngine, Module, c, createProxies, i32, viewOf } = require("tsllvm");
      (async () => {
        const mod = new Module();
        mod.addGlobal("count", i32.const(1));
        const count = (await ExecutionEngine.create(mod)).global("count");
        count.value += 1;
        const libc = await createProxies({ calloc: [c.pointer(c.int), [c.size, c.size]], close: [c.int, [c.int]] });
        const cell = libc.calloc(1, 4);
        cell.value = 7;
        console.log(count.value, cell.value, libc.close(-1), c.errno());
        viewOf(cell, Int32Array, 1);
      })().catch(({ message }) => console.log(message));`,
  });
  const { stdout } = node(folder, "-r", join(root, "scripts/smoke/no-views.cjs"), "main.cjs");
  expect(stdout).toMatch(/^2 7 -1 9\n.*this runtime does not allow$/);
});
