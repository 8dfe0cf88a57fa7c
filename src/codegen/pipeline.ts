// From a prepared module to bytes. The result is looked up in the cache. If it is not there, the resident LLVM makes it
// where it can, and otherwise the tools do. A last step, such as linking, then finishes it.
import { cached, cachedNow, type CacheKey } from "../../toolchain/cache.js";
import { asClangRuns } from "../../toolchain/clang-alone.js";
import { toolPath, type Llvm } from "../../toolchain/discover.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { runFilters } from "../../toolchain/filters.js";
import { linkInProcess } from "../../toolchain/link-in-process.js";
import {
  absoluteSymbolArguments,
  explainLinkFailure,
  libraryStamps,
  linkFilter,
  linkLoadable,
  linkObjects,
  sharedLibraryArguments,
} from "../../toolchain/link.js";
import { host } from "../../toolchain/platforms.js";
import type { Command, RunLimits, ToolOutput } from "../../toolchain/process.js";
import type { Job } from "../../toolchain/resident/job.js";
import { backEndSetting, runResident } from "../../toolchain/resident/resident.js";
import { buildId } from "./build-id.js";
import { fitForLoading } from "./loadable.js";
import { libdeviceSteps } from "./nvptx.js";
import type { OptLevel } from "./options.js";
import { describeCompilation, finishCompilation, type Compilation } from "./prepare.js";
import { optArguments, machineSteps, machineFlagsFor, tuningFor, passesFor, type Step } from "./steps.js";
import { isHostArchitecture, isNvptx } from "./targets.js";

/** A last step that needs files, with what its result depends on. */
export interface Finish {
  key: CacheKey;
  run(input: Uint8Array): Promise<Uint8Array>;
  /** A faster way to the same end, if there is one here. */
  asFilter?(): Promise<Command | undefined>;
  /** Another, for what the resident LLVM has made. It may decline. */
  inProcess?(input: Uint8Array): Promise<Uint8Array | undefined>;
}

/** A finished module, and what LLVM is to do with it. It is plain data. */
export interface Work {
  text: string;
  triple: string;
  steps: readonly Step[];
  /** The same as the steps, for the resident LLVM. */
  job: Job | undefined;
}

/** What runs the work. */
interface Tools {
  llvm: Llvm;
  options: RunLimits;
}

function checkWarnings({ stdout, stderr }: ToolOutput): Uint8Array {
  // LLVM only warns, and goes on without any.
  if (stderr.includes("ignoring invalid debug info"))
    throw new ToolchainError("tool-failed", `the debug info is not valid:\n${stderr.slice(0, 2000)}`, stderr);
  return stdout;
}

function stepsFor(llvm: Llvm, { steps, triple }: Work): readonly Step[] {
  if (!llvm.isClangAlone) return steps;
  return steps.flatMap(([tool, ...args]): Step[] =>
    tool === "opt" || tool === "llc"
      ? asClangRuns(tool, args, triple).map((run) => ["clang", ...run])
      : [[tool, ...args]],
  );
}

async function runSteps({ llvm, options }: Tools, work: Work, finish?: Finish): Promise<Uint8Array> {
  const [input, steps] = [work.text, stepsFor(llvm, work)];
  const toCommand = async ([tool, ...args]: Step): Promise<Command> => ({
    path: await toolPath(llvm, tool),
    args: args.includes("-disable-output") ? args : [...args, "-o", "-"],
  });
  const run = async (commands: Command[]): Promise<Uint8Array> =>
    checkWarnings(await runFilters(commands, { input, signal: options.signal, timeout: options.timeout }));
  const commands = await Promise.all(steps.map(toCommand));
  const filter = await finish?.asFilter?.();
  try {
    if (filter) return await run([...commands, filter]);
  } catch (error) {
    // The filter was started before the object showed that it needs libatomic.
    const needsAtomics = error instanceof ToolchainError && error.stderr.includes("undefined symbol: __atomic_");
    if (!needsAtomics) throw await explainLinkFailure(llvm, error, []);
  }
  const output = await run(commands);
  return finish ? finish.run(output) : output;
}

async function runWork(tools: Tools, work: Work, finish?: Finish): Promise<Uint8Array> {
  const output = work.job && (await runResident(tools.llvm, work.job, work.text, tools.options));
  if (!output) return runSteps(tools, work, finish);
  const bytes = checkWarnings(output);
  return finish ? ((await finish.inProcess?.(bytes)) ?? finish.run(bytes)) : bytes;
}

/** Passes the module through the steps, or has the resident LLVM do the same job. The whole result is cached. */
export function compile(
  compilation: Compilation,
  givenSteps: readonly Step[],
  finish?: Finish,
  job?: Job,
): Promise<Uint8Array> {
  const { llvm, module, target } = compilation;
  const isForMachineCode = givenSteps.some(([tool]) => tool === "llc");
  const text = finishCompilation(compilation, isForMachineCode);
  const device = isNvptx(target.triple) ? libdeviceSteps(module) : { steps: [], key: [] };
  const steps = [...device.steps, ...givenSteps];
  const key = ["steps", llvm.stamp, JSON.stringify(steps), text, ...device.key, ...(finish?.key ?? [])];
  return cached([...key, job ? backEndSetting() : ""], () =>
    runWork(compilation, { text, triple: target.triple, steps, job }, finish),
  );
}

