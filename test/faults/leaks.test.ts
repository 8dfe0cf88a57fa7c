import { expect, test } from "vitest";
import { runProgram } from "../support/programs.js";

/** Runs `round` to warm up and then four times more, and gives how much more the process holds than after the first. */
async function growthOver(setUp, round) {
  const script = `const { readFileSync, readdirSync } = await import("node:fs");
    async function held() {
      for (let i = 0; i < 4; i++) gc(), await new Promise((done) => setTimeout(done, 10));
      const { rss, heapUsed, external } = process.memoryUsage();
      // V8's heap is in anonymous mappings, which come and go.
      const maps = readFileSync("/proc/self/maps", "utf8").split("\\n");
      const descriptors = readdirSync("/proc/self/fd").length;
      return { rss, heap: heapUsed + external, descriptors, files: maps.filter((each) => each.includes("/")).length, maps: maps.length };
    }
    ${setUp}
    const round = async () => { ${round}; return held(); };
    const before = await round();
    let after;
    for (let i = 0; i < 4; i++) after = await round();
    console.log(JSON.stringify(Object.fromEntries(Object.keys(before).map((key) => [key, after[key] - before[key]]))));`;
  // A first run fills the cache, so that the second starts no compiler.
  await runProgram(setUp);
  const { stdout, stderr } = await runProgram(script, { flags: ["--expose-gc", "--max-semi-space-size=2"] });
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

function expectFlat(growth) {
  expect(growth).toMatchObject({ descriptors: 0, files: 0 });
  expect(growth.maps).toBeLessThan(100);
  expect(growth.heap).toBeLessThan(1.5e6);
  expect(growth.rss).toBeLessThan(16e6);
}

test("2,000 engines, most disposed and some dropped, leave nothing behind", async () => {
  const setUp = `const mod = new Module();
    const [next, table] = [mod.addFunction("next", i32, [i32]), mod.addGlobal("table", tsllvm.arrayType(i32, 8192).zero())];
    mod.define("f", i32, [i32], (b, n) => (b.store(n, table), b.ret(b.call(next, [n]))));
    const make = () => ExecutionEngine.create(mod, { symbols: { next: (n) => n + 1 } });
    await make();`;
  const round = `for (let i = 0; i < 500; i++) {
    const engine = await make();
    if (engine.function("f")(i) !== i + 1) throw new Error("wrong");
    if (i % 5) engine.dispose();
  }`;
  expectFlat(await growthOver(setUp, round));
});

test("nor do a million calls with callbacks, structs and strings", async () => {
  const setUp = `const Pair = c.struct({ quot: c.int, rem: c.int });
    const Compare = c.functionPointer(c.int, [c.pointer(Pair), c.pointer(Pair)]);
    const libc = await tsllvm.createProxies({
      div: [Pair, [c.int, c.int]],
      qsort: [c.void, [c.pointer(Pair), c.size, c.size, Compare]],
      strchr: [c.string, [c.string, c.int]],
    });
    const scratch = await tsllvm.compileFunction((n) => new Int32Array(n).fill(n), { params: ["i32"] });`;
  const round = `for (let i = 0; i < 62_500; i++) {
    const pairs = Pair.allocArray([libc.div(i + 7, 7), libc.div(0, 7)]);
    libc.qsort(pairs, 2, Pair.size, (a, b) => a.quot - b.quot);
    if (pairs[0].quot !== 0 || libc.strchr("key=" + i, 61) !== "=" + i || scratch(9)[8] !== 9) throw new Error("wrong");
    if (i % 2) c.dispose(pairs);
    if (i % 10_000 === 0) gc(), await new Promise(setImmediate);
  }`;
  expectFlat(await growthOver(setUp, round));
});
