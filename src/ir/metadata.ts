import { describe, fail } from "./errors.js";
import { metadataType } from "./standard-types.js";
import { checkName } from "./text.js";
import type { KeywordType } from "./types.js";
import { User, Value, printing } from "./value.js";

/** A string in metadata, `!"text"`. */
export class MetadataString extends Value<KeywordType<"metadata">> {
  /** @internal */
  constructor(
    /** The string itself. */
    readonly text: string,
  ) {
    super(metadataType);
  }

  /** @internal */
  override get tracksUsers(): boolean {
    return false;
  }

  /** @internal */
  override addUse(): void {}
}

/** A value as metadata. It follows the value through replacement, and becomes poison when the value is erased. */
export class MetadataValue extends User<KeywordType<"metadata">> {
  /** @internal */
  constructor(value: Value) {
    super(metadataType, [value]);
    this.attachOperands();
  }

  /** The value that this stands for. */
  get value(): Value {
    return this.operandList[0];
  }

  /** @internal */
  get isLive(): boolean {
    return true;
  }

  /** @internal */
  override get isWeak(): boolean {
    return true;
  }

  /** @internal */
  checkOperand(): void {}
}

/** Words that a specialised node takes unquoted: `DW_TAG_member`, or `DIFlagPublic | DIFlagPrototyped`. */
export class MetadataKeywords {
  /** The words, which are joined with `|`. */
  readonly words: readonly string[];

  /** Makes the item from one or more words. */
  constructor(...words: string[]) {
    if (words.length === 0 || !words.every((word) => typeof word === "string" && /^\w+$/.test(word))) {
      fail("invalid-metadata", `expected one or more keywords; got ${words.map(describe).join(", ")}`);
    }
    this.words = words;
  }
}

/** A string, a value or a node. */
export type Metadata = MetadataString | MetadataValue | MetadataNode;

/** What a node holds. A tuple holds only metadata and `null`. */
export type MetadataItem =
  Metadata | MetadataKeywords | bigint | boolean | string | null | readonly (Metadata | null)[];

/** What stands for metadata: a string, any value, or an array for a tuple. */
export type MetadataInput = Value | string | null | readonly MetadataInput[];

/** What stands for a field of a specialised node. `undefined` leaves the field out. */
export type MetadataFieldInput = MetadataInput | MetadataKeywords | number | bigint | boolean | undefined;

/**
 * A node of metadata, which is information for optimisers and debuggers. It is a tuple, `!{...}`, or a specialised node
 * such as `!DILocation(...)`. It may be changed, and may refer to itself.
 */
export class MetadataNode extends Value<KeywordType<"metadata">> {
  /** The name of a specialised node, such as `"DILocation"`, or `""` for a tuple. */
  kind = "";
  /** Whether LLVM keeps the node apart from equal ones. */
  distinct = false;
  /** What the node holds by position: a tuple's elements, or a `DIExpression`'s operations. */
  elements: MetadataItem[] = [];
  /** @internal */
  fieldMap: Map<string, MetadataItem> | undefined = undefined;

  /** @internal */
  constructor() {
    super(metadataType);
  }

  /** What a specialised node holds by name. */
  get fields(): ReadonlyMap<string, MetadataItem> {
    return (this.fieldMap ??= new Map<string, MetadataItem>());
  }

  /** Sets a field of a specialised node, or with `undefined` removes it. */
  setField(name: string, value: MetadataFieldInput): this {
    if (this.kind === "" || !/^[a-zA-Z]\w*$/.test(name)) {
      fail("invalid-metadata", `${this.kind || "a tuple"} cannot have a field ${describe(name)}`);
    }
    if (value === undefined) this.fieldMap?.delete(name);
    else {
      const isList = isBareList(this, name) && Array.isArray(value);
      (this.fieldMap ??= new Map()).set(name, isList ? (value as MetadataInput[]).map(toMetadata) : toItem(value));
    }
    return this;
  }

  /** Appends elements. A node refers to itself with `node.push(node)`. */
  push(...elements: MetadataFieldInput[]): this {
    for (const element of elements) {
      this.elements.push(this.kind === "" ? toMetadata(element as MetadataInput) : toItem(element));
    }
    return this;
  }

  /** @internal The strings, values and nodes that this one refers to. */
  children(): Metadata[] {
    const items = this.fieldMap ? [...this.elements, ...this.fieldMap.values()] : this.elements;
    return items.flat().filter((item) => item instanceof Value);
  }

  /** @internal */
  override get tracksUsers(): boolean {
    return false;
  }

  /** @internal */
  override addUse(): void {}
}

/** The one field that is written `{...}` and not as a tuple. Elsewhere, a brace starts a struct's type. */
export const isBareList = (node: MetadataNode, field: string): boolean =>
  node.kind === "GenericDINode" && field === "operands";

/** These nodes are always written in place, and never get a number. */
export const isInlineNode = (node: MetadataNode): boolean => node.kind === "DIExpression" || node.kind === "DIArgList";

