// What a check needs to know of the function that it is given.
import { canCross } from "../codegen/exports.js";
import { checkModule } from "../codegen/options.js";
import { crossingOf as declaredCrossing } from "../compiler/boundary/declared.js";
import type { ScalarName, ValueType } from "../compiler/front/declared-types.js";
import { unitOf } from "../compiler/front/units.js";
import { recipes, type Recipe } from "../compiler/recipes.js";
import { storedAs } from "../compiler/vectorize.js";
import { ConstantFloat, ConstantInt } from "../ir/constants.js";
import { DataLayout } from "../ir/data-layout.js";
import { describe, fail } from "../ir/errors.js";
import { Function } from "../ir/function.js";
import type { Module } from "../ir/module.js";
import { PointerType, type FloatFormat, type Type } from "../ir/types.js";
import type { JsFunction } from "../runtime/callback.js";
import type { Crossing } from "../runtime/codec.js";
import { refuse } from "../runtime/conversions.js";
import type { EngineOptions } from "../runtime/engine.js";
import { crossingOf } from "../runtime/ir-values.js";
import { isObject, isTypedArray } from "./data.js";
import { domainOfDeclared, domainOfType, unknownDomain, type Domain } from "./domains.js";
import { domainOfExample } from "./examples.js";
import type { Constants } from "./numbers.js";
import type { Program } from "./program.js";

export interface Subject {
  name: string;
  paramNames: readonly string[];
  params: readonly Domain[];
  /** It can be given more arguments than it has parameters. */
  isVariadic?: boolean;
  /** It has no declared types. */
  takesExample?: boolean;
  /** Pairs of arguments that are sometimes drawn as one object. */
  repeats?: readonly (readonly [first: number, again: number])[];
  result: Domain;
  /** The format of the result's numbers where no type is declared. */
  inferredFormat?: FloatFormat;
  constants: Constants;
  program: Program;
  /** Throws for arguments that do not fit, which would otherwise count as what the function did. */
  checkArguments?(args: readonly unknown[]): void;
  /** Makes a reference take what the function takes. */
  adapt?(reference: JsFunction): JsFunction;
}

function constantsIn(module: Module | undefined, literals: readonly unknown[] = []): Constants {
  const operands = (module?.functions ?? []).flatMap((fn) => fn.instructions.flatMap((each) => each.operands));
  const values = operands.map((each) => (each instanceof ConstantInt || each instanceof ConstantFloat) && each.value);
  const [integers, floats] = [new Set<bigint>(), new Set<number>()];
  for (const value of [...values, ...literals]) {
    if (typeof value === "number") floats.add(value);
    if (typeof value === "bigint" || Number.isInteger(value)) integers.add(BigInt(value as number));
  }
  return { integers: [...integers], floats: [...floats] };
}

/** There is none before jit's first call, or while what the function has captured is not of the types compiled for. */
function moduleOf(compiled: unknown): Module | undefined {
  try {
    return (compiled as { module?: Module }).module;
  } catch (error) {
    if (error instanceof TypeError) return undefined;
    throw error;
  }
}

const holdsPointer = (type: Type): boolean => type instanceof PointerType || type.subtypes.some(holdsPointer);

const refusePointerResult = (name: string): never =>
  fail("invalid-argument", `${name} returns a pointer, which cannot be compared; check a function that loads from it`);

const checkerOf =
  (name: string, crossings: readonly (Crossing | undefined)[]) =>
  (args: readonly unknown[]): void => {
    if (args.length !== crossings.length) refuse(`what args gives for ${name}`, `${crossings.length} arguments`, args);
    crossings.forEach((crossing, index) =>
      crossing?.passing?.toNative(args[index], `argument ${index + 1} of ${name}`),
    );
  };

