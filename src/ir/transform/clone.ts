import { ConstantForm } from "../constants.js";
import type { Function } from "../function.js";
import { copyProperties } from "../globals.js";
import type { Module } from "../module.js";
import { checkName } from "../text.js";
import { Copier } from "./copier.js";

export function cloneModule(from: Module, to: Module): Module {
  copyProperties(to, from, ["target", "dataLayout", "sourceFileName"]);
  to.assembly = [...from.assembly];
  to.summary = [...from.summary];
  for (const type of from.declaredTypes) to.declaredTypes.add(type);
  for (const { name, selection } of from.comdats) to.addComdat(name, selection);
  const copier = new Copier(to);
  for (const global of from.members) {
    copier.copies.set(global, to.insert(Copier.shell(global), global.name));
    copier.global(global, copier.value(global));
  }
  for (const [name, nodes] of from.namedMetadata)
    to.namedMetadata.set(
      name,
      nodes.map((node) => copier.value(node)),
    );
  copier.finish();
  return to;
}

/** Nodes that describe one function's insides, which its copy cannot share. */
const localNodeKinds = new Set([
  "",
  "DILocation",
  "DILexicalBlock",
  "DILexicalBlockFile",
  "DILocalVariable",
  "DILabel",
  "DIAssignID",
  "DIArgList",
]);

export function cloneFunction(fn: Function, name: string): Function {
  const module = fn.placed();
  const subprogram = fn.metadata.get("dbg");
  const copier = new Copier(module, (node) => node !== subprogram && !localNodeKinds.has(node.kind));
  const copy = module.insert(Copier.shell(fn) as Function, checkName(name));
  copier.global(fn, copy);
  copy.comdat = undefined;
  copier.finish();
  // Calls still go to the original, but the address of a copied block must name the copy.
  for (const block of copy.blocks)
    for (const user of block.users) if (user instanceof ConstantForm) user.putOperand(0, copy);
  return copy;
}
