// What each macro's name expands to at the end of the text, from clang's own preprocessor.
import { innermost } from "./evaluate.js";
import { probePrefix } from "./input.js";
import { Parsed } from "./parsed.js";
import { literalUnits } from "./tokens.js";

/** It stands in an expansion for what depends on where the macro is used. */
export const placeMarker = "tsllvm_place";

const placeNames = [
  ...["LINE", "FILE", "FILE_NAME", "BASE_FILE", "INCLUDE_LEVEL", "DATE", "TIME", "TIMESTAMP", "COUNTER"],
  ...["func", "FUNCTION", "PRETTY_FUNCTION"],
]
  .map((name) => `__${name}__`)
  .concat(["LINE", "COLUMN", "FILE", "FILE_NAME", "FUNCTION", "source_location"].map((name) => `__builtin_${name}`));

const expansionsName = `${probePrefix}_expansions`;

const preamble = [
  ...placeNames.map((name) => `#undef ${name}\n#define ${name} ${placeMarker}`),
  // This quotes the expansion without scanning it again, so a bracket that it leaves open takes nothing with it.
  "#define tsllvm_quote(...) #__VA_OPT__(__VA_ARGS__)",
  `const char ${expansionsName}[] = ""`,
].join("\n");

/**
 * The expansions of those `names` that are defined, as text. A function-like macro's is its own name, and that of one
 * which the preprocessor refuses is null.
 */
export function readExpansions(parsed: Parsed, names: readonly string[]): Map<string, string | null> {
  // Inside a body that clang skips, the text is only preprocessed.
  const text = `void tsllvm_skipped(void) {\n${parsed.input.text}\n\n}`;
  const refused = new Set<number>();
  for (;;) {
    // One long string is read much sooner than thousands of declarations.
    const lines = names.map((name, index) =>
      refused.has(index) ? "" : `#ifdef ${name}\n"\\1" "${index} " tsllvm_quote(${name})\n#endif`,
    );
    const {
      parsed: probe,
      failedLines,
      cursors,
    } = Parsed.probeOnce({ ...parsed.input, text }, [preamble, ...lines, ";"]);
    const cursor = cursors.get(expansionsName);
    const literal = cursor ? probe.clang.getCursorSpelling(innermost(probe.clang, cursor)) : "";
    probe.dispose();
    const failed = [...failedLines].map((line) => line - 1).filter((index) => lines[index]);
    for (const index of failed) refused.add(index);
    if (failed.length > 0) continue;
    const expansions = new Map<string, string | null>([...refused].map((index) => [names[index], null]));
    const quoted = Buffer.from(literalUnits(literal), "latin1").toString();
    for (const part of quoted.split("\x01").slice(1))
      expansions.set(names[parseInt(part)], part.slice(part.indexOf(" ") + 1));
    return expansions;
  }
}
