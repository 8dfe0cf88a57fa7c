import { declareC, type CFunctionOptions } from "../c/from-ir.js";
import { createProxy, type LibraryOptions } from "../c/proxy.js";
import type { CType } from "../c/type.js";
import { listSome } from "../codegen/optimize.js";
import { checkOptions } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import type { Module } from "../ir/module.js";
import { refuse } from "../runtime/conversions.js";
import type { NativeFunction } from "../runtime/native-function.js";
import { disposedError } from "../runtime/reference.js";
import { CTypeMaker } from "./c-types.js";
import { cursorKinds } from "./clang-enums.js";
import { DeclarationReader, declarationKindOf } from "./declaration-reader.js";
import { mainFileName, ownPrefix } from "./input.js";
import type { Cursor } from "./libclang.js";
import { MacroTable } from "./macros.js";
import type {
  BaseSpecifier,
  Declaration,
  EnumDeclaration,
  MacroDeclaration,
  RecordDeclaration,
  ResolvedType,
  RoutineDeclaration,
  TypedefDeclaration,
  VariableDeclaration,
} from "./model.js";
import { outlineOf, type Outlined } from "./outline.js";
import { ownFiles, type Inclusion } from "./own-files.js";
import type { Parsed } from "./parsed.js";
import { matchesFile, nameTest, type NamePattern } from "./patterns.js";
import { readInstance } from "./templates.js";
import { isInTemplate, scopeOf } from "./type-reader.js";

/** A filter says which declarations to give. An empty one gives those of every file that was read. */
export interface Filter<Kind extends Declaration = Declaration> {
  /** Only the declarations in these files are given. The unit's `ownFiles` lists those of the library itself. */
  files?: NamePattern | undefined;
  /** Only the declarations with such a name, plain or qualified, are given. */
  name?: NamePattern | undefined;
  /** With `true`, only `static` declarations are given, and with `false`, only the others. */
  static?: boolean | undefined;
  /** With `true`, what the compiler itself declares is given too, such as `__VERSION__`. */
  builtins?: boolean | undefined;
  /** Only the declarations that pass this test are given. */
  where?: ((declaration: Kind) => boolean) | undefined;
}

/** A base of a C++ class, with its definition. */
export interface BaseClass extends BaseSpecifier {
  /** The declaration of the base itself. */
  definition: RecordDeclaration;
}

interface Entry {
  cursor: Cursor;
  kind: Declaration["kind"];
  /** The files that declare it; none for what the compiler made. */
  files: string[];
  /** Plain and qualified, once a filter has asked. */
  names?: [plain: string, qualified: string];
  read?: Declaration;
  outline?: Outlined[];
}

/** Each file is tested once. */
function fileTest(files: NamePattern | undefined): (file: string) => boolean {
  const verdicts = new Map<string, boolean>();
  return (file) => {
    if (!verdicts.has(file)) verdicts.set(file, files === undefined || matchesFile(files, file));
    return verdicts.get(file) as boolean;
  };
}

const recordKinds: Declaration["kind"][] = ["struct", "union", "class"];
export const isRecord = (declaration: Declaration): declaration is RecordDeclaration =>
  recordKinds.includes(declaration.kind);

/**
 * A translation unit is a source file with all that it includes, as {@link parseTranslationUnit} has read it. Its
 * methods give declarations as plain data, which survives JSON.
 */
export class TranslationUnit implements Disposable {
  /** @internal */
  readonly reader: DeclarationReader;
  /** @internal */
  readonly macroTable: MacroTable;
  private readonly entries: Entry[] = [];
  private readonly inclusions: Inclusion[] = [];
  private readonly instances = new Map<string, RecordDeclaration>();
  /** Probes that know of types which the first reading did not come across. */
  private readonly otherReaders: DeclarationReader[] = [];
  /** For each file, whether it has declared nothing, and has defined no macro since its last `#include`. */
  private readonly onlyIncludes = new Map<string, boolean>();
  private cTypes: CTypeMaker | undefined = undefined;
  private isDisposed = false;

  /** @internal */
  constructor(
    /** @internal */
    readonly parsed: Parsed,
    private readonly isHeader: boolean,
  ) {
    this.reader = new DeclarationReader(parsed);
    this.macroTable = new MacroTable(this.reader, (reader) => this.otherReaders.push(reader));
    this.collect(parsed.root, new Map());
  }

