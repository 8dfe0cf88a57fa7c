import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  DataLayout,
  ExecutionEngine,
  arrayType,
  emit,
  f32,
  f64,
  hostTarget,
  i1,
  i16,
  i32,
  i64,
  i8,
  llvmTargets,
  llvmVersion,
  parseModule,
  ptr,
  readModule,
  stringPtr,
  structType,
  targetInfo,
  vectorType,
  voidType,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import {
  compileLibrary,
  rejectionOf,
  root,
  scratchFolder,
  setEnvironment,
  tool,
  writeScratch,
} from "../support/helpers.js";

const expectClose = (actual, expected) => expect(Math.abs(actual / expected - 1)).toBeLessThan(1e-15);

function program() {
  const { mod, dnorm } = buildDensity();
  mod.define("main", i32, [i32], (b, argc) => {
    b.call(mod.addFunction("printf", i32, [ptr], { variadic: true }), [
      mod.addString("%.17g"),
      b.call(dnorm, [b.sitofp(argc, f64), 0, 1]),
    ]);
    b.ret(0);
  });
  return mod;
}

describe("targets", () => {
  test("are listed and described", async () => {
    expect(await tool("llc", ["--version"])).toContain(await llvmVersion());
    expect((await llvmTargets()).map(({ name }) => name)).toEqual(
      expect.arrayContaining(["x86_64", "aarch64", "nvptx64", "wasm32"]),
    );
    expect((await hostTarget()).triple).toBe((await tool("clang", ["-dumpmachine"])).trim());
    expect(new DataLayout((await targetInfo("wasm32")).dataLayout).pointerSize()).toBe(4);
    expect((await targetInfo("x86_64-linux-gnu", { cpu: "haswell" })).features).toContain("+avx2");
  });

  test.each([
    [{ target: "arch64-linux-gnu" }, "aarch64-linux-gnu"],
    [{ target: "x86_64-linxu-gnu" }, "linux"],
    [{ target: "x86_64-linux-gnu", cpu: "haswel" }, "haswell"],
    [{ target: "x86_64-linux-gnu", features: ["+avx3"] }, "avx2"],
    [{ target: "nvptx64", cpu: "sm80" }, "sm_80"],
  ])("%j is refused, with the near ones", async (options, near) => {
    const error = await rejectionOf(emit(program(), { format: "asm", ...options }));
    expect([error.code, error.message.split("nearest are")[1]]).toEqual([
      "unknown-target",
      expect.stringContaining(near),
    ]);
  });

  test("what ships is portable unless asked, and the module is not changed", async () => {
    const mod = program();
    const before = String(mod);
    const target = "x86_64-linux-gnu";
    expect(await emit(mod, { format: "asm", target })).not.toMatch(/ymm|vfmadd/);
    expect(await emit(mod, { format: "asm", target, cpu: "haswell" })).toContain("ymm");
    expect(await emit(mod, { format: "asm", target, cpu: "haswell", features: ["-fma"] })).not.toContain("vfmadd");
    expect(String(mod)).toBe(before);
  });
});

test("text and bitcode read back", async () => {
  const output = join(scratchFolder(), "new folder/a.bc");
  expect(await emit(program(), { format: "bitcode", output })).toEqual(new Uint8Array(readFileSync(output)));
  for (const mod of [await readModule(output), parseModule(await emit(program(), { format: "ll" }))]) {
    expectClose((await ExecutionEngine.create(mod)).function("dnorm")(1, 0, 1), dnormInJs(1, 0, 1));
  }
});

test("an executable runs, and for AArch64 under qemu", async () => {
  const output = join(scratchFolder(), "program");
  await emit(program(), { format: "executable", output });
  expectClose(Number(execFileSync(output)), dnormInJs(1, 0, 1));
  await emit(program(), { format: "executable", target: "aarch64-linux-gnu", output });
  expectClose(Number(execFileSync("qemu-aarch64", ["-L", "/usr/aarch64-linux-gnu", output, "x"])), dnormInJs(2, 0, 1));
  await expect(emit(buildDensity().mod, { format: "executable" })).rejects.toThrow("main");
});

