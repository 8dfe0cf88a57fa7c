// The source is ES modules that find packages and scripts as they run. Bundlers and jest must be able to see both.
import { createHash } from "node:crypto";
import type { Plugin } from "rolldown";
import { parseAst } from "rolldown/parseAst";

/** Scripts for other threads and processes, each after those that it starts. */
export const scripts = {
  "llvm-process": "toolchain/resident/llvm-process.ts",
  "piece-worker": "src/bindgen/ask/piece-worker.ts",
  "build-worker": "src/compiler/boundary/build-worker.ts",
  "case-runner": "src/testing/case-runner.ts",
};

const lateRequire = /createRequire\(import\.meta\.url\)\("([\w@/:.-]+)"\)/g;
const scriptBeside = new RegExp(`("(${Object.keys(scripts).join("|")})",\\s*)import\\.meta\\.url`, "g");

/** Only where it is an expression. The text of the code that we write for users has it too. */
function replaceOwnUrl(code: string, replacement: () => string): string {
  const url = "import.meta.url";
  if (!code.includes(url)) return code;
  const starts = new Set<number>();
  const visit = (node: unknown): void => {
    if (typeof node !== "object" || node === null) return;
    if ("type" in node && node.type === "MetaProperty" && "start" in node) starts.add(node.start as number);
    Object.values(node).forEach(visit);
  };
  visit(parseAst(code, { lang: "ts" }));
  return code.replaceAll(url, (_, at: number) => (starts.has(at) ? replacement() : url));
}

function rewriting(rewrite: (code: string) => string): Plugin {
  return { name: "rewrite", transform: (code, id) => (id.includes("node_modules") ? undefined : rewrite(code)) };
}

/** `textOf` gives an expression for a script's text. */
export const embedScripts = (code: string, textOf: (name: string) => string): string =>
  code.replace(
    scriptBeside,
    (_, start: string, name: string) => `${start}{ text: () => ${textOf(name)}, url: import.meta.url }`,
  );

/** Each script is a module that exports its text, in `folder`. A bundler that writes ES modules leaves no `__filename`. */
export const asCommonJs = (folder: string): Plugin =>
  rewriting((code) => {
    const changed = embedScripts(code, (name) => `require("${folder}/${name}.cjs")`)
      .replace(lateRequire, 'require("$1")')
      .replace('await import("@viz-js/viz")', 'require("@viz-js/viz")');
    const path = 'typeof __filename === "string" ? __filename : process.argv[1]';
    return replaceOwnUrl(changed, () => `require("node:url").pathToFileURL(${path}).href`);
  });

/** A bundler that writes CommonJS leaves no `import.meta`. */
export const asModules = (folder: string): Plugin =>
  rewriting((code) => {
    const imports = new Map<string, string>();
    const imported = (form: string, from: string): string => {
      const name = `$${from.replace(/\W/g, "_")}`;
      imports.set(name, `import ${form} ${name} from "${from}";`);
      return name;
    };
    const changed = embedScripts(code, (name) => imported("", `${folder}/${name}.cjs`)).replace(
      lateRequire,
      (call, from: string) => (from.startsWith("node:") ? call : imported(from === "koffi" ? "" : "* as", from)),
    );
    const ownUrl = (): string => `(import.meta.url ?? ${imported("* as", "node:url")}.pathToFileURL(__filename).href)`;
    return [replaceOwnUrl(changed, ownUrl), ...imports.values()].join("\n");
  });

const escapeCharacter = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** Node reads a file three times as fast if it is all ASCII. */
export const toAscii = (code: string): string => code.replace(/[\u0080-\uffff]/g, escapeCharacter);

export const hashOf = (texts: readonly (string | Buffer)[]): string =>
  texts.reduce((hash, text) => hash.update(text), createHash("sha256")).digest("hex");

/** Every form of the package has one id, so that they share cached builds. */
export const withBuildId = (id: string): Plugin => rewriting((code) => code.replace('"TSLLVM_BUILD_ID"', `"${id}"`));
