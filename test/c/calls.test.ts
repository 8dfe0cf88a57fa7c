import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { constants } from "node:os";
import {
  ExecutionEngine,
  Module,
  c,
  createCallback,
  createProxies,
  createProxy,
  declareC,
  defineC,
  emit,
  f64,
  i32,
  importGlobal,
} from "tsllvm";
import { afterAll, describe, expect, test, vi } from "vitest";
import { collectGarbage, compileLibrary, scratchFolder } from "../support/helpers.js";

const source = `
#include <stdarg.h>
struct __attribute__((packed)) Wire { char a; int b; };
struct Pair { double x; long n; };
struct Empty {};
struct Hooks { struct Pair (*map)(struct Pair); };
int counter = 5;
struct Wire bump(struct Wire w) { w.a++; w.b++; return w; }
long double widen(float x) { return x; }
unsigned __int128 square(unsigned long x) { return (unsigned __int128)x * x; }
int after(struct Empty e, int x) { return x + counter; }
_Float16 half(_Float16 x) { return x; }
double total(int n, ...) { va_list list; va_start(list, n); double sum = 0; while (n--) { struct Pair p = va_arg(list, struct Pair); sum += p.x * p.n; } return sum; }
int (*saved)(int);
void save(int (*f)(int)) { saved = f; }
int callSaved(int x) { return saved(x); }
struct Pair twice(struct Pair (*f)(struct Pair), struct Pair p) { return f(f(p)); }
double viaHooks(struct Hooks *hooks) { return hooks->map((struct Pair){ 1, 2 }).x; }
const char *zlibVersion(void) { return "ours"; }`;

const Pair = c.struct({ x: c.double, n: c.long }, { name: "Pair" });
const Mapper = c.functionPointer(Pair, [Pair]);
const Unary = c.functionPointer(c.int, [c.int]);
const Wire = c.struct({ a: c.char, b: c.int }, { packed: true });
const Hooks = c.struct({ map: Mapper });
const folder = mkdtempSync(join(tmpdir(), "tsllvm-test-"));
afterAll(() => rmSync(folder, { recursive: true }));
const library = compileLibrary(source, { folder });
const lib = await createProxies(
  {
    bump: [Wire, [Wire], { paramNames: ["w"] }],
    widen: [c.longDouble, [c.float]],
    square: [c.uint128, [c.unsignedLong]],
    after: [c.int, [c.struct({}), c.int]],
    half: [c.float16, [c.float16]],
    total: [c.double, [c.int], { variadic: [Pair, Pair] }],
    save: [c.void, [Unary]],
    callSaved: [c.int, [c.int]],
    twice: [Pair, [Mapper, Pair]],
    viaHooks: [c.double, [c.pointer(Hooks)]],
    zlibVersion: [c.string, []],
    snprintf: [c.int, [c.pointer(c.char), c.size, c.string], { variadic: true }],
    strtol: [c.long, [c.string, c.out(c.string), c.int]],
    sincos: [c.void, [c.double, c.out(c.double), c.out(c.double)]],
    close: [c.int, [c.int]],
    fopen: [c.pointer(c.opaque("FILE")), [c.string, c.string]],
  },
  { library },
);

test("what koffi alone cannot pass", async () => {
  expect([lib.bump({ a: 1, b: 70000 }), await lib.bump.async(Wire.alloc({ b: 1 }))]).toEqual([
    { a: 2, b: 70001 },
    { a: 1, b: 2 },
  ]);
  expect([lib.widen(1.5), lib.square(2n ** 63n), lib.after({}, 1), lib.half(0.5)]).toEqual([1.5, 2n ** 126n, 6, 0.5]);
  expect(lib.total(2, { x: 0.5, n: 4 }, { x: 1, n: 3 })).toBe(5);
});

test("arguments are checked by C's types", () => {
  expect(() => lib.bump({ b: 2 ** 31 })).toThrow(
    'the field "b" of the parameter "w" of bump must be an integer from -2147483648 to 2147483647',
  );
  expect(() => lib.bump(Pair.alloc())).toThrow("got a reference to struct Pair");
  expect(() => lib.viaHooks(Pair.alloc())).toThrow("argument 1 of viaHooks must point to");
  expect(() => lib.square(-1)).toThrow(RangeError);
  expect(() => lib.close(1, 2)).toThrow("takes 1 argument");
});

test("variadics", async () => {
  const buffer = Buffer.alloc(64);
  const args = [
    buffer,
    64,
    "%d %s %lld %.1f %.1f %d",
    -1,
    "é",
    2n ** 40n,
    c.double.of(2),
    c.float.of(0.5),
    c.char.of(65),
  ];
  for (const call of [lib.snprintf, lib.snprintf.async]) {
    buffer.fill(1);
    await call(...args);
    expect(c.readString(buffer)).toBe("-1 é 1099511627776 2.0 0.5 65");
  }
  expect(() => lib.snprintf(buffer, 64, "%f", 2.5)).toThrow("c.double.of(2.5)");
});

test("outputs are returned", () => {
  expect([lib.strtol(Buffer.from("12px\0"), 10), lib.sincos(0)]).toEqual([
    [12n, "px"],
    [0, 1],
  ]);
  expect(lib.strtol("34em and a string that is long", 10)).toEqual([34n, "em and a string that is long"]);
});

