// What a name means in a namespace or a class. clang looks it up, so hiding, dominance and using-declarations are C++'s own.
import { cursorKinds, typeKinds } from "./clang-enums.js";
import { broughtIn, usingIn } from "./cpp-classes.js";
import type { DeclarationReader } from "./declaration-reader.js";
import type { Inquiry, Reply } from "./inquiry.js";
import type { Cursor } from "./libclang.js";
import type { Declaration, DeclarationBase, ResolvedType, RoutineDeclaration } from "./model.js";

export interface Name {
  /** A namespace or a class. The global namespace is `""`. */
  scope: string;
  isInClass: boolean;
  name: string;
}

/** A field or a static member. */
export type Datum = DeclarationBase & { kind: "field" | "variable"; type: ResolvedType };

export interface Found {
  routines: RoutineDeclaration[];
  /** The function templates, each by whether it is static. */
  templates: { static: boolean }[];
  datum?: Datum;
  /** A variable, an enum or a typedef, as it is declared. For an enumerator, its enum; for a class, a typedef of it. */
  declaration?: Declaration;
  isClassTemplate?: boolean;
  isNamespace?: boolean;
  /** What clang said, if it found nothing. */
  reason: string[];
}

const kinds = cursorKinds;
const routineKinds = [kinds.function, kinds.method, kinds.conversion];
const recordKinds = [kinds.struct, kinds.union, kinds.class];

export const qualify = (scope: string, name: string): string => (scope ? `::${scope}::${name}` : `::${name}`);

/** What the member in `self->name` may be. It serves where nothing can derive from the class. */
function candidatesOfCall(reply: Reply): Cursor[] {
  if ("reason" in reply) return [];
  const { clang } = reply;
  const reached = [reply.cursor];
  for (const cursor of reached) {
    if (cursor.kind !== kinds.memberReference) {
      reached.push(...clang.children(cursor));
      continue;
    }
    const target = clang.getCursorReferenced(cursor);
    const length = clang.getNumOverloadedDecls(target);
    if (length === 0) return [target];
    return Array.from({ length }, (_, index) => clang.getOverloadedDecl(target, index)).filter(
      ({ kind }) => kind !== kinds.unexposed,
    );
  }
  return [];
}

function add(found: Found, reader: DeclarationReader, cursor: Cursor): void {
  const { clang } = reader;
  const { kind } = cursor;
  if (routineKinds.includes(kind)) found.routines.push(reader.routine(cursor));
  else if (kind === kinds.functionTemplate) found.templates.push({ static: clang.CXXMethod_isStatic(cursor) !== 0 });
  else if (kind === kinds.classTemplate || kind === kinds.aliasTemplate) found.isClassTemplate = true;
  else if (kind === kinds.enumerator) found.declaration = reader.enumeration(clang.getCursorSemanticParent(cursor));
  else if (recordKinds.includes(kind))
    found.declaration ??= { kind: "typedef", ...reader.base(cursor), type: reader.typeOf(cursor) };
  else if (kind === kinds.enum || kind === kinds.typedef || kind === kinds.alias)
    found.declaration ??= reader.read(cursor);
  else if (clang.getCursorType(cursor).kind !== typeKinds.invalid) {
    // A field of an anonymous union has no kind of its own.
    found.datum = {
      kind: kind === kinds.variable ? "variable" : "field",
      ...reader.base(cursor),
      type: reader.typeOf(cursor),
    };
    if (kind === kinds.variable) found.declaration = reader.read(cursor);
  }
}

function questionsFor({ scope, isInClass, name }: Name): ((probe: string) => string)[] {
  const qualified = qualify(scope, name);
  if (!isInClass)
    return [(probe) => `namespace ${probe} { using ${qualified}; }`, (probe) => `namespace ${probe} = ${qualified};`];
  return [
    usingIn(scope, name),
    (probe) =>
      `template <class tsllvm_any> void ${probe}(::${scope} *self, tsllvm_any argument) { (self->${name})(argument); }`,
    (probe) => `typedef ${qualified} ${probe};`,
    (probe) => `void ${probe}(::${scope} *self) { (void)self->${name}; }`,
  ];
}

function toFound({ isInClass, name }: Name, [asUsing, asOther, asType, asValue]: readonly Reply[]): Found {
  const found: Found = { routines: [], templates: [], reason: [] };
  if (!isInClass && "cursor" in asOther) return { ...found, isNamespace: true };
  const reply = [asUsing, asOther, asValue].find((each) => each && "cursor" in each) ?? asUsing;
  if ("cursor" in reply) {
    const seen = new Set<unknown>();
    for (const cursor of reply === asUsing ? broughtIn(reply) : candidatesOfCall(reply)) {
      const { id } = reply.clang.getCanonicalCursor(cursor);
      if (!seen.has(id)) add(found, reply.reader, cursor);
      seen.add(id);
    }
  } else if (asType && "cursor" in asType) {
    const { reader, cursor } = asType;
    found.declaration = { kind: "typedef", ...reader.base(cursor, name), type: reader.typeOf(cursor) };
  } else found.reason = reply.reason;
  return found;
}

export function lookUp(inquiry: Inquiry, names: readonly Name[]): (() => Found)[] {
  const replies = inquiry.askInGroups(names.map(questionsFor));
  return names.map((name, index) => () => toFound(name, replies[index]));
}
