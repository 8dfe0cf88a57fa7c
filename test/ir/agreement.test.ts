// The corners of the language, where the parser and the verifier must do as LLVM does.
import {
  DebugInfoBuilder,
  ExecutionEngine,
  Module,
  arrayType,
  i32,
  i8,
  parseModule,
  structType,
  voidType,
} from "tsllvm";
import { describe, expect, test } from "vitest";
import { roundTripFault } from "../../scripts/canonical.js";
import { knownConventions, isSameConvention } from "../../src/ir/instructions/conventions.js";
import { newestLlvm, oldestLlvm } from "../../src/ir/versions/table.js";
import { llvm, openFunction, rejectionOf, throughLlvm, thrownBy } from "../support/helpers.js";

const inFunction = (body, params = "", suffix = "") => `define void @f(${params}) ${suffix} {\n${body}\nret void\n}\n`;

const statepoint = `
  declare void @fill(ptr sret(i64))
  declare token @llvm.experimental.gc.statepoint.p0(i64, i32, ptr, i32, i32, ...)
  ${inFunction(
    `call token (i64, i32, ptr, i32, i32, ...) @llvm.experimental.gc.statepoint.p0(
       i64 0, i32 0, ptr elementtype(void (ptr)) @fill, i32 1, i32 0, ptr sret(i64) %p, i32 0, i32 0)`,
    "ptr %p",
    'gc "statepoint-example"',
  )}`;

/** Each is valid from the given version of LLVM on. */
const valid = [
  ...["0xL2A", "0xL00000000000000012A", "0xL0000000000000001"].map((literal) => [`@g = global fp128 ${literal}`]),
  [`@g = global fp128 0xL${"12".repeat(17)}`],
  ["@g = global ppc_fp128 0xM2A"],
  ["@g = global x86_fp80 0xK2A"],
  ["@g = global x86_fp80 0xK4000C"],
  ["@g = external global [18446744073709551615 x i8]"],
  ["@g = global [u0x2 x i8] zeroinitializer, align u0x10"],
  ["declare void @f(ptr dereferenceable(18446744073709551615) dereferenceable_or_null(9007199254740993))"],
  ["declare void @f() memory(argmem : read)", 16],
  ["declare void @f() readonly writeonly", 16],
  ["declare void @llvm.trap(...)"],
  ["declare ptx_kernel i32 @f()"],
  ['!a = !{!0}\n!0 = !DITemplateValueParameter(name: "a", value: { i8 } { i8 1 })'],
  [`%T = type { i8 }\ndeclare void @llvm.x(metadata)\n${inFunction("call void @llvm.x(metadata %T %t)", "%T %t")}`],
  [statepoint],
  [
    `%Checked = type { i32, i1 }\ndeclare %Checked @llvm.sadd.with.overflow.i32(i32, i32)
     ${inFunction("call %Checked @llvm.sadd.with.overflow.i32(i32 1, i32 2)")}`,
  ],
  [`declare void @g(...)\n${inFunction("call void (...) @g(ptr swiftself null, ptr swiftself null)")}`],
  [`declare i8 @llvm.abs.i8(i8, i1)\n${inFunction("call i8 @llvm.abs.i8(i8 1, i1 trunc (i8 1 to i1))")}`],
  [inFunction("getelementptr { i8, i8 }, ptr null, i64 0, i32 add (i32 0, i32 1)")],
  [inFunction("switch i32 0, label %a [ i32 sub (i32 3, i32 1), label %a ]\na:")],
  [inFunction("shufflevector <2 x i8> undef, <2 x i8> undef, <2 x i32> <i32 xor (i32 2, i32 1), i32 0>")],
  [inFunction("br i1 true, label %a, label %a\na:\nphi ptr [ @f, %0 ], [ getelementptr (i8, ptr @f, i64 0), %0 ]")],
  [inFunction("load atomic <vscale x 2 x i32>, ptr null monotonic, align 8"), 22],
  [`target datalayout = "P1"\n${inFunction("call void @llvm.trap()")}`, 22],
  [inFunction("call i32 @llvm.smax(i32 1, i32 2)\ncall i32 @llvm.smax(i32 3, i32 4)"), 22],
];

test.for(valid)("LLVM sees the same module in %j", async ([text, since = oldestLlvm], { skip }) => {
  skip(llvm.major < since, `it needs LLVM ${since}`);
  expect(await roundTripFault(text)).toBeUndefined();
});

test("an undeclared intrinsic that is called with two types is declared twice", async () => {
  const text = await throughLlvm(
    parseModule(inFunction("call float @llvm.sqrt(float 1.0)\ncall half @llvm.sqrt(half 1.0)")),
  );
  expect(text).toContain("call float @llvm.sqrt.f32(");
  expect(text).toContain("call half @llvm.sqrt.f16(");
});

test.each([
  [`declare void @g(...)\n${inFunction("call void (...) @g(ptr sret(i8) null)")}`, "sret cannot be on a variadic"],
  [`declare i32 @llvm.trap()\n${inFunction("call i32 @llvm.trap()")}`, "must have the type void ()"],
  ["declare void @f(ptr readonly writeonly)", "exclude each other"],
  ["declare void @f() #0\nattributes #0 = { nounwind phi }", 'expected an attribute, but found "phi"'],
])("both refuse %j", async (text, message) => {
  expect(thrownBy(() => parseModule(text).verify()).message).toContain(message);
  await expect(roundTripFault(text)).rejects.toThrow("llvm-as");
});

