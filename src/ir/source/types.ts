import {
  ArrayType,
  FunctionType,
  IntType,
  PointerType,
  StructType,
  TargetType,
  VectorType,
  type Type,
} from "../types.js";
import { array, ifSet, integerLiteral, options, setting, stringLiteral, type Code } from "./code.js";
import { Section, type SourceFile } from "./file.js";
import { capitalized } from "./identifiers.js";

/** The package's name for each type that is one word in IR, but for the integers. */
const exportedNames: Record<string, string> = {
  half: "f16",
  bfloat: "bf16",
  float: "f32",
  double: "f64",
  x86_fp80: "f80",
  fp128: "f128",
  ppc_fp128: "ppcF128",
  void: "voidType",
  label: "labelType",
  metadata: "metadataType",
  token: "tokenType",
  x86_amx: "x86Amx",
  x86_mmx: "x86Mmx",
};

/** Writes types. A named struct gets a variable when it is first used. */
export class TypeWriter {
  readonly section: Section;
  private readonly structs = new Map<StructType, string>();

  constructor(private readonly file: SourceFile) {
    this.section = new Section(file);
  }

  write(type: Type): Code {
    const { file } = this;
    if (type instanceof IntType) {
      const { bits } = type as IntType;
      return [1, 8, 16, 32, 64, 128].includes(bits) ? file.api(`i${bits}`) : file.apiCall("intType", `${bits}`);
    }
    if (type instanceof PointerType) {
      return type.addressSpace === 0
        ? file.api("ptr")
        : file.apiCall("pointerType", addressSpaceOption(type.addressSpace));
    }
    if (type instanceof ArrayType)
      return file.apiCall("arrayType", this.write(type.subtypes[0]), integerLiteral(type.exactLength));
    if (type instanceof VectorType) {
      const scalable = options({ scalable: ifSet(type.scalable) });
      return file.apiCall("vectorType", this.write(type.subtypes[0]), `${type.length}`, scalable);
    }
    if (type instanceof StructType) return this.struct(type as StructType);
    if (type instanceof FunctionType) {
      const [result, ...params] = type.subtypes;
      return file.apiCall(
        "functionType",
        this.write(result),
        this.list(params),
        options({ variadic: ifSet(type.variadic) }),
      );
    }
    if (type instanceof TargetType) {
      const integers = array(type.intParams.map(String));
      return file.apiCall("targetType", stringLiteral(type.name), this.list(type.typeParams), integers);
    }
    return file.api(exportedNames[String(type)]);
  }

  /** With the note of what a pointer points to, by which an engine checks a function's arguments. */
  withPointee(type: Type): Code {
    const { pointee, addressSpace } =
      type instanceof PointerType ? (type as PointerType) : ({} as Partial<PointerType>);
    if (pointee === undefined) return this.write(type);
    if (pointee === "string") return this.file.api("stringPtr");
    return this.file.apiCall("pointerTo", this.withPointee(pointee), addressSpaceOption(addressSpace));
  }

  list(types: readonly Type[]): Code {
    return array(types.map((type) => this.write(type)));
  }

  private struct(type: StructType): Code {
    const known = this.structs.get(type);
    if (known) return known;
    const name = setting(type.name);
    const code = type.isOpaque
      ? this.file.apiCall("opaqueStructType", name)
      : this.file.apiCall("structType", this.list(type.fields), options({ name, packed: ifSet(type.packed) }));
    if (type.name === undefined) return code;
    const variable = this.section.bind(capitalized(type.name.replace(/^(struct|class|union)\./, "")) || "Struct", code);
    this.structs.set(type, variable);
    return variable;
  }
}

const addressSpaceOption = (addressSpace = 0): Code | undefined =>
  options({ addressSpace: setting(addressSpace || undefined) });
