// C++ types as a shim writes them, and which of them are standard ones that cross as JavaScript's own.
import type { ResolvedType } from "../../headers/model.js";
import { Unbindable, isPlainChar, isSpellable } from "../../headers/type-terms.js";
import { isPassedDirectly } from "../type-writer.js";

/** A type where a name must follow, or a cast is made. */
export function cppType(type: ResolvedType): string {
  const { canonical, kind, inner } = type;
  if (!isSpellable(canonical)) throw new Unbindable("one of its types has no name");
  if (kind === "record" || kind === "enum") return `${type.const ? "const " : ""}::${canonical}`;
  if ((/[([]/.test(canonical) && !(inner && (inner.kind === "record" || inner.kind === "pointer"))) || kind === "array")
    return `tsllvm::Same<${canonical}>`;
  if (kind === "reference") return `${qualified(inner as ResolvedType)} ${type.rvalue ? "&&" : "&"}`;
  return kind === "pointer" ? `${qualified(inner as ResolvedType)} *` : qualified(type);
}

/** With its own qualifiers, which for a pointer come after it. */
function qualified(type: ResolvedType): string {
  const qualifiers = `${type.const ? "const " : ""}${type.volatile ? "volatile " : ""}`;
  if (type.kind === "pointer") return `${cppType(type)}${qualifiers.trim()}`;
  return qualifiers + (/^(record|enum|array|function)$/.test(type.kind) ? bare(type) : type.canonical);
}

export const bare = (type: ResolvedType): string => cppType({ ...type, const: false, volatile: false });

const containers =
  /^(std::(vector|initializer_list|(unordered_)?(map|set)|optional|pair|tuple|variant)|tsllvm::(Items|Span))$/;

export function standardKindOf({
  template,
}: ResolvedType): "string" | "plain vector" | "container" | "function" | "unique" | "shared" | undefined {
  const { name = "", args: [first, second] = [] } = template ?? {};
  if (/^std::basic_string(_view)?$/.test(name)) return isPlainChar(first) ? "string" : undefined;
  const isNumber = first && first.kind !== "enum" && first.kind !== "pointer" && isPassedDirectly(first);
  if (name === "std::vector" && (isNumber || standardKindOf(first) === "string")) return "plain vector";
  if (containers.test(name)) return "container";
  if (name === "std::function") return "function";
  if (first?.kind !== "record") return undefined;
  if (name === "std::unique_ptr") return second?.template?.name === "std::default_delete" ? "unique" : undefined;
  return name === "std::shared_ptr" ? "shared" : undefined;
}

export function wireOf({ kind, size = 0, signed, canonical, inner }: ResolvedType): string {
  if (kind === "enum") return wireOf(inner as ResolvedType);
  if (kind === "pointer") return "void *";
  if (kind === "float" || kind === "void") return canonical;
  return size > 4 ? `${signed ? "" : "unsigned "}long long` : "int";
}
