// Goes through all that a C++ class holds by value, to find what its objects could point to. That decides what they
// keep alive.
import { cursorKinds } from "./clang-enums.js";
import type { DeclarationReader } from "./declaration-reader.js";
import type { Cursor } from "./libclang.js";
import type { ResolvedType } from "./model.js";

/** What an object's fields could point to. */
export interface Pointers {
  holdsAny: boolean;
  /** The classes that they are declared to point to. */
  classes: Set<string>;
  /** It has a container of `unique_ptr`s. That claims that it can be copied, and the error then points nowhere near the copy. */
  hasUniquePointers: boolean;
}

/** A container points only to what it owns, so it is its elements that matter. */
const containers = ["basic_string", "vector", "deque", "list", "map", "set", "multimap", "multiset"]
  .concat("unordered_map", "unordered_set", "unordered_multimap", "unordered_multiset")
  .map((name) => `std::${name}`);
const smartPointers = ["std::unique_ptr", "std::shared_ptr"];
/** These arguments of a container say how it works, and are not its elements. */
const policies = ["allocator", "char_traits", "less", "hash", "equal_to", "default_delete"].map(
  (name) => `std::${name}`,
);

/** The bases and fields of a class. It `isWhole` unless libclang hides the bases, or the class is only declared. */
function partsOf(reader: DeclarationReader, type: ResolvedType): { parts: ResolvedType[]; isWhole: boolean } {
  const { clang } = reader;
  if (type.size === undefined) return { parts: [], isWhole: false };
  const cursor = reader.types.tags.get(type.canonical) as Cursor;
  const own = clang.getCursorType(cursor);
  const children = clang.bases(own) ?? (type.template ? undefined : clang.children(cursor));
  const bases = (children ?? []).filter((each) => each.kind === cursorKinds.base);
  const fields = type.size > 0 ? clang.fields(own) : [];
  return { parts: [...bases, ...fields].map((part) => reader.typeOf(part)), isWhole: children !== undefined };
}

export function pointersIn(reader: DeclarationReader, record: ResolvedType): Pointers {
  const found: Pointers = { holdsAny: false, classes: new Set(), hasUniquePointers: false };
  const reached = new Set([record]);
  for (const type of reached) {
    const { kind, inner, size = 0, template } = type;
    if (kind === "pointer" || kind === "reference") {
      found.holdsAny = true;
      if (inner?.kind === "record") found.classes.add(inner.canonical);
    } else if (kind === "array" && inner) {
      // An address may hide in raw bytes, or in an integer as wide as it is.
      found.holdsAny ||= inner.size === 1 && size >= 8;
      reached.add(inner);
    } else if (kind !== "record") found.holdsAny ||= kind === "other" || (kind === "integer" && size >= 8);
    else if (template && (containers.includes(template.name) || smartPointers.includes(template.name))) {
      found.hasUniquePointers ||= template.name === "std::unique_ptr";
      // What a smart pointer holds may be of any derived class.
      found.holdsAny ||= smartPointers.includes(template.name);
      for (const arg of template.args) if (!policies.includes(arg.template?.name ?? "")) reached.add(arg);
    } else {
      const { parts, isWhole } = partsOf(reader, type);
      found.holdsAny ||= !isWhole;
      for (const part of parts) reached.add(part);
    }
  }
  return found;
}
