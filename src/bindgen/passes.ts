import type { VariableDeclaration } from "../headers/model.js";
import { matchesName } from "../headers/patterns.js";
import type { Instances } from "../headers/templates.js";
import { bindEnum, bindTypedef, bindVariable } from "./c-data.js";
import { bindFunctionMacros } from "./c-macros.js";
import { bindCallable, callableOf } from "./c-routines.js";
import { ClassWriter } from "./cpp/classes.js";
import { bindFreeFunctions, writeAccessors } from "./cpp/functions.js";
import type { Generator } from "./generator.js";
import { ObjectMacroBinder, renameTags } from "./object-macros.js";
import { literal } from "./output.js";

function bindCpp(g: Generator, classes: ClassWriter, instances: Instances): void {
  const { selection, types } = g;
  for (const record of [...selection.records, ...instances.records]) {
    if (record.name === "" || matchesName(g.options.omit ?? [], ...record.scope)) continue;
    g.attempt("type", record.id, () =>
      record.size !== undefined && !record.plain ? classes.bind(record.id) : types.record(record.id),
    );
  }
  const declared = new Set(selection.routines.map(({ symbol }) => symbol));
  const friends = selection.records.flatMap(({ nested }) =>
    nested
      .filter((each) => each.kind === "routine")
      .filter(({ symbol }) => !declared.has(symbol) && declared.add(symbol)),
  );
  bindFreeFunctions(g, classes.marshaller, [...selection.routines, ...friends, ...instances.routines]);
  const isMember = ({ scope }: VariableDeclaration): boolean =>
    selection.records.some(({ id }) => id === scope.join("::"));
  for (const variable of selection.variables.filter((each) => !isMember(each))) {
    g.attempt("variable", variable.qualifiedName, () => {
      if (variable.type.kind === "array" && !variable.static) return bindVariable(g, variable);
      const { js, out, input } = writeAccessors(g, classes.marshaller, variable, `::${variable.qualifiedName}`, []);
      g.offerValue(
        variable,
        `b.cpp.variable(${literal(variable.qualifiedName)}, ${js})`,
        `{ ${types.property("value", out, input).replace("\n", " ")} }`,
      );
      g.report.variables.push(variable.qualifiedName);
    });
  }
  const used = [...instances.records, ...instances.routines].map(({ qualifiedName }) => qualifiedName.split("<")[0]);
  for (const { qualifiedName: name } of selection.templates.filter((each) => !used.includes(each.qualifiedName))) {
    g.report.skipped.push({
      kind: "template",
      name,
      reason: "no instance of it is used; list some in the option templates",
    });
  }
}

/** Whether the header itself defines what a library usually would, as one in a single file does. */
function hasDefinitions({ selection, options }: Generator): boolean {
  const hasLibraries = (options.libraries?.length ?? 0) + (options.pkgConfig?.length ?? 0) > 0;
  return (
    selection.routines.some((routine) => routine.defined && !routine.static && !routine.inline) ||
    // Old headers leave out `extern`, and mean the library's variable.
    selection.variables.some((each) => !each.static && (each.defined === true || (each.defined && !hasLibraries)))
  );
}

/** Binds all that was chosen. Where two things have one name, the earlier pass keeps it. */
export function runPasses(g: Generator, instances: Instances, triedInstances: ReadonlySet<string>): void {
  const { selection, types } = g;
  const classes = g.isCpp ? new ClassWriter(g, triedInstances) : undefined;
  types.bindClass = classes && ((id) => classes.bind(id));
  if (hasDefinitions(g)) g.shim.require();
  if (classes) bindCpp(g, classes, instances);
  else {
    for (const routine of selection.routines)
      g.attempt("routine", routine.name, () => bindCallable(g, callableOf(routine)));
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
  const memberTypedefs = selection.records.flatMap(({ nested }) =>
    nested.filter((each) => each.kind === "typedef").filter(({ access }) => access === "public"),
  );
  for (const typedef of [...selection.typedefs, ...memberTypedefs])
    g.attempt("type", typedef.qualifiedName, () => bindTypedef(g, typedef, enums));
  g.finishPending();
  bindNeededTypedefs(g);
  const boundOtherwise = new Set([...g.fieldMacros, ...renameTags(g)]);
  g.report.skipped = g.report.skipped.filter(({ kind, name }) => kind !== "macro" || !boundOtherwise.has(name));
  classes?.declare();
  const unused = Object.keys(g.options.typeMap ?? {}).find((name) => !types.usedMappings.has(name));
  if (unused) throw new TypeError(`typeMap names "${unused}", which nothing that was bound uses`);
}

/** A record that came along with a routine is often known only by its typedef, as `div_t` and `FILE` are. */
function bindNeededTypedefs(g: Generator): void {
  for (const [name, local] of g.types.typedefsOfRecords) {
    if (g.unit.macroTable.replacementOf(name) !== undefined) continue;
    if (!matchesName(g.options.omit ?? [], name) && g.offer([], name, { js: local, local })) g.report.types.push(name);
  }
}
