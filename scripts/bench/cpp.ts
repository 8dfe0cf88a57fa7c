import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { findLlvm, toolPath } from "../../toolchain/discover.js";
import { race, type Row } from "./measure.js";

const libraries = [
  {
    header: "opencv2/imgproc.hpp",
    includes: ["/usr/include/opencv4"],
    libraries: ["opencv_imgproc", "opencv_core"],
    call: "cv::cvtColor(from, to, code)",
    params: "cv::Mat &from, cv::Mat &to, int code",
  },
  {
    header: "llvm/IR/IRBuilder.h",
    includes: ["/usr/lib/llvm-22/include"],
    libraries: ["/usr/lib/llvm-22/lib/libLLVM.so"],
    call: "builder.CreateAdd(one, one, name)",
    params: "llvm::IRBuilderBase &builder, llvm::Value *one, const char *name",
  },
  {
    header: "yaml-cpp/yaml.h",
    includes: [],
    libraries: ["yaml-cpp"],
    call: "node.as<int>()",
    params: "YAML::Node &node",
  },
];

async function benchLibrary(folder: string, clang: string, library: (typeof libraries)[number]): Promise<Row[]> {
  const { header, includes, call, params } = library;
  const precompiled = join(folder, "header.pch");
  const flags = ["-std=gnu++17", "-w", "-O1", "-fPIC", ...includes.map((each) => `-I${each}`)];
  const runClang = (input: string, ...args: string[]): void => void execFileSync(clang, [...flags, ...args], { input });
  const script = fileURLToPath(new URL("tsllvm-cpp.js", import.meta.url));
  const run = (cache: string): { imported: number; called: number } => {
    const env = { ...process.env, TSLLVM_CACHE: cache };
    return JSON.parse(String(execFileSync(process.execPath, [script, JSON.stringify(library)], { env }))) as never;
  };
  let [cache, called] = ["", 0];
  const times = await race(3, {
    precompiling: () => runClang(`#include <${header}>`, "-x", "c++-header", "-o", precompiled, "-"),
    cold() {
      const result = run((cache = join(folder, randomUUID())));
      called = result.called;
      return { ms: result.imported };
    },
    newCall: () => ({ ms: called }),
    compiling: () =>
      runClang(
        `auto f(${params}) { return ${call}; }`,
        "-include-pch",
        precompiled,
        "-shared",
        "-o",
        join(folder, "call.so"),
        "-x",
        "c++",
        "-",
      ),
    warm: () => ({ ms: run(cache).imported }),
  });
  const importing = { peer: "clang, precompiling", unit: "ms", theirs: times.precompiling } as const;
  return [
    { work: `A cold import of ${header}`, ...importing, ours: times.cold, target: 4 },
    { work: "The same, from the cache", ...importing, ours: times.warm },
    {
      work: `A new call: \`${call}\``,
      peer: "clang -O1 -shared",
      unit: "ms",
      ours: times.newCall,
      theirs: times.compiling,
      target: 1.5,
    },
  ];
}

export async function benchCpp(folder: string): Promise<Row[]> {
  const clang = await toolPath(await findLlvm(), "clang");
  const rows: Row[] = [];
  for (const library of libraries) rows.push(...(await benchLibrary(folder, clang, library)));
  return rows;
}
