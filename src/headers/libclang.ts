// The part of libclang's C interface that we use. Its cursors, types and locations are small structs that go by value
// and that we never look into, apart from their kinds.
import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { namesIn, type Llvm } from "../../toolchain/discover.js";
import { ToolchainError } from "../../toolchain/errors.js";
import { host } from "../../toolchain/platforms.js";
import { findSymbol, koffi, type RawFunction } from "../runtime/koffi.js";
import { openDeeply } from "../runtime/load-bytes.js";

/** A cursor or a type. `id` is the address of what it stands for. */
export interface Handled {
  kind: number;
  id: number | bigint;
}
export type Cursor = Handled & { readonly isCursor: true };
export type ClangType = Handled & { readonly isType: true };
export type Opaque = object;

/**
 * Each function's result and parameters. C is a cursor, T a type, L a location, R a range and S a string of
 * libclang's. Among C's own types, v is void, i and u are ints, l and m are their 64-bit forms, d is a double, p a
 * pointer and s text.
 */
const signatures = {
  createIndex: "p i i",
  toggleCrashRecovery: "v u",
  parseTranslationUnit2FullArgv: "i p s p i p u u p",
  disposeTranslationUnit: "v p",
  getNumDiagnostics: "u p",
  getDiagnostic: "p p u",
  getDiagnosticSeverity: "i p",
  formatDiagnostic: "S p u",
  getDiagnosticLocation: "L p",
  getChildDiagnostics: "p p",
  getNumDiagnosticsInSet: "u p",
  getDiagnosticInSet: "p p u",
  disposeDiagnostic: "v p",
  getTranslationUnitCursor: "C p",
  visitChildren: "u C p p",
  Type_visitFields: "u T p p",
  getCursorSpelling: "S C",
  getCursorLocation: "L C",
  getCursorExtent: "R C",
  getExpansionLocation: "v L p p p p",
  getFileName: "S p",
  getIncludedFile: "p C",
  getFileContents: "p p p p",
  Cursor_getRawCommentText: "S C",
  Cursor_getMangling: "S C",
  getCursorPrettyPrinted: "S C p",
  getCursorSemanticParent: "C C",
  getCursorDefinition: "C C",
  getCanonicalCursor: "C C",
  getCursorReferenced: "C C",
  getSpecializedCursorTemplate: "C C",
  getNumOverloadedDecls: "u C",
  getOverloadedDecl: "C C u",
  Cursor_isNull: "i C",
  Cursor_isInlineNamespace: "u C",
  isCursorDefinition: "u C",
  isInvalidDeclaration: "u C",
  getCursorType: "T C",
  getTypedefDeclUnderlyingType: "T C",
  getEnumDeclIntegerType: "T C",
  getEnumConstantDeclUnsignedValue: "m C",
  EnumDecl_isScoped: "u C",
  Cursor_getNumArguments: "i C",
  Cursor_getArgument: "C C u",
  Cursor_getStorageClass: "i C",
  Cursor_isFunctionInlined: "u C",
  getCursorAvailability: "i C",
  Cursor_getOffsetOfField: "l C",
  getFieldDeclBitWidth: "i C",
  getCXXAccessSpecifier: "i C",
  isVirtualBase: "u C",
  CXXRecord_isAbstract: "u C",
  CXXMethod_isStatic: "u C",
  getTemplateCursorKind: "i C",
  Cursor_isAnonymousRecordDecl: "u C",
  CXXMethod_isConst: "u C",
  CXXMethod_isVirtual: "u C",
  CXXMethod_isPureVirtual: "u C",
  getExceptionSpecificationType: "i T",
  getTypeSpelling: "S T",
  getCanonicalType: "T T",
  getTypeDeclaration: "C T",
  Type_getNamedType: "T T",
  getPointeeType: "T T",
  getElementType: "T T",
  getNumElements: "l T",
  Type_getValueType: "T T",
  getResultType: "T T",
  getNumArgTypes: "i T",
  getArgType: "T T u",
  isFunctionTypeVariadic: "u T",
  getFunctionTypeCallingConv: "i T",
  Type_getCXXRefQualifier: "i T",
  Type_getSizeOf: "l T",
  Type_getAlignOf: "l T",
  isPODType: "u T",
  Type_getNumTemplateArguments: "i T",
  Type_getTemplateArgumentAsType: "T T u",
  getRangeStart: "L R",
  getRangeEnd: "L R",
  Cursor_Evaluate: "p C",
  EvalResult_getKind: "i p",
  EvalResult_isUnsignedInt: "u p",
  EvalResult_getAsUnsigned: "m p",
  EvalResult_getAsLongLong: "l p",
  EvalResult_getAsDouble: "d p",
  EvalResult_getAsStr: "p p",
  EvalResult_dispose: "v p",
} as const;

