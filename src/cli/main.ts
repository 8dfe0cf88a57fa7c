#!/usr/bin/env node
import { createRequire } from "node:module";
import { nearest } from "../../toolchain/spelling.js";
import { bindgenCommand } from "./bindgen.js";
import { buildCommand } from "./build.js";
import { cacheCommand } from "./cache.js";
import { cfgCommand } from "./cfg.js";
import { UsageError, columns, helpFor, parseCommandLine, type Command, type Result } from "./command.js";
import { doctorCommand } from "./doctor.js";
import { explainCommand } from "./explain.js";
import { inspectCommand } from "./inspect.js";
import { packCommand } from "./pack.js";
import { runCommand } from "./run.js";
import { setupCommand } from "./setup.js";

const commands = new Map<string, Command>([
  ["setup", setupCommand],
  ["doctor", doctorCommand],
  ["run", runCommand],
  ["build", buildCommand],
  ["pack", packCommand],
  ["explain", explainCommand],
  ["cfg", cfgCommand],
  ["inspect", inspectCommand],
  ["bindgen", bindgenCommand],
  ["cache", cacheCommand],
]);

const overview = `Usage: tsllvm COMMAND [arguments] [options]

Commands:
${columns([...commands].map(([name, command]) => [name, command.summary]))}

"tsllvm COMMAND --help" tells more, and "tsllvm --version" gives the version.
It exits with 0 on success, 1 on failure, and 2 when the command line is wrong.`;

async function dispatch([name, ...args]: string[]): Promise<Result> {
  if (name === "help" && args.length > 0) return dispatch([args[0], "--help"]);
  if ([undefined, "help", "--help", "-h"].includes(name)) return { text: overview, exitCode: name ? 0 : 2 };
  if (name === "--version")
    return { text: (createRequire(import.meta.url)("tsllvm/package.json") as { version: string }).version };
  const command = commands.get(name);
  if (!command)
    throw new UsageError(`there is no command "${name}"; the nearest is ${nearest(name, [...commands.keys()])[0]}`);
  const { positionals, flags } = parseCommandLine(command, args);
  if (flags.help) return { text: helpFor(name, command) };
  const result = await command.run(positionals, flags);
  return flags.json ? { ...result, text: JSON.stringify(result.data, undefined, 2) } : result;
}

function messageOf(error: NodeJS.ErrnoException): string {
  // Node's own reads "ENOENT: no such file or directory, stat 'a.ll'".
  return error.syscall && error.path
    ? `${error.path}: ${error.message.replace(/^\w+: ([^,]*).*/s, "$1")}`
    : error.message;
}

// A reader such as `head` may close the pipe early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : 1));

function reportError(error: NodeJS.ErrnoException, args: readonly string[]): void {
  const isUsage = error instanceof UsageError;
  const message = messageOf(error);
  const code = isUsage ? "usage" : (error.code ?? "failed");
  if (args.includes("--json")) console.log(JSON.stringify({ error: { code, message } }, undefined, 2));
  console.error(`tsllvm: ${message}`);
  const command = commands.has(args[0]) ? `tsllvm ${args[0]}` : "tsllvm";
  if (isUsage) console.error(`See "${command} --help".`);
  process.exitCode = isUsage ? 2 : 1;
}

async function main(args: string[]): Promise<void> {
  try {
    const { text, exitCode = 0 } = await dispatch(args);
    if (text) console.log(text.trimEnd());
    process.exitCode = exitCode;
  } catch (error) {
    reportError(error as NodeJS.ErrnoException, args);
  }
}

void main(process.argv.slice(2));
