import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import koffi from "koffi";
import { addressOf, c, importHeader } from "tsllvm";
import { findLlvm, toolPath } from "../../toolchain/discover.js";
import { perStep } from "./calls.js";
import { compileC, race, type Row } from "./measure.js";

export async function benchHeaders(folder: string): Promise<Row[]> {
  const clang = await toolPath(await findLlvm(), "clang");
  const importing = (cache: string) => () => {
    const script = fileURLToPath(new URL("tsllvm-import.js", import.meta.url));
    return { ms: Number(execFileSync(process.execPath, [script], { env: { ...process.env, TSLLVM_CACHE: cache } })) };
  };
  const cache = join(folder, "cache");
  const { fresh, cached, theirs } = await race(7, {
    // A definition that is new each time makes the bindings new, and leaves the search for LLVM cached.
    fresh: () => ((process.env.BENCH_SALT = randomUUID()), importing(cache)()),
    cached: importing(cache),
    theirs: () =>
      compileC(folder, clang, "#include <sqlite3.h>\nint f(void) { return sqlite3_libversion_number(); }", [
        "-O2",
        "-lsqlite3",
      ]),
  });

  const header = join(folder, "counter.hpp");
  writeFileSync(header, "struct Counter { int base = 1; int add(int n) { return base + n; } };");
  const { Counter } = await importHeader(header);
  const raw = koffi.load(compileC(folder, clang, "int add(int *base, int n) { return *base + n; }", ["-O2"]));
  const base = c.int.alloc(1);
  const scope = { counter: new Counter(), rawAdd: raw.func("int add(void *, int)"), base, address: addressOf(base) };
  return [
    {
      work: "importHeader of sqlite3.h to the first call, in a new process",
      peer: "clang -O2 -shared",
      unit: "ms",
      ours: fresh,
      theirs,
      target: 3,
    },
    { work: "The same, from the cache", peer: "clang -O2 -shared", unit: "ms", ours: cached, theirs, target: 0.6 },
    {
      work: "A C++ method call",
      peer: "koffi",
      target: 2,
      ...(await perStep(5e5, scope, { ours: "counter.add(i)", theirs: "rawAdd(address, i)" })),
    },
  ];
}
