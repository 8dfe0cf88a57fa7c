// One use of each part of tsllvm, with every thread and process that it starts. Any host or tool can run these.
const offsets = [1, 2, 3];

function total(n) {
  const square = (x) => x * x;
  let sum = 0;
  for (let i = 0; i < n; i++) sum += square(i % 10);
  return sum;
}

function expect(actual, wanted) {
  if (actual !== wanted) throw new Error(`got ${actual}, not ${wanted}`);
}

const steps = {
  async engine({ ExecutionEngine, Module, i32 }) {
    const mod = new Module();
    const next = mod.addFunction("next", i32, [i32]);
    const f = mod.define("f", i32, [i32], (b, n) => b.ret(b.call(next, [n])));
    const engine = await ExecutionEngine.create(mod, { symbols: { next: (n) => n + 1 } });
    expect(engine.function(f)(1), 2);
    expect(await engine.function(f).async(2), 3);
  },
  async emit({ Module, emit, f64 }) {
    const mod = new Module();
    mod.define("half", f64, [f64], (b, x) => b.ret(b.fmul(x, 0.5)));
    const { instance } = await WebAssembly.instantiate(await emit(mod, { format: "wasm" }));
    expect(instance.exports.half(3), 1.5);
  },
  async parallel({ compileFunction }) {
    const compiled = await compileFunction(total, { params: ["i32"], parallel: true });
    expect(compiled(3e7), 855e6);
  },
  async jit({ jit }) {
    expect(jit(total)(3), 5);
    const middle = jit((xs) => xs.map((x) => Math.exp(x)).sort((a, b) => a - b)[1]);
    expect(middle([1, -1, 0]), 1);
    expect(jit((points) => points.map(({ x, y }) => ({ sum: x + y })))([{ x: 1, y: 2 }])[0].sum, 3);
  },
  async closure({ jit }) {
    expect(jit((i) => offsets[i] + total(i))(2), 4);
  },
  async proxy({ c, createProxies }) {
    const compare = c.functionPointer(c.int, [c.pointer(c.int), c.pointer(c.int)]);
    const libc = await createProxies({
      div: [c.struct({ quot: c.int, rem: c.int }), [c.int, c.int]],
      qsort: [c.void, [c.pointer(c.int), c.size, c.size, compare]],
      malloc: [c.pointer(c.char), [c.size]],
      free: [c.void, [c.pointer(c.char)]],
    });
    expect(libc.div(17, 5).rem, 2);
    const numbers = Int32Array.of(3, 1, 2);
    libc.qsort(numbers, 3, 4, (a, b) => a.value - b.value);
    expect(numbers.join(), "1,2,3");
    libc.free(libc.malloc(10));
  },
  async library({ ExecutionEngine, c, createProxy, parseModule }) {
    const [library, name] = process.platform === "win32" ? ["shlwapi", "StrToIntA"] : ["m", "atoi"];
    expect((await createProxy(name, c.int, [c.string], { library }))("42"), 42);
    expect(Number((await createProxy("atol", c.long, [c.string]))("-7")), -7);
    const ended = new Int32Array(1);
    const mod = parseModule(`@ended = external global i32
      declare i32 @${name}(ptr)
      define i32 @read(ptr %text) { %n = call i32 @${name}(ptr %text) ret i32 %n }
      define internal void @end() { store i32 1, ptr @ended ret void }
      @llvm.global_dtors = appending global [1 x { i32, ptr, ptr }] [{ i32, ptr, ptr } { i32 1, ptr @end, ptr null }]`);
    const engine = await ExecutionEngine.create(mod, { libraries: [library], symbols: { ended } });
    expect(engine.function("read")(Buffer.from("12\0")), 12);
    engine.dispose();
    expect(ended[0], 1);
  },
  async header({ importHeader }) {
    const libc = await importHeader("stdlib.h");
    expect(libc.div(17, 5).quot, 3);
  },
  async cpp({ importHeader }) {
    const text = `#include <string>
      struct Greeter { std::string greet(const std::string &name) const { return "Hello, my dear " + name; } };`;
    const { Greeter } = await importHeader({ text }, { language: "c++" });
    expect(new Greeter().greet("Ada"), "Hello, my dear Ada");
  },
  async checkEquivalent({ compileFunction }, { checkEquivalent }) {
    const compiled = await compileFunction(total, { params: ["i16"] });
    await checkEquivalent(compiled, total, { runs: 20 });
    const wrong = await checkEquivalent(compiled, (n) => n, { runs: 20 }).catch((error) => error);
    expect(wrong?.name, "EquivalenceError");
  },
  async crashes({ parseModule }, { checkEquivalent }) {
    const mod =
      parseModule(`define i8 @overrun(ptr %p) { %q = getelementptr i8, ptr %p, i64 16 %x = load i8, ptr %q ret i8 %x }
      define void @spin(i32 %n) { br label %again again: br label %again }`);
    const codeOf = (name, args, callTimeout) =>
      checkEquivalent(mod.getFunction(name), () => 0, { args, runs: 1, callTimeout, optLevels: [0] }).catch((error) =>
        error.name === "EquivalenceError" ? error.code : error.message,
      );
    expect(await codeOf("overrun", [new Uint8Array(16)], 20_000), "crash");
    expect(await codeOf("spin", [0], 100), "timeout");
  },
};

/** Prints a line for each step, or for those that SMOKE_STEPS lists. */
async function runSteps(tsllvm, testing) {
  for (const name of process.env.SMOKE_STEPS?.split(",") ?? Object.keys(steps)) {
    const failure = await steps[name](tsllvm, testing).catch((error) => error);
    process.stdout.write(`${name}: ${failure ? `FAILED ${failure.stack}` : "ok"}\n`);
  }
}

module.exports = { runSteps, stepNames: Object.keys(steps) };
