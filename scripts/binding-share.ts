// Binds each library that is installed, makes every binding, and prints the share of its routines that were bound.
import { CType, bindingReport, importHeader, type RecordType } from "tsllvm";

const libraries: [header: string, library: string, language?: "c++", includes?: string][] = [
  ["png.h", "png"],
  ["lzma.h", "lzma"],
  ["expat.h", "expat"],
  ["curl/curl.h", "curl"],
  ["yaml.h", "yaml"],
  ["gmp.h", "gmp"],
  ["zstd.h", "zstd"],
  ["tinyxml2.h", "tinyxml2", "c++"],
  ["pugixml.hpp", "pugixml", "c++"],
  ["json/json.h", "jsoncpp", "c++", "/usr/include/jsoncpp"],
  ["re2/re2.h", "re2", "c++"],
];

/** Bindings are made when they are first read. */
function touch(scope: object, seen = new Set<object>()): void {
  if (seen.has(scope)) return;
  seen.add(scope);
  for (const member of Object.values(scope) as unknown[]) {
    if (member instanceof CType) void (member as RecordType).fields;
    else if (member && Object.getPrototypeOf(member) === Object.prototype && !Object.hasOwn(member, "value"))
      touch(member, seen);
  }
}

console.log("| Header | Bound | Skipped | Share |\n| --- | --- | --- | --- |");
for (const [header, library, language, include] of libraries) {
  try {
    const bindings = await importHeader(header, { libraries: [library], language, includes: include ? [include] : [] });
    touch(bindings);
    const report = bindingReport(bindings);
    const skipped = report.skipped.filter(({ kind, name }) => kind === "routine" && !name.startsWith("overriding"));
    const bound = report.routines.length;
    console.log(
      `| \`${header}\` | ${bound} | ${skipped.length} | ${((100 * bound) / (bound + skipped.length)).toFixed(1)}% |`,
    );
    if (process.argv.includes("--reasons"))
      for (const { name, reason } of skipped) console.error(`  ${name}: ${reason}`);
  } catch (error) {
    console.error(`${header}: ${(error as Error).message.split("\n")[0]}`);
  }
}
