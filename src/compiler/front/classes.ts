// Classes that are written inside a compiled function, and the parts of a constructor that its text leaves unsaid.
import type { MethodDefinition, PropertyDefinition } from "acorn";
import { invoke } from "../hir/core.js";
import { hidden, parentField, prototypeField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { identityOf } from "../hir/types.js";
import { loadField, storeField } from "../library/objects.js";
import type { Body } from "./body.js";
import { callWithItems, type Item } from "./calls.js";
import { checkSuperResult, prototypeOfClass } from "./constructing.js";
import { fixedKey, privateField } from "./places.js";
import { getterField, setterField } from "./properties.js";
import { classBinding } from "./scopes.js";
import { isClassNode, type ClassNode, type Node } from "./syntax.js";
import { enterScope, initialise, makeClosure } from "./variables.js";

type Field = readonly [string, Instruction];

export const isPrivate = ({ key }: MethodDefinition | PropertyDefinition): boolean => key.type === "PrivateIdentifier";

/** The field that holds a method or an accessor. */
export function methodField(kind: string, name: string): string {
  if (kind === "get") return getterField(name);
  return kind === "set" ? setterField(name) : name;
}

function nameOf(body: Body, node: ClassNode, member: MethodDefinition | PropertyDefinition): string {
  const { key, computed } = member;
  if (key.type === "PrivateIdentifier" && body.owner.node !== node) return hidden(`#${key.name} ${node.start}`);
  if (key.type === "PrivateIdentifier") return privateField(body, key.name);
  const name = fixedKey(body, key, computed);
  if (name === undefined) body.at(key).refuse("dynamic-property", "the name of a class's member must be written out");
  return name ?? "";
}

function methodsOf(body: Body, node: ClassNode, isStatic: boolean): Field[] {
  const methods = node.body.body.filter(
    (each): each is MethodDefinition =>
      each.type === "MethodDefinition" &&
      each.kind !== "constructor" &&
      each.static === isStatic &&
      (isStatic || !isPrivate(each)),
  );
  return [
    ...new Map(
      methods.map((each) => [methodField(each.kind, nameOf(body, node, each)), makeClosure(body, each.value)]),
    ),
  ];
}

export function makeClass(body: Body, node: ClassNode): Instruction {
  const cx = body.at(node);
  const scope = body.unit.resolution.scopes.get(node);
  enterScope(body, scope);
  const parent = node.superClass && body.evaluate(node.superClass);
  const above = parent ? cx.byMember("extends", [parent], prototypeOfClass) : cx.constant(Object.prototype);
  const methods: Field[] = [[prototypeField, above], ...methodsOf(body, node, false)];
  const key = `prototype ${identityOf(body.enclosure.calleeOf(node))}`;
  const prototype = cx.object(
    { key, kind: "object", label: "a prototype", keys: methods.map(([name]) => name) },
    methods,
    ["constructor"],
  );
  const inherits: Field[] = parent ? [[parentField, parent]] : [];
  const made = makeClosure(body, node, [["prototype", prototype], ...inherits, ...methodsOf(body, node, true)]);
  cx.add(storeField, [prototype, made], "constructor");
  for (const name of [classBinding, node.id?.name]) {
    const binding = name && scope?.bindings.get(name);
    if (binding) initialise(body, node, binding, made);
  }
  for (const member of node.body.body) {
    if (member.type === "MethodDefinition" || (member.type === "PropertyDefinition" && !member.static)) continue;
    const value = body
      .at(member)
      .add(invoke, [makeClosure(body, member), made], { callee: body.enclosure.calleeOf(member) });
    if (member.type === "PropertyDefinition") cx.add(storeField, [made, value], nameOf(body, node, member));
  }
  return made;
}

/** Gives a new instance its private methods, and then its fields. */
export function defineFields(body: Body, node: ClassNode): void {
  const members = node.body.body.filter(
    (each): each is MethodDefinition | PropertyDefinition => each.type !== "StaticBlock" && !each.static,
  );
  const define = (member: MethodDefinition | PropertyDefinition, value: Instruction): unknown =>
    body.at(member).add(storeField, [body.self, value], nameOf(body, node, member));
  for (const member of members) {
    if (member.type !== "MethodDefinition" || !isPrivate(member)) continue;
    if (member.kind === "method") define(member, makeClosure(body, member.value));
    else
      body.at(member).refuse("unsupported-syntax", "a private getter or setter is not compiled; use a private method");
  }
  for (const member of members) {
    if (member.type === "PropertyDefinition")
      define(member, member.value ? body.evaluate(member.value) : body.at(member).constant(undefined));
  }
}

/** `super(…)`. */
export function callParent(body: Body, at: Node, items: readonly Item[]): Instruction {
  const [cx, { node }] = [body.at(at), body.owner];
  if (!isClassNode(node)) return cx.refuse("unsupported-syntax", "super(…) is compiled only in the constructor itself");
  const isKnown = node === body.unit.root;
  const parent = isKnown
    ? cx.constant(Object.getPrototypeOf(body.enclosure.names.fn))
    : cx.add(loadField, [body.closure], parentField);
  checkSuperResult(cx, callWithItems(cx, parent, body.self, items), body.self);
  defineFields(body, node);
  return body.self;
}
