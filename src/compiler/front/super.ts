// `super.name`.
import type { MemberExpression } from "acorn";
import { parentField, prototypeField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { loadField } from "../library/objects.js";
import type { Body } from "./body.js";
import type { Emit } from "./emit.js";
import { homeOf, lookUp, prototypeOf, readKnown, readProperty } from "./properties.js";
import { thisOf, type Owner } from "./scopes.js";
import { isClassNode, type Node } from "./syntax.js";
import { readBinding, readThis } from "./variables.js";

const refuse = (cx: Emit): Instruction =>
  cx.refuse("unsupported-syntax", "super is compiled only in the methods of a class");

function methodAround({ owner }: Body): Node {
  let method: Owner = owner;
  while (method.node.type === "ArrowFunctionExpression" && method.outer) method = method.outer.owner;
  return method.node;
}

/** A method that exists now does not say where it is from, so it is looked for among the prototypes of `this`. */
function readAboveKnown(cx: Emit, method: object, self: Instruction, key: string): Instruction {
  return cx.byMember("super", [self], (cx, member, self) => {
    const home = homeOf(method, member.kind === "known" ? member.value : (prototypeOf(member) ?? null));
    return home ? readKnown(cx, Object.getPrototypeOf(home) as object | null, key, self) : refuse(cx);
  });
}

export function readSuper(body: Body, node: MemberExpression, key: string): Instruction {
  const { unit, enclosure } = body;
  const [cx, method] = [body.at(node), methodAround(body)];
  const self = readThis(body, thisOf(node.object));
  const binding = unit.resolution.bindings.get(node.object);
  if (!binding) {
    if (method !== unit.root) return refuse(cx);
    if (!isClassNode(method)) return readAboveKnown(cx, enclosure.names.fn, self, key);
    return readKnown(cx, Object.getPrototypeOf(enclosure.names.fn.prototype) as object | null, key, self);
  }
  const { declaration } = binding;
  const members = isClassNode(declaration) ? declaration.body.body : [];
  const member = members.find((each) => each === method || ("value" in each && each.value === method));
  if (!member && method !== declaration) return refuse(cx);
  const made = readBinding(body, node, binding);
  if (member && (member.type === "StaticBlock" || member.static))
    return lookUp(cx, cx.add(loadField, [made], parentField), key, self);
  const above = cx.byMember("super", [readProperty(cx, made, "prototype")], (cx, _, prototype) =>
    cx.add(loadField, [prototype], prototypeField),
  );
  return lookUp(cx, above, key, self);
}
