import fc from "fast-check";
import { ExecutionEngine, bf16, emit, f16, parseModule } from "tsllvm";
import { beforeEach, describe, expect, test } from "vitest";
import { floatFromBits, floatToBits } from "../../src/ir/float-bits.js";
import { llvm, writeScratch } from "../support/helpers.js";

/** This CPU has no instructions for any of these. */
const baseline = { cpu: "x86-64" };
const bigInts = (bits) =>
  fc.oneof(fc.bigInt(-(2n ** BigInt(bits - 1)), 2n ** BigInt(bits - 1) - 1n), fc.bigInt(-99n, 99n));

describe("what machine code needs from a runtime library is there", () => {
  beforeEach(({ skip }) => skip(process.arch !== "x64", "it needs x86-64"));

  describe.each([0, 3])("at level %d", (optLevel) => {
    test.each([f16, bf16].map((type) => [String(type), type]))("%s rounds once, to the nearest", async (name, type) => {
      // Older LLVMs cannot compile these two for bfloat.
      const sources = ["float", "double", ...(type === f16 || llvm.major >= 22 ? ["x86_fp80", "fp128"] : [])];
      const narrowing = sources.map(
        (wide) => `define i16 @${wide}(${wide} %x) { %y = fptrunc ${wide} %x to ${name}
          %z = bitcast ${name} %y to i16
          ret i16 %z }`,
      );
      const widening = `define double @widen(i16 %x) { %y = bitcast i16 %x to ${name}
        %z = fpext ${name} %y to double
        ret double %z }`;
      const engine = await ExecutionEngine.create(parseModule([...narrowing, widening].join("\n")), {
        ...baseline,
        optLevel,
      });
      const valueOf = (bits) => floatFromBits(BigInt(bits & 0xffff), type.format);
      const wrong = [];
      for (let bits = 0; bits < 2 ** 16; bits += bits % 1024 < 3 || bits % 1024 > 1000 ? 1 : 13) {
        const [value, next] = [valueOf(bits), valueOf(bits + 1)];
        if (!Object.is(engine.function("widen")(bits), value)) wrong.push(["widen", bits]);
        // A hair from a tie, rounding by way of a float would go the wrong way.
        const tie = Number.isFinite(next) ? (value + next) / 2 : value + (value - valueOf(bits - 1)) / 2;
        for (const wide of sources) {
          for (const given of [value, tie, tie * (1 + 2 ** -40), tie * (1 - 2 ** -40), value * 1e-60, value * 1e60]) {
            const x = wide === "float" ? Math.fround(given) : given;
            if (!Object.is(valueOf(engine.function(wide)(x)), valueOf(Number(floatToBits(x, type.format)))))
              wrong.push([wide, x]);
          }
        }
      }
      expect(wrong.slice(0, 5)).toEqual([]);
    });
  });

  test("in a saved library too", async () => {
    const mod = parseModule("define bfloat @twice(bfloat %x) { %y = fadd bfloat %x, %x\n ret bfloat %y }");
    const engine = await ExecutionEngine.load(writeScratch("twice.so", await emit(mod, { format: "shared" })));
    expect(engine.function("twice")(1.5)).toBe(3);
  });

  test.each([128, 200, 256])("division of %d bits", async (bits) => {
    const unsigned = (x) => BigInt.asUintN(bits, x);
    const operations = {
      sdiv: (a, b) => a / b,
      srem: (a, b) => a % b,
      udiv: (a, b) => unsigned(a) / unsigned(b),
      urem: (a, b) => unsigned(a) % unsigned(b),
    };
    const type = `i${bits}`;
    const text = Object.keys(operations).map(
      (name) => `define ${type} @${name}(${type} %a, ${type} %b) { %c = ${name} ${type} %a, %b\n ret ${type} %c }`,
    );
    const engine = await ExecutionEngine.create(parseModule(text.join("\n")));
    const check = (a, b) => {
      fc.pre(b !== 0n && b !== -1n);
      for (const [name, expected] of Object.entries(operations))
        expect(engine.function(name)(a, b)).toBe(BigInt.asIntN(bits, expected(a, b)));
    };
    fc.assert(fc.property(bigInts(bits), bigInts(bits), check));
  });

  test("atomics that are wide or unaligned, from several threads", async () => {
    const mod = parseModule(`
      @wide = global i128 18446744073709551615, align 16
      @odd = global [16 x i8] zeroinitializer, align 16
      define i64 @count(i32 %times) {
        entry: br label %loop
        loop:
          %i = phi i32 [ 0, %entry ], [ %next, %loop ]
          atomicrmw add ptr @wide, i128 1 seq_cst, align 16
          %before = atomicrmw add ptr getelementptr (i8, ptr @odd, i64 1), i64 1 seq_cst, align 1
          %next = add i32 %i, 1
          %more = icmp ult i32 %next, %times
          br i1 %more, label %loop, label %done
        done: ret i64 %before
      }
      define i128 @read() { %x = load atomic i128, ptr @wide seq_cst, align 16
        ret i128 %x }`);
    const engine = await ExecutionEngine.create(mod, baseline);
    await Promise.all([1, 2, 3].map(() => engine.function("count").async(10_000)));
    expect([engine.function("read")(), engine.function("count")(1)]).toEqual([2n ** 64n + 29_999n, 30_000n]);
  });

  test("moving and setting memory by atomic elements", async () => {
    const mod = parseModule(`
      declare void @llvm.memmove.element.unordered.atomic.p0.p0.i64(ptr, ptr, i64, i32)
      declare void @llvm.memset.element.unordered.atomic.p0.i64(ptr, i8, i64, i32)
      define void @move(ptr %to, ptr %from, i64 %n) {
        call void @llvm.memmove.element.unordered.atomic.p0.p0.i64(ptr align 4 %to, ptr align 4 %from, i64 %n, i32 4)
        ret void }
      define void @set(ptr %to, i8 %byte, i64 %n) {
        call void @llvm.memset.element.unordered.atomic.p0.i64(ptr align 4 %to, i8 %byte, i64 %n, i32 4)
        ret void }`);
    const engine = await ExecutionEngine.create(mod);
    const words = Int32Array.of(1, 2, 3, 4, 5, 6);
    engine.function("move")(words.subarray(1), words, 12);
    engine.function("move")(words.subarray(3), words.subarray(4), 8);
    engine.function("set")(words, 255, 4);
    expect([...words]).toEqual([-1, 1, 2, 5, 6, 6]);
  });
});
