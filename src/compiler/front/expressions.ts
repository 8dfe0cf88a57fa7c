// Expressions, for their values and as conditions.
import type {
  AssignmentExpression,
  BinaryExpression,
  FunctionExpression,
  MemberExpression,
  UnaryExpression,
  UpdateExpression,
} from "acorn";
import type { Block, Instruction } from "../hir/graph.js";
import { textAt, type Refusal } from "../hir/source.js";
import { bigintArithmetic } from "../library/bigints.js";
import { is, not, nullishTest, same, truthy } from "../library/values.js";
import type { Body } from "./body.js";
import { unsupported } from "./calls.js";
import { memberOrCall, newExpression, optionalChain } from "./chains.js";
import { makeClass } from "./classes.js";
import { instanceOf } from "./constructing.js";
import { deleteKeyed, hasProperty, refuseDeleting } from "./indexing.js";
import { arrayLiteral, objectLiteral, template } from "./literals.js";
import { unlessText } from "./number-builtins.js";
import * as operators from "./operators.js";
import { assign, assignFrom, copyByKey, isCopy, placeOf } from "./places.js";
import type { Binding } from "./scopes.js";
import type { Node } from "./syntax.js";
import { enterScope, initialise, makeFunction, readName, readThis } from "./variables.js";

export const notAsync: Refusal = {
  code: "async",
  reason: "async functions and generators are not compiled; write a plain function",
};

const isComparison = (node: Node): boolean =>
  node.type === "BinaryExpression" &&
  ["==", "!=", "===", "!==", "<", "<=", ">", ">=", "in", "instanceof"].includes(node.operator);

/** Ends the block by going one way or the other. */
export function branchOn(body: Body, node: Node, ifTrue: Block, ifFalse: Block): void {
  if (node.type === "UnaryExpression" && node.operator === "!") return branchOn(body, node.argument, ifFalse, ifTrue);
  if (node.type === "SequenceExpression") {
    node.expressions.slice(0, -1).forEach((each) => perform(body, each));
    return branchOn(body, node.expressions.at(-1) as Node, ifTrue, ifFalse);
  }
  if (node.type === "LogicalExpression" && node.operator !== "??") {
    const next = body.fn.addBlock();
    if (node.operator === "&&") branchOn(body, node.left, next, ifFalse);
    else branchOn(body, node.left, ifTrue, next);
    body.b.block = next;
    return body.conditionally(() => branchOn(body, node.right, ifTrue, ifFalse));
  }
  const value = evaluate(body, node);
  body.fork(isComparison(node) ? value : body.at(node).add(truthy, [value]), ifTrue, ifFalse);
}

/** Such as `cov_1a2b().s[4]++`. Coverage tools put one in each statement, and compiled code does not count. */
const isCoverageCounter = ({ unit }: Body, node: UpdateExpression): boolean =>
  /^cov_\w+\(\)\.(?:[sf]|b\[\d+\])\[\d+\]\+\+$/.test(textAt(unit.siteOf(node)).replaceAll(/\s/g, ""));

/** Evaluates an expression whose value is not used. */
export function perform(body: Body, node: Node): void {
  if (node.type === "SequenceExpression") return node.expressions.forEach((each) => perform(body, each));
  if (node.type === "UpdateExpression" && isCoverageCounter(body, node)) return;
  if (node.type === "AssignmentExpression" && node.left.type === "ArrayPattern")
    return assignFrom(body, node.left, "assign", node.right);
  if (node.type !== "LogicalExpression" || node.operator === "??") return void evaluate(body, node);
  const [rest, after] = [body.fn.addBlock(), body.fn.addBlock()];
  if (node.operator === "&&") branchOn(body, node.left, rest, after);
  else branchOn(body, node.left, after, rest);
  body.b.block = rest;
  body.conditionally(() => perform(body, node.right));
  body.enter(after);
}

function shortCircuit(
  body: Body,
  node: Node,
  operator: string,
  left: Instruction,
  right: () => Instruction,
): Instruction {
  const cx = body.at(node);
  if (operator === "??") return body.select(cx.add(is, [left], nullishTest), right, () => left);
  const holds = cx.add(truthy, [left]);
  return operator === "&&" ? body.select(holds, right, () => left) : body.select(holds, () => left, right);
}

const isTypeof = (node: Node): node is UnaryExpression => node.type === "UnaryExpression" && node.operator === "typeof";
const operandOfTypeof = (body: Body, { argument }: UnaryExpression): Instruction =>
  argument.type === "Identifier" ? readName(body, argument, true) : evaluate(body, argument);

function isNullishLiteral({ unit }: Body, node: Node): boolean {
  if (node.type === "Identifier") return node.name === "undefined" && !unit.resolution.bindings.has(node);
  if (node.type === "UnaryExpression") return node.operator === "void" && node.argument.type === "Literal";
  return node.type === "Literal" && node.raw === "null";
}

/** The forms that test a value's type are kept whole, so that they narrow it. */
function equality(body: Body, node: BinaryExpression): Instruction {
  const cx = body.at(node);
  const isStrict = node.operator.length === 3;
  for (const [subject, other] of [
    [node.left, node.right],
    [node.right, node.left],
  ]) {
    if (isTypeof(subject) && other.type === "Literal" && typeof other.value === "string")
      return operators.hasTypeOf(cx, operandOfTypeof(body, subject), other.value);
    if (!isStrict && isNullishLiteral(body, other)) return cx.add(is, [evaluate(body, subject)], nullishTest);
  }
  const [left, right] = [evaluate(body, node.left), evaluate(body, node.right)];
  return isStrict ? cx.add(same, [left, right]) : operators.looselyEqual(cx, left, right);
}

