// Writes a folder of bindings for each library, and prints what it holds. A folder, unlike a live import, compiles all that it binds.
import { generateInterface } from "tsllvm";
import { withTempFolder } from "../toolchain/cleanup.js";

const libraries: [header: string, library: string, language?: "c++", includes?: string][] = [
  ["png.h", "png"],
  ["lzma.h", "lzma"],
  ["expat.h", "expat"],
  ["curl/curl.h", "curl"],
  ["yaml.h", "yaml"],
  ["gmp.h", "gmp"],
  ["tinyxml2.h", "tinyxml2", "c++"],
  ["pugixml.hpp", "pugixml", "c++"],
  ["json/json.h", "jsoncpp", "c++", "/usr/include/jsoncpp"],
  ["re2/re2.h", "re2", "c++"],
];

console.log("| Header | Routines bound | Routines left out | Macros left out | Templates left out |");
console.log("| --- | --- | --- | --- | --- |");
for (const [header, library, language, include] of libraries) {
  const { routines, skipped } = await withTempFolder((outDir) =>
    generateInterface(header, { libraries: [library], language, includes: include ? [include] : [], outDir }),
  );
  const leftOut = ["routine", "macro", "template"].map((kind) => skipped.filter((each) => each.kind === kind).length);
  console.log(`| \`${header}\` | ${[new Set(routines).size, ...leftOut].join(" | ")} |`);
  if (process.argv.includes("--reasons")) for (const { name, reason } of skipped) console.error(`  ${name}: ${reason}`);
}
