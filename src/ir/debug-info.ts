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
  /** A DWARF language, without `DW_LANG_`. Defaults to `"C99"`, in whose syntax a debugger then takes expressions. */
  language?: string | undefined;
  /** The name of your compiler. */
  producer?: string | undefined;
  /** Whether the code is optimised. */
  optimized?: boolean | undefined;
}

/** A place in the source. Lines and columns count from 1. */
export interface SourcePosition {
  line: number;
  column?: number | undefined;
}

/** A field of a struct, for {@link DebugInfoBuilder.structType}. Sizes and offsets are in bits. */
export interface DebugMember {
  name: string;
  type: MetadataNode;
  offset: number;
  size: number;
}

/** The version of LLVM's own format for debug info. It drops the debug info of a module that names another. */
const debugInfoVersion = 3;
const dwarfVersion = 4;
const unsignedEncodings = ["DW_ATE_unsigned", "DW_ATE_unsigned_char", "DW_ATE_unsigned_fixed", "DW_ATE_boolean"];

const keywords = (...words: string[]): MetadataKeywords => new MetadataKeywords(...words);
const emptyExpression = (): MetadataNode => metadataNode("DIExpression", []);

/** Makes the metadata that lets a debugger show source lines and variables. {@link metadataNode} makes any other kind. */
export class DebugInfoBuilder {
  /** The `DIFile` of the main source file. */
  readonly file: MetadataNode;
  /** The `DICompileUnit`. */
  readonly unit: MetadataNode;
  private readonly globals = metadataTuple([]);
  private readonly enums = metadataTuple([]);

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

  /** A further source file. */
  addFile(name: string, directory = ""): MetadataNode {
    if (typeof name !== "string") fail("invalid-metadata", `a source file needs a name; got ${describe(name)}`);
    return metadataNode("DIFile", { filename: name, directory });
  }

  /** A number or character type. */
  basicType(
    name: string,
    bits: number,
    encoding: "signed" | "unsigned" | "float" | "boolean" | "signed_char" | "unsigned_char",
  ): MetadataNode {
    return metadataNode("DIBasicType", { name, size: bits, encoding: keywords(`DW_ATE_${encoding}`) });
  }

  /** A pointer; to `void` if `pointee` is null. */
  pointerType(pointee: MetadataNode | null, bits = 64): MetadataNode {
    return metadataNode("DIDerivedType", { tag: keywords("DW_TAG_pointer_type"), baseType: pointee, size: bits });
  }

  /** An array of `length` elements that takes `bits` in all. */
  arrayType(element: MetadataNode, length: number, bits: number): MetadataNode {
    const elements = [metadataNode("DISubrange", { count: length })];
    return metadataNode("DICompositeType", {
      tag: keywords("DW_TAG_array_type"),
      baseType: element,
      size: bits,
      elements,
    });
  }

  /** A struct. `members` may be a function of the struct, for one that points to itself. */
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
   * An enumeration that is stored as the integer type `base`. A debugger shows its values by name.
   *
   * ```ts
   * debug.enumType("Color", debug.basicType("int", 32, "signed"), { red: 0, green: 1 });
   * // !DICompositeType(tag: DW_TAG_enumeration_type, name: "Color", file: !1, baseType: !2, size: 32, elements: !3)
   * // !3 = !{!4, !5}
   * // !4 = !DIEnumerator(name: "red", value: 0)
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

  /** A scope inside another. */
  lexicalBlock(scope: MetadataNode, { line, column }: SourcePosition): MetadataNode {
    return metadataNode("DILexicalBlock", { scope, file: this.fileOf(scope), line, column }, { distinct: true });
  }

  /** A place in a scope, to assign to `builder.location`. */
  location(scope: MetadataNode, { line, column }: SourcePosition): MetadataNode {
    return metadataNode("DILocation", { line, column, scope });
  }

  /** A local variable, or with `argument`, which counts from 1, a parameter. */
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
