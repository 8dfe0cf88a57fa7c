import type { Expression, Statement, SwitchStatement, ThrowStatement } from "acorn";
import type { JsFunction } from "../runtime/callback.js";
import { settled } from "./bigints.js";
import { Target, type Context, type Failure } from "./context.js";
import { effect, eitherWay, expression } from "./expressions.js";
import { closureOf, declareVariable } from "./functions.js";
import { forLoop, forOfLoop, plainLoop } from "./loops.js";
import { compare } from "./operators.js";
import { assignTo } from "./places.js";
import { namesInPattern, type Node } from "./source.js";
import { LexicalScope, staticVal, toDouble, type NumberShape, type Val } from "./values.js";

function declareLexicals(cx: Context, nodes: readonly Node[]): void {
  for (const node of nodes) {
    if (node.type === "VariableDeclaration" && node.kind !== "var") {
      for (const name of node.declarations.flatMap(({ id }) => namesInPattern(id)))
        declareVariable(cx, name, node.kind === "const");
    } else if (node.type === "FunctionDeclaration" && node.id) {
      declareVariable(cx, node.id, false);
      assignTo(cx, node.id, staticVal(closureOf(cx, node)), true);
    }
  }
}

function inScope(cx: Context, nodes: readonly Node[], body: () => void): void {
  cx.within({ scope: new LexicalScope(cx.scope.unit, cx.scope) }, () => {
    declareLexicals(cx, nodes);
    body();
  });
}

export function statements(cx: Context, nodes: readonly Statement[]): void {
  inScope(cx, nodes, () => nodes.forEach((node) => statement(cx, node)));
}

function switchOn(cx: Context, node: SwitchStatement, labels: readonly string[]): void {
  const subject = expression(cx, node.discriminant);
  const exit = new Target();
  inScope(
    cx,
    node.cases.flatMap(({ consequent }) => consequent),
    () => {
      const starts = node.cases.map(({ test }) => {
        const [start, next] = [new Target(), new Target()];
        if (!test) return start;
        cx.reachable(() => cx.fork(compare(cx, test, "===", subject, expression(cx, test)), start, next));
        cx.enter(next);
        return start;
      });
      cx.jump(starts[node.cases.findIndex(({ test }) => !test)] ?? exit);
      node.cases.forEach(({ consequent }, index) => {
        cx.jump(starts[index]);
        cx.enter(starts[index]);
        cx.within({ jumps: [...cx.jumps, { labels, break: exit, isBreakable: true }] }, () =>
          consequent.forEach((each) => statement(cx, each)),
        );
      });
    },
  );
  cx.jump(exit);
  cx.enter(exit);
}

function throwError(cx: Context, { argument }: ThrowStatement): void {
  if (argument.type === "SequenceExpression") {
    for (const each of argument.expressions.slice(0, -1)) effect(cx, each);
    return throwError(cx, { argument: argument.expressions.at(-1) } as ThrowStatement);
  }
  if (argument.type !== "NewExpression" && argument.type !== "CallExpression")
    cx.fail(argument, 'only errors can be thrown: throw new Error("…")');
  const { shape } = expression(cx, argument.callee as Expression);
  const type =
    shape.kind === "static" &&
    (shape.value === Error || (shape.value as JsFunction | undefined)?.prototype instanceof Error)
      ? (shape.value as Failure["type"])
      : undefined;
  const [text] = argument.arguments as Expression[];
  const pieces =
    text?.type === "TemplateLiteral"
      ? text.quasis.flatMap(({ value }, index) => [
          staticVal(value.cooked),
          ...text.expressions.slice(index, index + 1).map((each) => expression(cx, each)),
        ])
      : text
        ? [expression(cx, text)]
        : [];
  const numbers = pieces.filter((piece) => piece.shape.kind === "number") as Val<NumberShape>[];
  if (
    !type ||
    numbers.length > 2 ||
    pieces.some((piece) => piece.shape.kind !== "number" && piece.shape.kind !== "static")
  ) {
    cx.fail(argument, "throw an Error whose message is a string, or a template with at most two numbers");
  }
  const texts = pieces.map((piece) => (piece.shape.kind === "static" ? String(piece.shape.value) : undefined));
  cx.raise(
    { type, message: (...given) => texts.map((each) => each ?? given.shift()).join("") },
    ...numbers.map((each) => toDouble(cx.b, each)),
  );
  cx.flow = undefined;
}

const advice: Partial<Record<Node["type"], string>> = {
  TryStatement: "try is not compiled; catch errors around the call",
  ForInStatement: "for…in is not compiled; use for…of or a counter",
  ClassDeclaration: "classes are not compiled; use a struct type, or { x, y }",
};

function compileStatement(cx: Context, node: Statement, labels: readonly string[]): void {
  switch (node.type) {
    case "ExpressionStatement":
      return effect(cx, node.expression);
    case "BlockStatement":
      return statements(cx, node.body);
    case "VariableDeclaration":
      for (const { id, init } of node.declarations)
        if (init || node.kind !== "var") assignTo(cx, id, init ? expression(cx, init) : staticVal(undefined), true);
      return;
    case "IfStatement": {
      const after = new Target();
      eitherWay(
        cx,
        node.test,
        [node.consequent, node.alternate].map((arm) => () => (arm && statement(cx, arm), cx.jump(after))),
      );
      return cx.enter(after);
    }
    case "ForStatement":
      return inScope(cx, node.init ? [node.init] : [], () => {
        if (node.init?.type === "VariableDeclaration") compileStatement(cx, node.init, []);
        else if (node.init) effect(cx, node.init);
        forLoop(cx, node, labels);
      });
    case "ForOfStatement":
      return forOfLoop(cx, node, labels);
    case "WhileStatement":
    case "DoWhileStatement":
      return plainLoop(cx, node, labels, { test: node.test, testsLast: node.type === "DoWhileStatement" });
    case "SwitchStatement":
      return switchOn(cx, node, labels);
    case "LabeledStatement": {
      const exit = new Target();
      const all = [...labels, node.label.name];
      cx.within({ jumps: [...cx.jumps, { labels: all, break: exit, isBreakable: false }] }, () =>
        statement(cx, node.body, all),
      );
      cx.jump(exit);
      return cx.enter(exit);
    }
    case "BreakStatement":
    case "ContinueStatement": {
      const kind = node.type === "BreakStatement" ? "break" : "continue";
      const targets = cx.jumps.findLast(
        (each) => each[kind] && (node.label ? each.labels.includes(node.label.name) : each.isBreakable),
      );
      return cx.jump(
        targets?.[kind] ?? cx.fail(node, "this would leave a parallel loop, whose later turns may have run already"),
      );
    }
    case "ReturnStatement":
      return cx.jump(
        cx.returnTarget,
        node.argument ? settled(cx, expression(cx, node.argument)) : staticVal(undefined),
      );
    case "ThrowStatement":
      return throwError(cx, node);
    case "FunctionDeclaration":
    case "EmptyStatement":
    case "DebuggerStatement":
      return;
    default:
      cx.fail(node, advice[node.type] ?? "this kind of statement is not compiled; do it outside the function");
  }
}

export function statement(cx: Context, node: Statement, labels: readonly string[] = []): void {
  cx.reachable(() => compileStatement(cx, node, labels));
}
