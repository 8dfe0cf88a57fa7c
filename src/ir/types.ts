import {
  ConstantFloat,
  ConstantInt,
  ConstantKeyword,
  aggregateConstant,
  floatConstant,
  intConstant,
  splatConstant,
  type Constant,
  type ConstantAggregate,
  type ConstantInput,
} from "./constants.js";
import { describe, fail } from "./errors.js";
import { inspectCustom } from "./inspection.js";
import { limits } from "./limits.js";
import { quote, spellName } from "./text.js";

/** What a type, or a vector's element, is made of. Builder methods use it to refuse wrong operands in tsc. */
export type Family = "int" | "float" | "pointer" | "aggregate" | "other";

/** Spells a type that is part of another. The printer has its own, which numbers structs and adapts to a version of LLVM. */
type PartSpeller = (part: Type) => string;

/** An integer type shares its constants from 0 up to this mask. */
const smallConstantMask = 0x3ff;

/**
 * The type of a value. Use a ready-made one such as {@link i32}, {@link f64} or {@link ptr}, or make one with a
 * function such as {@link arrayType}. Compare types with `equals`.
 */
export abstract class Type {
  /** What the type, or its vector element, is made of. */
  abstract readonly family: Family;

  /** @internal How many levels of types this one is written with. */
  depth = 1;

  /** The types directly inside this one, such as a struct's fields. */
  get subtypes(): readonly Type[] {
    return [];
  }

  /** A vector's element type, or else this type. */
  get scalar(): Type {
    return this;
  }

  /** Whether memory can hold a value of this type. */
  get isSized(): boolean {
    return true;
  }

  /** Says whether LLVM takes the two as one type. A named struct is equal only to itself. */
  equals(other: Type): boolean {
    return this === other;
  }

  /**
   * Makes the constant of this type that a JavaScript value stands for.
   *
   * @example
   * ```ts
   * import { arrayType, f64, i32 } from "tsllvm";
   *
   * String(i32.const(7)); // => "i32 7"
   * String(arrayType(f64, 2).const([1, 0.5])); // => "[2 x double] [double 1.0, double 0.5]"
   * ```
   */
  const(value: ConstantInput): Constant {
    return fail("invalid-constant", `${describe(value)} is not a constant of type ${this}`);
  }

  /** Makes the constant whose bits are all zero. */
  zero(): Constant<this> {
    return new ConstantKeyword(this, "zeroinitializer");
  }

  /** Makes the `undef` constant, which may be a different value each time that it is used. */
  undef(): Constant<this> {
    return new ConstantKeyword(this, "undef");
  }

  /**
   * Makes the `poison` constant, which marks an invalid result. What is computed from poison is poison too, and
   * branching on it is undefined behaviour.
   */
  poison(): Constant<this> {
    return new ConstantKeyword(this, "poison");
  }

  /** @internal */
  abstract spell(spellPart: PartSpeller): string;

  /** Gives the type as LLVM writes it. */
  toString(): string {
    return this.spell(String);
  }

  /** @internal */
  [inspectCustom](): string {
    return String(this);
  }
}

export function checkType<T extends Type>(what: string, type: T): T {
  if (!(type instanceof Type)) fail("invalid-type", `${what} must be a type; got ${describe(type)}`);
  return type;
}

function depthAround(subtypes: readonly Type[]): number {
  const depth = 1 + subtypes.reduce((deepest, type) => Math.max(deepest, type.depth), 0);
  if (depth > limits.nesting) fail("limit-exceeded", `types nest more than ${limits.nesting} deep`);
  return depth;
}

const allEqual = (a: readonly Type[], b: readonly Type[]): boolean =>
  a.length === b.length && a.every((type, index) => type.equals(b[index]));

const spellAll = (types: readonly Type[], spellPart: PartSpeller): string =>
  types.map((type) => spellPart(type)).join(", ");

/** A type that is only a keyword: `void`, `label`, `metadata`, `token`, `x86_amx` or `x86_mmx`. */
export class KeywordType<Keyword extends string = string> extends Type {
  readonly family = "other";

