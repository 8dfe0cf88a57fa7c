import type { DeclarationReader } from "./declaration-reader.js";
import { cursorKinds, type Cursor } from "./libclang.js";
import type { ResolvedType } from "./model.js";

/** What an object's fields could point to. */
export interface Pointers {
  holdsAny: boolean;
  /** The classes that they are declared to point to. */
  classes: Set<string>;
  /** It has a container of `unique_ptr`s. That claims that it can be copied, and the error then points nowhere near the copy. */
  hasUniquePointers: boolean;
}

/** These point only to what they own, so it is their elements that matter. */
const owning = /^std::(basic_string|vector|deque|list|(unordered_)?(multi)?(map|set)|unique_ptr|shared_ptr)$/;
const isPolicy = /^std::(allocator|char_traits|less|hash|equal_to|default_delete)$/;

export function pointersIn(reader: DeclarationReader, record: ResolvedType): Pointers {
  const { clang } = reader;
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
    else if (template && owning.test(template.name)) {
      found.hasUniquePointers ||= template.name === "std::unique_ptr";
      // What a smart pointer holds may be of any derived class.
      found.holdsAny ||= template.name.endsWith("_ptr");
      for (const arg of template.args) if (!isPolicy.test(arg.template?.name ?? "")) reached.add(arg);
    } else {
      const cursor = reader.types.tags.get(type.canonical) as Cursor;
      const own = clang.getCursorType(cursor);
      const bases =
        type.size === undefined ? undefined : (clang.bases(own) ?? (template ? undefined : clang.children(cursor)));
      found.holdsAny ||= bases === undefined;
      const parts = [
        ...(bases ?? []).filter((each) => each.kind === cursorKinds.base),
        ...(size ? clang.fields(own) : []),
      ];
      for (const part of parts) reached.add(reader.typeOf(part));
    }
  }
  return found;
}
