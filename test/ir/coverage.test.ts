// Builds the whole language, and has LLVM and our own parser read it back.
import {
  Module,
  arrayType,
  attribute,
  bf16,
  constExpression,
  constFunctionAddress,
  constSignedPointer,
  f128,
  f16,
  f32,
  f64,
  f80,
  functionType,
  i1,
  i128,
  i16,
  i32,
  i64,
  i8,
  inlineAsm,
  intType,
  metadataTuple,
  optimize,
  parseModule,
  pointerTo,
  pointerType,
  ptr,
  stringAttribute,
  structType,
  targetType,
  toBuilderSource,
  vectorType,
  voidType,
} from "tsllvm";
import { expect, test } from "vitest";
import { runBuilderSource } from "../../scripts/builder-source.js";
import { roundTripFault } from "../../scripts/canonical.js";
import { allOpcodes, floatBinaryOpcodes, intBinaryOpcodes } from "../../src/ir/instructions/opcodes.js";
import { intrinsicSignatures } from "../../src/ir/intrinsics/table.js";
import { Dialect } from "../../src/ir/versions/table.js";
import { llvm, throughLlvm } from "../support/helpers.js";

async function expectAccepted(mod, ...fragments) {
  mod.verify();
  const text = await throughLlvm(mod);
  for (const fragment of fragments) expect(text).toContain(fragment);
  expect(String(parseModule(String(mod)))).toBe(String(mod));
  expect(String(runBuilderSource(toBuilderSource(mod)))).toBe(String(mod));
  expect(await roundTripFault(text)).toBeUndefined();
}

function buildEveryOpcode() {
  const mod = new Module("all");
  const personality = mod.addFunction("__gxx_personality_v0", i32, [], { variadic: true });
  const thrower = mod.addFunction("thrower", i32, []);
  mod.define(
    "values",
    voidType,
    [i32, f32, ptr, vectorType(i32, 4), vectorType(f32, 4, { scalable: true })],
    (b, n, x, p, v, scalable) => {
      for (const opcode of intBinaryOpcodes) b[opcode](n, 3);
      for (const opcode of floatBinaryOpcodes) b[opcode](x, 3, { fastMath: ["nnan", "arcp"] });
      b.fadd(b.fneg(scalable), 1.5);
      b.splat(scalable.type, x);
      b.select(b.and(b.icmp("ult", n, 1, { samesign: true }), b.fcmp("uno", x, x)), b.freeze(n), i32.poison());
      b.zext(b.trunc(n, i8, { nuw: true }), intType(77), { nneg: true });
      b.fpext(b.fptrunc(x, f16), f128, { fastMath: true });
      b.uitofp(b.fptoui(x, i8), bf16);
      b.sitofp(b.sext(b.fptosi(x, i8), i64), f80);
      b.ptrtoaddr(b.inttoptr(b.ptrtoint(p, i64), ptr), i64);
      b.addrspacecast(p, pointerType({ addressSpace: 3 }));
      b.bitcast(b.shufflevector(b.insertelement(v, b.extractelement(v, 1), n), v, [0, 7, null, 2]), i128);
      const pair = structType([i8, arrayType(f32, 2)], { name: "pair", packed: true });
      b.extractvalue(b.insertvalue(pair.undef(), 1.5, [1, 0]), 1);
      b.store(2, b.gep(pair, b.alloca(pair, { count: n, align: 32 }), [1, 1, n], { inbounds: true, nuw: true }), {
        volatile: true,
      });
      b.gep(i32, p, [v]);
      b.load(i32, p, { ordering: "acquire", syncScope: "singlethread" });
      b.atomicrmw("fadd", p, x, { ordering: "monotonic" });
      b.cmpxchg(p, n, 0, { weak: true, ordering: "acq_rel" });
      b.fence("seq_cst");
      b.vaArg(p, f64);
      b.call(inlineAsm(functionType(i32, [i32]), 'bswap $0 # "', "=r,0", { sideEffect: true }), [n]);
      b.call({ type: functionType(i32, [ptr], { variadic: true }), pointer: p }, [null, n], {
        tail: "notail",
        bundles: [{ tag: "deopt", values: [n] }],
      });
      const [one, two, three] = ["one", "two", "three"].map((name) => b.function.addBlock(name));
      b.switch(n, one, [[1, two]]);
      b.positionAtEnd(one).indirectbr(two.address(), [two]);
      b.positionAtEnd(two).phi(i32, [
        [n, b.function.entryBlock],
        [0, one],
      ]);
      const end = b.function.addBlock("end");
      b.callbr(inlineAsm(functionType(voidType, []), "", "!i"), [], three, [end]);
      b.positionAtEnd(three).br(end);
      b.positionAtEnd(end).unreachable();
    },
  );
  mod.define(
    "itanium",
    i32,
    [],
    (b) => {
      const [normal, unwind] = ["normal", "unwind"].map((name) => b.function.addBlock(name));
      const result = b.invoke(thrower, [], normal, unwind);
      b.positionAtEnd(normal).ret(result);
      b.positionAtEnd(unwind).resume(
        b.landingpad(structType([ptr, i32]), [null, arrayType(ptr, 0).zero()], { cleanup: true }),
      );
    },
    { personality },
  );
  mod.define(
    "funclets",
    voidType,
    [],
    (b) => {
      const [done, dispatch, handler, cleanup] = ["done", "dispatch", "handler", "cleanup"].map((name) =>
        b.function.addBlock(name),
      );
      b.invoke(thrower, [], done, dispatch);
      const choice = b.positionAtEnd(dispatch).catchswitch(null, [handler], cleanup);
      b.positionAtEnd(handler).catchret(b.catchpad(choice, [null, 64, null]), done);
      b.positionAtEnd(cleanup).cleanupret(b.cleanuppad(null));
      b.positionAtEnd(done).ret();
    },
    { personality: mod.addFunction("__CxxFrameHandler3", i32, [], { variadic: true }) },
  );
  return mod;
}