export function toMetadata(input: MetadataInput): Metadata | null {
  if (input === null) return null;
  if (typeof input === "string") return new MetadataString(input);
  if (Array.isArray(input)) return metadataTuple(input as MetadataInput[]);
  if (input instanceof Value) return input.type === metadataType ? (input as Metadata) : new MetadataValue(input);
  return fail("invalid-metadata", `${describe(input)} is not metadata; a number needs a type, as in i32.const(1)`);
}

function toItem(input: MetadataFieldInput): MetadataItem {
  if (typeof input === "number") {
    if (!Number.isSafeInteger(input)) fail("invalid-metadata", `a metadata field takes integers; got ${input}`);
    return BigInt(input);
  }
  if (typeof input === "bigint" || typeof input === "boolean" || typeof input === "string") return input;
  return input instanceof MetadataKeywords ? input : toMetadata(input as MetadataInput);
}

/** Makes a string of metadata, to pass to an intrinsic. Inside a node, a plain string will do. */
export const metadataString = (text: string): MetadataString => new MetadataString(text);

/** Wraps a value as metadata, to pass to an intrinsic or a debug record. Inside a node, the value itself will do. */
export function metadataValue(value: Value): MetadataValue {
  if (!(value instanceof Value) || value.type === metadataType)
    fail("invalid-metadata", `metadataValue takes a value that is not metadata; got ${describe(value)}`);
  return new MetadataValue(value);
}

/**
 * Makes a tuple of metadata.
 *
 * @example
 * ```ts
 * import { i32, metadataTuple } from "tsllvm";
 *
 * String(metadataTuple(["branch_weights", i32.const(9), i32.const(1)])); // => '!{!"branch_weights", i32 9, i32 1}'
 * ```
 */
export function metadataTuple(
  elements: readonly MetadataInput[],
  options: { distinct?: boolean | undefined } = {},
): MetadataNode {
  const node = new MetadataNode();
  node.distinct = options.distinct ?? false;
  node.elements = elements.map(toMetadata);
  return node;
}

/**
 * Makes a specialised node from its fields or, as for a `DIExpression`, from its elements.
 *
 * @example
 * ```ts
 * import { metadataNode } from "tsllvm";
 *
 * String(metadataNode("DIFile", { filename: "a.c", directory: "" })); // => '!DIFile(filename: "a.c", directory: "")'
 * ```
 */
export function metadataNode(
  kind: string,
  contents: Readonly<Record<string, MetadataFieldInput>> | readonly MetadataFieldInput[],
  options: { distinct?: boolean | undefined } = {},
): MetadataNode {
  if (!/^[A-Z]\w*$/.test(kind)) fail("invalid-metadata", `${describe(kind)} is not a kind of metadata node`);
  const node = metadataTuple([], options);
  node.kind = kind;
  if (Array.isArray(contents)) return node.push(...(contents as MetadataFieldInput[]));
  for (const [name, value] of Object.entries(contents)) node.setField(name, value);
  return node;
}

export function toNode(input: MetadataNode | readonly MetadataInput[]): MetadataNode {
  const node = toMetadata(input);
  if (node instanceof MetadataNode) return node;
  return fail(
    "invalid-metadata",
    `expected a metadata node or an array; got ${node ? printing.reference(node) : "null"}`,
  );
}

/** The metadata attached to an instruction or a global, by kind. */
export class Attachments implements Iterable<readonly [kind: string, node: MetadataNode]> {
  /** @internal */
  entries: (readonly [string, MetadataNode])[] = [];

  /** Finds the first node of this kind. */
  get(kind: string): MetadataNode | undefined {
    return this.entries.find((entry) => entry[0] === kind)?.[1];
  }

  /** Attaches a node, or an array as a tuple, in place of any of this kind. */
  set(kind: string, node: MetadataNode | readonly MetadataInput[]): this {
    const checked = toNode(node);
    this.delete(kind);
    return this.add(kind, checked);
  }

  /** Attaches a further node of this kind, which LLVM keeps on globals only. */
  add(kind: string, node: MetadataNode | readonly MetadataInput[]): this {
    if (kind === "") fail("invalid-name", "a kind of metadata needs a name");
    this.entries.push([checkName(kind), toNode(node)]);
    return this;
  }

  /** Removes the nodes of this kind, and says whether there were any. */
  delete(kind: string): boolean {
    const before = this.entries.length;
    this.entries = this.entries.filter((entry) => entry[0] !== kind);
    return this.entries.length < before;
  }

  /** Each kind with its node. */
  [Symbol.iterator](): Iterator<readonly [kind: string, node: MetadataNode]> {
    return this.entries[Symbol.iterator]();
  }
}

/** A `#dbg_` record, which tells a debugger where a variable is from the next instruction on. */
export interface DebugRecord {
  /** What the record says, as the word after `#dbg_`. */
  readonly kind: "value" | "declare" | "declare_value" | "assign" | "label";
  /** The record's operands in LLVM's order, which ends with the `DILocation`. */
  readonly operands: readonly Metadata[];
}
