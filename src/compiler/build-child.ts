// The process behind buildCodeNow: IR on its input, libraries on its output.
import { json } from "node:stream/consumers";
import type { ToolchainError } from "../../toolchain/errors.js";
import { parseModule } from "../ir/parse/module.js";
import { buildCode, type BuildOptions } from "./build.js";

const { text, options, needsPool } = (await json(process.stdin)) as {
  text: string;
  options: BuildOptions;
  needsPool: boolean;
};
const encode = (bytes: Uint8Array | undefined): string | undefined => bytes && Buffer.from(bytes).toString("base64");
const answer = await buildCode(parseModule(text), options, needsPool).then(
  ({ library, pool }) => ({ library: encode(library), pool: encode(pool) }),
  ({ code, message }: ToolchainError) => ({ failure: { code, message } }),
);
process.stdout.write(JSON.stringify(answer));
