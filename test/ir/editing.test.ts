import fc from "fast-check";
import {
  CallGraph,
  DominatorTree,
  ExecutionEngine,
  IRBuilder,
  Module,
  findLoops,
  i1,
  i32,
  parseModule,
  voidType,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import { runLlvm } from "../../toolchain/discover.js";
import { llvm, throughLlvm, thrownBy } from "../support/helpers.js";
import { irFromClang, sampleC, sampleCpp } from "../support/sample-programs.js";

const program = `
@count = global i32 1
@where = global ptr getelementptr (i8, ptr @count, i64 0)
define internal i32 @double(i32 %x) {
  %y = add i32 %x, %x
  ret i32 %y
}
define i32 @even(i32 %n) {
  %r = call i32 @odd(i32 %n)
  ret i32 %r
}
define i32 @odd(i32 %n) {
  %r = call i32 @even(i32 %n)
  %d = call i32 @double(i32 %r)
  ret i32 %d
}
define i32 @main(i32 %n) {
  %c = load i32, ptr @count
  %d = call i32 @double(i32 %n)
  %sum = add i32 %c, %d
  ret i32 %sum
}`;

const namesOf = (values) => [...values].map((value) => value.name);
const run = async (mod, name, ...args) => (await ExecutionEngine.create(mod)).function(name)(...args);

test("insert, replace, erase and rename", async () => {
  const mod = parseModule(program);
  const double = mod.getFunction("double");
  const y = double.getValue("y");
  expect(namesOf(double.params[0].users)).toEqual(["y"]);
  expect(thrownBy(() => y.erase()).code).toBe("still-in-use");
  y.replaceAllUsesWith(new IRBuilder().positionBefore(y).mul(double.params[0], 3));
  y.erase();
  double.name = "triple";
  const count = mod.getGlobal("count");
  count.replaceAllUsesWith(mod.addGlobal("ten", i32.const(10)));
  count.erase();
  expect(String(mod.getGlobal("where"))).toContain("@ten");
  expect([mod.getFunction("double"), mod.getFunction("triple")]).toEqual([undefined, double]);
  expect(thrownBy(() => new IRBuilder().positionBefore(double.instructions[0]).add(y, 1)).code).toBe("foreign-value");
  expect(await run(mod, "main", 5)).toBe(25);
});

test("the call graph", () => {
  const mod = parseModule(program);
  const graph = new CallGraph(mod);
  expect(namesOf(graph.callers(mod.getFunction("double")))).toEqual(["odd", "main"]);
  expect(namesOf(graph.reachableFrom(mod.getFunction("main")))).toEqual(["double", "main"]);
  expect(namesOf(mod.functions.filter((fn) => graph.isRecursive(fn)))).toEqual(["even", "odd"]);
});

test("dominators and loops are LLVM's, on random graphs", async () => {
  const graphs = fc.sample(fc.array(fc.tuple(fc.nat(), fc.nat()), { minLength: 2, maxLength: 14, size: "max" }), 150);
  const mod = new Module();
  graphs.forEach((edges, index) => {
    const fn = mod.addFunction(`f${index}`, voidType, [i1]);
    const blocks = edges.map((_, i) => fn.addBlock(`f${index}b${i}`));
    edges.forEach((pair, i) =>
      new IRBuilder(blocks[i]).br(fn.params[0], ...pair.map((n) => blocks[1 + (n % (blocks.length - 1))])),
    );
  });
  const { stderr } = await runLlvm(llvm, "opt", ["-passes=print<domtree>,print<loops>", "-disable-output"], {
    input: String(mod),
  });
  const path = [];
  const parents = [...stderr.matchAll(/^ +\[(\d+)\] %(\w+)/gm)].map(
    ([, depth, name]) => `${(path[depth] = name)} ${path[depth - 1]}`,
  );
  const loops = [...stderr.matchAll(/Loop at depth (\d+) containing: (.*)/g)].map(
    ([, depth, list]) => `${depth} ${list.match(/f\w+/g).sort()}`,
  );

  const trees = mod.functions.map((fn) => new DominatorTree(fn));
  expect(
    trees.flatMap((tree) => tree.blocks.map((block) => `${block.name} ${tree.immediateDominator(block)?.name}`)).sort(),
  ).toEqual(parents.sort());
  expect(
    mod.functions
      .flatMap(findLoops)
      .map((loop) => `${loop.depth} ${namesOf(loop.blocks).sort()}`)
      .sort(),
  ).toEqual(loops.sort());
  expect(loops.length).toBeGreaterThan(100);
});

test("a cloned function stands alone, with its own debug info", async () => {
  const mod = parseModule(await irFromClang(sampleC, "c", "-g"));
  for (const name of ["sum", "scale"]) mod.getFunction(name).clone(`${name}2`);
  mod.getFunction("scale").erase();
  expect(await throughLlvm(mod)).not.toContain("invalid debug info");
  const xs = new Float32Array(1);
  await run(mod, "scale2", xs, Float32Array.of(100), 1);
  expect(xs[0]).toBe(1);
});

describe("linking", () => {
  const link = (a, b) => parseModule(a).link(parseModule(b));
  const constant = (header, value) => `define ${header}() {\n ret i32 ${value}\n}\n`;
  const caller = (name, callee) => `define i32 @${name}() {\n %r = call i32 @${callee}()\n ret i32 %r\n}\n`;

  test("resolves declarations, prefers strong definitions, and keeps locals apart", async () => {
    const ours = parseModule(
      `declare i32 @a()\n${constant("weak i32 @w", 1)}${constant("internal i32 @s", 2)}${caller("callA", "a")}${caller("ourS", "s")}`,
    );
    const declared = ours.getFunction("a");
    ours.link(parseModule(constant("i32 @a", 3) + constant("i32 @w", 4) + constant("i32 @s", 5)));
    const engine = await ExecutionEngine.create(ours);
    expect([declared, "callA", "w", "ourS", "s"].map((name) => engine.function(name)())).toEqual([3, 3, 4, 2, 5]);
  });

  test("appends arrays", () => {
    const list = (value) => `@list = appending global [1 x i8] [i8 ${value}]`;
    expect(String(link(list(1), list(2))).trim()).toBe("@list = appending global [2 x i8] [i8 1, i8 2]");
  });

  test("joins what clang makes", async () => {
    const mod = link(
      await irFromClang(sampleCpp, "c++", "-g"),
      await irFromClang(sampleCpp.replace("record", "other"), "c++", "-g"),
    );
    mod.verify();
    const text = await throughLlvm(mod);
    expect(text).not.toContain("invalid debug info");
    expect(text).toMatch(/@llvm.global_ctors = appending global \[2 x/);
  });

  test.each([constant("i32 @a", 2), "declare double @a()", "@a = external global i32", 'target triple = "wasm32"'])(
    "a conflict changes nothing: %s",
    (text) => {
      const mod = parseModule(`target triple = "x86_64"\n${constant("i32 @a", 1)}`);
      const before = String(mod);
      expect(thrownBy(() => mod.link(parseModule(`@new = global i8 0\n${text}`))).code).toBe("name-conflict");
      expect(String(mod)).toBe(before);
    },
  );
});
