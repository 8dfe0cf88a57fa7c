import { mayBeNumber } from "../constants.js";
import { fail } from "../errors.js";
import type { Function } from "../function.js";
import { mismatch } from "../instructions/instruction.js";
import type { Module } from "../module.js";
import {
  f64,
  functionType,
  i1,
  i32,
  i64,
  i8,
  metadataType,
  ptr,
  structType,
  tokenType,
  voidType,
  x86Amx,
  x86Mmx,
} from "../standard-types.js";
import { checkName } from "../text.js";
import {
  ArrayType,
  FloatType,
  FunctionType,
  PointerType,
  StructType,
  TargetType,
  VectorType,
  checkType,
  inShapeOf,
  type Family,
  type FloatFormat,
  type Type,
} from "../types.js";
import type { Value } from "../value.js";
import { endsCoroutine, intrinsicBaseName, intrinsicSignatures, type IntrinsicSignature, type Slot } from "./table.js";

const fixedTypes: Record<string, Type> = {
  void: voidType,
  metadata: metadataType,
  token: tokenType,
  ptr,
  i1,
  i8,
  i32,
  i64,
  f64,
};
const families: Partial<Record<string, Family>> = { F: "float", I: "int", J: "int", P: "pointer", Q: "pointer" };
const floatSuffixes = {
  half: "f16",
  bfloat: "bf16",
  float: "f32",
  double: "f64",
  x86_fp80: "f80",
  fp128: "f128",
  ppc_fp128: "ppcf128",
};

const keywordSuffixes = new Map<Type, string>([
  [voidType, "isVoid"],
  [metadataType, "Metadata"],
  [x86Amx, "x86amx"],
  [x86Mmx, "x86mmx"],
]);

/** A type as it is spelled in the name of an overloaded intrinsic. */
function mangle(type: Type): string {
  const inner = type instanceof StructType && type.name !== undefined ? [] : type.subtypes.map(mangle);
  if (type instanceof PointerType) return `p${type.addressSpace}`;
  if (type instanceof FloatType) return floatSuffixes[type.format as FloatFormat];
  if (type instanceof ArrayType) return `a${type.exactLength}${inner[0]}`;
  if (type instanceof VectorType) return `${type.scalable ? "nx" : ""}v${type.length}${inner[0]}`;
  if (type instanceof StructType) return type.name === undefined ? `sl_${inner.join("")}s` : `s_${type.name}s`;
  if (type instanceof FunctionType) return `f_${inner.join("")}${type.variadic ? "vararg" : ""}f`;
  if (type instanceof TargetType) return `t${[type.name, ...inner, ...type.intParams].join("_")}t`;
  return keywordSuffixes.get(type) ?? String(type);
}

const withoutPrefix = (name: string): string => checkName(name).replace(/^llvm\./, "");

function signatureOf(name: string): IntrinsicSignature {
  return (
    intrinsicSignatures.get(withoutPrefix(name)) ??
    fail(
      "unknown-intrinsic",
      `the intrinsic "${name}" is not in the table; declare it with module.intrinsic(name, overloads, { returns, params })`,
    )
  );
}

function fits(variable: string, type: Type): boolean {
  return variable === "A" || (families[variable] ? type.family === families[variable] : type instanceof VectorType);
}

function instantiate(name: string, overloads: readonly Type[]): FunctionType {
  const { results, params, variadic, variables } = signatureOf(name);
  if (overloads.length !== variables.length) {
    fail("type-mismatch", `llvm.${name} is overloaded on ${variables.length} types; got ${overloads.length}`);
  }
  variables.forEach((variable, index) => {
    if (fits(variable, overloads[index])) return;
    fail("type-mismatch", `llvm.${name} takes a ${families[variable] ?? "vector"} type here, not ${overloads[index]}`);
  });
  const typeOf = (slot: Slot): Type => {
    const type = fixedTypes[slot.name] ?? overloads[variables.indexOf(slot.name)];
    if (slot.derive === "bool") return inShapeOf(type, i1);
    return slot.derive === "elem" ? type.scalar : type;
  };
  return functionType(results.length > 1 ? structType(results.map(typeOf)) : typeOf(results[0]), params.map(typeOf), {
    variadic,
  });
}

/** The overloaded types that a call implies. A literal argument has no type. */
export function inferOverloads(name: string, args: readonly (Type | undefined)[], returns: Type | undefined): Type[] {
  const { results, params, variables } = signatureOf(name);
  const slots = [...results, ...params];
  const resultTypes = results.map((_, index) => (results.length > 1 ? returns?.subtypes[index] : returns));
  const types = [...resultTypes, ...args];
  return variables.map((variable) => {
    const type = types.find((each, index) => each && slots[index]?.name === variable && !slots[index].derive);
    if (type) return type;
    if (families[variable] === "pointer") return ptr;
    // An integer that is only a parameter is a length or an exponent, which has a usual width.
    if (families[variable] === "int" && !results.some((slot) => slot.name === variable))
      return name.includes("mem") ? i64 : i32;
    return fail(
      "untyped-literal",
      `the arguments do not settle the types of llvm.${name}; type them, or give { returns }`,
    );
  });
}

export function declareIntrinsic(
  module: Module,
  name: string,
  overloads: readonly Type[],
  signature: { returns: Type; params: readonly Type[]; variadic?: boolean | undefined } | undefined,
): Function {
  const base = withoutPrefix(name);
  const fullName = ["llvm", base, ...overloads.map((type) => mangle(checkType("an overloaded type", type)))].join(".");
  const type = signature
    ? functionType(signature.returns, signature.params, { variadic: signature.variadic })
    : instantiate(base, overloads);
  return module.addFunction(fullName, type.returnType, type.params, { variadic: type.variadic });
}

/** The table's signature for a declaration. An older form, which LLVM upgrades, has another length and gets none. */
function currentSignature(fullName: string, paramCount: number): [string, IntrinsicSignature] | undefined {
  const name = intrinsicBaseName(fullName);
  const signature = name === undefined ? undefined : intrinsicSignatures.get(name);
  return name && signature?.params.length === paramCount ? [name, signature] : undefined;
}

export function checkImmediates(fullName: string, args: readonly Value[]): void {
  currentSignature(fullName, args.length)?.[1].params.forEach(({ isImmediate }, index) => {
    if (!isImmediate || mayBeNumber(args[index])) return;
    mismatch(`argument ${index + 1} of ${fullName}`, "a plain number", args[index]);
  });
}

/** What LLVM makes of a result's type that is written in an older way. */
function upgradedResult(name: string, type: Type): Type {
  if (type instanceof StructType) return structType(type.subtypes);
  return endsCoroutine(name) && type === i1 ? voidType : type;
}

export function checkIntrinsicDeclaration({ name: fullName, functionType: type }: Function): void {
  const [name] = currentSignature(fullName, type.params.length) ?? [];
  // The result of invariant.start was once a typed pointer to an empty struct.
  if (name === undefined || name.startsWith("invariant")) return;
  const wanted = instantiate(name, inferOverloads(name, type.params, type.returnType));
  const upgraded = functionType(upgradedResult(name, type.returnType), type.params, { variadic: type.variadic });
  if (!wanted.equals(type) && !wanted.equals(upgraded))
    fail("type-mismatch", `${fullName} must have the type ${wanted}, not ${type}`);
}
