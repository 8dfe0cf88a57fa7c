// Installs LLVM. Only `tsllvm setup` and the scripts of a checkout come here, never the library.
import { spawnSync } from "node:child_process";
import { findLlvm, findTool, forgetChoice, type Llvm } from "../discover.js";
import { ToolchainError } from "../errors.js";
import {
  findOnPath,
  installCommand,
  isRoot,
  oldestUsable,
  packageManagers,
  showCommand,
  type InstallCommand,
  type PackageManager,
} from "../install-command.js";

export interface InstallOptions {
  /** As `TSLLVM_LLVM` has it: a major version, a folder, or nothing. */
  setting: string;
  manager?: PackageManager | undefined;
  /** clang alone is not enough. */
  isComplete?: boolean | undefined;
  /** It is asked once the plan has been shown. */
  confirm(): Promise<boolean> | boolean;
}

/** sudo can ask for a password only at a terminal. */
function canBeRoot(): boolean {
  if (isRoot()) return true;
  if (!findOnPath("sudo")) return false;
  if (spawnSync("sudo", ["-n", "true"]).status === 0) return true;
  return process.stdin.isTTY && /\b(sudo|wheel|admin)\b/.test(String(spawnSync("id", ["-Gn"]).stdout));
}

/** Its own progress is shown, on the standard error. */
export function runInstaller(install: InstallCommand): void {
  const { command, needsRoot, env } = install;
  const settings = { DEBIAN_FRONTEND: "noninteractive", ...env };
  const sudo = ["sudo", ...(process.stdin.isTTY ? [] : ["-n"])];
  const [program, ...args] = needsRoot && !isRoot() ? [...sudo, ...command] : command;
  console.error(`Running ${showCommand(install)}`);
  const { status, signal, error } = spawnSync(program, args, {
    env: { ...process.env, ...settings },
    stdio: ["inherit", 2, 2],
  });
  if (status === 0) return;
  const how = error?.message ?? signal ?? `status ${status}`;
  throw new ToolchainError("tool-failed", `this ended with ${how}, and may be tried by hand: ${showCommand(install)}`);
}

const aptUpdate: InstallCommand = { command: ["apt-get", "update"], needsRoot: true };
let hasFreshLists = false;

export function refreshAptLists(): void {
  if (hasFreshLists) return;
  hasFreshLists = true;
  try {
    runInstaller(aptUpdate);
  } catch {
    // One source that is down fails the update. The install says whether that matters.
  }
}

async function choose(
  wanted: PackageManager | undefined,
  version: number | undefined,
): Promise<[PackageManager, InstallCommand]> {
  let withRoot: InstallCommand | undefined;
  for (const manager of wanted ? [wanted] : packageManagers) {
    const install = await installCommand(manager, version);
    if (install && (!install.needsRoot || canBeRoot())) return [manager, install];
    withRoot ??= install;
  }
  throw new ToolchainError("llvm-not-found", `LLVM cannot be installed, because ${obstacle(wanted, withRoot)}`);
}

function obstacle(wanted: PackageManager | undefined, withRoot: InstallCommand | undefined): string {
  if (withRoot)
    return `this needs root: ${showCommand(withRoot)}. Without root, get micromamba, mamba, conda or pixi, and try again`;
  return wanted ? `${wanted} is not on PATH` : `none of ${packageManagers.join(", ")} is on PATH`;
}

const hasEverything = (llvm: Llvm): boolean => !llvm.isClangAlone && findTool(llvm, "wasm-ld") !== undefined;

/** The LLVM to use, which is installed first if need be. Undefined means that the user said no. */
export async function ensureLlvm({ setting, manager, isComplete, confirm }: InstallOptions): Promise<Llvm | undefined> {
  const version = /^\d+$/.test(setting) ? Number(setting) : undefined;
  const canInstall = setting === "" || (version ?? 0) >= oldestUsable;
  const found = await findLlvm({}, setting).catch((error: unknown) => {
    if (canInstall && error instanceof ToolchainError && error.code === "llvm-not-found") return undefined;
    throw error;
  });
  if (found && (!isComplete || !canInstall || hasEverything(found))) return found;

  const [chosen, plan] = await choose(manager, version);
  const sought = version ? `LLVM ${version}` : "LLVM";
  console.error(found ? `LLVM ${found.major} here lacks some tools.` : `There is no usable ${sought} here.`);
  console.error(`This will install clang, LLVM's tools and lld${plan.folder ? ` into ${plan.folder}` : ""}:`);
  for (const step of chosen === "apt" ? [aptUpdate, plan] : [plan]) console.error(`  ${showCommand(step)}`);
  if (!(await confirm())) return undefined;
  if (chosen === "apt") refreshAptLists();
  // Fresh lists may offer another version.
  runInstaller((await installCommand(chosen, version)) ?? plan);
  forgetChoice();
  return findLlvm({}, setting);
}
