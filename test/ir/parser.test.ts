import { ExecutionEngine, f80, limits, parseModule, readModule } from "tsllvm";
import { describe, expect, test } from "vitest";
import { canonicalText, roundTripFault } from "../../scripts/canonical.js";
import { runLlvm } from "../../toolchain/discover.js";
import { llvm, thrownBy, tool, writeScratch } from "../support/helpers.js";
import { irFromClang, sampleC, sampleCpp } from "../support/sample-programs.js";

describe("round trip", () => {
  test.each([
    ["c", "-O0 -g"],
    ["c", "-O2"],
    ["c", "-O2 -g -march=x86-64-v4"],
    ["c++", "-O0 -g"],
    ["c++", "-O2"],
  ])("of clang's IR for %s at %s", async (language, flags) => {
    const text = await irFromClang(language === "c" ? sampleC : sampleCpp, language, ...flags.split(" "));
    expect(await roundTripFault(text)).toBeUndefined();
  });

  test("of Windows exception handling", async () => {
    const source = "struct S { ~S(); }; void g(); void f() { S s; try { g(); } catch (int) { g(); } }";
    expect(await roundTripFault(await irFromClang(source, "c++", "--target=x86_64-pc-windows-msvc"))).toBeUndefined();
  });

  test.each([1, 2, 3, 4, 5, 6])("of llvm-stress with seed %i", async (seed) => {
    expect(await roundTripFault(await tool("llvm-stress", [`-seed=${seed}`, "-size=400"]))).toBeUndefined();
  });

  test("can fail", async () => {
    expect(await canonicalText("@g = global i32 1")).not.toBe(await canonicalText("@g = global i32 2"));
    const tooDeep = `@g = external global ${"[1 x ".repeat(limits.nesting + 1)}i8${"]".repeat(limits.nesting + 1)}`;
    expect(await roundTripFault(tooDeep)).toContain("nest");
  });
});

const typedPointers = `; é
%list = type { double, %list* }
@text = constant [3 x i8] c"hi\\00"
declare i64 @strlen(i8*)
define double @first(double* %xs) {
  %tmp = getelementptr double, double* %xs, i64 1
  %n = call i64 @strlen(i8* getelementptr ([3 x i8], [3 x i8]* @text, i32 0, i32 0))
  %x = load double, double* %tmp
  %len = uitofp i64 %n to double
  %sum = fadd double %x, %len
  ret double %sum
}
`;

test("typed pointers are read, and run", async () => {
  const first = (await ExecutionEngine.create(parseModule(typedPointers))).function("first");
  expect(first(Float64Array.of(1, 2.5))).toBe(4.5);
  expect(() => first(new Float32Array(4))).toThrow("Float64Array");
});

test("a BOM, CRLF and UTF-16 give the same module", () => {
  const utf16 = (text) => Buffer.from(text, "utf16le");
  const marked = `\uFEFF${typedPointers}`;
  for (const form of [
    marked,
    Buffer.from(marked),
    typedPointers.replaceAll("\n", "\r\n"),
    typedPointers.replaceAll("\n", "\r"),
    utf16(marked),
    utf16(marked).swap16(),
    utf16(typedPointers),
  ]) {
    expect(String(parseModule(form))).toBe(String(parseModule(typedPointers)));
  }
});

test("readModule takes text and bitcode", async () => {
  const text = "@g = global i32 42\n";
  const { stdout: bitcode } = await runLlvm(llvm, "llvm-as", [], { input: text });
  for (const content of [text, bitcode])
    expect((await readModule(writeScratch("-a b.x", content))).getGlobal("g").initializer.value).toBe(42n);
  await expect(readModule(writeScratch("cut.bc", bitcode.subarray(0, 40)))).rejects.toThrow(/bitcode in .*cut\.bc/);
  await expect(readModule(writeScratch("bad.ll", "\n@g = ?"))).rejects.toThrow(/bad\.ll:2:6/);
});

