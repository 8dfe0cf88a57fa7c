import { join } from "node:path";
import fc from "fast-check";
import {
  ExecutionEngine,
  IRBuilder,
  Module,
  constString,
  f32,
  f64,
  i32,
  metadataTuple,
  parseModule,
  stringAttribute,
  structType,
  toBuilderSource,
} from "tsllvm";
import { expect, test } from "vitest";
import { buildDensity, dnormInJs } from "../../examples/dnorm.js";
import { runBuilderSource } from "../../scripts/builder-source.js";
import { openFunction, root, thrownBy, tool } from "../support/helpers.js";
import { irFromClang, sampleC, sampleCpp } from "../support/sample-programs.js";
import { typeErrorsOfSources } from "../support/tsc.js";

function expectRebuilt(mod) {
  const source = toBuilderSource(mod);
  expect(String(runBuilderSource(source))).toBe(String(mod));
  return source;
}

test("the source reads as a person would write it", () => {
  const mod = parseModule(`
    @format = private unnamed_addr constant [4 x i8] c"%d\\0A\\00", align 1
    declare i32 @printf(ptr, ...)
    define void @count(i32 %n) {
    entry:
      br label %for.body
    for.body:
      %i = phi i32 [ 0, %entry ], [ %next, %for.body ]
      %0 = call i32 (ptr, ...) @printf(ptr @format, i32 %i)
      %next = add nsw i32 %i, 1
      %1 = icmp slt i32 %next, %n
      br i1 %1, label %for.body, label %return
    return:
      ret void
    }`);
  expect(expectRebuilt(mod)).toBe(`import { IRBuilder, Module, i32, ptr, voidType } from "tsllvm";

const mod = new Module();

const printf = mod.addFunction("printf", i32, [ptr], { variadic: true });
const count = mod.addFunction("count", voidType, [i32], { paramNames: ["n"] });

const format = mod.addString("%d\\n", "format");

function buildCount(): void {
  const [n] = count.params;
  const entry = count.addBlock("entry");
  const b = new IRBuilder(entry);
  const forBody = count.addBlock("for.body");
  const return2 = count.addBlock("return");

  b.br(forBody);

  b.positionAtEnd(forBody);
  const i = b.phi(i32, [[0, entry]], { name: "i" });
  b.call(printf, [format, i]);
  const next = b.add(i, 1, { name: "next", nsw: true });
  i.addIncoming(next, forBody);
  const v1 = b.icmp("slt", next, n);
  b.br(v1, forBody, return2);

  b.positionAtEnd(return2);
  b.ret();
}
buildCount();

export default mod;
`);
});

const forwardReferences = `
  %Unused = type opaque
  %Outer = type { %Inner, [18446744073709551615 x {}] }
  %Inner = type <{ i8 }>
  $second = comdat largest
  $first = comdat any
  @first = global ptr @second, comdat
  @second = global [2 x ptr] [ptr @second, ptr blockaddress(@jumps, %late)], comdat, !note !0
  @table = global ptr getelementptr inbounds inrange(-8, 8) ([2 x ptr], ptr @second, i64 0, i64 1)
  @older = global ptr getelementptr ([2 x ptr], ptr @second, i64 0, inrange i64 1)
  @0 = global ptr @near "key"="value"
  @near = alias i8, ptr @far
  @far = alias ptr, ptr @first
  declare void @llvm.note(metadata)
  declare fastcc signext i8 @narrow(i8 signext)
  define i32 @jumps(ptr %p, <2 x ptr> %ps) personality ptr @later {
    br label %late
  early:
    call void @llvm.note(metadata !DIArgList(i32 %sum, i32 %x))
    %sum = add i32 %x, 1, !note !1, !dbg !2
    %plain = call i8 @narrow(i8 1)
    call void (i32, ...) %p(i32 1, double 2.0)
    ret i32 %sum
  late:
    %x = load i32, ptr %p
    %slot = alloca i64
    %same = icmp eq ptr %slot, %p
    %either = select i1 %same, ptr %slot, ptr @first
    %lanes = getelementptr i8, ptr %either, <2 x i64> <i64 0, i64 1>
    %equal = icmp eq <2 x ptr> %lanes, %ps
    br label %early
  unreached:
    store i32 1, ptr %after
    %after = getelementptr i32, ptr %after, i64 1
    br label %unreached
  }
  declare i32 @later(...)
  !empty = !{}
  !llvm.module.flags = !{!4, !5}
  !0 = distinct !{!0, !1, null, ptr @jumps}
  !1 = !{!3}
  !2 = !GenericDINode(tag: 3, operands: {!1, !"text", !2})
  !3 = !{!1, !0}
  !4 = !{i32 1, !"key", i32 1}
  !5 = !{i32 3, !"key", !{!"key", i32 1}}
  ^0 = flags: 8`;

