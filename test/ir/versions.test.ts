import { ExecutionEngine, parseModule } from "tsllvm";
import { expect, test } from "vitest";
import { thrownBy } from "../support/helpers.js";

const newest = `
@g = global i32 0
declare void @pure(ptr captures(none)) memory(none)
declare void @reader(ptr captures(address)) memory(argmem: read, errnomem: write)
declare range(i32 0, 9) i32 @ranged()
define i64 @f(ptr %p, <4 x i1> %mask) {
  %slot = alloca i32
  call void @llvm.lifetime.start.p0(ptr %slot)
  %q = getelementptr inbounds nuw i8, ptr %p, i64 4
  %v = call <4 x i32> @llvm.masked.load.v4i32.p0(ptr align 4 %q, <4 x i1> %mask, <4 x i32> splat (i32 7))
  store <4 x i32> %v, ptr %p
  %a = ptrtoaddr ptr @g to i64
  %zero = sub i64 %a, ptrtoint (ptr @g to i64)
  %same = sub i64 mul (i64 ptrtoint (ptr @g to i64), i64 0), udiv (i64 ptrtoint (ptr @g to i64), i64 -1)
  %r = or disjoint i64 %zero, %same
  ret i64 %r
}`;

test("IR from the newest LLVM runs on the one in use", async () => {
  const mod = parseModule(newest);
  const before = String(mod);
  const data = Int32Array.of(1, 2, 3, 4, 5);
  expect((await ExecutionEngine.create(mod)).function("f")(data, [true, false, true, false])).toBe(0n);
  expect([...data]).toEqual([2, 7, 4, 7, 5]);
  expect(String(mod)).toBe(before);
});

test("each version gets its own spelling", () => {
  const mod = parseModule(newest);
  const [old, middle, current] = [15, 19, 22].map((version) => mod.toString({ llvm: version }));
  expect(old).toContain("@pure(ptr nocapture) readnone");
  expect(old).toContain("@reader(ptr)\n");
  expect(old).toContain("declare i32 @ranged()");
  expect(old).toContain("getelementptr inbounds i8");
  expect(old).toContain("(ptr %q, i32 4, <4 x i1> %mask, <4 x i32> <i32 7, i32 7, i32 7, i32 7>)");
  expect(middle).toContain("memory(write, argmem: read, inaccessiblemem: none)");
  expect(middle).toContain("mul (i64 ptrtoint");
  expect(current).toContain("= mul i64 ptrtoint");
  expect(current).toContain("captures(none)");
});

test.each([
  ["define void @f(ptr %p) {\n atomicrmw usub_sat ptr %p, i32 1 monotonic\n ret void\n}", 19, "usub_sat needs LLVM 20"],
  ["@g = global i64 mul (i64 ptrtoint (ptr @g to i64), i64 2)", 22, "mul was removed in LLVM 21"],
  ['declare void @f([2 x target("x")])', 15, "target needs LLVM 16"],
  ["declare void @f() sanitize_realtime", 19, "sanitize_realtime needs LLVM 20"],
  ["define float @f(float %x) {\n %y = call float @llvm.tan.f32(float %x)\n ret float %y\n}", 16, "tan needs LLVM 19"],
])("what has no other spelling is refused by name: %s", (text, version, message) => {
  expect(thrownBy(() => parseModule(text).toString({ llvm: version }))).toMatchObject({
    code: "unsupported-by-llvm",
    message: expect.stringContaining(message),
  });
});
