import type {
  ArrayExpression,
  AssignmentExpression,
  BinaryExpression,
  CallExpression,
  Expression,
  LogicalExpression,
  NewExpression,
  ObjectExpression,
} from "acorn";
import { i1 } from "../ir/standard-types.js";
import { arrayMethods, callArrayMethod, construct } from "./array-methods.js";
import { settled } from "./bigints.js";
import { Target, type Context } from "./context.js";
import { callValue, closureOf } from "./functions.js";
import { importedVal } from "./imports.js";
import { narrowed } from "./numbers.js";
import { binary, compare, isComparison, mirrored, toNumberVal, truthOf, unary } from "./operators.js";
import { assignTo, assignableOf, memberPlace, propertyName } from "./places.js";
import type { Node } from "./source.js";
import { booleanVal, fieldsOf, objectVal, staticVal, type NumberShape, type Val } from "./values.js";

const opposites: Record<string, string> = { "<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "==" };

/** Narrows the ranges of the variables in a comparison, on the side where it holds or does not. */
function refine(cx: Context, node: BinaryExpression, left: Val, right: Val, holds: boolean): void {
  if (left.shape.kind !== "number" || right.shape.kind !== "number") return;
  const operator = holds ? node.operator.slice(0, 2) : opposites[node.operator.slice(0, 2)];
  for (const [side, value, relation, other] of [
    [node.left, left, operator, right],
    [node.right, right, mirrored(operator), left],
  ] as const) {
    const key = side.type === "Identifier" ? cx.scope.find(side.name)?.key : undefined;
    if (key !== undefined && cx.here.get(key) === value)
      cx.here.set(key, narrowed(value as Val<NumberShape>, relation, other.shape as NumberShape));
  }
}

/** Compiles a condition as jumps, so that `a && b` needs no value. */
export function branch(cx: Context, node: Expression, ifTrue: Target, ifFalse: Target): void {
  cx.reachable(() => {
    if (node.type === "UnaryExpression" && node.operator === "!") return branch(cx, node.argument, ifFalse, ifTrue);
    if (node.type === "LogicalExpression" && node.operator !== "??") {
      const next = new Target();
      branch(cx, node.left, node.operator === "&&" ? next : ifTrue, node.operator === "&&" ? ifFalse : next);
      cx.enter(next);
      return branch(cx, node.right, ifTrue, ifFalse);
    }
    if (node.type === "SequenceExpression") {
      for (const each of node.expressions.slice(0, -1)) expression(cx, each);
      return branch(cx, node.expressions.at(-1) as Expression, ifTrue, ifFalse);
    }
    if (node.type === "ConditionalExpression")
      return eitherWay(
        cx,
        node.test,
        [node.consequent, node.alternate].map((arm) => () => branch(cx, arm, ifTrue, ifFalse)),
      );
    if (node.type !== "BinaryExpression" || !isComparison(node.operator))
      return cx.fork(truthOf(cx, node, expression(cx, node)), ifTrue, ifFalse);
    const [left, right] = [expression(cx, node.left as Expression), expression(cx, node.right)];
    cx.fork(compare(cx, node, node.operator, left, right), ifTrue, ifFalse, (holds) =>
      refine(cx, node, left, right, holds),
    );
  });
}

/** Compiles two arms, each of which must end in a jump. */
export function eitherWay(
  cx: Context,
  test: Expression | ((ifTrue: Target, ifFalse: Target) => void),
  arms: (() => void)[],
): void {
  const targets = [new Target(), new Target()] as const;
  if (typeof test === "function") test(...targets);
  else branch(cx, test, ...targets);
  targets.forEach((target, index) => {
    cx.enter(target);
    cx.reachable(arms[index]);
  });
}

function chosen(cx: Context, test: Parameters<typeof eitherWay>[1], arms: (() => Val)[]): Val {
  const after = new Target();
  eitherWay(
    cx,
    test,
    arms.map((arm) => () => cx.jump(after, settled(cx, arm()))),
  );
  return cx.enterWithResult(after);
}

function logical(cx: Context, node: Node, operator: string, left: Val, right: () => Val): Val {
  // A value of several types may still be thrown away, as `a && b && c` is when it is a statement.
  const goesOn = operator === "??" ? compare(cx, node, "==", left, staticVal(null)) : truthOf(cx, node, left);
  const arms = [right, (): Val => left];
  return chosen(cx, (ifTrue, ifFalse) => cx.fork(goesOn, ifTrue, ifFalse), operator === "||" ? arms.reverse() : arms);
}

/** In `(a || b) && c`, which minifiers make of `?:`, the value of `a` is never the result, so it may be of any type. */
function mixedLogical(cx: Context, node: LogicalExpression, inner: LogicalExpression): Val {
  const [second, last, after] = [new Target(), new Target(), new Target()];
  const isAnd = node.operator === "&&";
  branch(cx, inner.left, isAnd ? last : second, isAnd ? second : last);
  cx.enter(second);
  cx.reachable(() => {
    const [value, stops] = [settled(cx, expression(cx, inner.right)), new Target()];
    cx.fork(truthOf(cx, node, value), isAnd ? last : stops, isAnd ? stops : last);
    cx.enter(stops);
    if (cx.flow) cx.jump(after, value);
  });
  cx.enter(last);
  cx.reachable(() => cx.jump(after, settled(cx, expression(cx, node.right))));
  return cx.enterWithResult(after);
}

/** Compiles an expression whose value is not used. */
export function effect(cx: Context, node: Expression): void {
  if (node.type === "SequenceExpression") return node.expressions.forEach((each) => effect(cx, each));
  if (node.type === "UnaryExpression" && (node.operator === "void" || node.operator === "!"))
    return effect(cx, node.argument);
  const arms =
    node.type === "ConditionalExpression"
      ? [node.consequent, node.alternate]
      : node.type === "LogicalExpression" && node.operator !== "??"
        ? node.operator === "&&"
          ? [node.right, undefined]
          : [undefined, node.right]
        : undefined;
  if (!arms) return void expression(cx, node);
  const after = new Target();
  const test = node.type === "ConditionalExpression" ? node.test : (node as { left: Expression }).left;
  eitherWay(
    cx,
    test,
    arms.map((arm) => () => (arm && effect(cx, arm), cx.jump(after))),
  );
  cx.enter(after);
}

function assignment(cx: Context, node: AssignmentExpression): Val {
  const operator = node.operator.slice(0, -1);
  if (node.left.type === "ArrayPattern" || node.left.type === "ObjectPattern") {
    const value = expression(cx, node.right);
    assignTo(cx, node.left, value, false);
    return value;
  }
  const place = assignableOf(cx, node.left);
  const store = (value: Val): Val => (place.set(value), value);
  if (operator === "&&" || operator === "||" || operator === "??")
    return logical(cx, node, operator, place.get(), () => store(expression(cx, node.right)));
  return store(
    operator === "" ? expression(cx, node.right) : binary(cx, node, operator, place.get(), expression(cx, node.right)),
  );
}

function spread(cx: Context, items: ArrayExpression["elements"], holder: Node): Val[] {
  return items.flatMap((item) => {
    if (!item) cx.fail(holder, "an array with holes is not compiled; write each element");
    if (item.type !== "SpreadElement") return [expression(cx, item)];
    const value = expression(cx, item.argument);
    return value.shape.kind === "object" && value.shape.isTuple
      ? [...fieldsOf(value).values()]
      : cx.fail(item, "only a tuple can be spread; use a loop");
  });
}

export const argumentsOf = (cx: Context, node: CallExpression | NewExpression): Val[] =>
  spread(cx, node.arguments, node);

function call(cx: Context, node: CallExpression): Val {
  const { callee } = node;
  // esbuild, and so tsx, wraps each inner function in this to keep its name.
  if (callee.type === "Identifier" && /^__name\d*$/.test(callee.name) && !cx.scope.find(callee.name))
    return expression(cx, node.arguments[0] as Expression);
  const method =
    callee.type === "MemberExpression" && !callee.computed ? (callee.property as { name: string }).name : "";
  const callIt = (fn: Val): Val => callValue(cx, node, fn, argumentsOf(cx, node));
  if (arrayMethods.includes(method))
    return callArrayMethod(cx, node, method, (receiver) =>
      callIt(memberPlace(cx, callee, receiver, staticVal(method)).get()),
    );
  return callIt(expression(cx, callee as Expression));
}

function objectLiteral(cx: Context, node: ObjectExpression): Val {
  const fields = node.properties.flatMap((property): [string, Val][] => {
    if (property.type === "SpreadElement") {
      const value = expression(cx, property.argument);
      return value.shape.kind === "object"
        ? [...fieldsOf(value)]
        : cx.fail(property, "only an object made here can be spread; name each field");
    }
    if (property.kind !== "init") cx.fail(property, "getters and setters are not compiled; use a plain field");
    return [[propertyName(cx, property), settled(cx, expression(cx, property.value))]];
  });
  return objectVal(false, fields);
}

const advice: Partial<Record<Node["type"], string>> = {
  ThisExpression: "this is not compiled; pass what it holds as parameters",
  TemplateLiteral: "strings are only constants here; build text outside the function",
  ClassExpression: "classes are not compiled; use a struct type, or { x, y }",
};

export function expression(cx: Context, node: Expression): Val {
  void cx.here;
  switch (node.type) {
    case "Literal":
      return node.regex
        ? cx.fail(node, "regular expressions are not compiled; work on text outside the function")
        : importedVal(cx, node, node.value);
    case "Identifier":
    case "MemberExpression":
      return assignableOf(cx, node).get();
    case "ChainExpression":
      return expression(cx, node.expression);
    case "UnaryExpression": {
      const { operator, argument } = node;
      if (operator === "void") effect(cx, argument);
      if (operator === "!" && argument.type === "LogicalExpression")
        return chosen(
          cx,
          argument,
          [false, true].map((truth) => () => booleanVal(i1.const(truth))),
        );
      return unary(cx, node, operator, operator === "void" ? staticVal(undefined) : expression(cx, argument));
    }
    case "BinaryExpression":
      return binary(cx, node, node.operator, expression(cx, node.left as Expression), expression(cx, node.right));
    case "LogicalExpression": {
      const { left, right, operator } = node;
      if (left.type === "LogicalExpression" && [operator, left.operator].sort().join() === "&&,||")
        return mixedLogical(cx, node, left);
      return logical(cx, node, operator, expression(cx, left), () => expression(cx, right));
    }
    case "ConditionalExpression":
      return chosen(
        cx,
        node.test,
        [node.consequent, node.alternate].map((arm) => () => expression(cx, arm)),
      );
    case "SequenceExpression":
      for (const each of node.expressions.slice(0, -1)) effect(cx, each);
      return expression(cx, node.expressions.at(-1) as Expression);
    case "AssignmentExpression":
      return assignment(cx, node);
    case "UpdateExpression": {
      const place = assignableOf(cx, node.argument);
      const read = place.get();
      const old = read.shape.kind === "bigint" ? read : toNumberVal(cx, node.argument, read);
      const updated = binary(
        cx,
        node,
        node.operator[0],
        old,
        importedVal(cx, node, old.shape.kind === "bigint" ? 1n : 1),
      );
      place.set(updated);
      return node.prefix ? updated : old;
    }
    case "CallExpression":
      return call(cx, node);
    case "NewExpression":
      return construct(cx, node);
    case "ArrayExpression":
      return objectVal(
        true,
        spread(cx, node.elements, node).map((item, index) => [String(index), settled(cx, item)]),
      );
    case "ObjectExpression":
      return objectLiteral(cx, node);
    case "FunctionExpression":
    case "ArrowFunctionExpression":
      return staticVal(closureOf(cx, node));
    default:
      if (node.type === "TemplateLiteral" && node.expressions.length === 0)
        return staticVal(node.quasis[0].value.cooked);
      return cx.fail(node, advice[node.type] ?? "this kind of expression is not compiled; work it out before the call");
  }
}
