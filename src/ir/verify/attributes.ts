import { functionOnly, notOnResults, onValues, parameterOnly, typeAttributes, words } from "../attribute-names.js";
import type { AttributeSet, KeywordAttribute, SignatureAttributes } from "../attributes.js";
import { voidType } from "../standard-types.js";
import { Type, VectorType, type FunctionType } from "../types.js";
import type { Value } from "../value.js";
import type { Report } from "./problem.js";

const needsPointer = words(
  "byval byref elementtype inalloca preallocated sret allocptr initializes nest captures nocapture dead_on_unwind",
  "dead_on_return swifterror writable readnone readonly dereferenceable dereferenceable_or_null noalias nonnull align",
);
const needsInteger = words("signext zeroext range allocalign");
const oncePerSignature = words("nest returned sret swiftself swiftasync swifterror");
const exclusiveGroups = [
  "signext zeroext noext",
  "readnone readonly writeonly",
  "byval inalloca preallocated nest byref sret",
  "byval inalloca preallocated nest byref inreg",
  "noinline alwaysinline",
  "optnone optsize",
  "optnone minsize",
].map((group) => group.split(" "));

/** Where a set of attributes stands. The function as a whole has no type. */
interface Position {
  kind: "function" | "result" | "parameter";
  label: string;
  type?: Type | undefined;
}

function isMisplaced(name: string, { kind }: Position): boolean {
  if (kind === "function") return parameterOnly.has(name) || onValues.has(name);
  return functionOnly.has(name) || (kind === "result" && (parameterOnly.has(name) || notOnResults.has(name)));
}

function suitsType(name: string, type: Type): boolean {
  if (needsPointer.has(name)) return type.family === "pointer";
  if (needsInteger.has(name)) return type.family === "int";
  return name !== "noundef" || type !== voidType;
}

function faultOf({ name, args }: KeywordAttribute, position: Position): string | undefined {
  if (isMisplaced(name, position)) return `${name} does not apply`;
  if (position.type && !suitsType(name, position.type)) return `${name} does not apply to ${position.type}`;
  return typeAttributes.has(name) && !(args[0] instanceof Type) ? `${name} needs a type` : undefined;
}

function checkSet(set: AttributeSet, position: Position, report: Report): void {
  const complain = (message: string): void => report("invalid-attribute", `on ${position.label}, ${message}`);
  const keywords = set.items.filter((item) => item.kind === "keyword");
  for (const item of keywords) {
    const fault = faultOf(item, position);
    if (fault) complain(fault);
  }
  const names = keywords.map((item) => item.name);
  if (names.length < 2) return;
  for (const group of exclusiveGroups) {
    const present = group.filter((name) => names.includes(name));
    // On a function, LLVM reads these as one memory attribute.
    if (position.kind === "function" && group.includes("readnone")) continue;
    if (present.length > 1) complain(`${present.join(" and ")} exclude each other`);
  }
}

export function checkAttributes(
  attributes: SignatureAttributes,
  signature: FunctionType,
  params: readonly Value[],
  report: Report,
): void {
  const { whole } = attributes;
  const result = signature.returnType;
  checkSet(whole, { kind: "function", label: "the function" }, report);
  if (whole.has("optnone") && !whole.has("noinline")) report("invalid-attribute", "optnone needs noinline");
  checkSet(attributes.result, { kind: "result", label: "the result", type: result }, report);
  const seen = new Set<string>();
  attributes.params.forEach((set, index) => {
    if (!set || set.size === 0) return;
    const { type } = params[index];
    checkSet(set, { kind: "parameter", label: `parameter ${index + 1}`, type }, report);
    const isFixed = index < signature.params.length;
    for (const { name, kind } of set.items) {
      if (kind === "string" || !(isFixed || name === "nest" || name === "returned")) continue;
      if (oncePerSignature.has(name) && seen.has(name))
        report("invalid-attribute", `only one parameter may be ${name}`);
      seen.add(name);
    }
    if (isFixed && set.has("sret") && (index > 1 || result !== voidType)) {
      report("invalid-attribute", "sret must be on the first or second parameter of a function that returns void");
    }
    if (set.has("returned") && !type.equals(result) && !(type instanceof VectorType)) {
      report("invalid-attribute", `a returned parameter must have the result's type, ${result}`);
    }
  });
}
