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

/** Each package's header, and a routine that takes no arguments. */
const largeLibraries = [
  ["glib-2.0", "glib.h", "g_get_num_processors"],
  ["sdl2", "SDL.h", "SDL_GetCPUCount"],
  ["gsl", "gsl/gsl_linalg.h", "gsl_set_error_handler_off"],
];

/** The import may take 2.5 times as long as clang, or this long if that is more. */
const alwaysAllowedMs = 2000;

/** The milliseconds from importing a header to its first call, in a new process. */
function importOnce(cache: string, args: string[]): { ms: number } {
  const script = fileURLToPath(new URL("tsllvm-import.js", import.meta.url));
  const env = { ...process.env, TSLLVM_CACHE: cache };
  return { ms: Number(execFileSync(process.execPath, [script, ...args], { env })) };
}

async function benchColdImport(folder: string, clang: string, library: string[]): Promise<Row> {
  const [name, header, routine] = library;
  const flags = String(execFileSync("pkg-config", ["--cflags", "--libs", name]))
    .trim()
    .split(/\s+/);
  const { ours, theirs } = await race(3, {
    ours: () => importOnce(join(folder, randomUUID()), library),
    theirs: () => compileC(folder, clang, `#include <${header}>\nvoid f(void) { ${routine}(); }`, ["-O2", ...flags]),
  });
  const work = `importHeader of ${header} to the first call, with an empty cache`;
  return { work, peer: "clang -O2 -shared", unit: "ms", ours, theirs, target: Math.max(2.5, alwaysAllowedMs / theirs) };
}

export async function benchHeaders(folder: string): Promise<Row[]> {
  const clang = await toolPath(await findLlvm(), "clang");
  const cache = join(folder, "cache");
  const { fresh, cached, theirs } = await race(7, {
    // A definition that is new each time makes the bindings new, and leaves the search for LLVM cached.
    fresh: () => ((process.env.BENCH_SALT = randomUUID()), importOnce(cache, [])),
    cached: () => importOnce(cache, []),
    theirs: () =>
      compileC(folder, clang, "#include <sqlite3.h>\nint f(void) { return sqlite3_libversion_number(); }", [
        "-O2",
        "-lsqlite3",
      ]),
  });

  const coldImports: Row[] = [];
  for (const library of largeLibraries) coldImports.push(await benchColdImport(folder, clang, library));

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
    ...coldImports,
    {
      work: "A C++ method call",
      peer: "koffi",
      target: 2,
      ...(await perStep(5e5, scope, { ours: "counter.add(i)", theirs: "rawAdd(address, i)" })),
    },
  ];
}
