import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { c, i16, i32, i64, i8 } from "tsllvm";
import { describe, expect, test } from "vitest";
import { checkLoader } from "../../scripts/smoke/loader.js";
import { BitField, layOut } from "../../src/c/layout.js";
import { hasPackedArgument } from "../../src/codegen/exports.js";
import { poolSource } from "../../src/runtime/pool-source.js";
import { poolLinkerArguments } from "../../src/runtime/pool.js";
import { dllsBehind, linkDll } from "../../toolchain/coff/link.js";
import { runLlvm, toolPath } from "../../toolchain/discover.js";
import { linkObjects, searchArgument } from "../../toolchain/link.js";
import { abiOf, host, platforms } from "../../toolchain/platforms.js";
import { llvm, rejectionOf, scratchFolder, setEnvironment, tool, writeScratch } from "../support/helpers.js";

const compile = async (triple, source, ...args) =>
  (
    await runLlvm(llvm, "clang", [`--target=${triple}`, "-O1", "-w", ...args, "-x", "c", "-", "-o", "-"], {
      input: source,
    })
  ).stdout;
const compileToText = async (triple, source, ...args) =>
  Buffer.from(await compile(triple, source, "-S", ...args)).toString();

describe.each([
  "x86_64-linux-gnu",
  "aarch64-linux-gnu",
  "aarch64-linux-musl",
  "x86_64-apple-macos13",
  "arm64-apple-macos13",
  "x86_64-pc-windows-msvc",
  "aarch64-pc-windows-msvc",
])("for %s, clang agrees on", (triple) => {
  const abi = abiOf(triple);

  test("the types of C", async () => {
    const ir = await compileToText(
      triple,
      "long whole = 1; long double real = 1; int isSigned = (char)-1 < 0;",
      "-emit-llvm",
    );
    const globalOf = (name) => new RegExp(`@${name} = .*global (\\w+) (\\w+)`).exec(ir).slice(1);
    expect([globalOf("whole")[0], globalOf("real")[0], globalOf("isSigned")[1] === "1"]).toEqual([
      `i${abi.longBits}`,
      abi.longDouble,
      abi.charIsSigned,
    ]);
  });

  test("where members and bit-fields lie", async () => {
    const member = fc.record({
      type: fc.constantFrom(c.signedChar, c.short, c.int, c.longLong),
      width: fc.option(fc.nat(64), { freq: 3 }),
      isNamed: fc.boolean(),
    });
    const record = fc.record({
      isUnion: fc.boolean(),
      pack: fc.constantFrom(undefined, 1, 2, 4),
      members: fc.array(member, { maxLength: 6 }),
    });
    const cases = fc.sample(record, 200).map(({ isUnion, pack, members }, index) => {
      const given = members.map(({ type, width, isNamed }) => {
        const bits = width % (type.size * 8 + 1);
        return width === null ? type : new BitField(type, bits, isNamed && bits > 0);
      });
      const fields = [...given, c.signedChar];
      const spell = (each, at) =>
        each instanceof BitField ? `${each.type} ${each.isNamed ? `m${at}` : ""} : ${each.width};` : `${each} m${at};`;
      const { bitOffsets, size, align } = layOut(isUnion, fields, { pack }, abi);
      const text = `#pragma pack(${pack ?? ""})
        typedef ${isUnion ? "union" : "struct"} { ${fields.map(spell).join(" ")} } r${index};
        _Static_assert(sizeof(r${index}) == ${size} && _Alignof(r${index}) == ${align}, "${fields.map(spell).join(" ")} ${isUnion} ${pack}");`;
      return { text, bitOffsets };
    });
    const source = cases.map(({ text }) => text).join("\n");
    const dump = Buffer.from(
      await compile(triple, source, "-fsyntax-only", "-Xclang", "-fdump-record-layouts-simple"),
    ).toString();
    const offsets = [...dump.matchAll(/FieldOffsets: (\[.*\])/g)].map(([, list]) => JSON.parse(list));
    expect(offsets.slice(-cases.length)).toEqual(cases.map(({ bitOffsets }) => bitOffsets));
  });

  test("whether a narrow argument can go as an int", async () => {
    const lastOffset = async (type) => {
      const source = `char last(${"long long, ".repeat(8)}${type}, ${type} x) { return x; }`;
      return /\[sp, #(\d+)\]|(\d+)\(%r[sb]p\)/.exec(await compileToText(triple, source))[0];
    };
    const [narrow, wide] = await Promise.all(["char", "int"].map(lastOffset));
    const inRegisters = Array(8).fill(i64);
    expect(hasPackedArgument([...inRegisters, i8, i8], abi)).toBe(narrow !== wide);
    expect(hasPackedArgument([i16, ...inRegisters, i32], abi)).toBe(false);
  });
});

test("this machine's loader is as the table says", async () => {
  const clang = await toolPath(llvm, "clang");
  expect(() => checkLoader(host, "gcc", clang, scratchFolder())).not.toThrow();
});

test("for macOS, a library links with a weak reference, a library's file name, and the pool's arguments", async () => {
  const { darwin } = platforms;
  const [triple, folder] = ["arm64-apple-macos13", scratchFolder()];
  const stub = (name, symbols) =>
    `--- !tapi-tbd\ntbd-version: 4\ntargets: [ arm64-macos ]\ninstall-name: /usr/lib/${name}.dylib\n` +
    `exports:\n  - targets: [ arm64-macos ]\n    symbols: [ ${symbols} ]\n...\n`;
  for (const [name, symbols] of Object.entries({ libSystem: "dyld_stub_binder", libm: "_sin", "libz.1": "_crc32" }))
    writeScratch(`${name}.tbd`, stub(name, symbols), folder);
  const object = await compile(
    triple,
    "int crc32(void), absent(void) __attribute__((weak)); int f(void) { return absent ? absent() : crc32(); }",
    "-c",
  );
  const args = [
    ...[`--target=${triple}`, "-fuse-ld=lld", `--ld-path=${await toolPath(llvm, darwin.lld)}`, `-L${folder}`],
    ...[...darwin.sharedLibraryArguments, ...darwin.dependOnAll, ...darwin.weakReferenceArguments],
    // clang 15 tells lld the platform only if it takes it for a recent linker.
    "-mlinker-version=711",
    ...[...poolLinkerArguments(darwin), searchArgument("libz.1.dylib", darwin)],
  ];
  const symbols = await tool("llvm-nm", ["-m", writeScratch("f.dylib", await linkObjects(llvm, [object], args, {}))]);
  expect(symbols).toMatch(/weak external _absent \(dynamically looked up\)[^]*_crc32 \(from libz\)/);
});

describe("for Windows, with no SDK,", () => {
  const triple = "x86_64-pc-windows-msvc";

  async function makeDll(folder, name, source, exports) {
    const object = writeScratch("own.obj", await compile(triple, source, "-c", "-fno-builtin"));
    await tool("lld-link", [
      "-dll",
      "-noentry",
      ...exports.map((each) => `-export:${each}`),
      object,
      `-out:${join(folder, name)}`,
    ]);
    return join(folder, name);
  }

  async function makeSystem() {
    const folder = join(scratchFolder(), "System32");
    mkdirSync(folder);
    setEnvironment({ SystemRoot: join(folder, "..") });
    const kernel = [...new Set(poolSource.match(/\b[A-Z][a-z]+[A-Z]\w+(?=\()/g))];
    const exports = { "ucrtbase.dll": ["malloc"], "kernel32.dll": kernel, "ntdll.dll": ["__chkstk"] };
    for (const [name, names] of Object.entries(exports))
      await makeDll(folder, name, names.map((each) => `void ${each}(void) {}`).join("\n"), names);
    return folder;
  }

  test("the pool links, and so does code that uses a DLL's function and variable", async () => {
    const folder = await makeSystem();
    const listing = async (dll) =>
      tool("llvm-readobj", ["--coff-imports", "--coff-exports", writeScratch("a.dll", dll)]);
    const pool = await linkDll(llvm, await compile(triple, poolSource, "-c"), [], {});
    expect(await listing(pool)).toMatch(/kernel32.dll[^]*CreateThread[^]*Name: tsllvm_run_chunks/);

    const own = await makeDll(folder, "libown.dll", "int count; int next(void) { return ++count; }", ["count", "next"]);
    const source = "__declspec(dllimport) int count; int next(void); int f(void) { return next() + count; }";
    const dll = await linkDll(llvm, await compile(triple, source, "-c"), ["own"], {});
    expect(await listing(dll)).toMatch(/libown.dll[^]*count[^]*next[^]*Name: f/);
    expect(readFileSync(dllsBehind(Buffer.from(dll))[0])).toEqual(readFileSync(own));

    const failureOf = async (text) =>
      (await rejectionOf(linkDll(llvm, await compile(triple, text, "-c"), [own], {}))).message;
    // A stub of code in its place would be read as its value.
    expect(await failureOf("extern int count; int f(void) { return count; }")).toMatch(/undefined symbol: count/);
    expect(await failureOf("_Thread_local int n; int f(void) { return n++; }")).toMatch(/cannot have thread-local/);
    expect(await failureOf("int next(void); __attribute__((constructor)) void f(void) { next(); }")).toMatch(
      /cannot have constructors/,
    );
  });
});
