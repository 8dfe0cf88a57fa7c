import { addressOf, c, createCallback, createProxies, createProxy, generateInterface, importHeader, jit } from "tsllvm";
import { describe, expect, test } from "vitest";
import { fixture, outputOf, runModule } from "../support/bindings.js";
import { collectGarbage, compileLibrary, scratchFolder, writeScratch } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

const header = fixture("idioms.h");
const options = { outputs: { explain: ["message"] }, freeWith: { copy: "release", explain: "releaseHook" } };
const lib = await importHeader(header, options);
const Listener = c.functionPointer(c.int, [c.pointer(c.void)]);

describe("a pointer to const", () => {
  test("takes an object, an array or a string", async () => {
    expect([lib.area({ w: 2, h: 3 }), lib.area([lib.Size.alloc({ w: 4, h: 2 })])]).toEqual([6, 8]);
    expect([lib.second([1, 2.5]), await lib.second.async([0, 4])]).toEqual([2.5, 4]);
    expect(
      lib.corner([
        [1, 2],
        [3, 4],
      ]),
    ).toBe(4);
    expect([lib.letters(["ab", "é"]), lib.letters([]), lib.firstLetter(["a"])]).toEqual([4, 0, 97]);
    expect([lib.byteSum("a\0b", 3), lib.lastOf("abcd"), lib.lastOf([1, 2, 3, 4])]).toEqual([195, 100, 4]);
    expect(lib.titleLength({ title: "abc", size: { w: 1, h: 2 } })).toBe(5);
  });

  test("and so does one that is declared by hand", async () => {
    const Time = c.struct({ seconds: c.long, nanoseconds: c.long });
    const libc = await createProxies({
      nanosleep: [c.int, [c.constPointer(Time), c.pointer(Time)]],
      memcmp: [c.int, [c.constPointer(c.void), c.constPointer(c.int), c.size]],
    });
    expect([libc.nanosleep({ nanoseconds: 1 }, null), libc.nanosleep({ nanoseconds: -1 }, null)]).toEqual([0, -1]);
    expect(libc.memcmp("a\0\0\0", [97], 4)).toBe(0);
  });

  test("but what C would write to takes no copy, and mistakes are named", () => {
    expect(() => lib.reset({ w: 1 })).toThrow("must be a reference or null");
    expect(() => lib.halve([1])).toThrow("a Float64Array");
    expect(() => lib.upper("a")).toThrow('the parameter "text" of upper');
    expect(() => lib.firstLetter([null])).toThrow(TypeError);
    expect(() => lib.byteSum([1], 1)).toThrow("a string, a typed array");
    expect(() => lib.area(Promise.resolve())).toThrow("an object, an array");
    expect(() => lib.area({ width: 1 })).toThrow('has "width"');
    expect(() => lib.second([1, "2"])).toThrow('element 1 of the parameter "xs"');
  });

  test("functions in a literal last for the call, and callbacks for as long as they did", async () => {
    const double = await createCallback(c.functionPointer(c.int, [c.int]), (x) => 2 * x);
    const list = [
      { name: "add", run: (x) => x + 3 },
      { name: "double", run: double },
    ];
    for (let i = 0; i < 9000; i++) lib.runAll(list);
    expect([lib.runAll(list), double(4)]).toEqual([6, 8]);
  });
});

test("a parameter's declared length is checked", () => {
  expect(() => lib.fill(new Int32Array(8).subarray(0, 2))).toThrow("is declared with 3 elements; got 2");
  for (const short of ["abc", [1, 2, 3], c.uint8.alloc()]) expect(() => lib.lastOf(short)).toThrow("4 elements");
  expect(() => lib.corner(new Float32Array(3))).toThrow(RangeError);
  const numbers = new Int32Array(4);
  lib.fill(numbers);
  expect(numbers[2]).toBe(7);
});

