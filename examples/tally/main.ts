// Compiles a Tally program, the sample unless one is named, and runs it.
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { ExecutionEngine } from "tsllvm";
import { compileTally } from "./compiler.js";

const file = process.argv[2] ?? fileURLToPath(new URL("sample.tally", import.meta.url));
const engine = await ExecutionEngine.create(compileTally(readFileSync(file, "utf8"), file));
engine.function("main")();
