// The C library, from its headers alone.
import { c, importHeader } from "tsllvm";

const { uname, structs } = await importHeader("sys/utsname.h");
const system = structs.utsname.alloc();
uname(system);
console.log(`uname: ${system.sysname}`);

const resource = await importHeader("sys/resource.h", { omit: /64/ });
resource.setrlimit(resource.RLIMIT_CORE, resource.structs.rlimit.alloc({ rlim_cur: 0, rlim_max: 0 }));
const limit = resource.structs.rlimit.alloc({ rlim_max: 99 });
resource.getrlimit(resource.RLIMIT_CORE, limit);
console.log(`core limit: ${limit.rlim_max}`);

const files = await importHeader("sys/stat.h", {
  outputs: { stat: [1] },
  macros: { S_ISDIR: { returns: "_Bool", params: ["mode_t"] } },
});
const [, status] = files.stat("/");
console.log(`/ is a folder: ${files.S_ISDIR(status.st_mode)}`);
console.log(`a missing file: ${files.stat("/no/such/file")[0]}, errno ${c.errno()}`);

const { div, qsort } = await importHeader("stdlib.h", { routines: ["div", "qsort"] });
const { snprintf } = await importHeader("stdio.h", { routines: "snprintf" });
const { quot, rem } = div(17, 5);
const text = Buffer.alloc(64);
snprintf(text, text.length, "%s: %d and %d, or %.1f", "17 / 5", quot, rem, c.double.of(17 / 5));
console.log(c.readString(text));

const xs = Int32Array.of(3, 1, 2);
qsort(xs, xs.length, 4, (a, b) => c.int.wrap(a).value - c.int.wrap(b).value);
console.log(`sorted: ${xs}`);
