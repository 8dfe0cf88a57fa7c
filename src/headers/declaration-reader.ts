import { host } from "../../toolchain/platforms.js";
import { isIdentifier } from "../runtime/conversions.js";
import {
  accesses,
  availabilities,
  cursorKinds,
  exceptionSpecifications,
  refQualifiers,
  storageClasses,
} from "./clang-enums.js";
import { operatorIn } from "./cpp-names.js";
import { wideEnumerators } from "./evaluate.js";
import type { ClangType, Cursor, Libclang } from "./libclang.js";
import {
  toJsonInteger,
  type BaseSpecifier,
  type Declaration,
  type DeclarationBase,
  type EnumDeclaration,
  type FieldDeclaration,
  type Parameter,
  type RecordDeclaration,
  type ResolvedType,
  type RoutineDeclaration,
  type VariableDeclaration,
} from "./model.js";
import type { Parsed } from "./parsed.js";
import { TypeReader, deepestNesting, scopeOf, templateSuffixOf, unreadableType } from "./type-reader.js";

const recordKinds: Partial<Record<number, RecordDeclaration["kind"]>> = {
  [cursorKinds.struct]: "struct",
  [cursorKinds.union]: "union",
  [cursorKinds.class]: "class",
};

/** The directive by which a header chooses a version of a symbol. */
export const symver = /\.symver\s+([\w.$]+)\s*,\s*([\w.$]+@[\w.$]+)/g;

const declarationKinds: Partial<Record<number, Declaration["kind"]>> = {
  ...recordKinds,
  [cursorKinds.function]: "routine",
  [cursorKinds.typedef]: "typedef",
  [cursorKinds.alias]: "typedef",
  [cursorKinds.classTemplate]: "template",
  [cursorKinds.functionTemplate]: "template",
  [cursorKinds.variable]: "variable",
  [cursorKinds.macro]: "macro",
  [cursorKinds.namespace]: "namespace",
  [cursorKinds.enum]: "enum",
};

/** The kind of declaration that a cursor is, if it is one that we read. */
export const declarationKindOf = ({ kind }: Cursor): Declaration["kind"] | undefined => declarationKinds[kind];