test("errno is that of the call, whatever Node has done since", async () => {
  lib.close(-1);
  existsSync("/no/such/file");
  await collectGarbage();
  expect(c.errno()).toBe(constants.errno.EBADF);
  const errnoOf = async (call) => (await call, c.errno());
  expect(await Promise.all([errnoOf(lib.close.async(-1)), errnoOf(lib.fopen.async("/no/such/file", "r"))])).toEqual([
    constants.errno.EBADF,
    constants.errno.ENOENT,
  ]);
  for (let i = 0; i < 200_000; i++)
    if (lib.fopen("", "r") !== null || c.errno() !== constants.errno.ENOENT) throw new Error(`errno is ${c.errno()}`);
});

test("globals, and the library's symbols before Node's", async () => {
  const counter = await importGlobal("counter", c.int, { library });
  counter.value = 9;
  expect([lib.after({}, 0), lib.zlibVersion()]).toEqual([9, "ours"]);
  counter.value = 5;
  expect((await importGlobal("environ", c.pointer(c.string))).value.value).toContain("=");
});

test("what is missing says where it was looked for", async () => {
  await expect(createProxy("absent", c.int, [], { library })).rejects.toThrow(
    `"absent". Looked in ${library}, libm, libc`,
  );
  await expect(createProxy("f", c.int, [], { library: "absent" })).rejects.toThrow(/"absent" in .*\/usr\/lib/);
  await expect(createProxy("f", c.int, [], { library: "./absent.so" })).rejects.toThrow(resolve("absent.so"));
  await expect(createProxy("zlibVersion", c.string, [])).rejects.toThrow("nothing provides");
});

describe("callbacks", () => {
  test("last for one call, however many calls there are, or until disposed", async () => {
    for (let i = 0; i < 10_000; i++) lib.twice((pair) => pair, {});
    const callback = await createCallback(Unary, (x) => x + 1);
    lib.save(callback);
    await collectGarbage();
    expect([lib.callSaved(1), await lib.callSaved.async(2)]).toEqual([2, 3]);
    expect((await createProxy((await importGlobal("saved", Unary, { library })).value, c.int, [c.int]))(3)).toBe(4);
    expect(() => lib.twice(callback, {})).toThrow("must point to");
    c.dispose(callback);
    expect(() => lib.save(callback)).toThrow("disposed");
  });

  test("many with structs live at once, in fields too", async () => {
    const hooks = Array.from({ length: 20 }, (_, i) => Hooks.alloc({ map: ({ x }) => ({ x: x + i }) }));
    await collectGarbage();
    expect(hooks.map((each) => lib.viaHooks(each))).toEqual(hooks.map((_, i) => i + 1));
  });

  test("one for a single call can be made inside another, and a lasting one is refused there", () => {
    expect(lib.twice((outer) => lib.twice(({ x }) => ({ x: x + 1 }), outer), {}).x).toBe(4);
    expect(() => lib.twice(() => Hooks.alloc({ map: (pair) => pair }), {})).toThrow("beforehand with createCallback");
  });

  test("an exception reaches the caller, and stops further callbacks", async () => {
    const failing = vi.fn(() => {
      throw new SyntaxError("mine");
    });
    expect(() => lib.twice(failing, {})).toThrow(SyntaxError);
    expect(failing).toHaveBeenCalledTimes(1);
    await expect(lib.twice.async(failing, {})).rejects.toThrow("mine");
  });
});

describe("from IR", () => {
  const buildDouble = (b, pair) => b.ret(b.insertvalue(pair, b.fmul(b.extractvalue(pair, Pair.irIndexOf("x")), 2), 0));

  test("calls C with structs by value, and is called by it", async () => {
    const mod = new Module();
    const [bump, twice] = [
      await declareC(mod, "bump", Wire, [Wire]),
      await declareC(mod, "twice", Pair, [Mapper, Pair]),
    ];
    const doubled = await defineC(mod, "doubled", Pair, [Pair], buildDouble);
    mod.define("f", f64, [i32], (b, n) => {
      const bumped = b.extractvalue(b.call(bump, [b.insertvalue(Wire.irType.zero(), n, 1)]), 1);
      b.ret(b.extractvalue(b.call(twice, [doubled, b.insertvalue(Pair.irType.zero(), b.sitofp(bumped, f64), 0)]), 0));
    });
    mod.define("negate", i32, [i32], (b, n) => b.ret(b.neg(n)));
    const engine = await ExecutionEngine.create(mod, { libraries: [library] });
    expect(engine.function("f")(4)).toBe(20);
    expect(lib.twice(engine.function(doubled), { x: 1, n: 7 })).toEqual({ x: 4, n: 7n });
    lib.save(engine.function("negate"));
    expect(lib.callSaved(3)).toBe(-3);
    expect(() => lib.save(engine.function("f"))).toThrow("another signature");
  });

  test("by another target's rules", async () => {
    const mod = Object.assign(new Module(), { target: "aarch64-linux-gnu" });
    const Quotient = c.struct({ quot: c.int, rem: c.int });
    const div = await declareC(mod, "div", Quotient, [c.int, c.int]);
    const printf = await declareC(mod, "printf", c.int, [c.string], { variadic: [c.int] });
    mod.define(
      "main",
      i32,
      [],
      (b) => (b.call(printf, [mod.addString("%d"), b.extractvalue(b.call(div, [17, 5]), 1)]), b.ret(0)),
    );
    const output = join(scratchFolder(), "program");
    await emit(mod, { format: "executable", output, optLevel: 0 });
    expect(execFileSync("qemu-aarch64", ["-L", "/usr/aarch64-linux-gnu", output], { encoding: "utf8" })).toBe("2");
  });
});
