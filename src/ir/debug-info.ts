import type { IRBuilder } from "./builder/builder.js";
import { checkOptions, describe, fail } from "./errors.js";
import type { Function } from "./function.js";
import type { GlobalVariable } from "./globals.js";
import { MetadataKeywords, MetadataNode, MetadataValue, metadataNode, metadataTuple } from "./metadata.js";
import type { Module } from "./module.js";
import { i32 } from "./standard-types.js";
import type { Value } from "./value.js";

/** Options of {@link DebugInfoBuilder}. */
export interface DebugInfoOptions {
  /** The source file's name. */
  file: string;
  /** The folder that the name is relative to. */
  directory?: string | undefined;
  /**
   * The source's language, by its DWARF name without `DW_LANG_`. A debugger takes expressions in its syntax. It
   * defaults to `"C99"`.
   */
  language?: string | undefined;
  /** The name of your compiler. */
  producer?: string | undefined;
  /** Whether the code is optimised. */
  optimized?: boolean | undefined;
}

/** A place in the source. */
export interface SourcePosition {
  /** The line, counted from 1. */
  line: number;
  /** The column, counted from 1. */
  column?: number | undefined;
}

/** A field of a struct, for {@link DebugInfoBuilder.structType}. */
export interface DebugMember {
  /** The field's name. */
  name: string;
  /** The description of the field's type. */
  type: MetadataNode;
  /** Where the field starts, in bits. */
  offset: number;
  /** The field's size, in bits. */
  size: number;
}

/** The version of LLVM's own format for debug info. It drops the debug info of a module that names another. */
const debugInfoVersion = 3;
const dwarfVersion = 4;
const unsignedEncodings = ["DW_ATE_unsigned", "DW_ATE_unsigned_char", "DW_ATE_unsigned_fixed", "DW_ATE_boolean"];

const keywords = (...words: string[]): MetadataKeywords => new MetadataKeywords(...words);
const emptyExpression = (): MetadataNode => metadataNode("DIExpression", []);

/**
 * Makes the metadata that lets a debugger show source lines and variables. {@link metadataNode} makes any other kind.
 *
 * @example
 * ```ts
 * import { DebugInfoBuilder, Module, i32 } from "tsllvm";
 *
 * const mod = new Module();
 * const debug = new DebugInfoBuilder(mod, { file: "twice.toy" });
 * const int = debug.basicType("int", 32, "signed");
 * mod.define("twice", i32, [i32], (b, x) => {
 *   const scope = debug.function(b.function, { line: 1, returns: int, params: [int] });
 *   b.location = debug.location(scope, { line: 2, column: 3 });
 *   debug.value(b, debug.variable(scope, "x", int, { line: 1, argument: 1 }), x);
 *   b.ret(b.add(x, x));
 * });
 * String(mod).includes("!DILocation(line: 2, column: 3"); // => true
 * ```
 */
export class DebugInfoBuilder {
  /** The `DIFile` of the main source file. */
  readonly file: MetadataNode;
  /** The `DICompileUnit`, which describes the whole module. */
  readonly unit: MetadataNode;
  private readonly globals = metadataTuple([]);
  private readonly enums = metadataTuple([]);

  /** Starts the debug info of `module`, for one main source file. */
  constructor(module: Module, options: DebugInfoOptions) {
    checkOptions("DebugInfoBuilder", options, ["file", "directory", "language", "producer", "optimized"]);
    this.file = this.addFile(options.file, options.directory);
    const fields = {
      language: keywords(`DW_LANG_${options.language ?? "C99"}`),
      file: this.file,
      producer: options.producer ?? "tsllvm",
      isOptimized: options.optimized ?? false,
      emissionKind: keywords("FullDebug"),
      globals: this.globals,
    };
    this.unit = metadataNode("DICompileUnit", fields, { distinct: true });
    module.addNamedMetadata("llvm.dbg.cu", this.unit);
    module.setFlag("Debug Info Version", i32.const(debugInfoVersion), "warning");
    module.setFlag("Dwarf Version", i32.const(dwarfVersion), "max");
  }

