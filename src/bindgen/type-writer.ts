import type { Content } from "../c/type.js";
import { involvesInstance } from "../headers/cpp-names.js";
import type { EnumDeclaration, FieldDeclaration, RecordDeclaration, ResolvedType } from "../headers/model.js";
import { Unbindable, isPlainChar, isSpellable, termOf, type TypeTerm } from "../headers/type-terms.js";
import { checkKeyword } from "../ir/errors.js";
import type { Draft } from "./draft.js";
import type { BindingOptions } from "./options.js";
import { block, docComment, key, literal, propertyTs } from "./output.js";
import { recordMembers } from "./record-members.js";
import { functionPointerSource, isPassedDirectly } from "./shim-types.js";

/** A copy, what may be given as an argument, what reading a field gives, and what may be stored in one. */
type Form = "out" | "in" | "live" | "stored";

const isInput = (form: Form): boolean => form === "in" || form === "stored";

const presetTypes = { string: "string | null", pointer: "t.Reference | null", boolean: "boolean", number: "number" };

const floatArrays: Partial<Record<string, string>> = { float: "Float32Array", double: "Float64Array" };

function typedArrayOf(type: ResolvedType): string | undefined {
  const { kind, size = 0, signed, canonical } = type.kind === "enum" ? (type.inner as ResolvedType) : type;
  if (kind === "float") return floatArrays[canonical];
  if (kind !== "integer" || size > 8) return undefined;
  return `${size === 8 ? "Big" : ""}${signed ? "Int" : "Uint"}${size * 8}Array`;
}

function contentOf(type: ResolvedType): Content | undefined {
  const { kind, size = 0, signed, canonical } = type.kind === "enum" ? (type.inner as ResolvedType) : type;
  if (kind === "bool" || kind === "pointer" || kind === "record") return kind;
  if (kind === "float") return canonical === "float" || canonical === "double" ? canonical : undefined;
  if (kind !== "integer" || size > 8) return undefined;
  if (size === 1) return "byte";
  return `${signed ? "s" : "u"}${size * 8}` as Content;
}

const contentTs = (type: ResolvedType): string => {
  const content = contentOf(type);
  return content ? literal(content) : "never";
};

/** Writes C types as JavaScript and as TypeScript, and brings along the records that they need. */
export class TypeWriter {
  private readonly records = new Map<string, string>();
  private readonly enumerations = new Map<string, string>();
  private readonly callbacks = new Map<string, string>();
  /** The typedef names that records were reached by. */
  readonly typedefsOfRecords = new Map<string, string>();
  readonly usedMappings = new Set<string>();
  /** Gives a C++ class its binding. */
  bindClass: ((id: string) => string) | undefined = undefined;

