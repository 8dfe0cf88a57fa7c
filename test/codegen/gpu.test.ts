import {
  ExecutionEngine,
  Module,
  arrayType,
  emit,
  f32,
  f64,
  functionType,
  i1,
  i32,
  i8,
  inlineAsm,
  pointerTo,
  ptr,
  voidType,
} from "tsllvm";
import { expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { arityOf, suppliedNames } from "../../scripts/math/error.js";
import { callMath } from "../../src/codegen/math/call.js";
import { findLibdevice } from "../../toolchain/cuda.js";
import { assemble } from "../support/ptx.js";

function withKernel(params, build, mod = new Module()) {
  mod.define(
    "kernel",
    voidType,
    params,
    (b, ...args) => {
      build(b, ...args);
      b.ret();
    },
    { kernel: true, paramNames: params.slice(0, 1).map(() => "xs") },
  );
  return mod;
}

const mapKernel = (apply, mod) =>
  withKernel(
    [pointerTo(f64)],
    (b, xs) => {
      const at = b.gep(f64, xs, [b.gpu.globalIndex()]);
      b.store(apply(b, b.load(f64, at)), at);
    },
    mod,
  );

/** Each block sums its part as a tree in shared memory, and adds that to the total. */
const reduction = () =>
  withKernel([pointerTo(f32), i32, pointerTo(f32)], (b, xs, n, total) => {
    const shared = b.gpu.sharedMemory(arrayType(f32, 64));
    const [thread, i] = [b.gpu.threadIndex(), b.gpu.globalIndex()];
    const slot = (index) => b.gep(f32, shared, [index]);
    b.store(
      b.choose(
        b.icmp("slt", i, n),
        () => b.load(f32, b.gep(f32, xs, [i])),
        () => 0,
      ),
      slot(thread),
    );
    const stride = b.local(i32, 32);
    b.whileLoop(
      () => b.icmp("sgt", stride.get(), 0),
      () => {
        b.gpu.barrier();
        b.ifThen(b.icmp("slt", thread, stride.get()), () =>
          b.store(b.fadd(b.load(f32, slot(thread)), b.load(f32, slot(b.add(thread, stride.get())))), slot(thread)),
        );
        stride.set(b.lshr(stride.get(), 1));
      },
    );
    b.ifThen(b.icmp("eq", thread, 0), () => b.gpu.atomicAdd(total, b.load(f32, shared)));
  });

const launcherOf = async (mod) => (await ExecutionEngine.create(mod)).kernel("kernel");

test.for([0, 3])("one dnorm serves the CPU and a kernel, at level %i", async (optLevel, { skip }) => {
  const { mod, dnorm } = buildDensity();
  mapKernel((b, x) => b.intrinsic("exp", [b.call(dnorm, [x, 0, 1])]), mod);
  const ptx = await emit(mod, { format: "ptx", cpu: "sm_80", optLevel });
  expect(ptx).toMatch(/\.target sm_80[^]*\.entry kernel/);
  expect(ptx).not.toContain(".extern");
  const xs = Float64Array.from({ length: 96 }, (_, i) => i / 10);
  (await launcherOf(mod))({ grid: 3, block: 32 }, xs);
  xs.forEach((x, i) => expect(x).toBeCloseTo(Math.exp(dnormInJs(i / 10, 0, 1)), 14));
  assemble(ptx, "sm_80", skip);
});

test("shared memory, barriers and atomics", async ({ skip }) => {
  const ptx = await emit(reduction(), { format: "ptx" });
  expect(ptx).toMatch(/\.shared[^]*bar(rier)?\.sync[^]*atom\./);
  const xs = Float32Array.from({ length: 1000 }, (_, i) => i % 17);
  const total = new Float32Array(1);
  (await launcherOf(reduction()))({ grid: 16, block: 64 }, xs, xs.length, total);
  expect(total[0]).toBe(xs.reduce((a, b) => a + b));
  assemble(ptx, "sm_75", skip);
});

test("every thread of a grid in three dimensions runs once", async () => {
  const mod = withKernel([pointerTo(i32)], (b, counts) => {
    const index = ["z", "y", "x"].reduce(
      (sum, axis) => b.add(b.mul(sum, b.mul(b.gpu.gridSize(axis), b.gpu.blockSize(axis))), b.gpu.globalIndex(axis)),
      i32.const(0),
    );
    b.gpu.atomicAdd(b.gep(i32, counts, [index]), 1);
  });
  const counts = new Int32Array(2 * 3 * 4 * 5 * 1 * 2);
  const launch = await launcherOf(mod);
  launch({ grid: [2, 3, 4], block: [5, 1, 2] }, counts);
  expect(new Set(counts)).toEqual(new Set([1]));
  expect(() => launch({ grid: 1, block: [64, 64] }, counts)).toThrow("at most 1024 threads");
  expect(() => launch({ grid: 0, block: 1 }, counts)).toThrow(RangeError);
  expect(() => launch({ grid: 1, block: 1 }, new Float32Array(1))).toThrow('"xs" of kernel');
});

test("nothing is fused unless asked", async () => {
  const mod = mapKernel((b, x) => b.fadd(b.fmul(x, x), 1));
  expect(await emit(mod, { format: "ptx" })).toMatch(/mul\.rn\.f64[^]*add\.rn\.f64/);
  expect(await emit(mod, { format: "ptx", fastMath: true })).toContain("fma.rn.f64");
});

test("the supplied math needs no library", async ({ skip }) => {
  const applyAll = (b, x) =>
    suppliedNames.reduce((value, name) => callMath(b, name, [value, value].slice(0, arityOf(name))), x);
  const mod = mapKernel((b, x) => b.fadd(applyAll(b, x), b.fpext(applyAll(b, b.fptrunc(x, f32)), f64)));
  const ptx = await emit(mod, { format: "ptx" });
  expect(ptx).not.toMatch(/\.extern|__nv_|__internal/);
  assemble(ptx, "sm_75", skip);
});

test.for(["precise", "libm"])("other math comes from libdevice, with %s math", async (math, { skip }) => {
  skip(!findLibdevice(), "there is no libdevice");
  const mod = mapKernel((b, x) =>
    b.frem(
      b.call(b.module.addFunction("atan2", f64, [f64, f64]), [b.intrinsic("sin", [x]), b.intrinsic("exp", [x])]),
      x,
    ),
  );
  const ptx = await emit(mod, { format: "ptx", math });
  expect(ptx).not.toContain(".extern");
  assemble(ptx, "sm_75", skip);
});

test.each([
  ["llvm.nvvm.read.ptx.sreg.laneid", (b) => b.call(b.module.addFunction("llvm.nvvm.read.ptx.sreg.laneid", i32, []))],
  ["inline assembly", (b) => b.call(inlineAsm(functionType(voidType, []), "membar.gl;", "", { sideEffect: true }))],
  [
    "atomic read in a loop",
    (b, flag) =>
      b.whileLoop(
        () => b.icmp("eq", b.load(i32, flag, { ordering: "monotonic" }), 0),
        () => {},
      ),
  ],
  ["size is set at launch", (b) => b.load(i8, b.module.addGlobal("dynamic", arrayType(i8, 0), { addressSpace: 3 }))],
])("a kernel with %s is refused by name, and the rest runs", async (reason, build) => {
  const engine = await ExecutionEngine.create(withKernel([ptr], build, buildDensity().mod));
  expect(() => engine.kernel("kernel")).toThrow(new RegExp(`"kernel".*${reason}`));
  expect(engine.function("dnorm")(0, 0, 1)).toBeCloseTo(0.3989);
});

test("a kernel's own mistakes show", async () => {
  const divergent = withKernel([], (b) =>
    b.ifElse(
      b.trunc(b.gpu.threadIndex(), i1),
      () => b.gpu.barrier(),
      () => b.gpu.barrier(),
    ),
  );
  const launch = await launcherOf(divergent);
  expect(() => launch({ grid: 1, block: 2 })).toThrow("different barriers");
  const xs = new Float64Array(1);
  (await launcherOf(mapKernel((b) => b.load(f64, b.gpu.sharedMemory(f64)))))({ grid: 1, block: 1 }, xs);
  expect(xs[0]).toBeNaN();
  await expect(emit(divergent, { format: "object" })).rejects.toThrow("@kernel is for a GPU");
});
