// A call that no declared overload takes as it is: clang is given the expression, and decides what it means.
import { checkCalls, inBraces, type Argument, type CallToCheck, type CheckedCall } from "../../headers/cpp-calls.js";
import { qualify } from "../../headers/cpp-lookup.js";
import type { ResolvedType } from "../../headers/model.js";
import { Unbindable } from "../../headers/type-terms.js";
import { literal, type TsSignature } from "../output.js";
import { postfixOperators } from "../runtime/operators.js";
import { isAssignment, type Callee } from "../runtime/questions.js";
import { isPassedDirectly } from "../shim-types.js";
import { parseArguments } from "./call-text.js";
import { bracesMarshal } from "./containers.js";
import {
  linkParameter,
  overloadJs,
  selfParameter,
  writeEntry,
  type Input,
  type Output,
  type WireParameter,
} from "./entries.js";
import type { Marshaller } from "./marshal.js";
import { conversionsOf, isUnary, plainNameOf, symbolOf } from "./names.js";
import { outputOf } from "./overloads.js";
import { bare } from "./spelling.js";
import { voidResult, type Marshal } from "./wires.js";

type Expression = (args: string[]) => string;

function operatorExpression(name: string, symbol: string, [first, ...rest]: string[]): string | undefined {
  if (first === undefined) return undefined;
  if (symbol === "()") return `${first}(${rest.join(", ")})`;
  if (symbol === "[]") return `${first}[${rest.join(", ")}]`;
  if (Object.hasOwn(postfixOperators, name)) return rest.length <= 1 ? `${first}${symbol}` : undefined;
  if (!isUnary(name)) return rest.length === 1 ? `${first} ${symbol} ${rest[0]}` : undefined;
  if (rest.length > 0) return undefined;
  return symbol === "->" ? `${first}.operator->()` : `${symbol}${first}`;
}

export const newDirector = (director: string, args: readonly string[]): string =>
  `new ${director}(${[linkParameter.name, ...args].join(", ")})`;

/** The ways that C++ writes a call of `count` arguments, in the order to try them. `self` is the object, for a member. */
function expressionsFor(callee: Callee, self: string, count: number): Expression[] {
  const { kind, scope, name, instance, isFriend, director } = callee;
  const plain = plainNameOf(name);
  if (kind === "assignment") return [([value]) => `${self}.${plain} = ${value}`];
  if (kind === "static assignment") return [([value]) => `${qualify(scope, plain as string)} = ${value}`];
  if (director) return [(args) => newDirector(director, args)];
  if (kind === "constructor") return [(args) => `new ::${scope}(${args.join(", ")})`];
  if (callee.isMacro) return [(args) => `(${name}(${args.map((arg) => `(${arg})`).join(", ")}))`];
  const isMethod = kind === "method";
  const operands = (args: string[]): string[] => (isMethod ? [self, ...args] : args);
  const calling =
    (callee: string): Expression =>
    (args) =>
      `${callee}(${args.join(", ")})`;
  const suffix = instance === undefined ? "" : `<${instance}>`;
  const named = (own: string): Expression =>
    calling(isMethod ? `${self}.${own}${suffix}` : qualify(scope, own) + suffix);
  const symbol = symbolOf(name);
  const isOperator = symbol && !suffix && operatorExpression(name, symbol, operands(Array<string>(count).fill("x")));
  const expressions: Expression[] = [];
  if (plain) expressions.push(named(plain));
  if (plain && isFriend) expressions.push(calling(plain));
  if (isOperator) expressions.push((args) => `(${operatorExpression(name, symbol, operands(args))})`);
  if (symbol && (suffix || !isMethod)) expressions.push(named(`operator${symbol} `));
  if (isMethod && count === 0)
    for (const type of conversionsOf(name)) expressions.push(() => `static_cast<${type}>(${self})`);
  return expressions;
}

/** A constructor's result, as the address of its class. */
export function madeResult(marshaller: Marshaller, type: ResolvedType, isDirector: boolean): Marshal {
  const toWire = (x: string): string => `(void *)static_cast<${bare(type)} *>(${x})`;
  return {
    js: "b.cpp.made",
    wire: "void *",
    fromWire: String,
    tsIn: "",
    tsOut: "",
    mayPoint: true,
    toWire: isDirector ? toWire : (x) => marshaller.withDestroyer(type, toWire(x)),
  };
}

const isNumber = ({ kind }: ResolvedType): boolean => kind === "integer" || kind === "float";

