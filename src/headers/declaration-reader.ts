import { isIdentifier } from "../runtime/conversions.js";
import { cursorKinds, type Cursor, type Libclang } from "./libclang.js";
import {
  toJsonInteger,
  type Declaration,
  type DeclarationBase,
  type EnumDeclaration,
  type FieldDeclaration,
  type Parameter,
  type RecordDeclaration,
  type ResolvedType,
  type RoutineDeclaration,
} from "./model.js";
import type { Parsed } from "./parsed.js";
import { TypeReader, scopeOf, templateSuffixOf } from "./type-reader.js";

const accesses = [undefined, "public", "protected", "private"] as const;
const recordKinds: Partial<Record<number, RecordDeclaration["kind"]>> = {
  [cursorKinds.struct]: "struct",
  [cursorKinds.union]: "union",
  [cursorKinds.class]: "class",
};
const [staticStorage, notAvailable] = [3, 2];

/** The kind of declaration that a cursor is, if it is one that we read. */
export function declarationKindOf({ kind }: Cursor): Declaration["kind"] | undefined {
  const { function: fn, variable, typedef, alias, macro, namespace, classTemplate, functionTemplate } = cursorKinds;
  if (kind === fn) return "routine";
  if (kind === typedef || kind === alias) return "typedef";
  if (kind === classTemplate || kind === functionTemplate) return "template";
  return kind === variable
    ? "variable"
    : kind === macro
      ? "macro"
      : kind === namespace
        ? "namespace"
        : kind === cursorKinds.enum
          ? "enum"
          : recordKinds[kind];
}

