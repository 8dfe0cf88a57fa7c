import type { AttributeSet, SignatureAttributes } from "../attributes.js";
import type { IRErrorCode } from "../errors.js";
import { voidType } from "../standard-types.js";
import { Type, VectorType, type FunctionType } from "../types.js";
import type { Value } from "../value.js";

const words = (...lines: string[]): Set<string> => new Set(lines.join(" ").split(" "));

const functionOnly = words(
  "allockind allocsize alwaysinline builtin cold convergent hot disable_sanitizer_instrumentation fn_ret_thunk_extern",
  "hybrid_patchable inlinehint jumptable memory minsize naked nobuiltin nocallback nodivergencesource noduplicate",
  "noimplicitfloat noinline nonlazybind nomerge norecurse noredzone noreturn nosync nocf_check noprofile skipprofile",
  "nounwind nosanitize_bounds nosanitize_coverage null_pointer_is_valid optdebug optforfuzzing optsize optnone",
  "returns_twice safestack shadowcallstack speculatable ssp sspreq sspstrong strictfp sanitize_address sanitize_thread",
  "sanitize_type sanitize_memory sanitize_hwaddress sanitize_memtag sanitize_numerical_stability sanitize_realtime",
  "sanitize_realtime_blocking sanitize_alloc_token uwtable vscale_range willreturn mustprogress presplitcoroutine",
  "coro_only_destroy_when_complete coro_elide_safe nocreateundeforpoison speculative_load_hardening",
  "argmemonly inaccessiblememonly inaccessiblemem_or_argmemonly",
);
const parameterOnly = words(
  "allocalign allocptr byval byref elementtype inalloca initializes nest captures nocapture dead_on_unwind",
  "dead_on_return returned immarg sret swifterror swiftself swiftasync writable",
);
const notOnResults = words("readnone readonly writeonly nofree preallocated");
const onValues = words(
  "noundef dereferenceable dereferenceable_or_null inreg nofpclass noalias noext nonnull range signext zeroext",
);

export const typeAttributes = words("byval byref elementtype inalloca preallocated sret");

/** Every keyword attribute, from the oldest LLVM that tsllvm prints for to the newest. */
export const knownAttributes = new Set([
  "align",
  "alignstack",
  ...functionOnly,
  ...parameterOnly,
  ...notOnResults,
  ...onValues,
]);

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

export type Report = (code: IRErrorCode, message: string) => void;

function checkSet(set: AttributeSet, place: string, type: Type | undefined, report: Report): void {
  const complain = (message: string): void => report("invalid-attribute", `on ${place}, ${message}`);
  const names = set.items.filter((item) => item.kind === "keyword").map((item) => item.name);
  for (const item of set.items) {
    if (item.kind === "string") continue;
    const { name } = item;
    const isMisplaced = !type
      ? parameterOnly.has(name) || onValues.has(name)
      : functionOnly.has(name) || (place === "the result" && (parameterOnly.has(name) || notOnResults.has(name)));
    if (isMisplaced) complain(`${name} does not apply`);
    else if (
      type &&
      ((needsPointer.has(name) && type.family !== "pointer") || (needsInteger.has(name) && type.family !== "int"))
    ) {
      complain(`${name} does not apply to ${type}`);
    } else if (name === "noundef" && type === voidType) complain("noundef does not apply to void");
    else if (typeAttributes.has(name) && !(item.args[0] instanceof Type)) complain(`${name} needs a type`);
  }
  if (names.length < 2) return;
  for (const group of exclusiveGroups) {
    const present = group.filter((name) => names.includes(name));
    // On a function, LLVM reads these as one memory attribute.
    if (!type && group.includes("readnone")) continue;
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
  checkSet(whole, "the function", undefined, report);
  if (whole.has("optnone") && !whole.has("noinline")) report("invalid-attribute", "optnone needs noinline");
  checkSet(attributes.result, "the result", result, report);
  const seen = new Set<string>();
  attributes.params.forEach((set, index) => {
    if (!set || set.size === 0) return;
    const { type } = params[index];
    checkSet(set, `parameter ${index + 1}`, type, report);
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
