// tsc stays open in a process of its own. It then parses the source once, and the tests' heap stays small, which makes
// each collection and each start of a tool quicker.
import { fork } from "node:child_process";
import { fileURLToPath } from "node:url";

let child;

function ask(check, ...args) {
  if (!child?.connected) {
    const execArgv = ["--import", "tsx/esm", "--min-semi-space-size=32", "--max-semi-space-size=32"];
    child = fork(fileURLToPath(new URL("tsc-process.ts", import.meta.url)), { execArgv });
  }
  return new Promise((resolve, reject) => {
    const ended = (status) => reject(new Error(`tsc's process ended with status ${status}`));
    child.once("exit", ended).once("message", (errors) => {
      child.off("exit", ended);
      resolve(errors);
    });
    child.send({ check, args });
  });
}

/** What strict tsc says of the TypeScript files in `folder`, and of what they import. */
export const typeErrors = (folder) => ask("errorsInFolder", folder);

/** The same of sources that are given by file name. `entry` is the file that stands for the package. */
export const typeErrorsOfSources = (sources, entry) => ask("errorsInSources", sources, entry);
