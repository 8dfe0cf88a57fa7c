// Parsing the compiler takes a fifth of a cached start, and most programs use few of the front ends.

/** Chunks from which the main entry point exports only plain functions. */
const deferredChunks = ["compiler", "headers", "pack"];

/** Rewrites a CommonJS entry point so that it loads each such chunk at the first call of one of its functions. */
export function deferChunks(entry: string): string {
  let code = entry;
  for (const chunk of deferredChunks) {
    const load = `require("./${chunk}-part.cjs")`;
    const exported = new RegExp(`^exports\\.([a-z]\\w*) = require_${chunk}\\.(\\w+);$`, "gm");
    code = code
      .replace(`const require_${chunk} = ${load};\n`, "")
      .replace(exported, `exports.$1 = function $1(...args) { return ${load}.$2(...args); };`);
    if (code.includes(`require_${chunk}`) || !code.includes(load))
      throw new Error(`the chunk ${chunk} cannot be deferred: the entry point must take just functions from it`);
  }
  return code;
}
