// Function-like macros. One has no types of its own, so each call has those of its arguments, and clang compiles that.
import { beforeName, errorText, type Inquiry } from "../headers/inquiry.js";
import { placeholder, readMacroUses, typeOfStatement, type ArgumentUse } from "../headers/macro-uses.js";
import type { MacroDeclaration, ResolvedType, RoutineDeclaration } from "../headers/model.js";
import { Unbindable, isSpellable } from "../headers/type-terms.js";
import { isIdentifier } from "../runtime/conversions.js";
import { bindCallable, callableOf, type Callable } from "./c-routines.js";
import type { Generator } from "./generator.js";
import { exportName, literal, type Item } from "./output.js";
import { spellInShim } from "./shim-types.js";

/** How one argument is given to a macro: as a value of a type, as the variable that a pointer leads to, or as source. A variable that is an array has a length. */
export type MacroArgument = { value: string } | { variable: string; length?: number } | { source: string };

export interface MacroCall {
  name: string;
  paramNames: readonly string[];
  args: readonly MacroArgument[];
}

function expressionOf({ name, args }: MacroCall, names: readonly string[]): string {
  const rest = [...names];
  const written = args.map((arg) => {
    if ("source" in arg) return arg.source;
    // The cast keeps the macro from taking the address of our copy, or assigning to that.
    return "value" in arg ? `((${arg.value})${rest.shift()})` : `(*${rest.shift()})`;
  });
  return `${name}(${written.join(", ")})`;
}

function parameterTypes({ args }: MacroCall): string[] {
  return args.flatMap((arg) => {
    if ("source" in arg) return [];
    return "value" in arg ? beforeName(arg.value) : `${beforeName(arg.variable)} *`;
  });
}

/** For each call, the routine that it is, or why clang refuses it. */
export function checkMacroCalls(inquiry: Inquiry, calls: readonly MacroCall[]): (Callable | string[])[] {
  const questions = calls.map((call) => {
    const types = parameterTypes(call);
    const names = types.map((_, index) => placeholder(index));
    const params = types.map((type, index) => `${type} ${names[index]}`).join(", ") || "void";
    const expression = expressionOf(call, names);
    return [`(${expression})`, expression].map((body) => (probe: string) => `void ${probe}(${params}) { ${body}; }`);
  });
  const replies = inquiry.askInGroups(questions);
  return calls.map((call, index) => {
    const [asValue, asStatement] = replies[index];
    const reply = "cursor" in asValue ? asValue : asStatement;
    if ("reason" in reply) return reply.reason;
    const signature = reply.reader.typeOf(reply.cursor);
    const returns = reply === asValue ? typeOfStatement(reply) : (signature.returns as ResolvedType);
    const names = call.paramNames.filter((_, position) => !("source" in (call.args[position] ?? {})));
    const params = (signature.params ?? []).map((type, position) => ({ name: names[position] ?? "", type }));
    const write = (args: string[]): string => {
      const expression = expressionOf(call, args);
      if (returns.kind === "void") return expression;
      if (returns.kind === "record") return `(${expression})`;
      // An array or a bit-field has no type that a variable can have, and clang has names for types that source lacks.
      return `(${spellInShim({ ...returns, spelling: returns.canonical })})(${expression})`;
    };
    const { name } = call;
    return { name, qualifiedName: name, scope: [], returns, params, variadic: false, callee: name, write };
  });
}

/** A type as source names it. A parameter that was written as an array is only a pointer. */
export function impliedSpelling(type: ResolvedType | undefined): string | undefined {
  if (!type || type.kind === "reference" || type.kind === "void" || type.kind === "other") return undefined;
  const wasArray = type.kind === "pointer" && !type.spelling.includes("*") && type.inner?.kind !== "function";
  const spellings = wasArray || type.spelling.includes("[") ? [type.canonical] : [type.spelling, type.canonical];
  return spellings.find(isSpellable);
}

const namedParams = ({ params = [] }: MacroDeclaration): string[] => params.filter(isIdentifier);

function whyNotImplied(macro: MacroDeclaration, uses: readonly ArgumentUse[]): string | undefined {
  const advice = "give its types in the option macros";
  if (macro.params?.includes("...")) return `it takes any number of arguments; ${advice}`;
  const index = uses.findIndex(({ type }) => impliedSpelling(type) === undefined);
  if (index < 0) return undefined;
  const name = namedParams(macro)[index];
  if (uses[index].isQuoted) return `it uses the source text of "${name}", so only importHeader can call it`;
  return `its body does not say what type "${name}" has; ${advice}`;
}

