// Binds a C function, or a macro whose types are known. One that koffi cannot call at its symbol gets a proxy in the
// shim.
import { isBuffer, type ParameterRole } from "../c/arguments.js";
import { frameCallBody } from "../c/frame-code.js";
import { mostRawParameters } from "../codegen/exports.js";
import type { ResolvedType, RoutineDeclaration } from "../headers/model.js";
import { matchesName } from "../headers/patterns.js";
import { Unbindable } from "../headers/type-terms.js";
import { badArgument, describe } from "../ir/errors.js";
import { isIdentifier } from "../runtime/conversions.js";
import type { Generator } from "./generator.js";
import { exportName, key, literal, parameterNames, type TsSignature } from "./output.js";
import { isPassedDirectly, spellInShim } from "./shim-types.js";

/** A function or a macro, as C calls it. */
export type Callable = Pick<
  RoutineDeclaration,
  "name" | "scope" | "qualifiedName" | "comment" | "returns" | "params" | "variadic" | "formatIndex"
> & {
  /** Its name to the linker, if it can be called there with no shim. */
  symbol?: string;
  /** What the shim calls. */
  callee: string;
  /** Writes the call, where that is more than the callee and its arguments. */
  write?(args: string[]): string;
};

export function callableOf(routine: RoutineDeclaration): Callable {
  // Only the linker finds a symbol by its version.
  const isLinked = !routine.static && !routine.inline && !routine.foreignConvention && !routine.symbol.includes("@");
  // The parentheses keep a macro of the same name out of the way.
  return { ...routine, symbol: isLinked ? routine.symbol : undefined, callee: `(${routine.qualifiedName})` };
}

function outputsOf(g: Generator, { name, qualifiedName, params }: Callable): number[] {
  const { outputs = {} } = g.options;
  const wanted = [...new Set([name, qualifiedName])]
    .filter((each) => Object.hasOwn(outputs, each))
    .flatMap((each) => outputs[each]);
  return wanted.map((which) => {
    const index = params.findIndex(
      (param, position) =>
        position === which || (which !== "" && (param.name === which || param.name === `__${which}`)),
    );
    const type = params[index]?.type as ResolvedType | undefined;
    if (type?.kind === "pointer" && type.inner?.size !== undefined) return index;
    const reason = type
      ? "it does not point to a type with a size"
      : `its parameters are ${params.map((param, position) => param.name || position).join(", ")}`;
    throw new TypeError(`outputs names ${describe(which)} of ${name}, but ${reason}`);
  });
}

function addProxy(g: Generator, { name, returns, params, callee, write }: Callable): string {
  const spelled = params.map(({ type }) => ({ spelling: spellInShim(type), size: type.size as number }));
  const cast = write || returns.kind === "record" ? "" : `(${spellInShim(returns)})`;
  const plainCall = (args: string[]): string => `${cast}${callee}(${args.join(", ")})`;
  const body = frameCallBody(returns.kind === "void" ? undefined : returns.size, spelled, write ?? plainCall);
  return g.shim.addEntry(name, (entry) => `${g.linkage}void ${entry}(char *tsllvm_frame) {\n${body}}`);
}

const isBytePointer = ({ kind, inner }: ResolvedType): boolean =>
  kind === "pointer" && inner?.kind === "integer" && inner.size === 1;

/** The symbol that frees the routine's strings, if the option `freeWith` names one. */
function freeingSymbolOf(
  g: Generator,
  { name, qualifiedName, returns, params }: Callable,
  outputs: number[],
): string | undefined {
  const { freeWith = {} } = g.options;
  const listed = [name, qualifiedName].find((each) => Object.hasOwn(freeWith, each));
  if (listed === undefined) return undefined;
  const free = freeWith[listed];
  if (![returns, ...outputs.map((index) => params[index].type.inner as ResolvedType)].some(isBytePointer))
    throw new TypeError(`freeWith names ${name}, which returns no string, and has none among its outputs`);
  if (typeof free !== "string" || !isIdentifier(free))
    throw new TypeError(`freeWith must give the name of a routine for ${name}; got ${describe(free)}`);
  const routine = g.unit.routines({ name: free }).at(0);
  const isMacro = g.unit.macros({ name: free }).length > 0;
  if (!routine && !isMacro && g.unit.globals({ name: free }).length === 0) {
    // A header need not include the one that declares it.
    if (free === "free") return free;
    throw badArgument(
      new TypeError(`freeWith gives "${free}" for ${name}, which is not among the header's declarations`),
    );
  }
  const symbol = routine && !isMacro ? callableOf(routine).symbol : undefined;
  // Libraries also free through macros, and through variables that point to functions.
  return symbol ?? g.shim.addEntry(free, (entry) => `${g.linkage}void ${entry}(char *text) { ${free}(text); }`);
}

