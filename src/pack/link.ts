// Links a package's objects with lld alone. What they take from a system is named here, so no sysroot is needed.
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cached } from "../../toolchain/cache.js";
import { withTempFolder } from "../../toolchain/cleanup.js";
import { findLlvm, runLlvm } from "../../toolchain/discover.js";
import { ToolchainError } from "../../toolchain/errors.js";
import type { RunLimits } from "../../toolchain/process.js";
import { threadCountSetterName } from "../runtime/pool-names.js";
import { packedPoolSource, posixPoolImports, windowsPoolImports } from "./pool-headers.js";
import { claimSymbol } from "./runtime/format.js";
import { nativeSupport, wasmSupport } from "./support-source.js";
import { fileNameOf, targetTable, type PackTarget } from "./targets.js";

export interface LibraryOrder {
  readonly target: PackTarget;
  readonly objects: readonly Uint8Array[];
  /** The symbols of the units' tables. */
  readonly tables: readonly string[];
  readonly hasPool: boolean;
  readonly stamp: string;
}

const words = (text: string): string[] => text.split(" ");

/** Every C library has these, with the same meaning. */
const cFunctions = [
  ...words(
    "malloc calloc realloc free abort memcpy memmove memset memcmp memchr strlen strcmp strncmp strchr ldexp frexp",
  ),
  ...words(
    "fmod floor ceil trunc round rint nearbyint fma fmin fmax fdim sqrt remainder nextafter erfc lgamma tgamma",
  ).flatMap((name) => [name, `${name}f`]),
];

/** LLVM's back ends call these unasked. */
const linuxExtras = words("bcmp __tls_get_addr");
const darwinExtras = words("bzero __bzero memset_pattern16 __chkstk_darwin _tlv_bootstrap");

/** In bytes. A recursion may use 2 MiB. */
const wasmStackSize = 3 * 2 ** 20;

/** Runs lld in a folder that has the objects. */
interface Linker {
  readonly inputs: readonly string[];
  readonly output: string;
  write(name: string, text: string): Promise<void>;
  /** Gives what it printed. */
  run(tool: string, args: readonly string[]): Promise<string>;
}

function refuseSymbols(target: PackTarget, names: readonly string[], stderr: string): never {
  const list = [...new Set(names)].map((name) => `"${name}"`).join(", ");
  const advice = "A package has no libraries, no callbacks and only a few of C's functions. Define it in the module";
  throw new ToolchainError(
    "missing-symbol",
    `cannot pack for ${target}: nothing there provides ${list}. ${advice}`,
    stderr,
  );
}

const undefinedIn = (stderr: string): string[] =>
  [...stderr.matchAll(/undefined (?:hidden )?symbol: (.*)/g)].map(([, name]) => name.trim());

/** It names no library and no version, so the loader takes each symbol from whichever C library the process has. */
async function linkElf(
  { inputs, output, run, write }: Linker,
  { target }: LibraryOrder,
  exports: string[],
): Promise<void> {
  await write("exports", `{ global: ${exports.join("; ")}; local: *; };`);
  const checks = ["-z", "defs", "--warn-unresolved-symbols", "--error-limit=0"];
  // The pool's threads never end, so its code is never unloaded.
  const flags = words(
    "-shared -s --gc-sections --eh-frame-hdr --hash-style=both --version-script=exports -z now -z nodelete -z noexecstack",
  );
  const stderr = await run("ld.lld", [...flags, ...checks, "-o", output, ...inputs]);
  const missing = undefinedIn(stderr).filter(
    (name) => ![...cFunctions, ...linuxExtras, ...posixPoolImports].includes(name),
  );
  if (missing.length > 0) refuseSymbols(target, missing, stderr);
}

async function linkMachO(
  { inputs, output, run, write }: Linker,
  { target }: LibraryOrder,
  exports: string[],
): Promise<void> {
  const arch = target === "darwin-x64" ? "x86_64" : "arm64";
  const symbols = [...cFunctions, ...darwinExtras, ...posixPoolImports].map((name) => `_${name}`);
  const stub = [
    "--- !tapi-tbd",
    "tbd-version: 4",
    `targets: [${arch}-macos]`,
    "install-name: /usr/lib/libSystem.B.dylib",
    "exports:",
    `  - targets: [${arch}-macos]`,
    `    symbols: [dyld_stub_binder, ${symbols.join(", ")}]`,
    "...\n",
  ];
  await write("libSystem.tbd", stub.join("\n"));
  const flags = words(
    `-dylib -arch ${arch} -platform_version macos 11.0 11.0 -dead_strip -x -install_name @rpath/${output}`,
  );
  const exported = exports.flatMap((name) => ["-exported_symbol", `_${name}`]);
  await run("ld64.lld", [...flags, ...exported, "-o", output, ...inputs, "libSystem.tbd"]);
}

