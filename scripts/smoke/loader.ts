import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { poolSource } from "../../src/runtime/pool-source.js";
import { poolLinkerArguments } from "../../src/runtime/pool.js";
import type { Platform } from "../../toolchain/platforms.js";
import { root } from "./project.js";

/** Throws unless a C program that `compiler` builds finds its loader to be as the table says. */
export function checkLoader(platform: Platform, compiler: string, clang: string, folder: string): void {
  const run = (program: string, args: readonly string[], input?: string): string =>
    execFileSync(program, args, { cwd: folder, input, encoding: "utf8" });
  const source = (name: string): string => join(root, "scripts/smoke", name);
  const linking = "-Wl,-soname,libprobe.so.1,--defsym=absolute=0x1234";
  run(compiler, ["-shared", "-fPIC", linking, source("loader-library.c"), "-o", "probe.so"]);
  run(compiler, ["-rdynamic", "-pthread", source("loader.c"), "-o", "loader", "-ldl"]);
  // clang compiles the pool, against this C library's headers.
  const withHeaders = run(compiler, ["-E", "-x", "c", "-"], poolSource);
  const text = platform.name === "musl" ? withHeaders : poolSource;
  run(clang, ["-O2", "-fPIC", "-w", "-c", "-x", "c", "-", "-o", "pool.o"], text);
  run(compiler, [...platform.sharedLibraryArguments, ...poolLinkerArguments(platform), "pool.o", "-o", "pool.so"]);
  const { prefersOwnLibraries, keepsAbsoluteSymbols, findsBySoname, runsDestructors } = platform;
  assert.deepEqual(JSON.parse(run("./loader", ["./probe.so", "./pool.so"])), {
    bindsDeeply: prefersOwnLibraries === "on request",
    keepsAbsoluteSymbols,
    findsBySoname,
    runsDestructors,
    poolWorks: true,
  });
}