  /** @internal */
  constructor(
    /** The word that LLVM writes for the type. */
    readonly keyword: Keyword,
  ) {
    super();
  }

  override get isSized(): boolean {
    return this.keyword === "x86_amx" || this.keyword === "x86_mmx";
  }

  override zero(): Constant<this> {
    if (this.keyword !== "token") fail("invalid-constant", `${this} has no zero`);
    return new ConstantKeyword(this, "none");
  }

  /** @internal */
  spell(): string {
    return this.keyword;
  }
}

/** An integer type. It is neither signed nor unsigned: each instruction says how it reads its operands. */
export class IntType<Bits extends number = number> extends Type {
  readonly family = "int";
  private readonly keyword: string;
  private readonly smallConstants: ConstantInt<this>[] = [];

  /** @internal */
  constructor(
    /** The width, in bits. */
    readonly bits: Bits,
  ) {
    super();
    this.keyword = `i${bits}`;
  }

  /** Makes a constant from an integer in the signed or the unsigned range, or for `i1` from a boolean. */
  override const(value: ConstantInput): ConstantInt<this> {
    const isSmall = typeof value === "number" && (value & smallConstantMask) === value;
    return isSmall ? (this.smallConstants[value] ??= intConstant(this, value)) : intConstant(this, value);
  }

  override zero(): ConstantInt<this> {
    return new ConstantInt(this, 0n);
  }

  /** @internal */
  spell(): string {
    return this.keyword;
  }
}

/** LLVM's floating-point formats. */
export type FloatFormat = "half" | "bfloat" | "float" | "double" | "x86_fp80" | "fp128" | "ppc_fp128";

/** A floating-point type. */
export class FloatType<Format extends FloatFormat = FloatFormat> extends Type {
  readonly family = "float";

  /** @internal */
  constructor(
    /** LLVM's name for the type. */
    readonly format: Format,

    /** The width, in bits. */
    readonly bits: number,
  ) {
    super();
  }

  /** Makes the constant of this type that is nearest to a number. */
  override const(value: ConstantInput): ConstantFloat<this> {
    return floatConstant(this, value);
  }

  /**
   * Makes the constant with exactly these bits. That serves for a particular NaN, and for values that no number holds.
   */
  fromBits(bits: bigint): ConstantFloat<this> {
    if (typeof bits !== "bigint" || BigInt.asUintN(this.bits, bits) !== bits) {
      fail("invalid-constant", `${describe(bits)} is not a pattern of ${this.bits} bits`);
    }
    return ConstantFloat.fromBits(this, bits);
  }

  override zero(): ConstantFloat<this> {
    return this.const(0);
  }

  /** @internal */
  spell(): string {
    return this.format;
  }
}

/** A pointer type. To LLVM, all pointers of one address space have the same type. */
export class PointerType<Pointee extends Type | "string" | undefined = Type | "string" | undefined> extends Type {
  readonly family = "pointer";

  /** @internal */
  constructor(
    /** What the pointer points to, if that was given. Only tsc and the engine use it, to check arguments. */
    readonly pointee: Pointee,

    /** The kind of memory that the pointer points into. Ordinary memory is 0. */
    readonly addressSpace: number,
  ) {
    super();
  }

  override equals(other: Type): boolean {
    return other instanceof PointerType && other.addressSpace === this.addressSpace;
  }

  /** Makes the null pointer from `null`. */
  override const(value: ConstantInput): Constant<this> {
    if (value !== null) super.const(value);
    return this.zero();
  }

  override zero(): Constant<this> {
    return new ConstantKeyword(this, "null");
  }

  /** @internal */
  spell(): string {
    return this.addressSpace === 0 ? "ptr" : `ptr addrspace(${this.addressSpace})`;
  }
}

/** An array of fixed length. */
export class ArrayType<Element extends Type = Type> extends Type {
  readonly family = "aggregate";
  /** How many elements there are. Past 2^53 this is rounded. */
  readonly length: number;

  /** @internal */
  constructor(
    /** The type of the elements. */
    readonly element: Element,
    /** The length as a bigint, which is never rounded. */
    readonly exactLength: bigint,
  ) {
    super();
    this.length = Number(exactLength);
    this.depth = depthAround([element]);
  }

