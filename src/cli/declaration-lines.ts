// How `tsllvm inspect` shows declarations, much as C or C++ would write them.
import { constantJs } from "../bindgen/c-data.js";
import type {
  Declaration,
  DeclarationBase,
  RecordDeclaration,
  ResolvedType,
  RoutineDeclaration,
  MacroDeclaration,
} from "../headers/model.js";
import { flatFields } from "../headers/type-terms.js";
import { isRecord, type TranslationUnit } from "../headers/unit.js";

/** Puts a name into a type's spelling where C would: after the stars of `int (*)(int)`, before the brackets of `int[3]`, or last. */
function declarator({ spelling }: ResolvedType, name: string): string {
  if (spelling.includes("(*")) return spelling.replace(/\(\*+/, (stars) => stars + name);
  const at = spelling.includes("[") ? spelling.indexOf("[") : spelling.length;
  const gap = spelling[at - 1] === "*" || !name ? "" : " ";
  return spelling.slice(0, at) + gap + name + spelling.slice(at);
}

function routineLine(routine: RoutineDeclaration, hasResult = true): string {
  const params = routine.params.map(
    (param) => declarator(param.type, param.name) + (param.default === undefined ? "" : ` = ${param.default}`),
  );
  if (routine.variadic) params.push("...");
  const name = routine.access ? routine.name : routine.qualifiedName;
  const words = [
    routine.static && "static",
    routine.virtual && "virtual",
    `${hasResult ? declarator(routine.returns, name) : name}(${params.join(", ")})`,
    routine.const && "const",
    routine.pure && "= 0",
    routine.deleted && !routine.pure && "= delete",
  ];
  return words.filter(Boolean).join(" ");
}

function macroLine({ name, params, tokens, value, type }: MacroDeclaration): string {
  const head = params ? `${name}(${params.join(", ")})` : name;
  const hasPlainValue = value !== undefined && type && type.kind !== "pointer";
  return `#define ${head} ${hasPlainValue ? constantJs(value, type).js : tokens.join(" ")}`.trim();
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

export function linesOf(unit: TranslationUnit, declaration: Declaration): string[] {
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
    case "macro":
      return [macroLine(declaration)];
    case "template":
      return [`template ${declaration.qualifiedName}`];
    default:
      return isRecord(declaration) ? recordLines(unit, declaration) : [];
  }
}