test.each([
  ["shared", "lib.so", "gcc"],
  ["static", "lib.a", "g++"],
  ["object", "lib.o", "gcc"],
])("a C program calls the %s format through the header", async (format, name, compiler) => {
  const { mod } = buildDensity();
  mod.addGlobal("table", arrayType(i16, 2).const([3, 4]), { constant: true });
  mod.define("odd", i1, [i32, stringPtr], (b, n) => b.ret(b.trunc(n, i1)), { paramNames: ["int", "x y"] });
  mod.define("a*/b", voidType, [], (b) => b.ret());
  mod.define("pair", structType([f32, f32]), [], (b) => b.ret(b.function.returnType.zero()));
  const folder = scratchFolder();
  await emit(mod, { format, output: join(folder, name) });
  expect(await emit(mod, { format: "header", output: join(folder, "lib.h") })).toContain("@pair is left out");
  writeScratch(
    "main.c",
    `#include <stdio.h>\n#include "lib.h"\nint main(void) { double xs[] = { 0, 1 }; v_dnorm(xs, 2, 0, 1); printf("%.12f %d %d", xs[1], table[1], odd(6, "")); }`,
    folder,
  );
  execFileSync(compiler, ["-Wall", "-Werror", "main.c", join(folder, name), "-o", "main"], { cwd: folder });
  expect(execFileSync(join(folder, "main"), { encoding: "utf8" })).toBe(`${dnormInJs(1, 0, 1).toFixed(12)} 4 0`);
});

test.each([[[]], [["+simd128"]]])("WebAssembly with %j runs with no imports", async (features) => {
  const { mod } = buildDensity();
  mod.define("copy", f64, [ptr, ptr, i32], (b, to, from, n) => {
    b.intrinsic("memcpy", [to, from, n, false]);
    b.ret(b.call(mod.addFunction("sqrt", f64, [f64]), [b.load(f64, to)]));
  });
  const { exports } = (await WebAssembly.instantiate(await emit(mod, { format: "wasm", features }))).instance;
  expectClose(exports.dnorm(1, 0, 1), dnormInJs(1, 0, 1));
  const at = exports.memory.grow(1) * 65536;
  const xs = new Float64Array(exports.memory.buffer, at, 9).fill(4);
  expect(exports.copy(at, at + 8, 8)).toBe(2);
  exports.v_dnorm(at, 9, 0, 1);
  expectClose(xs[8], dnormInJs(4, 0, 1));
});

describe("a saved library", () => {
  const save = async (mod, options) => writeScratch("saved.so", await emit(mod, { format: "shared", ...options }));

  test("loads with its types where there is no LLVM", async () => {
    const { mod } = buildDensity();
    const pair = structType([i8, vectorType(f32, 2)]);
    mod.define("same", pair, [pair], (b, value) => b.ret(value));
    mod.define("version", stringPtr, [], (b) => b.ret(b.call(mod.addFunction("zlibVersion", ptr, []))));
    mod.addGlobal("count", i64.const(7));
    const path = await save(mod, { libraries: [compileLibrary('char *zlibVersion(void) { return "ours"; }')] });
    setEnvironment({ TSLLVM_LLVM: scratchFolder(), PATH: "" });
    const engine = await ExecutionEngine.load(path);
    expect([engine.function("same")([1, [2, 3]]), engine.function("version")(), engine.global("count").value]).toEqual([
      [1, [2, 3]],
      "ours",
      7n,
    ]);
    expect(() => engine.function("v_dnorm")(new Float32Array(1), 1, 0, 1)).toThrow(
      '"xs" of v_dnorm must be a Float64Array',
    );
    expect(String(engine.types.get("dnorm"))).toBe("double (double, double, double)");
  });

  test("of format 1 stays readable", async () => {
    const path = compileLibrary(readFileSync(join(root, "test/fixtures/library-format-1.c")));
    const engine = await ExecutionEngine.load(path);
    expect([
      engine.function("first")(Float64Array.of(2.5)),
      engine.function("swap")([1, [2, 3]]),
      engine.global("name").value,
    ]).toEqual([2.5, [1, [3, 2]], "hi"]);
  });

  test("that is foreign, newer or damaged is refused", async () => {
    const bytes = readFileSync(await save(program()));
    const edited = (from, to) =>
      writeScratch("edited.so", Buffer.from(bytes.toString("latin1").replace(from, to), "latin1"));
    const cases = [
      [compileLibrary("int x;"), "not a library that tsllvm emitted"],
      [await save(program(), { target: "aarch64-linux-gnu" }), "it is for aarch64"],
      [edited('"format":1', '"format":2'), "Upgrade tsllvm"],
      [edited('"triple"', '"triple '), "damaged"],
      [edited('"+sse"', '"+sve"'), "needs a CPU with sve"],
      [writeScratch("cut.so", bytes.subarray(0, -100)), "cut short"],
    ];
    for (const [path, message] of cases) await expect(ExecutionEngine.load(path)).rejects.toThrow(message);
  });
});

test("a program whose main returns nothing gets a warning", async () => {
  const mod = parseModule("define void @main() {\n  ret void\n}");
  const warned = once(process, "warning");
  await emit(mod, { format: "executable" });
  expect((await warned)[0].message).toContain("exit status will be arbitrary");
});
