import { basename } from "node:path";
import { addressOf, bindingReport, importHeader, parseTranslationUnit } from "tsllvm";
import { expect, test } from "vitest";
import { compileLibrary, writeScratch } from "../support/helpers.js";

const cpp = { language: "c++" };
const skippedOf = (bindings) => bindingReport(bindings).skipped.map(({ name, reason }) => [name, reason]);
const chain = (length, line) => Array.from({ length }, (_, index) => line(index + 1, index)).join("\n");

test("a list of headers, and a header that only includes others", async () => {
  const ownOf = async (source, options) =>
    (await parseTranslationUnit(source, options)).ownFiles.map((file) => basename(file));
  const wrapper = writeScratch("wrapper.h", "#define _GNU_SOURCE 1\n#include <zlib.h>\n#include <sqlite3.h>");
  expect(await ownOf(["zlib.h", "sqlite3.h"])).toEqual(["zlib.h", "zconf.h", "sqlite3.h"]);
  expect(await ownOf(wrapper)).toEqual(["wrapper.h", "zlib.h", "zconf.h", "sqlite3.h"]);
  expect(await ownOf({ text: "#include <zlib.h>\nint mine(void);" })).toEqual(["<source>"]);
  const glib = await ownOf("glib.h", { pkgConfig: ["glib-2.0"] });
  expect(["glibconfig.h", "limits.h"].map((name) => glib.includes(name))).toEqual([true, false]);
  await expect(parseTranslationUnit(["zlib.h", "absent.h"])).rejects.toThrow(/^fatal error: 'absent.h' file not found/);
  await expect(parseTranslationUnit([])).rejects.toThrow("a list of those");
});

test("attributes and _Atomic change a layout", async () => {
  const text = `typedef struct { float lanes[16]; } line __attribute__((aligned(64)));
    typedef int wide __attribute__((aligned(32)));
    struct T { char a[3]; }; struct S { _Atomic(struct T) v[2]; };
    typedef _Atomic(_Complex float) pair;
    static inline void fill(struct S *s) { *(char *)&s->v[1] = 'A'; }`;
  const lib = await importHeader({ text });
  const s = lib.structs.S.alloc();
  lib.fill(s);
  expect([lib.line.align, lib.wide.align, lib.pair.align, s.v[1].a]).toEqual([64, 32, 8, "A"]);
  expect(Array.from({ length: 20 }, () => addressOf(new lib.line()) % 64n).filter(Boolean)).toEqual([]);
  const unit = await parseTranslationUnit({ text });
  expect(unit.cType(unit.typedefs({ name: "wide" })[0].type).align).toBe(32);
});

test("flags change what char and wchar_t are, and an enum may have 128 bits", async () => {
  const text = `inline char high() { return 200; } inline wchar_t wide() { return 0xFF21; }
    enum W : wchar_t { A = 0xFF21 }; enum E : __int128 { B = -((__int128)1 << 70) };`;
  const lib = await importHeader({ text }, { ...cpp, args: ["-funsigned-char", "-fshort-wchar"] });
  expect([lib.high(), lib.wide(), lib.A, lib.B]).toEqual([200, 65313, 65313, -(1n << 70n)]);
});

test("what the header defines needs no library", async () => {
  const lib = await importHeader({
    text: 'const int base = 5; int count; __attribute__((visibility("hidden"))) int twice(int x) { return 2 * x; }',
  });
  expect([lib.twice(lib.base.value), lib.count.value]).toEqual([10, 0]);
  const renamed = await importHeader({ text: "int one(void) { return 1; }\n#define first one" }, { routines: "first" });
  expect(renamed.first()).toBe(1);
});

test("the types of clang's builtins can be spelled in a shim", async () => {
  const lib = await importHeader(
    { text: '#include "string.h"\n#define LENGTH(text) strlen(text)' },
    { routines: "LENGTH" },
  );
  expect(lib.LENGTH("four")).toBe(4n);
});

