// What generateInterface and emit write, once it has left the place where it was made.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Module, compileFunction, emit, f64 } from "tsllvm";
import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { compileLibrary, linkPackage, rejectionOf, scratchFolder, writeScratch } from "../support/helpers.js";

test.each([
  ["with no shim", "int answer(void);", []],
  [
    "with a shim, and a soname",
    "int answer(void); static inline int twice(void) { return 2 * answer(); }",
    ["-Wl,-soname,libanswer.so"],
  ],
])("bindings %s move with their library, load no compiler, and know their platform", async (_, text, flags) => {
  const project = scratchFolder();
  const [built, moved] = [join(project, "built"), join(project, "moved here")];
  const library = join(built, "lib #1/libanswer.so");
  mkdirSync(dirname(library), { recursive: true });
  linkPackage(project);
  renameSync(compileLibrary("int answer(void) { return 42; }", { flags, folder: built }), library);
  const header = writeScratch("answer.h", text);
  expect(cli(project, ["bindgen", header, "-l", library, "-o", built])).toMatchObject({ status: 0 });
  renameSync(built, moved);

  const program = `import("./index.js").then(({ answer }) => [answer(), Object.keys(require.cache).filter((path) => /(compiler|headers|build)-part|acorn/.test(path))], (error) => error.message).then((outcome) => console.log(JSON.stringify(outcome)))`;
  const outcome = () =>
    JSON.parse(execFileSync(process.execPath, ["-e", program], { cwd: moved, env: { PATH: "" }, encoding: "utf8" }));
  expect(outcome()).toEqual([42, []]);
  const script = readFileSync(join(moved, "index.js"), "utf8");
  expect(script).not.toContain(built);
  writeFileSync(join(moved, "index.js"), script.replace(/(triple: "\w+)-[^"]*/, "$1-apple-macosx11.0.0"));
  expect(outcome()).toMatch(/it is for macOS .* and this machine runs Linux/);
});

test("bindings whose library has gone say so", () => {
  const project = scratchFolder();
  linkPackage(project);
  const library = compileLibrary("int answer(void) { return 42; }");
  const header = writeScratch("answer.h", "int answer(void);");
  expect(cli(project, ["bindgen", header, "-l", library, "-o", "answer"])).toMatchObject({ status: 0 });
  rmSync(library);
  const program = `import("./answer/index.js").catch(({ code, message }) => console.log(code, message))`;
  const printed = execFileSync(process.execPath, ["-e", program], { cwd: project, encoding: "utf8" });
  expect(printed).toMatch(/^missing-library the bindings in .*answer.* cannot load .*inside their folder/);
});

test("a library for musl is not linked to glibc", async () => {
  const mod = new Module();
  mod.define("gamma", f64, [f64], (b, x) => b.ret(b.call(mod.addFunction("tgamma", f64, [f64]), [x])));
  const target = `${process.arch === "x64" ? "x86_64" : "aarch64"}-linux-musl`;
  expect((await rejectionOf(emit(mod, { format: "shared", target }))).message).toMatch(/no C library here for .*musl/);
});

test("WebAssembly refuses a variable that is only declared", async () => {
  const mod = new Module();
  mod.define("read", f64, [], (b) => b.ret(b.load(f64, mod.addGlobal("elsewhere", f64))));
  expect(await rejectionOf(emit(mod, { format: "wasm" }))).toMatchObject({
    code: "missing-symbol",
    message: expect.stringContaining('"elsewhere"'),
  });
});

test("a compiled function's module carries its tables, which still overlap", async () => {
  const numbers = Float64Array.of(10, 20, 30);
  const halves = new Uint32Array(numbers.buffer, 12, 1);
  const swap = (high) => {
    halves[0] = high;
    return numbers[1] + numbers[2];
  };
  const { module } = await compileFunction(swap, { params: ["i32"] });
  const { instance } = await WebAssembly.instantiate(await emit(module, { format: "wasm" }));
  expect(instance.exports.swap(0x3ff00000)).toBe(swap(0x3ff00000));
});

test("such a module returns an element as a plain number, and traps past the end", async () => {
  const table = Float64Array.of(10, 20, 30);
  const at = (i) => table[i];
  const { module } = await compileFunction(at, { params: ["i32"] });
  const { exports } = (await WebAssembly.instantiate(await emit(module, { format: "wasm" }))).instance;
  expect(exports.at(1)).toBe(20);
  expect(() => exports.at(3)).toThrow(WebAssembly.RuntimeError);
});
