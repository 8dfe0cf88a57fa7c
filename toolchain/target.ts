import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { cpus } from "node:os";
import { cachedJson } from "./cache.js";
import { runLlvm, type Llvm } from "./discover.js";
import { ToolchainError } from "./errors.js";
import { toText, type RunLimits, type ToolOutput } from "./process.js";
import { checkSystem, listArchitectures, listProcessors, refuseName } from "./target-names.js";

/** Describes a kind of machine to compile for. {@link hostTarget} and {@link targetInfo} give it. */
export interface Target {
  /** The architecture, the vendor and the system, such as `"x86_64-pc-linux-gnu"`. */
  triple: string;
  /** Gives the sizes and alignments of types, in the notation that {@link DataLayout} reads. */
  dataLayout: string;
  /** LLVM's name for the CPU, such as `"znver5"`. */
  cpu: string;
  /** The features that code may use, such as `"+avx2"`. They include those that the CPU implies. */
  features: string[];
}

let processorName: string | undefined;

/** Tells this processor from others, because machines may share a cache. */
export function processorIdentity(): string {
  if (processorName !== undefined) return processorName;
  if (!existsSync("/proc/cpuinfo")) return (processorName = cpus()[0]?.model ?? "");
  const [file, head] = [openSync("/proc/cpuinfo", "r"), Buffer.alloc(4096)];
  const text = head.toString("latin1", 0, readSync(file, head)).split("\n\n")[0];
  closeSync(file);
  return (processorName =
    text.match(/^(vendor_id|cpu family|model|flags|Features|CPU (implementer|part)|isa)\b.*/gm)?.join() ?? text);
}

const isX86 = (triple: string | undefined): boolean =>
  triple ? /^(x86_64|i\d86|amd64)/.test(triple) : process.arch === "x64";

/** Asks clang, which alone knows the features that each CPU implies. */
async function probe(
  llvm: Llvm,
  triple: string | undefined,
  cpu: string | undefined,
  limits: RunLimits,
): Promise<Target> {
  const ask = (...args: string[]): Promise<ToolOutput> =>
    runLlvm(
      llvm,
      "clang",
      [...(triple ? [`--target=${triple}`] : []), ...args, "-nogpulib", "-x", "c", "-S", "-emit-llvm", "-o", "-", "-"],
      { ...limits, input: "void f(void) {}" },
    );
  const portable = (): Promise<Target> => describeTarget(llvm, triple, undefined, limits);
  if (cpu === undefined) {
    if (triple) checkSystem(triple);
    return readTarget(await ask().catch((error: unknown) => explainTriple(llvm, triple, error)));
  }
  const base = await portable();
  if (cpu === "native") {
    const host = await describeTarget(llvm, undefined, undefined, limits);
    if (host.triple.split("-")[0] === base.triple.split("-")[0])
      return readTarget(await ask(`${isX86(triple) ? "-march" : "-mcpu"}=native`));
  }
  const { cpus: known } = await listProcessors(llvm, base.triple, limits);
  if (!known.includes(cpu)) refuseName("CPU", cpu, known, `${base.triple} in LLVM ${llvm.major}`);
  // clang lacks a few of llc's names, such as "generic".
  return { ...(await ask("-Xclang", "-target-cpu", "-Xclang", cpu).then(readTarget, portable)), cpu };
}

async function explainTriple(llvm: Llvm, triple: string | undefined, error: unknown): Promise<never> {
  if (!triple || !(error instanceof ToolchainError) || !/unknown target|No available targets/.test(error.stderr))
    throw error;
  const [, ...rest] = triple.split("-");
  const triples = (await listArchitectures(llvm)).map(({ name }) => [name, ...rest].join("-"));
  return refuseName("target", triple, triples, `LLVM ${llvm.major}`);
}

function readTarget({ stdout }: ToolOutput): Target {
  const quoted = (key: string): string => new RegExp(`${key}"([^"]*)"`).exec(toText(stdout))?.[1] ?? "";
  return {
    triple: quoted("triple = "),
    dataLayout: quoted("datalayout = "),
    cpu: quoted('"target-cpu"='),
    features: quoted('"target-features"=').split(",").filter(Boolean),
  };
}

/** The host's target unless `triple` names another. With no `cpu` it is the portable one, and `"native"` is this machine's. */
export function describeTarget(
  llvm: Llvm,
  triple: string | undefined,
  cpu: string | undefined,
  limits: RunLimits = {},
): Promise<Target> {
  const key = ["target", llvm.stamp, triple ?? "", cpu ?? "", cpu === "native" ? processorIdentity() : ""];
  return cachedJson(key, () => probe(llvm, triple, cpu, limits));
}
