import type { Attribute, AttributeArgument, AttributeSet } from "../attributes.js";
import { checkConvention, type CallingConvention } from "../instructions/call.js";
import { knownConventions } from "../instructions/conventions.js";
import { quote } from "../text.js";
import { Type } from "../types.js";
import { adaptAttribute } from "../versions/attributes.js";
import type { Names } from "./names.js";

function printArguments(args: readonly AttributeArgument[], names: Names): string {
  const spell = (item: AttributeArgument): string => {
    if (item instanceof Type) return names.type(item);
    return typeof item === "object" ? printArguments(item, names) : String(item);
  };
  // A type that is followed by more is the type of what follows, as in range(i32 0, 10).
  const separatorAfter = (item: AttributeArgument): string => (item instanceof Type ? " " : ", ");
  return `(${args.map((item, index) => (index > 0 ? separatorAfter(args[index - 1]) : "") + spell(item)).join("")})`;
}

function printAttribute(item: Attribute, names: Names, isInGroup: boolean): string {
  if (item.kind === "string") return item.value === "" ? quote(item.name) : `${quote(item.name)}=${quote(item.value)}`;
  const { name, args } = item;
  if (args.length === 0) return name;
  if (name === "allockind") return `allockind(${quote(args.join())})`;
  if (isInGroup && (name === "align" || name === "alignstack")) return `${name}=${args.join()}`;
  return name === "align" ? `align ${args.join()}` : name + printArguments(args, names);
}

function printEach(set: AttributeSet, names: Names, isInGroup: boolean): string {
  const items = set.items.flatMap((item) => adaptAttribute(item, names.dialect));
  return items.map((item) => ` ${printAttribute(item, names, isInGroup)}`).join("");
}

/** The attributes of a parameter or result, each after a space. */
export function printAttributes(set: AttributeSet | undefined, names: Names): string {
  return set && set.size > 0 ? printEach(set, names, false) : "";
}

/** The attributes of a function or call: keywords in place, and a group once there are strings, which run long. */
export function printFunctionAttributes(set: AttributeSet, names: Names, mustBeGroup = false): string {
  if (set.size === 0) return "";
  if (!mustBeGroup && set.items.every((item) => item.kind === "keyword")) return printEach(set, names, false);
  const text = printEach(set, names, true);
  return text && ` ${names.attributeGroup(text)}`;
}

export function printConvention(convention: CallingConvention, { dialect }: Names): string {
  const checked = checkConvention(convention);
  if (checked === "ccc") return "";
  if (typeof checked === "number") return ` cc ${checked}`;
  dialect.checkSpelling("calling convention", checked.replace(/\(.*/, ""), knownConventions);
  dialect.require("convention", checked);
  return ` ${checked}`;
}