  override get subtypes(): readonly Type[] {
    return [this.element];
  }

  override get isSized(): boolean {
    return this.element.isSized;
  }

  override equals(other: Type): boolean {
    return (
      other instanceof ArrayType && other.exactLength === this.exactLength && this.element.equals(other.element as Type)
    );
  }

  /** Makes a constant from an array or a typed array of the elements. */
  override const(value: ConstantInput): ConstantAggregate<this> {
    return aggregateConstant(this, value, this.length, () => this.element);
  }

  /** @internal */
  spell(spellPart: PartSpeller): string {
    return `[${this.exactLength} x ${spellPart(this.element)}]`;
  }
}

/** A vector, whose elements one instruction works on all at once (SIMD). */
export class VectorType<Element extends Type = Type> extends Type {
  readonly family: Element["family"];

  /** @internal */
  constructor(
    /** The type of the elements. */
    readonly element: Element,

    /** How many elements there are, or for a scalable vector the fewest that there can be. */
    readonly length: number,

    /** Whether the length is multiplied by `vscale`, a number that depends on the processor that runs the code. */
    readonly scalable: boolean,
  ) {
    super();
    this.family = element.family;
    this.depth = depthAround([element]);
  }

  override get subtypes(): readonly Type[] {
    return [this.element];
  }

  override get scalar(): Element {
    return this.element;
  }

  override equals(other: Type): boolean {
    return other instanceof VectorType && sameShape(this, other) && this.element.equals(other.element as Type);
  }

  /** Makes a constant from an array of the elements, or from one value for all of them. */
  override const(value: ConstantInput): Constant<this> {
    if (!Array.isArray(value) && !ArrayBuffer.isView(value)) return splatConstant(this, value);
    if (this.scalable) fail("invalid-constant", `a constant of type ${this} takes one element for all lanes`);
    return aggregateConstant(this, value, this.length, () => this.element);
  }

  /** @internal */
  spell(spellPart: PartSpeller): string {
    return `<${this.scalable ? "vscale x " : ""}${this.length} x ${spellPart(this.element)}>`;
  }
}

/**
 * A struct. One with a name is distinct from all others, and may be opaque, which means that its fields are not known.
 */
export class StructType<Fields extends readonly Type[] = readonly Type[]> extends Type {
  readonly family = "aggregate";
  private body: Fields | undefined;
  private isPacked = false;
  private knownSized = false;

  /** @internal */
  constructor(
    /**
     * The struct's name. It is `undefined` if the struct is known by its fields alone, and `""` if it is distinct but
     * prints as a number.
     */
    readonly name: string | undefined,
  ) {
    super();
  }

  /** The field types; none while the struct is opaque. */
  get fields(): Fields {
    return this.body ?? ([] as readonly Type[] as Fields);
  }

  /** Whether the fields follow each other with no padding. */
  get packed(): boolean {
    return this.isPacked;
  }

  /** Whether the struct has no body yet. */
  get isOpaque(): boolean {
    return this.body === undefined;
  }

  override get subtypes(): readonly Type[] {
    return this.fields;
  }

  override get isSized(): boolean {
    return (this.knownSized ||= this.body?.every((field) => field.isSized) ?? false);
  }

  /** Gives an opaque struct its fields. */
  setBody(fields: Fields, options: { packed?: boolean | undefined } = {}): this {
    if (this.body) fail("invalid-type", `${this} already has a body`);
    for (const field of fields) checkElement("a struct field", field);
    if (this.name !== undefined && reaches(fields, this)) fail("invalid-type", `${this} cannot contain itself`);
    return this.adoptBody(fields, options.packed ?? false);
  }

  /** @internal For callers that rule out cycles themselves. */
  adoptBody(fields: Fields, packed: boolean): this {
    this.depth = depthAround(fields);
    this.body = [...fields] as readonly Type[] as Fields;
    this.isPacked = packed;
    return this;
  }

  override equals(other: Type): boolean {
    if (other === this) return true;
    if (!(other instanceof StructType) || this.name !== undefined || other.name !== undefined) return false;
    return this.packed === other.packed && allEqual(this.fields, other.subtypes);
  }