test("lengths past 2^53 are told apart, up to 2^64", () => {
  expect(arrayType(i8, 2n ** 60n).equals(arrayType(i8, 2n ** 60n + 1n))).toBe(false);
  expect(arrayType(i8, 3n).equals(arrayType(i8, 3))).toBe(true);
  expect(thrownBy(() => arrayType(i8, 2n ** 64n)).code).toBe("invalid-type");
  expect(thrownBy(() => parseModule(`@g = external global [${2n ** 64n} x i8]`)).message).toContain("2^64 - 1");
});

test("the parser reads debug info as it is printed for each version", () => {
  const mod = new Module();
  const debug = new DebugInfoBuilder(mod, { file: "a.src" });
  mod.define("take", voidType, [structType([i32], { name: "Named" }), structType([i32])], (b, ...params) => {
    const scope = debug.function(b.function, { line: 1 });
    for (const param of params)
      debug.value(b, debug.variable(scope, "x", debug.structType("S", 32, []), { line: 1 }), param);
    b.ret();
  });
  for (let version = oldestLlvm; version <= newestLlvm; version++) {
    const text = mod.toString({ llvm: version });
    expect(parseModule(text).toString({ llvm: version })).toBe(text);
  }
});

describe("a misspelt keyword", () => {
  test.each([
    [{ attributes: ["no_inline"] }, 'attribute "no_inline"; the nearest is "noinline" (in function @f)'],
    [{ paramAttributes: [["zeroxet"]] }, 'the nearest is "zeroext"'],
    [{ attributes: ["memory(argmem: raed)"] }, 'the nearest is "read"'],
    [{ attributes: ["memory(argmen: read)"] }, 'the nearest is "argmem"'],
    [{ callingConvention: "fatscc" }, 'calling convention "fatscc"; the nearest is "fastcc"'],
  ])("in %j is named", async (options, message) => {
    const mod = new Module();
    mod.define("f", voidType, [i32], (b) => b.ret(), options);
    expect((await rejectionOf(ExecutionEngine.create(mod))).message).toContain(message);
  });

  test("may be right for a newer LLVM", () => {
    expect(parseModule("declare void @f() novel").toString({ llvm: newestLlvm + 1 })).toContain("novel");
  });
});

describe("calling conventions", () => {
  test("a call that differs from its callee is valid, and gets a warning", async () => {
    const { mod, b } = openFunction();
    const callee = mod.define("g", voidType, [], (inner) => inner.ret(), { callingConvention: "fastcc" });
    b.call(callee);
    b.call(callee, [], { callingConvention: 8 });
    const wrong = b.call(callee, [], { callingConvention: "coldcc" });
    const aliased = b.call({ type: callee.functionType, pointer: mod.addAlias("a", callee) });
    b.ret();
    mod.verify();
    expect(await throughLlvm(mod)).toContain("call coldcc void @g()");
    const warnings = mod.warnings();
    expect(warnings.map((each) => [each.code, String(each.instruction)])).toEqual([
      ["convention-mismatch", String(wrong)],
      ["convention-mismatch", String(aliased)],
    ]);
    expect(warnings[0].message).toContain(
      "`call coldcc void @g()`: the call's calling convention is coldcc, but that of @g is fastcc",
    );
  });

  test("so do a kernel that is called, and one that has a result", () => {
    const mod = parseModule(`declare ptx_kernel i32 @k()\n${inFunction("call ptx_kernel i32 @k()")}`);
    expect(mod.problems()).toEqual([]);
    expect(mod.warnings().map((each) => each.message)).toEqual([
      expect.stringContaining("a kernel must return void"),
      expect.stringContaining("launched and not called"),
    ]);
  });

  test("and a float among the further arguments of a C function", () => {
    const calls = ["float", "double"].map((type) => `call void (float, ...) @print(float 1.0, ${type} 2.0)`);
    const mod = parseModule(`declare void @print(float, ...)\n${inFunction(calls.join("\n"))}`);
    expect(mod.warnings().map((each) => each.message)).toEqual([expect.stringMatching(/float 2.*fpext/)]);
  });

  test("each number has the keyword that LLVM gives it", async () => {
    // LLVM demands more of the signatures of these.
    const numbers = Array.from({ length: 127 }, (_, index) => index + 1).filter(
      (number) => ![83, 124].includes(number),
    );
    const text = await throughLlvm(
      parseModule(numbers.map((number) => `declare cc ${number} void @f${number}()`).join("\n")),
    );
    const named = [...text.matchAll(/declare (?!cc\d)(\S+) +void @f(\d+)/g)];
    expect(named.length).toBeGreaterThan(35);
    for (const [, keyword, number] of named) {
      expect(isSameConvention(keyword, Number(number)), keyword).toBe(true);
      expect(knownConventions).toContain(keyword.replace(/\(.*/, ""));
    }
  });
});