interface Results {
  v: void;
  i: number;
  u: number;
  d: number;
  l: number | bigint;
  m: number | bigint;
  p: bigint | null;
  S: string;
  C: Cursor;
  T: ClangType;
  L: Opaque;
  R: Opaque;
}
type Functions = {
  [Name in keyof typeof signatures]: (typeof signatures)[Name] extends `${infer Result extends keyof Results}${string}`
    ? ((...args: unknown[]) => Results[Result]) & Pick<RawFunction, "async">
    : never;
};

export interface Libclang extends Functions {
  index: bigint;
  /** The children of its units leave out what a precompiled header declares. */
  indexWithoutPrecompiled: bigint;
  children(cursor: Cursor): Cursor[];
  fields(type: ClangType): Cursor[];
  /** Undefined before LLVM 20. */
  bases(type: ClangType): Cursor[] | undefined;
}

function libraryPath(llvm: Llvm): string | undefined {
  const prefix = dirname(dirname(realpathSync(join(llvm.folder, `clang${llvm.suffix}${host.executableExtension}`))));
  const pattern = new RegExp(`^libclang(-${llvm.major})?\\.(so(\\.[\\d.]+)?|dylib|dll)$`);
  return ["lib", "lib64", "bin"]
    .map((name) => join(prefix, name))
    .flatMap((folder) =>
      namesIn(folder)
        .filter((name) => pattern.test(name))
        .map((name) => join(folder, name)),
    )
    .find(existsSync);
}

type Types = Record<keyof Results | "s", string | ReturnType<ReturnType<typeof koffi>["struct"]>>;

/** koffi's type for each letter of the signatures. */
function declareTypes(): Types {
  const ffi = koffi();
  return {
    v: "void",
    i: "int",
    u: "uint32",
    d: "double",
    l: "int64",
    m: "uint64",
    p: "void *",
    s: "str",
    C: ffi.struct({ kind: "int", extra: "int", id: "uint64", a: "uint64", b: "uint64" }),
    T: ffi.struct({ kind: "int", id: "uint64", unit: "uint64" }),
    L: ffi.struct({ a: "uint64", b: "uint64", c: "uint32" }),
    R: ffi.struct({ a: "uint64", b: "uint64", c: "uint32", d: "uint32" }),
    S: ffi.struct({ data: "uint64", flags: "uint32" }),
  };
}

/** A function that gives a string of libclang's gives a JavaScript one instead. */
function bindFunctions(library: ReturnType<typeof openDeeply>, types: Types): Functions {
  const { S } = types;
  const [readText, freeText] = [
    library.func("clang_getCString", "str", [S]),
    library.func("clang_disposeString", "void", [S]),
  ];
  const functions = Object.entries(signatures).map(([name, signature]) => {
    const [result, ...params] = signature.split(" ").map((code) => types[code as keyof typeof types]);
    const raw = library.func(`clang_${name}`, result, params);
    const withText = (...args: unknown[]): string => {
      const text: unknown = raw(...args);
      const value = (readText(text) as string | null) ?? "";
      freeText(text);
      return value;
    };
    return [name, result === S ? withText : raw];
  });
  return Object.fromEntries(functions) as Functions;
}

/** What a visitor returns to go on to the next sibling. */
const continueVisit = 1;

function bind(path: string): Libclang {
  const ffi = koffi();
  // It brings in the system's zlib, whose calls to itself would otherwise go to Node's copy from then on.
  const library = openDeeply(path, true);
  const types = declareTypes();
  const { C, T } = types;
  const clang = bindFunctions(library, types);
  const [index, indexWithoutPrecompiled] = [0, 1].map((excludes) => clang.createIndex(excludes, 0) as bigint);
  // Crash recovery takes over SIGSEGV, which V8 needs for WebAssembly's bounds checks.
  clang.toggleCrashRecovery(0);

  let found: Cursor[] = [];
  const collect = (cursor: Cursor): number => {
    found.push(cursor);
    return continueVisit;
  };
  const [childVisitor, fieldVisitor] = [
    [C, C, "void *"],
    [C, "void *"],
  ].map((params) => ffi.register(collect, ffi.pointer(ffi.proto("int", params))));
  const collected = (visit: () => unknown): Cursor[] => {
    found = [];
    visit();
    return found;
  };
  const visitBases =
    findSymbol(library, "clang_visitCXXBaseClasses") &&
    library.func("clang_visitCXXBaseClasses", "uint32", [T, "void *", "void *"]);
  return {
    ...clang,
    bases: (type) => (visitBases ? collected(() => visitBases(type, fieldVisitor, null)) : undefined),
    index,
    indexWithoutPrecompiled,
    children: (cursor) => collected(() => clang.visitChildren(cursor, childVisitor, null)),
    fields: (type) => collected(() => clang.Type_visitFields(type, fieldVisitor, null)),
  };
}

const loaded = new Map<string, Libclang>();

export function loadLibclang(llvm: Llvm): Libclang {
  const path = libraryPath(llvm);
  if (!path)
    throw new ToolchainError(
      "tool-missing",
      `there is no libclang beside clang ${llvm.major}. On Debian, install libclang1-${llvm.major}`,
    );
  if (!loaded.has(path)) loaded.set(path, bind(path));
  return loaded.get(path) as Libclang;
}