async function linkCoff(
  { inputs, output, run, write }: Linker,
  { tables }: LibraryOrder,
  exports: string[],
): Promise<void> {
  const imports = {
    ucrtbase: cFunctions,
    kernel32: ["GetModuleHandleExW", ...windowsPoolImports],
    ntdll: ["__chkstk"],
  };
  for (const [dll, names] of Object.entries(imports)) {
    await write(`${dll}.def`, `LIBRARY ${dll}.dll\nEXPORTS\n${names.join("\n")}\n`);
    await run("lld-link", ["/machine:x64", `/def:${dll}.def`, `/out:${dll}.lib`]);
  }
  const exported = exports.map((name) => `/export:${name}${tables.includes(name) ? ",DATA" : ""}`);
  const flags = words("/dll /noentry /nodefaultlib /machine:x64 /Brepro /opt:ref /errorlimit:0");
  await run("lld-link", [
    ...flags,
    ...exported,
    `/out:${output}`,
    ...inputs,
    ...Object.keys(imports).map((dll) => `${dll}.lib`),
  ]);
}

async function linkWasm({ inputs, output, run }: Linker, { tables }: LibraryOrder): Promise<void> {
  const flags = words(
    `--no-entry -s --stack-first -z stack-size=${wasmStackSize} --export-table --fatal-warnings --error-limit=0`,
  );
  const memory = ["--import-memory", "--shared-memory", `--max-memory=${2 ** 32}`];
  const exported = [...tables, "malloc", "free", "__stack_pointer"].map((name) => `--export=${name}`);
  await run("wasm-ld", [...flags, ...memory, ...exported, "-o", output, ...inputs]);
}

/** The least that a module's imported memory may have. Its import is `env.memory`, a kind, flags, and then that in LEB128. */
function pagesOf(wasm: Buffer): number {
  const name = "\x03env\x06memory\x02";
  let pages = 0;
  for (let at = wasm.indexOf(name) + name.length + 1, scale = 1; ; at++, scale *= 128) {
    pages += (wasm[at] & 0x7f) * scale;
    if (wasm[at] < 0x80) return pages;
  }
}

async function compileC(
  source: string,
  target: PackTarget,
  extra: readonly string[],
  limits: RunLimits,
): Promise<Uint8Array> {
  const llvm = await findLlvm(limits);
  const { triple, features = [] } = targetTable[target];
  const machine = features.map((name) => (name.startsWith("+") ? `-m${name.slice(1)}` : `-mno${name}`));
  const placing = target === "wasm" || target === "win32-x64" ? [] : ["-fPIC"];
  const flags = words(
    "-x c -O2 -w -ffreestanding -nostdlibinc -fno-stack-protector -ffunction-sections -fno-ident -mno-incremental-linker-compatible",
  );
  const args = [`--target=${triple}`, ...flags, ...machine, ...placing, ...extra, "-c", "-o", "-", "-"];
  return cached(
    ["support", llvm.stamp, ...args, source],
    async () => (await runLlvm(llvm, "clang", args, { ...limits, input: source })).stdout,
  );
}

function linkFor(linker: Linker, order: LibraryOrder): Promise<void> {
  const { target, tables, stamp, hasPool } = order;
  if (target === "wasm") return linkWasm(linker, order);
  const exports = [
    ...tables,
    claimSymbol(stamp),
    ...(target.endsWith("-x64") ? ["tsllvm_cpu_level"] : []),
    ...(hasPool ? [threadCountSetterName] : []),
  ];
  if (target === "win32-x64") return linkCoff(linker, order, exports);
  return (target.startsWith("linux") ? linkElf : linkMachO)(linker, order, exports);
}

/** `pages` is for WebAssembly: how much memory it starts with. */
export async function linkLibrary(order: LibraryOrder, limits: RunLimits): Promise<{ bytes: Buffer; pages: number }> {
  const { target, stamp, hasPool } = order;
  const isWasm = target === "wasm";
  const support = await Promise.all([
    isWasm
      ? compileC(wasmSupport, target, [], limits)
      : compileC(nativeSupport, target, [`-DCLAIM=${claimSymbol(stamp)}`], limits),
    ...(hasPool && !isWasm ? [compileC(packedPoolSource, target, [], limits)] : []),
  ]);
  const llvm = await findLlvm(limits);
  const bytes = await withTempFolder(async (folder) => {
    const objects = [...order.objects, ...support];
    const inputs = objects.map((_, index) => `${index}.o`);
    await Promise.all(inputs.map((name, index) => writeFile(join(folder, name), objects[index])));
    const output = fileNameOf(target);
    const write = (name: string, text: string): Promise<void> => writeFile(join(folder, name), text);
    const run = async (tool: string, args: readonly string[]): Promise<string> =>
      (await runLlvm(llvm, tool, args, { ...limits, cwd: folder })).stderr;
    await linkFor({ inputs, output, write, run }, order).catch((error: unknown) => {
      const stderr = error instanceof ToolchainError && error.code === "tool-failed" ? error.stderr : "";
      const missing = undefinedIn(stderr).map((name) => (target.startsWith("darwin") ? name.replace(/^_/, "") : name));
      if (missing.length > 0) refuseSymbols(target, missing, stderr);
      throw error;
    });
    return readFile(join(folder, output));
  });
  return { bytes, pages: isWasm ? pagesOf(bytes) : 0 };
}
