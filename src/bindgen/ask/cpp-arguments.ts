// The lists of C++ types that the arguments of a call may have, in the order that clang is to try them.
import { inBraces } from "../../headers/cpp-calls.js";
import { isIdentifier } from "../../runtime/conversions.js";
import { objectMark, outputMark } from "../cpp/call-text.js";
import { stateOf, type ClassInfo } from "../runtime/class-info.js";
import type { Overload } from "../runtime/cpp-type.js";
import { Enumerator } from "../runtime/enumerators.js";
import { elementTypes, isCText, isInt32, isWhole, mostInBraces, mostMixed } from "../runtime/kinds.js";
import type { OpenCall } from "../runtime/questions.js";
import { ranks } from "../runtime/ranks.js";
import { combinations } from "./combinations.js";
import { contentOf, scalarSpellingOf, spellingOf } from "./spellings.js";

/** C++ has plain names for these. */
const cppSpellings: Record<string, string> = { _Bool: "bool", __INT64_TYPE__: "long" };

function scalarOf(value: unknown): string | undefined {
  if (value instanceof Enumerator) return `::${value.enumeration.name}`;
  return scalarSpellingOf(value)?.replace(/\w+/g, (word) =>
    Object.hasOwn(cppSpellings, word) ? cppSpellings[word] : word,
  );
}

/** The type that holds all these numbers. */
function commonNumber(values: readonly unknown[]): string | undefined {
  if (values.length === 0 || !values.every((value) => typeof value === "number")) return undefined;
  if (!values.every(isWhole)) return "double";
  return values.every(isInt32) ? "int" : "long";
}

function commonBase(infos: readonly ClassInfo[]): ClassInfo | undefined {
  const reached = new Set(infos.slice(0, 1));
  for (const candidate of reached) {
    if (infos.every((info) => info.distanceTo(candidate) !== undefined)) return candidate;
    for (const { info } of candidate.bases) reached.add(info);
  }
  return undefined;
}

/** The types that the elements of a container of these could have. */
function elementsOf(values: readonly unknown[]): string[] {
  const number = commonNumber(values);
  if (number || values.length === 0) return number ? [number] : [];
  if (values.every((value) => typeof value === "string")) return ["std::string", "const char *"];
  if (values.every(Array.isArray)) return elementsOf(values.flat()).map((element) => `std::vector<${element}>`);
  const infos = values.flatMap((value) => stateOf(value)?.info ?? []);
  const base = infos.length === values.length ? commonBase(infos) : undefined;
  if (base) return [`::${base.name}`, `::${base.name} *`];
  const [only, ...others] = new Set(values.map((value) => scalarOf(value) ?? contentOf(value)?.spelling));
  return only && only !== "void" && others.length === 0 ? [only] : [];
}

function memoryForms(value: unknown): string[] {
  const content = contentOf(value);
  if (!content) return [];
  const { spelling, length } = content;
  if (spelling === "void") return ["void *"];
  if (length === undefined) return [`${spelling} &`, `${spelling} *`];
  if (!ArrayBuffer.isView(value)) return [`${spelling} *`];
  const asText = value instanceof Uint8Array ? ["const std::string &"] : [];
  // What can take the length too comes first.
  return [`const tsllvm::Span<${spelling}> &`, `${spelling} *`, `const std::vector<${spelling}> &`, ...asText];
}

/** The types that a value may have, apart from those of lists in braces, the likeliest first. */
function ownForms(value: unknown): string[] {
  if (value === null || value === undefined) return ["decltype(nullptr)"];
  if (typeof value === "string")
    return [...(isCText(value) ? ["const char *"] : []), "const std::string &", "std::string_view"];
  const state = stateOf(value);
  if (state) {
    const type = `${state.isConst ? "const " : ""}::${state.info.name}`;
    return [`${objectMark}${type} &`, `${type} *`, ...(state.isConst ? [] : [`${objectMark}${type} &&`])];
  }
  const vectorsOf = (values: readonly unknown[], template: string): string[] =>
    elementsOf(values).map((element) => `const std::${template}<${element}> &`);
  const element = Array.isArray(value) && elementTypes.get(value);
  if (element) return [`const std::vector<${spellingOf(element)}> &`, ...vectorsOf(value, "vector")];
  if (Array.isArray(value)) return vectorsOf(value, "vector");
  if (value instanceof Set) return vectorsOf([...value], "set");
  if (value instanceof Map) {
    const pairs = combinations([elementsOf([...value.keys()]).slice(0, 1), elementsOf([...value.values()])]);
    return pairs.map((pair) => `const std::map<${pair.join(", ")}> &`);
  }
  // A template that takes one type for all its numbers refuses a mixture.
  if (typeof value === "number") return [...new Set([scalarOf(value) as string, "double", "float"])];
  const scalar = scalarOf(value);
  return scalar ? [scalar] : memoryForms(value);
}