test("nothing stays opaque", async () => {
  const fn = parseModule(await irFromClang(sampleC, "c", "-g")).getFunction("twice");
  const subprogram = fn.metadata.get("dbg");
  expect([subprogram.kind, subprogram.fields.get("name"), subprogram.fields.get("line")]).toEqual([
    "DISubprogram",
    "twice",
    14n,
  ]);
  expect(fn.params[1].attributes.get("byval").args[0].fields).toContain(f80);
  expect(fn.instructions.find((each) => each.opcode === "atomicrmw")).toMatchObject({
    operation: "add",
    ordering: "seq_cst",
  });
});

describe("errors", () => {
  test("show the place with a caret", () => {
    const error = thrownBy(() => parseModule("define void @f() {\n  %x = bogus i32 1\n}", { fileName: "a.ll" }));
    expect(error).toMatchObject({ name: "ParseError", code: "syntax", fileName: "a.ll", line: 2, column: 8 });
    expect(error.message).toBe('a.ll:2:8: expected an instruction, but found "bogus"\n  %x = bogus i32 1\n       ^');
  });

  test.each([
    ["define i32 @f() {\n ret i32 %x\n}", "2:10: %x is never defined"],
    ["define i32 @f(i64 %x) {\n ret i32 %x\n}", "2:10: %x has type i64, not i32"],
    ["@a = global ptr @b", "1:17: @b is never defined"],
    ["@a = global i8 0\n@a = global i8 0", "2:1: @a is defined twice"],
    ["@a = global %T zeroinitializer", "1:13: this type is never defined"],
    ["%A = type { %B }\n%B = type { %A }", "contains itself"],
    ["!a = !{!7}", "1:8: this metadata is never defined"],
    ["@a = global float 0.1", "1:19: 0.1 is not exactly a float"],
    ["@a = global [2 x i8] [i8 1]", "takes 2 elements, not 1"],
    ['@a = global [1 x i8] c"a', "1:23: this string is never closed"],
    ["define void @f() {\n ret void", "found the end of the file"],
  ])("%j", (text, message) => {
    expect(thrownBy(() => parseModule(text))).toMatchObject({
      name: "ParseError",
      message: expect.stringContaining(message),
    });
  });
});

describe("limits", () => {
  const nestings = {
    types: (n) => `@g = external global ${"[1 x ".repeat(n)}i8${"]".repeat(n)}`,
    signatures: (n) => `@g = external global ${"void (".repeat(n)}${")*".repeat(n)}`,
    "named types": (n) =>
      `${Array.from({ length: n }, (_, i) => `%t${i} = type { %t${i + 1} }\n`).join("")}%t${n} = type {}`,
    expressions: (n) => `@g = global ptr ${"getelementptr (i8, ptr ".repeat(n)}@g${", i8 1)".repeat(n)}`,
    metadata: (n) => `!a = !{!0}\n!0 = ${"!{".repeat(n)}${"}".repeat(n)}`,
    fields: (n) => `!0 = ${"!DILocation(scope: ".repeat(n)}null${")".repeat(n)}`,
  };
  test.each(Object.keys(nestings))("%s nest to the limit and no further", (kind) => {
    const mod = parseModule(nestings[kind](limits.nesting - 5));
    mod.verify();
    expect(String(mod.clone())).toBe(String(mod));
    expect(thrownBy(() => parseModule(nestings[kind](50_000)))).toMatchObject({
      name: "ParseError",
      code: "limit-exceeded",
    });
  });

  test("on integers", () => {
    expect(thrownBy(() => parseModule("@g = external global i8388609")).code).toBe("limit-exceeded");
    expect(thrownBy(() => parseModule(`@g = global i32 ${"9".repeat(1e6)}`)).code).toBe("invalid-constant");
  });

  test("long chains need no deep stack", () => {
    const chain = Array.from({ length: 50_000 }, (_, i) => i);
    const nodes = chain.map((i) => `!${i} = !{!${i + 1}}\n`).join("");
    const blocks = chain.map((i) => `b${i}: br label %b${i + 1}\n`).join("");
    const mod = parseModule(
      `!a = !{!0}\n${nodes}!50000 = !{}\ndefine void @f() {\n${blocks}b50000: ret void }`,
    ).clone();
    mod.verify();
    expect(String(mod)).toContain("!50000 = !{}");
  });
});
