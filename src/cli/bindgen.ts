import { generateInterface, type InterfaceOptions } from "../bindgen/interface.js";
import { libraryFlag } from "./code-flags.js";
import { UsageError, jsonFlag, type Command, type Flag } from "./command.js";
import { headerFlags, headerOptionsFrom, pairsFrom, patternFrom } from "./header-flags.js";
import { withProgress } from "./progress.js";

const repeated = (value: string, help: string): Flag => ({ value, help, repeats: true });

export const bindgenCommand: Command = {
  summary: "Write typed bindings for a C or C++ header",
  positionals: "HEADER [HEADER...]",
  details:
    "A pattern is a name, or a regular expression between slashes. Options that take one may be repeated.\n\n  tsllvm bindgen zlib.h -l z --omit '/64$/' -o zlib\n  tsllvm bindgen lua.h lauxlib.h --pkg-config lua5.4 -o lua",
  flags: {
    "out-dir": { short: "o", value: "FOLDER", help: "Where to write" },
    name: { value: "NAME", help: "What to call the files; the default is index" },
    ...libraryFlag,
    ...headerFlags,
    routines: repeated("PATTERN", "Only these routines"),
    "data-types": repeated("PATTERN", "Only these types"),
    variables: repeated("PATTERN", "Only these variables"),
    omit: repeated("PATTERN", "Names to leave out"),
    outputs: repeated("ROUTINE=PARAMS", "Parameters to return, such as sqlite3_open=ppDb"),
    "free-with": repeated("ROUTINE=FREE", "What frees a routine's string, such as strdup=free"),
    sizes: { value: "FORM", help: "With number, 64-bit integers come as numbers up to 2^53" },
    jumps: repeated("PATTERN", "Routines that leave by longjmp"),
    macro: repeated("NAME=TYPES", "A macro's result and parameters, such as MAX=int,int,int"),
    "type-map": repeated("TYPE=FORM", "A type as a string, pointer, boolean or number"),
    template: repeated("INSTANCE", "An instance of a C++ template"),
    call: repeated("CALL", "A C++ call to hold besides the declared ones, such as 'ns::f(int)'"),
    enums: { value: "FORM", help: "With typed, C++ enumerators pick the overloads for their enums" },
    ...jsonFlag,
  },
  async run(headers, flags) {
    if (flags["out-dir"] === undefined) throw new UsageError("--out-dir is missing");
    const table = <Entry>(flag: string, read: (value: string) => Entry): Record<string, Entry> =>
      Object.fromEntries(
        pairsFrom(flags[flag]).map(([name, value]) => {
          if (value === undefined)
            throw new UsageError(`--${flag} takes ${bindgenCommand.flags[flag].value}; got "${name}"`);
          return [name, read(value)];
        }),
      );
    const options: InterfaceOptions = {
      ...headerOptionsFrom(flags),
      outDir: flags["out-dir"] as string,
      name: flags.name as string | undefined,
      libraries: flags.library as string[] | undefined,
      templates: flags.template as string[] | undefined,
      calls: flags.call as string[] | undefined,
      enums: flags.enums as InterfaceOptions["enums"],
      files: patternFrom(flags.files),
      routines: patternFrom(flags.routines),
      dataTypes: patternFrom(flags["data-types"]),
      variables: patternFrom(flags.variables),
      omit: patternFrom(flags.omit),
      outputs: table("outputs", (value) => value.split(",").map((each) => (/^\d+$/.test(each) ? Number(each) : each))),
      freeWith: table("free-with", (value) => value),
      sizes: flags.sizes as InterfaceOptions["sizes"],
      jumps: patternFrom(flags.jumps),
      macros: table("macro", (value) => ({ returns: value.split(",")[0], params: value.split(",").slice(1) })),
      typeMap: table("type-map", (value) => value as "string"),
    };
    const report = await withProgress(`Binding ${headers.join(", ")}`, generateInterface(headers, options));
    const counts = (["routines", "types", "variables", "constants"] as const)
      .map((kind) => `${report[kind].length} ${kind}`)
      .join(", ");
    const skipped = report.skipped.map(({ kind, name, reason }) => `  ${kind} ${name}: ${reason}`);
    const lines = [
      ...(skipped.length > 0 ? ["Skipped:", ...skipped] : []),
      ...report.files.map((file) => `Wrote ${file}`),
      `Bound ${counts}; skipped ${skipped.length}.`,
    ];
    return { text: lines.join("\n"), data: report };
  },
};
