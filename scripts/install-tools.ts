// Installs the system packages that a checkout needs.
//   --for-tests, --for-bench   also the peers and libraries that those use (with apt, and numba, ISPC and CUDA's stub with micromamba)
//   --for-libraries            also the large C++ libraries of test/libraries
//   --llvm 15,22               these versions, whatever else is there
import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { basename } from "node:path";
import { parseArgs } from "node:util";
import { findOnPath } from "../toolchain/install-command.js";
import { ensureLlvm, refreshAptLists, runInstaller } from "../toolchain/install/ensure-llvm.js";
import { ispc, ispcFolder } from "./bench/loops/ispc.js";
import { numbaFolder, python } from "./bench/python.js";
import { cudaFolder, cudaPackages, cudaStub } from "./cuda.js";

const { values } = parseArgs({
  options: {
    "for-tests": { type: "boolean" },
    "for-bench": { type: "boolean" },
    "for-libraries": { type: "boolean" },
    llvm: { type: "string" },
  },
});

const testPackages = [
  "gcc",
  "g++",
  "gdb",
  "chromium",
  "qemu-user",
  "libc6-dev-arm64-cross",
  "libgcc-12-dev-arm64-cross",
  "pkg-config",
  "zlib1g-dev",
  "libsqlite3-dev",
  "libtinyxml2-dev",
  "libmpfr-dev",
  "libglib2.0-dev",
  "libsdl2-dev",
  "libgsl-dev",
  "liblua5.4-dev",
];
const cppLibraries = [
  "libleveldb-dev",
  "libyaml-cpp-dev",
  "libfmt-dev",
  "libz3-dev",
  "libopencv-imgproc-dev",
  "libeigen3-dev",
  "llvm-22-dev",
];
const benchPackages = [
  "gcc",
  "g++",
  "wasi-libc",
  "libsqlite3-dev",
  "libmpfr-dev",
  "libsleef-dev",
  "libglib2.0-dev",
  "libsdl2-dev",
  "libgsl-dev",
];

function ensurePackages(what: string, packages: string[]): void {
  if (!findOnPath("apt-get")) {
    console.error(`There is no apt-get here to install ${what}. Debian's packages are ${packages.join(", ")}.`);
    return;
  }
  const statusOf = (name: string): string =>
    spawnSync("dpkg-query", ["-W", "-f=${Status}", name], { encoding: "utf8" }).stdout;
  const missing = packages.filter((name) => !statusOf(name).includes("ok installed"));
  if (missing.length === 0) return;
  console.log(`Installing ${what}.`);
  refreshAptLists();
  runInstaller({ command: ["apt-get", "install", "-y", "--no-install-recommends", ...missing], needsRoot: true });
}

/** A distribution's numba is years old, and would flatter us. `variable` can name a program to use instead. */
function ensureFromCondaForge(name: string, folder: string, program: string, variable: string): void {
  if (process.env[variable] || existsSync(program)) return;
  if (!findOnPath("micromamba")) {
    console.error(
      `The benchmark needs a recent ${name}. Install micromamba, or set ${variable} to your own ${basename(program)}.`,
    );
    process.exit(1);
  }
  const command = ["micromamba", "create", "-y", "-p", folder, "-c", "conda-forge", name];
  runInstaller({ command, needsRoot: false });
}

/** Only one test needs it, and that is skipped without it. */
function ensureCudaStub(): void {
  if (existsSync(cudaStub) || process.platform !== "linux" || process.arch !== "x64") return;
  const command = ["micromamba", "create", "-y", "-p", cudaFolder, "-c", "conda-forge", "--no-deps", ...cudaPackages];
  try {
    runInstaller({ command, needsRoot: false });
  } catch {
    console.error("CUDA's headers and stub could not be installed with micromamba, so the CUDA example is not tested.");
  }
}

try {
  for (const setting of values.llvm?.split(",") ?? [process.env.TSLLVM_LLVM ?? ""])
    await ensureLlvm({ setting, confirm: () => true });
  if (values["for-tests"]) {
    ensurePackages("what the tests check against", testPackages);
    ensureCudaStub();
  }
  if (values["for-libraries"] || values["for-bench"]) ensurePackages("large C++ libraries", cppLibraries);
  if (values["for-bench"]) {
    ensurePackages("the benchmark's peers", benchPackages);
    ensureFromCondaForge("numba", numbaFolder, python, "BENCH_PYTHON");
    ensureFromCondaForge("ispc", ispcFolder, ispc, "BENCH_ISPC");
  }
} catch (error) {
  console.error((error as Error).message);
  process.exit(1);
}