/** One function, one chain of nodes and one list of globals, each too long for plain variables. */
function longModule(length) {
  const { mod, b, args } = openFunction([i32], i32);
  let [value, node] = [args[0], metadataTuple([])];
  for (let i = 0; i < length; i++) {
    value = b.add(value, b.load(i32, mod.addGlobal("g", i32.const(i))));
    node = metadataTuple([node, node]);
  }
  b.ret(value);
  mod.addNamedMetadata("chain", node);
  return mod;
}

test("it builds the same text, and passes strict tsc", async () => {
  const handlers = "struct S { ~S(); }; void g(); void f() { S s; try { g(); } catch (int) { g(); } }";
  const texts = {
    c: await irFromClang(sampleC, "c", "-O0", "-g"),
    vectorised: await irFromClang(sampleC, "c", "-O2", "-g", "-march=x86-64-v4", "-fno-discard-value-names"),
    cpp: await irFromClang(sampleCpp, "c++", "-O1"),
    windows: await irFromClang(handlers, "c++", "--target=x86_64-pc-windows-msvc"),
    stress: await tool("llvm-stress", ["-seed=7", "-size=400"]),
    forwardReferences,
    empty: "",
  };
  const sources = Object.fromEntries(
    Object.entries(texts).map(([name, text]) => [name, expectRebuilt(parseModule(text))]),
  );
  sources.long = expectRebuilt(longModule(3100));
  sources.wrong = 'import { i32 } from "tsllvm"; i32.const("1");';
  expect(await typeErrorsOfSources(sources, join(root, "src/ir/index.ts"))).toEqual([
    expect.stringMatching(/^wrong\.mts/),
  ]);
});

test("what it builds runs, and still checks its arguments", async () => {
  const engine = await ExecutionEngine.create(runBuilderSource(toBuilderSource(buildDensity().mod)));
  expect(engine.function("dnorm")(1, 0, 2)).toBeCloseTo(dnormInJs(1, 0, 2), 15);
  expect(() => engine.function("v_dnorm")(new Float32Array(1), 1, 0, 1)).toThrow("Float64Array");
});

test("names and strings stay text", () => {
  const awkward = [
    "b",
    "c",
    "mod",
    "i32",
    "Module",
    "class",
    "await",
    "undefined",
    "__proto__",
    "buildF",
    "f",
    "9",
    "",
  ];
  const breakers = ['"', "\\", "`${x}`", "*/", "\n", "\u2028", "\u202e", "\udc80", "é😀", "a.b", "aB"];
  const text = fc.oneof(
    fc.constantFrom(...awkward),
    fc.array(fc.constantFrom(...breakers)).map((parts) => parts.join("")),
  );
  const property = fc.property(fc.array(text, { minLength: 8, maxLength: 8 }), fc.uint8Array(), (names, bytes) => {
    const mod = new Module(names[0]);
    const type = structType([i32], { name: names[1] });
    const fn = mod.addFunction(names[2], i32, [i32], {
      paramNames: [names[3]],
      section: names[4],
      attributes: [stringAttribute(names[5], names[6])],
      comdat: mod.addComdat(names[7]),
    });
    const global = mod.addGlobal(names[4], type.zero());
    mod.addGlobal(names[5], constString(bytes, { nul: false }));
    mod.addString(names[6], names[7]);
    mod.assembly.push(names[0]);
    const b = new IRBuilder(fn.addBlock(names[5]));
    const loaded = b.load(i32, global, { name: names[6] });
    const node = metadataTuple([names[7]]);
    loaded.metadata.set(`k${names[0]}`, [node, node]);
    b.ret(b.call(fn, [b.add(loaded, fn.params[0], { name: names[7] })]));
    expect(expectRebuilt(mod)).not.toMatch(/[\u2028\u202e\p{Surrogate}]/u);
  });
  fc.assert(property, { numRuns: 150 });
});

test("floats keep their bits", () => {
  const mod = new Module();
  for (const bits of fc.sample(fc.bigInt(0n, 2n ** 64n - 1n), 200)) {
    mod.addGlobal("", f64.fromBits(bits));
    mod.addGlobal("", f32.fromBits(bits >> 32n));
  }
  for (const value of [0.1, -0, NaN, -Infinity]) mod.addGlobal("", f32.const(value));
  mod.addGlobal("", f32.fromBits(0x7f800001n));
  expect(expectRebuilt(mod)).toContain("f32.const(0.1)");
});

test("what is not a valid module is refused", () => {
  expect(thrownBy(() => toBuilderSource("define")).message).toContain("takes a Module");
  expect(thrownBy(() => toBuilderSource(openFunction().mod)).message).toContain("does not end in a terminator");
});