/** How one argument crosses, now that clang has said what it becomes. */
function marshalArgument(
  marshaller: Marshaller,
  arg: Argument,
  types: ResolvedType[],
  passed?: CheckedCall["passed"][number],
): Marshal {
  let marshal: Marshal;
  if ("items" in arg) {
    if (passed && passed.type.kind !== "record" && passed.type.kind !== "array")
      throw new Unbindable(`an array or an object is no ${passed.type.spelling}`);
    const parts = arg.items.map((item) => marshalArgument(marshaller, item, types));
    marshal = bracesMarshal(parts, arg.names, (items) => inBraces(items, arg.names));
  } else {
    const type = types.shift() as ResolvedType;
    if (passed?.type.kind === "bool" && type.kind !== "bool" && type.inner?.kind !== "bool" && !passed.isConverted)
      throw new Unbindable(`C++ would take ${type.spelling} for true or false`);
    // A number is checked against the type that it ends up as.
    const becomesNumber = passed && isNumber(type) && isNumber(passed.type) && isPassedDirectly(passed.type);
    marshal = marshaller.marshal(becomesNumber ? passed.type : type, "argument", arg.isObject);
    if (passed?.isConverted && isPassedDirectly(type)) {
      const { fromWire } = marshal;
      marshal = { ...marshal, fromWire: (x, keep) => `std::move(${keep(bare(type), fromWire(x, keep))})` };
    }
    if ((type.inner ?? type).canonical === passed?.type.canonical) return marshal;
  }
  if (!passed?.isConverted || passed.type.kind !== "record") return marshal;
  // What a constructor makes of an argument is made for the call too, and so lasts as the argument does.
  const converted = bare(passed.type);
  return { ...marshal, fromWire: (x, keep) => `std::move(${keep(converted, marshal.fromWire(x, keep))})` };
}

export interface OpenOverload {
  /** Which of the attempts it is. */
  index: number;
  js: string;
  signature: TsSignature;
}

/** One way to write a call, with one list of argument types. */
interface Attempt extends CallToCheck {
  /** Which list it has. */
  index: number;
  /** The call as the entry has it. `write` gives it as clang is asked about it. */
  writeInEntry: Expression;
}

function leadingParameters({ kind, director }: Callee): WireParameter[] {
  if (director) return [linkParameter];
  return kind === "method" || kind === "assignment" ? [selfParameter] : [];
}

/** Writes the entry for a call that clang has accepted. */
function writeAccepted(
  marshaller: Marshaller,
  callee: Callee,
  { args, writeInEntry }: Attempt,
  { result: returns, types, passed }: CheckedCall,
): { facts: string[]; signature: TsSignature } {
  const params = args.map((arg, position): Input | Output => {
    if ("isOutput" in arg && arg.isOutput) return outputOf(marshaller, types.shift() as ResolvedType);
    return { name: `arg${position + 1}`, marshal: marshalArgument(marshaller, arg, types, passed[position]) };
  });
  const stores = isAssignment(callee);
  const { facts, tsResult } = writeEntry(marshaller.g, {
    label: callee.name || "new",
    leading: leadingParameters(callee),
    params,
    result: stores ? voidResult : resultOf(marshaller, callee, returns),
    call: writeInEntry,
    stores,
  });
  const inTs = params.flatMap((param) => ("marshal" in param ? [`${param.name}: ${param.marshal.tsIn}`] : []));
  return { facts, signature: { params: inTs.join(", "), result: tsResult } };
}

/** The first of the lists of argument types that clang accepts, or why it refuses the first of all. */
export function resolveCall(
  marshaller: Marshaller,
  callee: Callee,
  isConst: boolean,
  attempts: readonly string[],
): OpenOverload | string[] {
  const { g } = marshaller;
  const { scope, director, instance } = callee;
  const selfType = `${isConst ? "const " : ""}::${scope}`;
  const calls = attempts.flatMap((text, index) => {
    const args = parseArguments(text);
    const [asked, written] = [`tsllvm::any<${selfType} &>()`, `(*(${selfType} *)self)`].map((self) =>
      expressionsFor(callee, self, args.length),
    );
    return asked.map((write, at): Attempt => ({
      index,
      args,
      write,
      writeInEntry: written[at],
      base: director && scope,
    }));
  });
  const reasons: string[][] = [];
  for (const [at, read] of checkCalls(g.inquiry, calls).entries()) {
    if (Array.isArray(read)) {
      reasons.push(read);
      continue;
    }
    try {
      const { index } = calls[at];
      const { facts, signature } = writeAccepted(marshaller, callee, calls[at], read());
      if (isConst) facts.push("const: true");
      if (instance !== undefined) facts.push(`instance: ${literal(instance)}`);
      return { index, js: overloadJs(attempts[index], ...facts), signature };
    } catch (error) {
      if (!(error instanceof Unbindable)) throw error;
      reasons.push([error.message]);
    }
  }
  // That a class has no method of an operator's name says nothing of the operator.
  return reasons.find(([first]) => !/no member named|undeclared identifier/.test(first)) ?? reasons.at(0) ?? [];
}

function resultOf(marshaller: Marshaller, { kind, scope, director, isMacro }: Callee, returns: ResolvedType): Marshal {
  // A macro that gives a field means its value, as in C.
  if (isMacro && returns.kind === "reference" && returns.inner?.kind !== "record")
    return marshaller.marshal(returns.inner as ResolvedType, "result");
  if (kind !== "constructor") return marshaller.marshal(returns, "result");
  const type = director ? { ...returns, kind: "record" as const, canonical: scope } : (returns.inner as ResolvedType);
  return madeResult(marshaller, type, director !== undefined);
}
