// The variables that a parallel loop only adds to, which each chunk of turns can therefore do for itself.
import type { Identifier, Statement } from "acorn";
import type { IRBuilder } from "../ir/builder/builder.js";
import type { Value } from "../ir/value.js";
import { freeIn, mathMemberOf } from "./free-names.js";
import { extreme } from "./numbers.js";
import { childrenOf, descendants, type Node } from "./source.js";
import type { LexicalScope } from "./values.js";

export type Operation = "+" | "*" | "min" | "max";
export const identities = { "+": -0, "*": 1, min: Infinity, max: -Infinity };

export interface Reduction {
  operation: Operation;
  /** Where the loop may name the variable. Anywhere else it would see a chunk's part of the total. */
  mentions: Node[];
}

export const carries = (name: string): string =>
  `carries ${name} from one turn to another, so the loop cannot be parallel. A number may be carried only as in ${name} += x, ${name} *= x or ${name} = Math.max(${name}, x), and be read after the loop`;

/** A sum may go in vector lanes. A product may not, since a lane of it can overflow where the whole does not. */
export function combine(b: IRBuilder, operation: Operation, x: Value, y: Value): Value {
  if (operation === "+") return b.fadd(x, y, { fastMath: ["reassoc"] });
  return operation === "*" ? b.fmul(x, y) : extreme(b, operation, x, y);
}

/** What a chain of one operator adds up, or multiplies. */
function operandsOf(node: Node, operation: Operation): Node[] {
  if (node.type !== "BinaryExpression") return [node];
  if (node.operator === operation) return [node.left, node.right].flatMap((each) => operandsOf(each, operation));
  return node.operator === "-" && operation === "+" ? operandsOf(node.left, operation) : [node];
}

function reductionIn(
  node: Node,
  isIt: (node: Node) => boolean,
  mathMember: (callee: Node) => string,
): Reduction | undefined {
  if (node.type === "UpdateExpression" && isIt(node.argument)) return { operation: "+", mentions: [node.argument] };
  if (node.type !== "AssignmentExpression" || !isIt(node.left)) return undefined;
  const { left, operator, right } = node;
  if (/^[-+*]=$/.test(operator)) return { operation: operator === "*=" ? "*" : "+", mentions: [left] };
  if (operator !== "=") return undefined;
  const among = (operation: Operation, operands: readonly Node[]): Reduction | undefined =>
    operands.some(isIt) ? { operation, mentions: [left, operands.find(isIt) as Node] } : undefined;
  if (right.type !== "CallExpression") return among("+", operandsOf(right, "+")) ?? among("*", operandsOf(right, "*"));
  const which = mathMember(right.callee);
  return which === "min" || which === "max" ? among(which, right.arguments) : undefined;
}

/** The expressions in `node` whose values are thrown away. */
function discarded(node: Node): Node[] {
  const tails = (each: Node): Node[] =>
    each.type === "SequenceExpression"
      ? each.expressions.flatMap(tails)
      : each.type === "LogicalExpression"
        ? tails(each.right)
        : each.type === "ConditionalExpression"
          ? [each.consequent, each.alternate].flatMap(tails)
          : [each];
  return descendants(node).flatMap((each) => (each.type === "ExpressionStatement" ? tails(each.expression) : []));
}

/** How the body adds to `name`, if it does nothing else with it. */
export function reductionOf(
  scope: LexicalScope,
  loop: Node & { body: Statement },
  name: string,
): Reduction | undefined {
  const free: Node[] = freeIn(loop).filter(({ start }) => start >= loop.body.start);
  const uses = free.filter((each) => (each as Identifier).name === name);
  const mathMember = (callee: Node): string =>
    free.includes(childrenOf(callee)[0]) ? mathMemberOf(scope, callee) : "";
  const found = discarded(loop.body).flatMap(
    (node) => reductionIn(node, (each) => uses.includes(each), mathMember) ?? [],
  );
  const mentions = found.flatMap((each) => each.mentions);
  const isWhole = uses.every((each) => mentions.includes(each));
  return found.length > 0 && isWhole && found.every(({ operation }) => operation === found[0].operation)
    ? { operation: found[0].operation, mentions }
    : undefined;
}
