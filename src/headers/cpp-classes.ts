// What clang knows of a C++ class, an instance of a template included, short of its members' types.
import { accesses, cursorKinds } from "./clang-enums.js";
import { involvesInstance } from "./cpp-names.js";
import { traitBits } from "./cpp-traits.js";
import { isMemberFunction, usingTargets, type DeclarationReader } from "./declaration-reader.js";
import { evaluate } from "./evaluate.js";
import type { Inquiry, Reply } from "./inquiry.js";
import type { Cursor } from "./libclang.js";
import type { Access, BaseSpecifier, ResolvedType, RoutineDeclaration } from "./model.js";
import { pointersIn, type Pointers } from "./pointer-fields.js";
import { templateSuffixOf } from "./type-reader.js";

export interface Member {
  name: string;
  /** A name that a using-declaration brings in may be of any kind. */
  kind: "method" | "static method" | "field" | "static field" | "nested" | "unknown";
  access: Access;
  isVirtual: boolean;
  /** For a method that is no template. */
  parameterCount?: number;
}

/** `trivial` is about the destructor, and `testable` says that an object converts to `bool`. */
type Traits = Record<keyof typeof traitBits | "iterable", boolean>;

export interface ClassDescription {
  id: string;
  type: ResolvedType;
  name: string;
  scope: string[];
  comment?: string | undefined;
  access?: Access | undefined;
  /** Undefined for one that is only declared, or an instance that cannot be completed. */
  traits: Traits | undefined;
  /** One that is not virtual has its offset. */
  bases: (BaseSpecifier & { offset?: number })[];
  /** Before LLVM 20, libclang does not show the bases that depend on a template's arguments. */
  hasHiddenBases: boolean;
  members: Member[];
  /** Read when they are first asked for. */
  constructors(): { routines: RoutineDeclaration[]; hasTemplates: boolean };
  friends(): RoutineDeclaration[];
  /** Undefined for an instance, whose methods are known only by looking them up. */
  ownVirtuals(): RoutineDeclaration[] | undefined;
  pointers(): Pointers;
}

const accessOf = ({ clang }: DeclarationReader, cursor: Cursor): Access =>
  accesses[clang.getCXXAccessSpecifier(cursor)] ?? "public";

const kinds = cursorKinds;
const nestedKinds = [
  kinds.struct,
  kinds.union,
  kinds.class,
  kinds.enum,
  kinds.typedef,
  kinds.alias,
  kinds.classTemplate,
];
const methodKinds = [kinds.method, kinds.conversion, kinds.functionTemplate];
const bodyKinds = [
  ...nestedKinds,
  ...methodKinds,
  kinds.field,
  kinds.variable,
  kinds.constructor,
  kinds.base,
  kinds.using,
];

/** libclang shows nothing inside an instance of a template, but the names are those in the template. */
function bodyOf({ clang }: DeclarationReader, cursor: Cursor): { children: Cursor[]; isOwn: boolean } {
  for (let at = cursor; !clang.Cursor_isNull(at); at = clang.getSpecializedCursorTemplate(at)) {
    const definition = clang.getCursorDefinition(at);
    const children = clang.children(clang.Cursor_isNull(definition) ? at : definition);
    if (children.some(({ kind }) => bodyKinds.includes(kind))) return { children, isOwn: at === cursor };
  }
  return { children: [], isOwn: true };
}

function memberKindOf({ clang }: DeclarationReader, child: Cursor): Member["kind"] | undefined {
  if (methodKinds.includes(child.kind)) return clang.CXXMethod_isStatic(child) ? "static method" : "method";
  if (child.kind === kinds.field) return "field";
  if (child.kind === kinds.variable) return "static field";
  if (child.kind === kinds.using) return "unknown";
  return nestedKinds.includes(child.kind) || child.kind === kinds.enumerator ? "nested" : undefined;
}

const isConstructorTemplate = ({ clang }: DeclarationReader, child: Cursor): boolean =>
  child.kind === kinds.functionTemplate && clang.getTemplateCursorKind(child) === kinds.constructor;

/** With the enumerators of its enums, and the fields of its anonymous structs and unions. */
function membersIn(reader: DeclarationReader, children: readonly Cursor[], outer?: Access): Member[] {
  const { clang } = reader;
  return children.flatMap((child): Member[] => {
    const kind = memberKindOf(reader, child);
    if (!kind || isConstructorTemplate(reader, child)) return [];
    const access = outer ?? accessOf(reader, child);
    const isOpen =
      child.kind === kinds.enum ? !clang.EnumDecl_isScoped(child) : clang.Cursor_isAnonymousRecordDecl(child);
    const inner = isOpen ? membersIn(reader, clang.children(child), access) : [];
    const name = reader.nameOf(child);
    const isVirtual = child.kind === kinds.method && clang.CXXMethod_isVirtual(child) !== 0;
    const count = kind === "method" && child.kind !== kinds.functionTemplate ? clang.Cursor_getNumArguments(child) : -1;
    return name ? [{ name, kind, access, isVirtual, ...(count >= 0 && { parameterCount: count }) }, ...inner] : inner;
  });
}

function integerOf(reply: Reply): number | undefined {
  const value = "cursor" in reply ? evaluate(reply.clang, reply.cursor) : undefined;
  return value === undefined ? undefined : Number(value);
}

