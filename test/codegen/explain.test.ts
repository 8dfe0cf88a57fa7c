import { inspect } from "node:util";
import { Module, cfgToDot, cfgToSvg, explain, f64, i1, i32, parseModule, pointerTo, ptr, voidType } from "tsllvm";
import { expect, test } from "vitest";
import { buildDensity } from "../../examples/dnorm.js";
import { openFunction } from "../support/helpers.js";
import { irFromClang, sampleC } from "../support/sample-programs.js";

function loopModule(body) {
  const mod = new Module();
  return mod.define("f", f64, [pointerTo(f64), i32], (b, xs, n) => {
    const total = b.local(f64, 1);
    b.forRange(0, n, (i) => body(b, b.gep(f64, xs, [i]), total, n));
    b.ret(total.get());
  });
}

const avx2 = { target: "x86_64-linux-gnu", cpu: "haswell" };

test("a function's IR, assembly and vector width", async () => {
  const { optimized, assembly, loops, summary } = await explain(buildDensity().vDnorm, avx2);
  expect(String(optimized)).toContain("<4 x double>");
  expect(assembly).toMatch(/^v_dnorm:[^]*vfmadd.*ymm/m);
  expect(assembly).not.toMatch(/^dnorm:/m);
  expect(loops).toEqual([
    { function: "v_dnorm", header: "%for", width: 4, interleave: expect.any(Number), reasons: [] },
  ]);
  expect(summary).toContain("The loop at %for in v_dnorm was vectorised: 4 lanes");
});

test("why a loop was not vectorised", async () => {
  const product = loopModule((b, at, total) => total.set(b.fmul(total.get(), b.load(f64, at))));
  expect((await explain(product, avx2)).summary).toMatch(/not vectorised: .*fastMath/);
  expect((await explain(product, { ...avx2, fastMath: true })).loops[0].width).toBe(4);
  const nested = loopModule((b, at, _, n) =>
    b.forRange(0, n, () => b.call(b.module.addFunction("opaque", voidType, [ptr]), [at])),
  );
  const { loops } = await explain(nested, avx2);
  expect(loops.map(({ header, reasons }) => [header, reasons[0]])).toEqual([
    ["%for", expect.stringContaining("holds another loop")],
    ["%for.1", expect.stringContaining("call")],
  ]);
  expect(loops[1].reasons.join()).not.toContain("erfc");
});

test("the body of a parallel loop is explained, and the pool is not", async () => {
  const scale = new Module().define("scale", voidType, [pointerTo(f64), i32], (b, xs, n) => {
    b.parallelFor(0, n, (i) => b.store(b.fmul(b.load(f64, b.gep(f64, xs, [i])), 3), b.gep(f64, xs, [i])));
    b.ret();
  });
  const { loops, assembly } = await explain(scale, avx2);
  expect(loops).toMatchObject([{ function: "scale.chunk", width: 4 }]);
  expect(assembly).toMatch(/^scale:[^]*^scale.chunk:[^]*vmulpd/m);
});

test("source lines come from debug info", async () => {
  const mod = parseModule(await irFromClang(sampleC, "c", "-g", "-O1", "-Xclang", "-disable-llvm-passes"));
  expect((await explain(mod.getFunction("scale"))).loops).toMatchObject([{ function: "scale", line: 16 }]);
});

test("a graph keeps names as text", async () => {
  const { fn, b, args } = openFunction([i1]);
  fn.name = "<script>&\\N";
  const [loop, exit] = ['"}<b>', "exit"].map((name) => fn.addBlock(name));
  b.br(loop);
  b.positionAtEnd(loop).br(args[0], loop, exit);
  b.positionAtEnd(exit).ret();
  expect(cfgToDot(fn).match(/b\d -> b\d/g)).toEqual(["b0 -> b1", "b1 -> b1", "b1 -> b2"]);
  const svg = await cfgToSvg(fn);
  expect(svg).toContain("&lt;script&gt;&amp;\\5CN");
  expect(svg.match(/class="node"/g)).toHaveLength(3);
});

test("console.log shows IR", () => {
  const { mod, dnorm } = buildDensity();
  expect(inspect(mod)).toBe(String(mod).trimEnd());
  expect(inspect([dnorm.params[0], dnorm.instructions[0], f64], { breakLength: 200 })).toBe(
    "[ double %x, %0 = fsub double %x, %mean, double ]",
  );
});
