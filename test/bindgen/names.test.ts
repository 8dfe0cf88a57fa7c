import { bindingReport, addressOf, c, generateInterface, importHeader, parseTranslationUnit } from "tsllvm";
import { describe, expect, test } from "vitest";
import { runModule } from "../support/bindings.js";
import { compileLibrary, scratchFolder, writeScratch } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

const skippedOf = (bindings) =>
  Object.fromEntries(bindingReport(bindings).skipped.map(({ name, reason }) => [name, reason]));

test("a macro takes the place of whatever else has its name", async () => {
  const library = compileLibrary(`int level = 1, level_v2 = 2, limit = 1, state = 1, real = 3;
    int *state_location(void) { return &real; } int old(void) { return 1; } int fresh(void) { return 2; }`);
  const elsewhere = writeScratch("elsewhere.h", "#define FOREIGN 8");
  const text = `enum { RED, GREEN, LAST, OLD = 5, NEW = 9, FOREIGN };
    extern int level, level_v2, limit, state;
    int *state_location(void), old(void), fresh(void), gone(void);
    typedef char narrow;
    struct small { char a; }; struct large { long a; int b, c; };
    #include "${elsewhere}"
    #define LAST (LAST - 1)
    #define OLD NEW
    #define level level_v2
    #define limit 5
    #define state (*state_location())
    #define old fresh
    #define gone 1 2
    #define narrow long
    #define small large
    #define b c`;
  const lib = await importHeader({ text }, { libraries: [library], files: "<source>" });
  expect([lib.LAST, lib.OLD, lib.FOREIGN, lib.level.value, lib.limit, lib.state.value, lib.old(), lib.gone]).toEqual([
    1,
    9,
    8,
    2,
    5,
    3,
    2,
    undefined,
  ]);
  lib.state.value = 4;
  expect([
    lib.state_location().value,
    lib.narrow.size,
    lib.structs.small.size,
    lib.structs.large.offsetOf("b"),
  ]).toEqual([4, 8, 16, 12]);
  expect(Object.keys(skippedOf(lib))).toEqual(["gone", "struct large.b"]);
});

test("macros that are addresses, structs, calls and expressions", async () => {
  const text = `typedef struct kind kind;
    typedef struct { unsigned char r, g; } Color;
    static int calls; static Color palette[2]; extern int absent;
    static int next(void) { return ++calls; }
    static int twice(int x) { return 2 * x; }
    static struct { int (*twice)(int); } table = { twice };
    static inline int letter(const kind *k) { return *(const char *)k; }
    #define KIND ((const kind *)"i")
    #define RED ((Color){ 230, 41 })
    #define CALLS (&calls)
    #define NEXT (next())
    #define SECOND palette[1]
    #define TWICE (table.twice)
    #define WIDE ((__int128)1 << 100)
    #define ABSENT (&absent)
    #define OLD_ONE _Pragma("GCC warning \\"old\\"") 1`;
  const lib = await importHeader({ text });
  expect([lib.letter(lib.KIND), lib.RED, lib.NEXT.value, lib.NEXT.value, lib.CALLS.value]).toEqual([
    105,
    { r: 230, g: 41 },
    1,
    2,
    2,
  ]);
  lib.SECOND.value.g = 7;
  expect([lib.palette.value[1].g, lib.TWICE(4), lib.WIDE, lib.OLD_ONE]).toEqual([7, 8, 1n << 100n, 1]);
  expect(() => (lib.NEXT.value = 1)).toThrow("cannot be assigned");
  expect(() => lib.ABSENT.value).toThrow('nothing provides "absent"');
});

