import { execFileSync } from "node:child_process";
import { join } from "node:path";
import {
  ExecutionEngine,
  Module,
  addressOf,
  c,
  createCallback,
  createProxy,
  emit,
  i32,
  i64,
  parseModule,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import {
  collectGarbage,
  compileLibrary,
  rejectionOf,
  runScript,
  scratchFolder,
  tool,
  writeScratch,
} from "../support/helpers.js";

/** Semicolons part instructions here, and start no comments. */
const ir = (text) => parseModule(text.replaceAll(";", "\n"));
const create = (text, options?) => ExecutionEngine.create(ir(text), options);
const fromClang = async (language, source, placement = "-fPIC") =>
  parseModule(await tool("clang", ["-x", language, placement, "-O1", "-S", "-emit-llvm", "-o", "-", "-"], source));
const giving = (name, n) => `define i32 @${name}() { ret i32 ${n} }`;
const calling = (name, callee) =>
  `declare i32 @${callee}(); define i32 @${name}() { %x = call i32 @${callee}(); ret i32 %x }`;

const parity = (name, other, ofZero) => `declare i1 @${other}(i32)
  define i1 @${name}(i32 %n) {
    %isZero = icmp eq i32 %n, 0; br i1 %isZero, label %yes, label %no
    yes: ret i1 ${ofZero}
    no: %less = sub i32 %n, 1; %answer = musttail call i1 @${other}(i32 %less); ret i1 %answer
  }`;

describe("add", () => {
  test("reaches earlier functions, variables, symbols and libraries", async () => {
    const heard = [];
    const libraries = [compileLibrary("int seven(void) { return 7; }")];
    const engine = await create(
      `@total = global i32 1; declare void @say({ i32, double }); define i32 @exp(i32 %x) { ret i32 100 }`,
      { symbols: { say: (pair) => heard.push(pair) }, libraries },
    );
    const second =
      ir(`@total = external global i32; declare void @say({ i32, double }); declare i32 @exp(i32); declare i32 @seven()
      define void @run() {
        %a = call i32 @exp(i32 0); %b = call i32 @seven(); %sum = add i32 %a, %b; store i32 %sum, ptr @total
        call void @say({ i32, double } { i32 1, double 2.5 }); ret void
      }`);
    await engine.add(second);
    engine.function(second.getFunction("run"))();
    expect([engine.global("total").value, heard]).toEqual([107, [[1, 2.5]]]);
    expect(engine.function(second.getFunction("exp"))).toBe(engine.function("exp"));
    expect([...engine.types.keys()].sort()).toEqual(["exp", "run", "total"]);
  });

  test("takes modules in the order of the calls, as they were at the call", async () => {
    const engine = await ExecutionEngine.create(new Module());
    const first = ir(giving("a", 1));
    const adds = [engine.add(first), engine.add(ir(calling("b", "nowhere"))), engine.add(ir(calling("b", "a")))];
    first.getFunction("a").erase();
    expect((await Promise.allSettled(adds)).map(({ status }) => status)).toEqual([
      "fulfilled",
      "rejected",
      "fulfilled",
    ]);
    expect(engine.function("b")()).toBe(1);
  });

  test("a thread-local variable of any model is each thread's own, in every module", async () => {
    for (const model of ["generaldynamic", "localdynamic", "initialexec", "localexec"]) {
      const local = model === "generaldynamic" ? "thread_local" : `thread_local(${model})`;
      const engine = await create(
        `@n = ${local} global i32 5; define i32 @own() { %x = load i32, ptr @n; ret i32 %x }`,
      );
      await engine.add(
        ir(`@n = external ${local} global i32; define i32 @other() { %x = load i32, ptr @n; ret i32 %x }`),
      );
      engine.global("n").value = 6;
      const [own, other] = [engine.function("own"), engine.function("other")];
      expect([own(), other(), await own.async(), await other.async()]).toEqual([6, 6, 5, 5]);
    }
  });

  test.each(["-fPIE", "-fno-pic"])(
    "what clang compiles for an executable with %s loads, and is saved",
    async (flag) => {
      const source = `extern char **environ; static _Thread_local int own = 5; _Thread_local int shared = 20;
      int next(void) { return ++own + ++shared + (environ != 0); }`;
      const first = await fromClang("c", source, flag);
      const second = await fromClang("c", "extern _Thread_local int shared; int peek(void) { return shared; }", flag);
      const saved = writeScratch("a.so", await emit(first, { format: "shared" }));
      for (const engine of [await ExecutionEngine.create(first), await ExecutionEngine.load(saved)]) {
        await engine.add(second);
        const [next, peek] = [engine.function("next"), engine.function("peek")];
        expect([next(), next(), peek(), await next.async()]).toEqual([28, 30, 22, 28]);
      }
    },
  );

  test("two files of C++ share inline variables, virtual functions and exceptions", async () => {
    const header = `#include <stdexcept>
      inline int &counter() { static int n = 0; return n; }
      struct Shape { virtual int sides(); }; void raise();`;
    const compile = (source) => fromClang("c++", `${header}\n${source}`);
    const first = await compile(
      `int Shape::sides() { return ++counter(); } void raise() { throw std::range_error("9"); }`,
    );
    const engine = await ExecutionEngine.create(first, { libraries: ["stdc++"] });
    await engine.add(
      await compile(`struct Blob : Shape { virtual ~Blob() {} }; Shape *volatile shape = new Blob; int first = shape->sides();
        extern "C" int run() { try { raise(); } catch (std::exception &e) { return 100 * (*e.what() - '0') + 10 * first + ++counter(); } }`),
    );
    expect(engine.function("run")()).toBe(912);
  });

  test.each([
    ["add", "dispose", "static"],
    ["add", "exit", "static"],
    ["add", "dispose", "thread_local"],
    ["symbols", "exit", "static"],
  ])("destructors reach modules that are joined by %s, on %s, from a %s object", async (way, end, storage) => {
    const header = `extern "C" { int putchar(int); int puts(const char *);
      void enlist(void (*hook)()); void say(const char *word); void start(); }`;
    const sources = [
      `${storage} struct Registry { void (*hook)(); ~Registry() { if (hook) hook(); say("registry"); } } registry;
      void enlist(void (*hook)()) { registry.hook = hook; }
      void say(const char *word) { ${storage === "static" ? "while (*word) putchar(*word++); putchar(10);" : "puts(word);"} }`,
      `static struct Plugin { ~Plugin() { say("plugin"); } } plugin;
      void start() { ${way === "add" ? 'enlist([] { say("hook"); });' : "enlist(nullptr);"} }`,
    ].map((source) => `${header}\n${source}`);
    const program = join(scratchFolder(), "program");
    const files = sources.map((source, index) => writeScratch(`${index}.cc`, source));
    await tool("clang", [
      ...files,
      writeScratch("main.c", "void start(); int main() { start(); }"),
      "-lstdc++",
      "-o",
      program,
    ]);
    const modules = await Promise.all(
      sources.map(async (source) => writeScratch("a.ll", String(await fromClang("c++", source)))),
    );
    expect(runScript("test/support/run-joined.ts", way, end, ...modules)).toBe(
      execFileSync(program, { encoding: "utf8" }),
    );
  });

  test("a module catches the classes that an earlier one defines, in each engine", async () => {
    const header = "struct Low { virtual ~Low(); }; struct High { virtual ~High(); int n = 7; }; void raise(int);";
    const first = await fromClang(
      "c++",
      `${header} Low::~Low() {} High::~High() {}
      void raise(int n) { if (n == 0) throw Low(); if (n == 1) throw High(); throw n; }`,
    );
    const second = await fromClang(
      "c++",
      `${header} extern "C" int run(int n) {
      try { raise(n); } catch (Low &) { return 3; } catch (High &high) { return high.n; } catch (...) { return -1; } }`,
    );
    // The second comes from the cache, and has other addresses.
    const engines = await Promise.all([1, 2].map(() => ExecutionEngine.create(first, { libraries: ["stdc++"] })));
    for (const engine of engines) await engine.add(second);
    engines.push(
      await ExecutionEngine.create(second, {
        libraries: ["stdc++"],
        symbols: {
          _Z5raisei: engines[1].function("_Z5raisei"),
          _ZTI3Low: engines[1].global("_ZTI3Low").reference,
          _ZTI4High: addressOf(engines[1].global("_ZTI4High").reference),
        },
      }),
    );
    engines.shift().dispose();
    for (const engine of engines) expect([0, 1, 2].map((n) => engine.function("run")(n))).toEqual([3, 7, -1]);
  });

  test("C may declare a function without its parameters, and call an earlier module's ifunc", async () => {
    const engine = await ExecutionEngine.create(
      await fromClang(
        "c",
        `static int add(int a, int b) { return a + b; } static void *pick(void) { return add; }
        int sum(int, int) __attribute__((ifunc("pick"))); double half(double x) { return x / 2; }`,
      ),
    );
    await engine.add(
      await fromClang("c", "int sum(); double half(); double run(void) { return half(1.0 * sum(1, 2)); }"),
    );
    expect(engine.function("run")()).toBe(1.5);
  });

  test("a saved library grows too", async () => {
    const bytes = await emit(ir(`@n = thread_local(localexec) global i32 2; ${giving("a", 3)}`), { format: "shared" });
    const engine = await ExecutionEngine.load(writeScratch("a.so", bytes));
    await engine.add(ir(calling("b", "a")));
    expect([engine.function("b")(), engine.global("n").value]).toEqual([3, 2]);
  });

  test.each([
    [giving("f", 2), {}, "name-conflict", 'already has "f", from an earlier module; replace'],
    ["declare i64 @f(); @p = global ptr @f", {}, "type-mismatch", "declared here as i64 (), and defined as i32 ()"],
    [
      "declare i64 @f(...); @p = global ptr @f",
      {},
      "type-mismatch",
      "declared here as i64 (...), and defined as i32 ()",
    ],
    [
      "declare i32 @f(); define ptr @pick() { ret ptr @f }; @h = ifunc i32 (), ptr @pick",
      {},
      "invalid-argument",
      'the resolver of the ifunc "h" uses it',
    ],
    ["declare fastcc i32 @f(); @p = global ptr @f", {}, "type-mismatch", "with fastcc, and defined with ccc"],
    ["@f = external global i32; @p = global ptr @f", {}, "type-mismatch", "as a variable, and defined as a function"],
    ["@v = external global i64; @p = global ptr @v", {}, "type-mismatch", "with 8 bytes, and defined with 4"],
    ["define i64 @f() { ret i64 1 }", { replace: true }, "type-mismatch", 'an earlier module uses "f"'],
    [calling("h", "hidden"), {}, "missing-symbol", "list it in later"],
    ["@w = external global i32", { later: ["w"] }, "invalid-argument", "later takes functions"],
    ["", { later: ["typo"] }, "invalid-argument", 'does not declare "typo"'],
    ["", { replace: "yes" }, "invalid-argument", "replace must be a boolean"],
    [
      "@v = external global i32; @p = thread_local global ptr @v",
      {},
      "invalid-argument",
      'the thread-local "p" starts',
    ],
  ])("refuses %s, and the engine stays as it was", async (text, options, code, words) => {
    const engine = await create(`@v = global i32 0; ${giving("f", 1)}; define internal i32 @hidden() { ret i32 0 }`);
    await engine.add(ir(calling("g", "f")));
    const error = await rejectionOf(engine.add(ir(`${text}; ${giving("extra", 0)}`), options));
    expect([error.code, error.message]).toEqual([code, expect.stringContaining(words)]);
    expect([engine.function("g")(), [...engine.types.keys()]]).toEqual([1, ["v", "f", "g"]]);
  });

  test("a constructor that throws takes the module's definitions back", async () => {
    const engine = await create(giving("f", 1));
    await engine.add(ir(calling("g", "f")));
    const failing = ir(`${giving("f", 2)}; declare void @start()
      @llvm.global_ctors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @start, ptr null }]`);
    const start = () => expect.fail("refused");
    await expect(engine.add(failing, { replace: true, symbols: { start } })).rejects.toThrow("refused");
    expect([engine.function("f")(), engine.function("g")()]).toEqual([1, 1]);
  });

  test("is refused once the engine is disposed, even while it compiles", async () => {
    const engine = await ExecutionEngine.create(new Module());
    const adding = engine.add(ir(giving("f", 1)));
    await Promise.resolve();
    engine.dispose();
    await expect(adding).rejects.toThrow("disposed");
    await expect(engine.add(new Module())).rejects.toThrow("disposed");
  });
});

describe("later", () => {
  test("joins functions that call each other", async () => {
    const engine = await create(parity("even", "odd", true), { later: ["odd"] });
    const even = engine.function("even");
    expect(even(0)).toBe(true);
    expect(() => even(1)).toThrow(new ReferenceError('"odd" was called before any module of the engine defined it'));
    await engine.add(ir(parity("odd", "even", false)));
    expect([even(10_000_001), engine.function("odd")(7)]).toEqual([false, true]);
  });

  test("stops the call where it is, from any module and on any thread", async () => {
    const engine = await create(`@after = global i32 0; @hook = global ptr null
      define double @early(float %x, i64 %y) {
        %f = load ptr, ptr @hook; %p = call ptr %f(); store i32 1, ptr @after; %z = load double, ptr %p; ret double %z
      }
      define { i32, i32 } @framed() { call double @early(float 0.0, i64 0); ret { i32, i32 } { i32 1, i32 2 } }`);
    const [early, framed] = [engine.function("early"), engine.function("framed")];
    await engine.add(ir("declare ptr @find(); @address = constant ptr @find"), { later: ["find"] });
    engine.global("hook").value = engine.global("address").value;
    expect(() => early(1, 2)).toThrow('"find" was called');
    expect(framed).toThrow('"find" was called');
    await Promise.all([1, 2, 3].map(() => expect(early.async(1, 2)).rejects.toThrow('"find" was called')));
    expect(engine.global("after").value).toBe(0);
    await engine.add(ir("@x = global double 1.5; define ptr @find() { ret ptr @x }"));
    expect([early(1, 2), framed(), addressOf(engine.global("address").value)]).toEqual([
      1.5,
      [1, 2],
      addressOf(engine.function("find")),
    ]);
  });

  test("never jumps over JavaScript", async () => {
    let inner;
    const engine = await create(`${calling("outer", "hook")}; ${calling("lacking", "absent")}`, {
      later: ["absent"],
      symbols: { hook: () => (expect(inner).toThrow('"absent"'), 5) },
    });
    const other = await create(calling("f", "lacking"), { symbols: { lacking: engine.function("lacking") } });
    for (inner of [engine.function("lacking"), other.function("f")]) expect(engine.function("outer")()).toBe(5);
  });

  test("serves a variadic function", async () => {
    const engine = await create(
      `declare i32 @first(i32, ...); define i32 @f() { %x = call i32 (i32, ...) @first(i32 4, i32 5); ret i32 %x }`,
      {
        later: ["first"],
      },
    );
    expect(engine.function("f")).toThrow('"first"');
    await engine.add(ir("define i32 @first(i32 %n, ...) { ret i32 %n }"));
    expect(engine.function("f")()).toBe(4);
  });
});

describe("replace", () => {
  test("reaches calls, tables and variables in other modules", async () => {
    const engine = await create(`${giving("f", 1)}; @v = global i32 10`);
    await engine.add(
      ir(`${calling("direct", "f")}; @v = external global i32; @table = constant [2 x ptr] [ptr null, ptr @f]; @changed = global ptr @f
        define i32 @indirect() { %p = load ptr, ptr getelementptr (ptr, ptr @table, i64 1); %x = call i32 %p(); %y = load i32, ptr @v; %z = add i32 %x, %y; ret i32 %z }`),
    );
    const old = engine.function("f");
    engine.global("changed").value = null;
    await engine.add(ir(`${giving("f", 2)}; @v = global i32 20`), { replace: true });
    const results = ["f", "direct", "indirect"].map((name) => engine.function(name)());
    expect([old(), ...results, engine.global("changed").value]).toEqual([1, 2, 2, 22, null]);
    await engine.add(ir("declare i32 @f()"), { replace: true, symbols: { f: () => 3 } });
    expect(engine.function("direct")()).toBe(3);
  });

  test("may change a type that only replaced modules use", async () => {
    const engine = await create(giving("f", 1));
    await engine.add(ir(calling("line", "f")));
    await engine.add(ir(giving("line", 0)), { replace: true });
    await engine.add(ir("define i64 @f(i64 %x) { ret i64 %x }"), { replace: true });
    expect(engine.function("f")(8)).toBe(8n);
  });

  test("a parallel loop is kept from JavaScript, through other modules too", async () => {
    const engine = await create(`${giving("pure", 1)}; ${calling("impure", "hook")}`, { symbols: { hook: () => 1 } });
    function looping(callee) {
      const mod = new Module();
      const declared = mod.addFunction(callee, i32, []);
      mod.define("loop", i32, [i64], (b, n) => (b.parallelFor(0, n, () => void b.call(declared, [])), b.ret(0)));
      return mod;
    }
    await expect(engine.add(looping("impure"))).rejects.toThrow('a parallel loop calls "hook"');
    await engine.add(looping("pure"));
    expect(engine.function("loop")(100_000)).toBe(0);
    await expect(engine.add(ir(calling("pure", "hook")), { replace: true })).rejects.toThrow('calls "hook"');
  });
});

describe("symbols are linked", () => {
  const addresses = `declare i32 @f(); @v = external global [4 x i32]
    @all = constant <{ i8, ptr, ptr, i64 }> <{ i8 0, ptr @f, ptr getelementptr inbounds (i32, ptr @v, i64 2), i64 add (i64 ptrtoint (ptr @v to i64), i64 1) }>
    define ptr @take() { ret ptr @f }; define i32 @call() { %x = call i32 @f(); ret i32 %x }`;

  test("equal to their own addresses, in code and in initial values", async () => {
    const callback = await createCallback(c.functionPointer(c.int, []), () => 1);
    for (const f of [(await create(giving("f", 1))).function("f"), await createProxy("getpid", c.int, []), callback]) {
      const v = new Int32Array(4);
      const engine = await create(addresses, { symbols: { f, v } });
      const [, first, second, third] = engine.global("all").value;
      expect([engine.function("take")(), first, second].map(addressOf)).toEqual([
        addressOf(f),
        addressOf(f),
        addressOf(v) + 8n,
      ]);
      expect(third).toBe(addressOf(v) + 1n);
    }
  });

  test("a function of another type is converted through JavaScript", async () => {
    const f = (await create("define double @f() { ret double 3.0 }")).function("f");
    expect((await create(calling("g", "f"), { symbols: { f } })).function("g")()).toBe(3);
  });

  test("a variadic C routine, and any convention", async () => {
    const sum = (
      await create("define fastcc i128 @sum([2 x i128] %p) { %x = extractvalue [2 x i128] %p, 1; ret i128 %x }")
    ).function("sum");
    const format = await createProxy("snprintf", c.int, [c.pointer(c.char), c.size, c.string], { variadic: true });
    const engine = await create(
      `declare fastcc i128 @sum([2 x i128]); declare i32 @format(ptr, i64, ptr, ...); @d = constant [3 x i8] c"%d\\00"
      define i32 @digits() {
        %x = call fastcc i128 @sum([2 x i128] [i128 1, i128 1234]); %y = trunc i128 %x to i32
        %n = call i32 (ptr, i64, ptr, ...) @format(ptr null, i64 0, ptr @d, i32 %y); ret i32 %n
      }
      define ptr @take() { ret ptr @sum }`,
      { symbols: { sum, format } },
    );
    expect([engine.function("digits")(), addressOf(engine.function("take")())]).toEqual([4, addressOf(sum)]);
  });

  test("what they point at stays until its last user has gone, and no longer", async () => {
    const ended = new Int32Array(1);
    const provider = await create(
      `${giving("f", 4)}; @v = global [4 x i32] [i32 1, i32 2, i32 3, i32 4]; @ended = external global i32
      define internal void @end() { store i32 1, ptr @ended; ret void }
      @llvm.global_dtors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @end, ptr null }]`,
      { symbols: { ended } },
    );
    const user = await create(addresses, { symbols: { f: provider.function("f"), v: provider.global("v").reference } });
    const holder = await create(
      "@p = global ptr null; define i32 @call() { %f = load ptr, ptr @p; %x = call i32 %f(); ret i32 %x }",
    );
    holder.global("p").value = provider.function("f");
    provider.dispose();
    await collectGarbage();
    expect(user.function("call")()).toBe(4);
    user.dispose();
    expect([holder.function("call")(), ended[0]]).toEqual([4, 0]);
    holder.global("p").value = null;
    expect(ended[0]).toBe(1);
  });

  test("so does a callback that is disposed", async () => {
    const f = await createCallback(c.functionPointer(c.int, []), () => 9);
    const engine = await create(calling("g", "f"), { symbols: { f } });
    c.dispose(f);
    expect(engine.function("g")()).toBe(9);
    await expect(create(calling("g", "f"), { symbols: { f } })).rejects.toThrow("disposed");
  });
});

test("a native function goes as a pointer", async () => {
  const engine = await create(`${giving("f", 6)}; define i32 @apply(ptr %f) { %x = call i32 %f(); ret i32 %x }`);
  const [f, apply] = [engine.function("f"), engine.function("apply")];
  expect([apply(f), await apply.async(f), apply(await createProxy("getpid", c.int, []))]).toEqual([6, 6, process.pid]);
  expect(() => apply(() => 6)).toThrow(TypeError);
  expect(() => addressOf(() => 6)).toThrow(TypeError);
  const other = await create(giving("g", 1));
  const g = other.function("g");
  other.dispose();
  for (const use of [() => apply(g), () => addressOf(g)]) expect(use).toThrow("disposed");
});

test("a variadic function takes further arguments, as a C routine does", async () => {
  const source = `#include <stdarg.h>
    #include <stdio.h>
    int format(char *to, const char *how, ...) { va_list all; va_start(all, how); return vsprintf(to, how, all); }`;
  const mod = await fromClang("c", source);
  const format = (await ExecutionEngine.create(mod)).function("format");
  const how = Buffer.from("%d %lld %s %.2f %.1f %d %p\0");
  const extras = [-1, 2n ** 40n, "é", c.double.of(2), c.float.of(0.5), true, null];
  for (const call of [format, format.async]) {
    const text = Buffer.alloc(80);
    expect(text.toString("utf8", 0, await call(text, how, ...extras))).toBe("-1 1099511627776 é 2.00 0.5 1 (nil)");
    expect(await call(text, Buffer.from("plain\0"))).toBe(5);
  }
  expect(() => format(Buffer.alloc(80), how, 2.5)).toThrow(
    "argument 3 of format is 2.5, but a plain number goes as an int",
  );
});