  private collect(parent: Cursor, seen: Map<unknown, Entry>): void {
    const { parsed } = this;
    const { clang } = parsed;
    for (const cursor of clang.children(parent)) {
      if (cursor.kind === cursorKinds.linkage || cursor.kind === cursorKinds.unexposed) this.collect(cursor, seen);
      if (cursor.kind === cursorKinds.unexposed && clang.children(cursor).length <= 1) this.reader.noteAssembly(cursor);
      const kind = declarationKindOf(cursor);
      if (!kind && cursor.kind !== cursorKinds.inclusion) continue;
      const file = parsed.locate(clang.getCursorLocation(cursor))?.file ?? "";
      if (!kind) {
        const included = clang.getIncludedFile(cursor);
        const written = (): string => parsed.sourceOf(cursor) ?? "";
        if (included) this.inclusions.push({ from: file, file: parsed.fileName(included), written });
        this.onlyIncludes.set(file, true);
        continue;
      }
      // libclang gives all of the preprocessor's work before the first declaration.
      if (file !== mainFileName || !clang.getCursorSpelling(cursor).startsWith(ownPrefix))
        this.onlyIncludes.set(file, false);
      if (kind !== "macro" && parsed.input.language === "c++" && isInTemplate(clang, cursor)) continue;
      this.addEntry(cursor, kind, file, seen);
      if (kind === "namespace") this.collect(cursor, seen);
    }
  }

  /** All the declarations of one thing have one key. A namespace is a new thing each time that it is opened. */
  private keyOf(cursor: Cursor, kind: Entry["kind"]): unknown {
    const { clang } = this.parsed;
    if (kind === "macro") return clang.getCursorSpelling(cursor);
    return kind === "namespace" ? cursor : clang.getCanonicalCursor(cursor).id;
  }

  private addEntry(cursor: Cursor, kind: Entry["kind"], file: string, seen: Map<unknown, Entry>): void {
    const key = this.keyOf(cursor, kind);
    let entry = seen.get(key);
    if (!entry) {
      entry = { cursor, kind, files: [] };
      seen.set(key, entry);
      this.entries.push(entry);
    }
    // The last declaration of a thing says most about it.
    entry.cursor = cursor;
    if (kind === "macro") {
      this.macroTable.cursors.set(key as string, cursor);
      Object.assign(entry, { files: [], names: [key, key] });
    }
    if (file) entry.files.push(file);
  }

  /** The paths of all the files that were included. */
  get files(): string[] {
    return [...new Set(this.inclusions.map(({ file }) => file))];
  }

  /**
   * The headers that you named, and the headers of the same libraries that they include. A header that only
   * includes others stands for those.
   */
  get ownFiles(): string[] {
    this.checkOpen();
    const files = ownFiles(this.inclusions, (file) => this.onlyIncludes.get(file) === true);
    return this.isHeader ? files.filter((file) => file !== mainFileName) : files;
  }

  private checkOpen(): void {
    if (this.isDisposed) throw disposedError("the translation unit");
  }

  private namesOf(entry: Entry): [plain: string, qualified: string] {
    if (entry.names) return entry.names;
    this.checkOpen();
    const own = this.reader.nameOf(entry.cursor);
    const isScoped = this.parsed.input.language === "c++";
    return (entry.names = [own, isScoped ? [...scopeOf(this.parsed.clang, entry.cursor), own].join("::") : own]);
  }

  private declarationOf(entry: Entry): Declaration | undefined {
    if (entry.kind === "macro") return this.macroTable.declarationOf(this.namesOf(entry)[0]);
    return (entry.read ??= this.reader.read(entry.cursor));
  }

