import {
  DebugInfoBuilder,
  ExecutionEngine,
  Module,
  emit,
  f64,
  i32,
  optimize,
  parseModule,
  ptr,
  vectorType,
  voidType,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { describeTarget } from "../../toolchain/target.js";
import { llvm, throughLlvm } from "../support/helpers.js";
import { irFromClang, sampleCpp } from "../support/sample-programs.js";

function slotted() {
  const mod = new Module("slots");
  const factor = mod.addGlobal("", i32.const(3), { linkage: "private", constant: true });
  const inner = mod.define("inner", i32, [i32], (b, n) => b.ret(b.mul(b.local(i32, n).get(), b.load(i32, factor))), {
    linkage: "internal",
  });
  mod.define("outer", i32, [], (b) => b.ret(b.call(inner, [b.local(i32, 7).get()])));
  return mod;
}
const opcodes = (mod, name) => mod.getFunction(name)?.instructions.map((each) => each.opcode);

test.each([0, 1, 2, 3])("level %i gives a new module", async (level) => {
  const mod = slotted();
  const before = String(mod);
  const optimized = await optimize(mod, { level });
  expect(opcodes(optimized, "outer")).toEqual(level === 0 ? opcodes(mod, "outer") : ["ret"]);
  expect([optimized.name, String(mod)]).toEqual(["slots", before]);
  expect((await ExecutionEngine.create(optimized)).function("outer")()).toBe(21);
});

test("a pipeline of passes", async () => {
  expect(opcodes(await optimize(slotted(), { passes: "mem2reg" }), "outer")).toEqual(["call", "ret"]);
  await expect(optimize(slotted(), { passes: "nonsense" })).rejects.toThrow("nonsense");
});

test.each([
  ["outer", "inner", ["ret"]],
  ["inner", "outer", ["mul", "ret"]],
])("only the function %s", async (name, other, expected) => {
  const mod = slotted();
  const optimized = await optimize(mod, { function: name });
  expect(opcodes(optimized, name)).toEqual(expected);
  expect(String(optimized.getFunction(other))).toBe(String(mod.getFunction(other)));
  expect(optimized.getFunction("inner").linkage).toBe("internal");
  expect((await ExecutionEngine.create(optimized)).function("outer")()).toBe(21);
});

test("one function of a C++ program with debug info", async () => {
  const mod = parseModule(await irFromClang(sampleCpp, "c++", "-g", "-O1", "-Xclang", "-disable-llvm-passes"));
  const { name } = mod.functions.find((fn) => fn.name.includes("record"));
  const optimized = await optimize(mod, { function: name });
  expect(opcodes(optimized, name)).not.toEqual(opcodes(mod, name));
  expect(await throughLlvm(optimized)).not.toContain("invalid debug info");
});

test("bad options are named", async () => {
  await expect(optimize(slotted(), { level: 4 })).rejects.toThrow("level must be 0, 1, 2 or 3");
  await expect(optimize(slotted(), { levels: 1 })).rejects.toThrow('no option "levels"');
  await expect(optimize(slotted(), { optLevel: 1, level: 2 })).rejects.toThrow("a level only once");
  await expect(optimize(slotted(), { function: "absent" })).rejects.toThrow("it defines inner, outer");
});

describe("a module that was optimised", () => {
  test("keeps what its pointers point to", async () => {
    const engine = await ExecutionEngine.create(await optimize(buildDensity().mod));
    expect(() => engine.function("v_dnorm")(new Float32Array(2), 1, 0, 1)).toThrow("Float64Array");
  });

  test("is tuned anew", async () => {
    const mod = new Module();
    mod.define("f", voidType, [ptr], (b, p) => (b.store(b.fmul(b.load(vectorType(f64, 8), p), 3), p), b.ret()));
    const tuned = await optimize(mod, { target: "x86_64-linux-gnu", cpu: "skylake-avx512" });
    expect(await emit(tuned, { format: "asm" })).not.toMatch(/[yz]mm/);
    expect(await emit(tuned, { format: "ll", target: "aarch64-linux-gnu" })).not.toContain("avx");
  });

  test("never has its inlined math relaxed", async () => {
    const { mod } = buildDensity();
    const cpu = (await describeTarget(llvm, undefined, undefined)).cpu;
    await expect(ExecutionEngine.create(await optimize(mod), { fastMath: true })).rejects.toThrow(
      "give it to optimize",
    );
    const engine = await ExecutionEngine.create(await optimize(mod, { cpu, fastMath: true }), { cpu, fastMath: true });
    expect(engine.function("dnorm")(1, 0, 1)).toBeCloseTo(dnormInJs(1, 0, 1), 14);
  });
});

test("debug info that LLVM would drop is an error", async () => {
  const mod = slotted();
  const debug = new DebugInfoBuilder(mod, { file: "a" });
  for (const fn of mod.functions) debug.function(fn, { line: 1 });
  await expect(optimize(mod)).rejects.toThrow("must have a !dbg location");
});
