import { expect, test } from "vitest";
import { runLlvm } from "../../toolchain/discover.js";
import { elfLength, isWholeBitcode } from "../../toolchain/file-ends.js";
import { runFilters } from "../../toolchain/filters.js";
import { llvm } from "../support/helpers.js";

const shell = (script) => ({ path: "/bin/sh", args: ["-c", script] });

test("a tool that fails after writing all of its output still fails the build", async () => {
  const { stdout: bitcode } = await runLlvm(llvm, "opt", ["-o", "-"], { input: "" });
  const run = runFilters([shell("cat; sleep 0.2; echo late >&2; exit 1"), shell("cat; exit 2")], {
    input: bitcode,
  });
  await expect(run).rejects.toThrow("late");
});

test("bitcode and objects are seen to be whole only at their ends", async () => {
  const input = "define void @f() { ret void }";
  const bitcode = Buffer.from((await runLlvm(llvm, "opt", ["-o", "-"], { input })).stdout);
  const object = Buffer.from((await runLlvm(llvm, "llc", ["-filetype=obj", "-o", "-"], { input })).stdout);
  const wholeAt = (bytes, isWhole) => [...bytes.keys(), bytes.length].filter((n) => isWhole(bytes.subarray(0, n)));
  expect(wholeAt(bitcode, isWholeBitcode)).toEqual([bitcode.length]);
  expect(wholeAt(object, (part) => elfLength(part) === part.length)).toEqual([object.length]);
});
