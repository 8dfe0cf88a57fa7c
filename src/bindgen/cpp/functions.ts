import { mostRawParameters } from "../../codegen/exports.js";
import type { ResolvedType, RoutineDeclaration } from "../../headers/model.js";
import { Unbindable } from "../../headers/type-terms.js";
import { bindCallable, callableOf } from "../c-routines.js";
import { parameterNames, type Generator, type TsSignature } from "../generator.js";
import { block, exportName, key, literal } from "../output.js";
import { isPassedDirectly } from "../type-writer.js";
import { standardKindOf, type Marshal, type Marshaller } from "./marshal.js";

const binaryOperators: Partial<Record<string, string>> = {
  "+": "plus",
  "-": "minus",
  "*": "times",
  "/": "dividedBy",
  "%": "modulo",
  "==": "equals",
  "!=": "notEquals",
  "<": "lessThan",
  "<=": "lessOrEqual",
  ">": "greaterThan",
  ">=": "greaterOrEqual",
  "=": "assign",
  "+=": "plusAssign",
  "-=": "minusAssign",
  "*=": "timesAssign",
  "/=": "dividedByAssign",
  "[]": "index",
  "<<": "shiftLeft",
  ">>": "shiftRight",
  "&": "bitAnd",
  "|": "bitOr",
  "^": "bitXor",
  "++": "postIncrement",
  "--": "postDecrement",
};
const unaryOperators: Partial<Record<string, string>> = {
  "-": "negate",
  "!": "not",
  "~": "bitNot",
  "*": "deref",
  "->": "arrow",
  "++": "increment",
  "--": "decrement",
  bool: "toBoolean",
  "const char *": "toText",
  int: "toInt",
  double: "toDouble",
  float: "toFloat",
};

/** A routine's name in JavaScript. */
export function jsNameOf({ name, operator, params }: RoutineDeclaration, isMember: boolean): string {
  if (operator === undefined) return name === "constructor" || name === "prototype" ? `${name}_` : exportName(name);

  const given =
    operator === "()"
      ? "invoke"
      : (params.length + Number(isMember) === 1 ? unaryOperators : binaryOperators)[operator];
  if (!given) throw new Unbindable("this operator has no name in JavaScript");
  return given;
}

export const parameterList = ({ params }: Pick<RoutineDeclaration, "params">): string =>
  params.map(({ type }) => type.spelling).join(", ");
export const describeRoutine = (routine: RoutineDeclaration): string =>
  `${routine.qualifiedName}(${parameterList(routine)})${routine.const ? " const" : ""}`;

/** What overriding goes by. */
export const virtualKeyOf = ({ name, params, const: isConst }: RoutineDeclaration): string =>
  `${name}(${params.map(({ type }) => type.canonical).join(", ")})${isConst ? " const" : ""}`;

/** Adds an `extern "C"` function that no exception leaves. */
export function addGuardedEntry(
  g: Generator,
  label: string,
  resultWire: string,
  params: readonly string[],
  expression: string,
): string {
  const fallback = resultWire === "void" ? "" : " return 0;";
  return g.shim.addEntry(
    label,
    (name) =>
      `extern "C" ${resultWire} ${name}(${params.join(", ")}) {\n  try { return ${expression}; } catch (...) { tsllvm::caught();${fallback} }\n}`,
  );
}

/** One C++ function, which JavaScript sees once for each number of arguments that it may be given. */
export interface Form {
  routine: Pick<RoutineDeclaration, "name" | "params" | "variadic" | "comment">;
  /** The shim's parameters that come first, such as the object. */
  leading?: string[];
  result: Marshal;
  call(args: string[]): string;
  /** Further facts for the run time. */
  facts?: string[];
}

export function writeOverloads(
  g: Generator,
  marshaller: Marshaller,
  { routine, leading = [], result, call, facts = [] }: Form,
): { overloads: string[]; signature: TsSignature } {
  const { params } = routine;
  if (routine.variadic) throw new Unbindable("it is variadic");
  if (params.length + leading.length > mostRawParameters) throw new Unbindable("it has too many parameters");
  const required = params.findLastIndex((param) => param.default === undefined) + 1;
  const marshals = params.slice(0, required).map(({ type }) => marshaller.marshal(type, false));
  // A default argument that cannot cross can still be left out.
  for (const { type } of params.slice(required)) {
    const marshal = g.attempt("routine", undefined, () => marshaller.marshal(type, false));
    if (!marshal) break;
    marshals.push(marshal);
  }
  const names = parameterNames(params);
  const write = (count: number): string => {
    const used = marshals.slice(0, count);
    const expression = result.toWire(call(used.map((marshal, index) => marshal.fromWire(`a${index}`))));
    const entry = addGuardedEntry(
      g,
      routine.name,
      result.wire,
      [...leading, ...used.map(({ wire }, index) => `${wire} a${index}`)],
      expression,
    );
    const list = used.map(({ js }, index) => `${key(names[index])}: ${js}`).join(", ");
    return `{ ${[`entry: ${literal(entry)}`, `signature: ${literal(parameterList(routine))}`, `params: {${list && ` ${list} `}}`, `result: ${result.js}`, ...facts].join(", ")} },`;
  };
  const shorter = Array.from(
    { length: marshals.length - required },
    (_, extra) => g.attempt("routine", undefined, () => [write(required + extra)]) ?? [],
  ).flat();
  const inTs = marshals.map(({ tsIn }, index) => `${names[index]}${index < required ? "" : "?"}: ${tsIn}`);
  return {
    overloads: [...shorter, write(marshals.length)],
    signature: { params: inTs.join(", "), result: result.tsOut, comment: routine.comment },
  };
}