test("every opcode", async () => {
  const mod = buildEveryOpcode();
  expect(new Set(mod.functions.flatMap((fn) => fn.instructions).map((each) => each.opcode))).toEqual(
    new Set(allOpcodes),
  );
  await expectAccepted(
    mod,
    'load atomic i32, ptr %2 syncscope("singlethread") acquire, align 4',
    "acq_rel acquire",
    "<i32 0, i32 7, i32 ",
    "fmul nnan arcp",
  );
});

test("globals of every kind", async () => {
  const mod = new Module();
  mod.assembly.push(".globl marker");
  const comdat = mod.addComdat("shared", "largest");
  const table = mod.addGlobal("shared", arrayType(i16, 3).const(Int16Array.of(1, -2, 3)), {
    linkage: "linkonce_odr",
    comdat,
    section: ".mine",
    align: 64,
    visibility: "hidden",
  });
  mod.addGlobal("perThread", f64, { threadLocal: "initialexec", addressSpace: 1 });
  mod.addAlias(
    "second",
    constExpression((b) => b.gep(i8, table, [2])),
    { valueType: i16 },
  );
  const impl = mod.define("impl", i32, [i8], (b, n) => b.ret(b.call(b.function, [n], { tail: "musttail" })), {
    callingConvention: "fastcc",
    attributes: ["cold", "alignstack(16)", stringAttribute("frame-pointer", "all")],
    returnAttributes: ["noundef"],
    paramAttributes: [["signext"]],
    gc: "shadow-stack",
    prefix: i32.const(7),
  });
  mod.addIFunc(
    "picked",
    impl.functionType,
    mod.define("pick", ptr, [], (b) => b.ret(impl)),
  );
  mod.addGlobal(
    "addresses",
    arrayType(ptr, 2).const(
      [llvm.major > 15 ? "dso_local_equivalent" : "no_cfi", "no_cfi"].map((kind) => constFunctionAddress(kind, impl)),
    ),
  );
  mod.addFunction("takes", voidType, [ptr], { paramAttributes: [[attribute("byval", table.valueType), "align 8"]] });
  await expectAccepted(
    mod,
    "$shared = comdat largest",
    "thread_local(initialexec) addrspace(1)",
    "musttail call fastcc i32 @impl(i8 signext",
    "@picked = ifunc",
    "byval([3 x i16]) align 8",
    "no_cfi @impl",
  );
});

