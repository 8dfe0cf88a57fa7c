// Other runtimes, each installed on first use into a folder of the checkout.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "./project.js";

const hostsFolder = join(root, ".cache/hosts");

export function nodeFromCondaForge(major: number): string {
  const folder = join(hostsFolder, `node-${major}`);
  const node = join(folder, "bin/node");
  if (!existsSync(node))
    execFileSync("micromamba", ["create", "-qy", "-p", folder, "-c", "conda-forge", `nodejs=${major}`]);
  return node;
}

/** Gives a node_modules with these packages. `flags` are for npm. */
export function fromNpm(name: string, packages: readonly string[], ...flags: string[]): string {
  const folder = join(hostsFolder, name);
  if (!existsSync(join(folder, "node_modules/.package-lock.json"))) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "package.json"), "{}");
    execFileSync("npm", ["install", "--silent", "--no-audit", "--no-fund", ...flags, ...packages], { cwd: folder });
  }
  return join(folder, "node_modules");
}

/** Node and koffi for another platform, by the names that each has for it. */
export function foreignPackages(ofNode: string, ofKoffi: string): string {
  const { version } = JSON.parse(readFileSync(join(root, "node_modules/koffi/package.json"), "utf8"));
  return fromNpm(ofNode, [`node-${ofNode}@22`, `@koromix/koffi-${ofKoffi}@${version}`], "--force", "--ignore-scripts");
}
