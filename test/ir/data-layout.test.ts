import fc from "fast-check";
import {
  DataLayout,
  Module,
  arrayType,
  f128,
  f16,
  f32,
  f64,
  f80,
  i1,
  i128,
  i16,
  i32,
  i64,
  i8,
  intType,
  opaqueStructType,
  pointerType,
  ptr,
  structType,
  vectorType,
} from "tsllvm";
import { expect, test } from "vitest";
import { thrownBy, tool } from "../support/helpers.js";
import { irFromClang } from "../support/sample-programs.js";

const { type: anyType } = fc.letrec((tie) => ({
  scalar: fc.constantFrom(
    i1,
    i8,
    i16,
    intType(24),
    i32,
    i64,
    intType(65),
    i128,
    intType(200),
    f16,
    f32,
    f64,
    f80,
    f128,
    ptr,
    pointerType({ addressSpace: 3 }),
  ),
  type: fc.oneof(
    { maxDepth: 3 },
    tie("scalar"),
    fc.tuple(tie("scalar"), fc.integer({ min: 1, max: 9 })).map((args) => vectorType(...args)),
    fc.tuple(tie("type"), fc.nat(4)).map((args) => arrayType(...args)),
    fc
      .tuple(fc.array(tie("type"), { maxLength: 4 }), fc.record({ packed: fc.boolean() }))
      .map((args) => structType(...args)),
  ),
}));

test.each(["x86_64-linux-gnu", "i386-linux-gnu", "armv7-linux-gnueabihf", "s390x-linux-gnu", "wasm32", "amdgcn"])(
  "sizes and offsets are LLVM's on %s",
  async (triple) => {
    const mod = new Module();
    mod.dataLayout = /datalayout = "(.*)"/.exec(await irFromClang("", "c", `--target=${triple}`, "-nogpulib"))[1];
    const layout = new DataLayout(mod.dataLayout);
    const expected = [];
    const ask = (answer, type, indices) => {
      mod.define(`f${expected.push(answer)}`, i64, [], (b) => b.ret(b.ptrtoint(b.gep(type, ptr.zero(), indices), i64)));
    };
    for (const type of fc.sample(anyType, 200)) {
      ask(layout.sizeOf(type), type, [1]);
      ask(layout.alignOf(type), structType([i8, type]), [0, 1]);
      type.fields?.forEach((_, index) => ask(layout.offsetOf(type, index), type, [0, index]));
    }
    const folded = await tool("opt", ["-S", "-passes=instcombine"], String(mod));
    expect([...folded.matchAll(/ret i64 (\d+)/g)].map((match) => Number(match[1]))).toEqual(expected);
  },
);

test("a bad layout or an unsized type is refused", () => {
  expect(() => new DataLayout("e-q7")).toThrow('"q7"');
  expect(thrownBy(() => new DataLayout().sizeOf(opaqueStructType("S"))).code).toBe("invalid-type");
});
