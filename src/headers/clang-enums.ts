// The values of libclang's enums that we use. They are those of clang-c/Index.h, which keeps them between versions.

/** CXCursorKind */
export const cursorKinds = {
  unexposed: 1,
  struct: 2,
  union: 3,
  class: 4,
  enum: 5,
  field: 6,
  enumerator: 7,
  function: 8,
  variable: 9,
  typedef: 20,
  method: 21,
  namespace: 22,
  linkage: 23,
  constructor: 24,
  destructor: 25,
  conversion: 26,
  functionTemplate: 30,
  classTemplate: 31,
  partialSpecialization: 32,
  using: 35,
  alias: 36,
  base: 44,
  unexposedExpression: 100,
  declarationReference: 101,
  memberReference: 102,
  call: 103,
  stringLiteral: 109,
  parentheses: 111,
  cast: 117,
  initializerList: 119,
  final: 404,
  macro: 501,
  inclusion: 503,
  aliasTemplate: 601,
  friend: 603,
};

/** CXTypeKind. The unsigned integers come first, and the signed ones straight after them. */
export const typeKinds = {
  invalid: 0,
  void: 2,
  bool: 3,
  firstUnsigned: 4,
  firstSigned: 13,
  wideChar: 15,
  lastSigned: 20,
  float: 21,
  double: 22,
  longDouble: 23,
  float128: 30,
  half: 31,
  float16: 32,
  complex: 100,
  pointer: 101,
  lvalue: 103,
  rvalue: 104,
  record: 105,
  enum: 106,
  typedef: 107,
  oldFunction: 110,
  function: 111,
  constantArray: 112,
  vector: 113,
  incompleteArray: 114,
  variableArray: 115,
  elaborated: 119,
  extendedVector: 176,
  atomic: 177,
};

/** CX_CXXAccessSpecifier, by its value. What is no member has none. */
export const accesses = [undefined, "public", "protected", "private"] as const;
/** CXRefQualifierKind, by its value. */
export const refQualifiers = [undefined, "&", "&&"] as const;
/** CX_StorageClass */
export const storageClasses = { extern: 2, static: 3 };
/** CXAvailabilityKind */
export const availabilities = { notAvailable: 2 };
/** CXCursor_ExceptionSpecificationKind */
export const exceptionSpecifications = { emptyThrow: 1, plainNoexcept: 4 };
/** CXCallingConv */
export const callingConventions = { c: 1 };
/** CXEvalResultKind */
export const resultKinds = { integer: 1, float: 2 };
/** CXDiagnosticSeverity */
export const severities = { error: 3 };
/** CXDiagnosticDisplayOptions */
export const displayOptions = { line: 0x01, column: 0x02 };
/** CXTranslationUnit_Flags. `incomplete` leaves out the bodies of templates' instances, which take most of the time. */
export const parseFlags = { withMacros: 0x01, incomplete: 0x02, skipBodies: 0x40, keepGoing: 0x200 };
