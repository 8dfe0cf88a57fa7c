// What can be assigned to: names, properties, and the patterns of destructuring.
import type { ArrayPattern, MemberExpression, ObjectPattern, Property } from "acorn";
import { hidden, iteratorField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { textAt } from "../hir/source.js";
import type { Member } from "../hir/types.js";
import { orderingMethods } from "../library/methods/ordering.js";
import { plainArrayHelpers } from "../library/methods/plain-arrays.js";
import { is, undefinedTest } from "../library/values.js";
import type { Body } from "./body.js";
import { callMethod, listOnly } from "./calls.js";
import { readKeyed, writeKeyed } from "./indexing.js";
import { present, readProperty, writeProperty } from "./properties.js";
import { classBinding, type Binding } from "./scopes.js";
import { readSuper } from "./super.js";
import type { Node } from "./syntax.js";
import { initialise, readName, writeName } from "./variables.js";

export interface Place {
  /** With `isZeroIfAbsent`, an element that a plain array lacks is 0. */
  get(isZeroIfAbsent?: boolean): Instruction;
  set(value: Instruction): void;
}

/** Each class that is written inside a function has private names of its own. */
export function privateField(body: Body, name: string): string {
  for (let scope = body.unit.resolution.parameterScopes.get(body.owner.node); scope; scope = scope.parent) {
    const { node } = scope;
    if (!scope.bindings.has(classBinding) || (node.type !== "ClassDeclaration" && node.type !== "ClassExpression"))
      continue;
    const declares = node.body.body.some(
      (each) => "key" in each && each.key.type === "PrivateIdentifier" && each.key.name === name,
    );
    if (declares) return hidden(`#${name} ${node.start}`);
  }
  return hidden(`#${name}`);
}

function isIteratorSymbol({ unit }: Body, key: Node): boolean {
  if (key.type !== "MemberExpression" || unit.resolution.bindings.has(key.object)) return false;
  return textAt(unit.siteOf(key)) === "Symbol.iterator";
}

/** The name of a property, unless it has to be worked out. */
export function fixedKey(body: Body, key: Node, isComputed: boolean): string | undefined {
  if (key.type === "PrivateIdentifier") return privateField(body, key.name);
  if (key.type === "Identifier") return isComputed ? undefined : key.name;
  if (isComputed && isIteratorSymbol(body, key)) return iteratorField;
  return key.type === "Literal" && !isComputed ? String(key.value) : undefined;
}

export function propertyOf(body: Body, node: Node, object: Instruction, key: Node, isComputed: boolean): Place {
  const name = fixedKey(body, key, isComputed);
  if (name !== undefined && key.type !== "Literal")
    return {
      get: () => readProperty(body.at(node), object, name),
      set: (value) => writeProperty(body.at(node), object, name, value),
    };
  const index = body.evaluate(key);
  return {
    get: (isZeroIfAbsent) => readKeyed(body.at(node), object, index, isZeroIfAbsent),
    set: (value) => writeKeyed(body.at(node), object, index, value),
  };
}

function superProperty(body: Body, node: MemberExpression): Place {
  const name = fixedKey(body, node.property, node.computed);
  const refuse = (): Instruction =>
    body.at(node).refuse("unsupported-syntax", "a property of super can only be read, and by its name");
  return { get: () => (name === undefined ? refuse() : readSuper(body, node, name)), set: refuse };
}

export function placeOf(body: Body, node: Node): Place {
  if (node.type === "Identifier")
    return { get: () => readName(body, node), set: (value) => writeName(body, node, value) };
  if (node.type !== "MemberExpression") {
    const refused = body.at(node).refuse("syntax", "this cannot be assigned to");
    return { get: () => refused, set: () => {} };
  }
  if (node.object.type === "Super") return superProperty(body, node);
  return propertyOf(body, node, body.evaluate(node.object), node.property, node.computed);
}

/** A declaration gives its names their first values. An assignment changes them. */
export type Mode = "declare" | "assign";

/** Assigns to a target or a pattern. `produce` runs once the target's own parts have been evaluated. */
export function assign(body: Body, target: Node, mode: Mode, produce: () => Instruction): void {
  switch (target.type) {
    case "AssignmentPattern":
      return assign(body, target.left, mode, () => {
        const value = produce();
        const isAbsent = body.at(target).add(is, [value], undefinedTest);
        return body.select(
          isAbsent,
          () => body.evaluate(target.right),
          () => value,
        );
      });
    case "ArrayPattern":
      return assignElements(body, target, mode, produce());
    case "ObjectPattern":
      return assignProperties(body, target, mode, produce());
  }
  if (mode === "declare")
    return initialise(body, target, body.unit.resolution.bindings.get(target) as Binding, produce());
  const place = placeOf(body, target);
  place.set(produce());
}

function assignElements(body: Body, pattern: ArrayPattern, mode: Mode, value: Instruction): void {
  const cx = body.at(pattern);
  const isText = ({ kind }: Member): boolean => kind === "string";
  // A string is taken apart by its code points.
  const list = cx.cases("elements", [listOnly(cx, value)], isText, (cx, member, list) =>
    isText(member) ? callMethod(cx, plainArrayHelpers.arrayFrom, undefined, list) : list,
  );
  pattern.elements.forEach((element, index) => {
    if (element?.type === "RestElement") {
      const all = (): Instruction => callMethod(cx, plainArrayHelpers.arrayFrom, undefined, list);
      assign(body, element.argument, mode, () => callMethod(cx, orderingMethods.slice, all(), cx.constant(index)));
    } else if (element) assign(body, element, mode, () => readKeyed(body.at(element), list, cx.constant(index)));
  });
}

function assignProperties(body: Body, pattern: ObjectPattern, mode: Mode, value: Instruction): void {
  if (pattern.properties.length === 0) present(body.at(pattern), value, "read", "a pattern");
  for (const each of pattern.properties) {
    if (each.type === "RestElement") {
      const refused = body
        .at(each)
        .refuse("dynamic-property", "the rest of an object's properties cannot be gathered; name those that you need");
      assign(body, each.argument, mode, () => refused);
      continue;
    }
    const { key, computed, value: target } = each as Property;
    const place = propertyOf(body, each, value, key, computed);
    assign(body, target, mode, () => place.get());
  }
}

/** `a[key] = b[key]`. */
export function isCopy({ unit }: Body, target: Node, source: Node): boolean {
  const keyOf = (node: Node): string | false =>
    node.type === "MemberExpression" && node.computed && isPath(node) && textAt(unit.siteOf(node.property));
  return keyOf(target) !== false && keyOf(target) === keyOf(source);
}

/** Evaluating it cannot change a variable. */
const isPath = (node: Node): boolean =>
  node.type === "MemberExpression"
    ? isPath(node.object) && (!node.computed || isPath(node.property))
    : node.type === "Identifier" || node.type === "ThisExpression";

export function copyByKey(body: Body, target: MemberExpression, source: MemberExpression): Instruction {
  const [object, key, from] = [target.object, target.property, source.object].map((each) => body.evaluate(each));
  const value = readKeyed(body.at(source), from, body.evaluate(source.property));
  writeKeyed(body.at(target), object, key, value, from);
  return value;
}

/** Assigns a value that nothing else uses. `[a, b] = [b, a]` makes no array. */
export function assignFrom(body: Body, target: Node, mode: Mode, source: Node): void {
  const isPlain = (element: Node | null): boolean =>
    element !== null && !["SpreadElement", "RestElement"].includes(element.type);
  const isPaired =
    target.type === "ArrayPattern" &&
    source.type === "ArrayExpression" &&
    [...target.elements, ...source.elements].every(isPlain);
  if (!isPaired) return assign(body, target, mode, () => body.evaluate(source));
  const values = source.elements.map((element) => body.evaluate(element as Node));
  target.elements.forEach((element, index) =>
    assign(body, element as Node, mode, () => values[index] ?? body.at(target).constant(undefined)),
  );
}
