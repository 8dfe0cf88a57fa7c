import { AttributeSet, attribute, stringAttribute, type Attribute, type AttributeArgument } from "../attributes.js";
import { functionConstants } from "../function.js";
import { checkConvention, isConventionKeyword, type CallingConvention } from "../instructions/call.js";
import { allOpcodes, tailKinds } from "../instructions/opcodes.js";
import { isKnownAttribute, typeAttributes } from "../verify/attributes.js";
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

/** Reads attributes. Their names are an open set, so a list ends at the first word that means something else. */
export class AttributeParser extends MetadataParser {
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
    while (
      this.kind === "string" ||
      (this.kind === "word" && !startsType(this.text) && !startsValue(this.text) && this.text !== "addrspace")
    ) {
      set().put(this.attribute());
    }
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
    return this.is("word") && !afterAttributes.has(this.text) && (!this.startsLine || isKnownAttribute(this.text));
  }

  private attribute(): Attribute {
    if (this.is("string")) return stringAttribute(this.string(), this.accept("=") ? this.string() : "");
    const bare = attribute(this.is("word") ? this.text : this.expected("an attribute"));
    this.next();
    if (this.accept("=") || (bare.name === "align" && this.is("integer"))) return attribute(bare.name, this.count());
    return this.is("(") ? attribute(bare.name, ...this.attributeArguments(typeAttributes.has(bare.name))) : bare;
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
      do words.push(this.expect("word"));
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
    while (!this.accept("}")) set.put(this.attribute());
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