test("flags of the wrong sign say how to mend them", () => {
  expect(() => lib.flags(1 | 0x80000000)).toThrow("add >>> 0");
  expect(() => lib.next(0x80000000)).toThrow("add | 0");
  expect(() => c.uint8.alloc(~1)).toThrow("add & 0xff");
  expect(() => lib.flags(-0.5)).toThrow(/got -0.5$/);
});

test("what is stored in a pointer field lives as long as the struct", async () => {
  const window = lib.Window.alloc({ title: "x".repeat(5000), size: { w: 2, h: 2 }, tag: { id: 1 } });
  await collectGarbage();
  Array.from({ length: 200 }, () => new Uint8Array(5001));
  expect([lib.titleLength(window), window.tag, window.size.w]).toEqual([5004, { id: 1 }, 2]);
  window.title = "abc";
  lib.upper(window.title);
  expect(c.readString(window.title)).toBe("Abc");
  expect(() => (window.tag = 0)).toThrow(TypeError);
});

describe("user data", () => {
  test.each([[{}], [[1]], ["text"], [0], [5n], [false], [Symbol.iterator], [Math.abs]])(
    "%s comes back as itself",
    async (value) => {
      const isSame = (data) => Number(data === value);
      expect([lib.visit(isSame, value), await lib.visit.async(isSame, value)]).toEqual([1, 1]);
    },
  );

  test("memory stays memory", () => {
    const cell = c.int.alloc(7);
    expect(lib.visit((data) => c.int.wrap(data).value, cell)).toBe(7);
    expect(lib.visit((data) => Number(data === null), null)).toBe(1);
    expect(() => lib.visit(() => 0, undefined)).toThrow(TypeError);
  });

  test("lasts as long as the callback that it is given with, and is then let go", async () => {
    const callback = await createCallback(Listener, (data) => ++data.count);
    const weak = ((data) => (lib.listen(callback, data), new WeakRef(data)))({ count: 0 });
    await collectGarbage();
    expect([lib.fire(null), lib.fire(null)]).toEqual([1, 2]);
    c.dispose(callback);
    await collectGarbage();
    expect(weak.deref()).toBeUndefined();
    expect(() => lib.visitKept(() => 0)).toThrow("user data that has expired");
  });

  test("with no callback, lasts until it is disposed", async () => {
    lib.setData("a string");
    await collectGarbage();
    expect([lib.dataLength(), lib.getData()]).toEqual([8, "a string"]);
    const state = new Map();
    lib.setData(state);
    expect(lib.getData()).toBe(state);
    c.dispose(c.userData(state));
    expect(() => lib.getData()).toThrow("expired");
    lib.setData(c.userData(1.5));
    expect(lib.getData()).toBe(1.5);
  });

  test("in a field beside a callback", () => {
    expect(lib.valueAt(lib.Curve.alloc({ at: (x, slope) => x * slope, params: 3 }), 2)).toBe(6);
  });

  test("is not taken where C wants memory", async () => {
    const libc = await importHeader("stdlib.h", { routines: ["qsort", "free", "realloc"] });
    expect(() => libc.qsort([2, 1], 2, 4, () => 0)).toThrow("a typed array");
    expect(() => libc.realloc({}, 8)).toThrow("a typed array");
    expect(() => libc.free("text")).toThrow("a typed array");
    expect(() => lib.setData(0)).toThrow("a typed array");
  });
});

describe("an expired callback throws, and runs nothing else", () => {
  const expired = 'the callback given as the parameter "f" of listen was called after it had expired';

  test("however many others have come and gone", async () => {
    lib.listen(() => 1, null);
    for (let i = 0; i < 10_000; i++) lib.visit(() => 2, null);
    const later = await createCallback(Listener, () => 3);
    expect(() => lib.fire(() => 2)).toThrow(expired);
    await expect(lib.fire.async(later)).rejects.toThrow(expired);
  });

  test("when it was disposed, or made inside another", async () => {
    const callback = await createCallback(Listener, () => 1);
    lib.listen(callback, null);
    c.dispose(callback);
    await createCallback(Listener, () => 2);
    expect(() => lib.fire(null)).toThrow("expired");
    lib.visit(() => (lib.listen(() => 1, null), 0), null);
    expect(() => lib.fire(() => 2)).toThrow("made inside another was called after it had expired");
  });

  test("when it takes a struct", () => {
    lib.keepResizer((size) => size);
    for (let i = 0; i < 100; i++) expect(() => lib.resize((size) => size)).toThrow("expired");
  });

  test("and expired ones leave room for live ones, inside a callback too", () => {
    const many = () => Array.from({ length: 9000 }, () => lib.twice((x) => x + 1, 0)).length;
    expect(lib.visit(many, null)).toBe(9000);
  });
});

