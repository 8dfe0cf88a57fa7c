import { handoffBody } from "../c/frame-code.js";
import { trampolineSource } from "../c/trampolines.js";
import type { RecordDeclaration, ResolvedType } from "../headers/model.js";
import { Unbindable, isPlainChar, isSpellable, termOf, type TypeTerm } from "../headers/type-terms.js";
import type { Generator } from "./generator.js";
import type { BindingOptions } from "./options.js";
import { block, docComment, key, literal } from "./output.js";
import { recordMembers } from "./record-members.js";

type Form = "out" | "in" | "live";

const presetTypes = { string: "string | null", pointer: "t.Reference | null", boolean: "boolean", number: "number" };

function typedArrayOf(type: ResolvedType): string | undefined {
  const { kind, size = 0, signed } = type.kind === "enum" ? (type.inner as ResolvedType) : type;
  if (kind === "float")
    return type.canonical === "float" ? "Float32Array" : type.canonical === "double" ? "Float64Array" : undefined;
  return kind === "integer" && size <= 8
    ? `${size === 8 ? "Big" : ""}${signed ? "Int" : "Uint"}${size * 8}Array`
    : undefined;
}

/** Writes C types as JavaScript and as TypeScript, and brings along the records that they need. */
export class TypeWriter {
  private readonly records = new Map<string, string>();
  private readonly callbacks = new Map<string, string>();
  /** The typedef names that records were reached by. */
  readonly typedefsOfRecords = new Map<string, string>();
  readonly usedMappings = new Set<string>();
  /** Gives a C++ class its binding. */
  bindClass: ((id: string) => string) | undefined = undefined;

  constructor(private readonly g: Generator) {}

  private mappingOf(
    type: ResolvedType,
  ): [name: string, mapping: NonNullable<BindingOptions["typeMap"]>[string]] | undefined {
    const { typeMap } = this.g.options;
    const squeezed = (text: string): string => text.replace(/\s+/g, "");
    const names = typeMap && [...type.typedefs, type.spelling, type.canonical].map(squeezed);
    const found = names
      ?.map((name) => Object.entries(typeMap ?? {}).find(([each]) => squeezed(each) === name))
      .find(Boolean);
    if (found) this.usedMappings.add(found[0]);
    return found;
  }

  /** Whether it is a C++ class that C could not have declared. */
  isClass(type: ResolvedType): boolean {
    if (type.kind !== "record" || !this.g.isCpp) return false;
    if (type.template) return true;
    const record = this.g.unit.record(type.canonical);
    return record.size !== undefined && !record.plain;
  }

  /** An expression for the C type. */
  js(type: ResolvedType): string {
    if (this.isClass(type))
      throw new Unbindable(`${type.spelling} is a C++ class, in a place where only C types can be`);
    const term = termOf(type, (inner) => ({ code: this.js(inner) }));
    const plain =
      "call" in term && term.call === "functionPointer"
        ? this.callback(type.inner as ResolvedType, this.print(term))
        : this.print(term);
    if (type.kind === "record" && !this.g.isCpp && !type.ownLayout)
      for (const name of type.typedefs) this.typedefsOfRecords.set(name, plain);
    const laidOut = type.ownLayout ? `b.withLayout(${plain}, ${type.size}, ${type.align})` : plain;
    const mapping = this.mappingOf(type);
    return mapping ? `b.mapped(${literal(mapping[0])}, ${laidOut})` : laidOut;
  }

  private print(term: TypeTerm): string {
    if ("code" in term) return term.code;
    if ("scalar" in term) return `c.${term.scalar}`;
    if ("record" in term) return this.record(term.record);
    const args = term.args.map((arg) =>
      typeof arg === "number"
        ? arg
        : Array.isArray(arg)
          ? `[${arg.map((each) => this.print(each)).join(", ")}]`
          : this.print(arg),
    );
    return `c.${term.call}(${args.join(", ")})`;
  }

