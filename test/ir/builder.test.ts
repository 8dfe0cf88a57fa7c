import { join } from "node:path";
import fc from "fast-check";
import {
  ExecutionEngine,
  IRBuilder,
  Module,
  f64,
  i1,
  i32,
  i64,
  i8,
  opaqueStructType,
  pointerTo,
  ptr,
  structType,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import { openFunction, root, thrownBy } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

describe("misuse throws at the call, and changes nothing", () => {
  const other = openFunction([i32]);
  test.each([
    ["type-mismatch", (b, n, x) => b.fadd(n, x)],
    ["type-mismatch", (b, n) => b.add(n, i64.const(1))],
    ["type-mismatch", (b, n) => b.icmp("eq", n, b.function)],
    ["type-mismatch", (b, n) => b.sext(n, i8)],
    ["type-mismatch", (b, n) => b.bitcast(n, f64)],
    ["type-mismatch", (b, n) => b.load(i32, n)],
    ["type-mismatch", (b, n) => b.ret(n)],
    ["type-mismatch", (b, n) => b.call(b.function, [n])],
    ["type-mismatch", (b, n, x, p) => b.call(b.function, [x, n, p])],
    ["type-mismatch", (b, n, _, p) => b.gep(structType([i32]), p, [0, n])],
    ["type-mismatch", (b, _, __, p) => b.gep(structType([i32]), p, [0, 1])],
    ["type-mismatch", (b, n) => b.ifThen(n, () => {})],
    ["type-mismatch", (b, n) => b.forRange(i64.const(0), n, () => {})],
    ["type-mismatch", (b, _, x) => b.local(i32, x)],
    ["type-mismatch", (b, _, x, p) => b.atomicrmw("add", p, x)],
    ["type-mismatch", (b, n) => b.intrinsic("sqrt", [n])],
    ["untyped-literal", (b) => b.add(1, 2)],
    ["untyped-literal", (b, _, __, p) => b.store(1, p)],
    ["invalid-constant", (b, n) => b.add(n, 0.5)],
    ["invalid-argument", (b, n) => b.add(n, undefined)],
    ["invalid-argument", (b, n) => b.add(n, 1, { exact: true })],
    ["invalid-argument", (b, n) => b.icmp("olt", n, 1)],
    ["invalid-argument", (b, _, __, p) => b.load(i32, p, { align: 3 })],
    ["invalid-argument", (b, _, __, p) => b.load(i32, p, { ordering: "release" })],
    ["invalid-argument", (b) => b.br(b.block)],
    ["invalid-argument", (b, n) => b.forRange(0, n, () => {}, { step: 0 })],
    ["invalid-argument", (b) => b.whileLoop(true, () => {})],
    ["invalid-flag", (b, n) => b.select(true, n, n, { fastMath: true })],
    ["invalid-type", (b, _, __, p) => b.load(opaqueStructType("S"), p)],
    ["foreign-value", (b, n) => b.add(n, other.args[0])],
    ["foreign-value", (b, n) => b.call(other.fn, [n])],
    ["foreign-value", (b) => b.br(other.fn.entryBlock)],
    ["no-loop", (b) => b.break()],
    ["unknown-intrinsic", (b, n) => b.intrinsic("nonsense", [n])],
  ])("%s: %s", (code, misuse) => {
    const { mod, b, args } = openFunction([i32, f64, ptr]);
    const before = String(mod);
    expect(thrownBy(() => misuse(b, ...args))).toMatchObject({ name: "IRError", code });
    expect(String(mod)).toBe(before);
  });

  test("a second terminator names its place", () => {
    const { b } = openFunction();
    b.ret();
    expect(thrownBy(() => b.ret())).toMatchObject({
      code: "block-terminated",
      message: expect.stringContaining("function @f, block %entry, `ret`"),
    });
  });

  test("no insertion point", () => {
    expect(thrownBy(() => new IRBuilder().add(i32.const(1), 1))).toMatchObject({
      code: "no-insertion-point",
      message: expect.stringContaining("`add`"),
    });
  });

  test("a phi after other code", () => {
    const { b, args } = openFunction([i32]);
    b.add(args[0], 1);
    expect(thrownBy(() => b.phi(i32)).code).toBe("misplaced-instruction");
  });

  test("a body that throws leaves no function", () => {
    const mod = new Module();
    expect(() => mod.define("f", i32, [f64], (b, x) => b.ret(x))).toThrow("returns i32");
    expect(thrownBy(() => mod.define("f", i32, [], async (b) => b.ret(0))).message).toContain("async");
    expect(mod.functions).toEqual([]);
  });
});

describe("control flow", () => {
  test("forRange visits what a for loop does, even at the ends of the type", async () => {
    const mod = new Module();
    const steps = [1, -1, 2, -3, 127, -128, "given"];
    const define = (step, unsigned) =>
      mod.define(`f${step}${unsigned}`, i32, [i8, i8, i8, pointerTo(i8)], (b, start, end, given, out) => {
        const count = b.local(i32, 0);
        const visit = (i) => {
          b.store(i, b.gep(i8, out, [count.get()]));
          count.set(b.add(count.get(), 1));
        };
        b.forRange(start, end, visit, { step: step === "given" ? given : step, unsigned });
        b.ret(count.get());
      });
    for (const step of steps) for (const unsigned of [false, true]) define(step, unsigned);
    const engine = await ExecutionEngine.create(mod);
    const byte = fc.integer({ min: -128, max: 127 });
    const property = fc.property(
      fc.constantFrom(...steps),
      fc.boolean(),
      byte,
      byte,
      byte,
      (step, unsigned, from, to, given) => {
        const [start, end, stride] = [
          unsigned ? from & 255 : from,
          unsigned ? to & 255 : to,
          step === "given" ? given : step,
        ];
        const expected = [];
        for (let i = start; stride > 0 ? i < end : stride < 0 && i > end; i += stride) expected.push(i);
        const out = unsigned ? new Uint8Array(256) : new Int8Array(256);
        expect([...out.subarray(0, engine.function(`f${step}${unsigned}`)(start, end, given, out))]).toEqual(expected);
      },
    );
    fc.assert(property, { numRuns: 2000 });
  });

  test("loops, branches, break and continue behave as JavaScript's", async () => {
    function reference(n) {
      let sum = 0;
      outer: for (let i = 0; i < n; i++) {
        if (i % 3 === 0) continue;
        let j = 0;
        while (j < i) {
          j++;
          if (sum > 500) break outer;
          if (j === 7) break;
          else sum += j % 2 ? j : -1;
        }
      }
      if (sum > 100) return sum;
      return -sum | 0;
    }
    const mod = new Module();
    const fn = mod.define("f", i32, [i32], (b, n) => {
      const sum = b.local(i32, 0);
      b.forRange(0, n, (i, outer) => {
        b.ifThen(b.icmp("eq", b.srem(i, 3), 0), () => b.continue());
        const j = b.local(i32, 0);
        b.whileLoop(
          () => b.icmp("slt", j.get(), i),
          () => {
            j.set(b.add(j.get(), 1));
            b.ifThen(b.icmp("sgt", sum.get(), 500), () => b.break(outer));
            b.ifElse(
              b.icmp("eq", j.get(), 7),
              () => b.break(),
              () =>
                sum.set(
                  b.add(
                    sum.get(),
                    b.choose(
                      b.trunc(j.get(), i1),
                      () => j.get(),
                      () => -1,
                    ),
                  ),
                ),
            );
          },
        );
      });
      b.ifElse(
        b.icmp("sgt", sum.get(), 100),
        () => b.ret(sum.get()),
        () => b.ret(b.neg(sum.get())),
      );
    });
    expect(fn.instructions.filter((each) => each.opcode === "alloca").map((each) => each.parent)).toEqual([
      fn.entryBlock,
      fn.entryBlock,
    ]);
    const native = (await ExecutionEngine.create(mod, { optLevel: 0 })).function(fn);
    for (let n = -1; n < 200; n++) expect(native(n)).toBe(reference(n));
  });

  test("a global can get its value later", () => {
    const mod = new Module();
    const node = mod.addGlobal("node", structType([i32, ptr]));
    expect(node.isDeclaration).toBe(true);
    expect(String(node.setInitializer([7, node]))).toBe("@node = global { i32, ptr } { i32 7, ptr @node }");
    expect(thrownBy(() => node.setInitializer(i32.const(1))).code).toBe("type-mismatch");
  });
});

test("tsc refuses wrong types, and takes those known only at run time", async () => {
  expect(await typeErrors(join(root, "test/types"))).toEqual([]);
});
