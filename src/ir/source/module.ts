// From a module to the TypeScript that builds it. The source has these parts, in order: settings, named structs, lists of
// attributes, declarations, metadata that is not one function's, and a function for each body.
import { describe, fail } from "../errors.js";
import { Function } from "../function.js";
import { MetadataString, MetadataValue, type Metadata, type MetadataNode } from "../metadata.js";
import { behaviorOf, moduleFlagsName } from "../module-flags.js";
import { Module } from "../module.js";
import { i32 } from "../standard-types.js";
import { AttributeWriter } from "./attributes.js";
import { BodyWriter, fillOrder } from "./body.js";
import { array, call, prefixed, setting, stringLiteral } from "./code.js";
import { Section, SourceFile } from "./file.js";
import { GlobalWriter } from "./globals.js";
import { writeInstruction, type Writers } from "./instructions.js";
import { NodeUses } from "./metadata-plan.js";
import { MetadataWriter } from "./metadata.js";
import { TypeWriter } from "./types.js";
import { ValueWriter } from "./values.js";

/** A section that makes more values than this is long: see {@link Section}. */
const mostValuesInSection = 3000;

function writeSettings(module: Module, file: SourceFile): Section {
  const section = new Section(file);
  section.add(prefixed("const mod = ", call(`new ${file.api("Module")}`, setting(module.name || undefined))));
  for (const key of ["sourceFileName", "dataLayout", "target"] as const)
    if (module[key] !== undefined) section.add(`mod.${key} = ${stringLiteral(module[key])}`);
  for (const key of ["assembly", "summary"] as const)
    if (module[key].length > 0) section.add(prefixed(`mod.${key} = `, array(module[key].map(stringLiteral))));
  return section;
}

/** What `setFlag` takes to make this node, if it can. */
function asFlag(
  node: MetadataNode,
  uses: NodeUses,
): { key: string; value: Metadata | null; behavior: string } | undefined {
  const [number, key, value] = node.elements;
  if (node.kind !== "" || node.distinct || node.elements.length !== 3 || uses.isShared(node)) return undefined;
  if (!(key instanceof MetadataString && number instanceof MetadataValue)) return undefined;
  if (number.value.type !== i32) return undefined;
  const behavior = behaviorOf(node);
  return behavior ? { key: key.text, value: value as Metadata | null, behavior } : undefined;
}

function writeNamedMetadata(
  name: string,
  nodes: readonly MetadataNode[],
  metadata: MetadataWriter,
  uses: NodeUses,
): void {
  const { section } = metadata;
  if (nodes.length === 0) section.add(call("mod.namedMetadata.set", stringLiteral(name), "[]"));
  // setFlag would replace an earlier flag of its key.
  const keys = new Set<string>();
  for (const node of nodes) {
    const flag = name === moduleFlagsName ? asFlag(node, uses) : undefined;
    if (flag && !keys.has(flag.key))
      section.add(
        call("mod.setFlag", stringLiteral(flag.key), metadata.input(flag.value), stringLiteral(flag.behavior)),
      );
    else section.add(call("mod.addNamedMetadata", stringLiteral(name), metadata.input(node, name)));
    if (node.elements[1] instanceof MetadataString) keys.add(node.elements[1].text);
  }
}

function writeModuleMetadata(module: Module, { metadata, values }: Writers, uses: NodeUses): void {
  for (const [name, nodes] of module.namedMetadata) writeNamedMetadata(name, nodes, metadata, uses);
  for (const global of module.members) {
    const { entries } = global.metadata;
    const hasBody = global instanceof Function && !global.isDeclaration;
    if (entries.length > 0 && !hasBody) metadata.section.add(metadata.attach(values.typed(global), entries));
  }
  metadata.section.addBlankLine();
}

/**
 * Writes TypeScript that builds `module` with the builder, and has it as its default export. What that builds prints
 * the same text as `module`. This throws a {@link VerifyError} if the module is not valid.
 *
 * @example
 * ```ts
 * import { parseModule, toBuilderSource } from "tsllvm";
 *
 * const source = toBuilderSource(parseModule("define i32 @next(i32 %n) { %m = add i32 %n, 1  ret i32 %m }"));
 * source.includes('const m = b.add(n, 1, { name: "m" });'); // => true
 * ```
 */
export function toBuilderSource(module: Module): string {
  if (!(module instanceof Module)) fail("invalid-argument", `toBuilderSource takes a Module; got ${describe(module)}`);
  module.verify();
  const file = new SourceFile();
  const uses = new NodeUses(module, (fn) => fillOrder(fn).flatMap((block) => block.instructions));
  const nodeCounts = uses.countByHome();
  const isLong = (count = 0): boolean => count > mostValuesInSection;

  const types = new TypeWriter(file);
  const attributes = new AttributeWriter(file, types);
  const values: ValueWriter = new ValueWriter(file, types, (operation) => writeInstruction("c", operation, writers));
  const metadata = new MetadataWriter(
    file,
    values,
    uses,
    new Section(file, { isLong: isLong(nodeCounts.get(undefined)) }),
  );
  const writers: Writers = { types, attributes, values, metadata };

  const settings = writeSettings(module, file);
  if (module.declaredTypes.size > 0) types.section.add(call("mod.addTypes", types.list([...module.declaredTypes])));
  const declarations = new Section(file, { isLong: isLong(module.members.size) });
  new GlobalWriter(module, writers, declarations).write();
  writeModuleMetadata(module, writers, uses);
  const bodies = module.functions
    .filter((fn) => !fn.isDeclaration)
    .map((fn) => new BodyWriter(fn, file, writers, isLong(fn.instructions.length + (nodeCounts.get(fn) ?? 0))).write());

  const sections = [settings, types.section, attributes.section, declarations, metadata.section].map((each) =>
    each.render(),
  );
  return `${[file.importStatement(), ...sections, ...bodies, "export default mod;"].filter(Boolean).join("\n\n")}\n`;
}
