import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fixture, runModule } from "../support/bindings.js";
import { scratchFolder, writeScratch } from "../support/helpers.js";

test("under AddressSanitizer, nothing outlives what it points into, and nothing is left", () => {
  const folder = scratchFolder();
  const library = join(folder, "liblifetimes.so");
  execFileSync("g++", ["-fsanitize=address", "-shared", "-fPIC", "-o", library, fixture("lifetimes.cpp")]);
  const [sanitizer, runtime] = ["libasan.so", "libstdc++.so"].map((name) =>
    execFileSync("g++", [`-print-file-name=${name}`], { encoding: "utf8" }).trim(),
  );
  const { stdout, stderr } = runModule(folder, fixture("lifetimes-driver.mjs"), {
    LD_PRELOAD: `${sanitizer} ${runtime}`,
    // Recording a stack for each allocation would slow the reading of the header most.
    ASAN_OPTIONS: "detect_leaks=0:malloc_context_size=0",
    NODE_OPTIONS: "--expose-gc",
    LIFETIMES: JSON.stringify([fixture("lifetimes.hpp"), library, fc.readConfigureGlobal().seed]),
  });
  expect(stderr.slice(0, 3000)).toBe("");
  expect(JSON.parse(stdout)).toEqual({ wereMany: true, after: 0, isChainShort: true });
});

test("objects that hold much of C++'s memory are collected, though V8's heap stays small", () => {
  const text = `struct Heavy {
    static inline int destroyed = 0;
    volatile char *bytes = new char[1 << 22];
    Heavy() { for (int i = 0; i < 1 << 22; i += 4096) bytes[i] = 1; }
    ~Heavy() { delete[] bytes; destroyed++; }
  };`;
  const program = `import { setTimeout as sleep } from "node:timers/promises";
    import { importHeader } from "tsllvm";
    const { Heavy } = await importHeader({ text: ${JSON.stringify(text)} }, { language: "c++" });
    for (let made = 0; made < 300 && Heavy.destroyed < 10; made++) await sleep(10, void new Heavy());
    console.log(Heavy.destroyed >= 10);`;
  const folder = scratchFolder();
  expect(runModule(folder, writeScratch("main.mjs", program, folder))).toMatchObject({ stderr: "", stdout: "true\n" });
});