function tidyComment(raw: string): string {
  const lines = raw
    .replace(/\/\*[*!]*<?|\*+\//g, "")
    .split(/\r?\n/)
    .map((line) => line.replace(/^\s*(\/\/[/!]*<?|\*+(?=\s|$))?/, "").trim());
  return lines.join("\n").trim();
}

/** Turns cursors into data, with one small reader for each kind. */
export class DeclarationReader {
  readonly types: TypeReader;
  readonly clang: Libclang;
  private readonly records = new Map<string, RecordDeclaration>();

  constructor(readonly parsed: Parsed) {
    this.clang = parsed.clang;
    this.types = new TypeReader(parsed.clang);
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
    const { clang } = this;
    const kind = declarationKindOf(cursor);
    switch (kind) {
      case "routine":
        return this.routine(cursor);
      case "enum":
        return this.enumeration(cursor);
      case "typedef":
        return { kind, ...this.base(cursor), type: this.types.read(clang.getTypedefDeclUnderlyingType(cursor)) };
      case "variable":
        return {
          kind,
          ...this.base(cursor),
          type: this.typeOf(cursor),
          symbol: this.symbolOf(cursor),
          static: this.isStatic(cursor),
        };
      case "namespace":
      case "template":
        return { kind, ...this.base(cursor) };
      default:
        return recordKinds[cursor.kind] && this.record(cursor);
    }
  }

  typeOf(cursor: Cursor): ResolvedType {
    return this.types.read(this.clang.getCursorType(cursor));
  }

  private isStatic(cursor: Cursor): boolean {
    // A later declaration need not repeat the word.
    return this.clang.Cursor_getStorageClass(this.clang.getCanonicalCursor(cursor)) === staticStorage;
  }

  private symbolOf(cursor: Cursor): string {
    return this.clang.Cursor_getMangling(cursor).replace(process.platform === "darwin" ? /^_/ : /^$/, "");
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

  routine(cursor: Cursor): RoutineDeclaration {
    const { clang } = this;
    const { returns, params = [], variadic = false, foreignConvention = false } = this.typeOf(cursor);
    const base = this.base(cursor);
    const operator = /^operator\b ?(.*)/.exec(this.parsed.input.language === "c++" ? base.name : "")?.[1];
    const routine: RoutineDeclaration = {
      kind: "routine",
      ...base,
      symbol: this.symbolOf(cursor),
      returns: returns as ResolvedType,
      params: this.parameters(cursor, params),
      variadic,
      static: this.isStatic(cursor),
      inline: clang.Cursor_isFunctionInlined(cursor) !== 0,
      foreignConvention,
      deleted: clang.getCursorAvailability(cursor) === notAvailable,
      ...(operator && { operator }),
    };
    if (cursor.kind === cursorKinds.function) return routine;
    const refQualifier = ([undefined, "&", "&&"] as const)[clang.Type_getCXXRefQualifier(clang.getCursorType(cursor))];
    return {
      ...routine,
      const: clang.CXXMethod_isConst(cursor) !== 0,
      virtual: clang.CXXMethod_isVirtual(cursor) !== 0,
      pure: clang.CXXMethod_isPureVirtual(cursor) !== 0,
      final: clang.children(cursor).some((child) => child.kind === cursorKinds.final),
      noexcept: [1, 4, 5].includes(clang.getCursorExceptionSpecificationType(cursor)),
      ...(refQualifier && { refQualifier }),
    };
  }

  enumeration(declared: Cursor): EnumDeclaration {
    const { clang } = this;
    const cursor = this.definitionOf(declared);
    const { canonical: id, inner } = this.typeOf(cursor);
    const type = inner as ResolvedType;
    const enumerators = clang
      .children(cursor)
      .filter((child) => child.kind === cursorKinds.enumerator)
      .map((child) => {
        const value = type.signed
          ? clang.getEnumConstantDeclValue(child)
          : BigInt.asUintN(8 * (type.size ?? 8), BigInt(clang.getEnumConstantDeclUnsignedValue(child)));
        return { name: clang.getCursorSpelling(child), value: toJsonInteger(value), ...this.commentOf(child) };
      });
    return { kind: "enum", ...this.base(cursor), id, type, scoped: clang.EnumDecl_isScoped(cursor) !== 0, enumerators };
  }

  private field(cursor: Cursor): FieldDeclaration {
    const bitWidth = this.clang.getFieldDeclBitWidth(cursor);
    const bitOffset = Number(this.clang.Cursor_getOffsetOfField(cursor));
    return {
      kind: "field",
      ...this.base(cursor),
      type: this.typeOf(cursor),
      bitOffset,
      ...(bitWidth >= 0 && { bitWidth }),
    };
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
      fields: size === undefined ? [] : clang.fields(type).map((field) => this.field(field)),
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
    if (this.parsed.input.language === "c++") {
      const hasCode = [
        record.bases,
        record.constructors,
        record.methods,
        record.nested.filter(({ kind }) => kind === "variable"),
      ].some((list) => list.length > 0);
      record.plain =
        size !== undefined &&
        !template &&
        !hasCode &&
        clang.isPODType(type) !== 0 &&
        record.fields.every(({ access }) => access === "public");
    }
    return record;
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
    } else if (kind === cursorKinds.using) {
      const access = accesses[clang.getCXXAccessSpecifier(child)];
      for (const target of usingTargets(clang, child)) {
        const list =
          target.kind === cursorKinds.constructor
            ? record.constructors
            : target.kind === cursorKinds.method
              ? record.methods
              : [];
        list.push({ ...this.routine(target), ...(target.kind === cursorKinds.method && { access }) });
      }
    } else if (kind === cursorKinds.base) {
      const type = this.typeOf(child);
      record.bases.push({
        name: type.canonical,
        access: accesses[clang.getCXXAccessSpecifier(child)] ?? "public",
        virtual: clang.isVirtualBase(child) !== 0,
        type,
      });
    } else if (!recordKinds[kind] || clang.isCursorDefinition(child)) {
      const nested = this.read(child);
      if (nested) record.nested.push(nested);
    }
  }
}

/** What a using-declaration brings in. */
export function usingTargets(clang: Libclang, using: Cursor): Cursor[] {
  const set = clang.getCursorReferenced(using);
  const { method, constructor, conversion } = cursorKinds;
  const targets = Array.from({ length: clang.getNumOverloadedDecls(set) }, (_, index) =>
    clang.getOverloadedDecl(set, index),
  );
  return targets.filter(({ kind }) => kind === method || kind === constructor || kind === conversion);
}