test(".symver chooses a version", async () => {
  const versions = writeScratch("map", "ONE { global: edition; retired; local: *; }; TWO { global: edition; } ONE;");
  const library = compileLibrary(
    `int first(void) { return 1; } int second(void) { return 2; } int third(void) { return 3; }
    __asm__(".symver first,edition@ONE\\n.symver second,edition@@TWO\\n.symver third,retired@ONE");`,
    { flags: [`-Wl,--version-script=${versions}`] },
  );
  const names = ["edition", "retired", "absent"];
  const text = names.map((name) => `int ${name}(void); __asm__(".symver ${name},${name}@ONE");`).join("\n");
  const lib = await importHeader({ text }, { libraries: [library] });
  expect([lib.edition(), lib.retired()]).toEqual([1, 3]);
  expect(() => lib.absent()).toThrow('nothing provides "absent@ONE"');
});

test("rare declarations are bound, or skipped alone", async ({ skip }) => {
  skip(process.arch !== "x64", "it needs x86-64");
  const text = `void __attribute__((vectorcall)) v(int);
    enum late f(void); enum late { A }; enum never g(void);
    struct s { int *__ptr32 p; int n; };`;
  const lib = await importHeader({ text }, { args: ["-fms-extensions"] });
  expect(bindingReport(lib).routines).toEqual(expect.arrayContaining(["v", "f"]));
  expect(skippedOf(lib).map(([name]) => name)).toContain("struct s.p");
  expect(lib.structs.s.alloc({ n: 5 }).n).toBe(5);
});

test("what nests past the limit is skipped, and a long chain is not nesting", async () => {
  const text = `typedef int P0, T0; typedef void (*F0)(void); struct S0 { int n; }; struct L0 { int n; };
    #define M0 1
    ${chain(3000, (n, last) => `struct L${n} { struct L${last} *next; };`)}
    ${chain(400, (n, last) => `#define M${n} M${last}`)}
    ${chain(400, (n, last) => `typedef P${last} *P${n}; typedef T${last} T${n}; struct S${n} { struct S${last} inner; };`)}
    ${chain(40, (n, last) => `typedef void (*F${n})(F${last}, F${last});`)}
    int ${"*".repeat(5000)}deep(void); int abs(int);`;
  const dataTypes = ["P256", "P400", "T400", "S200", "S400", "F40", "F3"];
  const lib = await importHeader({ text }, { dataTypes, routines: ["deep", "abs"] });
  expect(skippedOf(lib)).toEqual([
    ["deep", expect.stringContaining("nests more than 256 deep")],
    ["P400", expect.stringContaining("nests more than 256 deep")],
    ["F40", expect.stringContaining("more than 10000 types")],
    ["struct S400.inner", expect.stringContaining("nests more than 256 deep")],
  ]);
  expect([lib.abs(-1), lib.P256.size, lib.T400.size, lib.F3.size, lib.M400, lib.structs.S400.size]).toEqual([
    1, 8, 4, 8, 1, 4,
  ]);
  expect(JSON.stringify(lib.structs.S200.read(lib.structs.S200.alloc()))).toContain('{"n":0}');
  const unit = await parseTranslationUnit({ text });
  expect(unit.cType(unit.dataStructures({ name: "L3000" })[0].fields[0].type).size).toBe(8);
});

test("members of templates are not globals, and noexcept has its condition's value", async () => {
  const text = `template<class T> struct A { enum E : int; static int count; };
    template<class T> enum A<T>::E : int { P = sizeof(T), Q };
    template<class T> int A<T>::count = 0;
    struct B { void a() noexcept(false); void b() noexcept(sizeof(int) > 1); void c() noexcept; void d() throw(); void e(); };`;
  const unit = await parseTranslationUnit({ text }, cpp);
  expect([unit.globals(), unit.enums()]).toEqual([[], []]);
  expect(unit.classes({ name: "B" })[0].methods.map(({ noexcept }) => noexcept)).toEqual([
    false,
    true,
    true,
    true,
    false,
  ]);
});

test("reading stops at a timeout or a signal, and when a filter disposes of the unit", async () => {
  const unit = await parseTranslationUnit("stdio.h");
  expect(() => unit.routines({ name: () => (unit.dispose(), true) })).toThrow("disposed");
  const source = { text: "#include <string>" };
  await expect(parseTranslationUnit(source, { ...cpp, timeout: 5 })).rejects.toMatchObject({ code: "timeout" });
  await expect(parseTranslationUnit(source, { ...cpp, signal: AbortSignal.timeout(5) })).rejects.toMatchObject({
    name: "TimeoutError",
  });
  await expect(parseTranslationUnit("stdio.h", { args: ["--target=nonsense"] })).rejects.toThrow("--target=nonsense");
});
