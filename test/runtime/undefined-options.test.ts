// Under exactOptionalPropertyTypes, an option takes undefined only if its type says so.
import { join } from "node:path";
import { expect, test } from "vitest";
import { root } from "../support/helpers.js";
import { printing, runProgram } from "../support/programs.js";
import { typeErrorsOfSources } from "../support/tsc.js";

const code = "cpu features math fastMath signal timeout";
const header = "language includes defines pkgConfig args signal timeout";

/** Each `$(a b)` is options that are all undefined. */
const program = `const mod = new tsllvm.Module();
  mod.define("f", tsllvm.i32, [], (b) => b.ret(7));
  const engine = await tsllvm.ExecutionEngine.create(mod, { $(${code} optLevel libraries symbols later) });
  await engine.add(new tsllvm.Module(), { $(${code} optLevel libraries symbols later replace) });
  const optimized = await tsllvm.optimize(mod, { $(${code} optLevel level passes function target) });
  const text = await tsllvm.emit(optimized, { format: "ll", $(${code} target optLevel libraries output) });
  const { int } = tsllvm.c;
  const abs = await tsllvm.createProxy("abs", int, [int], { $(libraries library cpu paramNames variadic signal timeout) });
  const pair = tsllvm.c.struct({ a: tsllvm.c.char, b: int }, { $(name packed pack align) });
  const ctype = await tsllvm.importHeader("ctype.h", {
    $(${header} libraries files routines dataTypes variables omit outputs macros typeMap templates)
  });
  export const results = [engine.function("f")(), text.includes("ret i32 7"), abs(-2), pair.size, "toupper" in ctype];
`.replace(/\$\((.*?)\)/g, (_, names) => names.replace(/\w+/g, "$&: undefined,"));

test("the options of what compiles and calls take undefined, as if they were left out", async () => {
  const source = `import * as tsllvm from "tsllvm";\n${program}`;
  expect(await typeErrorsOfSources({ source }, join(root, "src/index.ts"))).toEqual([]);
  expect(await runProgram(`${program}; console.log(results.join())`)).toEqual(printing("7,true,2,8,true"));
});