function binary(body: Body, node: BinaryExpression): Instruction {
  const cx = body.at(node);
  const { operator } = node;
  if (operator === "==" || operator === "===") return equality(body, node);
  if (operator === "!=" || operator === "!==") return cx.add(not, [equality(body, node)]);
  const operand = (each: Node): Instruction =>
    operator === "|" && each.type === "MemberExpression" ? placeOf(body, each).get(true) : evaluate(body, each);
  const [left, right] = [operand(node.left), operand(node.right)];
  if (operator === "instanceof") return instanceOf(cx, left, right);
  if (operator === "in") return hasProperty(cx, right, left, "in");
  return operators.isComparison(operator)
    ? operators.order(cx, operator, left, right)
    : operators.operate(cx, operator, left, right);
}

function unary(body: Body, node: UnaryExpression): Instruction {
  const cx = body.at(node);
  const { operator, argument } = node;
  if (operator === "typeof") return operators.typeOf(cx, operandOfTypeof(body, node));
  if (operator === "delete")
    return argument.type === "MemberExpression" && argument.computed
      ? deleteKeyed(cx, evaluate(body, argument.object), evaluate(body, argument.property))
      : refuseDeleting(cx);
  const value = evaluate(body, argument);
  if (operator === "void") return cx.constant(undefined);
  if (operator === "!") return cx.add(not, [cx.add(truthy, [value])]);
  return operator === "+"
    ? operators.numberFrom(cx, unlessText(cx, value))
    : operators.operateUnary(cx, operator, value);
}

function update(body: Body, node: UpdateExpression): Instruction {
  const cx = body.at(node);
  const operator = node.operator[0];
  const place = placeOf(body, node.argument);
  const before = operators.onNumeric(cx, place.get(), (_, value) => value);
  const after = operators.onNumeric(cx, before, (cx, value, isBigint) =>
    isBigint
      ? cx.add(bigintArithmetic, [value, cx.constant(1n)], { operator })
      : operators.operateOnNumbers(cx, operator, value, cx.constant(1)),
  );
  place.set(after);
  return node.prefix ? after : before;
}

function assignment(body: Body, node: AssignmentExpression): Instruction {
  const operator = node.operator.slice(0, -1);
  if (operator === "") {
    if (isCopy(body, node.left, node.right))
      return copyByKey(body, node.left as MemberExpression, node.right as MemberExpression);
    let value: Instruction | undefined;
    assign(body, node.left, "assign", () => (value = evaluate(body, node.right)));
    return value as Instruction;
  }
  const place = placeOf(body, node.left);
  const store = (value: Instruction): Instruction => {
    place.set(value);
    return value;
  };
  const before = place.get(operator === "|");
  if (["&&", "||", "??"].includes(operator))
    return shortCircuit(body, node, operator, before, () => store(evaluate(body, node.right)));
  return store(operators.operate(body.at(node), operator, before, evaluate(body, node.right)));
}

function namedFunction(body: Body, node: FunctionExpression, name: Node): Instruction {
  const { scopes, bindings } = body.unit.resolution;
  enterScope(body, scopes.get(name));
  const made = makeFunction(body, node);
  initialise(body, name, bindings.get(name) as Binding, made);
  return made;
}

function refuseExpression(body: Body, node: Node): Instruction {
  const cx = body.at(node);
  if (node.type === "AwaitExpression" || node.type === "YieldExpression" || node.type === "ImportExpression")
    return cx.refuse(notAsync.code, notAsync.reason);
  if (node.type === "MetaProperty")
    return cx.refuse("unsupported-syntax", `${node.meta.name}.${node.property.name} is not compiled`);
  if (node.type === "TaggedTemplateExpression")
    return cx.refuse("string-building", "a tagged template is not compiled");
  return cx.refuse("unsupported-syntax", "this kind of expression is not compiled");
}

export function evaluate(body: Body, node: Node): Instruction {
  switch (node.type) {
    case "Literal": {
      const cx = body.at(node);
      const { code, reason } = unsupported("RegExp");
      return node.regex ? cx.refuse(code, reason) : cx.front.captures.constant(cx, node.value, "");
    }
    case "Identifier":
      return readName(body, node);
    case "ThisExpression":
      return readThis(body, node);
    case "TemplateLiteral":
      return template(body, node);
    case "ArrayExpression":
      return arrayLiteral(body, node);
    case "ObjectExpression":
      return objectLiteral(body, node);
    case "FunctionExpression":
      return node.id ? namedFunction(body, node, node.id) : makeFunction(body, node);
    case "ArrowFunctionExpression":
      return makeFunction(body, node);
    case "ClassExpression":
      return makeClass(body, node);
    case "UnaryExpression":
      return unary(body, node);
    case "UpdateExpression":
      return update(body, node);
    case "BinaryExpression":
      return binary(body, node);
    case "LogicalExpression":
      return shortCircuit(body, node, node.operator, evaluate(body, node.left), () => evaluate(body, node.right));
    case "ConditionalExpression":
      return body.choose(
        (ifTrue, ifFalse) => branchOn(body, node.test, ifTrue, ifFalse),
        () => evaluate(body, node.consequent),
        () => evaluate(body, node.alternate),
      );
    case "AssignmentExpression":
      return assignment(body, node);
    case "SequenceExpression":
      node.expressions.slice(0, -1).forEach((each) => perform(body, each));
      return evaluate(body, node.expressions.at(-1) as Node);
    case "MemberExpression":
    case "CallExpression":
      return memberOrCall(body, node);
    case "ChainExpression":
      return optionalChain(body, node);
    case "NewExpression":
      return newExpression(body, node);
    default:
      return refuseExpression(body, node);
  }
}