test("target types and signed pointers", async ({ skip }) => {
  skip(llvm.major < 19, "it needs LLVM 19");
  const mod = new Module();
  const fn = mod.addFunction("f", voidType, [targetType("spirv.Image", [f32], [1, 0])]);
  mod.addGlobal("signed", constSignedPointer(fn, i32.const(2), i64.const(9)));
  await expectAccepted(mod, 'target("spirv.Image", float, 1, 0)', "ptrauth (ptr @f, i32 2, i64 9)");
});

test("distinct and self-referring metadata, and loop hints that LLVM follows", async () => {
  const mod = new Module();
  const node = metadataTuple(["tag", i32.const(1), null], { distinct: true });
  mod.addNamedMetadata("ours", node.push(node));
  mod.define("f", voidType, [pointerTo(f32), i32], (b, xs, n) => {
    b.forRange(0, n, (i) => b.store(b.sitofp(i, f32), b.gep(f32, xs, [i])), {
      vectorize: 2,
      interleave: 1,
      unroll: false,
    });
    b.ret();
  });
  await expectAccepted(mod, '!0 = distinct !{!"tag", i32 1, null, !0}');
  expect(String(await optimize(mod)).match(/store <\d+ x float>/g)).toEqual(["store <2 x float>"]);
});

function laneTypeFor(intrinsic) {
  if (/\.f(add|sub|mul|div|rem|max|min)/.test(intrinsic)) return f32;
  return intrinsic.includes("lane.mask") ? i1 : i32;
}

test("LLVM agrees with each signature and mangled name in the intrinsic table", async () => {
  const mod = new Module();
  const dialect = new Dialect(llvm.major);
  for (const [name, { variables }] of intrinsicSignatures) {
    if (!dialect.has("intrinsic", name)) continue;
    const lanes = vectorType(laneTypeFor(name), 4);
    const pointer = /gather|scatter/.test(name) ? vectorType(ptr, 4) : ptr;
    const samples = {
      F: f64,
      I: /powi|ldexp|frexp/.test(name) ? i32 : i64,
      J: i32,
      P: pointer,
      Q: ptr,
      V: lanes,
      W: lanes,
      A: structType([i8, f32]),
    };
    const callee = mod.intrinsic(
      name,
      variables.map((variable) => samples[variable]),
    );
    // These demand more of their operands than their types say.
    if (/constrained|scope\.decl|_register|stackprotector|init\.trampoline|threadlocal/.test(name)) continue;
    mod.define(
      `use.${name}`,
      voidType,
      [],
      (b) => {
        b.call(
          callee,
          callee.params.map(({ type }) => (name.startsWith("lifetime") ? b.alloca(i8) : type.zero())),
        );
        b.ret();
      },
      { variadic: true },
    );
  }
  mod.verify();
  // LLVM gives attributes to the intrinsics that it knows, and renames one that is mangled wrongly.
  const declared = (text) => [...text.matchAll(/^declare .*?@(llvm[^(]*)\(.*?( #\d+)?$/gm)];
  // Those that run a coroutine's code may do anything, so they get none.
  const ours = declared(mod.toString({ llvm: llvm.major }))
    .map((match) => match[1])
    .filter((name) => !/^llvm\.coro\.(resume|destroy|await)/.test(name));
  const known = declared(await throughLlvm(mod))
    .filter((match) => match[2])
    .map((match) => match[1]);
  expect(known.sort()).toEqual(ours.sort());
  expect(ours.length).toBeGreaterThan(150);
});

test("an intrinsic outside the table is mangled from its overloads", async () => {
  const mod = new Module();
  const lanes = vectorType(f32, 4, { scalable: true });
  mod.intrinsic("vp.fma", [lanes], {
    returns: lanes,
    params: [lanes, lanes, lanes, vectorType(i1, 4, { scalable: true }), i32],
  });
  expect(await throughLlvm(mod)).toMatch(/@llvm\.vp\.fma\.nxv4f32\(.*\) #0/);
});