test("an exception that an event loop holds up is printed", () => {
  const folder = scratchFolder();
  const program = `import { c, createCallback, importHeader } from "tsllvm";
    const text = "#include <unistd.h>\\nstatic inline void loop(void (*f)(void), int ms) { f(); usleep(1000 * ms); }";
    const { loop } = await importHeader({ text });
    for (const ms of [0, 3000]) {
      const failing = await createCallback(c.functionPointer(c.void, []), () => { throw new Error("after " + ms); });
      try { loop(failing, ms); } catch (error) { console.log(error.message); }
    }`;
  expect(runModule(folder, writeScratch("loop.mjs", program, folder))).toMatchObject({
    stdout: "after 0\nafter 3000\n",
    stderr: expect.stringMatching(/^tsllvm: a callback threw, .* has not returned.\nError: after 3000\n/),
  });
});

test("a pointer to a function can be called, and is still a reference", async () => {
  const { next, grow } = lib.methods();
  expect([next(1), await next.async(2), next.call(null, 3), grow({ w: 1 })]).toEqual([2, 3, 4, { w: 2, h: 0 }]);
  expect(() => next("1")).toThrow("must be a number");
  expect([lib.twice(next, 0), (await createProxy(next, c.int, [c.int]))(5)]).toEqual([2, 6]);
  expect(addressOf(lib.Methods.alloc({ next }).next)).toBe(addressOf(next));
  expect(() => lib.twice(grow, 0)).toThrow("must point to");
  expect(lib.format.value(null, 0, "%d %s", 10, "abc")).toBe(6);

  const Quotient = c.struct({ quot: c.int, rem: c.int });
  const Div = c.functionPointer(Quotient, [c.int, c.int]);
  const dlsym = await createProxy("dlsym", Div, [c.pointer(c.void), c.string]);
  expect(dlsym(null, "div")(7, 2)).toEqual({ quot: 3, rem: 1 });
  const callback = await createCallback(Listener, () => 1);
  c.dispose(callback);
  expect(() => callback(null)).toThrow("disposed");
});

test("a pointer has indices, and can be viewed as an array", () => {
  const samples = lib.samples();
  samples[2] = 9;
  expect([samples[1], c.asArray(samples, 3n)]).toEqual([2, Float64Array.of(1, 2, 9)]);
  expect([lib.sizes()[1].h, lib.sizes()[1][-1].h, lib.names()[1], lib.primes[2]]).toEqual([4, 2, "b", 5]);
  expect([...c.asArray(lib.sizes(), 2)].map(({ w }) => w)).toEqual([1, 3]);
  expect([...c.asArray(lib.names())]).toEqual(["a", "b"]);
  expect([c.readString(lib.Window.alloc({ title: "a\0bc" }).title, 3n), c.readString(Buffer.from("abc"), 2)]).toEqual([
    "a\0b",
    "ab",
  ]);
  expect(() => c.readString(Buffer.from("abc"), 4)).toThrow(RangeError);
  expect(() => c.asArray(samples)).toThrow("length");
  expect(() => c.int.alloc()[1]).toThrow(RangeError);
  expect(() => c.int.alloc()[-1]).toThrow(RangeError);
  expect(() => c.asArray(c.int.alloc(), 2)).toThrow(RangeError);
  expect(() => c.void.wrap(samples)[1]).toThrow("has no size");
  expect(() => (lib.primes[0] = 1)).toThrow("constant");
});

