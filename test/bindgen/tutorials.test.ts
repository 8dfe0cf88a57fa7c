// What the first pages of each library's manual do, written as a C programmer would expect.
import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { c, generateInterface, importHeader } from "tsllvm";
import { expect, test } from "vitest";
import { cudaIncludes, cudaStub } from "../../scripts/cuda.js";
import { runModule, typeErrors } from "../support/bindings.js";
import { root, scratchFolder, writeScratch } from "../support/helpers.js";

test("GSL gives a Bessel function, a mean, a vector and an integral", async () => {
  const headers = ["sf_bessel", "statistics", "vector", "integration"].map((name) => `gsl/gsl_${name}.h`);
  const gsl = await importHeader(headers, {
    pkgConfig: ["gsl"],
    sizes: "number",
    outputs: { gsl_integration_qags: ["result", "abserr"] },
  });
  expect(gsl.gsl_sf_bessel_J0(5)).toBeCloseTo(-0.1775967713143383, 14);
  expect(gsl.gsl_stats_mean([1, 2, 6], 1, 3)).toBe(3);

  const vector = gsl.gsl_vector_alloc(3);
  for (let i = 0; i < vector.size; i++) gsl.gsl_vector_set(vector, i, i + 0.5);
  expect([vector.data[1], c.asArray(vector.data, vector.size)]).toEqual([1.5, Float64Array.of(0.5, 1.5, 2.5)]);
  gsl.gsl_vector_free(vector);

  const workspace = gsl.gsl_integration_workspace_alloc(100);
  const integrand = { function: (x, { power }) => x ** power, params: { power: -0.5 } };
  const [status, area] = gsl.gsl_integration_qags(integrand, 0, 1, 0, 1e-9, 100, workspace);
  expect([status, area]).toEqual([0, expect.closeTo(2, 9)]);
  gsl.gsl_integration_workspace_free(workspace);
});

test.skipIf(!existsSync(cudaStub))(
  "the CUDA example has the header's types, and finds no device in the stub",
  async () => {
    const folder = scratchFolder();
    for (const path of ["dnorm.ts", "cuda/launch.ts"]) cpSync(join(root, "examples", path), join(folder, path));
    // The stub has the name of the real driver inside it.
    const library = join(folder, "libcuda.so.1");
    symlinkSync(cudaStub, library);
    writeScratch("package.json", '{ "type": "module" }', folder);
    await generateInterface("cuda.h", {
      includes: [cudaIncludes],
      libraries: [library],
      outDir: join(folder, "cuda/driver"),
    });
    expect(typeErrors(folder)).toEqual([]);
    expect(runModule(folder, "cuda/launch.ts")).toMatchObject({
      status: 1,
      stderr: "There is no CUDA device here (CUDA_ERROR_STUB_LIBRARY).\n",
    });
  },
);
