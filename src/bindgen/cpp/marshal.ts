import type { ResolvedType } from "../../headers/model.js";
import { Unbindable, isPlainChar, isSpellable } from "../../headers/type-terms.js";
import type { Generator } from "../generator.js";
import { isPassedDirectly } from "../type-writer.js";

/** How a C++ type gets through an `extern "C"` function, where only scalars and pointers go. */
export interface Marshal {
  /** What describes it to the run time. */
  js: string;
  /** The C type that it travels as. */
  wire: string;
  fromWire(value: string): string;
  toWire(value: string): string;
  tsIn: string;
  tsOut: string;
  /** What travels is a pointer that must not be null. */
  isRequired?: boolean;
  /** It is a reference to a temporary, which an override cannot return. */
  isTemporary?: boolean;
}

/** A type where a name must follow, or a cast is made. */
export function cppType({ canonical, const: isConst, kind }: ResolvedType): string {
  if (!isSpellable(canonical)) throw new Unbindable("one of its types has no name");
  if (kind === "pointer") return /[([]/.test(canonical) ? `tsllvm::T<${canonical}>` : canonical;
  return /[([]/.test(canonical)
    ? `tsllvm::T<${canonical}>`
    : `${isConst && kind !== "reference" ? "const " : ""}${kind === "record" || kind === "enum" ? "::" : ""}${canonical}`;
}

const bare = (type: ResolvedType): string => cppType({ ...type, const: false });

export function standardKindOf({ template }: ResolvedType): "string" | "vector" | "unique" | "shared" | undefined {
  const [first, second] = template?.args ?? [];
  if (/^std::basic_string(_view)?$/.test(template?.name ?? "") && isPlainChar(first)) return "string";
  if (
    template?.name === "std::vector" &&
    (standardKindOf(first) === "string" ||
      (first.kind !== "enum" && first.kind !== "pointer" && isPassedDirectly(first)))
  )
    return "vector";
  if (
    template?.name === "std::unique_ptr" &&
    second?.template?.name === "std::default_delete" &&
    first.kind === "record"
  )
    return "unique";
  return template?.name === "std::shared_ptr" && first.kind === "record" ? "shared" : undefined;
}

function wireOf({ kind, size = 0, signed, canonical, inner }: ResolvedType): string {
  if (kind === "enum") return wireOf(inner as ResolvedType);
  return kind === "pointer"
    ? "void *"
    : kind === "float" || kind === "void"
      ? canonical
      : size > 4
        ? `${signed ? "" : "unsigned "}long long`
        : "int";
}

export class Marshaller {
  constructor(
    private readonly g: Generator,
    private readonly classOf: (type: ResolvedType) => string,
  ) {}

  marshal(type: ResolvedType, isResult: boolean): Marshal {
    const { types } = this.g;
    const inner = type.inner as ResolvedType;
    if (type.kind === "reference") return this.reference(type, isResult);
    if (type.kind === "pointer" && types.isClass(inner)) return this.object(inner, "pointer");
    if (types.isClass(type)) return this.standard(type) ?? this.object(type, "value");
    const [js, tsIn, tsOut] = [types.js(type), types.ts(type, "in"), types.ts(type, "out")];
    if (!isPassedDirectly(type)) {
      if (type.size === undefined) throw new Unbindable(`it passes ${type.spelling} by value, which is only declared`);
      return {
        js: `b.cpp.copied(${js})`,
        wire: "void *",
        fromWire: (x) => `*(${bare(type)} *)${x}`,
        toWire: (x) => `tsllvm::copied<${bare(type)}>(${x})`,
        tsIn,
        tsOut,
        isRequired: true,
      };
    }
    const wire = wireOf(type);
    const cast = (x: string): string =>
      type.kind === "pointer" && type.canonical.includes("__va_list_tag")
        ? `(__builtin_va_list &)*(char *)${x}`
        : `(${bare(type)})${x}`;
    return {
      js: `b.cpp.${type.kind === "enum" ? "enum" : "value"}(${js})`,
      wire,
      fromWire: cast,
      toWire: (x) => `(${wire})(${x})`,
      tsIn,
      tsOut,
    };
  }

  private reference(type: ResolvedType, isResult: boolean): Marshal {
    const { types } = this.g;
    const inner = type.inner as ResolvedType;
    const kind = standardKindOf(inner);
    const asValue = (): Marshal => ({ ...this.marshal(inner, isResult), isTemporary: true });
    if (kind === "unique" && (isResult || !type.rvalue)) {
      if (!isResult) throw new Unbindable("it takes a reference to a unique_ptr");
      return {
        ...this.object((inner.template?.args ?? [])[0], "pointer"),
        toWire: (x) => `(void *)(${x}).get()`,
        isTemporary: true,
      };
    }
    if (kind && !inner.const && !type.rvalue && !isResult)
      throw new Unbindable(`it changes a ${inner.spelling} through a reference, and that crosses as a copy`);
    if (kind) return asValue();
    if (types.isClass(inner)) return this.object(inner, type.rvalue ? "moved" : "reference");
    if (inner.kind === "function" || inner.kind === "array")
      throw new Unbindable(`it has a reference to ${inner.spelling}`);
    if ((inner.const || type.rvalue) && inner.size !== undefined && (inner.kind !== "record" || !isResult)) {
      const marshal = asValue();
      return { ...marshal, fromWire: (x) => (type.rvalue ? `std::move(${marshal.fromWire(x)})` : marshal.fromWire(x)) };
    }
    const pointer: ResolvedType = {
      ...type,
      kind: "pointer",
      size: 8,
      typedefs: [],
      inner: { ...inner, const: false },
    };
    const [tsIn, tsOut] = [types.ts(pointer, "in"), types.ts(pointer, "out").replace(/ \| null$/, "")];
    return {
      js: `b.cpp.required(${types.js(pointer)})`,
      wire: "void *",
      fromWire: (x) => `*(${bare(inner)} *)${x}`,
      toWire: (x) => `(void *)&(${x})`,
      tsIn: `NonNullable<${tsIn}>`,
      tsOut,
      isRequired: true,
    };
  }

  private object(type: ResolvedType, how: "pointer" | "reference" | "moved" | "value"): Marshal {
    const local = this.classOf(type);
    const orNull = how === "pointer" ? " | null" : "";
    const pointer = (x: string): string => `(${how === "value" ? `const ${bare(type)}` : cppType(type)} *)${x}`;
    return {
      js: `b.cpp.object(${local}, "${how}"${type.const && how !== "value" ? ", true" : ""})`,
      wire: "void *",
      fromWire: (x) =>
        how === "pointer" ? pointer(x) : how === "moved" ? `std::move(*${pointer(x)})` : `*${pointer(x)}`,
      toWire: (x) =>
        how === "pointer"
          ? `(void *)(${x})`
          : how === "reference"
            ? `(void *)std::addressof(${x})`
            : `(void *)new ${bare(type)}(${x})`,
      tsIn: `t.Is<${local}>${orNull}`,
      tsOut: local + orNull,
      isRequired: how !== "pointer",
    };
  }

  private standard(type: ResolvedType): Marshal | undefined {
    const kind = standardKindOf(type);
    const [first] = type.template?.args ?? [];
    const name = bare(type);
    const blob = (js: string, from: string, to: string, tsIn: string, tsOut: string): Marshal => ({
      js,
      wire: "void *",
      fromWire: (x) => `tsllvm::${to}(${x})`,
      toWire: (x) => `tsllvm::${from}(${x})`,
      tsIn,
      tsOut,
      isRequired: true,
    });
    if (kind === "string")
      return blob(
        `b.cpp.string${type.template?.name.endsWith("view") ? "View" : ""}`,
        "fromString",
        `toString<${name}>`,
        "string",
        "string",
      );
    if (kind === "vector") {
      if (first.kind === "record")
        return blob("b.cpp.strings", "fromStrings", `toStrings<${name}>`, "readonly string[]", "string[]");
      const { types } = this.g;
      return blob(
        `b.cpp.numbers(${types.js(first)})`,
        `fromNumbers<${bare(first)}>`,
        `toNumbers<${bare(first)}, ${name}>`,
        `ArrayLike<${types.ts(first, "in")}>`,
        `(${types.ts(first, "out")})[]`,
      );
    }
    if (!kind) return undefined;
    if (!this.g.types.isClass(first))
      throw new Unbindable(
        `it has a smart pointer to ${first.spelling}, which is ${first.size === undefined ? "only declared" : "a plain struct"}`,
      );
    const local = this.classOf(first);
    const forms = {
      js: `b.cpp.${kind}(${local})`,
      wire: "void *",
      tsIn: `t.Is<${local}> | null`,
      tsOut: `${local} | null`,
    };
    if (kind === "unique")
      return {
        ...forms,
        fromWire: (x) => `${name}((${cppType(first)} *)${x})`,
        toWire: (x) => `(void *)(${x}).release()`,
      };
    return {
      ...forms,
      fromWire: (x) => `tsllvm::toShared<${cppType(first)}>(${x})`,
      toWire: (x) => `tsllvm::fromShared(${x})`,
    };
  }
}
