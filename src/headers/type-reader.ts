import { isIdentifier } from "../runtime/conversions.js";
import { callingConventions, cursorKinds, typeKinds } from "./clang-enums.js";
import type { ClangType, Cursor, Libclang } from "./libclang.js";
import type { ResolvedType } from "./model.js";
import type { Parsed } from "./parsed.js";

const { float, double, longDouble, float128, half, float16, firstUnsigned, firstSigned, lastSigned } = typeKinds;
const floatKinds = [float, double, longDouble, float128, half, float16];
const arrayKinds = [typeKinds.constantArray, typeKinds.incompleteArray, typeKinds.variableArray];
const vectorKinds = [typeKinds.vector, typeKinds.extendedVector];

/** Before LLVM 16, libclang cannot take the qualifiers off a type, so they are taken off its spelling. */
function withoutQualifiers(spelling: string, kind: number): { canonical: string; qualifiers: string } {
  const pattern =
    kind === typeKinds.pointer
      ? /(?<=\*)(?:const|volatile|(?:__)?restrict| )+(?=$|\)[([])/
      : /^(?:(?:const|volatile) )+/;
  const isPlain =
    kind !== typeKinds.lvalue &&
    kind !== typeKinds.rvalue &&
    kind !== typeKinds.function &&
    kind !== typeKinds.oldFunction;
  return isPlain
    ? { canonical: spelling.replace(pattern, ""), qualifiers: pattern.exec(spelling)?.[0] ?? "" }
    : { canonical: spelling, qualifiers: "" };
}

/** How deep types may lie inside each other. It is clang's own limit for brackets. */
export const deepestNesting = 256;
/** Each typedef of a function pointer may double the length of a type's spelling. */
const mostParts = 10_000;

/** The properties of a type that depend on its kind. */
type Details = Partial<ResolvedType> & Pick<ResolvedType, "kind">;

class TooLarge extends Error {}

export const unreadableType = (spelling: string, unreadable: string): ResolvedType => ({
  kind: "other",
  spelling,
  canonical: spelling,
  typedefs: [],
  unreadable,
  const: false,
  volatile: false,
  restrict: false,
});

/** Turns clang's types into data, each once. */
export class TypeReader {
  private readonly types = new Map<unknown, ResolvedType>();
  /** The declarations of the records and enums that have been seen, by id. */
  readonly tags = new Map<string, Cursor>();
  private readonly ids = new Map<unknown, string>();
  private readonly typedefTargets = new Map<unknown, { name: string | undefined; type: ClangType }>();
  private readonly extents = new Map<unknown, { depth: number; parts: number }>();
  private readonly clang: Libclang;

  constructor(private readonly parsed: Parsed) {
    this.clang = parsed.clang;
  }

  read(type: ClangType): ResolvedType {
    let resolved = this.types.get(type.id);
    if (!resolved) this.types.set(type.id, (resolved = this.refuseTooLarge(type) ?? this.resolve(type)));
    return resolved;
  }

  /** Both clang and we go through a type by recursion, so it is measured before anything else is asked of it. */
  private refuseTooLarge(type: ClangType): ResolvedType | undefined {
    try {
      this.extentOf(this.clang.getCanonicalType(type), deepestNesting);
      return undefined;
    } catch (error) {
      if (!(error instanceof TooLarge)) throw error;
      return unreadableType(this.clang.getCursorSpelling(this.clang.getTypeDeclaration(type)) || "…", error.message);
    }
  }

  private extentOf(type: ClangType, room: number): { depth: number; parts: number } {
    let extent = this.extents.get(type.id);
    if (!extent && room >= 0) {
      const inner = this.typesInside(type).map((each) => this.extentOf(each, room - 1));
      extent = {
        depth: inner.reduce((most, { depth }) => Math.max(most, depth + 1), 0),
        parts: type.kind === typeKinds.record ? 1 : inner.reduce((sum, { parts }) => sum + parts, 1),
      };
      this.extents.set(type.id, extent);
    }
    if (!extent || extent.depth > room) throw new TooLarge(`it nests more than ${deepestNesting} deep`);
    if (extent.parts > mostParts) throw new TooLarge(`it is made of more than ${mostParts} types`);
    return extent;
  }

  private typesInside(type: ClangType): ClangType[] {
    const { clang } = this;
    const { kind } = type;
    if ([typeKinds.pointer, typeKinds.lvalue, typeKinds.rvalue].includes(kind)) return [clang.getPointeeType(type)];
    if (kind === typeKinds.atomic) return [clang.Type_getValueType(type)];
    if (arrayKinds.includes(kind)) return [clang.getElementType(type)];
    if (kind === typeKinds.record) return this.templateArguments(type);
    if (kind !== typeKinds.function && kind !== typeKinds.oldFunction) return [];
    const params = Array.from({ length: clang.getNumArgTypes(type) }, (_, index) => clang.getArgType(type, index));
    return [clang.getResultType(type), ...params];
  }

  /** Those that are types. */
  private templateArguments(type: ClangType): ClangType[] {
    const { clang } = this;
    const length = clang.Type_getNumTemplateArguments(type);
    return Array.from({ length }, (_, index) => clang.Type_getTemplateArgumentAsType(type, index)).filter(
      (arg) => arg.kind !== typeKinds.invalid,
    );
  }

  /** A parameter's type, as it is passed. */
  parameter(type: ClangType): ResolvedType {
    const written = this.read(type);
    if (written.kind !== "array" && written.kind !== "function") return written;
    const inner =
      written.kind === "array"
        ? { ...(written.inner as ResolvedType), const: written.const || (written.inner as ResolvedType).const }
        : written;
    const pointerTo = (spelling: string): string =>
      /[[(]/.test(spelling) ? `__typeof__(${spelling}) *` : `${spelling} *`;
    const canonical = pointerTo((inner.const ? "const " : "") + inner.canonical);
    return {
      kind: "pointer",
      spelling: written.spelling,
      canonical,
      typedefs: written.typedefs,
      size: 8,
      align: 8,
      const: false,
      volatile: false,
      restrict: false,
      inner,
      ...(written.length !== undefined && { length: written.length }),
    };
  }

  private resolve(written: ClangType): ResolvedType {
    const { clang } = this;
    const canonicalType = clang.getCanonicalType(written);
    const { type: named, typedefs } = this.throughTypedefs(written);
    const type = named.kind === canonicalType.kind ? named : canonicalType;
    const { canonical, qualifiers } = withoutQualifiers(clang.getTypeSpelling(canonicalType), type.kind);
    const isAtomic = type.kind === typeKinds.atomic;
    const details = isAtomic ? this.read(clang.Type_getValueType(type)) : this.details(type, canonical);
    // clang gives a reference its target's size, a function the size 1, and may crash on a type that we do not know.
    const hasLayout = !["reference", "function", "other", "void"].includes(details.kind);
    const layout = hasLayout ? this.layoutOf(written) : undefined;
    const hasOwnLayout = isAtomic
      ? layout?.size !== details.size || layout?.align !== details.align
      : layout && typedefs.length > 0 && layout.align !== Number(clang.Type_getAlignOf(canonicalType));
    const spelling = clang.getTypeSpelling(written);
    // From 22 on, clang has names of its own for the types of `sizeof` and its builtins, which source cannot use.
    const isInternal = typedefs.length === 0 && /^__(signed_size|size|ptrdiff)_t$/.test(spelling);
    return {
      canonical,
      ...details,
      spelling: isInternal ? canonical : spelling,
      typedefs,
      ...layout,
      ...(hasOwnLayout && { ownLayout: true }),
      const: qualifiers.includes("const"),
      volatile: qualifiers.includes("volatile"),
      restrict: qualifiers.includes("restrict"),
    };
  }

  /** libclang's errors are negative numbers. */
  private layoutOf(type: ClangType): { size: number; align: number } | undefined {
    const size = Number(this.clang.Type_getSizeOf(type));
    const align = size < 0 ? size : Number(this.clang.Type_getAlignOf(type));
    return align > 0 ? { size, align } : undefined;
  }

  private throughTypedefs(written: ClangType): { type: ClangType; typedefs: string[] } {
    const { clang } = this;
    const typedefs: string[] = [];
    let type = written;
    while (type.kind === typeKinds.typedef || type.kind === typeKinds.elaborated) {
      let step = this.typedefTargets.get(type.id);
      if (!step) {
        const declaration = type.kind === typeKinds.typedef && clang.getTypeDeclaration(type);
        step = declaration
          ? { name: clang.getCursorSpelling(declaration), type: clang.getTypedefDeclUnderlyingType(declaration) }
          : { name: undefined, type: clang.Type_getNamedType(type) };
        this.typedefTargets.set(type.id, step);
      }
      if (step.name !== undefined) typedefs.push(step.name);
      type = step.type;
    }
    return { type, typedefs };
  }

  private details(type: ClangType, canonical: string): Details {
    const { clang } = this;
    const { kind } = type;
    if (kind === typeKinds.void || kind === typeKinds.bool) return { kind: kind === typeKinds.void ? "void" : "bool" };
    if (kind === typeKinds.wideChar) return { kind: "integer", signed: this.parsed.isWideCharSigned };
    if (kind >= firstUnsigned && kind <= lastSigned) return { kind: "integer", signed: kind >= firstSigned };
    if (floatKinds.includes(kind)) return { kind: "float" };
    if (kind === typeKinds.pointer) return { kind: "pointer", inner: this.read(clang.getPointeeType(type)) };
    if (kind === typeKinds.lvalue || kind === typeKinds.rvalue)
      return { kind: "reference", rvalue: kind === typeKinds.rvalue, inner: this.read(clang.getPointeeType(type)) };
    if (kind === typeKinds.complex) return { kind: "complex", inner: this.read(clang.getElementType(type)) };
    if (arrayKinds.includes(kind) || vectorKinds.includes(kind)) {
      const length = Number(clang.getNumElements(type));
      return {
        kind: arrayKinds.includes(kind) ? "array" : "vector",
        inner: this.read(clang.getElementType(type)),
        ...(length >= 0 && { length }),
      };
    }
    if (kind === typeKinds.function || kind === typeKinds.oldFunction) {
      return {
        kind: "function",
        returns: this.read(clang.getResultType(type)),
        params: Array.from({ length: clang.getNumArgTypes(type) }, (_, index) =>
          this.parameter(clang.getArgType(type, index)),
        ),
        variadic: kind === typeKinds.function && clang.isFunctionTypeVariadic(type) !== 0,
        foreignConvention: clang.getFunctionTypeCallingConv(type) !== callingConventions.c,
      };
    }
    if (kind === typeKinds.enum) return this.enumDetails(type, canonical);
    return kind === typeKinds.record ? this.recordDetails(type, canonical) : { kind: "other" };
  }

  private enumDetails(type: ClangType, canonical: string): Details {
    const { clang } = this;
    const declaration = clang.getTypeDeclaration(type);
    const id = this.idOf(declaration, canonical);
    // C lets an enum be named before it has an integer type.
    const integer = [declaration, clang.getCursorDefinition(declaration)]
      .map((each) => clang.getEnumDeclIntegerType(each))
      .find((each) => each.kind !== typeKinds.invalid);
    if (!integer) return { kind: "other", canonical: id, unreadable: "it is only declared" };
    return { kind: "enum", canonical: id, inner: this.read(integer) };
  }

  private recordDetails(type: ClangType, canonical: string): Details {
    const { clang } = this;
    const declaration = clang.getTypeDeclaration(type);
    const plain = clang.getCanonicalType(type);
    const count = clang.Type_getNumTemplateArguments(plain);
    if (count < 0) return { kind: "record", canonical: this.idOf(declaration, canonical) };
    const name = [...scopeOf(clang, declaration), clang.getCursorSpelling(declaration)].join("::");
    const args = this.templateArguments(plain).map((arg) => this.read(arg));
    // clang spells an explicit specialisation as it was written, which may hold only inside its namespace.
    const isMisspelt =
      args.length === count &&
      args.some((arg) => !canonical.includes(arg.canonical)) &&
      clang.children(declaration).some(({ kind }) => kind === cursorKinds.method || kind === cursorKinds.field);
    const spelled = args.map((arg) => `${arg.const && arg.kind !== "pointer" ? "const " : ""}${arg.canonical}`);
    const id = this.idOf(declaration, isMisspelt ? `${name}<${spelled.join(", ")}>` : canonical);
    return { kind: "record", canonical: id, template: { name, args } };
  }

  /** Two types with no names that one macro made have one spelling, and get a suffix. */
  private idOf(declaration: Cursor, spelling: string): string {
    const key = this.clang.getCanonicalCursor(declaration).id;
    let id = this.ids.get(key);
    if (id !== undefined) return id;
    id = this.tags.has(spelling) ? `${spelling}#${this.tags.size}` : spelling;
    this.ids.set(key, id);
    this.tags.set(id, declaration);
    return id;
  }
}

const scopeKinds = [cursorKinds.namespace, cursorKinds.struct, cursorKinds.class, cursorKinds.union];

/** The namespaces and classes around a declaration. Inline namespaces and those with no name are left out, as in source. */
export function scopeOf(clang: Libclang, cursor: Cursor): string[] {
  const parent = clang.getCursorSemanticParent(cursor);
  if (parent.kind === cursorKinds.linkage || parent.kind === cursorKinds.unexposed) return scopeOf(clang, parent);
  if (!scopeKinds.includes(parent.kind)) return [];
  const name = clang.getCursorSpelling(parent);
  const isHidden =
    !isIdentifier(name) || (parent.kind === cursorKinds.namespace && clang.Cursor_isInlineNamespace(parent));
  return [...scopeOf(clang, parent), ...(isHidden ? [] : [name + templateSuffixOf(clang, parent)])];
}

/** `<int>` for `Box<int>`, and `""` for a class that is not an instance. */
export function templateSuffixOf(clang: Libclang, cursor: Cursor): string {
  if (cursor.kind === cursorKinds.namespace) return "";
  const type = clang.getCanonicalType(clang.getCursorType(cursor));
  if (clang.Type_getNumTemplateArguments(type) < 0) return "";
  const spelling = clang.getTypeSpelling(type);
  let [depth, start] = [0, spelling.length];
  do depth += Number(spelling[--start] === ">") - Number(spelling[start] === "<");
  while (depth > 0 && start > 0);
  return spelling.slice(start);
}

/** Whether it is a member of a class template, which may be defined outside that. */
export function isInTemplate(clang: Libclang, cursor: Cursor): boolean {
  const parent = clang.getCursorSemanticParent(cursor);
  if (parent.kind === cursorKinds.classTemplate || parent.kind === cursorKinds.partialSpecialization) return true;
  return parent.kind !== cursorKinds.namespace && scopeKinds.includes(parent.kind) && isInTemplate(clang, parent);
}
