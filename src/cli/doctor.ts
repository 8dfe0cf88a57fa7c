import { cacheFolder, usableFolder } from "../../toolchain/cache.js";
import { findLibdevice } from "../../toolchain/cuda.js";
import { findLlvm, flawOf, surveyLlvm, toolPath, type Llvm, type Survey } from "../../toolchain/discover.js";
import { findOnPath } from "../../toolchain/install-command.js";
import { describeResident } from "../../toolchain/resident/resident.js";
import { hostTarget } from "../codegen/targets.js";
import { Module } from "../ir/module.js";
import { i32 } from "../ir/standard-types.js";
import { ExecutionEngine } from "../runtime/engine.js";
import { koffi } from "../runtime/koffi.js";
import { jsonFlag, type Command } from "./command.js";
import { withProgress } from "./progress.js";

interface Finding {
  name: string;
  /** An optional part is needed only for what `detail` says. */
  status: "ok" | "missing" | "optional";
  detail: string;
}

async function examine(name: string, look: () => Promise<string> | string, neededFor?: string): Promise<Finding> {
  try {
    return { name, status: "ok", detail: await look() };
  } catch (error) {
    const { message } = error as Error;
    return neededFor
      ? { name, status: "optional", detail: `Needed only for ${neededFor}. ${message}` }
      : { name, status: "missing", detail: message };
  }
}

function orCudaAdvice(path: string | undefined): string {
  if (!path) throw new Error("Install the CUDA toolkit, and set CUDA_HOME and PATH to find it.");
  return path;
}

function lookAtCache(): string {
  if (cacheFolder() && !usableFolder())
    throw new Error(`Set TSLLVM_CACHE to a folder that only you can write; ${cacheFolder()} is not.`);
  return cacheFolder() ?? "off";
}

export async function tryCompiling(): Promise<string> {
  const module = new Module();
  module.define("next", i32, [i32], (b, n) => b.ret(b.add(n, 1)));
  const answer = (await ExecutionEngine.create(module)).function("next")(41);
  if (answer !== 42) throw new Error(`a test function gave ${String(answer)} for 41 + 1`);
  return "A test function compiles, loads and runs";
}

function lookAtResident(llvm: Llvm): string {
  const library = describeResident(llvm);
  if ("reason" in library) throw new Error(`Each build starts the tools, because ${library.reason}.`);
  return `${library.path}, kept open between builds`;
}

export function describeLlvm({ version, folder, suffix, isClangAlone }: Llvm): string {
  const tools = isClangAlone ? `clang${suffix} alone` : `opt${suffix}, llc${suffix} and clang${suffix}`;
  return `${version}: ${tools} in ${folder}`;
}

async function examineAll(): Promise<Finding[]> {
  const findings = [
    await examine("Node", () => `${process.versions.node}, with koffi ${koffi().version}`),
    await examine("LLVM", () => findLlvm().then(describeLlvm)),
  ];
  if (findings[1].status === "ok") {
    const llvm = await findLlvm();
    const others = (await surveyLlvm("")).filter(({ versions }) => (versions.opt ?? versions.clang) !== llvm.version);
    const describeOther = (each: Survey): string =>
      `${Object.values(each.versions)[0] ?? "unknown"} in ${each.folder}${flawOf(each) ? ` (${flawOf(each)})` : ""}`;
    if (others.length > 0)
      findings.push({ name: "Other LLVMs", status: "ok", detail: others.map(describeOther).join("\n") });
    findings.push(
      await examine("Host", () => hostTarget().then(({ triple, cpu }) => `${triple}, ${cpu}`)),
      await examine("Engine", tryCompiling),
      await examine("libLLVM", () => lookAtResident(llvm), "compiling in milliseconds"),
      await examine("wasm-ld", () => toolPath(llvm, "wasm-ld"), "WebAssembly"),
      await examine("ld.lld", () => toolPath(llvm, "ld.lld"), "linking for other machines"),
    );
  }
  return [
    ...findings,
    await examine("libdevice", () => orCudaAdvice(findLibdevice()), "GPU math other than exp, log and sqrt"),
    await examine("ptxas", () => orCudaAdvice(findOnPath("ptxas")), "checking PTX"),
    await examine("Cache", lookAtCache, "builds that start sooner"),
  ];
}

const marks = { ok: "ok", missing: "MISSING", optional: "absent" };
const [markWidth, nameWidth] = [9, 13];

function describeFinding({ name, status, detail }: Finding): string {
  const indented = detail.replaceAll("\n", `\n${" ".repeat(markWidth + nameWidth)}`);
  return marks[status].padEnd(markWidth) + name.padEnd(nameWidth) + indented;
}

export const doctorCommand: Command = {
  summary: "Show what was found, what is missing, and how to mend it",
  positionals: "",
  flags: jsonFlag,
  async run() {
    const findings = await withProgress("Looking", examineAll());
    const text = findings.map(describeFinding).join("\n");
    const ok = findings.every(({ status }) => status !== "missing");
    return { text, data: { ok, findings }, exitCode: ok ? 0 : 1 };
  },
};
