// The fixtures are what generateInterface wrote in format 1. Users have such folders, so these are never generated again.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fixture, runModule, typeErrors } from "../support/bindings.js";
import { scratchFolder, tool, writeScratch } from "../support/helpers.js";

test("bindings of format 1 load, with their types", async () => {
  const folder = scratchFolder();
  cpSync(fixture("bindings-format-1"), folder, { recursive: true });
  for (const [language, ...flags] of [["c"], ["cpp", "-std=gnu++17", "-lstdc++"]]) {
    const shim = join(folder, language, "index.shim");
    await tool("clang", ["-shared", "-fPIC", "-o", `${shim}.so`, `${shim}.${language}`, ...flags]);
  }
  writeScratch("package.json", '{ "type": "module" }', folder);
  const program = `import { LIMIT, div, enums, opterr, strtol } from "./c/index.js";
    import { Mode, Shape, count, swap, twice } from "./cpp/index.js";
    class Half extends Shape { override area(): number { return super.area() / 2; } }
    console.log(LIMIT, div(17, 5).rem, enums.mode.fast, opterr.value, strtol("12px", 10)[0]);
    console.log(Mode.fast, count.value, swap({ b: 5 }, (n) => n + 1), twice(2), twice("a"), new Half(4).report());
    try { new Shape(-1); } catch (error) { console.log((error as { what: string }).what); }`;
  const { stdout, stderr } = runModule(folder, writeScratch("main.ts", program, folder));
  expect(stdout + stderr).toBe("7 2 4 1 12n\n4 2 { a: 6, b: 1, tag: 'ok' } 4 aa 8\nnegative\n");
  expect(typeErrors(folder)).toEqual([]);
});
