// The names that C++'s functions and operators have in JavaScript, and back.
import { operatorIn } from "../../headers/cpp-names.js";
import type { RoutineDeclaration } from "../../headers/model.js";
import { exportName } from "../output.js";
import { binaryOperators, conversions, unaryOperators } from "../runtime/operators.js";

const namesOf = (table: Readonly<Record<string, string>>, symbol: string): string[] =>
  Object.keys(table).filter((name) => table[name] === symbol);

/** With no count of operands, an operator may have two names. One that has no name has none. */
export function jsNamesOf(name: string, operandCount?: number): string[] {
  const symbol = operatorIn(name);
  if (symbol === undefined) return [name === "constructor" || name === "prototype" ? `${name}_` : exportName(name)];
  if (symbol === "()") return ["invoke"];
  const spelled = symbol.replace(/^(std::)?basic_string(<char>)?$/, "std::string");
  const converting = Object.keys(conversions).filter((each) => conversions[each].includes(spelled));
  const unary = operandCount === undefined || operandCount === 1 ? namesOf(unaryOperators, symbol) : [];
  return [...converting, ...unary, ...(operandCount === 1 ? [] : namesOf(binaryOperators, symbol))];
}

const own = <Value>(table: Readonly<Record<string, Value>>, name: string): Value | undefined =>
  Object.hasOwn(table, name) ? table[name] : undefined;

export const symbolOf = (jsName: string): string | undefined =>
  jsName === "invoke" ? "()" : (own(binaryOperators, jsName) ?? own(unaryOperators, jsName));

export const isUnary = (jsName: string): boolean => Object.hasOwn(unaryOperators, jsName);
export const conversionsOf = (jsName: string): readonly string[] => own(conversions, jsName) ?? [];

/** `and` and `not` are C++'s own words. */
export function plainNameOf(jsName: string): string | undefined {
  return /^(and|or|not)$/.test(jsName)
    ? undefined
    : jsName.replace(/^(constructor|prototype|then|structs|unions|enums)_$/, "$1");
}

/** What a name in JavaScript may stand for. */
export function cppNamesOf(jsName: string): string[] {
  const symbol = symbolOf(jsName);
  const operators = [
    ...(symbol ? [`operator${symbol}`] : []),
    ...conversionsOf(jsName).map((type) => `operator ${type}`),
  ];
  return [plainNameOf(jsName) ?? [], operators].flat();
}

/** Only a member can be one of the others. */
export const mayBeFree = (jsName: string): boolean => !/^(\(\)|\[\]|=|->)$/.test(symbolOf(jsName) ?? "=");

export const parameterList = ({ params }: Pick<RoutineDeclaration, "params">): string =>
  params.map(({ type }) => type.spelling).join(", ");

export const describeRoutine = (routine: RoutineDeclaration): string =>
  `${routine.qualifiedName}(${parameterList(routine)})${routine.const ? " const" : ""}`;

/** What overriding goes by. */
export const virtualKeyOf = ({ name, params, const: isConst }: RoutineDeclaration): string =>
  `${name}(${params.map(({ type }) => type.canonical).join(", ")})${isConst ? " const" : ""}`;
