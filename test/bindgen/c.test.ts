import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { inspect } from "node:util";
import { addressOf, bindingReport, c, generateInterface, importHeader } from "tsllvm";
import { afterAll, expect, test } from "vitest";
import { cudaIncludes } from "../../scripts/cuda.js";
import { toolPath } from "../../toolchain/discover.js";
import { fixture, outputOf, runModule } from "../support/bindings.js";
import { compileLibrary, llvm, scratchFolder, setEnvironment, writeScratch } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

const folder = mkdtempSync(join(tmpdir(), "tsllvm-test-"));
afterAll(() => rmSync(folder, { recursive: true }));
const library = compileLibrary(`#include "${fixture("awkward.c")}"`, {
  folder,
  compiler: await toolPath(llvm, "clang"),
});
const options = {
  libraries: [library],
  outputs: { divide: ["quotient", 3] },
  macros: { LARGER: { returns: "long", params: ["long", "long"] } },
  typeMap: {
    Flag: "boolean",
    Point: { toJs: ({ x, y }) => [x, y], fromJs: ([x, y]) => ({ x, y }), type: "[number, number]" },
  },
};
const lib = await importHeader(fixture("awkward.h"), options);

test("constants", () => {
  expect([
    lib.NARROW,
    lib.HUGE_UNSIGNED,
    lib.RATIO,
    lib.CHANGED,
    lib.REMOVED,
    lib.SMALL_B,
    lib.INNER,
    lib.enums.Small.SMALL_A,
  ]).toEqual([65535, 2n ** 63n, 0.25, 2, undefined, 200, 7, 0]);
  expect(addressOf(lib.SENTINEL)).toBe(2n ** 64n - 1n);
});

test("routines of every kind", () => {
  expect([
    lib.bump({ a: 1, b: 2 }),
    lib.tripled(2),
    lib.TWICE(4),
    lib.sum(1, 2),
    lib.LARGER(1, 2),
    lib.relabelled(1),
  ]).toEqual([{ a: 2, b: 3 }, 6, 8, 3, 2n, -1]);
  expect([lib.delete(1), lib.then_(), lib.Wire(), lib.structs.Wire.size]).toEqual([4, 1, 2, 5]);
  expect([lib.divide(17, 5), lib.isPositive(3), lib.apply(([x, y]) => [y, x], [1, 2])]).toEqual([[3, 2], true, [2, 1]]);
  expect(() => lib.plus(1, 1.5)).toThrow('"b" of plus');
});

test("data", () => {
  const { Bits, Spaced, Tiny, Mixed } = lib.structs;
  expect([Bits.offsetOf("x"), Spaced.offsetOf("b"), Spaced.size, Tiny.size, Bits.alloc({ c: -1 }).c]).toEqual([
    4, 16, 32, 2, -1,
  ]);
  const mixed = Mixed.alloc({ f: 1, text: "hi", named: { e: 7 }, ["__proto__"]: 5, items: [1, 2] });
  expect([mixed.i, mixed.text, mixed.named.e, mixed.__proto__, mixed.items]).toEqual([
    0x3f80_0000,
    "hi",
    7,
    5,
    Int32Array.of(1, 2),
  ]);
  expect([lib.counter.value, lib.version.value, lib.fixed.value]).toEqual([3, "1.2", 12]);
  expect(() => (lib.fixed.value = 1)).toThrow("constant");
});

test("what is missing or cannot be bound spoils nothing else", () => {
  expect(() => lib.absent()).toThrow('nothing provides "absent"');
  expect(() => lib.needsAbsent()).toThrow('"absent", which needsAbsent needs');
  expect(bindingReport(lib).skipped.map(({ name, reason }) => [name, reason])).toEqual([
    ["odd", expect.stringContaining("_BitInt(9)")],
    ["OPEN_BRACE", expect.stringContaining("not a constant")],
  ]);
});

test("pasted names, bytes that are not text, constant arrays and unions", async () => {
  const text = `#define PREFIXED(x) real_##x
    #define seven PREFIXED(seven)
    #define BYTES "\\xff"
    static inline int seven(void) { return 7; }
    static const int table[] = { 1, 2 };
    typedef union { int i; const char *s; } Either;
    static inline Either five(void) { return (Either){ .i = 5 }; }`;
  const small = await importHeader({ text });
  small.table.value[0] = 9;
  expect([small.seven(), small.BYTES.value, small.table.value[0]]).toEqual([7, -1, 1]);
  for (const value of [small.five(), small.Either.alloc({ i: 5 })])
    expect(inspect(value)).toContain("i: 5, s: char <0x");
});

test("choosing what to bind", async () => {
  const few = await importHeader("stdlib.h", { routines: ["div", /^l?abs$/], omit: "labs" });
  expect(bindingReport(few).routines).toEqual(["abs", "div"]);
  expect([few.div_t.size, few.EXIT_FAILURE, few.ldiv_t]).toEqual([8, 1, undefined]);
  for (const [bad, message] of [
    [{ routines: ["dvi"] }, '"dvi"'],
    [{ outputs: { abs: [0] } }, "does not point"],
    [{ typeMap: { nope: "number" } }, '"nope"'],
    [{ macros: { WIFEXITED: { returns: "int; int", params: [] } } }, "must be a C type"],
  ]) {
    await expect(importHeader("stdlib.h", bad)).rejects.toThrow(message);
  }
});