/** The module as text, after a level's passes or the given ones. */
export function runOptimizer(
  compilation: Compilation,
  level: OptLevel,
  passes = passesFor(level),
): Promise<Uint8Array> {
  const { triple } = compilation.target;
  const job = { passes, flags: [...tuningFor(level), ...machineFlagsFor(triple)], triple };
  const step: Step = ["opt", "-S", ...optArguments(level, passes)];
  return compile(compilation, [step], undefined, isHostArchitecture(triple) ? job : undefined);
}

export function linkStep(
  { llvm, options: { signal, timeout } }: Tools,
  args: readonly string[],
  libraries: readonly string[],
): Finish {
  return {
    key: [...args, ...libraryStamps(libraries)],
    run: (object) => linkObjects(llvm, [object], args, { signal, timeout, libraries }),
  };
}

/** The resident LLVM's job for an object, unless it would give slower code than the tools do. */
function objectJob({ llvm, module, target }: Compilation, level: OptLevel): Job | undefined {
  // Through the C API of these versions, the back end knows no C library, so it merges no comparisons and inlines no sqrt.
  const lacksLibrary = llvm.major >= 19 && llvm.major <= 21 && level > 0;
  if (lacksLibrary && ["sqrt", "sqrtf", "sqrtl"].some((name) => module.getFunction(name)?.isDeclaration))
    return undefined;
  return {
    passes: passesFor(level) + (lacksLibrary ? ",function(mergeicmps,expand-memcmp)" : ""),
    flags: [...tuningFor(level), ...machineFlagsFor(target.triple)],
    triple: target.triple,
    machine: { level, cpu: target.cpu, features: target.features.join() },
  };
}

/** An object file, which the caller links. */
export function buildObject(compilation: Compilation, level: OptLevel): Promise<Uint8Array> {
  const job = isHostArchitecture(compilation.target.triple) ? objectJob(compilation, level) : undefined;
  return compile(compilation, machineSteps(compilation, level, "obj"), undefined, job);
}

function libraryLink(
  tools: Tools,
  libraries: readonly string[] = [],
  linkerArguments: readonly string[] = [],
  absolutes: ReadonlyMap<string, bigint> = new Map(),
  hasWeakReferences = false,
): Finish {
  const { llvm, options } = tools;
  const { signal, timeout } = options;
  const needed = hasWeakReferences ? host.weakReferenceArguments : [];
  const args = [...sharedLibraryArguments, ...needed, ...linkerArguments, ...absoluteSymbolArguments(absolutes)];
  const link = linkStep(tools, args, libraries);
  link.run = (object) => linkLoadable(llvm, object, args, { signal, timeout, libraries });
  if (libraries.length === 0) link.asFilter = () => linkFilter(llvm, args, options);
  if (linkerArguments.length === 0)
    link.inProcess = (object) => linkInProcess(llvm, object, absolutes, { signal, timeout, libraries });
  return link;
}

/** What a library depends on, and the work of making it. */
function planLibrary(compilation: Compilation, level: OptLevel, link: Finish): { key: CacheKey; work(): Work } {
  fitForLoading(compilation.module);
  const steps = machineSteps(compilation, level, "obj");
  const key = ["library", compilation.llvm.stamp, backEndSetting(), JSON.stringify([steps, link.key])];
  const work = (): Work => ({
    text: finishCompilation(compilation, true),
    triple: compilation.target.triple,
    steps,
    job: objectJob(compilation, level),
  });
  // In a new process, supplying math takes longer than the rest of a cached build. So where the package's own code can be
  // part of the key, the module is looked up before it is finished.
  if (buildId) return { key: [...key, buildId, ...describeCompilation(compilation)], work };
  const finished = work();
  return { key: [...key, finished.text], work: () => finished };
}

/** The one way to native code that this process can load. It exports `absolutes` as symbols with those values. */
export function buildSharedLibrary(
  compilation: Compilation,
  level: OptLevel,
  libraries: readonly string[],
  linkerArguments: readonly string[],
  absolutes?: ReadonlyMap<string, bigint>,
): Promise<Uint8Array> {
  const hasWeakReferences = [...compilation.module.members].some(({ linkage }) => linkage === "extern_weak");
  const link = libraryLink(compilation, libraries, linkerArguments, absolutes, hasWeakReferences);
  const { key, work } = planLibrary(compilation, level, link);
  return cached(key, () => runWork(compilation, work(), link));
}

/** The same for a thread that cannot await. `delegate` has another thread call {@link makeLibrary}, and blocks till then. */
export function buildSharedLibraryNow(
  compilation: Compilation,
  level: OptLevel,
  delegate: (work: Work) => Uint8Array,
): Uint8Array {
  const { key, work } = planLibrary(compilation, level, libraryLink(compilation));
  return cachedNow(key, () => delegate(work()));
}

export const makeLibrary = (llvm: Llvm, work: Work, options: RunLimits): Promise<Uint8Array> =>
  runWork({ llvm, options }, work, libraryLink({ llvm, options }));
