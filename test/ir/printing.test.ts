import fc from "fast-check";
import {
  IRBuilder,
  Module,
  bf16,
  constExpression,
  constString,
  f128,
  f16,
  f32,
  f64,
  f80,
  i32,
  i64,
  i8,
  optimize,
  parseModule,
  stringAttribute,
  structType,
  voidType,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import { llvm, openFunction, throughLlvm, thrownBy } from "../support/helpers.js";

describe("constants", () => {
  test("floats are spelled as LLVM wants them", async () => {
    const mod = new Module();
    for (const value of [1, 1e21, -0, NaN, Infinity, 5e-324]) mod.addGlobal("d", f64.const(value));
    mod.addGlobal("f", f32.const(0.1));
    expect(String(mod)).toContain("float 0x3FB99999A0000000");
    const back = parseModule(await throughLlvm(mod)).globals.map((global) => global.initializer.value);
    expect(back).toEqual([1, 1e21, -0, NaN, Infinity, 5e-324, Math.fround(0.1)]);
  });

  test("any number keeps its bits through llvm-as", async () => {
    const [doubles, singles] = [fc.sample(fc.double(), 300), fc.sample(fc.float(), 300)];
    const integers = fc.sample(fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n), 300);
    const mod = new Module();
    // LLVM folds each cast, and so reports the bits that it read.
    const add = (constant, bitsType) =>
      mod.addGlobal(
        "c",
        constExpression((b) => b.bitcast(constant, bitsType)),
      );
    doubles.forEach((value) => add(f64.const(value), i64));
    singles.forEach((value) => add(f32.const(value), i32));
    integers.forEach((value) => mod.addGlobal("c", i64.const(value)));
    const read = [...(await throughLlvm(mod)).matchAll(/global i\d+ (-?\d+)/g)].map((match) => BigInt(match[1]));
    expect(read).toEqual([
      ...new BigInt64Array(Float64Array.from(doubles).buffer),
      ...Array.from(new Int32Array(Float32Array.from(singles).buffer), BigInt),
      ...BigInt64Array.from(integers),
    ]);
  });

  test.each([f16, bf16, f80, f128].map((type) => [String(type), type]))("%s rounds as LLVM does", async (_, type) => {
    const values = [
      ...fc.sample(fc.double({ noNaN: true }), 100),
      ...fc.sample(fc.double({ min: -7e4, max: 7e4, noNaN: true }), 100),
      65520,
      2 ** -25,
      0.1,
    ];
    const mod = new Module();
    for (const value of values) {
      mod.define(`f${mod.functions.length}`, type, [], (b) =>
        b.ret(b.cast(type.bits < 64 ? "fptrunc" : "fpext", f64.const(value), type)),
      );
    }
    const folded = await optimize(mod, { passes: "instsimplify" });
    expect(folded.functions.map((fn) => fn.instructions[0].operands[0].bits)).toEqual(
      values.map((value) => type.const(value).bits),
    );
  });

  test("an integer is exact, or refused", () => {
    expect(i64.const(0xdf900294d8f554a5n).unsignedValue).toBe(0xdf900294d8f554a5n);
    for (const make of [
      () => i64.const(Number(0xdf900294d8f554a5n)),
      () => i8.const(300),
      () => i8.const(-129),
      () => i32.const(1.5),
      () => f64.const("1"),
    ]) {
      expect(thrownBy(make).code).toBe("invalid-constant");
    }
  });

  test("a string is UTF-8 with a NUL", () => {
    expect(String(constString("é"))).toBe('[3 x i8] c"\\C3\\A9\\00"');
  });
});

describe("names", () => {
  const hostile = [
    "a+b=",
    "č",
    "42",
    'q"uote',
    "back\\slash",
    "new\nline",
    '"\n@evil = global i32 0',
    "\\22",
    "-1",
    "x:",
  ];

  test("any name survives llvm-as, and injects nothing", async () => {
    const names = [...new Set([...hostile, ...fc.sample(fc.string({ unit: "binary", minLength: 1 }), 200)])].filter(
      (name) => !name.includes("\0"),
    );
    // llvm-dis 15 crashes on a kind of metadata that is not ASCII.
    const kindFor = (name) => (llvm.major > 16 || /^[ -~\n]+$/.test(name) ? name : "kind");
    const mod = new Module('a"\n@evil = global i32 0');
    for (const name of names) {
      const fn = mod.addFunction(name, i32, [i32], { section: name, attributes: [stringAttribute("key", name)] });
      const b = new IRBuilder(fn.addBlock(`${name}b`));
      b.ret(b.add(b.add(fn.params[0], 1, { name }), 1)).metadata.set(kindFor(name), [name]);
    }
    const back = parseModule(await throughLlvm(mod));
    expect(back.globals).toEqual([]);
    const seen = back.functions.map((fn) => {
      const [sum, , ret] = fn.instructions;
      return [
        fn.name,
        fn.section,
        fn.attributes.get("key").value,
        fn.entryBlock.name.slice(0, -1),
        sum.name,
        ret.metadata.get(kindFor(fn.name)).elements[0].text,
      ];
    });
    expect(seen).toEqual(names.map((name) => Array(6).fill(name)));
  });

  test("long local names stay distinct", async () => {
    const { mod, b, args } = openFunction([i32], i32);
    const [x, y] = ["a", "b"].map((end) => b.add(args[0], 1, { name: "é".repeat(600) + end }));
    b.ret(b.sub(x, y));
    const [left, right] = parseModule(await throughLlvm(mod)).functions[0].instructions[2].operands;
    expect(left).not.toBe(right);
  });

  test("a repeated name gets a suffix, and a conflicting function throws", () => {
    const { mod, b, args } = openFunction([i32]);
    expect([1, 2].map(() => b.add(args[0], 1, { name: "x" }).name)).toEqual(["x", "x.1"]);
    expect([1, 2].map(() => mod.addGlobal("g", i32.const(0)).name)).toEqual(["g", "g.1"]);
    expect(mod.addFunction("f", voidType, [i32])).toBe(b.function);
    expect(thrownBy(() => mod.addFunction("f", i32, [])).code).toBe("name-conflict");
    expect(thrownBy(() => mod.addFunction("g", i32, [])).code).toBe("name-conflict");
    expect(thrownBy(() => mod.define("f", voidType, [i32], (b) => b.ret())).code).toBe("name-conflict");
  });

  test("two structs of one name stay two", async () => {
    const mod = new Module();
    for (const field of [i32, f64]) mod.addGlobal("g", structType([field], { name: "S" }).zero());
    expect(parseModule(await throughLlvm(mod)).globals.map((global) => global.valueType.fields)).toEqual([
      [i32],
      [f64],
    ]);
  });
});

test("slots are numbered at print time, and printing changes nothing", () => {
  const { mod, fn, b, args } = openFunction([i32], i32);
  const sum = b.add(args[0], 1);
  const loop = fn.addBlock("loop");
  b.br(loop);
  const phi = b.positionAtEnd(loop).phi(i32, [[sum, fn.entryBlock]]);
  b.br(loop);
  expect(String(mod)).toBe(String(mod));
  expect(String(phi)).toBe("%2 = phi i32 [ %1, %entry ]");
  phi.addIncoming(phi, loop);
  b.positionBefore(sum).mul(args[0], 2);
  expect(String(mod)).toContain("%3 = phi i32 [ %2, %entry ], [ %3, %loop ]");
});
