// Binds a library, calls it, and reports the milliseconds. The arguments are a package, its header and a routine, or none for SQLite.
import { importHeader } from "../../dist/index.js";

const [name, header, routine] = process.argv.slice(2);
const start = performance.now();
if (name) (await importHeader(header, { pkgConfig: [name] }))[routine]();
else {
  const sql = await importHeader("sqlite3.h", {
    libraries: ["sqlite3"],
    defines: { SALT: process.env.BENCH_SALT ?? 0 },
  });
  if (sql.sqlite3_libversion_number() !== sql.SQLITE_VERSION_NUMBER) throw new Error("the version is wrong");
}
console.log(performance.now() - start);
