// Joins two files of IR by `add` or by `symbols`, calls start, and ends by `dispose` or by `exit`.
import { readFileSync, writeSync } from "node:fs";
import { ExecutionEngine, parseModule } from "tsllvm";

const [way, end, ...files] = process.argv.slice(2);
const [first, second] = files.map((file) => parseModule(readFileSync(file, "utf8")));
const libraries = ["stdc++"];
// A destructor that uses this shows that it ran while JavaScript still could.
const putchar = (code) => writeSync(1, String.fromCharCode(code));
let engine = await ExecutionEngine.create(first, { libraries, symbols: first.getFunction("putchar") && { putchar } });
if (way === "add") await engine.add(second);
else {
  const symbols = { enlist: engine.function("enlist"), say: engine.function("say") };
  engine = await ExecutionEngine.create(second, { libraries, symbols });
}
engine.function("start")();
if (end === "dispose") engine.dispose();