function roleOf(g: Generator, type: ResolvedType): ParameterRole {
  if (g.types.isCallback(type)) return "callback";
  if (!["integer", "enum", "bool"].includes(type.kind)) return "other";
  return type.size === 8 && !(type.inner ?? type).signed ? "size" : "integer";
}

/** The types of the parameters. A callback gets the type of the user data that is given with it. */
function parametersTs(g: Generator, { name, params }: Callable): { generics?: string; types: string[] } {
  const { types } = g;
  const roles = params.map(({ type }) => roleOf(g, type));
  const userData = params.flatMap(({ type }, index) =>
    types.isVoidPointer(type) && !isBuffer(name, roles, index) ? [index] : [],
  );
  const carried = userData.find((index) => roles[index - 1] === "callback") ?? userData.at(-1);
  const receivers = params.map(({ type }, index) =>
    roles[index] === "callback" && carried !== undefined
      ? (type.inner?.params ?? []).findLastIndex((param) => types.isVoidPointer(param) && !param.inner?.const)
      : -1,
  );
  const isGeneric = receivers.some((position) => position >= 0);
  const typeAt = ({ type }: Callable["params"][number], index: number): string => {
    if (receivers[index] >= 0)
      return types.callbackTs(type.inner as ResolvedType, [receivers[index], "t.Returned<Data$>"]);
    if (isGeneric && index === carried) return "Data$";
    if (!userData.includes(index)) return types.ts(type, "in");
    return roles.includes("callback") ? "t.UserData" : "object | string | null";
  };
  return { generics: isGeneric ? "<Data$ extends t.UserData>" : undefined, types: params.map(typeAt) };
}

function signatureTs(g: Generator, callable: Callable, outputs: number[], freesStrings: boolean): TsSignature {
  const { returns, params, variadic, comment } = callable;
  const names = parameterNames(params);
  const { generics, types } = parametersTs(g, callable);
  const inputs = types.flatMap((type, index) => (outputs.includes(index) ? [] : [`${names[index]}: ${type}`]));
  const given = [
    ...(returns.kind === "void" && outputs.length > 0 ? [] : [returns]),
    ...outputs.toSorted((a, b) => a - b).map((index) => params[index].type.inner as ResolvedType),
  ];
  const isFreed = (type: ResolvedType, index: number): boolean =>
    freesStrings && isBytePointer(type) && (index === 0 || !isBytePointer(returns));
  const results = given.map((type, index) => (isFreed(type, index) ? "string | null" : g.types.ts(type, "out")));
  return {
    generics,
    params: [...inputs, ...(variadic ? ["...more$: unknown[]"] : [])].join(", "),
    result: outputs.length > 0 ? `[${results.join(", ")}]` : results[0],
    comment,
  };
}

export function bindCallable(g: Generator, callable: Callable): void {
  const { types } = g;
  const { name, returns, params, variadic, formatIndex, symbol } = callable;
  if (g.root.at(callable.scope).items.has(exportName(name))) return;
  const all = [returns, ...params.map(({ type }) => type)];
  const incomplete = all.find((type) => type.kind === "record" && type.size === undefined);
  if (incomplete) throw new Unbindable(`it passes ${incomplete.spelling} by value, which is only declared`);
  const outputs = outputsOf(g, callable);
  const names = parameterNames(params);
  const paramsJs = params.map(
    ({ type }, index) =>
      `${key(names[index])}: ${outputs.includes(index) ? `c.out(${types.js(type.inner as ResolvedType)})` : types.js(type)}`,
  );
  const resultJs = types.js(returns);
  const needsShim =
    callable.write !== undefined ||
    symbol === undefined ||
    !all.every(isPassedDirectly) ||
    params.length > mostRawParameters;
  if (needsShim && variadic) throw new Unbindable("it is variadic, and is inline or passes more than scalars");
  const free = freeingSymbolOf(g, callable, outputs);
  const lengths = params.flatMap(({ type }, index) =>
    type.kind === "pointer" && type.length ? [`${index}: ${type.length}`] : [],
  );
  const facts = [
    `result: ${resultJs}`,
    paramsJs.length > 0 ? `params: { ${paramsJs.join(", ")} }` : "params: {}",
    variadic && "variadic: true",
    variadic && formatIndex !== undefined && `format: ${formatIndex}`,
    lengths.length > 0 && `lengths: { ${lengths.join(", ")} }`,
    free !== undefined && `freeWith: ${literal(free)}`,
    matchesName(g.options.jumps ?? [], name, callable.qualifiedName) && "jumps: true",
    symbol !== undefined && symbol !== name && `symbol: ${literal(symbol)}`,
    needsShim && `proxy: ${literal(addProxy(g, callable))}`,
    needsShim && symbol !== undefined && "linked: true",
  ];

  g.offerFunction(
    callable.scope,
    name,
    `b.routine(${literal(name)}, () => ({ ${facts.filter(Boolean).join(", ")} }))`,
    [signatureTs(g, callable, outputs, free !== undefined)],
  );
  g.report.routines.push(callable.qualifiedName);
}