  /** A callback that takes or gives more than scalars needs trampolines in the shim. */
  private callback(fn: ResolvedType, js: string): string {
    const { returns, params } = fn as Required<ResolvedType>;
    if ([returns, ...params].every(isPassedDirectly)) return js;
    if (!this.callbacks.has(fn.canonical)) {
      const resultSpelling = returns.kind === "void" ? undefined : spellInShim(returns);
      const header = (name: string): string =>
        `${resultSpelling ?? "void"} ${name}(${params.map((param, index) => `${spellInShim(param)} a${index}`).join(", ") || "void"})`;
      const body = (handler: string): string =>
        handoffBody(
          resultSpelling,
          returns.size ?? 0,
          params.map((param) => param.size as number),
          handler,
        );
      const define = (table: string): string =>
        trampolineSource(table, (name, handler) => `${header(name)} {\n${body(handler)}}`);
      this.callbacks.set(
        fn.canonical,
        this.g.shim.addEntry("callbacks", (table) =>
          this.g.isCpp ? `extern "C" {\n${define(table)}\n}` : define(table),
        ),
      );
    }
    return `b.withTrampolines(${js}, ${literal(this.callbacks.get(fn.canonical) as string)})`;
  }

  /** The identifier of a struct or union, which is bound if it has not been. */
  record(id: string): string {
    let local = this.records.get(id);
    if (local) return local;
    const record = this.g.unit.record(id);
    const name = isSpellable(id) ? id : `${record.kind} ${record.name || `unnamed ${this.records.size}`}`;
    this.records.set(id, (local = this.g.identifiers.take(name)));
    this.g.pending.push(() => this.writeRecord(record, name, local));
    return local;
  }

  private writeRecord(record: RecordDeclaration, name: string, local: string): void {
    const { g } = this;
    const item = { js: local, local };
    if (record.name && g.isCpp && record.access !== "private") g.offer(record.scope, record.name, item);
    if (record.name && record.scope.length === 0)
      g.offerTag(record.kind === "union" ? "unions" : "structs", record.name, item);
    g.report.types.push(name);
    if (record.size === undefined) {
      g.statements.push(`const ${local} = b.opaque(${literal(name)});`);
      g.declarations.push(
        `${docComment(record.comment)}type ${local} = t.Handle<${literal(name)}>;\ndeclare const ${local}: t.Opaque<${local}>;`,
      );
      return;
    }
    const { fields, aliases, js } = recordMembers(g, record, name);
    g.statements.push(`const ${local} = b.record(${literal(name)}, ${js});`);

    const copied = [...fields, ...aliases].filter(({ type }) => type.kind !== "array" || type.length);
    const accessors = [...fields, ...aliases].map((field) =>
      this.property(field.name, this.ts(field.type, "live"), this.ts(field.type, "in"), field.comment),
    );
    g.declarations.push(
      docComment(record.comment) + block(`interface ${local} extends t.Reference {`, accessors, "}"),
      block(
        `interface ${local}$Value {`,
        copied.map(
          (field) => `${aliases.includes(field) ? "readonly " : ""}${key(field.name)}: ${this.ts(field.type, "out")};`,
        ),
        "}",
      ),
      block(
        `interface ${local}$Input {`,
        [...fields, ...aliases].map((field) => `${key(field.name)}?: ${this.ts(field.type, "in")};`),
        "}",
      ),
      `declare const ${local}: t.Struct<${local}, ${local}$Value, ${local}$Input>;`,
    );
  }

  /** A property that may be set from more than it gives. */
  property(name: string, out: string, input: string | undefined, comment?: string, prefix = ""): string {
    const forms =
      input === undefined
        ? `${prefix}readonly ${key(name)}: ${out};`
        : input === out
          ? `${prefix}${key(name)}: ${out};`
          : `${prefix}get ${key(name)}(): ${out};\n${prefix}set ${key(name)}(value: ${input});`;
    return docComment(comment) + forms;
  }

  /** The TypeScript type of a reference to `type`. */
  private referenceTo(type: ResolvedType): string {
    if (type.kind === "record") return this.record(type.canonical);
    if (type.kind === "void" || type.kind === "array") return "t.Reference";
    return `t.Cell<${this.ts(type, "out")}, ${this.ts(type, "in")}>`;
  }

