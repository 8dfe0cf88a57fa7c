// Binds SQLite, calls it, and reports the milliseconds.
import { importHeader } from "../../dist/index.js";

const start = performance.now();
const sql = await importHeader("sqlite3.h", { libraries: ["sqlite3"], defines: { SALT: process.env.BENCH_SALT ?? 0 } });
if (sql.sqlite3_libversion_number() !== sql.SQLITE_VERSION_NUMBER) throw new Error("the version is wrong");
console.log(performance.now() - start);
