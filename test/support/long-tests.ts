// Searches, stress tests and trials of other tools that would take `npm test` past six minutes. CI runs them all.
import { beforeEach } from "vitest";

const longFiles = [
  "bindgen/cpp-lifetimes",
  "bindgen/differential",
  "compiler/hir-cost",
  "compiler/loops",
  "compiler/memory",
  "compiler/tools",
  "faults/leaks",
].map((name) => `test/${name}.test.ts`);

beforeEach(({ task, skip }) => {
  skip(longFiles.includes(task.file.name) && !process.env.LONG, "it is long, and LONG=1 is not set");
});