  private pointerTs(type: ResolvedType, form: Form): string {
    const inner = type.inner as ResolvedType;
    const term = termOf(type, (each) => ({ code: this.js(each) }));
    if ("scalar" in term) return form === "in" ? "t.Text" : "string | null";
    if ("call" in term && term.call === "functionPointer" && form === "in") {
      const params = (inner.params ?? []).map((param, index) => `arg${index + 1}: ${this.ts(param, "out")}`);
      return `t.Callback<(${params.join(", ")}) => ${this.ts(inner.returns as ResolvedType, "in")}>`;
    }
    const isTyped =
      "call" in term && term.call === "pointer" && "code" in (term.args[0] as TypeTerm) && inner.kind !== "void";
    if (form !== "in") return `${isTyped ? this.referenceTo(inner) : "t.Reference"} | null`;
    if (!isTyped || inner.kind === "array") return "t.PointerOr<ArrayBufferView>";
    if (inner.kind === "record") return `t.PointerTo<${this.referenceTo(inner)}>`;
    return `t.PointerOr<${inner.size === 1 ? "t.Bytes" : (typedArrayOf(inner) ?? "never")}>`;
  }

  /** The TypeScript type of a copy of a value, of what may be given for one, or of a field. */
  ts(type: ResolvedType, form: Form): string {
    const mapping = this.mappingOf(type)?.[1];
    if (mapping === "pointer" && form === "in") return "t.PointerOr<ArrayBufferView>";
    if (mapping) return typeof mapping === "string" ? presetTypes[mapping] : `(${mapping.type ?? "unknown"})`;
    const inner = type.inner as ResolvedType;
    switch (type.kind) {
      case "void":
        return "void";
      case "bool":
        return "boolean";
      case "enum":
      case "integer":
        return (type.size as number) <= 4 ? "number" : form === "in" ? "bigint | number" : "bigint";
      case "complex":
        return "t.Complex";
      case "pointer":
        return this.pointerTs(type, form);
      case "record":
        return (
          this.record(type.canonical) +
          (form === "out" ? "$Value" : form === "in" ? ` | ${this.record(type.canonical)}$Input` : "")
        );
      case "array":
      case "vector":
        if (type.kind === "array" && type.length && isPlainChar(inner))
          return form === "in" ? "string | ArrayLike<number>" : "string";
        if (form === "live" && type.kind === "array")
          return typedArrayOf(inner) ?? `t.ArrayReference<${this.ts(inner, form)}>`;
        return form === "in"
          ? `ArrayLike<${this.ts(inner, form)}>${inner.size === 1 ? " | string" : ""}`
          : `(${this.ts(inner, "out")})[]`;
      default:
        return "number";
    }
  }

  /** The TypeScript type of the C type itself. */
  typeOfType(type: ResolvedType): string {
    if (type.kind === "void") return "t.Opaque<t.Reference>";
    if (type.kind === "record") return `typeof ${this.record(type.canonical)}`;
    const forms = `${this.ts(type, "out")}, ${this.ts(type, "in")}`;
    if (this.ts(type, "in").startsWith("t.Callback")) return `t.FunctionPointer<${this.ts(type, "in")}>`;
    return type.kind === "array"
      ? `t.Opaque<t.ArrayReference<${this.ts(type.inner as ResolvedType, "live")}>>`
      : `t.Scalar<${forms}${typedArrayOf(type) ? `, ${typedArrayOf(type)}` : ""}>`;
  }
}

/** Whether koffi can pass it. */
export const isPassedDirectly = ({ kind, size = 0, canonical }: ResolvedType): boolean =>
  kind === "float"
    ? canonical === "float" || canonical === "double"
    : ["void", "bool", "integer", "enum", "pointer"].includes(kind) && size <= 8;

/** A spelling that can stand before a name. An array or function parameter is only a pointer. */
export function spellInShim(type: ResolvedType): string {
  const spelling = [
    type.kind === "pointer" || type.kind === "enum" ? type.canonical : type.spelling,
    type.canonical,
  ].find((each) => isSpellable(each) && !each.includes("__va_list_tag"));
  if (spelling) return /^[\w ]+\**$/.test(spelling) ? spelling : `__typeof__(${spelling})`;
  if (type.kind === "pointer") return "void *";
  if (type.kind === "enum") return spellInShim(type.inner as ResolvedType);
  throw new Unbindable("one of its types has no name");
}
