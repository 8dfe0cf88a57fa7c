// What a header declares, as plain data.

/** A place in a source file. */
export interface SourceLocation {
  /** The file's path. */
  file: string;
  /** Lines count from 1. */
  line: number;
  /** Columns count from 1. */
  column: number;
}

/** Describes a C or C++ type, with its typedefs followed to the end. */
export interface ResolvedType {
  /** The kind says which of the optional properties the type has. A struct, union or class is a `"record"`. */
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
  /** The type as the source writes it. */
  spelling: string;
  /** The type with no typedefs, and no qualifiers of its own. For a record or an enum, it is the declaration's `id`. */
  canonical: string;
  /** The typedefs that lead to the type. The one that the source writes comes first. */
  typedefs: string[];
  /** The size in bytes. A type that is not complete has none. */
  size?: number;
  /** The alignment in bytes. A type that is not complete has none. */
  align?: number;
  /** A typedef's attribute, or `_Atomic`, gives the type another size or alignment than the one that it is made from. */
  ownLayout?: boolean;
  /** For the kind `"other"`, this says why the type could not be read, unless it is merely of an unknown kind. */
  unreadable?: string;
  /** The type is `const`. */
  const: boolean;
  /** The type is `volatile`. */
  volatile: boolean;
  /** The type is a `restrict` pointer. */
  restrict: boolean;
  /** For an integer, this says whether it is signed. */
  signed?: boolean;
  /** The target of a pointer or reference, the element of an array, vector or complex number, or an enum's integer type. */
  inner?: ResolvedType;
  /** An array or vector has this many elements, and so may a parameter that is declared as an array. `T[]` has no length. */
  length?: number;
  /** For a reference, this says whether it is `&&`. */
  rvalue?: boolean;
  /** A function returns this type. */
  returns?: ResolvedType;
  /** A function's parameters have these types. */
  params?: ResolvedType[];
  /** For a function, this says whether its parameters end in `...`. */
  variadic?: boolean;
  /** For a function, this says whether its calling convention is another than the target's usual one. */
  foreignConvention?: boolean;
  /** For an instance of a class template, this has the template's name, and those of its arguments that are types. */
  template?: { name: string; args: ResolvedType[] };
}

/** Who may use a member of a C++ class. */
export type Access = "public" | "protected" | "private";

/** Every declaration has these properties. */
export interface DeclarationBase {
  /** The name is `""` if the declaration has none. */
  name: string;
  /** The name after those of the namespaces and classes around it, as in `geo::Box::area`. */
  qualifiedName: string;
  /** The namespaces and classes around the declaration, the outermost first. */
  scope: string[];
  /** Where it is declared. What the compiler itself declares has no location. */
  location?: SourceLocation;
  /** The declaration's comment, without the markers. */
  comment?: string;
  /** For a member of a class, this says who may use it. */
  access?: Access;
}

/** A parameter of a function. */
export interface Parameter {
  /** The name is `""` if the parameter has none. */
  name: string;
  /** A parameter that is declared as an array or a function has the type of the pointer that is passed. */
  type: ResolvedType;
  /** The source of the default argument. */
  default?: string;
}

/** Declares a function, or in a class a method, constructor or destructor. */
export interface RoutineDeclaration extends DeclarationBase {
  /** The kind tells this from other declarations. */
  kind: "routine";
  /** The linker knows the function by this name. It ends in `@` and a version if the header's `.symver` chooses one. */
  symbol: string;
  /** The header has the function's body. */
  defined?: boolean;
  /** The function returns this type. */
  returns: ResolvedType;
  /** The parameters, in order. */
  params: Parameter[];
  /** The parameters end in `...`. */
  variadic: boolean;
  /** The parameter at this position, from 0, is a format like `printf`'s for the further arguments. */
  formatIndex?: number;
  /** The function is `static`. */
  static: boolean;
  /** The function is inline. */
  inline: boolean;
  /** The function's calling convention is another than the target's usual one. */
  foreignConvention: boolean;
  /** The function is declared `= delete`. */
  deleted: boolean;
  /** The method is `const`. */
  const?: boolean;
  /** The method is virtual. */
  virtual?: boolean;
  /** The method is pure virtual. */
  pure?: boolean;
  /** The method is `final`. */
  final?: boolean;
  /** The method is `noexcept`. */
  noexcept?: boolean;
  /** The method is only for lvalues, or only for rvalues. */
  refQualifier?: "&" | "&&";
  /** The function is a friend that is declared in a class. */
  friend?: boolean;
  /** For an operator, this is its symbol, such as `"+"`, or the type that it converts to, such as `"bool"`. */
  operator?: string;
}

