// Finds LLVM. It lists the sets of tools in the likely folders, asks each tool for its version, and takes the newest set
// that is whole, or else the newest clang. The answers are cached until a folder or a tool changes.
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { delimiter, dirname, isAbsolute, join, resolve } from "node:path";
import { cachedJson, fileStamp } from "./cache.js";
import { readVersion } from "./clang-alone.js";
import { ToolchainError } from "./errors.js";
import { binFoldersIn, findOnPath, installAdvice, oldestUsable, userFolder } from "./install-command.js";
import { host } from "./platforms.js";
import { runTool, toText, type RunLimits, type RunOptions, type ToolOutput } from "./process.js";

const coreTools = ["opt", "llc", "clang"] as const;

/** Tools that sit together and share a suffix, such as `/usr/bin/opt-19`. */
interface Candidate {
  folder: string;
  suffix: string;
}

export interface Survey extends Candidate {
  /** Such as `"22.1.0"`, for each core tool that is there and runs. */
  versions: Partial<Record<(typeof coreTools)[number], string>>;
}

/** One consistent set of tools. */
export interface Llvm extends Candidate {
  version: string;
  major: number;
  /** There is no `opt` or no `llc`, and clang does their work. */
  isClangAlone: boolean;
  /** Changes when any of the tools does. */
  stamp: string;
}

const pathOf = ({ folder, suffix }: Candidate, tool: string): string =>
  join(folder, tool + suffix + host.executableExtension);
const stampOf = (candidate: Candidate): string => coreTools.map((tool) => fileStamp(pathOf(candidate, tool))).join();

export function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch {
    return [];
  }
}

const usualParents = [
  "/usr/lib",
  "/usr/lib64",
  "/usr/local",
  "/opt",
  "/opt/homebrew/opt",
  "/usr/local/opt",
  "/home/linuxbrew/.linuxbrew/opt",
];

function foldersFor(setting: string): string[] {
  if (setting && !isVersion(setting)) return [resolve(setting)];
  const usual = usualParents.filter(existsSync).flatMap((parent) =>
    namesIn(parent)
      .filter((name) => /^llvm[-@]?\d*$/.test(name))
      .map((name) => join(parent, name, "bin")),
  );
  const parent = userFolder();
  const own = parent ? namesIn(parent).flatMap((name) => binFoldersIn(join(parent, name))) : [];
  // LLVM's installer for Windows leaves PATH alone unless it is asked.
  const installed = process.env.ProgramFiles ? [join(process.env.ProgramFiles, "LLVM", "bin")] : [];
  return [...(process.env.PATH ?? "").split(delimiter).filter(isAbsolute), ...usual, ...own, ...installed];
}

function suffixesIn(folder: string): Set<string> {
  const matches = namesIn(folder).map((name) => /^(?:opt|llc|clang)(-\d+)?(?:\.exe)?$/.exec(name));
  return new Set(matches.filter((match) => match !== null).map(([, suffix = ""]) => suffix));
}

const realPathsOf = (candidate: Candidate): string[] =>
  coreTools
    .map((tool) => pathOf(candidate, tool))
    .filter(existsSync)
    .map((path) => realpathSync.native(path));

/** Links give one set of tools several names, so a set whose files all belong to an earlier one is left out. */
function candidatesIn(folders: readonly string[]): Candidate[] {
  const found = new Map<Candidate, string[]>();
  for (const folder of new Set(folders)) {
    for (const suffix of suffixesIn(folder)) {
      const paths = realPathsOf({ folder, suffix });
      const isKnown = [...found.values()].some((earlier) => paths.every((path) => earlier.includes(path)));
      if (paths.length > 0 && !isKnown) found.set({ folder, suffix }, paths);
    }
  }
  return [...found.keys()];
}

async function survey(candidate: Candidate, limits: RunLimits): Promise<Survey> {
  const versionOf = async (tool: string): Promise<[string, string | undefined]> => {
    try {
      const { stdout } = await runTool(pathOf(candidate, tool), ["--version"], limits);
      return [tool, readVersion(toText(stdout))];
    } catch (error) {
      if (error instanceof ToolchainError && error.code !== "timeout") return [tool, undefined];
      throw error;
    }
  };
  const present = coreTools.filter((tool) => existsSync(pathOf(candidate, tool)));
  return { ...candidate, versions: Object.fromEntries(await Promise.all(present.map(versionOf))) };
}

const majorOf = (version: string | undefined): number => parseInt(version ?? "");

const isComplete = ({ versions }: Survey): boolean => coreTools.every((tool) => versions[tool]);
const majorOfSet = ({ versions }: Survey): number => majorOf(versions.opt ?? versions.clang) || 0;

/** Why a set cannot be used, or undefined if it can. */
export function flawOf({ versions }: Survey): string | undefined {
  const majors = new Set(Object.values(versions).filter(Boolean).map(majorOf));
  const flaws = [
    majors.size > 1 && "its tools are of different versions",
    Math.min(...majors) < oldestUsable && `older than ${oldestUsable}`,
    !versions.clang && "no working clang",
  ];
  return flaws.filter(Boolean).join("; ") || undefined;
}

