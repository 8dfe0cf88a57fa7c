import { isIdentifier } from "../runtime/conversions.js";
import { cursorKinds, type ClangType, type Cursor, type Libclang } from "./libclang.js";
import type { ResolvedType } from "./model.js";

const typeKinds = {
  void: 2,
  bool: 3,
  complex: 100,
  pointer: 101,
  lvalue: 103,
  rvalue: 104,
  record: 105,
  enum: 106,
  typedef: 107,
  oldFunction: 110,
  function: 111,
  elaborated: 119,
  atomic: 177,
};
const [floatKinds, arrayKinds, vectorKinds] = [
  [21, 22, 23, 30, 31, 32],
  [112, 114, 115],
  [113, 176],
];
const [firstUnsigned, firstSigned, lastSigned] = [4, 13, 20];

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

/** Turns clang's types into data, each once. */
export class TypeReader {
  private readonly types = new Map<unknown, ResolvedType>();
  /** The declarations of the records and enums that have been seen, by id. */
  readonly tags = new Map<string, Cursor>();
  private readonly ids = new Map<unknown, string>();

  constructor(private readonly clang: Libclang) {}

  read(type: ClangType): ResolvedType {
    let resolved = this.types.get(type.id);
    if (!resolved) this.types.set(type.id, (resolved = this.resolve(type)));
    return resolved;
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
    };
  }

  private resolve(written: ClangType): ResolvedType {
    const { clang } = this;
    const canonicalType = clang.getCanonicalType(written);
    const typedefs: string[] = [];
    let type = written;
    while (type.kind === typeKinds.typedef || type.kind === typeKinds.elaborated) {
      const declaration = type.kind === typeKinds.typedef && clang.getTypeDeclaration(type);
      if (declaration) typedefs.push(clang.getCursorSpelling(declaration));
      type = declaration ? clang.getTypedefDeclUnderlyingType(declaration) : clang.Type_getNamedType(type);
    }
    if (type.kind !== canonicalType.kind) type = canonicalType;
    if (type.kind === typeKinds.atomic)
      return { ...this.read(clang.Type_getValueType(type)), spelling: clang.getTypeSpelling(written), typedefs };
    const { canonical, qualifiers } = withoutQualifiers(clang.getTypeSpelling(canonicalType), type.kind);
    const details = this.details(type, canonical);
    // clang gives a reference its target's size, a function the size 1, and may crash on a type that we do not know.
    const size = ["reference", "function", "other", "void"].includes(details.kind)
      ? -1
      : Number(clang.Type_getSizeOf(written));
    return {
      spelling: clang.getTypeSpelling(written),
      canonical,
      typedefs,
      ...(size >= 0 && { size, align: Number(clang.Type_getAlignOf(written)) }),
      const: qualifiers.includes("const"),
      volatile: qualifiers.includes("volatile"),
      restrict: qualifiers.includes("restrict"),
      ...details,
    };
  }

  private details(type: ClangType, canonical: string): Partial<ResolvedType> & Pick<ResolvedType, "kind"> {
    const { clang } = this;
    const { kind } = type;
    if (kind === typeKinds.void || kind === typeKinds.bool) return { kind: kind === typeKinds.void ? "void" : "bool" };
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
        foreignConvention: clang.getFunctionTypeCallingConv(type) !== 1,
      };
    }
    if (kind !== typeKinds.record && kind !== typeKinds.enum) return { kind: "other" };
    const declaration = clang.getTypeDeclaration(type);
    const id = this.idOf(declaration, canonical);
    if (kind === typeKinds.enum)
      return { kind: "enum", canonical: id, inner: this.read(clang.getEnumDeclIntegerType(declaration)) };
    const plain = clang.getCanonicalType(type);
    const count = clang.Type_getNumTemplateArguments(plain);
    if (count < 0) return { kind: "record", canonical: id };
    const args = Array.from({ length: count }, (_, index) => clang.Type_getTemplateArgumentAsType(plain, index)).filter(
      (arg) => arg.kind !== 0,
    );
    return {
      kind: "record",
      canonical: id,
      template: {
        name: [...scopeOf(clang, declaration), clang.getCursorSpelling(declaration)].join("::"),
        args: args.map((arg) => this.read(arg)),
      },
    };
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