test("freeWith frees a returned string once", async () => {
  expect([lib.copy("é"), await lib.copy.async("b"), lib.copy(null), lib.explain()]).toEqual([
    "é",
    "b",
    null,
    [1, "why"],
  ]);
  expect(lib.freedCount.value).toBe(3);
  expect((await createProxy("strdup", c.string, [c.string], { freeWith: "free" }))("text")).toBe("text");
  await expect(createProxy("abs", c.int, [c.int], { freeWith: "free" })).rejects.toThrow("gives no string");
  await expect(importHeader(header, { freeWith: { copy: "relese" } })).rejects.toThrow('"relese"');
  await expect(importHeader(header, { freeWith: { area: "free" } })).rejects.toThrow("returns no string");
});

test("sizes are numbers up to 2^53", async () => {
  const { same, SMALL } = await importHeader(header, { sizes: "number", routines: "same" });
  expect([SMALL, same(2 ** 53 - 1), same(2n ** 53n), same(2n ** 64n - 1n)]).toEqual([
    5,
    2 ** 53 - 1,
    2n ** 53n,
    2n ** 64n - 1n,
  ]);
  const Size = c.asNumber(c.size);
  expect((await createProxy("strlen", Size, [c.string]))("abc")).toBe(3);
  expect({ ...c.struct({ n: Size, few: c.bits(Size, 4) }).alloc({ n: 1, few: 2 }) }).toEqual({ n: 1, few: 2 });
});

test("compiled code calls routines that were not used before, and refuses results that it would give in another form", async () => {
  const fresh = await importHeader(header, { ...options, sizes: "number" });
  const { next } = lib.methods();
  expect(jit((x) => fresh.twice(next, x))(1)).toBe(3);
  expect(() => jit(() => fresh.same(3) === 3)()).toThrow("as sizes asks");
  expect(() => jit(() => fresh.copy("a"))()).toThrow("as freeWith asks");
});

test("a format types the arguments after it, as in C", async () => {
  const text = `int snprintf(char *, unsigned long, const char *, ...);
    int marked(char *, unsigned long, const char *, ...) __asm__("snprintf") __attribute__((__format__(__printf__, 3, 4)));`;
  const { snprintf, marked } = await importHeader({ text });
  const byHand = await createProxy("snprintf", c.int, [c.pointer(c.char), c.size, c.string], { variadic: "printf" });
  const cases = [
    ["%f %g %% %d", [2, 0.5, -3], "2.0, 0.5, -3"],
    ["%ld %zu %x %hhu %lld", [-1, 2 ** 40, 2 ** 32 - 1, 200, 5n], "-1l, 1ul << 40, -1u, 200, 5ll"],
    ["%*.*e %-3s %c", [12, 1, 3, "a", "z"], `12, 1, 3.0, "a", 'z'`],
    ["%2$.1f %1$d", [1, 2], "1, 2.0"],
  ];
  const prints = cases.map(([format, , args]) => `printf("${format}\\n", ${args});`);
  const expected = outputOf(`#include <stdio.h>\nint main() { ${prints.join("")} }`)
    .trimEnd()
    .split("\n");
  const buffer = Buffer.alloc(80);
  for (const print of [snprintf, marked, byHand])
    expect(cases.map(([format, args]) => (print(buffer, 80, format, ...args), c.readString(buffer)))).toEqual(expected);
  await snprintf.async(buffer, 80, "%.1f", 2);
  expect(c.readString(buffer)).toBe("2.0");
  expect(() => snprintf(buffer, 80, "%s", 1)).toThrow("a string or a pointer, for %s");
  expect(() => snprintf(buffer, 80, "%d", 1.5)).toThrow("an integer, for %d");
  expect(() => snprintf(buffer, 80, "%d %s", 1)).toThrow("takes 2 arguments; got 1");
});