test("a macro that has no one meaning is skipped, alone", async () => {
  const bad = {
    LIST: "1, 2, 3",
    HERE: "__func__",
    WHERE: "__FILE_NAME__",
    QUOTED_LINE: "QUOTE(__LINE__)",
    OPEN: "(",
    OPEN_CALL: "QUOTE(",
    PASTED_BRACE: "PASTE(BR, ACE)",
    BRACE: "{",
    ESCAPE: '"\\x"',
    STRAY: "\\u",
    APOSTROPHE: "'",
    UNDECLARED: "undeclared()",
    QUALIFIER: "const",
    PACK: '_Pragma("pack(1)")',
    DEEP: `${"(".repeat(300)}1${")".repeat(300)}`,
    LONG: `${"- ".repeat(50_000)}1`,
  };
  const lines = Object.entries(bad).map(
    ([name, body], index) => `#define ${name} ${body}\n#define AFTER${index} sizeof(int)`,
  );
  const text = `#define QUOTED(x) #x\n#define QUOTE(x) QUOTED(x)\n#define PASTE(a, b) a##b\n${lines.join("\n")}`;
  const lib = await importHeader({ text }, { omit: ["QUOTED", "QUOTE", "PASTE"] });
  expect(Object.keys(skippedOf(lib))).toEqual(Object.keys(bad));
  expect(lines.map((_, index) => lib[`AFTER${index}`])).toEqual(lines.map(() => 4n));
});

test.each(["\\ \n", "\\\r", "\\\r\n"])("a macro goes on after %j", async (join) => {
  const text = `static inline int add(int a, int b) { return a + b; }\n#define next(x) ${join} add(x, 1)\n#define BAD 1 2\n#define N ${join} 3`;
  const lib = await importHeader({ text });
  expect([lib.next(1), lib.BAD, lib.N]).toEqual([2, undefined, 3]);
});

test("macros that name a nested field are fields", async () => {
  const libc = await importHeader(["sys/stat.h", "signal.h", "errno.h"], { outputs: { lstat: [1] } });
  const info = libc.structs.stat.alloc();
  libc.stat(process.execPath, info);
  expect([info.st_mtime, libc.lstat(process.execPath)[1].st_ctime > 0n]).toEqual([info.st_mtim.tv_sec, true]);
  expect(addressOf(libc.structs.sigaction.alloc({ sa_handler: libc.SIG_IGN }).__sigaction_handler.sa_handler)).toBe(1n);
  expect([libc.stat("/absent", info), libc.errno.value, libc.ENOENT]).toEqual([-1, 2, 2]);
  expect(skippedOf(libc)).not.toHaveProperty("st_mtime");
});

test("and are so in what a function-like macro gives", async () => {
  const text = "struct s { struct { int n; } in; };\n#define s_n in.n\n#define SAME(p) (p)";
  const lib = await importHeader({ text });
  expect(lib.SAME(lib.structs.s.alloc({ s_n: 7 })).s_n).toBe(7);
});

