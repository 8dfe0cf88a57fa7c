import { execFileSync } from "node:child_process";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fixture, runModule } from "../support/bindings.js";
import { scratchFolder } from "../support/helpers.js";

test("under AddressSanitizer, nothing outlives what it points into, and nothing is left", () => {
  const folder = scratchFolder();
  const library = join(folder, "liblifetimes.so");
  execFileSync("g++", ["-fsanitize=address", "-shared", "-fPIC", "-o", library, fixture("lifetimes.cpp")]);
  const [sanitizer, runtime] = ["libasan.so", "libstdc++.so"].map((name) =>
    execFileSync("g++", [`-print-file-name=${name}`], { encoding: "utf8" }).trim(),
  );
  const { stdout, stderr } = runModule(folder, fixture("lifetimes-driver.mjs"), {
    LD_PRELOAD: `${sanitizer} ${runtime}`,
    ASAN_OPTIONS: "detect_leaks=0",
    NODE_OPTIONS: "--expose-gc",
    LIFETIMES: JSON.stringify([fixture("lifetimes.hpp"), library, fc.readConfigureGlobal().seed]),
  });
  expect(stderr.slice(0, 3000)).toBe("");
  expect(JSON.parse(stdout)).toEqual({ wereMany: true, after: 0, isChainShort: true });
});
