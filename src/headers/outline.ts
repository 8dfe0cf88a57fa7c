// The names that a C++ header declares, with nothing else read. A large library has tens of thousands.
import { cursorKinds } from "./clang-enums.js";
import type { DeclarationReader } from "./declaration-reader.js";
import type { Cursor } from "./libclang.js";
import type { Declaration } from "./model.js";
import { scopeOf, templateSuffixOf } from "./type-reader.js";

export interface Outlined {
  kind: Declaration["kind"] | "enumerator" | "function template";
  name: string;
  qualifiedName: string;
  /** The namespaces around it. */
  scope: string[];
  /** For a function: the class that it is a friend of, if that is where it is declared. */
  friendOf?: string;
  /** For a class: those inside it, however deep, by their plain and their qualified names. */
  nestedNames?: string[];
  /** For a function. It tells a unary operator from a binary one. */
  parameterCount?: number;
}

const { struct, union, class: classKind, classTemplate, partialSpecialization, friend } = cursorKinds;
const isClass = ({ kind }: Cursor): boolean => kind === struct || kind === union || kind === classKind;

function named(kind: Outlined["kind"], scope: string[], name: string): Outlined {
  return { kind, name, scope, qualifiedName: [...scope, name].join("::") };
}

function outlineClass(reader: DeclarationReader, cursor: Cursor, own: Outlined): Outlined[] {
  const { clang } = reader;
  const nestedNames: string[] = [];
  const friends: Outlined[] = [];
  const visit = (record: Cursor, qualifiedName: string): void => {
    for (const child of clang.children(clang.getCursorDefinition(record))) {
      const fn = child.kind === friend && clang.children(child).find(({ kind }) => kind === cursorKinds.function);
      if (fn) {
        const outlined = named("routine", own.scope, reader.nameOf(fn));
        friends.push({ ...outlined, friendOf: qualifiedName, parameterCount: clang.Cursor_getNumArguments(fn) });
      }
      const name = isClass(child) || child.kind === cursorKinds.enum ? reader.nameOf(child) : "";
      if (name) nestedNames.push(name, `${qualifiedName}::${name}`);
      if (name && isClass(child) && clang.isCursorDefinition(child)) visit(child, `${qualifiedName}::${name}`);
    }
  };
  if (!clang.Cursor_isNull(clang.getCursorDefinition(cursor))) visit(cursor, own.qualifiedName);
  return [{ ...own, nestedNames }, ...friends];
}

/** The names that one declaration adds to a namespace. */
export function outlineOf(reader: DeclarationReader, cursor: Cursor, kind: Declaration["kind"]): Outlined[] {
  const { clang } = reader;
  const parent = clang.getCursorSemanticParent(cursor);
  // A member that is defined outside its class.
  if (isClass(parent) || parent.kind === classTemplate || parent.kind === partialSpecialization) return [];
  const [scope, name] = [scopeOf(clang, cursor), reader.nameOf(cursor)];
  if (cursor.kind === cursorKinds.functionTemplate) return [named("function template", scope, name)];
  if (kind === "routine")
    return [{ ...named(kind, scope, name), parameterCount: clang.Cursor_getNumArguments(cursor) }];
  if (isClass(cursor))
    return name ? outlineClass(reader, cursor, named(kind, scope, name + templateSuffixOf(clang, cursor))) : [];
  if (kind !== "enum") return [named(kind, scope, name)];
  const enumerators = (clang.EnumDecl_isScoped(cursor) ? [] : clang.children(cursor))
    .filter((child) => child.kind === cursorKinds.enumerator)
    .map((child) => named("enumerator", scope, clang.getCursorSpelling(child)));
  return [...(name ? [named(kind, scope, name)] : []), ...enumerators];
}