/** Binds the macros whose types follow from their bodies. */
function bindImplied(g: Generator, macros: readonly MacroDeclaration[]): void {
  const calls = g.inquiry.once("implied macros", () => {
    const counted = macros.map((macro) => ({ name: macro.name, count: namedParams(macro).length }));
    const uses = readMacroUses(g.inquiry, counted);
    const reasons = macros.map((macro, index) => whyNotImplied(macro, uses[index]));
    const possible = macros.flatMap((macro, index) => {
      if (reasons[index] !== undefined) return [];
      const args = uses[index].map(({ type }) => ({ value: impliedSpelling(type) as string }));
      return [{ name: macro.name, paramNames: namedParams(macro), args }];
    });
    const checked = checkMacroCalls(g.inquiry, possible);
    return reasons.map((reason) => reason ?? (checked.shift() as Callable | string[]));
  });
  macros.forEach(({ name, comment }, index) =>
    g.attempt("macro", name, () => {
      const call = calls[index];
      if (typeof call === "string") throw new Unbindable(call);
      if (Array.isArray(call)) throw new Unbindable(`clang refuses it: ${errorText(call[0])}`);
      bindCallable(g, { ...call, comment });
    }),
  );
}

function bindWithGivenTypes(g: Generator, { name, params = [], comment }: MacroDeclaration): void {
  const given = g.selection.macroSignatures.get(name) as Callable | undefined;
  if (!given) return;
  if (given.params.length !== params.length && !params.includes("..."))
    throw new TypeError(`the macro ${name} has ${params.length} parameters; macros gives ${given.params.length}`);
  bindCallable(g, {
    name,
    qualifiedName: name,
    scope: [],
    comment,
    callee: name,
    variadic: false,
    returns: given.returns,
    params: given.params.map(({ type }, index) => ({
      type,
      name: isIdentifier(params[index] ?? "") ? params[index] : "",
    })),
  });
}

/** Whether an option says something of its parameters, which must then be known now. */
function isNamedInOptions({ options }: Generator, name: string): boolean {
  const { outputs = {}, freeWith = {} } = options;
  return Object.hasOwn(outputs, name) || Object.hasOwn(freeWith, name);
}

/**
 * A macro may have the name of a routine, and C then calls the macro. With as many parameters, it is taken to have the
 * routine's types.
 */
export function throughItsMacro(g: Generator, routine: RoutineDeclaration): Callable | undefined {
  const { name, params, returns, variadic } = routine;
  const macro = g.unit.macroTable.has(name) ? g.unit.macros({ name }).at(0) : undefined;
  if (variadic || macro?.params?.length !== params.length || macro.params.includes("...")) return undefined;
  const cast = returns.kind === "record" ? "" : `(${spellInShim(returns)})`;
  return { ...callableOf(routine), write: (args) => `${cast}(${name}(${args.join(", ")}))` };
}

/** One that takes other arguments than the routine of its name. Calls that only the routine takes still go to that. */
function bindBesideRoutine(g: Generator, macro: MacroDeclaration, routine: Item): void {
  const own = g.selection.routines.find(({ name }) => name === macro.name);
  if (!own || own.variadic || macro.params?.includes("...") || own.params.length === macro.params?.length) return;
  if (!g.canAskLater) throw new Unbindable("a routine has its name, and takes other arguments");
  routine.js = `b.macroOrRoutine(${laterJs(macro)}, ${own.params.length}, ${routine.js})`;
  g.asksLater = true;
}

const laterJs = (macro: MacroDeclaration): string =>
  `b.macro(${literal(macro.name)}, ${JSON.stringify(namedParams(macro))}, ${macro.params?.includes("...")})`;

export function bindFunctionMacros(g: Generator, all: readonly MacroDeclaration[]): void {
  for (const macro of all) {
    const routine = g.root.items.get(exportName(macro.name));
    if (routine) g.attempt("macro", macro.name, () => bindBesideRoutine(g, macro, routine));
  }
  const macros = all.filter(({ name }) => !g.root.items.has(exportName(name)));
  for (const macro of macros) g.attempt("macro", macro.name, () => bindWithGivenTypes(g, macro));
  const untyped = macros.filter(({ name }) => !g.selection.macroSignatures.has(name));
  const isLater = ({ name }: MacroDeclaration): boolean => g.canAskLater && !isNamedInOptions(g, name);
  bindImplied(
    g,
    untyped.filter((macro) => !isLater(macro)),
  );
  for (const macro of untyped.filter(isLater)) {
    g.offer([], macro.name, { js: laterJs(macro), local: macro.name });
    g.report.routines.push(macro.name);
    g.asksLater = true;
  }
}
