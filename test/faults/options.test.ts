import {
  ExecutionEngine,
  IRError,
  Module,
  c,
  compileFunction,
  createProxy,
  emit,
  importHeader,
  jit,
  optimize,
} from "tsllvm";
import { expect, test } from "vitest";
import { rejectionOf } from "../support/helpers.js";

const next = (x) => x + 1;
const takers = {
  engine: (options) => ExecutionEngine.create(new Module(), options),
  emit: (options) => emit(new Module(), { format: "shared", ...options }),
  optimize: (options) => optimize(new Module(), options),
  compileFunction: (options) => compileFunction(next, { params: ["f64"], ...options }),
  jit: async (options) => jit(next, options)(1),
  createProxy: (options) => createProxy("abs", c.int, [c.int], options),
  importHeader: (options) => importHeader({ text: "int abs(int);" }, options),
  struct: async (options) => c.struct({ a: c.int }, options),
};
const runningTools = Object.keys(takers).filter((name) => name !== "struct");

test.each([
  ...Object.keys(takers).map((name) => [name, { misspelled: 1 }, IRError]),
  ...runningTools.map((name) => [name, { signal: "stop" }, TypeError]),
  ...runningTools.map((name) => [name, { timeout: -1 }, RangeError]),
  ...["engine", "emit", "createProxy", "importHeader"].map((name) => [name, { libraries: "z" }, TypeError]),
  ["engine", { optLevel: 4 }, IRError],
  ["engine", { symbols: { unused: 1n } }, TypeError],
  ["emit", { output: 1 }, TypeError],
  ["optimize", { passes: 1 }, IRError],
  ["optimize", { target: 1 }, TypeError],
  ["compileFunction", { parallel: "yes" }, TypeError],
  ["compileFunction", { example: [1] }, TypeError],
  ["importHeader", { defines: { "1": 1 } }, TypeError],
  ["struct", { pack: 3 }, RangeError],
] as [string, object, typeof Error][])(
  "%s refuses %o with the one code, and the class that it always had",
  async (name, options, kind) => {
    const error = await rejectionOf(takers[name](options));
    expect(error).toBeInstanceOf(kind);
    expect(error).toMatchObject({
      code: "invalid-argument",
      message: expect.stringContaining(Object.keys(options)[0]),
    });
  },
);