  /** Makes a constant from an array of the fields' values. */
  override const(value: ConstantInput): ConstantAggregate<this> {
    if (this.isOpaque) fail("invalid-constant", `${this} is opaque, so it has no constants`);
    return aggregateConstant(this, value, this.fields.length, (index) => this.fields[index]);
  }

  /** @internal */
  spellBody(spellPart: PartSpeller): string {
    if (!this.body) return "opaque";
    const braces = this.body.length === 0 ? "{}" : `{ ${spellAll(this.body, spellPart)} }`;
    return this.packed ? `<${braces}>` : braces;
  }

  /** @internal */
  spell(spellPart: PartSpeller): string {
    return this.name === undefined ? this.spellBody(spellPart) : `%${spellName(this.name)}`;
  }
}

function reaches(from: readonly Type[], target: Type): boolean {
  const seen = new Set(from);
  for (const type of seen) for (const subtype of type.subtypes) seen.add(subtype);
  return seen.has(target);
}

/** A function's signature. */
export class FunctionType<Result extends Type = Type, Params extends readonly Type[] = readonly Type[]> extends Type {
  readonly family = "other";

  /** @internal */
  constructor(
    /** The type of the result. */
    readonly returnType: Result,

    /** The types of the parameters. */
    readonly params: Params,

    /** Whether further arguments may follow the parameters. */
    readonly variadic: boolean,
  ) {
    super();
    this.depth = depthAround(this.subtypes);
  }

  override get subtypes(): readonly Type[] {
    return [this.returnType, ...this.params];
  }

  override get isSized(): boolean {
    return false;
  }

  override equals(other: Type): boolean {
    if (other === this) return true;
    return other instanceof FunctionType && other.variadic === this.variadic && allEqual(this.subtypes, other.subtypes);
  }

  /** @internal */
  spell(spellPart: PartSpeller): string {
    const [result, ...params] = this.subtypes.map((type) => spellPart(type));
    if (this.variadic) params.push("...");
    return `${result} (${params.join(", ")})`;
  }
}

/** A type that only one target understands, such as `target("spirv.Image")`. */
export class TargetType extends Type {
  readonly family = "other";

  /** @internal */
  constructor(
    /** The name that the target knows the type by. */
    readonly name: string,

    /** The types that follow the name. */
    readonly typeParams: readonly Type[],

    /** The integers that follow the types. */
    readonly intParams: readonly number[],
  ) {
    super();
    this.depth = depthAround(typeParams);
  }

  override get subtypes(): readonly Type[] {
    return this.typeParams;
  }

  override equals(other: Type): boolean {
    if (!(other instanceof TargetType) || other.name !== this.name) return false;
    return allEqual(this.typeParams, other.typeParams) && this.intParams.join() === other.intParams.join();
  }

  /** @internal */
  spell(spellPart: PartSpeller): string {
    const params = [quote(this.name), ...this.typeParams.map((type) => spellPart(type)), ...this.intParams];
    return `target(${params.join(", ")})`;
  }
}

/** Whether both are scalars, or both are vectors with the same lanes. */
export function sameShape(a: Type, b: Type): boolean {
  if (!(a instanceof VectorType)) return !(b instanceof VectorType);
  return b instanceof VectorType && a.length === b.length && a.scalable === b.scalable;
}

/** `element`, as a vector if `shape` is one. */
export function inShapeOf(shape: Type, element: Type): Type {
  return shape instanceof VectorType ? new VectorType(element, shape.length, shape.scalable) : element;
}

export function checkCount(what: string, count: number, lowest: number, highest: number): number {
  if (!Number.isInteger(count) || count < lowest || count > highest) {
    fail("invalid-type", `${what} must be an integer from ${lowest} to ${highest}; got ${describe(count)}`);
  }
  return count;
}

export function checkElement<T extends Type>(what: string, type: T): T {
  checkType(what, type);
  if (type instanceof FunctionType || (type instanceof KeywordType && !type.isSized)) {
    fail("invalid-type", `${what} cannot have type ${type}`);
  }
  return type;
}
