import {
  ExecutionEngine,
  Module,
  addressOf,
  arrayType,
  constString,
  f64,
  i1,
  i16,
  i32,
  i64,
  i8,
  parseModule,
  ptr,
  stringPtr,
  structType,
  viewOf,
  voidType,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import { collectGarbage, compileLibrary, rejectionOf } from "../support/helpers.js";

function counting() {
  const mod = new Module();
  const counter = mod.addGlobal("counter", i32.const(0));
  mod.define("next", i32, [], (b) => {
    b.store(b.add(b.load(i32, counter), 1), counter);
    b.ret(b.load(i32, counter));
  });
  return mod;
}

/** A module whose `f` passes its arguments to the declared `name`. */
function forwarding(name, result, params) {
  const mod = new Module();
  const callee = mod.addFunction(name, result, params);
  mod.define("f", result, params, (b, ...args) => {
    const value = b.call(callee, args);
    b.ret(result === voidType ? undefined : value);
  });
  return mod;
}

describe("globals", () => {
  test("each engine has its own, even from the cache", async () => {
    const [first, second] = [await ExecutionEngine.create(counting()), await ExecutionEngine.create(counting())];
    first.global("counter").value = 5;
    expect([first.function("next")(), second.function("next")(), first.global("counter").value]).toEqual([6, 1, 6]);
  });

  test("arrays, strings and thread-locals", async () => {
    const mod = new Module();
    const table = mod.addGlobal("table", arrayType(f64, 3).const([1, 2, 3]));
    mod.addGlobal("buffer", constString("héllo"));
    mod.addGlobal("label", mod.addString("first"));
    mod.addGlobal("local", i16.const(9), { threadLocal: "generaldynamic" });
    mod.addGlobal('odd@"name', i8.const(1), { visibility: "hidden", constant: true });
    mod.define("last", f64, [], (b) => b.ret(b.load(f64, b.gep(f64, table, [2]))));
    const engine = await ExecutionEngine.create(mod);
    const values = () => ["table", "buffer", "label", "local", 'odd@"name'].map((name) => engine.global(name).value);
    expect(values()).toEqual([[1, 2, 3], "héllo", "first", 9, 1]);

    engine.global(table).value = Float64Array.of(4, 5, 6);
    viewOf(engine.global(table).reference, Float64Array, 3)[2] = 7;
    engine.global("buffer").value = "bye";
    engine.global("label").value = "a longer second";
    expect(() => (engine.global(table).value = [0, 0, "x"])).toThrow('element 2 of the global "table"');
    expect(() => (engine.global("buffer").value = "far too long")).toThrow(RangeError);
    expect(() => (engine.global('odd@"name').value = 2)).toThrow("constant");
    await collectGarbage();
    expect([engine.function("last")(), ...values()]).toEqual([7, [4, 5, 7], "bye", "a longer second", 9, 1]);
  });
});

describe("lifetime", () => {
  test("a view outlives dispose, and bytes that are not text stay numbers", async () => {
    const engine = await ExecutionEngine.create(parseModule('@g = global [4 x i8] c"\\C8\\02\\03\\00"'));
    expect(engine.global("g").value).toEqual([-56, 2, 3, 0]);
    const view = viewOf(engine.global("g").reference, Uint8Array, 4);
    engine.dispose();
    await collectGarbage();
    expect(view[0]).toBe(200);
  });

  test("a function outlives its engine's last reference", async () => {
    const next = (await ExecutionEngine.create(counting())).function("next");
    await collectGarbage();
    expect([next(), next()]).toEqual([1, 2]);
  });

  test("use after dispose throws", async () => {
    const engine = await ExecutionEngine.create(counting());
    const [next, counter] = [engine.function("next"), engine.global("counter")];
    engine.dispose();
    engine[Symbol.dispose]();
    for (const use of [next, () => counter.value, () => addressOf(counter.reference), () => engine.function("next")])
      expect(use).toThrow("disposed");
    await expect(next.async()).rejects.toThrow("disposed");
  });

  test("dispose waits for calls that are running", async () => {
    const sleeper = await ExecutionEngine.create(forwarding("usleep", i32, [i32]), { optLevel: 0 });
    const pending = sleeper.function("f").async(50_000);
    sleeper.dispose();
    const engine = await ExecutionEngine.create(forwarding("hook", i32, []), {
      optLevel: 0,
      symbols: { hook: () => (engine.dispose(), 7) },
    });
    expect([engine.function("f")(), await pending]).toEqual([7, 0]);
  });

  test("asynchronous calls run on another thread, however many there are", async () => {
    const self = (await ExecutionEngine.create(forwarding("pthread_self", i64, []))).function("f");
    expect(await Promise.all(Array.from({ length: 600 }, () => self.async()))).not.toContain(self());
  });
});

describe("symbols", () => {
  test.each(["crc32", "abs"])("a module's own %s wins over Node's and libc's", async (name) => {
    const mod = forwarding(name, i32, [i32]);
    mod.define(name, i32, [i32], (b, n) => b.ret(b.add(n, 1)), { attributes: ["noinline"] });
    expect((await ExecutionEngine.create(mod)).function("f")(-5)).toBe(-4);
  });

  test("a library's symbol wins over Node's", async () => {
    const library = compileLibrary('const char *zlibVersion(void) { return "ours"; }');
    const engine = await ExecutionEngine.create(forwarding("zlibVersion", stringPtr, []), { libraries: [library] });
    expect(engine.function("f")()).toBe("ours");
  });

  test("a library and the module still see the process's environment and streams", async () => {
    const source = `#include <iostream>
      extern "C" char **environ; extern "C" int same(char **theirs) { std::cerr << ""; return environ && environ == theirs && std::cout.good() && std::cout.rdbuf(); }`;
    const mod = new Module();
    mod.define("f", i32, [], (b) =>
      b.ret(b.call(mod.addFunction("same", i32, [ptr]), [b.load(ptr, mod.addGlobal("environ", ptr))])),
    );
    const libraries = [compileLibrary(source, { compiler: "g++", language: "c++" })];
    expect((await ExecutionEngine.create(mod, { libraries })).function("f")()).toBe(1);
  });

  test("what is missing is named when the engine is made", async () => {
    expect(await rejectionOf(ExecutionEngine.create(forwarding("nowhere", i32, [])))).toMatchObject({
      code: "missing-symbol",
      message: expect.stringContaining('"nowhere"'),
    });
    expect(await rejectionOf(ExecutionEngine.create(counting(), { libraries: ["absent"] }))).toMatchObject({
      code: "missing-library",
      message: expect.stringMatching(/"absent" in .*\/usr\/lib/),
    });
    await expect(ExecutionEngine.create(counting(), { symbols: { typo: 1n } })).rejects.toThrow(
      'does not declare "typo"',
    );
    const engine = await ExecutionEngine.create(counting());
    expect(() => engine.function("nxt")).toThrow('no function "nxt"; it has next');
  });

  test("a JavaScript function, with scalars, strings and aggregates", async () => {
    const pair = structType([i8, f64]);
    const cases = [
      ["exp", f64, [f64], (x) => x + 1, [1], 2],
      ["shout", stringPtr, [stringPtr, i64], (text, n) => `${text}${n}`, ["é", 2], "é2"],
      ["swap", pair, [pair, i1], ([a, b], flag) => [b, flag ? a : 0], [[-1, 3], true], [3, -1]],
    ];
    for (const [name, result, params, fn, args, expected] of cases) {
      const f = (await ExecutionEngine.create(forwarding(name, result, params), { symbols: { [name]: fn } })).function(
        "f",
      );
      expect([f(...args), await f.async(...args)]).toEqual([expected, expected]);
    }
  });

  test("an exception in one reaches the caller", async () => {
    const hook = (n) => {
      if (n === 0) throw new SyntaxError("mine");
      return n / 2;
    };
    const f = (await ExecutionEngine.create(forwarding("hook", i32, [i32]), { symbols: { hook } })).function("f");
    expect(() => f(0)).toThrow(SyntaxError);
    await expect(f.async(0)).rejects.toThrow("mine");
    expect(() => f(1)).toThrow("the result of hook");
    expect(f(4)).toBe(2);
  });

  test("an address, and an array as a variable, even for constructors", async () => {
    const source = parseModule("declare i32 @snprintf(ptr, i64, ptr, ...)\n@address = global ptr @snprintf");
    const format = (await ExecutionEngine.create(source)).global("address").value;
    const mod = parseModule(`
      @text = external global [16 x i8]
      @pattern = private constant [8 x i8] c"%d %.1f\\00"
      @llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @start, ptr null }]
      declare i32 @format(ptr, i64, ptr, ...)
      define internal void @start() {
        call i32 (ptr, i64, ptr, ...) @format(ptr getelementptr (i8, ptr @text, i64 1), i64 15, ptr @pattern, i32 4, double 2.5)
        ret void
      }`);
    const text = Buffer.alloc(16, "-");
    await ExecutionEngine.create(mod, { symbols: { format: addressOf(format), text } });
    expect(text.toString("latin1", 0, 7)).toBe("-4 2.5\0");
  });
});
