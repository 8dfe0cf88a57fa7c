import { describe, fail } from "./errors.js";
import { Type } from "./types.js";

/**
 * One item between an attribute's parentheses: an integer, a type, words such as `"argmem: read"`, or a further
 * list in parentheses.
 */
export type AttributeArgument = bigint | Type | string | readonly AttributeArgument[];

/** An attribute such as `nounwind`, `align 8`, `byval(i32)` or `memory(argmem: read)`. */
export interface KeywordAttribute {
  readonly kind: "keyword";
  /** The keyword. */
  readonly name: string;
  /** What follows the keyword. */
  readonly args: readonly AttributeArgument[];
}

/** An attribute such as `"target-cpu"="znver5"`. */
export interface StringAttribute {
  readonly kind: "string";
  /** The text before the `=`. */
  readonly name: string;
  /** The text after the `=`, which may be empty. */
  readonly value: string;
}

/** An attribute of a function, a parameter, a result, a call or a global. */
export type Attribute = KeywordAttribute | StringAttribute;

/** An attribute, or the text of a keyword attribute with no type in it: `"nounwind"`, `"align 8"`, `"memory(none)"`. */
export type AttributeInput = Attribute | string;

type ArgumentInput = AttributeArgument | number | readonly ArgumentInput[];

function checkArgument(name: string, argument: ArgumentInput): AttributeArgument {
  if (typeof argument === "bigint" || argument instanceof Type) return argument;
  if (typeof argument === "number" && Number.isSafeInteger(argument)) return BigInt(argument);
  if (typeof argument === "string" && /^\w+(:? \w+|:\w+)*$/.test(argument)) return argument;
  if (Array.isArray(argument)) return (argument as ArgumentInput[]).map((item) => checkArgument(name, item));
  return fail("invalid-attribute", `${describe(argument)} cannot be an argument of the attribute ${name}`);
}

/**
 * Makes a keyword attribute. Any that the LLVM in use knows will do. One with no type in it can also be given as plain
 * text, such as `"align 8"`.
 *
 * @example
 * ```ts
 * import { Module, attribute, i64, ptr, voidType } from "tsllvm";
 *
 * const fn = new Module().addFunction("f", voidType, [ptr]);
 * fn.params[0].attributes.add(attribute("byval", i64), "align 8");
 * String(fn); // => "declare void @f(ptr byval(i64) align 8)\n"
 * ```
 */
export function attribute(name: string, ...args: ArgumentInput[]): KeywordAttribute {
  if (typeof name !== "string" || !/^[a-z][a-z0-9_]*$/.test(name)) {
    fail("invalid-attribute", `${describe(name)} is not a keyword; stringAttribute takes any text`);
  }
  return { kind: "keyword", name, args: args.map((argument) => checkArgument(name, argument)) };
}

/** Makes a string attribute, which LLVM writes as `"name"="value"`. */
export function stringAttribute(name: string, value = ""): StringAttribute {
  if (typeof name !== "string" || typeof value !== "string") {
    fail("invalid-attribute", `a string attribute takes strings; got ${describe(name)} and ${describe(value)}`);
  }
  return { kind: "string", name, value };
}

function toAttribute(input: AttributeInput): Attribute {
  if (typeof input !== "string") {
    if (input?.kind === "string") return stringAttribute(input.name, input.value);
    if (input?.kind === "keyword") return attribute(input.name, ...input.args);
    fail("invalid-attribute", `expected an attribute; got ${describe(input)}`);
  }
  const match = /^(\w+)(?: (\d+)|\((.+)\))$/.exec(input);
  if (!match) return attribute(input);
  const items = (match[2] ?? match[3]).split(",").map((item) => item.trim());
  return attribute(match[1], ...items.map((item) => (/^-?\d+$/.test(item) ? BigInt(item) : item)));
}

const noAttributes: readonly Attribute[] = [];

/** The attributes of one function, parameter, result, call or global. Each name appears once. */
export class AttributeSet implements Iterable<Attribute> {
  /** @internal Replaced and never changed, so that copies can share it. */
  items: readonly Attribute[] = noAttributes;

  /** How many attributes there are. */
  get size(): number {
    return this.items.length;
  }

  /** Adds attributes, replacing any of the same name. */
  add(...attributes: AttributeInput[]): this {
    for (const input of attributes) this.put(toAttribute(input));
    return this;
  }

  /** @internal */
  put(added: Attribute): void {
    this.items = [...this.items.filter((item) => item.name !== added.name || item.kind !== added.kind), added];
  }

  /** Finds the attribute of this name. */
  get(name: string): Attribute | undefined {
    return this.items.find((item) => item.name === name);
  }

  /** Says whether there is an attribute of this name. */
  has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  /** Removes the attribute of this name, and says whether there was one. */
  delete(name: string): boolean {
    const before = this.size;
    this.items = this.items.filter((item) => item.name !== name);
    return this.size < before;
  }

  /** The attributes, in the order they were added. */
  [Symbol.iterator](): Iterator<Attribute> {
    return this.items[Symbol.iterator]();
  }
}

/** The attributes of a function or a call. */
export interface AttributeOptions {
  /** The attributes of the function or the call as a whole, such as `"nounwind"`. */
  attributes?: readonly AttributeInput[] | undefined;
  /** The attributes of the result. */
  returnAttributes?: readonly AttributeInput[] | undefined;
  /** A list of attributes for each parameter, in order. */
  paramAttributes?: readonly (readonly AttributeInput[] | undefined)[] | undefined;
}

export const attributeOptionNames = ["attributes", "returnAttributes", "paramAttributes"];

/** All attribute sets of a function or a call. */
export class SignatureAttributes {
  readonly whole = new AttributeSet();
  readonly result = new AttributeSet();
  params: (AttributeSet | undefined)[] = [];

  param(index: number): AttributeSet {
    // An array that grows by itself reserves 16 more places, which is too many to have for each call.
    if (index >= this.params.length) this.params = this.params.concat(Array(index + 1 - this.params.length));
    return (this.params[index] ??= new AttributeSet());
  }

  /** Every set that exists. */
  get sets(): AttributeSet[] {
    return [this.whole, this.result, ...this.params.filter((set) => set !== undefined)];
  }

  addOptions(options: AttributeOptions, paramCount: number): void {
    if (options.paramAttributes && options.paramAttributes.length > paramCount) {
      fail("invalid-attribute", `got attributes for ${options.paramAttributes.length} parameters of ${paramCount}`);
    }
    if (options.attributes) this.whole.add(...options.attributes);
    if (options.returnAttributes) this.result.add(...options.returnAttributes);
    options.paramAttributes?.forEach((inputs, index) => inputs && this.param(index).add(...inputs));
  }

  /** Adds the attributes of `other`, or those that `keep` picks. */
  addFrom(other: SignatureAttributes, keep: (attribute: Attribute) => boolean = () => true): void {
    const merge = (from: AttributeSet, into: () => AttributeSet): void => {
      for (const item of from.items) if (keep(item)) into().put(item);
    };
    merge(other.whole, () => this.whole);
    merge(other.result, () => this.result);
    other.params.forEach((set, index) => set && merge(set, () => this.param(index)));
  }
}

const abiAttributes = new Set(
  "signext zeroext inreg byval byref sret inalloca preallocated align nest swiftself swifterror swiftasync".split(" "),
);

/** Whether caller and callee must agree on the attribute for the arguments to arrive. */
export const affectsCalling = (item: Attribute): boolean => item.kind === "keyword" && abiAttributes.has(item.name);
