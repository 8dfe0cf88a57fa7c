import type {
  Declaration,
  EnumDeclaration,
  MacroDeclaration,
  RecordDeclaration,
  RoutineDeclaration,
  TypedefDeclaration,
  VariableDeclaration,
} from "../headers/model.js";
import { mainFileName } from "../headers/input.js";
import type { Outlined } from "../headers/outline.js";
import { matchesFile, matchesName, type NamePattern } from "../headers/patterns.js";
import type { Filter, TranslationUnit } from "../headers/unit.js";
import { badArgument, describe } from "../ir/errors.js";
import { checkStrings, isIdentifier } from "../runtime/conversions.js";
import type { BindingOptions } from "./options.js";
import { checkTypeText } from "./type-text.js";

/** The declarations to bind. */
export interface Selection {
  routines: RoutineDeclaration[];
  records: RecordDeclaration[];
  enums: EnumDeclaration[];
  typedefs: TypedefDeclaration[];
  variables: VariableDeclaration[];
  macros: MacroDeclaration[];
  /** For C++, this stands in place of all but the macros. */
  outline: Outlined[];
  /** For each macro whose types the user gave, a routine that has them. */
  macroSignatures: Map<string, RoutineDeclaration>;
}

export const nothingSelected: Selection = {
  ...{ routines: [], records: [], enums: [], typedefs: [], variables: [], macros: [], outline: [] },
  macroSignatures: new Map(),
};

const signaturePrefix = "tsllvm_macro_";

/** Declarations through which clang resolves the types that the user gave to macros. */
export function macroPrototypes({ macros = {} }: BindingOptions): string {
  const lines = Object.entries(macros).map(([name, { returns, params }]) => {
    if (!isIdentifier(name)) throw badArgument(new TypeError(`macros has ${describe(name)}, which is not a name`));
    const [result, ...rest] = [returns, ...checkStrings(`the params of ${name}`, params)].map(
      (text) => `__typeof__(${checkTypeText(`a type of the macro ${name}`, text)})`,
    );
    return `\n${result} ${signaturePrefix}${name}(${rest.join(", ") || "void"});`;
  });
  return lines.join("");
}

const namesIn = (pattern: NamePattern | undefined): string[] =>
  typeof pattern === "string" ? [pattern] : Array.isArray(pattern) ? (pattern as NamePattern[]).flatMap(namesIn) : [];

type Named = Pick<Declaration, "name" | "qualifiedName" | "access">;

/** What each option chooses among. Enumerators are constants, and always come. */
function patternFor({ kind }: Outlined, { routines, dataTypes, variables }: BindingOptions): NamePattern | undefined {
  if (kind === "routine" || kind === "function template") return routines;
  return kind === "variable" ? variables : dataTypes;
}

function chooseOutline(
  unit: TranslationUnit,
  options: BindingOptions,
  files: NamePattern,
  isNarrowed: boolean,
): Outlined[] {
  const own = unit.outline(files).filter(({ scope }) => !matchesName(options.omit ?? [], ...scope));
  if (!isNarrowed) return own;
  const matches = (each: Outlined, pattern: NamePattern | undefined): boolean =>
    pattern !== undefined && matchesName(pattern, each.name, each.qualifiedName, ...(each.nestedNames ?? []));
  const isConstant = ({ kind }: Outlined): boolean => kind === "enum" || kind === "enumerator";
  const chosen = own.filter((each) => isConstant(each) || matches(each, patternFor(each, options)));
  // What is named outright may be in any file.
  return [
    ...new Set([
      ...chosen,
      ...unit.outline(undefined).filter((each) => matches(each, namesIn(patternFor(each, options)))),
    ]),
  ];
}