/** The declarations that the using-declaration in a probe brings in. clang lists the last first. */
export function broughtIn(reply: Reply): Cursor[] {
  if ("reason" in reply) return [];
  const { clang, cursor } = reply;
  return clang
    .children(cursor)
    .flatMap((child) => (child.kind === kinds.using ? usingTargets(clang, child).reverse() : []));
}

/** Source that has clang look `name` up in a class. */
export const usingIn = (id: string, name: string) => (probe: string) =>
  `struct ${probe} : ::${id} { typedef ::${id} tsllvm_base; using tsllvm_base::${name}; };`;

function constructorsOf(
  reader: DeclarationReader,
  children: readonly Cursor[],
  inherited: Cursor[] | undefined,
): RoutineDeclaration[] {
  const { clang } = reader;
  const declared =
    inherited ?? children.flatMap((child) => (child.kind === kinds.using ? usingTargets(clang, child) : [child]));
  return declared.filter(({ kind }) => kind === kinds.constructor).map((each) => reader.routine(each));
}

/** Undefined for a class that is not complete, since clang then refuses the question. */
function traitsOf(asTraits: Reply, asIterable: Reply): Traits | undefined {
  const bits = integerOf(asTraits);
  if (bits === undefined) return undefined;
  const flags = Object.entries(traitBits).map(([name, bit]) => [name, (bits & (1 << bit)) !== 0]);
  return { ...Object.fromEntries(flags), iterable: "cursor" in asIterable } as Traits;
}

function basesOf(reader: DeclarationReader, cursor: Cursor, children: readonly Cursor[]): BaseSpecifier[] {
  const { clang } = reader;
  return (clang.bases(clang.getCursorType(cursor)) ?? children)
    .filter(({ kind }) => kind === kinds.base)
    .map((child) => reader.baseSpecifier(child));
}

function describe(replies: readonly Reply[]): ClassDescription | undefined {
  const [asType, asTraits, asIterable, asBase] = replies;
  if ("reason" in asType) return undefined;
  const { clang, reader } = asType;
  const type = reader.types.read(clang.getCanonicalType(clang.getCursorType(asType.cursor)));
  if (type.kind !== "record") return undefined;
  const cursor = reader.types.tags.get(type.canonical) as Cursor;
  const traits = traitsOf(asTraits, asIterable);
  const { children, isOwn } = traits ? bodyOf(reader, cursor) : { children: [], isOwn: true };
  const bases = traits ? basesOf(reader, cursor, children) : [];
  const { name, scope, comment, access } = reader.base(cursor, reader.nameOf(cursor) + templateSuffixOf(clang, cursor));
  const isShown = ({ type }: BaseSpecifier): boolean => type.kind === "record" && type.size !== undefined;
  return {
    id: type.canonical,
    type,
    name,
    scope,
    comment,
    access,
    traits,
    bases: bases.filter(isShown),
    hasHiddenBases: !bases.every(isShown),
    members: membersIn(reader, children),
    constructors: () => ({
      routines: constructorsOf(reader, children, isOwn ? undefined : broughtIn(asBase)),
      hasTemplates: children.some((child) => isConstructorTemplate(reader, child)),
    }),
    friends: () =>
      (isOwn ? children : [])
        .flatMap((child) => (child.kind === kinds.friend ? clang.children(child) : []))
        .flatMap((each) => (each.kind === kinds.function ? [{ ...reader.routine(each), friend: true }] : [])),
    ownVirtuals: () =>
      isOwn
        ? children
            .filter((child) => isMemberFunction(child) && clang.CXXMethod_isVirtual(child))
            .map((child) => reader.routine(child))
        : undefined,
    pointers: () => pointersIn(reader, type),
  };
}

/** A cast to a base moves a pointer by the base's offset. It would leave null as it is, so the pointer is 4096. */
function findOffsets(inquiry: Inquiry, classes: readonly ClassDescription[]): void {
  const pairs = classes.flatMap(({ id, bases }) =>
    bases.filter((base) => !base.virtual && base.access === "public").map((base) => ({ id, base })),
  );
  const replies = inquiry.ask(
    pairs.map(
      ({ id, base }) =>
        (probe) =>
          `const long long ${probe} = (long long)(char *)static_cast<::${base.name} *>((::${id} *)4096) - 4096;`,
    ),
  );
  pairs.forEach(({ base }, index) => (base.offset = integerOf(replies[index])));
}

/** Undefined for a class that source cannot name. */
export function describeClasses(inquiry: Inquiry, ids: readonly string[]): (ClassDescription | undefined)[] {
  const questionsFor = (id: string): ((probe: string) => string)[] => [
    (probe) => `typedef ::${id} ${probe};`,
    (probe) => `const int ${probe} = tsllvm::Traits<::${id}>::value;`,
    (probe) => `typedef decltype(*tsllvm::ranges::first(tsllvm::any<::${id} &>())) ${probe};`,
    // The constructors of an instance are seen only as those that another class inherits.
    involvesInstance(id) ? usingIn(id, "tsllvm_base") : () => "",
  ];
  const classes = inquiry.askInGroups(ids.map(questionsFor)).map(describe);
  findOffsets(
    inquiry,
    classes.filter((each) => each !== undefined),
  );
  return classes;
}
