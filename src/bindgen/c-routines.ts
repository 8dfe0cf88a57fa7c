import { frameCallBody } from "../c/frame-code.js";
import { mostRawParameters } from "../codegen/exports.js";
import type { ResolvedType, RoutineDeclaration } from "../headers/model.js";
import { Unbindable } from "../headers/type-terms.js";
import { describe } from "../ir/errors.js";
import { parameterNames, type Generator } from "./generator.js";
import { exportName, key, literal } from "./output.js";
import { isPassedDirectly, spellInShim } from "./type-writer.js";

/** A function or a macro, as C calls it. */
export type Callable = Pick<
  RoutineDeclaration,
  "name" | "scope" | "qualifiedName" | "comment" | "returns" | "params" | "variadic"
> & {
  /** Its name to the linker, if it can be called there with no shim. */
  symbol?: string;
  /** What the shim calls. */
  callee: string;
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

function addProxy(g: Generator, { name, returns, params, callee }: Callable): string {
  const spelled = params.map(({ type }) => ({ spelling: spellInShim(type), size: type.size as number }));
  const body = frameCallBody(
    returns.kind === "void" ? undefined : returns.size,
    spelled,
    (args) => `${returns.kind === "record" ? "" : `(${spellInShim(returns)})`}${callee}(${args.join(", ")})`,
  );
  return g.shim.addEntry(
    name,
    (entry) => `${g.isCpp ? 'extern "C" ' : ""}void ${entry}(char *tsllvm_frame) {\n${body}}`,
  );
}

export function bindCallable(g: Generator, callable: Callable): void {
  const { types } = g;
  const { name, returns, params, variadic, symbol } = callable;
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
  const needsShim = symbol === undefined || !all.every(isPassedDirectly) || params.length > mostRawParameters;
  if (needsShim && variadic) throw new Unbindable("it is variadic, and is inline or passes more than scalars");
  const facts = [
    `result: ${resultJs}`,
    `params: { ${paramsJs.join(", ")} }`.replace("{  }", "{}"),
    variadic && "variadic: true",
    symbol !== undefined && symbol !== name && `symbol: ${literal(symbol)}`,
    needsShim && `proxy: ${literal(addProxy(g, callable))}`,
    needsShim && symbol !== undefined && "linked: true",
  ];

  const inputs = params.flatMap(({ type }, index) =>
    outputs.includes(index) ? [] : [`${names[index]}: ${types.ts(type, "in")}`],
  );
  const results = [
    ...(returns.kind === "void" && outputs.length > 0 ? [] : [returns]),
    ...outputs.toSorted((a, b) => a - b).map((index) => params[index].type.inner as ResolvedType),
  ].map((type) => types.ts(type, "out"));
  const signature = {
    params: [...inputs, ...(variadic ? ["...more$: unknown[]"] : [])].join(", "),
    result: outputs.length > 0 ? `[${results.join(", ")}]` : results[0],
    comment: callable.comment,
  };
  g.offerFunction(
    callable.scope,
    name,
    `b.routine(${literal(name)}, () => ({ ${facts.filter(Boolean).join(", ")} }))`,
    [signature],
  );
  g.report.routines.push(callable.qualifiedName);
}