describe("initialisers", () => {
  const types = `static int target, row[2]; static int work(void) { return 1; }
    enum { FIRST = 1 };
    #define FIRST (FIRST + 1)
    typedef struct { int a; struct { short x, y; } inner[2]; double d; } Nested;
    typedef struct { char tag; union { struct { int p, q; }; long whole; }; unsigned bit : 3, : 2; int last : 4; } Mixed;
    typedef union { char small; float real; } Either;
    typedef struct { char name[4]; void *data; int (*run)(void); _Bool flag; unsigned long all; } Pointers;
    typedef int Row[4];
    typedef long Scalar;`;
  const cases = [
    ["Nested", "{ 1, { { 2, 3 }, { 4, 5 } }, 6 }"],
    ["Nested", "{ 1, 2, 3, 4, 5, 0.5, }"],
    ["Nested", "{ .inner[1].x = 7, 8, 9, .a = 2.9 }"],
    ["Nested", "{ .inner = { [1] = { 1, 2 } }, .inner[1] = { 3 } }"],
    ["Mixed", "{ 'a', { { 1, 2 } }, 15, -1 }"],
    ["Mixed", "{ 300, 1, 2, 3, 4 }"],
    ["Mixed", "{ .q = 5, 6 }"],
    ["Mixed", "{ .whole = -1, FIRST }"],
    ["Either", "{ 1 }"],
    ["Either", "{ .real = 1 }"],
    ["Pointers", '{ "abcd", &target, work, 2, -1 }'],
    ["Pointers", '{ { "a" }, (void *)0, 0 }'],
    ["Pointers", "{ .data = row }"],
    ["Row", "{ [FIRST] = 1, 2 }"],
    ["Scalar", "{ 5 }"],
    ["Mixed", "{}"],
    ["pthread_mutex_t", "PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP"],
    ["pthread_rwlock_t", "PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP"],
  ];

  test("give the bytes that C gives", async () => {
    const lines = cases.map(
      ([type, list], index) => `#define INIT${index} ${list}
        static inline int same${index}(void *p) { static ${type} c = INIT${index}; return !__builtin_memcmp(p, &c, sizeof c); }`,
    );
    const text = `#define _GNU_SOURCE\n#include "pthread.h"\n${types}\n${lines.join("\n")}\n#define NAMED { "text" }`;
    const lib = await importHeader({ text }, { dataTypes: cases.map(([type]) => type), routines: /^same/ });
    expect(cases.filter(([type], index) => !lib[`same${index}`](lib[type].alloc(lib[`INIT${index}`])))).toEqual([]);
    expect(c.struct({ name: c.string }).alloc(lib.NAMED).name).toBe("text");
    expect(() => lib.Either.alloc(lib.INIT0)).toThrow("INIT0, which does not fit");
  });

  test("are in generated folders, with types", async () => {
    const outDir = scratchFolder();
    await generateInterface(["pthread.h", "sys/stat.h", "signal.h"], { outDir });
    const use = `import * as lib from "./index.js";
      const mutex = lib.pthread_mutex_t.alloc(lib.PTHREAD_MUTEX_INITIALIZER);
      const time: bigint = lib.structs.stat.alloc({ st_mtime: 5 }).st_mtime;
      console.log(lib.pthread_mutex_trylock(mutex), lib.pthread_mutex_trylock(mutex), time, lib.SIGRTMIN.value > 31);`;
    writeScratch("use.ts", use, outDir);
    expect(await typeErrors(outDir)).toEqual([]);
    expect(runModule(outDir, "use.ts", { TSLLVM_LLVM: outDir, PATH: "" })).toMatchObject({
      stderr: "",
      stdout: "0 16 5n true\n",
    });
  });
});

test("a macro that names a function-like one is called as that is", async () => {
  const lib = await importHeader({ text: "#define DOUBLED(x) (2 * (x))\n#define TWICE DOUBLED" });
  expect(lib.TWICE(4)).toBe(8);
});

test("a large shim is compiled as it is used, and its parts share the header's variables", async ({ skip }) => {
  const numbers = Array.from({ length: 40 }, (_, index) => index);
  const adders = numbers.map((n) => `static inline int add${n}(void) { return total += ${n} + count(); }`);
  const text = `static int total; int absent(void);
    static inline int count(void) { static int calls; return ++calls; }
    static inline int lacking(void) { return absent(); }
    static inline __attribute__((always_inline, target("avx512f"))) int refused(void) { return 1; }
    ${adders.join("\n")}`;
  const lib = await importHeader({ text });
  for (const n of numbers) lib[`add${n}`]();
  expect([lib.total.value, lib.count()]).toEqual([40 * 40, 41]);
  expect(() => lib.lacking()).toThrow('"absent", which lacking needs');
  skip(process.arch !== "x64", "its last step needs x86-64");
  expect(Object.keys(skippedOf(lib))).toEqual(["refused"]);
});

test("a fatal error in one macro spoils no other", async () => {
  const text = `template<int N> struct L { static const int v = L<N + 1>::v; };
    template<int M, int N> struct K { static const int v = N; };
    #define BAD L<0>::v
    #define AFTER K<1, 2>::v
    #define JUNK 5 apples
    #define LIST 1 < 2, 3`;
  const macros = (await parseTranslationUnit({ text }, { language: "c++" })).macros();
  expect(macros.map(({ value }) => value)).toEqual([undefined, 2, undefined, undefined]);
});