function describeSurvey(found: Survey): string {
  const tools = Object.entries(found.versions).map(([tool, version]) => `${tool}${found.suffix} ${version}`);
  return `${found.folder}: ${tools.join(", ") || "nothing that runs"}`;
}

const isVersion = (setting: string): boolean => /^\d+$/.test(setting);

/** Whether a survey may be cached. A set that is all there and does not work may only have failed this once. */
const isSettled = (found: Survey): boolean =>
  (isComplete(found) && !flawOf(found)) || coreTools.some((tool) => !existsSync(pathOf(found, tool)));

/** Every set of tools that `setting` lets us look at, the newest first. */
export async function surveyLlvm(setting: string, limits: RunLimits = {}): Promise<Survey[]> {
  const candidates = candidatesIn(foldersFor(setting));
  const surveys = await Promise.all(
    candidates.map((each) => cachedJson(["versions", stampOf(each)], () => survey(each, limits), isSettled)),
  );
  return surveys.sort((a, b) => majorOfSet(b) - majorOfSet(a));
}

async function search(setting: string, limits: RunLimits): Promise<{ llvm: Llvm; isFinal: boolean }> {
  const wanted = isVersion(setting) ? Number(setting) : undefined;
  const surveys = await surveyLlvm(setting, limits);
  const usable = surveys.filter((each) => !flawOf(each) && (wanted === undefined || majorOfSet(each) === wanted));
  const best = usable.find(isComplete) ?? usable.at(0);
  if (best) {
    const { folder, suffix, versions } = best;
    const [version, major] = [(versions.opt ?? versions.clang) as string, majorOfSet(best)];
    const llvm = { folder, suffix, version, major, isClangAlone: !isComplete(best), stamp: stampOf(best) };
    return { llvm, isFinal: surveys.every((each) => isSettled(each) || majorOfSet(each) < major) };
  }
  const lines = [
    `no usable LLVM was found${setting && ` for TSLLVM_LLVM=${setting}`}. tsllvm needs clang ${oldestUsable} or later, with any opt and llc of the same version.`,
    surveys.length > 0 ? "Found:" : "Found no clang.",
    ...surveys.map((each) => `  ${describeSurvey(each)} (${flawOf(each) ?? "not the version asked for"})`),
    await installAdvice(wanted !== undefined && wanted >= oldestUsable ? wanted : undefined),
  ];
  throw new ToolchainError("llvm-not-found", lines.join("\n"));
}

/** What decides which LLVM is found. */
export const searchKey = (): string => `${process.env.TSLLVM_LLVM ?? ""}\0${process.env.PATH}`;

/** An upgrade while we run must not put the new tools' output under the old ones' keys. */
export const isUnchanged = (llvm: Llvm): boolean => llvm.stamp === stampOf(llvm);

const chosen = new Map<string, Llvm>();

/** For after an install, which may have brought a better one. */
export const forgetChoice = (): void => chosen.clear();

/** The LLVM that `TSLLVM_LLVM` names, or else the newest that is usable. */
export async function findLlvm(limits: RunLimits = {}, setting = process.env.TSLLVM_LLVM ?? ""): Promise<Llvm> {
  limits.signal?.throwIfAborted();
  const key = searchKey();
  let llvm = chosen.get(key);
  if (llvm && isUnchanged(llvm)) return llvm;
  // Installing or removing a tool changes its folder.
  ({ llvm } = await cachedJson(
    ["choice", setting, ...foldersFor(setting).map(fileStamp)],
    () => search(setting, limits),
    (found) => found.isFinal && isUnchanged(found.llvm),
  ));
  chosen.set(key, llvm);
  return llvm;
}

const objectTools = ["ar", "ld.lld", "ld64.lld", "lld-link", "wasm-ld"];

export function findTool(llvm: Llvm, tool: string): string | undefined {
  const beside = pathOf(llvm, tool);
  if (existsSync(beside)) return beside;
  const real = { folder: dirname(realpathSync(pathOf(llvm, llvm.isClangAlone ? "clang" : "opt"))), suffix: "" };
  // Homebrew keeps lld apart. A tool that reads only objects need not be of the same version.
  const apart = objectTools.includes(tool)
    ? [findOnPath(tool), ...usualParents.map((parent) => join(parent, "lld", "bin", tool))]
    : [];
  return [pathOf(real, tool), findOnPath(`${tool}-${llvm.major}`), ...apart].find((each) => each && existsSync(each));
}

/** The path of any tool of this LLVM. */
export async function toolPath(llvm: Llvm, tool: string): Promise<string> {
  const path = findTool(llvm, tool);
  if (path) return path;
  throw new ToolchainError(
    "tool-missing",
    `LLVM ${llvm.major} in ${llvm.folder} has no ${tool}. ${await installAdvice(llvm.major, "--complete")}`,
  );
}

export async function runLlvm(
  llvm: Llvm,
  tool: string,
  args: readonly string[],
  options?: RunOptions,
): Promise<ToolOutput> {
  return runTool(await toolPath(llvm, tool), args, options);
}