  /** Describes a further source file. */
  addFile(name: string, directory = ""): MetadataNode {
    if (typeof name !== "string") fail("invalid-metadata", `a source file needs a name; got ${describe(name)}`);
    return metadataNode("DIFile", { filename: name, directory });
  }

  /** Describes a type of number or character. */
  basicType(
    name: string,
    bits: number,
    encoding: "signed" | "unsigned" | "float" | "boolean" | "signed_char" | "unsigned_char",
  ): MetadataNode {
    return metadataNode("DIBasicType", { name, size: bits, encoding: keywords(`DW_ATE_${encoding}`) });
  }

  /** Describes a pointer type, which points to `void` if `pointee` is null. */
  pointerType(pointee: MetadataNode | null, bits = 64): MetadataNode {
    return metadataNode("DIDerivedType", { tag: keywords("DW_TAG_pointer_type"), baseType: pointee, size: bits });
  }

  /** Describes an array of `length` elements that takes `bits` in all. */
  arrayType(element: MetadataNode, length: number, bits: number): MetadataNode {
    const elements = [metadataNode("DISubrange", { count: length })];
    return metadataNode("DICompositeType", {
      tag: keywords("DW_TAG_array_type"),
      baseType: element,
      size: bits,
      elements,
    });
  }

  /** Describes a struct. For one that points to itself, `members` may be a function that gets the struct. */
  structType(
    name: string,
    bits: number,
    members: readonly DebugMember[] | ((self: MetadataNode) => readonly DebugMember[]),
  ): MetadataNode {
    const struct = metadataNode(
      "DICompositeType",
      { tag: keywords("DW_TAG_structure_type"), name, file: this.file, size: bits },
      { distinct: true },
    );
    const elements = (typeof members === "function" ? members(struct) : members).map(({ type, ...member }) =>
      metadataNode("DIDerivedType", { tag: keywords("DW_TAG_member"), scope: struct, baseType: type, ...member }),
    );
    return struct.setField("elements", elements);
  }

  /**
   * Describes an enumeration that is stored as the integer type `base`. A debugger shows its values by name.
   *
   * @example
   * ```ts
   * import { DebugInfoBuilder, Module } from "tsllvm";
   *
   * const debug = new DebugInfoBuilder(new Module(), { file: "paint.toy" });
   * const color = debug.enumType("Color", debug.basicType("int", 32, "signed"), { red: 0, green: 1 });
   * color.fields.get("size"); // => 32n
   * ```
   */
  enumType(name: string, base: MetadataNode, members: Readonly<Record<string, number | bigint>>): MetadataNode {
    const size = base instanceof MetadataNode && base.kind === "DIBasicType" ? base.fields.get("size") : undefined;
    if (typeof size !== "bigint")
      fail("invalid-metadata", `the enum ${describe(name)} needs a type from basicType; got ${describe(base)}`);
    const encoding = base.fields.get("encoding");
    const isUnsigned = encoding instanceof MetadataKeywords && unsignedEncodings.includes(encoding.words[0]);
    const wrap = isUnsigned ? BigInt.asUintN : BigInt.asIntN;
    const elements = Object.entries(members).map(([member, value]) => {
      const isInteger = typeof value === "bigint" || Number.isSafeInteger(value);
      if (!isInteger || wrap(Number(size), BigInt(value)) !== BigInt(value)) {
        const kind = `${isUnsigned ? "an unsigned" : "a signed"} integer of ${size} bits`;
        fail(
          "invalid-metadata",
          `${describe(member)} of the enum ${describe(name)} must be ${kind}; got ${describe(value)}`,
        );
      }
      return metadataNode("DIEnumerator", { name: member, value, isUnsigned: isUnsigned || undefined });
    });
    const tag = keywords("DW_TAG_enumeration_type");
    const type = metadataNode("DICompositeType", { tag, name, file: this.file, baseType: base, size, elements });
    // The unit lists it, so that a debugger knows its names even where no variable has the type.
    this.unit.setField("enums", this.enums.push(type));
    return type;
  }

