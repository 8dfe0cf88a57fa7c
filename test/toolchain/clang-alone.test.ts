import { chmodSync } from "node:fs";
import {
  Module,
  compileFunction,
  emit,
  explain,
  f64,
  llvmTargets,
  optimize,
  ExecutionEngine,
  targetInfo,
} from "tsllvm";
import { beforeEach, expect, test } from "vitest";
import { readVersion } from "../../toolchain/clang-alone.js";
import { findLlvm, toolPath } from "../../toolchain/discover.js";
import { llvm, rejectionOf, scratchFolder, setEnvironment, writeScratch } from "../support/helpers.js";

beforeEach(async () => {
  const folder = scratchFolder();
  chmodSync(writeScratch("clang", `#!/bin/sh\nexec ${await toolPath(llvm, "clang")} "$@"\n`, folder), 0o755);
  setEnvironment({ TSLLVM_LLVM: folder, TSLLVM_BACKEND: "" });
});

function halving() {
  const mod = new Module();
  mod.define("half", f64, [f64], (b, x) => b.ret(b.fdiv(x, 2)));
  return mod;
}

test("engines run, and compiled loops vectorise and inline as they do with opt", async () => {
  expect(await findLlvm()).toMatchObject({ isClangAlone: true, major: llvm.major });
  expect((await ExecutionEngine.create(halving())).function("half")(3)).toBe(1.5);
  const raise = await compileFunction(
    (xs) => {
      for (let i = 0; i < xs.length; i++) xs[i] = Math.pow(xs[i], xs[i]);
    },
    { params: ["f64[]"] },
  );
  const xs = new Float64Array(100).fill(3);
  raise(xs);
  expect(new Set(xs)).toEqual(new Set([27]));
  const { loops, assembly } = await explain(raise);
  expect(loops[0].width).toBeGreaterThan(1);
  setEnvironment({ TSLLVM_LLVM: String(llvm.major) });
  const callsIn = (text) => new Set(text.match(/\bcall.*/g));
  expect(callsIn(assembly)).toEqual(callsIn((await explain(raise)).assembly));
});

test("emit serves other targets, and names are checked", async () => {
  expect(await emit(halving(), { format: "ll" })).toContain("fmul double");
  expect(await emit(halving(), { format: "asm", target: "aarch64-linux-gnu", features: ["+sve"] })).toMatch(
    /fmul\s+d0/,
  );
  expect(await emit(halving(), { format: "ptx" })).toContain("mul.rn.f64");
  expect(Buffer.from(await emit(halving(), { format: "static" })).toString("latin1")).toMatch(/^!<arch>[^]*half/);
  const { instance } = await WebAssembly.instantiate(await emit(halving(), { format: "wasm" }));
  expect((instance.exports.half as (x: number) => number)(5)).toBe(2.5);
  expect((await llvmTargets()).map(({ name }) => name)).toContain("aarch64");
  expect((await rejectionOf(targetInfo("x86_64-linux-gnu", { cpu: "skylak" }))).message).toContain("skylake");
});

test("what needs opt says so", async () => {
  const { code, message } = await rejectionOf(optimize(halving(), { passes: "instcombine" }));
  expect([code, message]).toEqual(["tool-missing", expect.stringMatching(/"instcombine" needs LLVM's opt.*setup/)]);
});

test.each([
  ["Apple clang version 14.0.0 (clang-1400.0.29.202)", "14.0.0"],
  ["Apple clang version 14.0.3 (clang-1403.0.22.14.1)", "15.0.0"],
  ["Apple clang version 16.0.0 (clang-1600.0.26.6)", "17.0.6"],
  ["Apple clang version 17.0.0 (clang-1700.0.13.5)", "19.1.4"],
  ["Homebrew clang version 17.0.6", "17.0.6"],
])("%s is LLVM %s", (text, version) => expect(readVersion(text)).toBe(version));
