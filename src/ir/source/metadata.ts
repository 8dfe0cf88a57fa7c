import {
  MetadataKeywords,
  MetadataNode,
  MetadataString,
  MetadataValue,
  isInlineNode,
  type Attachments,
  type Metadata,
  type MetadataItem,
} from "../metadata.js";
import type { Value } from "../value.js";
import { array, call, flat, ifSet, integerLiteral, method, object, options, stringLiteral, type Code } from "./code.js";
import type { Section, SourceFile } from "./file.js";
import { stepsToMake, type NodeUses } from "./metadata-plan.js";
import type { ValueWriter } from "./values.js";

/** A node that is mentioned once is written in place, if it is no longer than this. */
const longestInlineNode = 120;
/** This much of a node's name goes into the name of its variable. */
const longestLabel = 24;
/** Arguments go on the stack, so one call cannot take all the elements of a long tuple. */
const mostArguments = 1000;

/** The function whose body is being written. */
export interface BodyInProgress {
  section: Section;
  /** Has `work` run once all of `values` are made. */
  whenMade(values: readonly Value[], work: () => void): void;
}

/** `DILocalVariable(name: "x")` gives `xLocalVariable`, and a type goes by its tag. A tuple goes by what it is for. */
function hintFor(node: MetadataNode, purpose: string): string {
  const tag = node.fieldMap?.get("tag");
  const kind =
    tag instanceof MetadataKeywords
      ? tag.words[0].replace("DW_TAG_", "").replaceAll("_", " ")
      : node.kind.replace(/^DI/, "");
  const label = node.fieldMap?.get("name") ?? node.elements.find((item) => item instanceof MetadataString)?.text;
  if (typeof label === "string" && /^[a-z_]/i.test(label)) return `${label.slice(0, longestLabel)} ${kind || "node"}`;
  return kind ? kind.charAt(0).toLowerCase() + kind.slice(1) : purpose;
}

/** Writes metadata. Each node is made when it is first needed, in the one function that uses it or else at the top level. */
export class MetadataWriter {
  body: BodyInProgress | undefined = undefined;
  /** Each node's variable, or the expression for one that is written in place. */
  private readonly made = new Map<MetadataNode, Code>();
  /** The nodes that are written as arrays, which stand for tuples everywhere but as a call's argument. */
  private readonly arrays = new Set<MetadataNode>();
  /** What each node that is started and not finished still lacks: its fields by name, and its last elements. */
  private readonly lacking = new Map<MetadataNode, { fields: string[]; elements: MetadataItem[] }>();

  constructor(
    private readonly file: SourceFile,
    private readonly values: ValueWriter,
    private readonly uses: NodeUses,
    readonly section: Section,
  ) {}

  /** Metadata as a value: a call's argument, a debug record's operand, or a location. */
  operand(metadata: Metadata): Code {
    if (metadata instanceof MetadataString) return this.file.apiCall("metadataString", stringLiteral(metadata.text));
    if (metadata instanceof MetadataValue) {
      const code = this.input(metadata);
      return this.values.isReady(metadata.value) ? this.file.apiCall("metadataValue", code) : code;
    }
    const code = this.input(metadata);
    return this.arrays.has(metadata) ? this.file.apiCall("metadataTuple", code) : code;
  }

  /** Metadata where a string, a value or an array will do. */
  input(metadata: Metadata | null, purpose = "node"): Code {
    if (metadata === null) return "null";
    if (metadata instanceof MetadataString) return stringLiteral(metadata.text);
    if (metadata instanceof MetadataValue) return this.value(metadata.value);
    if (isInlineNode(metadata)) return this.construct(metadata, metadata.elements);
    if (!this.made.has(metadata)) this.make(metadata, purpose);
    return this.made.get(metadata) as Code;
  }

  /** The calls on `owner.metadata` that attach `entries`. */
  attach(owner: Code, entries: Attachments["entries"], earlierKinds: readonly string[] = []): Code {
    const kinds = new Set(earlierKinds);
    return entries.reduce((code: Code, [kind, node], index) => {
      const name = `${index === 0 ? "metadata." : ""}${kinds.has(kind) ? "add" : "set"}`;
      kinds.add(kind);
      return method(code, name, stringLiteral(kind), this.input(node, kind));
    }, owner);
  }