  /** Reading a declaration is slow, so the filter is first tried on what the entries already know. */
  private select<Kind extends Declaration>(
    kinds: readonly Declaration["kind"][] | undefined,
    filter: Filter<Kind>,
  ): Kind[] {
    checkOptions("a filter", filter, ["files", "name", "static", "builtins", "where"]);
    this.checkOpen();
    const { files, name, builtins, where } = filter;
    const isChosen = fileTest(files);
    const mayNest = (entry: Entry): boolean =>
      recordKinds.includes(entry.kind) && kinds?.some((kind) => kind === "enum" || recordKinds.includes(kind)) === true;
    const isNamed = name === undefined ? undefined : nameTest(name);
    const entries = this.entries.filter(
      (entry) =>
        (!kinds || kinds.includes(entry.kind) || mayNest(entry)) &&
        (entry.files.length > 0 ? entry.files.some(isChosen) : builtins) &&
        (!isNamed || mayNest(entry) || isNamed(...this.namesOf(entry))),
    );
    // A filter's function may have disposed of the unit.
    this.checkOpen();
    this.macroTable.read(entries.filter(({ kind }) => kind === "macro").map((entry) => this.namesOf(entry)[0]));
    const withNested = (each: Declaration): Declaration[] =>
      kinds && isRecord(each) ? [each, ...each.nested.flatMap(withNested)] : [each];
    const declarations = entries.flatMap((entry) => this.declarationOf(entry) ?? []).flatMap(withNested);
    return [...new Set(declarations)].filter(
      (each): each is Kind =>
        (!kinds || kinds.includes(each.kind)) &&
        (!isNamed || isNamed(each.name, each.qualifiedName)) &&
        (filter.static === undefined || ("static" in each && each.static) === filter.static) &&
        (!where || where(each as Kind)),
    );
  }

  /** Lists everything that is declared at the top level and in namespaces. */
  declarations(filter: Filter = {}): Declaration[] {
    return this.select(undefined, filter);
  }

  /** Lists the functions, apart from the members of classes. */
  routines(filter: Filter<RoutineDeclaration> = {}): RoutineDeclaration[] {
    return this.select(["routine"], filter);
  }

  /** Lists the structs, unions and classes, with the nested and anonymous ones. */
  dataStructures(filter: Filter<RecordDeclaration> = {}): RecordDeclaration[] {
    return this.select(recordKinds, filter);
  }

  /** Lists the C++ classes and structs that are defined. */
  classes(filter: Filter<RecordDeclaration> = {}): RecordDeclaration[] {
    return this.parsed.input.language === "c"
      ? []
      : this.select(["struct", "class"], filter).filter((record) => record.size !== undefined);
  }

  /** Lists the typedefs and type aliases. */
  typedefs(filter: Filter<TypedefDeclaration> = {}): TypedefDeclaration[] {
    return this.select(["typedef"], filter);
  }

  /** Lists the enums, with the nested and anonymous ones. */
  enums(filter: Filter<EnumDeclaration> = {}): EnumDeclaration[] {
    return this.select(["enum"], filter);
  }

  /** Lists the global variables. */
  globals(filter: Filter<VariableDeclaration> = {}): VariableDeclaration[] {
    return this.select(["variable"], filter);
  }

  /** Lists the macros that are defined at the end of the source, with the values of those that are constants. */
  macros(filter: Filter<MacroDeclaration> = {}): MacroDeclaration[] {
    return this.select(["macro"], filter);
  }

  /** @internal The names in C++'s namespaces. */
  outline(files: NamePattern | undefined): Outlined[] {
    const isChosen = fileTest(files);
    const chosen = this.entries.filter((entry) => entry.kind !== "macro" && entry.files.some(isChosen));
    return chosen.flatMap((entry) => (entry.outline ??= outlineOf(this.reader, entry.cursor, entry.kind)));
  }

  /** @internal Whether a record is a C++ class that C could not have declared. Most are told without reading their members. */
  isClass(id: string): boolean {
    const reader = [this.reader, ...this.otherReaders].find(({ types }) => types.tags.has(id)) as DeclarationReader;
    const type = reader.clang.getCursorType(reader.types.tags.get(id) as Cursor);
    if (reader.types.read(type).size === undefined) return false;
    return reader.clang.isPODType(type) === 0 || !this.record(id).plain;
  }

  /** Calls `visitor` for each declaration, and unless it returns false, for those inside it. */
  visit(
    visitor: (declaration: Declaration, parent: RecordDeclaration | undefined) => unknown,
    filter: Filter = {},
  ): void {
    const walk = (declaration: Declaration, parent?: RecordDeclaration): void => {
      if (visitor(declaration, parent) === false || !isRecord(declaration)) return;
      const { fields, nested, constructors, destructor, methods } = declaration;
      for (const member of [...fields, ...nested, ...constructors, ...(destructor ? [destructor] : []), ...methods])
        walk(member, declaration);
    };
    for (const declaration of this.declarations(filter)) walk(declaration);
  }

  /** Gives the declaration of the struct, union, class or enum that a type refers to. */
  definitionOf(type: ResolvedType): RecordDeclaration | EnumDeclaration {
    return (
      this.tag(type.canonical) ?? refuse("the type", "a record or an enum of this translation unit", type.spelling)
    );
  }

