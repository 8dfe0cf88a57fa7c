import type { Attribute, AttributeArgument, SignatureAttributes } from "../attributes.js";
import { Type } from "../types.js";
import { array, flat, integerLiteral, stringLiteral, type Code, type Properties } from "./code.js";
import { Section, type SourceFile } from "./file.js";
import type { TypeWriter } from "./types.js";

/** A list longer than this gets a variable, as it gets a group in IR. clang gives one to most functions. */
const longestInlineList = 70;

/** Writes attributes. */
export class AttributeWriter {
  readonly section: Section;
  private readonly groups = new Map<string, string>();

  constructor(
    private readonly file: SourceFile,
    private readonly types: TypeWriter,
  ) {
    this.section = new Section(file);
  }

  write(item: Attribute): Code {
    const { name } = item;
    if (item.kind === "string")
      return this.file.apiCall(
        "stringAttribute",
        stringLiteral(name),
        item.value === "" ? undefined : stringLiteral(item.value),
      );
    const { args } = item;
    if (args.length === 0) return stringLiteral(name);
    if (args.some((arg) => typeof arg === "object"))
      return this.file.apiCall("attribute", stringLiteral(name), ...args.map((arg) => this.argument(arg)));
    return stringLiteral(name === "align" ? `align ${args.join()}` : `${name}(${args.join(", ")})`);
  }

  private argument(arg: AttributeArgument): Code {
    if (arg instanceof Type) return this.types.write(arg);
    if (typeof arg === "object") return array(arg.map((each) => this.argument(each)));
    return typeof arg === "string" ? stringLiteral(arg) : integerLiteral(arg);
  }

  /** The options that give a function or a call these attributes. */
  options({ whole, result, params }: SignatureAttributes): Properties {
    const lists = Array.from(params, (set) => set?.items ?? []);
    const used = lists.slice(0, lists.findLastIndex((items) => items.length > 0) + 1);
    return {
      attributes: whole.size > 0 ? this.group(whole.items) : undefined,
      returnAttributes: result.size > 0 ? this.list(result.items) : undefined,
      paramAttributes: used.length > 0 ? array(used.map((items) => this.list(items))) : undefined,
    };
  }

  private list(items: readonly Attribute[]): Code {
    return array(items.map((item) => this.write(item)));
  }

  private group(items: readonly Attribute[]): Code {
    const code = this.list(items);
    const text = flat(code);
    if (text.length <= longestInlineList) return code;
    let variable = this.groups.get(text);
    if (!variable) this.groups.set(text, (variable = this.section.bind(`attributes${this.groups.size}`, code)));
    return variable;
  }
}