/** Overloads by the name that JavaScript calls them by. */
export class Groups {
  readonly byName = new Map<string, { overloads: string[]; signatures: TsSignature[] }>();

  add(name: string, { overloads, signature }: ReturnType<typeof writeOverloads>): void {
    const group = this.byName.get(name) ?? { overloads: [], signatures: [] };
    group.overloads.push(...overloads);
    if (!group.signatures.some(({ params }) => params === signature.params)) group.signatures.push(signature);
    this.byName.set(name, group);
  }

  js(): string[] {
    return [...this.byName].map(([name, { overloads }]) => block(`${key(name)}: () => [`, overloads, "],"));
  }
}

/** A variable or a field is read and written by a pair of functions, so that clang finds it. */
export function writeAccessors(
  g: Generator,
  marshaller: Marshaller,
  { name, type }: { name: string; type: ResolvedType },
  place: string,
  leading: string[],
): { js: string; out: string; input?: string } {
  const isLive =
    type.kind === "array" || (type.kind === "record" && (!standardKindOf(type) || standardKindOf(type) === "unique"));
  const reference = { ...type, kind: "reference", inner: type, rvalue: false, template: undefined } as const;
  const result: Marshal =
    type.kind === "array"
      ? {
          js: `b.cpp.array(${g.types.js(type)})`,
          wire: "void *",
          toWire: (x) => `(void *)&${x}`,
          fromWire: String,
          tsIn: "",
          tsOut: g.types.ts(type, "live"),
        }
      : marshaller.marshal(isLive ? reference : type, true);
  const [getter] = writeOverloads(g, marshaller, {
    routine: { name, params: [], variadic: false },
    leading,
    result,
    call: () => place,
  }).overloads;
  const nothing = marshaller.marshal(
    { ...type, kind: "void", canonical: "void", spelling: "void", typedefs: [], size: undefined, template: undefined },
    true,
  );
  const set = (): ReturnType<typeof writeOverloads> =>
    writeOverloads(g, marshaller, {
      routine: { name: `set ${name}`, params: [{ name: "value", type }], variadic: false },
      leading,
      result: nothing,
      call: ([value]) => `${place} = ${value}`,
    });
  const setter =
    type.const || type.kind === "reference" || type.kind === "array" ? undefined : g.attempt("field", undefined, set);
  return {
    js: block("() => [", [getter, ...(setter?.overloads ?? [])], "]"),
    out: result.tsOut,
    input: setter?.signature.params.replace(/^value: /, ""),
  };
}

/** Whether the C layer can call it at its symbol, which it must for `outputs` and for variadics. */
function isForCLayer(g: Generator, routine: RoutineDeclaration): boolean {
  const { outputs = {} } = g.options;
  if (Object.hasOwn(outputs, routine.name) || Object.hasOwn(outputs, routine.qualifiedName) || routine.variadic)
    return true;
  const holdsClass = (type: ResolvedType): boolean =>
    type.kind === "reference" || g.types.isClass(type) || (type.inner !== undefined && holdsClass(type.inner));
  const types = [routine.returns, ...routine.params.map(({ type }) => type)];
  return (
    routine.symbol === routine.name &&
    !routine.inline &&
    types.every((type) => isPassedDirectly(type) && !holdsClass(type)) &&
    routine.params.every((param) => param.default === undefined)
  );
}

export function bindFreeFunctions(g: Generator, marshaller: Marshaller, routines: readonly RoutineDeclaration[]): void {
  const scopes = new Map<string, [string[], Groups]>();
  for (const routine of routines.filter(({ deleted }) => !deleted)) {
    g.attempt("routine", describeRoutine(routine), () => {
      if (isForCLayer(g, routine)) return bindCallable(g, callableOf(routine));
      const name = jsNameOf(routine, false);
      // A friend that is declared only in its class is found through its arguments.
      const callee = routine.friend ? routine.name : `(::${routine.qualifiedName.replace(/^::/, "")})`;
      const call = (args: string[]): string => `${callee}(${args.join(", ")})`;
      const written = writeOverloads(g, marshaller, {
        routine,
        result: marshaller.marshal(routine.returns, true),
        call,
      });
      const entry = scopes.get(routine.scope.join("::")) ?? [routine.scope, new Groups()];
      scopes.set(routine.scope.join("::"), entry);
      entry[1].add(name, written);
      g.report.routines.push(describeRoutine(routine));
    });
  }
  for (const [scope, groups] of scopes.values()) {
    for (const [name, { overloads, signatures }] of groups.byName) {
      const qualified = [...scope, name].join("::");
      if (
        g.offerFunction(
          scope,
          name,
          block(`b.cpp.function(${literal(qualified)}, () => [`, overloads, "])"),
          signatures,
        )
      )
        continue;
      g.report.skipped.push({ kind: "routine", name: qualified, reason: "something else has its name" });
    }
  }
}