  /** @internal */
  tag(id: string): RecordDeclaration | EnumDeclaration | undefined {
    this.checkOpen();
    const reader = [this.reader, ...this.otherReaders].find(({ types }) => types.tags.has(id));
    return (
      this.instances.get(id) ??
      (reader?.read(reader.types.tags.get(id) as Cursor) as RecordDeclaration | EnumDeclaration | undefined)
    );
  }

  /** @internal */
  readonly record = (id: string): RecordDeclaration => this.tag(id) as RecordDeclaration;

  /** @internal Takes over another reading of the same header, whose records it then knows too. */
  adopt(reader: DeclarationReader): DeclarationReader {
    this.otherReaders.push(reader);
    return reader;
  }

  /** Makes the members of a template's instance known. */
  private instantiate(spelling: string): void {
    this.checkOpen();
    const { record, readers } = readInstance(this.parsed, spelling);
    this.otherReaders.push(...readers);
    if (record) this.instances.set(record.id, record);
  }

  /** Lists the direct bases of a class in order, or with `recursive`, all its ancestors, each once. */
  baseClasses(name: string, options: { recursive?: boolean | undefined } = {}): BaseClass[] {
    checkOptions("baseClasses", options, ["recursive"]);
    const found = this.classes({ name });
    const record = found.find((each) => each.qualifiedName === name) ?? (found.length === 1 ? found[0] : undefined);
    if (!record)
      throw new TypeError(
        found.length > 0
          ? `"${name}" may be ${listSome(found.map((each) => each.qualifiedName))}`
          : `there is no class "${name}"`,
      );
    const bases = new Map<string, BaseClass>();
    const add = ({ bases: direct }: RecordDeclaration): void => {
      for (const base of direct.filter((each) => each.type.kind === "record" && !bases.has(each.name))) {
        if (base.type.template && !this.instances.has(base.name)) this.instantiate(base.name);
        const definition = this.record(base.name);
        bases.set(base.name, { ...base, definition });
        if (options.recursive) add(definition);
      }
    };
    add(record);
    return [...bases.values()];
  }

  /** Turns a declaration's type into a {@link CType}. A struct or union has the layout that clang gave it. */
  cType(type: ResolvedType): CType {
    return (this.cTypes ??= new CTypeMaker(this.parsed.input, this.record)).make(type);
  }

  private callable(
    which: RoutineDeclaration | string,
  ): [symbol: string, result: CType, params: CType[], routine: RoutineDeclaration] {
    const routine = typeof which === "string" ? this.routines({ name: which })[0] : which;
    if (!routine) throw new TypeError(`there is no routine "${which as string}"`);
    if (routine.static || routine.foreignConvention || routine.symbol.includes("@"))
      throw new TypeError(`${routine.name} needs a shim, which importHeader makes`);
    return [routine.symbol, this.cType(routine.returns), routine.params.map(({ type }) => this.cType(type)), routine];
  }

  /** Makes a JavaScript function that calls one of the unit's functions, as {@link createProxy} does. */
  async createProxy(routine: RoutineDeclaration | string, options: LibraryOptions = {}): Promise<NativeFunction> {
    const [symbol, result, params, { variadic: isVariadic, formatIndex, params: declared }] = this.callable(routine);
    const variadic = formatIndex === params.length - 1 ? "printf" : isVariadic;
    return createProxy(symbol, result, params, { ...options, variadic, paramNames: declared.map(({ name }) => name) });
  }

  /** Declares one of the unit's functions in a module, as {@link declareC} does. */
  async declareC(
    module: Module,
    routine: RoutineDeclaration | string,
    options: CFunctionOptions = {},
  ): Promise<Function> {
    const [symbol, result, params, { variadic }] = this.callable(routine);
    return declareC(module, symbol, result, params, {
      ...options,
      variadic: options.variadic ?? (variadic ? [] : undefined),
    });
  }

  /** Frees clang's memory now, and not when the unit is collected. The declarations that you have stay usable. */
  dispose(): void {
    this.isDisposed = true;
    for (const { parsed } of [this.reader, ...this.otherReaders]) parsed.dispose();
  }

  /** Does the same as `dispose`, for `using`. */
  [Symbol.dispose](): void {
    this.dispose();
  }
}
