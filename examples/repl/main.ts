// A REPL for a small language in the manner of LLVM's Kaleidoscope. Type lines, or pipe sample.txt in.
import { createInterface } from "node:readline";
import { Session } from "./session.js";

const session = await Session.start((x) => console.log(`printed ${x}`));
const lines = createInterface({ input: process.stdin, output: process.stdin.isTTY ? process.stdout : undefined });
lines.prompt();
for await (const line of lines) {
  try {
    const value = await session.run(line);
    if (value !== undefined) console.log(value);
  } catch (error) {
    console.log(`error: ${(error as Error).message}`);
  }
  if (process.stdin.isTTY) lines.prompt();
}