/** Declares a field of a struct, union or class. */
export interface FieldDeclaration extends DeclarationBase {
  /** The kind tells this from other declarations. */
  kind: "field";
  /** The field has this type. */
  type: ResolvedType;
  /** The field starts this many bits into the record. If clang gives no offset, this is negative and the type is `unreadable`. */
  bitOffset: number;
  /** A bit-field has this many bits. */
  bitWidth?: number;
}

/** A direct base of a class. */
export interface BaseSpecifier {
  /** The base's qualified name. */
  name: string;
  /** The class inherits from the base with this access. */
  access: Access;
  /** The base is virtual. */
  virtual: boolean;
  /** The base as a type. */
  type: ResolvedType;
}

/** Declares a struct, union or class. */
export interface RecordDeclaration extends DeclarationBase {
  /** The kind is the keyword that declares it. */
  kind: "struct" | "union" | "class";
  /** A type that refers to the record has this as its `canonical`. */
  id: string;
  /** The size in bytes. A record that is declared and not defined has none. */
  size?: number;
  /** The alignment in bytes. A record that is declared and not defined has none. */
  align?: number;
  /** The fields, in order. An anonymous member is a field with no name. */
  fields: FieldDeclaration[];
  /** The types, static members and templates that are declared inside it. */
  nested: Declaration[];
  /** The direct bases of a C++ class. */
  bases: BaseSpecifier[];
  /** The constructors that a C++ class declares. */
  constructors: RoutineDeclaration[];
  /** The destructor, if a C++ class declares one. */
  destructor?: RoutineDeclaration;
  /** The methods that a C++ class declares. */
  methods: RoutineDeclaration[];
  /** The class has a pure virtual method. */
  abstract: boolean;
  /** The class is `final`. */
  final: boolean;
  /** The record uses nothing of C++, so C could have declared it. */
  plain: boolean;
}

/** Declares an enum. */
export interface EnumDeclaration extends DeclarationBase {
  /** The kind tells this from other declarations. */
  kind: "enum";
  /** A type that refers to the enum has this as its `canonical`. */
  id: string;
  /** The enum's values have this integer type. */
  type: ResolvedType;
  /** The enum is an `enum class`. */
  scoped: boolean;
  /** The enum's members. A value that no number holds exactly is a string of digits, so that the data stays JSON. */
  enumerators: { name: string; value: number | string; comment?: string }[];
}

/** Declares a typedef or a type alias. */
export interface TypedefDeclaration extends DeclarationBase {
  /** The kind tells this from other declarations. */
  kind: "typedef";
  /** The name stands for this type. */
  type: ResolvedType;
}

/** Declares a global variable, or a static member of a class. */
export interface VariableDeclaration extends DeclarationBase {
  /** The kind tells this from other declarations. */
  kind: "variable";
  /** The variable has this type. */
  type: ResolvedType;
  /** The linker knows the variable by this name. */
  symbol: string;
  /** The variable is `static`. */
  static: boolean;
  /** The header gives the variable its storage. Without an initial value, as in C's `int n;`, this is `"tentative"`. */
  defined?: true | "tentative";
}

/** A macro, as it is defined at the end of the source. */
export interface MacroDeclaration extends DeclarationBase {
  /** The kind tells this from other declarations. */
  kind: "macro";
  /** A function-like macro has these parameters. */
  params?: string[];
  /** The macro is replaced by these tokens. */
  tokens: string[];
  /** If the macro expands to the name of a function, this is that name. */
  renames?: string;
  /** If the macro is a constant, this is its type. */
  type?: ResolvedType;
  /** If the macro is a constant, this is its value. An integer, address or float that JSON cannot hold is a string. */
  value?: number | string;
}

/** A C++ namespace. There is one declaration for each time that it is opened. */
export interface NamespaceDeclaration extends DeclarationBase {
  /** The kind tells this from other declarations. */
  kind: "namespace";
}

/** A C++ template, which has no types until it is instantiated. */
export interface TemplateDeclaration extends DeclarationBase {
  /** The kind tells this from other declarations. */
  kind: "template";
}

/** A declaration is anything that a header declares. Its `kind` says which of these it is. */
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
