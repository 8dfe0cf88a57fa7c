import { CppReader } from "../headers/cpp-reader.js";
import type { RoutineDeclaration } from "../headers/model.js";
import { matchesName } from "../headers/patterns.js";
import { bindEnum, bindTypedef, bindVariable } from "./c-data.js";
import { bindFunctionMacros, throughItsMacro } from "./c-macros.js";
import { bindCallable, callableOf } from "./c-routines.js";
import { CppBinder } from "./cpp/binder.js";
import { bindCpp } from "./cpp/pass.js";
import type { Generator } from "./generator.js";
import { ObjectMacroBinder, renameTags } from "./object-macros.js";
import { checkTypeText } from "./type-text.js";

/** Whether the header itself defines what a library usually would, as one in a single file does. */
function hasDefinitions({ selection, options }: Generator): boolean {
  const hasLibraries = (options.libraries?.length ?? 0) + (options.pkgConfig?.length ?? 0) > 0;
  return (
    selection.routines.some((routine) => routine.defined && !routine.static && !routine.inline) ||
    // Old headers leave out `extern`, and mean the library's variable.
    selection.variables.some((each) => !each.static && (each.defined === true || (each.defined && !hasLibraries)))
  );
}

function bindRoutine(g: Generator, routine: RoutineDeclaration): void {
  // Where clang refuses the macro with the routine's types, the routine serves.
  g.attempt("macro", undefined, () => {
    const callable = throughItsMacro(g, routine);
    if (callable) bindCallable(g, callable);
  });
  g.attempt("routine", routine.name, () => bindCallable(g, callableOf(routine)));
}

/** Binds all that was chosen. Where two things have one name, the earlier pass keeps it. */
export function runPasses(g: Generator): void {
  const { selection, types } = g;
  const cpp = g.isCpp ? new CppBinder(g) : undefined;
  if (hasDefinitions(g)) g.shim.require();
  if (cpp) bindCpp(g, cpp);
  else {
    for (const routine of selection.routines) bindRoutine(g, routine);
    for (const variable of selection.variables) g.attempt("variable", variable.name, () => bindVariable(g, variable));
    for (const record of selection.records) if (record.name) types.record(record.id);
  }
  const enums = new Map(selection.enums.map((each) => [each.id, g.attempt("type", each.id, () => bindEnum(g, each))]));
  const objectMacros = new ObjectMacroBinder(g, enums);
  for (const macro of selection.macros.filter(({ params }) => !params))
    g.attempt("macro", macro.name, () => objectMacros.bind(macro));
  bindFunctionMacros(
    g,
    selection.macros.filter(({ params }) => params),
  );
  for (const typedef of selection.typedefs)
    g.attempt("type", typedef.qualifiedName, () => bindTypedef(g, typedef, enums));
  cpp?.finish();
  g.finishPending();
  bindNeededTypedefs(g);
  const boundOtherwise = new Set([...g.fieldMacros, ...renameTags(g)]);
  g.report.skipped = g.report.skipped.filter(({ kind, name }) => kind !== "macro" || !boundOtherwise.has(name));
  // What will be used of a C++ header is not known yet, so it is enough that the name is a type's.
  const mayBeUsed = (name: string): boolean =>
    g.isCpp &&
    g.canAskLater &&
    (selection.outline.some((each) => each.name === name) ||
      typeof CppReader.of(g.inquiry).typeSpelled(checkTypeText("a key of typeMap", name)) === "object");
  const unused = Object.keys(g.options.typeMap ?? {}).find((name) => !types.usedMappings.has(name) && !mayBeUsed(name));
  if (unused) throw new TypeError(`typeMap names "${unused}", which nothing that was bound uses`);
}

/** A record that came along with a routine is often known only by its typedef, as `div_t` and `FILE` are. */
function bindNeededTypedefs(g: Generator): void {
  for (const [name, local] of g.types.typedefsOfRecords) {
    if (g.unit.macroTable.replacementOf(name) !== undefined) continue;
    if (!matchesName(g.options.omit ?? [], name) && g.offer([], name, { js: local, local })) g.report.types.push(name);
  }
}
