import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { runInNewContext } from "node:vm";
import { build } from "rolldown";
import { expect, test } from "vitest";
import { canonicalText } from "../../scripts/canonical.js";
import { root, scratchFolder, writeScratch } from "../support/helpers.js";

/** A project with the package in its node_modules. */
function project(files) {
  const folder = scratchFolder();
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(join(process.env.TEST_BUNDLES, ".."), join(folder, "node_modules/tsllvm"));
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

test.each([["import"], ...(process.features.require_module ? [["require"]] : [])])("from CommonJS, with %s", (load) => {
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
