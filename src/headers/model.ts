// What a header declares, as plain data.

/** A place in a source file. Lines and columns count from 1. */
export interface SourceLocation {
  file: string;
  line: number;
  column: number;
}

/** A type with its typedefs followed to the end. */
export interface ResolvedType {
  kind:
    | "void"
    | "bool"
    | "integer"
    | "float"
    | "complex"
    | "pointer"
    | "reference"
    | "array"
    | "vector"
    | "function"
    | "record"
    | "enum"
    | "other";
  /** As it was written. */
  spelling: string;
  /** With no typedefs, and no qualifiers of its own. For a record or an enum, this is its declaration's `id`. */
  canonical: string;
  /** The typedefs that lead to it, the written one first. */
  typedefs: string[];
  /** In bytes. A type that is not complete has neither. */
  size?: number;
  align?: number;
  /** A typedef's attribute, or `_Atomic`, gives it another size or alignment than the type that it is made from. */
  ownLayout?: boolean;
  /** For the kind `"other"`: why the type could not be read, if it is not merely of an unknown kind. */
  unreadable?: string;
  const: boolean;
  volatile: boolean;
  restrict: boolean;
  /** For an integer. */
  signed?: boolean;
  /** What a pointer or reference is to, what an array, vector or complex number holds, or an enum's integer type. */
  inner?: ResolvedType;
  /** For an array or vector, or a parameter that is declared as an array. `T[]` has none. */
  length?: number;
  /** For a reference: it is `&&`. */
  rvalue?: boolean;
  /** For a function. */
  returns?: ResolvedType;
  params?: ResolvedType[];
  variadic?: boolean;
  /** For a function that does not use the target's C convention. */
  foreignConvention?: boolean;
  /** For an instance of a class template: the template's name, and the arguments that are types. */
  template?: { name: string; args: ResolvedType[] };
}

/** Who may use a C++ member. */
export type Access = "public" | "protected" | "private";

/** What every declaration has. */
export interface DeclarationBase {
  /** `""` if it has none. */
  name: string;
  /** With the namespaces and classes around it. */
  qualifiedName: string;
  /** Those namespaces and classes, the outermost first. */
  scope: string[];
  /** Undefined for what the compiler made. */
  location?: SourceLocation;
  /** The doc comment, without its markers. */
  comment?: string;
  /** For a member of a class. */
  access?: Access;
}

/** A routine's parameter. */
export interface Parameter {
  name: string;
  /** An array or function is the pointer that it is passed as. */
  type: ResolvedType;
  /** The default argument's source. */
  default?: string;
}

/** A function, or in a class, a method, constructor or destructor. */
export interface RoutineDeclaration extends DeclarationBase {
  kind: "routine";
  /** Its name to the linker, with `@` and a version if the header's `.symver` chooses one. */
  symbol: string;
  /** The header has its body. */
  defined?: boolean;
  returns: ResolvedType;
  params: Parameter[];
  variadic: boolean;
  /** The position, from 0, of a format of printf's kind for the further arguments. */
  format?: number;
  static: boolean;
  inline: boolean;
  foreignConvention: boolean;
  deleted: boolean;
  /** These are for members. */
  const?: boolean;
  virtual?: boolean;
  pure?: boolean;
  final?: boolean;
  noexcept?: boolean;
  refQualifier?: "&" | "&&";
  /** It is a friend, declared in a class. */
  friend?: boolean;
  /** Such as `"+"`, or for a conversion `"bool"`. */
  operator?: string;
}

/** A field of a struct, union or class. */
export interface FieldDeclaration extends DeclarationBase {
  kind: "field";
  type: ResolvedType;
  /** From the start of the record. It is negative if the type is `unreadable` because clang gives none. */
  bitOffset: number;
  /** For a bit-field. */
  bitWidth?: number;
}

/** A direct base of a class. */
export interface BaseSpecifier {
  name: string;
  access: Access;
  virtual: boolean;
  type: ResolvedType;
}

/** A struct, union or class. */
export interface RecordDeclaration extends DeclarationBase {
  kind: "struct" | "union" | "class";
  /** What types refer to it by. */
  id: string;
  /** Undefined if it is only declared. */
  size?: number;
  align?: number;
  /** An anonymous member is a field with no name. */
  fields: FieldDeclaration[];
  /** Types declared inside it, static members, and templates. */
  nested: Declaration[];
  /** The rest are for C++. */
  bases: BaseSpecifier[];
  constructors: RoutineDeclaration[];
  destructor?: RoutineDeclaration;
  methods: RoutineDeclaration[];
  abstract: boolean;
  final: boolean;
  /** C could have declared it. */
  plain: boolean;
}

/** An enumeration. */
export interface EnumDeclaration extends DeclarationBase {
  kind: "enum";
  id: string;
  /** Its integer type. */
  type: ResolvedType;
  /** It is an `enum class`. */
  scoped: boolean;
  /** A value that no number holds exactly is a string of digits, so that the data stays JSON. */
  enumerators: { name: string; value: number | string; comment?: string }[];
}

/** A typedef or an alias. */
export interface TypedefDeclaration extends DeclarationBase {
  kind: "typedef";
  type: ResolvedType;
}

/** A global variable, or a static member. */
export interface VariableDeclaration extends DeclarationBase {
  kind: "variable";
  type: ResolvedType;
  symbol: string;
  static: boolean;
  /** The header gives it its storage. Without an initial value, as in C's `int n;`, that is `"tentative"`. */
  defined?: true | "tentative";
}

/** A macro, as it is defined at the end of the file. */
export interface MacroDeclaration extends DeclarationBase {
  kind: "macro";
  /** For one that is like a function. */
  params?: string[];
  /** What it expands to. */
  tokens: string[];
  /** For one that expands to the name of a function: that name. */
  renames?: string;
  /** For a constant: its type, and its value. An integer, address or float that JSON does not hold is a string. */
  type?: ResolvedType;
  value?: number | string;
}

/** A C++ namespace, with one entry for each time it is opened. */
export interface NamespaceDeclaration extends DeclarationBase {
  kind: "namespace";
}

/** A C++ template, which has no types until it is instantiated. */
export interface TemplateDeclaration extends DeclarationBase {
  kind: "template";
}

/** Anything that a header declares. */
export type Declaration =
  | RoutineDeclaration
  | FieldDeclaration
  | RecordDeclaration
  | EnumDeclaration
  | TypedefDeclaration
  | VariableDeclaration
  | MacroDeclaration
  | NamespaceDeclaration
  | TemplateDeclaration;

export const toJsonInteger = (value: number | bigint): number | string =>
  Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
