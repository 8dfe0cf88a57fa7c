// RUNS=100000 and another SEED search further.
import { runInThisContext } from "node:vm";
import fc from "fast-check";
import { programs } from "../../examples/compiled/programs.js";
import { CompileError, IRError, ParseError, parseModule } from "tsllvm";
import { expect, test } from "vitest";
import { Translation } from "../../src/compiler/boundary/translation.js";
import { toRequest } from "../../src/compiler/options.js";
import { irFromClang, sampleC } from "../support/sample-programs.js";

const numRuns = Number(process.env.RUNS ?? 1000);
const tokensOf = (text) => text.match(/"[^"\n]*"\s*|[-%@!#]?[\w.$]+\s*|[-+*/<>=!&|?]+\s*|\S\s*/g);
const kindOf = (token) => /^[%@!#"]|^-?\d/.exec(token)?.[0].replace(/-?\d/, "0") ?? /^\w/.test(token);

/** The text with a few of its tokens dropped, repeated, or changed: mostly for one of their kind, so that it often still parses. */
function mutantsOf(text, strangers) {
  const tokens = tokensOf(text);
  const pool = [...new Set(tokens), ...strangers.map((each) => `${each} `)];
  const edit = fc.noBias(fc.tuple(fc.nat(tokens.length - 1), fc.nat(9), fc.nat()));
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) => {
    const mutant = [...tokens];
    for (const [at, how, pick] of edits) {
      const choices = how > 4 ? pool.filter((each) => kindOf(each) === kindOf(tokens[at])) : pool;
      const other = choices[pick % choices.length];
      const [dropped, inserted, repeated] = ["", `${other} ${tokens[at]}`, tokens.slice(at, at + (pick % 9)).join("")];
      mutant[at] = [dropped, inserted, repeated][how] ?? ` ${other}`;
    }
    return mutant.join("");
  });
}

/** Throws if `work` hangs. */
function withinTime(work) {
  globalThis.fuzzed = work;
  runInThisContext("fuzzed()", { timeout: 20_000 });
}

/** Says whether `work` succeeded. It may throw only `ours`. */
function survives(work, ours) {
  try {
    withinTime(work);
    return true;
  } catch (error) {
    if (error instanceof ours) return false;
    throw error;
  }
}

function fuzz(arbitrary, accepts) {
  const counts = { true: 0, false: 0 };
  fc.assert(
    fc.property(arbitrary, (mutant) => void counts[accepts(mutant)]++),
    { numRuns, includeErrorInReport: true },
  );
  // Otherwise the mutants would be testing little.
  expect(Math.min(counts.true, counts.false)).toBeGreaterThan(numRuns / 100);
}

const irStrangers =
  `0 -1 4294967296 99999999999999999999999 1e999 0x 0xK1 0xH7C00 u0x1 i0 i1 i8388609 half token label metadata void
  null undef poison none zeroinitializer splat vscale x opaque type blockaddress dso_local_equivalent getelementptr bitcast alias ifunc
  comdat $c addrspace distinct !{ !DIExpression( <{ }> ... * "\\ c"\\FF" "" %0 @0 !0 #9 ; \0 é invoke landingpad callbr switch phi`.split(
    /\s+/,
  );

const exceptional = `struct A { virtual ~A(); int n; }; int g(A &); inline int once() { static A a; return g(a); }
  typedef float V __attribute__((vector_size(16)));
  V f(V v) { try { A a; return v * (float)once(); } catch (int n) { return v; } }`;

test.each([
  ["C", sampleC, "c", ["-O2"]],
  [
    "C with debug info",
    "struct S { int a : 3; }; enum { k }; int f(struct S s, int n) { while (n--) s.a += k; return s.a; }",
    "c",
    ["-O1", "-g"],
  ],
  ["C++", exceptional, "c++", ["-O1"]],
])("mutants of the IR of %s give only our errors", async (_, source, language, flags) => {
  let reparsed = 0;
  fuzz(mutantsOf(await irFromClang(source, language, ...flags), irStrangers), (text) => {
    let mod;
    if (!survives(() => (mod = parseModule(text)), ParseError)) return false;
    if (!survives(() => mod.verify(), IRError)) return true;
    // What is valid must print as text that is valid, so here no error is one of ours.
    withinTime(() => parseModule(String(mod.clone())).verify());
    reparsed++;
    return true;
  });
  expect(reparsed).toBeGreaterThan(numRuns / 100);
});

const jsStrangers =
  `0 -0 0.5 1e308 2147483648 9007199254740992 1n 2n**127n "s" null undefined true NaN this arguments Math Math.max Math.round
  Float64Array BigInt Number length map fill slice subarray forEach new typeof void yield await return break continue throw const var
  [] {} ()=>{} ... ?. ?? ** >>> << % / & | ^ ~ ! ++ -- === < && || , = += ??= ? :`.split(/\s+/);

const everyConstruct = `function all(xs, n, flag) {
  const { low, high = 9 } = { low: 1 }, [a, b] = [n | 0, xs.length], ys = new Int32Array(4);
  var big = BigInt(a) << 3n;
  function depth(k) { return k < 1 ? 0 : 1 + depth(k - 1); }
  outer: for (const x of xs.subarray(low, high)) {
    switch (a % 3) { case 0: continue outer; case 1: break; default: ys[b & 3] += x; }
    do { n = n >>> 1; if (flag && n > x) break outer; } while (n > 0);
  }
  if (!flag || a === b) throw new RangeError(\`bad \${n}\`);
  ys.forEach((y, i) => { big += BigInt(y * i); });
  return { total: Number(big) + depth(n), ys: ys.map((y) => Math.max(y, ...[a, b])) };
}`;

/** The function or method that a text is, if it is one. */
function functionOf(text) {
  for (const expression of [`(${text})`, `Object.values({ ${text} })[0]`]) {
    try {
      const fn = runInThisContext(expression, { timeout: 1000 });
      if (typeof fn === "function") return fn;
    } catch {
      // It is not of this form.
    }
  }
}

test("mutants of JavaScript give only compile errors, or modules that verify", () => {
  const samples = [...programs, { fn: everyConstruct, params: ["f64[]", "i32", "bool"] }];
  const cases = samples.map(({ fn, params }) => ({
    weight: fn === everyConstruct ? 5 : 1,
    arbitrary: fc.record({
      text: mutantsOf(String(fn), jsStrangers),
      params: fc.constant(params),
      parallel: fc.constantFrom(false, false, true),
    }),
  }));
  fuzz(fc.oneof(...cases), ({ text, ...options }) => {
    const fn = functionOf(text);
    return fn ? survives(() => new Translation(toRequest(fn, options)[0]), CompileError) : false;
  });
});
