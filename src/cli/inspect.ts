import { constantJs } from "../bindgen/c-data.js";
import type {
  Declaration,
  DeclarationBase,
  RecordDeclaration,
  ResolvedType,
  RoutineDeclaration,
} from "../headers/model.js";
import { parseTranslationUnit } from "../headers/parse.js";
import { flatFields } from "../headers/type-terms.js";
import { isRecord, type TranslationUnit } from "../headers/unit.js";
import { jsonFlag, type Command } from "./command.js";
import { headerFlags, headerOptionsFrom, patternFrom } from "./header-flags.js";
import { withProgress } from "./progress.js";

/** Puts the name where C would, as far as that is simple. */
const declarator = ({ spelling }: ResolvedType, name: string): string =>
  spelling.includes("(*")
    ? spelling.replace(/\(\*+/, (stars) => stars + name)
    : spelling.replace(
        /(\[.*)?$/,
        (suffix, _, at: number) => (spelling[at - 1] === "*" || !name ? "" : " ") + name + suffix,
      );

function routineLine(routine: RoutineDeclaration, hasResult = true): string {
  const params = routine.params.map(
    (param) => declarator(param.type, param.name) + (param.default === undefined ? "" : ` = ${param.default}`),
  );
  const name = routine.access ? routine.name : routine.qualifiedName;
  const head = `${routine.static ? "static " : ""}${routine.virtual ? "virtual " : ""}${hasResult ? declarator(routine.returns, name) : name}`;
  return `${head}(${[...params, ...(routine.variadic ? ["..."] : [])].join(", ")})${routine.const ? " const" : ""}${routine.pure ? " = 0" : routine.deleted ? " = delete" : ""}`;
}

function ancestryLines(unit: TranslationUnit, record: RecordDeclaration): string[] {
  return record.bases.flatMap((base, index) => {
    const isLast = index === record.bases.length - 1;
    const above = base.type.kind === "record" ? ancestryLines(unit, unit.record(base.name)) : [];
    return [
      `${isLast ? "└─" : "├─"} ${base.access}${base.virtual ? " virtual" : ""} ${base.name}`,
      ...above.map((line) => `${isLast ? " " : "│"}  ${line}`),
    ];
  });
}

function recordLines(unit: TranslationUnit, record: RecordDeclaration): string[] {
  const layout = record.size === undefined ? "only declared" : `size ${record.size}, align ${record.align}`;
  const access = (member: DeclarationBase): string =>
    member.access && member.access !== "public" ? `${member.access}: ` : "";
  const fields = flatFields(record, unit.record).map((field) => {
    const offset = `${Math.floor(field.bitOffset / 8)}${field.bitWidth === undefined ? "" : `.${field.bitOffset % 8}`}`;
    return `${offset.padStart(6)}  ${access(field)}${declarator(field.type, field.name)}${field.bitWidth === undefined ? "" : ` : ${field.bitWidth}`}`;
  });
  const special = [...record.constructors, ...(record.destructor ? [record.destructor] : [])];
  const members = [
    ...special.map((each) => access(each) + routineLine(each, false)),
    ...record.methods.map((each) => access(each) + routineLine(each)),
  ];
  const nested = record.nested.flatMap((each) => linesOf(unit, each));
  const name = record.name ? `${record.kind} ${record.qualifiedName}` : record.id;
  return [
    `${name}  (${layout})`,
    ...[...ancestryLines(unit, record), ...fields, ...members, ...nested].map((line) => `  ${line}`),
  ];
}

function linesOf(unit: TranslationUnit, declaration: Declaration): string[] {
  switch (declaration.kind) {
    case "routine":
      return [routineLine(declaration)];
    case "typedef":
      return [`typedef ${declarator(declaration.type, declaration.qualifiedName)}`];
    case "variable":
      return [`${declaration.static ? "static" : "extern"} ${declarator(declaration.type, declaration.qualifiedName)}`];
    case "enum":
      return [
        `enum ${declaration.name && declaration.qualifiedName}`.trim(),
        ...declaration.enumerators.map(({ name, value }) => `  ${name} = ${value}`),
      ];
    case "macro": {
      const { name, params, tokens, value, type } = declaration;
      return [
        `#define ${name}${params ? `(${params.join(", ")})` : ""} ${value !== undefined && type ? (type.kind === "pointer" ? tokens.join(" ") : constantJs(value, type).js) : tokens.join(" ")}`.trim(),
      ];
    }
    case "template":
      return [`template ${declaration.qualifiedName}`];
    default:
      return isRecord(declaration) ? recordLines(unit, declaration) : [];
  }
}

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
