import { createHash } from "node:crypto";
import { basename } from "node:path";
import { chmodSync, chownSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { cacheEntries } from "../../toolchain/cache.js";
import { scratchFolder } from "../support/helpers.js";
import { printing, runProgram, skipUnlessCanMount } from "../support/programs.js";

const build = (cache, n, options = {}) =>
  runProgram(`console.log(await built(${n}))`, { env: { TSLLVM_CACHE: cache }, ...options });
const librariesIn = (cache) =>
  cacheEntries(cache).filter(({ path }) => readFileSync(path).toString("latin1", 32, 36) === "\x7fELF");

test("eight processes build into one cache at once, and one is killed as it writes", async () => {
  const env = { TSLLVM_CACHE: scratchFolder() };
  const dieInWrite = `import fs from "node:fs"; const write = fs.writeFileSync;
    fs.writeFileSync = (path, bytes, options) => {
      if (!bytes.includes("tsllvm.exports")) return write(path, bytes, options);
      write(path, bytes.subarray(0, bytes.length >> 1), options);
      process.kill(process.pid, "SIGKILL");
    };`;
  const flags = ["--import", `data:text/javascript,${encodeURIComponent(dieInWrite)}`];
  const ids = [1, 2, 3, 4, 5, 6, 7];
  const [killed, ...others] = await Promise.all([
    runProgram("await built(8)", { env, flags }),
    ...ids.map((n) => runProgram(`console.log(await built(0), await built(${n}))`, { env })),
  ]);
  expect(others).toEqual(ids.map((n) => printing(`0 ${n}`)));
  expect([killed.end, readdirSync(env.TSLLVM_CACHE).filter((name) => name.endsWith(".tmp")).length]).toEqual([
    "SIGKILL",
    1,
  ]);
  expect(await build(env.TSLLVM_CACHE, 8)).toEqual(printing("8"));
});

test("entries that are cut short, changed or swapped are built again", async () => {
  const cache = scratchFolder();
  await Promise.all([build(cache, 1), build(cache, 2)]);
  const damages = [
    (bytes) => bytes.subarray(0, bytes.length >> 1),
    (bytes) => bytes.fill(0xcc, bytes.length >> 2),
    (_, other) => other,
  ];
  for (const damage of damages) {
    const files = [...librariesIn(cache), ...cacheEntries(cache)].map(({ path }) => [path, readFileSync(path)]);
    files.forEach(([path, bytes], index) => writeFileSync(path, damage(bytes, files[index ^ 1]?.[1] ?? "")));
    expect(await Promise.all([build(cache, 1), build(cache, 2)])).toEqual([printing("1"), printing("2")]);
  }
});

test("a forged entry is not loaded if another user could have written it", async ({ skip }) => {
  const cache = scratchFolder();
  await build(cache, 1);
  const [{ path }] = librariesIn(cache);
  await build(cache, 666);
  const other = readFileSync(librariesIn(cache).find((each) => each.path !== path).path).subarray(32);
  const checksum = createHash("sha256")
    .update(`64:${basename(path)}${other.length}:`)
    .update(other)
    .digest();
  const forge = () => writeFileSync(path, Buffer.concat([checksum, other]));
  forge();
  expect(await build(cache, 1), "the forgery is a good one").toEqual(printing("666"));
  chmodSync(cache, 0o777);
  expect(await build(cache, 1)).toMatchObject({
    stdout: "1",
    stderr: expect.stringContaining("other users can write"),
  });
  chmodSync(cache, 0o700);
  forge();
  chmodSync(path, 0o666);
  expect(await build(cache, 1)).toEqual(printing("1"));

  skip(process.getuid() !== 0, "its last step gives a file to another user, which needs root");
  forge();
  chownSync(path, 12345, 12345);
  expect(await build(cache, 1)).toEqual(printing("1"));
});

test.for([
  ["read-only", 'mount --bind "$TSLLVM_CACHE" "$TSLLVM_CACHE"; mount -o remount,bind,ro "$TSLLVM_CACHE"', "EROFS"],
  ["full", 'mount -t tmpfs -o size=8k,mode=700 tmpfs "$TSLLVM_CACHE"', "ENOSPC"],
])("a cache that is %s gives one warning, and the right results", async ([, setUp, reason], { skip }) => {
  skipUnlessCanMount(skip);
  const cache = scratchFolder();
  await build(cache, 1);
  const script = `console.log(await built(1), await built(2), await built(3));
    console.log((await import("node:fs")).readdirSync(process.env.TSLLVM_CACHE).filter((name) => name.endsWith(".tmp")));`;
  const { stdout, stderr } = await runProgram(script, { env: { TSLLVM_CACHE: cache }, setUp });
  expect(stdout).toBe("1 2 3\n[]");
  expect(stderr.match(/cannot cache builds in .*/g)).toEqual([expect.stringContaining(reason)]);
});

test("the package finds a build by its module and options, and never takes one for another", async () => {
  const script = `const mod = tsllvm.parseModule(\`declare double @exp(double)
      define double @f(double %x) { %y = fadd double %x, 1.0e20
        %z = fsub double %y, 1.0e20
        ret double %z }
      define double @g(double %x) { %y = call double @exp(double %x)
        ret double %y }\`);
    const choices = [{}, { fastMath: true }, { math: "libm" }, { optLevel: 0 }, { cpu: "x86-64" }, { features: ["-avx"] }];
    const { readdirSync } = await import("node:fs");
    const results = [];
    for (const options of choices.slice(0, process.arch === "x64" ? 6 : 4)) {
      const before = readdirSync(process.env.TSLLVM_CACHE).length;
      const value = (await ExecutionEngine.create(mod, options)).function("f")(1);
      results.push([value, readdirSync(process.env.TSLLVM_CACHE).length > before]);
    }
    console.log(results.slice(0, 4).map(([value]) => value).join(), [...new Set(results.map(([, isNew]) => isNew))].join());`;
  const env = { TSLLVM_CACHE: scratchFolder() };
  expect(await runProgram(script, { env })).toEqual(printing("0,1,0,0 true"));
  expect(await runProgram(script, { env })).toEqual(printing("0,1,0,0 false"));
});