  constructor(private readonly g: Draft) {}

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
    // A class inside an instance has no size until something needs that.
    return (involvesInstance(type.canonical) && isSpellable(type.canonical)) || this.g.unit.isClass(type.canonical);
  }

  /** The enumerators of one with no name are only constants. */
  isTypedEnum(id: string): boolean {
    return this.g.options.enums === "typed" && isSpellable(id);
  }

  /** The identifier of what describes a C++ enum to the run time. */
  enumeration(id: string): string {
    let local = this.enumerations.get(id);
    if (local) return local;
    const { type, scoped, enumerators } = this.g.unit.tag(id) as EnumDeclaration;
    const members = enumerators.map(
      ({ name, value }) => `${key(name)}: ${value}${typeof value === "string" ? "n" : ""}`,
    );
    const base = this.js(type);
    this.enumerations.set(id, (local = this.g.identifiers.take(`values of ${id}`)));
    this.g.statements.push(
      `const ${local} = b.cpp.enumeration(${literal(id)}, ${base}, ${scoped}, { ${members.join(", ")} });`,
    );
    return local;
  }

  /** Whether it is an integer of 64 bits that the option `sizes` makes a number. */
  comesAsNumber({ kind, size }: ResolvedType): boolean {
    const { sizes = "bigint" } = this.g.options;
    const asNumbers = checkKeyword("sizes", sizes, ["bigint", "number"]) === "number";
    return asNumbers && (kind === "integer" || kind === "enum") && size === 8;
  }

  /** Whether it is a `void *` with no form of the user's. */
  isVoidPointer(type: ResolvedType): boolean {
    return type.kind === "pointer" && type.inner?.kind === "void" && !this.mappingOf(type);
  }

  /** Whether it is a pointer to a function that can be called, and made from JavaScript. */
  isCallback(type: ResolvedType): boolean {
    if (type.kind !== "pointer" || type.inner?.kind !== "function") return false;
    const term = termOf(type, (inner) => ({ code: this.js(inner) }));
    return "call" in term && term.call === "functionPointer";
  }

  /** An expression for the C type. */
  js(type: ResolvedType): string {
    if (this.isClass(type))
      throw new Unbindable(`${type.spelling} is a C++ class, in a place where only C types can be`);
    if (type.kind === "enum" && this.isTypedEnum(type.canonical) && !this.mappingOf(type))
      return `${this.enumeration(type.canonical)}.typed()`;
    const term = termOf(type, (inner) => ({ code: this.js(inner) }));
    const plain =
      "call" in term && term.call === "functionPointer"
        ? this.callback(type.inner as ResolvedType, this.print(term))
        : this.print(term);
    if (type.kind === "record" && !this.g.isCpp && !type.ownLayout)
      for (const name of type.typedefs) this.typedefsOfRecords.set(name, plain);
    const mapping = this.mappingOf(type);
    const sized = !mapping && this.comesAsNumber(type) ? `c.asNumber(${plain})` : plain;
    const laidOut = type.ownLayout ? `b.withLayout(${sized}, ${type.size}, ${type.align})` : sized;
    return mapping ? `b.mapped(${literal(mapping[0])}, ${laidOut})` : laidOut;
  }

  private print(term: TypeTerm): string {
    if ("code" in term) return term.code;
    if ("scalar" in term) return `c.${term.scalar}`;
    if ("record" in term) return this.record(term.record);
    const args = term.args.map((arg) => {
      if (typeof arg === "number") return arg;
      if (Array.isArray(arg)) return `[${arg.map((each) => this.print(each)).join(", ")}]`;
      return "options" in arg ? JSON.stringify(arg.options) : this.print(arg);
    });
    return `c.${term.call}(${args.join(", ")})`;
  }

  /** A callback that takes or gives more than scalars, or that may jump, needs trampolines in the shim. */
  private callback(fn: ResolvedType, js: string): string {
    const { returns, params } = fn as Required<ResolvedType>;
    const mayJump = this.g.options.jumps !== undefined;
    if (!mayJump && [returns, ...params].every(isPassedDirectly)) return js;
    let table = this.callbacks.get(fn.canonical);
    if (table === undefined) {
      table = this.g.shim.addEntry("callbacks", (name) => {
        const source = functionPointerSource(name, returns, params, mayJump);
        return this.g.isCpp ? `extern "C" {\n${source}\n}` : source;
      });
      this.callbacks.set(fn.canonical, table);
    }
    return `b.withTrampolines(${js}, ${literal(table)}${mayJump ? ", { jumps: true }" : ""})`;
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
    const { fields, aliases, js } = recordMembers(g, record, name, (type) => this.js(type));
    g.statements.push(`const ${local} = b.record(${literal(name)}, ${js});`);
    this.declareRecord(record, local, fields, aliases);
  }

  /** Declares three forms of a record: a reference to one, a copy of one, and what may be given for one. */
  private declareRecord(
    record: RecordDeclaration,
    local: string,
    fields: readonly FieldDeclaration[],
    aliases: readonly FieldDeclaration[],
  ): void {
    const all = [...fields, ...aliases];
    const live = all.map(
      ({ name, type, comment }) =>
        docComment(comment) + propertyTs(name, this.ts(type, "live"), this.ts(type, "stored")),
    );
    const copied = all
      .filter(({ type }) => type.kind !== "array" || type.length)
      .map(
        (field) => `${aliases.includes(field) ? "readonly " : ""}${key(field.name)}: ${this.ts(field.type, "out")};`,
      );
    const given = all.map(({ name, type }) => `${key(name)}?: ${this.ts(type, "stored")};`);
    const head = `interface ${local} extends t.Reference, t.Holding<"record"> {`;
    this.g.declarations.push(
      docComment(record.comment) + block(head, [...live, `[index: number]: ${local};`], "}"),
      block(`interface ${local}$Value {`, copied, "}"),
      block(`interface ${local}$Input {`, given, "}"),
      `declare const ${local}: t.Struct<${local}, ${local}$Value, ${local}$Input>;`,
    );
  }

  /** The TypeScript type of a reference to `type`. */
  private referenceTo(type: ResolvedType): string {
    if (type.kind === "record") return this.record(type.canonical);
    if (type.kind === "void" || type.kind === "array") return "t.Reference";
    return `t.Cell<${this.ts(type, "out")}, ${this.ts(type, "stored")}, ${contentTs(type)}>`;
  }

  /** What may be given for a pointer to the function `fn`. `userData` is the type of the parameter at that position. */
  callbackTs(fn: ResolvedType, userData?: readonly [position: number, ts: string]): string {
    const params = (fn.params ?? []).map(
      (param, index) => `arg${index + 1}: ${index === userData?.[0] ? userData[1] : this.ts(param, "out")}`,
    );
    return `t.Callback<(${params.join(", ")}) => ${this.ts(fn.returns as ResolvedType, "in")}>`;
  }

  private callableTs(fn: ResolvedType): string {
    const params = (fn.params ?? []).map((param, index) => `arg${index + 1}: ${this.ts(param, "in")}`);
    if (fn.variadic) params.push("...more: unknown[]");
    return `t.Callable<[${params.join(", ")}], ${this.ts(fn.returns as ResolvedType, "out")}> | null`;
  }

  /** The memory that may be given for a pointer to `pointee`. */
  private memoryTs(pointee: ResolvedType): string {
    if (pointee.kind === "record") return `t.PointerTo<${this.referenceTo(pointee)}>`;
    if (pointee.kind === "void" || pointee.kind === "array") return "t.PointerOr<ArrayBufferView>";
    const arrays = pointee.size === 1 ? "t.Bytes" : (typedArrayOf(pointee) ?? "never");
    return contentOf(pointee) ? `t.Memory<${contentTs(pointee)}, ${arrays}>` : `t.PointerOr<${arrays}>`;
  }

  /** The plain values that may be given for a pointer to `pointee`. */
  private literalsTs(pointee: ResolvedType, isConst: boolean, form: Form): string[] {
    if (pointee.kind === "void" && form === "stored") return ["t.UserData"];
    const takesString = (pointee.kind === "void" || contentOf(pointee) === "byte") && (isConst || form === "stored");
    const takesArray = (isConst || pointee.kind === "pointer") && pointee.size !== undefined;
    const takesObject = isConst && takesArray && (pointee.kind === "record" || pointee.kind === "complex");
    const literals: string[] = [];
    if (takesString) literals.push("string");
    if (takesObject) literals.push(this.ts(pointee, "stored"));
    if (takesArray) literals.push(`readonly (${this.ts(pointee, "stored")})[]`);
    return literals;
  }

  private pointerTs(type: ResolvedType, form: Form): string {
    const inner = type.inner as ResolvedType;
    const term = termOf(type, (each) => ({ code: this.js(each) }));
    if (!("call" in term)) return isInput(form) ? "t.Text" : "string | null";
    if (term.call === "functionPointer") return isInput(form) ? this.callbackTs(inner) : this.callableTs(inner);
    if (!("code" in (term.args[0] as TypeTerm)))
      return isInput(form) ? "t.PointerOr<ArrayBufferView>" : "t.Reference | null";
    if (!isInput(form)) return `${this.referenceTo(inner)} | null`;
    return [this.memoryTs(inner), ...this.literalsTs(inner, term.call === "constPointer", form)].join(" | ");
  }

  private arrayTs({ kind, length, inner }: ResolvedType, form: Form): string {
    const element = inner as ResolvedType;
    if (kind === "array" && length && isPlainChar(element))
      return isInput(form) ? "string | ArrayLike<number>" : "string";
    if (kind === "array" && form === "live")
      return typedArrayOf(element) ?? `t.ArrayReference<${this.ts(element, form)}>`;
    if (!isInput(form)) return `(${this.ts(element, "out")})[]`;
    return `ArrayLike<${this.ts(element, "stored")}>${element.size === 1 ? " | string" : ""}`;
  }

  /** The TypeScript type of a copy of a value, of what may be given for one, or of a field. */
  ts(type: ResolvedType, form: Form): string {
    const mapping = this.mappingOf(type)?.[1];
    if (mapping === "pointer" && isInput(form)) return "t.PointerOr<ArrayBufferView>";
    if (mapping) return typeof mapping === "string" ? presetTypes[mapping] : `(${mapping.type ?? "unknown"})`;
    if (type.kind === "enum" && this.isTypedEnum(type.canonical))
      return `t.Enumerator<${literal(type.canonical)}>${isInput(form) ? " | number" : ""}`;
    switch (type.kind) {
      case "void":
        return "void";
      case "bool":
        return "boolean";
      case "enum":
      case "integer":
        if ((type.size as number) <= 4) return "number";
        return isInput(form) || this.comesAsNumber(type) ? "bigint | number" : "bigint";
      case "complex":
        return "t.Complex";
      case "pointer":
        return this.pointerTs(type, form);
      case "record": {
        const local = this.record(type.canonical);
        if (isInput(form)) return `${local} | ${local}$Input`;
        return form === "out" ? `${local}$Value` : local;
      }
      case "array":
      case "vector":
        return this.arrayTs(type, form);
      default:
        return "number";
    }
  }

  /** The TypeScript type of the C type itself. */
  typeOfType(type: ResolvedType): string {
    if (type.kind === "void") return "t.Opaque<t.Reference>";
    if (type.kind === "record") return `typeof ${this.record(type.canonical)}`;
    const [out, input] = [this.ts(type, "out"), this.ts(type, "stored")];
    if (!this.mappingOf(type) && this.isCallback(type)) return `t.FunctionPointer<${input}, ${out}>`;
    if (type.kind === "array") return `t.Opaque<t.ArrayReference<${this.ts(type.inner as ResolvedType, "live")}>>`;
    return `t.Scalar<${out}, ${input}, ${typedArrayOf(type) ?? `t.ArrayReference<${out}>`}, ${contentTs(type)}>`;
  }
}
