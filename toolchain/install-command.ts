import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { homeFolder } from "./cache.js";
import { host } from "./platforms.js";
import { runTool, toText } from "./process.js";

export const oldestUsable = 15;
const newestTested = 22;
/** What to ask apt for when its lists have not been fetched, and so offer nothing. */
const usualInApt = 19;

export function findOnPath(name: string): string | undefined {
  return (process.env.PATH ?? "")
    .split(delimiter)
    .filter(isAbsolute)
    .map((folder) => join(folder, name + host.executableExtension))
    .find(existsSync);
}

/** The newest tested version that apt's lists offer. */
async function newestInApt(): Promise<number | undefined> {
  const names = await runTool("apt-cache", ["pkgnames", "clang-"]).then(
    ({ stdout }) => toText(stdout),
    () => "",
  );
  const versions = [...names.matchAll(/^clang-(\d+)$/gm)].map((match) => Number(match[1]));
  return versions.filter((version) => version >= oldestUsable && version <= newestTested).sort((a, b) => b - a)[0];
}

export const packageManagers = ["apt", "dnf", "brew", "micromamba", "mamba", "conda", "pixi"] as const;
export type PackageManager = (typeof packageManagers)[number];

export interface InstallCommand {
  command: string[];
  needsRoot: boolean;
  env?: Record<string, string>;
  /** Where it installs, if that is a folder of the user's. */
  folder?: string;
}

/** Where LLVM goes for a user without root. */
export function userFolder(): string | undefined {
  const { XDG_DATA_HOME: base } = process.env;
  if (base && isAbsolute(base)) return join(base, "tsllvm");
  const home = homeFolder();
  return home && join(home, ".local", "share", "tsllvm");
}

/** Where the tools lie in such a folder: conda's two layouts, and the same below pixi's. */
export const binFoldersIn = (folder: string): string[] =>
  [folder, join(folder, "envs", "llvm")].map((prefix) => join(prefix, host.isPosix ? "" : "Library", "bin"));

function fromCondaForge(manager: PackageManager, major = newestTested): InstallCommand | undefined {
  const parent = userFolder();
  if (!parent) return undefined;
  const folder = join(parent, `llvm-${major}`);
  const packages = [`clang-${major}`, ...["llvm-tools", "lld", "libclang13"].map((name) => `${name}=${major}`)];
  if (manager === "pixi") {
    const command = ["pixi", "global", "install", "--channel", "conda-forge", "--environment", "llvm", ...packages];
    return { command, needsRoot: false, folder, env: { PIXI_HOME: folder } };
  }
  const command = [manager, "create", "-y", "-p", folder, "--override-channels", "-c", "conda-forge", ...packages];
  return { command, needsRoot: false, folder };
}

/** The command with which a package manager installs LLVM, or undefined if it is not here. */
export async function installCommand(manager: PackageManager, version?: number): Promise<InstallCommand | undefined> {
  if (!findOnPath(manager === "apt" ? "apt-get" : manager)) return undefined;
  const tools = ["clang", "llvm", "lld"];
  switch (manager) {
    case "apt": {
      const major = version ?? (await newestInApt()) ?? usualInApt;
      return { command: ["apt-get", "install", "-y", ...tools.map((name) => `${name}-${major}`)], needsRoot: true };
    }
    case "dnf":
      return { command: ["dnf", "install", "-y", ...tools.map((name) => name + (version ?? ""))], needsRoot: true };
    case "brew":
      return { command: ["brew", "install", version ? `llvm@${version}` : "llvm", "lld"], needsRoot: false };
    default:
      return fromCondaForge(manager, version);
  }
}

export const isRoot = (): boolean => process.getuid?.() === 0;

const quoted = (word: string): string => (/^[\w@=./:-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

/** As a user would type it. */
export const showCommand = ({ command, needsRoot, env = {} }: InstallCommand): string =>
  [
    ...Object.entries(env).map(([name, value]) => `${name}=${quoted(value)}`),
    ...(needsRoot && !isRoot() ? ["sudo"] : []),
    ...command.map(quoted),
  ].join(" ");

/** `flags` are for the command `setup`. */
export async function installAdvice(version?: number, ...flags: string[]): Promise<string> {
  const setup = ["npx tsllvm setup", ...flags, ...(version ? [`--llvm ${version}`] : [])].join(" ");
  for (const manager of packageManagers) {
    const install = await installCommand(manager, version);
    if (install) return `To install it, run "${setup}", or else: ${showCommand(install)}`;
  }
  return `To install it, get micromamba and run "${setup}". Or install LLVM and clang yourself, and set TSLLVM_LLVM to their bin folder.`;
}
