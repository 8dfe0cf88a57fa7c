import { parseTranslationUnit } from "../headers/parse.js";
import { jsonFlag, type Command } from "./command.js";
import { linesOf } from "./declaration-lines.js";
import { headerFlags, headerOptionsFrom, patternFrom } from "./header-flags.js";
import { withProgress } from "./progress.js";

export const inspectCommand: Command = {
  summary: "Show a header's declarations, layouts and class hierarchies",
  positionals: "HEADER [HEADER...] [PATTERN...]",
  details:
    "A pattern is a name, or a regular expression between slashes. A further header is told from one by its extension.\n\n  tsllvm inspect sys/stat.h stat",
  flags: { ...headerFlags, ...jsonFlag },
  async run([first, ...rest], flags) {
    const isHeader = (word: string): boolean => /\.[\w+]+$/.test(word);
    const headers = [first, ...rest.filter(isHeader)];
    const names = rest.filter((word) => !isHeader(word));
    const header = headers.join(", ");
    const unit = await withProgress(`Reading ${header}`, parseTranslationUnit(headers, headerOptionsFrom(flags)));
    const filter =
      names.length > 0
        ? { name: patternFrom(names), files: patternFrom(flags.files) }
        : { files: patternFrom(flags.files) ?? unit.ownFiles };
    const declarations = unit.declarations(filter);
    if (names.length > 0 && declarations.length === 0)
      throw new Error(`${header} declares nothing called ${names.join(" or ")}`);
    return {
      text: declarations
        .flatMap((each) => linesOf(unit, each))
        .join("\n")
        .replace(/\p{Cc}(?<!\n)/gu, "?"),
      data: declarations,
    };
  },
};
