// Chooses the declarations to bind, by the options.
import { mainFileName, ownPrefix } from "../headers/input.js";
import type {
  Declaration,
  EnumDeclaration,
  MacroDeclaration,
  RecordDeclaration,
  RoutineDeclaration,
  TypedefDeclaration,
  VariableDeclaration,
} from "../headers/model.js";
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
  routines: [],
  records: [],
  enums: [],
  typedefs: [],
  variables: [],
  macros: [],
  outline: [],
  macroSignatures: new Map(),
};

const signaturePrefix = `${ownPrefix}macro_`;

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

/** The names that a pattern gives outright, as strings. */
function namesIn(pattern: NamePattern | undefined): string[] {
  if (typeof pattern === "string") return [pattern];
  return Array.isArray(pattern) ? (pattern as NamePattern[]).flatMap(namesIn) : [];
}

/** With any of these options, what none of them names is left out. */
const isNarrowed = ({ routines, dataTypes, variables }: BindingOptions): boolean =>
  [routines, dataTypes, variables].some((pattern) => pattern !== undefined);

type Named = Pick<Declaration, "name" | "qualifiedName" | "access">;

/** What each option chooses among. Enumerators are constants, and always come. */
function patternFor({ kind }: Outlined, { routines, dataTypes, variables }: BindingOptions): NamePattern | undefined {
  if (kind === "routine" || kind === "function template") return routines;
  return kind === "variable" ? variables : dataTypes;
}

function chooseOutline(unit: TranslationUnit, options: BindingOptions, files: NamePattern): Outlined[] {
  const own = unit.outline(files).filter(({ scope }) => !matchesName(options.omit ?? [], ...scope));
  if (!isNarrowed(options)) return own;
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

/** The declarations that the options leave to choose from. */
interface Eligible {
  files: NamePattern;
  where(declaration: Named): boolean;
}

type VisibilityTest = (declaration: Pick<Declaration, "name" | "scope">) => boolean;

function chooseInC(
  unit: TranslationUnit,
  options: BindingOptions,
  eligible: Eligible,
  isVisible: VisibilityTest,
): Pick<Selection, "routines" | "records" | "enums" | "typedefs" | "variables"> {
  const { routines, dataTypes, variables } = options;
  /** What is named outright may be in any file. */
  const choose = <Kind extends Declaration>(
    list: (filter: Filter<Kind>) => Kind[],
    pattern: NamePattern | undefined,
  ): Kind[] => {
    if (pattern === undefined) return isNarrowed(options) ? [] : list(eligible);
    const matching = list({ ...eligible, name: pattern });
    return [...new Set([...matching, ...list({ where: eligible.where, name: namesIn(pattern) })])];
  };
  return {
    routines: choose<RoutineDeclaration>((filter) => unit.routines(filter), routines).filter(isVisible),
    records: choose<RecordDeclaration>((filter) => unit.dataStructures(filter), dataTypes),
    enums: [...new Set([...unit.enums(eligible), ...unit.enums({ name: namesIn(dataTypes) })])],
    typedefs: choose<TypedefDeclaration>((filter) => unit.typedefs(filter), dataTypes).filter(isVisible),
    variables: choose<VariableDeclaration>((filter) => unit.globals(filter), variables).filter(isVisible),
  };
}

/** A macro that expands to the name of a function-like one is called as that is. */
function withAliasedParams({ macroTable }: TranslationUnit, macro: MacroDeclaration): MacroDeclaration {
  const target = macroTable.meaningOf(macro.name)?.kind === "refused" && macroTable.replacementOf(macro.name);
  const params = target ? macroTable.declarationOf(target)?.params : undefined;
  return params ? { ...macro, params } : macro;
}

/** `hiding` has the macros that take the place of a chosen declaration. Those always come, and so do constants. */
function chooseMacros(
  unit: TranslationUnit,
  options: BindingOptions,
  eligible: Eligible,
  hiding: ReadonlySet<string>,
): MacroDeclaration[] {
  const { routines, dataTypes, variables, macros = {} } = options;
  const named = [...[routines, variables, dataTypes].flatMap(namesIn), ...Object.keys(macros), ...hiding];
  const isWanted = ({ name }: MacroDeclaration): boolean =>
    ["constant", "linked", "initializer"].includes(unit.macroTable.meaningOf(name)?.kind ?? "") ||
    !isNarrowed(options) ||
    named.includes(name) ||
    (routines !== undefined && matchesName(routines, name));
  return [...new Set([...unit.macros(eligible), ...unit.macros({ name: named, where: eligible.where })])]
    .filter(isWanted)
    .map((macro) => withAliasedParams(unit, macro));
}

/** Refuses a name in the options that the header does not declare, since it is probably misspelled. */
function checkNamesAreFound(selection: Selection, options: BindingOptions, isCpp: boolean): void {
  const { routines, dataTypes, variables } = options;
  const { records, typedefs, enums, outline } = selection;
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
}

export function select(unit: TranslationUnit, options: BindingOptions): Selection {
  const files = options.files ?? unit.ownFiles;
  if (options.files !== undefined && ![mainFileName, ...unit.files].some((file) => matchesFile(files, file)))
    throw new TypeError("files matches none of the headers that were read");
  const where = ({ name, qualifiedName, access = "public" }: Named): boolean =>
    access === "public" &&
    !name.startsWith(signaturePrefix) &&
    !(options.omit !== undefined && matchesName(options.omit, name, qualifiedName));
  const prototypes = unit.routines({ files: mainFileName }).filter(({ name }) => name.startsWith(signaturePrefix));
  // In C, a macro takes the place of anything else of its name, whichever file defines it.
  const hiding = new Set<string>();
  const isVisible: VisibilityTest = ({ name, scope }) => {
    const isHidden = scope.length === 0 && unit.macroTable.replacementOf(name) !== undefined;
    if (isHidden) hiding.add(name);
    return !isHidden;
  };
  const isCpp = unit.parsed.input.language === "c++";
  const outline = isCpp ? chooseOutline(unit, options, files).filter(where).filter(isVisible) : [];
  const chosen = isCpp ? nothingSelected : chooseInC(unit, options, { files, where }, isVisible);
  for (const { enumerators, scope } of chosen.enums) for (const { name } of enumerators) isVisible({ name, scope });
  const selection: Selection = {
    ...chosen,
    macros: chooseMacros(unit, options, { files, where }, hiding),
    outline,
    macroSignatures: new Map(prototypes.map((routine) => [routine.name.slice(signaturePrefix.length), routine])),
  };
  checkNamesAreFound(selection, options, isCpp);
  return selection;
}