function tidyComment(raw: string): string {
  const lines = raw
    .replace(/\/\*[*!]*<?|\*+\//g, "")
    .split(/\r?\n/)
    .map((line) => line.replace(/^\s*(\/\/[/!]*<?|\*+(?=\s|$))?/, "").trim());
  return lines.join("\n").trim();
}

function hasOnlyPublicFields({ bases, constructors, methods, nested, fields }: RecordDeclaration): boolean {
  if (bases.length > 0 || constructors.length > 0 || methods.length > 0) return false;
  return !nested.some(({ kind }) => kind === "variable") && fields.every(({ access }) => access === "public");
}

/** Turns cursors into data, with one small reader for each kind. */
export class DeclarationReader {
  readonly types: TypeReader;
  readonly clang: Libclang;
  private readonly records = new Map<string, RecordDeclaration>();
  private readonly recordDepths = new Map<string, number>();
  /** The versioned symbols that `.symver` directives put in the place of plain ones. */
  private readonly versions = new Map<string, string>();

  constructor(readonly parsed: Parsed) {
    this.clang = parsed.clang;
    this.types = new TypeReader(parsed);
  }

  /** Takes note of the directives in an `asm` at the top level. */
  noteAssembly(cursor: Cursor): void {
    const text = this.clang.getCursorPrettyPrinted(cursor, null).replace(/\\[nt]/g, " ");
    for (const [, plain, versioned] of text.matchAll(symver)) this.versions.set(plain, versioned);
  }

  private commentOf(cursor: Cursor): { comment?: string } {
    const comment = tidyComment(this.clang.Cursor_getRawCommentText(cursor));
    return comment ? { comment } : {};
  }

  nameOf(cursor: Cursor): string {
    const name = this.clang.getCursorSpelling(cursor);
    const isTag = recordKinds[cursor.kind] || cursor.kind === cursorKinds.enum;
    if (!isTag && cursor.kind !== cursorKinds.field) return name;
    // From LLVM 16 on, a type with no name is given its typedef's, or a description.
    const borrows =
      isTag &&
      this.parsed.input.language === "c" &&
      !this.clang.getTypeSpelling(this.clang.getCursorType(cursor)).includes(" ");
    return isIdentifier(name) && !borrows ? name : "";
  }

  base(cursor: Cursor, name = this.nameOf(cursor)): DeclarationBase {
    const { clang } = this;
    const isCpp = this.parsed.input.language === "c++" && cursor.kind !== cursorKinds.macro;
    const scope = isCpp ? scopeOf(clang, cursor) : [];
    const location = this.parsed.locate(clang.getCursorLocation(cursor));
    const access = isCpp ? accesses[clang.getCXXAccessSpecifier(cursor)] : undefined;
    return {
      name,
      qualifiedName: [...scope, name].join("::"),
      scope,
      ...(location && { location }),
      ...this.commentOf(cursor),
      ...(access && { access }),
    };
  }

  read(cursor: Cursor): Declaration | undefined {
    const kind = declarationKindOf(cursor);
    switch (kind) {
      case "routine":
        return this.routine(cursor);
      case "enum":
        return this.enumeration(cursor);
      case "typedef":
        return { kind, ...this.base(cursor), type: this.typedefTarget(cursor) };
      case "variable":
        return {
          kind,
          ...this.base(cursor),
          type: this.typeOf(cursor),
          symbol: this.symbolOf(cursor),
          static: this.isStatic(cursor),
          ...this.storageOf(cursor),
        };
      case "namespace":
      case "template":
        return { kind, ...this.base(cursor) };
      default:
        return recordKinds[cursor.kind] && this.record(cursor);
    }
  }

  /** What a typedef names, with the alignment that an attribute of the typedef adds. */
  private typedefTarget(cursor: Cursor): ResolvedType {
    const target = this.types.read(this.clang.getTypedefDeclUnderlyingType(cursor));
    if (target.align === undefined) return target;
    const align = Number(this.clang.Type_getAlignOf(this.clang.getCursorType(cursor)));
    return align === target.align || align < 0 ? target : { ...target, align, ownLayout: true };
  }

  typeOf(cursor: Cursor): ResolvedType {
    return this.types.read(this.clang.getCursorType(cursor));
  }

  private isStatic(cursor: Cursor): boolean {
    // A later declaration need not repeat the word.
    return this.clang.Cursor_getStorageClass(this.clang.getCanonicalCursor(cursor)) === storageClasses.static;
  }

  private symbolOf(cursor: Cursor): string {
    const symbol = this.clang.Cursor_getMangling(cursor).replace(new RegExp(`^${host.symbolPrefix}`), "");
    return this.versions.get(symbol) ?? symbol;
  }

  private isDefined(cursor: Cursor): boolean {
    return !this.clang.Cursor_isNull(this.clang.getCursorDefinition(cursor));
  }

  private storageOf(variable: Cursor): Pick<VariableDeclaration, "defined"> {
    if (this.isDefined(variable)) return { defined: true };
    const isExtern = this.clang.Cursor_getStorageClass(variable) === storageClasses.extern;
    return isExtern || this.parsed.input.language !== "c" ? {} : { defined: "tentative" };
  }

  private isNoexcept(method: Cursor): boolean {
    const { clang } = this;
    const type = clang.getCursorType(method);
    // From C++17 on, the canonical type has the value of the condition in `noexcept(...)`.
    const kinds = [type, clang.getCanonicalType(type)].map((each) => clang.getExceptionSpecificationType(each));
    return (
      kinds.includes(exceptionSpecifications.emptyThrow) ||
      kinds.includes(exceptionSpecifications.plainNoexcept) ||
      /noexcept\(true\)$/.test(clang.getTypeSpelling(type))
    );
  }

  private definitionOf(cursor: Cursor): Cursor {
    const definition = this.clang.getCursorDefinition(cursor);
    return this.clang.Cursor_isNull(definition) ? cursor : definition;
  }

  private parameters(cursor: Cursor, types: readonly ResolvedType[]): Parameter[] {
    const { clang } = this;
    const isCpp = this.parsed.input.language === "c++";
    // A template's instance has no default arguments until they are used.
    const pattern =
      isCpp && cursor.kind !== cursorKinds.function ? clang.getSpecializedCursorTemplate(cursor) : undefined;
    const written = pattern && clang.Cursor_getNumArguments(pattern) === types.length ? pattern : cursor;
    return types.map((type, index) => {
      const param = clang.Cursor_getArgument(written, index);
      const initial = isCpp ? / = (.*)/s.exec(clang.getCursorPrettyPrinted(param, null))?.[1] : undefined;
      return { name: clang.getCursorSpelling(param), type, ...(initial !== undefined && { default: initial }) };
    });
  }

  private formatOf(cursor: Cursor, name: string, paramCount: number): { formatIndex?: number } {
    // clang knows these of itself, so headers leave them unmarked.
    if (/^(f|s|sn)?printf$/.test(name)) return { formatIndex: paramCount - 1 };
    const printed = this.clang.getCursorPrettyPrinted(cursor, null);
    const position = /\bformat(?:__)?\((?:__)?(?:gnu_)?printf0?(?:__)?, (\d+), [1-9]/.exec(printed)?.[1];
    return position ? { formatIndex: Number(position) - 1 } : {};
  }

  routine(cursor: Cursor): RoutineDeclaration {
    const { clang } = this;
    const type = this.typeOf(cursor);
    // Where the function's type cannot be read, the result says why.
    const { returns = type, params = [], variadic = false, foreignConvention = false } = type;
    const base = this.base(cursor);
    const operator = this.parsed.input.language === "c++" ? operatorIn(base.name) : undefined;
    const routine: RoutineDeclaration = {
      kind: "routine",
      ...base,
      symbol: this.symbolOf(cursor),
      ...(this.isDefined(cursor) && { defined: true }),
      returns,
      params: this.parameters(cursor, params),
      variadic,
      ...(variadic && cursor.kind === cursorKinds.function && this.formatOf(cursor, base.name, params.length)),
      static: this.isStatic(cursor),
      inline: clang.Cursor_isFunctionInlined(cursor) !== 0,
      foreignConvention,
      deleted: clang.getCursorAvailability(cursor) === availabilities.notAvailable,
      ...(operator && { operator }),
    };
    if (cursor.kind === cursorKinds.function) return routine;
    const refQualifier = refQualifiers[clang.Type_getCXXRefQualifier(clang.getCursorType(cursor))];
    return {
      ...routine,
      const: clang.CXXMethod_isConst(cursor) !== 0,
      virtual: clang.CXXMethod_isVirtual(cursor) !== 0,
      pure: clang.CXXMethod_isPureVirtual(cursor) !== 0,
      final: clang.children(cursor).some((child) => child.kind === cursorKinds.final),
      noexcept: this.isNoexcept(cursor),
      ...(refQualifier && { refQualifier }),
    };
  }

  enumeration(declared: Cursor): EnumDeclaration {
    const { clang } = this;
    const cursor = this.definitionOf(declared);
    const own = this.typeOf(cursor);
    const type = own.inner ?? own;
    const children = clang.children(cursor).filter((child) => child.kind === cursorKinds.enumerator);
    const base = this.base(cursor);
    const scoped = clang.EnumDecl_isScoped(cursor) !== 0;
    const names = children.map((child) => clang.getCursorSpelling(child));
    const bits = 8 * (type.size ?? 8);
    const innerScope = scoped ? [...base.scope, base.name] : base.scope;
    const values =
      bits > 64
        ? wideEnumerators(this.parsed, innerScope, names)
        : children.map((child) => BigInt(clang.getEnumConstantDeclUnsignedValue(child)));
    if (!values)
      return {
        kind: "enum",
        ...base,
        id: own.canonical,
        type: unreadableType(type.spelling, "clang does not give its values"),
        scoped,
        enumerators: [],
      };
    const enumerators = children.map((child, index) => ({
      name: names[index],
      value: toJsonInteger(type.signed ? BigInt.asIntN(bits, values[index]) : BigInt.asUintN(bits, values[index])),
      ...this.commentOf(child),
    }));
    return { kind: "enum", ...base, id: own.canonical, type, scoped, enumerators };
  }

  /** How deep records lie inside a value of this type, or Infinity if that is more than `room`. */
  private recordDepth(type: ResolvedType, room: number): number {
    if (type.kind === "array") return 1 + this.recordDepth(type.inner as ResolvedType, room - 1);
    if (type.kind !== "record" || type.template) return 0;
    let depth = this.recordDepths.get(type.canonical);
    if (depth !== undefined) return depth > room ? Infinity : depth;
    if (room <= 0) return Infinity;
    depth = 1;
    const record: ClangType = this.clang.getCursorType(this.types.tags.get(type.canonical) as Cursor);
    for (const field of this.clang.fields(record)) {
      depth = Math.max(depth, 1 + this.recordDepth(this.typeOf(field), room - 1));
      if (depth === Infinity) return depth;
    }
    this.recordDepths.set(type.canonical, depth);
    return depth;
  }

  private fields(record: ClangType): FieldDeclaration[] {
    const cursors = this.clang.fields(record);
    // clang goes through all that a record holds by recursion, for the offset of any of its fields.
    const isTooDeep = cursors.some((cursor) => this.recordDepth(this.typeOf(cursor), deepestNesting) === Infinity);
    return cursors.map((cursor): FieldDeclaration => {
      const type = this.typeOf(cursor);
      const bitOffset = isTooDeep ? -1 : Number(this.clang.Cursor_getOffsetOfField(cursor));
      const bitWidth = this.clang.getFieldDeclBitWidth(cursor);
      const reason = isTooDeep
        ? `it is in a record that nests more than ${deepestNesting} deep`
        : "clang gives no offset for it";
      return {
        kind: "field",
        ...this.base(cursor),
        type: bitOffset < 0 ? unreadableType(type.spelling, reason) : type,
        bitOffset,
        ...(bitWidth >= 0 && { bitWidth }),
      };
    });
  }

  /** `members` stands in for the children of a template's instance, which libclang does not show. */
  record(declared: Cursor, members?: readonly Cursor[]): RecordDeclaration {
    const { clang } = this;
    const cursor = this.definitionOf(declared);
    const { canonical: id, size, align, template } = this.typeOf(cursor);
    const known = this.records.get(id);
    if (known && !members) return known;
    const type = clang.getCursorType(cursor);
    const record: RecordDeclaration = {
      kind: recordKinds[cursor.kind] ?? "class",
      ...this.base(cursor, this.nameOf(cursor) + (template ? templateSuffixOf(clang, cursor) : "")),
      id,
      ...(size !== undefined && { size, align }),
      fields: size === undefined ? [] : this.fields(type),
      nested: [],
      bases: [],
      constructors: [],
      methods: [],
      abstract: clang.CXXRecord_isAbstract(cursor) !== 0,
      final: false,
      plain: true,
    };
    this.records.set(id, record);
    for (const child of members ?? clang.children(cursor)) this.addMember(record, child);
    if (this.parsed.input.language === "c++")
      record.plain = size !== undefined && !template && clang.isPODType(type) !== 0 && hasOnlyPublicFields(record);
    return record;
  }

  baseSpecifier(cursor: Cursor): BaseSpecifier {
    const { clang } = this;
    const type = this.typeOf(cursor);
    const access = accesses[clang.getCXXAccessSpecifier(cursor)] ?? "public";
    return { name: type.canonical, access, virtual: clang.isVirtualBase(cursor) !== 0, type };
  }

  /** Adds the constructors and methods that a using-declaration brings in. A method gets the declaration's access. */
  private addInherited(record: RecordDeclaration, using: Cursor): void {
    const access = accesses[this.clang.getCXXAccessSpecifier(using)];
    for (const target of usingTargets(this.clang, using)) {
      if (target.kind === cursorKinds.constructor) record.constructors.push(this.routine(target));
      if (target.kind === cursorKinds.method) record.methods.push({ ...this.routine(target), access });
    }
  }

  private addMember(record: RecordDeclaration, child: Cursor): void {
    const { clang } = this;
    const { kind } = child;
    if (kind === cursorKinds.final) record.final = true;
    else if (kind === cursorKinds.constructor) record.constructors.push(this.routine(child));
    else if (kind === cursorKinds.destructor) record.destructor = this.routine(child);
    else if (kind === cursorKinds.method || kind === cursorKinds.conversion) record.methods.push(this.routine(child));
    else if (kind === cursorKinds.friend) {
      for (const fn of clang.children(child).filter((each) => each.kind === cursorKinds.function))
        record.nested.push({ ...this.routine(fn), friend: true });
    } else if (kind === cursorKinds.using) this.addInherited(record, child);
    else if (kind === cursorKinds.base) record.bases.push(this.baseSpecifier(child));
    else if (!recordKinds[kind] || clang.isCursorDefinition(child)) {
      const nested = this.read(child);
      if (nested) record.nested.push(nested);
    }
  }
}

export const isMemberFunction = ({ kind }: Cursor): boolean =>
  kind === cursorKinds.method || kind === cursorKinds.constructor || kind === cursorKinds.conversion;

/** What a using-declaration brings in. */
export function usingTargets(clang: Libclang, using: Cursor): Cursor[] {
  const set = clang.getCursorReferenced(using);
  return Array.from({ length: clang.getNumOverloadedDecls(set) }, (_, index) => clang.getOverloadedDecl(set, index));
}