test("the symbol is the one that a C caller gets", async () => {
  const [posix, gnu] = await Promise.all(
    [{}, { _GNU_SOURCE: true }].map((defines) => importHeader("string.h", { defines, routines: "strerror_r" })),
  );
  expect(posix.strerror_r(2, Buffer.alloc(99), 99)).toBe(0);
  expect(c.readString(gnu.strerror_r(2, Buffer.alloc(99), 99))).toBe("No such file or directory");
});

test("a change to any included header invalidates the cache", async () => {
  const inner = writeScratch("inner.h", "#define N 1");
  const outer = writeScratch("outer.h", '#include "inner.h"', dirname(inner));
  expect([(await importHeader(outer)).N, (await importHeader(outer)).N]).toEqual([1, 1]);
  writeFileSync(inner, "#define N 2");
  expect((await importHeader(outer)).N).toBe(2);
});

test("a generated folder is repeatable, typed, and runs with no LLVM", async () => {
  const [first, second] = [scratchFolder(), scratchFolder()];
  const report = await generateInterface(fixture("awkward.h"), { ...options, outDir: first, name: "awk" });
  expect(report.files.map((file) => basename(file))).toEqual([
    "awk.js",
    "awk.d.ts",
    "awk.shim.c",
    "awk.shim.so",
    "package.json",
  ]);
  setEnvironment({ TSLLVM_CACHE: "off" });
  await generateInterface(fixture("awkward.h"), { ...options, outDir: second, name: "awk" });
  for (const name of ["awk.js", "awk.d.ts", "awk.shim.c"])
    expect(readFileSync(join(second, name), "utf8")).toBe(readFileSync(join(first, name), "utf8"));
  expect(readFileSync(join(first, "awk.d.ts"), "utf8")).toContain(
    "/** Adds two numbers. */\ndeclare function plus(a: number, b: number): number;",
  );

  writeScratch(
    "use.ts",
    `import * as lib from "./awk.js";
    const [quotient]: [number, number] = lib.divide(7, 2);
    // @ts-expect-error a string is not a number
    void (() => lib.plus("1", 2));
    console.log(quotient, lib.delete(1), lib.bump(lib.structs.Wire.alloc({ b: 1 })).b, lib.apply(([x, y]) => [y, x], [1, 2]), lib.GREETING);`,
    first,
  );
  expect(await typeErrors(first)).toEqual([]);
  expect(runModule(first, "use.ts", { TSLLVM_LLVM: first, PATH: "" })).toMatchObject({
    stderr: "",
    stdout: '3 4 2 [ 2, 1 ] héllo\n"*/\n',
  });
  await expect(generateInterface("stdlib.h", { outDir: dirname(writeScratch("index.js", "mine")) })).rejects.toThrow(
    "tsllvm did not write it",
  );
});

const cudaFolders = [cudaIncludes, "/usr/local/cuda/include", "/usr/include"];
const cudaFolder = cudaFolders.find((each) => existsSync(join(each, "cuda.h")));
const isAbsent = (header) => header === "cuda.h" && !cudaFolder;
const realHeaders = [
  ["sys/utsname.h"],
  ["sys/resource.h"],
  ["sys/stat.h"],
  ["stdlib.h"],
  ["stdio.h"],
  ["signal.h"],
  ["netinet/ip.h"],
  ["zlib.h"],
  ["sqlite3.h"],
  ["cuda.h", [cudaFolder]],
];

test("real headers' declarations pass strict tsc", async () => {
  const outDir = scratchFolder();
  for (const [header, includes] of realHeaders.filter(([header]) => !isAbsent(header)))
    await generateInterface(header, { outDir, includes, name: basename(header, ".h") });
  expect(await typeErrors(outDir)).toEqual([]);
});

test.for(realHeaders)("every size and offset in %s is what gcc prints", async ([header, includes = []], { skip }) => {
  skip(isAbsent(header), "there is no cuda.h");
  const bindings = await importHeader(header, { includes });
  const isRecord = ([, type]) => type?.fields !== undefined;
  const tags = ["struct", "union"].flatMap((kind) =>
    Object.entries(bindings[`${kind}s`] ?? {}).map(([name, type]) => [`${kind} ${name}`, type]),
  );
  const facts = [...tags, ...Object.entries(bindings)]
    .filter(isRecord)
    .filter(([name]) => !name.includes("__va_list"))
    .flatMap(([name, type]) => [
      [`sizeof(${name})`, type.size],
      [`_Alignof(${name})`, type.align],
      ...type.fields.map((field) => {
        if (!field.bits) return [`__builtin_offsetof(${name}, ${field.name})`, field.offset];
        return [
          `({ ${name} s; __builtin_memset(&s, 0, sizeof s); s.${field.name} = 1; int i = 0; while (!((char *)&s)[i]) i++; 8 * i + __builtin_ctz(((char *)&s)[i]); })`,
          field.offset * 8 + field.bits.shift,
        ];
      }),
    ]);
  const fieldMacros = bindingReport(bindings)
    .skipped.map(({ name }) => `#undef ${name}`)
    .filter((line) => /^#undef [a-z]\w*$/.test(line));
  const source = `#include <${header}>\n${fieldMacros.join("\n")}\nint main() { ${facts.map(([text]) => `__builtin_printf("%d\\n", (int)${text});`).join("\n")} }`;
  const printed = outputOf(
    source,
    "gcc",
    includes.map((each) => `-I${each}`),
  )
    .trim()
    .split("\n");
  expect(facts.map(([text], i) => [text, Number(printed[i])])).toEqual(facts);
  expect(facts.length).toBeGreaterThan(5);
});
