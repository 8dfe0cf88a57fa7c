// The ways in which a project loads or bundles tsllvm. Each runs the steps with the given Node, and gives what they print.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, type Project } from "./project.js";

export type Way = (project: Project, node: string, env?: NodeJS.ProcessEnv) => string;

const toolOf = (name: string): string => join(root, "node_modules/.bin", name);

const esbuild =
  (input: string, format: string, output: string): Way =>
  (project, node, env) => {
    const options = ["--bundle", "--minify", "--platform=node", "--external:koffi", `--format=${format}`];
    project.run([toolOf("esbuild"), input, ...options, `--outfile=${join(project.deployed, output)}`]);
    return project.run([node, output], env, project.deployed);
  };

export const ways = {
  import: (project, node, env) => project.run([node, "main.mjs"], env),
  // Before 20.19, Node could not require an ES module.
  require(project, node, env) {
    const flags = project.run([node, "-p", "process.features.require_module"]).includes("true");
    return project.run([node, ...(flags ? ["--no-experimental-require-module"] : []), "main.cjs"], env);
  },
  jest: (project, node, env) => project.run([node, toolOf("jest"), "--coverage", "--coverageReporters=none"], env),
  vitest: (project, node, env) => project.run([node, toolOf("vitest"), "run"], env),
  "esbuild to ES modules": esbuild("main.mjs", "esm", "app.mjs"),
  "esbuild to CommonJS": esbuild("main.cjs", "cjs", "app.cjs"),
  vite(project, node, env) {
    project.run([process.execPath, toolOf("vite"), "build"], { OUT: project.deployed });
    writeFileSync(join(project.deployed, "package.json"), '{ "type": "module" }');
    return project.run([node, "main.mjs"], env, project.deployed);
  },
  rolldown(project, node, env) {
    const options = ["--platform=node", "--minify", "--external=koffi", `--dir=${join(project.deployed, "rolled")}`];
    project.run([process.execPath, toolOf("rolldown"), "main.mjs", ...options]);
    writeFileSync(join(project.deployed, "package.json"), '{ "type": "module" }');
    return project.run([node, "rolled/main.js"], env, project.deployed);
  },
} satisfies Record<string, Way>;