/** An array or a plain object as a list in braces, which is compiled for each length. */
function bracedForms(value: unknown): string[] {
  const isPlain = Object.prototype.toString.call(value) === "[object Object]" && ownForms(value).length === 0;
  if (!Array.isArray(value) && !isPlain) return [];
  const [names, items] = [
    isPlain ? Object.keys(value as object) : undefined,
    Object.values(value as object) as unknown[],
  ];
  if (items.length > mostInBraces || names?.some((name) => !isIdentifier(name))) return [];
  const numbers = items.filter((item) => typeof item === "number");
  const formsOf = (item: unknown): string[] => {
    if (typeof item !== "number") return [...bracedForms(item), ...ownForms(item)];
    if (items.length > mostMixed) return [commonNumber(numbers) as string];
    return [isWhole(item) ? (commonNumber(numbers.filter(isWhole)) as string) : "double"];
  };
  const lists = items.map(formsOf);
  const uniform = [0, 1].flatMap((choice) =>
    lists.every((list) => list.length > 0) ? [lists.map((list) => list[choice] ?? list[0])] : [],
  );
  return [...new Set(uniform.map((forms) => inBraces(forms, names)))];
}

/** The arguments that fit a declared overload get its types, and the others their own, for C++ to convert. */
function towards(
  { params, types = [], via = {} }: Overload,
  args: readonly unknown[],
  forms: readonly string[][],
): { lists: string[][]; cost: number } {
  const fits = Object.values(params).map((param, index) => param.rank(args[index]));
  let index = -1;
  const lists = types.map((type) => {
    if (type.startsWith(outputMark) || fits[++index] !== undefined) return [type];
    const [source, sourceType] = via[index] ?? [];
    const isTyped = ArrayBuffer.isView(args[index]);
    const given = source && sourceType?.rank(args[index]) !== undefined ? [source] : [];
    return isTyped ? [...forms[index], ...given] : [...given, ...forms[index]];
  });
  return { lists, cost: fits.reduce((sum: number, rank) => sum + (rank ?? ranks.misfit), 0) };
}

/** The first type of each argument, and then the same change to all that it suits, since that is how C++ is usually written. */
function uniformChoices(forms: readonly string[][]): string[][] {
  if (forms.some((list) => list.length === 0)) return [];
  const preferring = (wanted: RegExp): string[] =>
    forms.map((list) => list.find((form) => wanted.test(form)) ?? list[0]);
  return [/^/, /\*$/, /^double$/, /^float$/, /^const std::string &$/].map(preferring);
}

const mostForOneOverload = 4;

function attemptsWith({ args, declared, isPicked }: OpenCall, forms: readonly string[][]): string[] {
  const guided = declared
    .map((overload) => towards(overload, args, forms))
    .sort((a, b) => a.cost - b.cost)
    .flatMap(({ lists }) => combinations(lists).slice(0, mostForOneOverload));
  const hasOutputs = declared.some(({ outputs }) => outputs?.count);
  const own = isPicked || hasOutputs ? [] : [...uniformChoices(forms), ...combinations(forms)];
  // An array has no type of its own that is as good as the one that a parameter asks for.
  const ownFirst = args.some((value) => Array.isArray(value)) ? 0 : 1;
  const ordered = [...own.slice(0, ownFirst), ...guided, ...own.slice(ownFirst)];
  return [...new Set(ordered.map((types) => types.join(", ")))];
}

/** Each round is one question. Lists in braces come last, since they are the most likely to need another compile. */
export function roundsOfAttempts(call: OpenCall): string[][] {
  const first = attemptsWith(call, call.args.map(ownForms));
  // Other types would only hide that the call is ambiguous.
  if (call.isAmbiguous) return [first.slice(0, 1)];
  const withBraces = attemptsWith(
    call,
    call.args.map((value) => [...bracedForms(value), ...ownForms(value)]),
  );
  return [first, withBraces.filter((attempt) => !first.includes(attempt))].filter((round) => round.length > 0);
}
