import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { findTool, type Llvm } from "../discover.js";
import { dynamicTag } from "../elf/format.js";
import { withElfFile } from "../elf/read.js";
import { host } from "../platforms.js";

/** A libLLVM, and what a process needs to use it. */
export interface LlvmLibrary {
  /** A path, or a name for the system's loader to find. */
  path: string;
  /** LLVM's name for this machine's architecture. */
  backEnd: string;
  /** A newer C++ library that comes with it, as in conda. */
  cppLibrary: string | undefined;
}

const backEnds: Partial<Record<string, string>> = { x64: "X86", arm64: "AArch64" };

function libraryOfTool(llvm: Llvm, tool: string): string | undefined {
  const found = findTool(llvm, tool);
  if (!found) return undefined;
  const path = realpathSync(found);
  const name = withElfFile(path, (file) => file.dynamicStrings(dynamicTag.needed))?.find((each) =>
    /^libLLVM[-.]/.test(each),
  );
  if (!name) return undefined;
  return ["../lib", "../lib64"].map((folder) => join(dirname(path), folder, name)).find(existsSync) ?? name;
}

/** The library that `opt` and `llc` themselves run on, so that it compiles as they do, or else why there is none to use. */
export function findLibrary(llvm: Llvm): LlvmLibrary | { reason: string } {
  const backEnd = backEnds[process.arch];
  if (!host.isLinux || !backEnd) return { reason: "it runs only on Linux, on x64 and arm64" };
  // Starting another runtime, or a program that has Node inside it, would not run our script.
  if (!/^(node|bun|deno)/.test(basename(process.execPath)))
    return { reason: `${process.execPath} is not Node, Bun or Deno` };
  const [path, ...others] = (llvm.isClangAlone ? ["clang"] : ["opt", "llc"]).map((tool) => libraryOfTool(llvm, tool));
  if (!path || others.some((other) => other !== path))
    return { reason: `the tools in ${llvm.folder} do not use libLLVM` };
  const cppLibrary = join(dirname(path), "libstdc++.so.6");
  return { path, backEnd, cppLibrary: path.includes("/") && existsSync(cppLibrary) ? cppLibrary : undefined };
}
