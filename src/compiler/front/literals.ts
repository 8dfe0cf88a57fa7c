// Arrays, objects and templates that are written out.
import type { ArrayExpression, ObjectExpression, TemplateLiteral } from "acorn";
import { hole } from "../hir/core.js";
import type { Instruction } from "../hir/graph.js";
import { maker } from "../hir/makers.js";
import type { Body } from "./body.js";
import { withItems, type Item } from "./calls.js";
import { methodField } from "./classes.js";
import { literalFamily } from "./families.js";
import { writeKeyed } from "./indexing.js";
import { spreadInto } from "./object-builtins.js";
import { defer } from "./operators.js";
import { fixedKey } from "./places.js";
import type { Node } from "./syntax.js";
import { makeClosure } from "./variables.js";

/** A list that is spread is copied at once if something after it might change it. */
export function itemsOf(body: Body, parent: Node, nodes: readonly (Node | null)[]): Item[] {
  return nodes.map((node, index) => {
    if (!node) return { value: body.at(parent).add(hole, []), isSpread: false };
    if (node.type !== "SpreadElement") return { value: body.evaluate(node), isSpread: false };
    const item = { value: body.evaluate(node.argument), isSpread: true };
    return nodes.slice(index + 1).every(isInert) ? item : { value: arrayOf(body, node, [item]), isSpread: true };
  });
}

/** Evaluating it changes nothing, unless through a getter. */
export function isInert(node: Node | null): boolean {
  switch (node?.type) {
    case undefined:
    case "Identifier":
    case "Literal":
    case "ThisExpression":
    case "ArrowFunctionExpression":
    case "FunctionExpression":
      return true;
    case "SpreadElement":
    case "UnaryExpression":
      return isInert(node.argument);
    case "MemberExpression":
      return isInert(node.object) && (!node.computed || isInert(node.property));
    case "BinaryExpression":
      return isInert(node.left) && isInert(node.right);
    default:
      return false;
  }
}

const arrayOf = (body: Body, node: Node, items: readonly Item[]): Instruction =>
  withItems(
    body.at(node),
    items,
    [],
    (cx, values) => cx.array(values),
    (_, list) => list,
  );

export const arrayLiteral = (body: Body, node: ArrayExpression): Instruction =>
  arrayOf(body, node, itemsOf(body, node, node.elements));

export function objectLiteral(body: Body, node: ObjectExpression): Instruction {
  const cx = body.at(node);
  const fields = new Map<string, Instruction>();
  let made: Instruction | undefined;
  /** From the first computed key or spread on, properties are set one by one. */
  const object = (): Instruction =>
    (made ??= cx.object(literalFamily([...fields.keys()], Object.prototype), [...fields]));
  for (const each of node.properties) {
    if (each.type === "SpreadElement") {
      spreadInto(body.at(each), object(), body.evaluate(each.argument));
      continue;
    }
    const name = fixedKey(body, each.key, each.computed);
    const isMethod = each.method || each.kind !== "init";
    const isLater = name === undefined || made !== undefined;
    if (name === "__proto__" || (isLater && each.kind !== "init"))
      return body.at(each).refuse("unsupported-syntax", "this kind of property is not compiled; use a class");
    const key = isLater && (name === undefined ? body.evaluate(each.key) : cx.constant(name));
    const value = isMethod ? makeClosure(body, each.value) : body.evaluate(each.value);
    if (key) writeKeyed(body.at(each), object(), key, value);
    else fields.set(methodField(each.kind, name as string), value);
  }
  return object();
}

export function template(body: Body, node: TemplateLiteral): Instruction {
  const [first, ...rest] = node.quasis.map(({ value }) => value.cooked as string);
  const values = node.expressions.map((each) => body.evaluate(each));
  if (values.length === 0) return body.at(node).constant(first);
  const make = maker("text", [first, ...rest]);
  return defer(body.at(node), "text", JSON.stringify([first, ...rest]), values, make);
}
