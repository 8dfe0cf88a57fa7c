// What `pack` writes, as its users get it.
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdtempSync, readFileSync, readdirSync, rmSync, truncateSync } from "node:fs";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";
import { buildSync } from "esbuild";
import { chromium } from "playwright-core";
import { pack } from "tsllvm";
import { build as buildWithVite } from "vite";
import { afterAll, beforeAll, expect, test } from "vitest";
import { writeFolder } from "../../src/pack/folder.js";
import { findOnPath } from "../../toolchain/install-command.js";
import { fixture } from "../support/bindings.js";
import { cli } from "../support/cli.js";
import { rejectionOf, root, scratchFolder, tool, writeScratch } from "../support/helpers.js";
import { hostTarget, installKoffi } from "../support/packed.js";

const shared = mkdtempSync(join(tmpdir(), "tsllvm-test-"));
const packed = join(shared, "packed");
afterAll(() => rmSync(shared, { recursive: true }));

function packInto(outDir, module, ...flags) {
  expect(cli(shared, ["pack", module, "-o", outDir, ...flags])).toMatchObject({ status: 0 });
}

beforeAll(() => packInto(packed, fixture("packed-kernels.js")));

/** A project that has the package, and no tsllvm. */
function projectWith() {
  const folder = scratchFolder();
  cpSync(packed, join(folder, "node_modules/packed-kernels"), { recursive: true });
  cpSync(fixture("use-packed.js"), join(folder, "main.mjs"));
  installKoffi(folder);
  return folder;
}

/** With no LLVM, or anything else, on PATH. */
function run(folder, args = ["main.mjs"], env = {}) {
  const { stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: folder,
    env: { PATH: "", TSLLVM_THREADS: "2", ...env },
    encoding: "utf8",
  });
  return (stdout + stderr).trim();
}

const native = new RegExp(`^${hostTarget}[-\\w]*$`);

test("installed from a tarball, it runs natively", () => {
  const folder = scratchFolder();
  const npm = (...args) =>
    execFileSync("npm", [...args, "--silent", "--offline"], { cwd: folder, encoding: "utf8" }).trim();
  writeScratch("package.json", "{}", folder);
  npm("install", "--omit=optional", "--no-audit", npm("pack", packed));
  cpSync(fixture("use-packed.js"), join(folder, "main.mjs"));
  expect(run(folder)).toBe("wasm");
  installKoffi(folder);
  expect(run(folder)).toMatch(native);
});

test("an old CPU gets the baseline", ({ skip }) => {
  skip(process.arch !== "x64" || !findOnPath("qemu-x86_64"), "it needs x86-64, and qemu for that");
  const { stdout } = spawnSync(
    "qemu-x86_64",
    [
      "-cpu",
      "Nehalem",
      process.execPath,
      "-p",
      'import("packed-kernels/machine.js").then((m) => console.log(m.target)), ""',
    ],
    { cwd: projectWith(), encoding: "utf8" },
  );
  expect(stdout.trim()).toBe("linux-x64-baseline");
});

test("a damaged library gives way to WebAssembly, unless native code is asked for", () => {
  const folder = projectWith();
  truncateSync(join(folder, `node_modules/packed-kernels/${hostTarget}.so`), 5000);
  expect(run(folder)).toBe("wasm");
  expect(run(folder, ["main.mjs"], { TSLLVM_PACKED: "native" })).toMatch(
    /cannot run here: .* is not the file that was packed/,
  );
});

test("it needs no eval", () => {
  expect(run(projectWith(), ["--disallow-code-generation-from-strings", "main.mjs"], { TSLLVM_PACKED: "wasm" })).toBe(
    "wasm",
  );
});

test("a worker thread does not take the tables of the main one", () => {
  const folder = projectWith();
  const program = `import { once } from "node:events"; import { Worker } from "node:worker_threads"; import { at } from "packed-kernels";
    at(0); await once(new Worker("./main.mjs"), "exit"); gc(); console.log(at(2));`;
  const [target, value] = run(folder, ["--expose-gc", writeScratch("both.mjs", program, folder)])
    .split("\n")
    .sort()
    .reverse();
  expect([target, value]).toEqual([expect.stringMatching(native), "60"]);
});

test("bundled by esbuild, it runs, and natively if its library is beside it", () => {
  const [folder, out] = [projectWith(), scratchFolder()];
  for (const [format, name] of [
    ["cjs", "out.cjs"],
    ["esm", "out.mjs"],
  ]) {
    buildSync({
      entryPoints: [join(folder, "main.mjs")],
      bundle: true,
      minify: true,
      platform: "node",
      format,
      outfile: join(out, name),
      logLevel: "error",
    });
    expect(run(out, [name])).toBe("wasm");
  }
  installKoffi(out);
  cpSync(join(packed, `${hostTarget}.so`), join(out, `${hostTarget}.so`));
  expect(run(out, ["out.mjs"])).toMatch(native);
});

test("two packings are the same bytes, and have no path, and no captured field that is not read", () => {
  const [first, second] = [scratchFolder(), scratchFolder()];
  const contentsOf = (folder) => readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "latin1")]);
  cpSync(fixture("packed-kernels.js"), join(first, "packed-kernels.mjs"));
  packInto(second, join(first, "packed-kernels.mjs"));
  expect(contentsOf(second)).toEqual(contentsOf(packed));
  for (const [name, text] of contentsOf(packed))
    expect(
      [root, tmpdir() + "/", "hunter2"].filter((each) => text.includes(each)),
      name,
    ).toEqual([]);
});