  /** Describes a function that is defined, and gives the scope of its locations and variables. */
  function(
    fn: Function,
    options: {
      line: number;
      name?: string | undefined;
      file?: MetadataNode | undefined;
      returns?: MetadataNode | undefined;
      params?: readonly MetadataNode[] | undefined;
    },
  ): MetadataNode {
    checkOptions("a function's debug info", options, ["line", "name", "file", "returns", "params"]);
    const { line, name = fn.name, file = this.file, returns = null, params = [] } = options;
    const fields = {
      name,
      linkageName: name === fn.name ? undefined : fn.name,
      scope: file,
      file,
      line,
      scopeLine: line,
      type: metadataNode("DISubroutineType", { types: [returns, ...params] }),
      flags: keywords("DIFlagPrototyped"),
      spFlags: keywords("DISPFlagDefinition", ...(fn.isLocal ? ["DISPFlagLocalToUnit"] : [])),
      unit: this.unit,
    };
    const subprogram = metadataNode("DISubprogram", fields, { distinct: true });
    fn.metadata.set("dbg", subprogram);
    return subprogram;
  }

  /** Describes a scope inside another. */
  lexicalBlock(scope: MetadataNode, { line, column }: SourcePosition): MetadataNode {
    return metadataNode("DILexicalBlock", { scope, file: this.fileOf(scope), line, column }, { distinct: true });
  }

  /** Describes a place in a scope. Assign it to a builder's `location`. */
  location(scope: MetadataNode, { line, column }: SourcePosition): MetadataNode {
    return metadataNode("DILocation", { line, column, scope });
  }

  /** Describes a local variable. With `argument`, which counts from 1, it describes a parameter. */
  variable(
    scope: MetadataNode,
    name: string,
    type: MetadataNode,
    options: { line: number; argument?: number | undefined },
  ): MetadataNode {
    checkOptions("a variable's debug info", options, ["line", "argument"]);
    return metadataNode("DILocalVariable", {
      name,
      arg: options.argument,
      scope,
      file: this.fileOf(scope),
      line: options.line,
      type,
    });
  }

  /** Says that `variable` lives at `address`. */
  declare(builder: IRBuilder, variable: MetadataNode, address: Value): void {
    this.record(builder, "declare", variable, address);
  }

  /** Says that `variable` holds `value` from the insertion point on. */
  value(builder: IRBuilder, variable: MetadataNode, value: Value): void {
    this.record(builder, "value", variable, value);
  }

  /** Describes a global variable. */
  global(variable: GlobalVariable, type: MetadataNode, options: { line: number; name?: string | undefined }): void {
    const { line, name = variable.name } = options;
    const fields = {
      name,
      scope: this.unit,
      file: this.file,
      line,
      type,
      isLocal: variable.isLocal,
      isDefinition: true,
    };
    const node = metadataNode("DIGlobalVariableExpression", {
      var: metadataNode("DIGlobalVariable", fields, { distinct: true }),
      expr: emptyExpression(),
    });
    variable.metadata.add("dbg", node);
    this.globals.push(node);
  }

  private fileOf(scope: MetadataNode): MetadataNode {
    return (scope.fields.get("file") as MetadataNode | undefined) ?? this.file;
  }

  private record(builder: IRBuilder, kind: "declare" | "value", variable: MetadataNode, value: Value): void {
    if (variable.kind !== "DILocalVariable") fail("invalid-metadata", `expected a variable; got ${variable}`);
    const scope = variable.fields.get("scope") as MetadataNode;
    const location = builder.location ?? this.location(scope, { line: Number(variable.fields.get("line") ?? 0) });
    builder.addDebugRecord({ kind, operands: [new MetadataValue(value), variable, emptyExpression(), location] });
  }
}
