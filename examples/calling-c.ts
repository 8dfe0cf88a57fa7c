// Calls a routine in a shared library, passes a struct by value, and has libc fill one in.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { c, createProxy } from "tsllvm";

const folder = mkdtempSync(join(tmpdir(), "example-"));
const library = join(folder, "libsample.so");
execFileSync("cc", ["-shared", "-fPIC", "-o", library, fileURLToPath(new URL("native/sample.c", import.meta.url))]);

const fib = await createProxy("fib", c.int, [c.int], { library });
console.log(`fib(20) = ${fib(20)}`);

const Sample = c.struct({ s: c.short, i: c.int, d: c.double, label: c.string });
const advance = await createProxy("advance", Sample, [Sample], { library });
console.log(advance({ s: 1, i: 21, d: 5, label: "first second" }));
rmSync(folder, { recursive: true });

const name = c.chars(65);
const Utsname = c.struct({ sysname: name, nodename: name, release: name, version: name, machine: name, domain: name });
const uname = await createProxy("uname", c.int, [c.pointer(Utsname)]);
const system = Utsname.alloc();
uname(system);
console.log(`${system.sysname} ${system.release}`);