test.each([
  ["linux-arm64.so", /elf64-littleaarch64/, []],
  ["linux-x64.so", /elf64-x86-64/, []],
  ["darwin-arm64.dylib", /mach-o arm64[^]*LC_CODE_SIGNATURE/, ["/usr/lib/libSystem.B.dylib"]],
  ["darwin-x64.dylib", /mach-o 64-bit x86-64/, ["/usr/lib/libSystem.B.dylib"]],
  ["win32-x64.dll", /coff-x86-64/, ["ucrtbase.dll", "kernel32.dll"]],
])("%s is for its machine, and needs only the system", async (name, format, libraries) => {
  const headers = await tool("llvm-objdump", ["--private-headers", join(packed, name)]);
  expect(headers).toMatch(format);
  const needed = [...headers.matchAll(/(?:NEEDED|DLL Name:|LC_LOAD_DYLIB\s+cmdsize \d+\s+name)\s+(\S+)/g)].map(
    ([, each]) => each,
  );
  expect(needed.filter((each) => each !== "ntdll.dll").sort()).toEqual(libraries.sort());
  expect(headers).not.toContain("GLIBC");
});

test("its types pass strict tsc, and catch a mistake", () => {
  const folder = projectWith();
  const program = `import { at, first, mixed, total } from "packed-kernels"; import { allocate } from "packed-kernels/machine.js";
    const xs: Float64Array = allocate(Float64Array, 2);
    const results: [number, number, number, Promise<number>] = [at(1), first(xs), mixed(1, 2)[1], total.async(xs)];
    total(new Int32Array(1));`;
  const tsc = [
    join(root, "node_modules/typescript/bin/tsc"),
    ..."--strict --noEmit --module nodenext --lib es2022".split(" "),
  ];
  expect(run(folder, [...tsc, writeScratch("typed.mts", program, folder)]).match(/^\S+\(\d+/gm)).toEqual([
    "typed.mts(4",
  ]);
});

test("a second tarball leaves out the first, and only an unchanged package.json is replaced", async () => {
  const folder = scratchFolder();
  cpSync(packed, folder, { recursive: true });
  const path = join(folder, "package.json");
  const written = readFileSync(path, "utf8");
  writeScratch("packed-kernels-0.0.0.tgz", "", folder);
  const [{ files }] = JSON.parse(
    execFileSync("npm", ["pack", "--json", "--dry-run"], { cwd: folder, encoding: "utf8" }),
  );
  expect(files.map((file) => file.path).sort()).toEqual(readdirSync(packed).sort());

  const afterPackingOver = async (changes) => {
    writeScratch("package.json", `${JSON.stringify({ ...JSON.parse(written), ...changes }, undefined, 2)}\n`, folder);
    await writeFolder(folder, "packed-kernels.js", new Map([["linux-x64.so", ""]]));
    return readFileSync(path, "utf8");
  };
  expect(await afterPackingOver({ files: undefined })).toBe(written);
  expect(await afterPackingOver({ version: "1.0.0" })).toContain("1.0.0");
});

test("mistakes are named, and nothing of the user's is replaced", async () => {
  const folder = scratchFolder();
  const module = writeScratch("index.js", "export const helper = () => 1;", folder);
  writeScratch("package.json", '{ "type": "module" }', folder);
  expect(cli(folder, ["pack", module, "-o", "."]).stderr).toMatch(/would replace .*index\.js, which it did not write/);
  expect(cli(folder, ["pack", module, "-o", "out"])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("cannot pack the export helper"),
  });
  expect(cli(folder, ["pack", module, "-o", "out", "--targets", "linux-x86"])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("the nearest is linux-x64"),
  });
  expect((await rejectionOf(pack(module, { outDir: "" }))).message).toMatch(/outDir must be/);
  expect(existsSync(join(folder, "out"))).toBe(false);
});

test("the example's page draws the same picture both ways, as it is and through vite", async ({ skip }) => {
  skip(!findOnPath("chromium"), "there is no chromium");
  const folder = scratchFolder();
  cpSync(join(root, "examples/packed"), folder, {
    recursive: true,
    filter: (path) => !/(dist|node_modules)$/.test(path),
  });
  packInto(join(folder, "dist"), join(folder, "kernels.ts"), "--targets", "wasm");
  await buildWithVite({ root: folder, base: "./", configFile: false, logLevel: "error", build: { outDir: "site" } });
  const browser = await chromium.launch({ executablePath: findOnPath("chromium") });
  try {
    for (const path of ["index.html", "site/index.html"]) {
      const page = await browser.newPage();
      const errors = [];
      page.on("pageerror", (error) => errors.push(error.message));
      await page.route("**/*", (route) => {
        const file = join(folder, new URL(route.request().url()).pathname);
        return route.fulfill({ path: file, contentType: extname(file) === ".js" ? "text/javascript" : "text/html" });
      });
      await page.goto(`http://localhost/${path}`);
      expect(errors).toEqual([]);
      expect(await page.getByText("times as fast").textContent()).toContain("Every pixel is the same");
      expect(await page.locator("output").allTextContents()).toEqual(Array(2).fill(expect.stringMatching(/^\d+ ms$/)));
      if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
    }
  } finally {
    await browser.close();
  }
});
