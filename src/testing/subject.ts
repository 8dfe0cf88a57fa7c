// What a check needs to know of the function that it is given.
import { canCross } from "../codegen/exports.js";
import { checkModule } from "../codegen/options.js";
import type { ScalarName, ValueType } from "../compiler/front/declared-types.js";
import { recipes, type Recipe } from "../compiler/recipes.js";
import { crossingOf as declaredCrossing } from "../compiler/boundary/declared.js";
import { unitOf } from "../compiler/front/units.js";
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
import { domainOfDeclared, domainOfType, unknownDomain, type Domain } from "./domains.js";
import { isTypedArray } from "./inputs.js";
import type { Constants } from "./numbers.js";
import type { Program } from "./program.js";

export interface Subject {
  name: string;
  paramNames: readonly string[];
  params: readonly Domain[];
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

function constantsIn(module: Module | undefined): Constants {
  const [integers, floats] = [new Set<bigint>(), new Set<number>()];
  for (const fn of module?.functions ?? []) {
    for (const operand of fn.instructions.flatMap((each) => each.operands)) {
      if (operand instanceof ConstantInt) integers.add(operand.value);
      if (operand instanceof ConstantFloat) floats.add(operand.value);
      if (operand instanceof ConstantFloat && Number.isInteger(operand.value)) integers.add(BigInt(operand.value));
    }
  }
  return { integers: [...integers], floats: [...floats] };
}

const holdsPointer = (type: Type): boolean => type instanceof PointerType || type.subtypes.some(holdsPointer);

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
  if (holdsPointer(returnType) && (returnType as PointerType).pointee !== "string")
    fail(
      "invalid-argument",
      `${name} returns a pointer, which cannot be compared; check a function that loads from it`,
    );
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

function compiledSubject(recipe: Recipe, module: Module | undefined): Subject {
  const { way, fn, options } = recipe;
  const { paramNames } = unitOf(fn);
  const { params: types, returns = way === "vectorize" ? "f64" : undefined } = options;
  const name = fn.name || "the function";
  if (types?.some((type) => typeof type !== "string"))
    fail("invalid-argument", `${name} takes a struct, whose memory cannot be copied; check a function of its fields`);
  const overFirst = (type: ValueType, index: number): ValueType =>
    way === "vectorize" && index === 0 && type !== "bool" ? `${storedAs(type as ScalarName).name}[]` : type;
  const params = types?.map(overFirst).map(domainOfDeclared) ?? paramNames.map(() => unknownDomain);
  return {
    name,
    paramNames: params.map((_, index) => paramNames[index] ?? ""),
    params,
    result: domainOfDeclared(returns),
    inferredFormat: returns === undefined ? "double" : undefined,
    constants: constantsIn(module),
    program: recipe,
    checkArguments: way === "compileFunction" ? checkerOf(name, types?.map(declaredCrossing) ?? []) : undefined,
    adapt: way === "vectorize" ? (reference) => elementwise(reference, returns as ScalarName) : undefined,
  };
}

export function subjectOf(fn: unknown, engineOptions: EngineOptions): Subject {
  if (fn instanceof Function) return irSubject(fn as Function, engineOptions);
  const recipe = recipes.get(fn as object);
  if (!recipe) {
    const wanted = "a Function of a module, or what compileFunction, jit or vectorize gave";
    fail("invalid-argument", `checkEquivalent takes ${wanted}, so that it can build it anew; got ${describe(fn)}`);
  }
  const { signal, timeout, ...others } = engineOptions;
  const [extra] = Object.keys(others);
  if (extra)
    fail("invalid-argument", `${extra} is for an IR function; a compiled one keeps the options that it was given`);
  return compiledSubject(
    { ...recipe, options: { ...recipe.options, signal, timeout } },
    (fn as { module?: Module }).module,
  );
}
