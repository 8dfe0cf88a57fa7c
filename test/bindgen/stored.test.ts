// The fixtures are what generateInterface wrote in each format. Users have such folders, so these are never generated again.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fixture, runModule } from "../support/bindings.js";
import { scratchFolder, tool, writeScratch } from "../support/helpers.js";
import { typeErrors } from "../support/tsc.js";

/** Runs and type-checks a program beside a copy of the stored folders, whose shims are kept as source. */
async function runWithStored(format, program) {
  const folder = scratchFolder();
  cpSync(fixture(`bindings-format-${format}`), folder, { recursive: true });
  for (const [language, ...flags] of [["c"], ["cpp", "-std=gnu++17", "-lstdc++"]]) {
    const shim = join(folder, language, "index.shim");
    await tool("clang", ["-shared", "-fPIC", "-o", `${shim}.so`, `${shim}.${language}`, ...flags]);
  }
  writeScratch("package.json", '{ "type": "module" }', folder);
  const { stdout, stderr } = runModule(folder, writeScratch("main.ts", program, folder));
  return { printed: stdout + stderr, typeErrors: await typeErrors(folder) };
}

test("bindings of format 1 load, with their types", async () => {
  const program = `import { LIMIT, div, enums, opterr, strtol } from "./c/index.js";
    import { Mode, Shape, count, swap, twice } from "./cpp/index.js";
    class Half extends Shape { override area(): number { return super.area() / 2; } }
    console.log(LIMIT, div(17, 5).rem, enums.mode.fast, opterr.value, strtol("12px", 10)[0]);
    console.log(Mode.fast, count.value, swap({ b: 5 }, (n) => n + 1), twice(2), twice("a"), new Half(4).report());
    try { new Shape(-1); } catch (error) { console.log((error as { what: string }).what); }`;
  expect(await runWithStored(1, program)).toEqual({
    printed: "7 2 4 1 12n\n4 2 { a: 6, b: 1, tag: 'ok' } 4 aa 8\nnegative\n",
    typeErrors: [],
  });
});

test("bindings of format 2 load, with their types", async () => {
  const program = `import { LIMIT, apply, div, enums, opterr, strtol } from "./c/index.js";
    import { Mode, Shape, areaOf, count, larger, lengths, twice } from "./cpp/index.js";
    class Half extends Shape { override area(): number { return super.area() / 2; } }
    console.log(LIMIT, div(17, 5).rem, enums.mode.fast, opterr.value, strtol("12px", 10)[0], apply((n) => n + 1, 2));
    console.log(Mode.fast, count.value, twice(2), twice("a"), larger(2, 3), lengths(["ab"]));
    const half = new Half(4);
    console.log(areaOf(half), areaOf(3), half.self() === half);
    try { new Shape(-1); } catch (error) { console.log((error as { what: string }).what); }`;
  expect(await runWithStored(2, program)).toEqual({
    printed: "7 2 4 1 12n 3\n4 2 4 aa 3 Map(1) { 'ab' => 2 }\n8 9 true\nnegative\n",
    typeErrors: [],
  });
});