  /** Metadata may mention an instruction that comes later. It holds poison until then. */
  private value(value: Value): Code {
    const { body, values } = this;
    if (!body || values.isReady(value)) return values.typed(value);
    const holder = body.section.bind("later", this.file.apiCall("metadataValue", values.typed(value)), "MetadataValue");
    body.whenMade([value], () => body.section.add(method(holder, "setOperand", "0", values.typed(value))));
    return holder;
  }

  private make(root: MetadataNode, purpose: string): void {
    for (const { node, action } of stepsToMake(root, (each) => this.isMade(each))) {
      const section = this.uses.homeOf(node) ? (this.body as BodyInProgress).section : this.section;
      const hint = hintFor(node, node === root ? purpose : "node");
      if (action === "finish") this.finish(node, section);
      else if (action === "start") this.made.set(node, section.bind(hint, this.start(node), "MetadataNode"));
      else this.makeWhole(node, section, hint);
    }
  }

  private isMade(item: MetadataItem): boolean {
    if (Array.isArray(item)) return (item as Metadata[]).every((each) => this.isMade(each));
    return !(item instanceof MetadataNode) || isInlineNode(item) || this.made.has(item);
  }

  private makeWhole(node: MetadataNode, section: Section, hint: string): void {
    const isArray = node.kind === "" && !node.distinct;
    const code = isArray
      ? array(node.elements.map((item) => this.item(node, item)))
      : this.construct(node, node.elements);
    if (!this.uses.isShared(node) && flat(code).length <= longestInlineNode) {
      if (isArray) this.arrays.add(node);
      this.made.set(node, code);
    } else {
      const whole = isArray ? this.file.apiCall("metadataTuple", code) : code;
      this.made.set(node, section.bind(hint, whole, "MetadataNode"));
    }
  }

  private start(node: MetadataNode): Code {
    const firstLacking = node.elements.findIndex((item) => !this.isMade(item));
    const count = firstLacking < 0 ? node.elements.length : firstLacking;
    const fields = [...(node.fieldMap ?? [])].filter(([, item]) => !this.isMade(item)).map(([name]) => name);
    this.lacking.set(node, { fields, elements: node.elements.slice(count) });
    return this.construct(node, node.elements.slice(0, count));
  }

  private finish(node: MetadataNode, section: Section): void {
    const variable = this.made.get(node) as Code;
    const { fields = [], elements = [] } = this.lacking.get(node) ?? {};
    for (const name of fields)
      section.add(
        method(variable, "setField", stringLiteral(name), this.item(node, node.fields.get(name) as MetadataItem)),
      );
    for (let start = 0; start < elements.length; start += mostArguments) {
      const items = elements.slice(start, start + mostArguments).map((item) => this.item(node, item));
      section.add(method(variable, "push", ...items));
    }
  }

  /** A field that is not yet made is null for now, which keeps its place among the others. */
  private construct(node: MetadataNode, elements: readonly MetadataItem[]): Code {
    const { file } = this;
    const items = elements.map((item) => this.item(node, item));
    const distinct = options({ distinct: ifSet(node.distinct) });
    if (node.kind === "") return file.apiCall("metadataTuple", array(items), distinct);
    const kind = stringLiteral(node.kind);
    if (!node.fieldMap?.size) return file.apiCall("metadataNode", kind, array(items), distinct);
    const fields = [...node.fieldMap].map(
      ([name, item]) => [name, this.isMade(item) ? this.item(node, item) : "null"] as const,
    );
    const code = file.apiCall("metadataNode", kind, object(Object.fromEntries(fields)), distinct);
    return items.length > 0 ? method(code, "push", ...items) : code;
  }

  private item(node: MetadataNode, item: MetadataItem): Code {
    if (typeof item === "bigint") return integerLiteral(item);
    if (typeof item === "boolean") return String(item);
    if (typeof item === "string") return stringLiteral(item);
    if (item instanceof MetadataKeywords)
      return call(`new ${this.file.api("MetadataKeywords")}`, ...item.words.map(stringLiteral));
    if (Array.isArray(item)) return array((item as Metadata[]).map((each) => this.input(each)));
    // Outside a tuple, a plain string is written without its `!`.
    return item instanceof MetadataString && node.kind !== ""
      ? this.operand(item)
      : this.input(item as Metadata | null);
  }
}
