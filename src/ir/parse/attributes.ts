import { knownAttributes, typeAttributes } from "../attribute-names.js";
import { AttributeSet, attribute, stringAttribute, type Attribute, type AttributeArgument } from "../attributes.js";
import { functionConstants } from "../function.js";
import { checkConvention, isConventionKeyword, type CallingConvention } from "../instructions/call.js";
import { allOpcodes, tailKinds } from "../instructions/opcodes.js";
import { startsValue } from "./constants.js";
import { MetadataParser } from "./metadata.js";
import { startsType } from "./types.js";

/** Words that follow a function's attributes on the same line. */
const afterAttributes = new Set<string>([
  ...["section", "partition", "comdat", "gc", "to", "define", "declare", "attributes", "uselistorder"],
  ...functionConstants,
  ...tailKinds,
  ...allOpcodes,
]);

/** Most lists of attributes occur many times, so each is made once, and found again by the text of its items. */
interface SharedList {
  items: readonly Attribute[];
  longer: Map<string, SharedList>;
}

/** Reads attributes. Their names are an open set, so a list ends at the first word that means something else. */
export class AttributeParser extends MetadataParser {
  private readonly emptyList: SharedList = { items: [], longer: new Map() };
  private readonly attributeWords = new Map<string, boolean>();
  private readonly bareAttributes = new Map<string, Attribute>();
  private readonly groups = new Map<number, AttributeSet>();
  private readonly groupUses: { set: AttributeSet; group: number }[] = [];

  convention(): CallingConvention {
    if (this.acceptWord("cc")) return checkConvention(this.count());
    if (this.is("word") && /^cc\d+$/.test(this.text)) return checkConvention(Number(this.next().slice(2)));
    if (!this.is("word") || !isConventionKeyword(this.text)) return "ccc";
    const name = this.next();
    return name === "riscv_vls_cc" && this.is("(") ? `${name}(${this.parenthesized(() => this.count())})` : name;
  }

  /** The attributes of a parameter or result. `set` is called only if there are some. */
  valueAttributes(set: () => AttributeSet): void {
    if (!this.isValueAttribute()) return;
    let list = this.emptyList;
    do {
      const { start } = this;
      const item = this.attribute();
      const text = item.kind === "keyword" && item.args.length === 0 ? item.name : this.source.slice(start, this.start);
      let longer = list.longer.get(text);
      if (!longer) {
        const grown = new AttributeSet();
        grown.items = list.items;
        grown.put(item);
        list.longer.set(text, (longer = { items: grown.items, longer: new Map() }));
      }
      list = longer;
    } while (this.isValueAttribute());
    set().items = list.items;
  }

  private isValueAttribute(): boolean {
    const { kind, text } = this;
    if (kind !== "word") return kind === "string";
    let isAttribute = this.attributeWords.get(text);
    if (isAttribute === undefined)
      this.attributeWords.set(text, (isAttribute = !startsType(text) && !startsValue(text) && text !== "addrspace"));
    return isAttribute;
  }

  functionAttributes(set: AttributeSet): void {
    for (;;) {
      if (this.is("group")) {
        this.groupUses.push({ set, group: this.slot });
        this.next();
      } else if (this.is("string") || this.isFunctionAttribute()) set.put(this.attribute());
      else return;
    }
  }

  private isFunctionAttribute(): boolean {
    return this.is("word") && !afterAttributes.has(this.text) && (!this.startsLine || knownAttributes.has(this.text));
  }

  private attribute(): Attribute {
    if (this.is("string")) return stringAttribute(this.string(), this.accept("=") ? this.string() : "");
    if (!this.is("word")) this.expected("an attribute");
    let bare = this.bareAttributes.get(this.text);
    if (!bare) this.bareAttributes.set(this.text, (bare = attribute(this.text)));
    this.next();
    if (this.accept("=") || (bare.name === "align" && this.is("integer")))
      return this.numberAttribute(bare.name, this.size());
    if (!this.is("(")) return bare;
    if (bare.name === "dereferenceable")
      return this.numberAttribute(
        bare.name,
        this.parenthesized(() => this.size()),
      );
    return attribute(bare.name, ...this.attributeArguments(typeAttributes.has(bare.name)));
  }

  private numberAttribute(name: string, value: bigint): Attribute {
    return { kind: "keyword", name, args: [value] };
  }

  private attributeArguments(takesType: boolean): AttributeArgument[] {
    this.expect("(");
    const items = this.list(")", (): AttributeArgument[] => {
      if (takesType) return [this.type()];
      if (this.is("(")) return [this.nested(() => this.attributeArguments(false))];
      if (this.is("string")) return this.string().split(",");
      const type = this.is("word") && /^i\d+$/.test(this.text) ? [this.type()] : [];
      if (this.is("integer")) return [...type, BigInt(this.next())];
      const words = this.is("label") ? [`${this.next()}:`] : [];
      do words.push(this.expect("word") + (this.accept(":") ? ":" : ""));
      while (this.is("word"));
      return [...type, words.join(" ")];
    });
    return items.flat();
  }

  /** `attributes #0 = { ... }` */
  attributeGroup(): void {
    const set = this.groups.get(this.slot) ?? new AttributeSet();
    this.groups.set(this.slot, set);
    for (const kind of ["group", "=", "{"] as const) this.expect(kind);
    while (!this.accept("}")) {
      // Attributes are printed after their function, where such a word would end the list.
      if (this.is("word") && afterAttributes.has(this.text)) this.expected("an attribute");
      set.put(this.attribute());
    }
  }

  finishAttributes(): void {
    for (const { set, group } of this.groupUses) {
      // As in LLVM, a group that is never defined is empty.
      const items = this.groups.get(group)?.items ?? [];
      if (set.size === 0) set.items = items;
      else for (const item of items) set.put(item);
    }
  }
}
