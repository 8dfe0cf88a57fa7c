// A user's project, with the package installed in it and the smoke steps as its program.
import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

const programs = {
  "package.json": "{}",
  "main.mjs": `import * as tsllvm from "tsllvm"; import * as testing from "tsllvm/testing";
    import { runSteps } from "./steps.mjs";
    runSteps(tsllvm, testing);`,
  "main.cjs": `const { runSteps } = require("./steps.cjs");
    Promise.all([import("tsllvm/ir"), import("tsllvm/testing")]).then(([ir, testing]) => {
      if (ir.Module !== require("tsllvm").Module) throw new Error("there are two copies of Module");
      return runSteps(require("tsllvm"), testing);
    });`,
  "steps.test.js": `const { runSteps } = require("./steps.cjs");
    test("the steps", () => runSteps(require("tsllvm"), require("tsllvm/testing")), 1e5);`,
  "steps.check.mjs": `import * as tsllvm from "tsllvm"; import * as testing from "tsllvm/testing";
    import { runSteps } from "./steps.mjs";
    test("the steps", () => runSteps(tsllvm, testing), 1e5);`,
  "vitest.config.mjs": `export default { test: { globals: true, include: ["*.check.mjs"], reporters: [{}] } };`,
  "vite.config.mjs": `export default {
    logLevel: "error",
    ssr: { noExternal: true, external: ["koffi"] },
    build: { ssr: "main.mjs", minify: true, outDir: process.env.OUT, emptyOutDir: false },
  };`,
};

function linkPackages(folder: string, names: readonly string[]): void {
  mkdirSync(join(folder, "node_modules/@viz-js"), { recursive: true });
  for (const name of names) symlinkSync(join(root, "node_modules", name), join(folder, "node_modules", name));
}

export class Project {
  readonly folder: string;
  /** A folder apart, where koffi is the only package. */
  readonly deployed: string;

  /** `built` holds package.json and dist. */
  constructor(
    readonly scratch: string,
    built: string,
  ) {
    [this.folder, this.deployed] = [join(scratch, "project"), join(scratch, "deployed")];
    for (const name of ["package.json", "dist"])
      cpSync(join(built, name), join(this.folder, "node_modules/tsllvm", name), { recursive: true });
    const { dependencies, peerDependencies } = JSON.parse(readFileSync(join(built, "package.json"), "utf8"));
    linkPackages(this.folder, [...Object.keys({ ...dependencies, ...peerDependencies }), "pure-rand"]);
    linkPackages(this.deployed, ["koffi"]);
    const steps = readFileSync(join(root, "scripts/smoke/steps.cjs"), "utf8");
    const asModule = steps.replace(/^module\.exports.*/m, "export { runSteps };");
    for (const [name, text] of Object.entries({ ...programs, "steps.cjs": steps, "steps.mjs": asModule }))
      writeFileSync(join(this.folder, name), text);
  }

  /** A copy with no links in it, for a host that needs other packages. */
  copyTo(name: string): string {
    this.run(["cp", "-rL", this.folder, join(this.scratch, name)]);
    return join(this.scratch, name);
  }

  /** Gives what the command prints, and throws if it fails. */
  run([command, ...args]: readonly string[], env: NodeJS.ProcessEnv = {}, cwd = this.folder): string {
    const { status, signal, error, stdout, stderr } = spawnSync(command, args, {
      cwd,
      encoding: "utf8",
      timeout: 120_000,
      env: { ...process.env, NO_COLOR: "1", ...env },
    });
    if (status === 0) return stdout;
    throw new Error(`${command} ended with ${error?.message ?? signal ?? status}\n${stdout}${stderr}`);
  }
}
