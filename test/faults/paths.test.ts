import { copyFileSync, mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { findTool } from "../../toolchain/discover.js";
import { cli } from "../support/cli.js";
import { compileLibrary, linkPackage, llvm, root, scratchFolder, writeScratch } from "../support/helpers.js";
import { printing, runProgram, skipUnlessCanMount } from "../support/programs.js";

const odd = `-a b 'c' "d" é漢 $(e) \`f\` %g,h;#i`;

function oddFolder(parent = scratchFolder()) {
  mkdirSync(join(parent, odd));
  return join(parent, odd);
}

test("folders, files and symbols may have any name", async () => {
  const [cwd, temporary, bin] = [oddFolder(), oddFolder(), oddFolder()];
  for (const tool of ["opt", "llc", "clang", "ld.lld"]) symlinkSync(findTool(llvm, tool), join(bin, tool));
  const inner = oddFolder(cwd);
  writeScratch("inner.h", "typedef struct { int a, b; } Pair;", inner);
  writeScratch(`${odd}.h`, "#include <inner.h>\nint sum(Pair);", cwd);
  copyFileSync(
    compileLibrary("typedef struct { int a, b; } P; int sum(P p) { return p.a + p.b; }"),
    join(inner, `${odd}.so`),
  );
  const script = `const name = process.env.NAME, libraries = [name + "/" + name + ".so"], results = [];
    const mod = new Module(name);
    mod.define(name, i32, [], (b) => b.ret(1));
    results.push((await ExecutionEngine.create(mod, { libraries })).function(name)());
    await emit(mod, { format: "shared", output: name + ".so" });
    results.push((await ExecutionEngine.load(name + ".so")).function(name)());
    await emit(mod, { format: "bitcode", output: name + ".bc" });
    results.push((await tsllvm.readModule(name + ".bc")).functions[0].name === name);
    const Pair = c.struct({ a: c.int, b: c.int });
    results.push((await tsllvm.createProxy("sum", c.int, [Pair], { libraries }))({ a: 1, b: 2 }));
    results.push((await tsllvm.importHeader(name + ".h", { libraries, includes: [name] })).sum({ a: 2, b: 2 }));
    await tsllvm.generateInterface(name + ".h", { libraries, includes: [name], outDir: name + " out" });
    results.push(tsllvm.jit((x) => x + 1)(4));
    console.log(...results);`;
  const env = { NAME: odd, TMPDIR: temporary, TSLLVM_CACHE: oddFolder(), TSLLVM_LLVM: bin };
  expect(await runProgram(script, { cwd, env })).toEqual(printing("1 1 true 3 4 5"));
  expect(readdirSync(temporary)).toEqual([]);
  expect(cli(cwd, ["run", "--", `${odd}.bc`, odd], env)).toMatchObject({ stdout: "1", status: 0 });

  linkPackage(cwd);
  const use = `const { pathToFileURL } = await import("node:url");
    console.log((await import(pathToFileURL(process.env.NAME + " out/index.js"))).sum({ a: 3, b: 3 }));`;
  expect(await runProgram(use, { cwd, env })).toEqual(printing("6"));
});

const loadingOfEachKind = `const engines = [];
  for (const n of [1, 2, 3]) engines.push(await ExecutionEngine.create(giving(n)));
  const sum = await tsllvm.compileFunction((n) => { let s = 0; for (let i = 0; i < n; i++) s += i; return s; }, { params: ["i32"], parallel: true });
  console.log(...engines.map((each) => each.function("f")()), sum(1e5));`;

test.for(["noexec", "ro", "size=4k"])(
  "code loads when the temporary folder is mounted %s",
  async (option, { skip }) => {
    skipUnlessCanMount(skip);
    const env = { TMPDIR: scratchFolder() };
    const setUp = `mount -t tmpfs -o ${option} tmpfs "$TMPDIR"`;
    expect(await runProgram(loadingOfEachKind, { env, setUp })).toEqual(printing("1 2 3 4999950000"));
  },
);

test("and bindings are linked in one that is noexec", async ({ skip }) => {
  skipUnlessCanMount(skip);
  const script = `console.log((await tsllvm.importHeader("zlib.h", { libraries: ["z"] })).compressBound(0))`;
  const env = { TMPDIR: scratchFolder(), TSLLVM_CACHE: "off" };
  expect(await runProgram(script, { env, setUp: 'mount -t tmpfs -o noexec tmpfs "$TMPDIR"' })).toEqual(printing("13n"));
});

test("a temporary folder that is not there is named when a link needs it", async () => {
  const script = `await emit(giving(1), { format: "shared" }).catch((error) => console.log(error.message))`;
  const { stdout } = await runProgram(script, { env: { TMPDIR: join(root, "absent"), TSLLVM_CACHE: "off" } });
  expect(stdout).toMatch(/cannot make a temporary folder in .*absent.*TMPDIR/);
});
