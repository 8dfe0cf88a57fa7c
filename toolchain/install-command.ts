import { existsSync } from "node:fs";
import { delimiter, isAbsolute, join } from "node:path";
import { host } from "./platforms.js";
import { runTool, toText } from "./process.js";

export const oldestUsable = 15;
export const newestTested = 22;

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

/** The command that installs LLVM here, or undefined if no known package manager is here. It is never run from this folder. */
export async function installCommand(version?: number): Promise<{ command: string[]; needsRoot: boolean } | undefined> {
  if (findOnPath("apt-get")) {
    const major = version ?? (await newestInApt()) ?? 19;
    return {
      command: ["apt-get", "install", "-y", `clang-${major}`, `llvm-${major}`, `lld-${major}`],
      needsRoot: true,
    };
  }
  if (findOnPath("dnf")) {
    return {
      command: ["dnf", "install", "-y", ...["clang", "llvm", "lld"].map((name) => name + (version ?? ""))],
      needsRoot: true,
    };
  }
  if (findOnPath("brew"))
    return { command: ["brew", "install", ...(version ? [`llvm@${version}`] : ["llvm", "lld"])], needsRoot: false };
  return undefined;
}

export async function installAdvice(version?: number): Promise<string> {
  const install = await installCommand(version);
  if (!install)
    return `Install LLVM and clang ${version ?? `${oldestUsable} or later`}, and set TSLLVM_LLVM to their bin folder.`;
  return `To install it, run: ${install.needsRoot && process.getuid?.() !== 0 ? "sudo " : ""}${install.command.join(" ")}`;
}