function irSubject(fn: Function, options: EngineOptions): Subject {
  const module = checkModule("checkEquivalent", fn.placed()).clone();
  const name = fn.name || "the function";
  const { returnType, params } = fn.functionType;
  if (fn.isDeclaration) fail("invalid-argument", `${name} is only declared; check a function that calls it`);
  if (holdsPointer(returnType) && (returnType as PointerType).pointee !== "string") refusePointerResult(name);
  const copy = module.functions[fn.placed().functions.indexOf(fn)];
  if (copy.isLocal) copy.linkage = "external";
  copy.name ||= "checked";
  if (fn.kernel) fail("invalid-argument", `${name} is a GPU kernel; check a function that it calls`);
  const crossings = params.map((type) =>
    type.subtypes.length === 0 && canCross(type) ? crossingOf(type, new DataLayout("")) : undefined,
  );
  return {
    name,
    paramNames: fn.params.map((param) => param.name),
    params: params.map(domainOfType),
    result: domainOfType(returnType),
    constants: constantsIn(module),
    program: { module, name: copy.name, options },
    checkArguments: checkerOf(name, crossings),
  };
}

/** Applies a scalar function to each element of whichever arguments are arrays. */
function elementwise(reference: JsFunction, returns: ScalarName): JsFunction {
  return (...args: unknown[]) => {
    const apply = (index: number): never =>
      (reference as (...args: unknown[]) => never)(...args.map((arg) => (isTypedArray(arg) ? arg[index] : arg)));
    const length = args.find(isTypedArray)?.length;
    return length === undefined ? apply(0) : storedAs(returns).kind.of(...Array.from({ length }, (_, i) => apply(i)));
  };
}

/** The positions at which an example has an object for the second time, each after its first. */
const repeatsIn = (example: readonly unknown[]): [number, number][] =>
  example.flatMap((arg, index) =>
    isObject(arg) && example.indexOf(arg) < index ? [[example.indexOf(arg), index]] : [],
  );

function compiledSubject(recipe: Recipe, module: Module | undefined, example = recipe.options.example): Subject {
  const { way, fn, options } = recipe;
  const { paramNames, params: patterns, usesThis, isVariadic, nodes } = unitOf(fn);
  const { params: types, returns = way === "vectorize" ? "f64" : undefined } = options;
  const name = fn.name || "the function";
  if (returns === "pointer") refusePointerResult(name);
  if (usesThis && !types)
    fail("invalid-argument", `${name} uses this; check a function that takes the object and calls the method`);
  // What vectorize gives is tried with an array as its first argument.
  const overFirst = (type: ValueType, index: number): ValueType =>
    way === "vectorize" && index === 0 && type !== "bool" ? `${storedAs(type as ScalarName).name}[]` : type;
  const undeclared = patterns.filter(({ type }) => type !== "RestElement").map(() => unknownDomain);
  const params = types?.map(overFirst).map(domainOfDeclared) ?? example?.map(domainOfExample) ?? undeclared;
  return {
    name,
    paramNames: params.map((_, index) => paramNames[index] ?? ""),
    params,
    isVariadic: isVariadic && way === "jit",
    takesExample: !types,
    repeats: example && repeatsIn(example),
    result: domainOfDeclared(returns),
    inferredFormat: returns === undefined ? "double" : undefined,
    constants: constantsIn(
      module,
      nodes.map((node) => node.type === "Literal" && node.value),
    ),
    program: recipe,
    checkArguments: types && way === "compileFunction" ? checkerOf(name, types.map(declaredCrossing)) : undefined,
    adapt: way === "vectorize" ? (reference) => elementwise(reference, returns as ScalarName) : undefined,
  };
}

export function subjectOf(fn: unknown, example: readonly unknown[] | undefined, engineOptions: EngineOptions): Subject {
  const recipe = recipes.get(fn as object);
  if (example !== undefined && !Array.isArray(example)) refuse("example", "an array of arguments", example);
  if (example && (fn instanceof Function || recipe?.options.params))
    fail("invalid-argument", "example is for a function that has no declared types; use args");
  if (fn instanceof Function) return irSubject(fn as Function, engineOptions);
  if (!recipe) {
    const wanted = "a Function of a module, or what compileFunction, jit or vectorize gave";
    fail("invalid-argument", `checkEquivalent takes ${wanted}, so that it can build it anew; got ${describe(fn)}`);
  }
  const { signal, timeout, ...others } = engineOptions;
  const [extra] = Object.keys(others);
  if (extra)
    fail("invalid-argument", `${extra} is for an IR function; a compiled one keeps the options that it was given`);
  return compiledSubject({ ...recipe, options: { ...recipe.options, signal, timeout } }, moduleOf(fn), example);
}