export function select(unit: TranslationUnit, options: BindingOptions): Selection {
  const files = options.files ?? unit.ownFiles;
  if (options.files !== undefined && ![mainFileName, ...unit.files].some((file) => matchesFile(files, file)))
    throw new TypeError("files matches none of the headers that were read");
  const where = ({ name, qualifiedName, access = "public" }: Named): boolean =>
    access === "public" &&
    !name.startsWith(signaturePrefix) &&
    !(options.omit !== undefined && matchesName(options.omit, name, qualifiedName));
  const isNarrowed = [options.routines, options.dataTypes, options.variables].some((pattern) => pattern !== undefined);
  /** What is named outright may be in any file. */
  const choose = <Kind extends Declaration>(
    list: (filter: Filter<Kind>) => Kind[],
    pattern: NamePattern | undefined,
  ): Kind[] => {
    if (pattern === undefined) return isNarrowed ? [] : list({ files, where });
    return [...new Set([...list({ files, where, name: pattern }), ...list({ where, name: namesIn(pattern) })])];
  };
  const { routines, dataTypes, variables } = options;
  const named = [
    ...namesIn(routines),
    ...namesIn(variables),
    ...namesIn(dataTypes),
    ...Object.keys(options.macros ?? {}),
  ];
  const isWanted = (macro: MacroDeclaration): boolean =>
    ["constant", "linked", "initializer"].includes(unit.macroTable.meaningOf(macro.name)?.kind ?? "") ||
    !isNarrowed ||
    named.includes(macro.name) ||
    (routines !== undefined && matchesName(routines, macro.name));
  const prototypes = unit.routines({ files: mainFileName }).filter(({ name }) => name.startsWith(signaturePrefix));
  // In C, a macro takes the place of anything else of its name, whichever file defines it.
  const hiding = new Set<string>();
  const isVisible = ({ name, scope }: Pick<Declaration, "name" | "scope">): boolean => {
    const isHidden = scope.length === 0 && unit.macroTable.replacementOf(name) !== undefined;
    if (isHidden) hiding.add(name);
    return !isHidden;
  };
  const isCpp = unit.parsed.input.language === "c++";
  const outline = isCpp ? chooseOutline(unit, options, files, isNarrowed).filter(where).filter(isVisible) : [];
  const chosen = isCpp
    ? nothingSelected
    : {
        routines: choose<RoutineDeclaration>((filter) => unit.routines(filter), routines).filter(isVisible),
        records: choose<RecordDeclaration>((filter) => unit.dataStructures(filter), dataTypes),
        enums: [...new Set([...unit.enums({ files, where }), ...unit.enums({ name: namesIn(dataTypes) })])],
        typedefs: choose<TypedefDeclaration>((filter) => unit.typedefs(filter), dataTypes).filter(isVisible),
        variables: choose<VariableDeclaration>((filter) => unit.globals(filter), variables).filter(isVisible),
      };
  for (const { enumerators, scope } of chosen.enums) for (const { name } of enumerators) isVisible({ name, scope });
  /** A macro that expands to the name of a function-like one is called as that is. */
  const withAliasedParams = (macro: MacroDeclaration): MacroDeclaration => {
    const { macroTable } = unit;
    const target = macroTable.meaningOf(macro.name)?.kind === "refused" && macroTable.replacementOf(macro.name);
    const params = target ? macroTable.declarationOf(target)?.params : undefined;
    return params ? { ...macro, params } : macro;
  };
  const selection: Selection = {
    ...chosen,
    macros: [...new Set([...unit.macros({ files, where }), ...unit.macros({ name: [...named, ...hiding], where })])]
      .filter((macro) => hiding.has(macro.name) || isWanted(macro))
      .map(withAliasedParams),
    outline,
    macroSignatures: new Map(prototypes.map((routine) => [routine.name.slice(signaturePrefix.length), routine])),
  };

  const { records, typedefs, enums } = selection;
  const nested = outline.flatMap(({ nestedNames = [] }) => nestedNames.map((name) => ({ name, qualifiedName: name })));
  const others = [...selection.macros, ...outline, ...nested];
  const checks: [string, string[], Named[]][] = [
    ["routines", namesIn(routines), [...selection.routines, ...others]],
    ["dataTypes", namesIn(dataTypes), [...records, ...typedefs, ...enums, ...others]],
    ["variables", namesIn(variables), [...selection.variables, ...others]],
    ["macros", Object.keys(options.macros ?? {}), selection.macros],
    ["freeWith", Object.keys(options.freeWith ?? {}), [...selection.routines, ...others]],
    ["jumps", namesIn(options.jumps), [...selection.routines, ...others]],
    ["outputs", isCpp ? [] : Object.keys(options.outputs ?? {}), [...selection.routines, ...others]],
  ];
  for (const [option, names, found] of checks) {
    const missing = names.find(
      (name) =>
        !found.some((each) => each.name === name || each.qualifiedName === name) &&
        !matchesName(options.omit ?? [], name),
    );
    if (missing)
      throw badArgument(new TypeError(`${option} names "${missing}", which is not among the header's declarations`));
  }
  return selection;
}
