// SQLite: open, prepare, bind, step, and a callback.
import { c, importHeader } from "tsllvm";

const sql = await importHeader("sqlite3.h", {
  libraries: ["sqlite3"],
  outputs: { sqlite3_open: ["ppDb"], sqlite3_prepare_v2: ["ppStmt"] },
  typeMap: { "const unsigned char *": "string", sqlite3_int64: "number" },
});

const [, db] = sql.sqlite3_open(":memory:");
sql.sqlite3_exec(db, "create table planets (name text, moons integer)", null, null, null);

const [, insert] = sql.sqlite3_prepare_v2(db, "insert into planets values (?, ?) returning upper(name)", -1, null);
for (const [name, moons] of Object.entries({ Earth: 1, Mars: 2 })) {
  sql.sqlite3_bind_text(insert, 1, name, -1, sql.SQLITE_TRANSIENT);
  sql.sqlite3_bind_int64(insert, 2, moons);
  while (sql.sqlite3_step(insert) === sql.SQLITE_ROW) console.log(`added ${sql.sqlite3_column_text(insert, 0)}`);
  sql.sqlite3_reset(insert);
}
sql.sqlite3_finalize(insert);

function printRow(_, count, values) {
  console.log(c.array(c.string, count).read(c.array(c.string, count).wrap(values)).join(" has "));
  return 0;
}
sql.sqlite3_exec(db, "select * from planets", printRow, null, null);
sql.sqlite3_close(db);