describe("a routine that leaves by longjmp", () => {
  test("ends the callback, and is then called by C", async () => {
    const { attempt, fail, reported } = await importHeader(header, { jumps: "fail" });
    const steps = [];
    const failing = () => {
      try {
        fail("no", 1.5, 3);
        steps.push("went on");
      } finally {
        steps.push("cleaned up");
      }
    };
    expect([attempt(failing), attempt(() => 1), await attempt.async(failing)]).toEqual([-3, 1, -3]);
    expect([steps, reported.value]).toEqual([["cleaned up", "cleaned up"], "no 1.5"]);
    expect(() => lib.visit(failing, null)).toThrow("fail leaves by longjmp");
  });

  test("and one that returns after all is reported", async () => {
    const { attempt, next } = await importHeader(header, { jumps: "next" });
    expect(next(1)).toBe(2);
    expect(() => attempt(() => next(1))).toThrow("said to leave by longjmp, but that returned");
  });

  test("declared by hand, with a format", async () => {
    const library = compileLibrary(`#include <setjmp.h>\n#include <stdarg.h>\n#include <stdio.h>
      static jmp_buf target;
      static char message[80];
      void failf(float x, const char *format, ...) {
        va_list list; va_start(list, format); vsprintf(message + sprintf(message, "%g ", x), format, list); longjmp(target, 1);
      }
      const char *attempt(void (*f)(void)) { if (setjmp(target)) return message; f(); return 0; }`);
    const { attempt, failf } = await createProxies(
      {
        failf: [c.void, [c.float, c.string], { variadic: "printf", jumps: true }],
        attempt: [c.string, [c.functionPointer(c.void, [], { jumps: true })]],
      },
      { library },
    );
    const failing = () => failf(0.5, "%d %.1f %s %d %d %d %d %ld", -1, 2, "three", 4, 5, 6, 7, 2 ** 40);
    expect([attempt(failing), attempt(() => {})]).toEqual(["0.5 -1 2.0 three 4 5 6 7 1099511627776", null]);
  });
});

test("a generated folder has all of it, with types", async () => {
  const outDir = scratchFolder();
  await generateInterface(header, { ...options, jumps: "fail", sizes: "number", outDir });
  writeScratch(
    "use.ts",
    `import { c } from "tsllvm";
    import * as lib from "./index.js";
    const window = lib.Window.alloc({ title: "abc", size: { w: 1, h: 2 }, tag: { id: 1 } });
    const samples: Float64Array = c.asArray(lib.samples()!, 2);
    const copied: string | null = lib.copy("text");
    const size = c.pointer(lib.Size).alloc();
    lib.open_size(size);
    lib.halve(c.double.alloc());
    lib.halve(c.void.wrap(samples));
    console.log(
      lib.area({ w: 2, h: 3 }), lib.letters(["ab"]), lib.byteSum("a", 1), lib.titleLength(window), samples[1], copied,
      lib.visit((data) => data.count, { count: 4 }), lib.visit((data) => c.int.wrap(data!).value, c.int.alloc(8)),
      lib.methods().grow!({ w: 1 }).w, lib.sizes()![1].h, [...c.asArray(lib.names()!)].join(), size.value!.w, lib.same(3),
      lib.attempt(() => (lib.fail("no", 1, 2), 0)),
    );
    void (() => {
      // @ts-expect-error an int is not a double
      lib.halve(c.int.alloc());
      // @ts-expect-error nor is one that C gave
      lib.fill(lib.samples());
      // @ts-expect-error a Size * is not a Size **
      lib.open_size(lib.Size.alloc());
      // @ts-expect-error a double * is not a char **
      lib.firstLetter(lib.samples());
      // @ts-expect-error C would write to the copy
      lib.reset({ w: 1 });
      // @ts-expect-error the user data has no such field
      lib.visit((data) => data.total, { count: 4 });
      // @ts-expect-error a string is not an int
      lib.methods().next!("1");
    });`,
    outDir,
  );
  expect(await typeErrors(outDir)).toEqual([]);
  expect(runModule(outDir, "use.ts", { TSLLVM_LLVM: outDir, PATH: "" })).toMatchObject({
    stderr: "",
    stdout: "6 2 97 5 2 text 4 8 2 4 a,b 1 3 -2\n",
  });
});
