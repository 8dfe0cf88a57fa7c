// C++ types as a shim writes them, and which of them are standard ones that cross as JavaScript's own.
import type { ResolvedType } from "../../headers/model.js";
import { Unbindable, isPlainChar, isSpellable } from "../../headers/type-terms.js";
import { isPassedDirectly } from "../shim-types.js";

/** A type where a name must follow, or a cast is made. */
export function cppType(type: ResolvedType): string {
  const { canonical, kind, inner } = type;
  if (!isSpellable(canonical)) throw new Unbindable("one of its types has no name");
  if (kind === "record" || kind === "enum") return `${type.const ? "const " : ""}::${canonical}`;
  // The name would have to go inside the spelling of a function or an array, so such a type gets an alias.
  const hasDeclarator = /[([]/.test(canonical) && inner?.kind !== "record" && inner?.kind !== "pointer";
  if (hasDeclarator || kind === "array") return `tsllvm::Same<${canonical}>`;
  if (kind === "reference") return `${qualified(inner as ResolvedType)} ${type.rvalue ? "&&" : "&"}`;
  return kind === "pointer" ? `${qualified(inner as ResolvedType)} *` : qualified(type);
}

/** With its own qualifiers, which for a pointer come after it. */
function qualified(type: ResolvedType): string {
  const qualifiers = `${type.const ? "const " : ""}${type.volatile ? "volatile " : ""}`;
  if (type.kind === "pointer") return `${cppType(type)}${qualifiers.trim()}`;
  return qualifiers + (["record", "enum", "array", "function"].includes(type.kind) ? bare(type) : type.canonical);
}

/** As {@link cppType}, without `const` and `volatile`. */
export const bare = (type: ResolvedType): string => cppType({ ...type, const: false, volatile: false });

/** How an instance of a standard template crosses. A plain vector holds numbers or strings. */
export type StandardKind = "string" | "plain vector" | "container" | "function" | "unique" | "shared";

/** The containers that cross as copies. A collection has any number of elements, and the others have fixed parts. */
const collections = ["std::vector", "std::map", "std::unordered_map", "std::set", "std::unordered_set"] as const;
const products = ["std::pair", "std::tuple", "std::optional", "std::variant"] as const;
const views = ["std::initializer_list", "tsllvm::Items", "tsllvm::Span"] as const;

export type ContainerName = (typeof collections | typeof products | typeof views)[number];

const isInstanceOf = (names: readonly string[], { template }: ResolvedType): boolean =>
  template !== undefined && names.includes(template.name);

/** Whether it is a container that C++ can add elements to. */
export const isCollection = (type: ResolvedType): boolean => isInstanceOf(collections, type);
export const hasFixedParts = (type: ResolvedType): boolean => isInstanceOf(products, type);

const isNumber = (type: ResolvedType): boolean =>
  type.kind !== "enum" && type.kind !== "pointer" && isPassedDirectly(type);

export function standardKindOf(type: ResolvedType): StandardKind | undefined {
  const { name, args: [first, second] = [] } = type.template ?? {};
  switch (name) {
    case "std::basic_string":
    case "std::basic_string_view":
      return isPlainChar(first) ? "string" : undefined;
    case "std::vector":
      return isNumber(first) || standardKindOf(first) === "string" ? "plain vector" : "container";
    case "std::function":
      return "function";
    case "std::unique_ptr":
      return first?.kind === "record" && second?.template?.name === "std::default_delete" ? "unique" : undefined;
    case "std::shared_ptr":
      return first?.kind === "record" ? "shared" : undefined;
    default:
      return isCollection(type) || hasFixedParts(type) || isInstanceOf(views, type) ? "container" : undefined;
  }
}

/** The C type that a scalar or a pointer travels as. */
export function wireOf({ kind, size = 0, signed, canonical, inner }: ResolvedType): string {
  if (kind === "enum") return wireOf(inner as ResolvedType);
  if (kind === "pointer") return "void *";
  if (kind === "float" || kind === "void") return canonical;
  if (size <= 4) return "int";
  return signed ? "long long" : "unsigned long long";
}
