import {
  MetadataKeywords,
  MetadataNode,
  MetadataString,
  MetadataValue,
  isBareList,
  isInlineNode,
  type Attachments,
  type Metadata,
  type MetadataItem,
} from "../metadata.js";
import { metadataType } from "../standard-types.js";
import { ConstantParser } from "./constants.js";
import { startsType } from "./types.js";

/** Reading digits takes more than linear time, so a longer number is refused. */
const mostDigits = 1000;
/** Stands for the first use of a node that has been defined. */
const defined = -1;

/** Reads metadata. */
export class MetadataParser extends ConstantParser {
  private readonly nodes: MetadataNode[] = [];
  /** Where each node that is not yet defined was first used, by number. */
  private readonly firstUses: number[] = [];
  private readonly keywords = new Map<string, MetadataKeywords>();

  metadata(): Metadata {
    if (this.kind === "metadata") return this.node();
    if (!this.accept("!")) {
      const type = this.type();
      return new MetadataValue(type === metadataType ? this.expected("metadata") : this.value(type));
    }
    return this.is("string") ? new MetadataString(this.string()) : this.nested(() => this.tuple(new MetadataNode()));
  }

  node(): MetadataNode {
    if (this.kind === "metadata" && this.slot >= 0) return this.numberedNode();
    return this.nested(() => this.nodeBody(new MetadataNode()));
  }

  private numberedNode(): MetadataNode {
    const { slot } = this;
    this.firstUses[slot] ??= this.start;
    this.next();
    return (this.nodes[slot] ??= new MetadataNode());
  }

  private nodeBody(node: MetadataNode): MetadataNode {
    if (this.accept("!")) return this.tuple(node);
    if (!this.is("metadata") || !/^[A-Z]\w*$/.test(this.text)) this.expected("a metadata node");
    node.kind = this.next();
    this.expect("(");
    if (this.accept(")")) return node;
    do {
      if (this.kind !== "label") node.elements.push(this.item());
      else {
        const fields = (node.fieldMap ??= new Map<string, MetadataItem>());
        if (fields.has(this.text) || this.source[this.start] === '"' || this.slot >= 0) this.expected("a new field");
        const name = this.next();
        fields.set(name, isBareList(node, name) && this.accept("{") ? this.elements() : this.item());
      }
    } while (this.accept(","));
    this.expect(")");
    return node;
  }

  private tuple(node: MetadataNode): MetadataNode {
    this.expect("{");
    node.elements = this.elements();
    return node;
  }

  private elements(): (Metadata | null)[] {
    return this.list("}", () => (this.acceptWord("null") ? null : this.metadata()));
  }

  private item(): MetadataItem {
    const { kind, text } = this;
    if (kind === "metadata") return this.node();
    if (kind === "string") return this.string();
    if (kind === "integer") {
      if (text.length > mostDigits) this.error("this number is too long", this.start, "limit-exceeded");
      this.next();
      return this.is("|") ? this.words(text) : BigInt(text);
    }
    if (kind !== "word" || startsType(text)) return this.metadata();
    this.next();
    if (text === "null") return null;
    return text === "true" || text === "false" ? text === "true" : this.words(text);
  }

  private words(first: string): MetadataKeywords {
    let text = first;
    while (this.accept("|")) text += ` ${this.is("integer") ? this.next() : this.expect("word")}`;
    let keywords = this.keywords.get(text);
    if (!keywords) this.keywords.set(text, (keywords = new MetadataKeywords(...text.split(" "))));
    return keywords;
  }

  /** `!kind !node` */
  attachment(attachments: Attachments): void {
    if (!this.is("metadata") || this.slot >= 0) this.expected("a kind of metadata");
    attachments.entries.push([this.next(), this.node()]);
  }

  /** `!0 = ...` or `!name = !{...}` */
  metadataDefinition(): void {
    const { slot, start } = this;
    if (slot < 0) {
      const name = this.next();
      for (const kind of ["=", "!", "{"] as const) this.expect(kind);
      const earlier = this.module.namedMetadata.get(name) ?? [];
      this.module.namedMetadata.set(name, earlier.concat(this.list("}", () => this.node())));
      return;
    }
    if (this.firstUses[slot] === defined) this.error(`!${slot} is defined twice`, start, "name-conflict");
    const node = this.numberedNode();
    this.firstUses[slot] = defined;
    this.expect("=");
    node.distinct = this.acceptWord("distinct");
    this.nodeBody(node);
    // These are printed in place, so one that could lead back to itself would never end.
    if (isInlineNode(node) && node.children().some((child) => child instanceof MetadataNode)) {
      this.error(`a ${node.kind} cannot hold a node`, start);
    }
  }

  finishMetadata(): void {
    // The array may be sparse, and this visits only what is there.
    const missing = Object.values(this.firstUses).find((at) => at !== defined);
    if (missing !== undefined) this.error("this metadata is never defined", missing);
  }
}
