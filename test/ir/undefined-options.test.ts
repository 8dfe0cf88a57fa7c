// Under exactOptionalPropertyTypes, an option takes undefined only if its type says so.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { expect, test } from "vitest";
import { runBuilderSource } from "../../scripts/builder-source.js";
import { root } from "../support/helpers.js";
import { typeErrorsOfSources } from "../support/tsc.js";

/** A program in which each `$(a b)` is options that are all undefined, or all left out. */
const program = (spell) =>
  `import * as t from "tsllvm";
  const mod = new t.Module();
  const pair = t.structType([t.vectorType(t.i8, 2, $(scalable)), t.pointerType($(addressSpace))], $(name packed));
  const global = mod.addGlobal("g", pair, $(linkage visibility dsoLocal section comdat align constant sanitizers));
  mod.addAlias("a", global, $(valueType threadLocal));
  mod.addGlobal("s", t.constString("s", $(nul)));
  mod.addNamedMetadata("n", t.metadataTuple([], $(distinct)));
  mod.define("f", t.voidType, [t.i32, t.f64], (b, n, x) => {
    b.add(n, 1, $(name nsw nuw));
    b.fadd(x, 1, $(fastMath));
    b.load(t.i32, b.alloca(t.i32, $(count align addressSpace)), $(align ordering syncScope volatile));
    b.cmpxchg(global, n, n, $(weak failureOrdering));
    b.call(t.inlineAsm(t.functionType(t.voidType, [], $(variadic)), "", "", $(sideEffect)), [], $(tail bundles attributes));
    b.intrinsic("sqrt", [x], $(returns callingConvention));
    b.forRange(0, n, () => {}, $(step type unsigned name vectorize unroll));
    b.whileLoop(() => false, () => {}, $(interleave));
    b.parallelFor(0, n, () => {}, $(reductions when));
    b.ret();
  }, $(paramNames variadic kernel gc personality paramAttributes));
  export default mod;`.replace(/\$\((.*?)\)/g, (_, names) => `{ ${names.split(" ").map(spell).join("")} }`);

test("undefined passes tsc, and means the same as leaving an option out", async () => {
  const source = program((name) => `${name}: undefined, `);
  expect(await typeErrorsOfSources({ source }, join(root, "src/ir/index.ts"))).toEqual([]);
  expect(String(runBuilderSource(source))).toBe(String(runBuilderSource(program(() => ""))));
});

test("every optional property in src/ir takes undefined", () => {
  const folder = join(root, "src/ir");
  const properties = [];
  const visit = (node) => {
    if (ts.isPropertySignature(node) && node.questionToken) properties.push(node.getText());
    ts.forEachChild(node, visit);
  };
  for (const name of readdirSync(folder, { recursive: true }).filter((each) => each.endsWith(".ts")))
    visit(ts.createSourceFile(name, readFileSync(join(folder, name), "utf8"), ts.ScriptTarget.Latest, true));
  expect(properties.length).toBeGreaterThan(80);
  expect(properties.filter((text) => !/\| undefined;?$/.test(text))).toEqual([]);
});
