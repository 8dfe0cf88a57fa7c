import { chmodSync, existsSync, readFileSync, readdirSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ExecutionEngine, Module, i32 } from "tsllvm";
import { expect, onTestFinished, test, vi } from "vitest";
import { cacheEntries, cacheSizeLimit, cached } from "../../toolchain/cache.js";
import { runTool, toText } from "../../toolchain/process.js";
import { describeTarget } from "../../toolchain/target.js";
import { llvm, root, scratchFolder, setEnvironment, writeScratch } from "../support/helpers.js";

function freshCache() {
  const folder = join(scratchFolder(), "cache");
  setEnvironment({ TSLLVM_CACHE: folder });
  return folder;
}

let made = 0;
const fetch = async (...key) => toText(await cached(key, async () => Buffer.from(`entry ${++made}`)));

test("an entry is reused for its key alone, in a private folder", async () => {
  const folder = freshCache();
  const first = await fetch("a", "bc");
  expect(await fetch("a", "bc")).toBe(first);
  expect(await fetch("ab", "c")).not.toBe(first);
  expect(statSync(folder).mode & 0o777).toBe(0o700);
  setEnvironment({ TSLLVM_CACHE: "off" });
  expect(await fetch("a", "bc")).not.toBe(first);
});

test("a build is keyed by its IR, options and CPU", async () => {
  const folder = freshCache();
  const build = async (value, options) => {
    const before = cacheEntries(folder).length;
    const mod = new Module();
    mod.define("f", i32, [], (b) => b.ret(value));
    expect((await ExecutionEngine.create(mod, options)).function("f")()).toBe(value);
    return cacheEntries(folder).length > before;
  };
  const portable = (await describeTarget(llvm, undefined, undefined)).cpu;
  const wasNew = [
    await build(1),
    await build(1),
    await build(2),
    await build(1, { optLevel: 1 }),
    await build(1, { cpu: portable }),
  ];
  expect(wasNew).toEqual([true, false, true, true, true]);
});

test.each([
  ["cut short", (bytes) => bytes.subarray(0, -1)],
  ["changed", (bytes) => bytes.with(-1, bytes.at(-1) ^ 1)],
  ["emptied", () => ""],
])("an entry that was %s is made anew", async (_, damage) => {
  const folder = freshCache();
  await fetch("key");
  const [{ path }] = cacheEntries(folder);
  writeFileSync(path, damage(readFileSync(path)));
  const second = await fetch("key");
  expect([second, await fetch("key")]).toEqual([`entry ${made}`, `entry ${made}`]);
});

test("a folder that others can write is not used", async () => {
  const folder = freshCache();
  const first = await fetch("key");
  chmodSync(folder, 0o777);
  const warning = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  onTestFinished(() => warning.mockRestore());
  expect(await fetch("key")).not.toBe(first);
  expect(warning).toHaveBeenCalledWith(expect.stringContaining("other users can write"));
});

test("it stays within its bound, evicting the oldest and nobody else's files", async () => {
  const folder = freshCache();
  await fetch("old");
  const [old] = cacheEntries(folder);
  utimesSync(old.path, 0, 0);
  writeScratch("notes.txt", "mine", folder);
  for (let i = 0; i < 5; i++) await cached([`big ${i}`], async () => new Uint8Array(cacheSizeLimit / 4));
  expect(cacheEntries(folder).reduce((sum, entry) => sum + entry.size, 0)).toBeLessThanOrEqual(cacheSizeLimit);
  expect([existsSync(old.path), existsSync(join(folder, "notes.txt"))]).toEqual([false, true]);
});

test("processes can share it", async () => {
  const folder = freshCache();
  const script = `import { cached } from "./toolchain/cache.ts";
    for (let i = 0; i < 150; i++) {
      const bytes = await cached([String(i)], async () => Buffer.alloc(100_000, i));
      if (!Buffer.alloc(100_000, i).equals(bytes)) process.exit(1);
    }`;
  const run = () => runTool(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script], { cwd: root });
  expect((await Promise.all([run(), run(), run()])).map((result) => result.stderr)).toEqual(["", "", ""]);
  expect(readdirSync(folder)).toHaveLength(150);
});
