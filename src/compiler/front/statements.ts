// Statements.
import type * as Acorn from "acorn";
import type { Block, Instruction, SourceLoop } from "../hir/graph.js";
import { same } from "../library/values.js";
import type { Body, Guard, JumpTarget } from "./body.js";
import { makeClass } from "./classes.js";
import { branchOn, evaluate, notAsync, perform } from "./expressions.js";
import { hasItem, itemAt, openSource, stepOf, strideAfter } from "./iteration.js";
import type { Listing } from "./keys.js";
import { keysToVisit } from "./object-builtins.js";
import { operateOnNumbers } from "./operators.js";
import { assign, assignFrom } from "./places.js";
import type { Binding, Scope } from "./scopes.js";
import type { ClassNode, Node } from "./syntax.js";
import { enterTry } from "./try.js";
import { enterScope, initialise, makeFunction, renewCells } from "./variables.js";

type Labels = readonly string[];

const scopeOf = ({ unit }: Body, node: Node): Scope => unit.resolution.scopes.get(node) as Scope;
const declare = (body: Body, name: Node, value: Instruction): void =>
  initialise(body, name, body.unit.resolution.bindings.get(name) as Binding, value);

export function hoistFunctions(body: Body, statements: readonly Node[]): void {
  for (const node of statements)
    if (node.type === "FunctionDeclaration" && node.id) declare(body, node.id, makeFunction(body, node));
}

export function runAll(body: Body, statements: readonly Node[]): void {
  for (const node of statements) run(body, node);
}

function within(body: Body, target: JumpTarget | Guard, build: () => void): void {
  body.jumps.push(target);
  build();
  body.jumps.pop();
}

function declareVariables(body: Body, node: Acorn.VariableDeclaration): void {
  if (node.kind.includes("using"))
    return void body.at(node).refuse("unsupported-syntax", "using is not compiled; dispose around the call");
  for (const { id, init } of node.declarations) {
    if (init) assignFrom(body, id, "declare", init);
    else if (node.kind !== "var") declare(body, id, body.at(id).constant(undefined));
  }
}

function ifStatement(body: Body, node: Acorn.IfStatement): void {
  const [ifTrue, ifFalse, after] = [body.fn.addBlock(), body.fn.addBlock(), body.fn.addBlock()];
  branchOn(body, node.test, ifTrue, ifFalse);
  for (const [start, arm] of [
    [ifTrue, node.consequent],
    [ifFalse, node.alternate],
  ] as const) {
    body.b.block = start;
    if (arm) body.conditionally(() => run(body, arm));
    body.b.jump(after);
  }
  body.b.block = after;
}

function switchStatement(body: Body, node: Acorn.SwitchStatement, labels: Labels): void {
  const { b, fn } = body;
  const value = evaluate(body, node.discriminant);
  enterScope(body, scopeOf(body, node));
  hoistFunctions(
    body,
    node.cases.flatMap(({ consequent }) => consequent),
  );
  const [starts, after] = [node.cases.map(() => fn.addBlock()), fn.addBlock()];
  node.cases.forEach(({ test }, index) => {
    if (!test) return;
    const next = fn.addBlock();
    body.fork(body.at(test).add(same, [value, evaluate(body, test)]), starts[index], next);
    b.block = next;
  });
  body.leaveFor(starts[node.cases.findIndex(({ test }) => !test)] ?? after);
  within(body, { labels, break: after, isBreakable: true }, () =>
    node.cases.forEach(({ consequent }, index) => {
      body.enter(starts[index]);
      body.conditionally(() => runAll(body, consequent));
    }),
  );
  body.enter(after);
}

/** The parts of an iteration. Each of the two tests ends its block by going on or out. */
interface Iteration {
  before?(goOn: Block, exit: Block): void;
  start?(): void;
  after?(goOn: Block, exit: Block): void;
  step?(): void;
}

function loop(body: Body, node: Node & { body: Node }, labels: Labels, iteration: Iteration): void {
  const { b, fn } = body;
  const [header, next, exit] = [fn.addBlock(), fn.addBlock(), fn.addBlock()];
  const kind: SourceLoop["kind"] = node.type.startsWith("For") ? "for" : "while";
  header.loop = { kind, site: body.at(node).site, callers: [] };
  const test = (build: Iteration["before"]): void => {
    if (!build) return;
    const goOn = fn.addBlock();
    build(goOn, exit);
    b.block = goOn;
  };
  body.enter(header);
  test(iteration.before);
  iteration.start?.();
  within(body, { labels, break: exit, continue: next, isBreakable: true }, () => run(body, node.body));
  body.enter(next);
  iteration.step?.();
  test(iteration.after);
  b.jump(header);
  b.block = exit;
}

const testOf = (body: Body, test: Node | null | undefined): Iteration["before"] =>
  test ? (goOn, exit) => branchOn(body, test, goOn, exit) : undefined;

function forStatement(body: Body, node: Acorn.ForStatement, labels: Labels): void {
  const { init, test, update } = node;
  const scope = scopeOf(body, node);
  enterScope(body, scope);
  if (init?.type === "VariableDeclaration") declareVariables(body, init);
  else if (init) perform(body, init);
  renewCells(body, scope);
  const step = (): void => {
    renewCells(body, scope);
    if (update) perform(body, update);
  };
  loop(body, node, labels, { before: testOf(body, test), step });
}

/** The list and the method of `list.entries()`, `keys()` or `values()`, whose iterators need not be made here. */
function iteratorIn(node: Node): [list: Node, method?: Listing] {
  if (node.type !== "CallExpression" || node.arguments.length > 0 || node.callee.type !== "MemberExpression")
    return [node];
  const { object, property, computed } = node.callee;
  const name = !computed && property.type === "Identifier" && object.type !== "Super" && property.name;
  return name === "keys" || name === "values" || name === "entries" ? [object, name] : [node];
}

function forEachStatement(body: Body, node: Acorn.ForOfStatement | Acorn.ForInStatement, labels: Labels): void {
  const { b } = body;
  const { left } = node;
  const isOverKeys = node.type === "ForInStatement";
  const [subject, method] = isOverKeys ? [node.right] : iteratorIn(node.right);
  const cx = body.at(subject);
  if (!isOverKeys && node.await) cx.refuse(notAsync.code, notAsync.reason);
  enterScope(body, scopeOf(body, node));
  const value = evaluate(body, subject);
  const source = isOverKeys ? keysToVisit(cx, value) : openSource(cx, value, method);
  const [position, step, stride] = [{ name: "" }, { name: "" }, { name: "" }];
  b.write(position, cx.constant(0));
  loop(body, node, labels, {
    before(goOn, exit) {
      b.write(step, stepOf(cx, source));
      body.fork(hasItem(cx, source, b.read(position), b.read(step)), goOn, exit);
    },
    start() {
      const item = itemAt(cx, method ?? "values", source, b.read(position), b.read(step));
      b.write(stride, strideAfter(cx, source, item));
      enterScope(body, scopeOf(body, node));
      if (left.type === "VariableDeclaration") assign(body, left.declarations[0].id, "declare", () => item);
      else assign(body, left, "assign", () => item);
    },
    step: () => b.write(position, operateOnNumbers(cx, "+", b.read(position), b.read(stride))),
  });
}

function jump(body: Body, { type, label }: Acorn.BreakStatement | Acorn.ContinueStatement): void {
  const way = type === "BreakStatement" ? "break" : "continue";
  const target = body.jumps
    .filter((each) => "labels" in each)
    .findLast((each) => each[way] && (label ? each.labels.includes(label.name) : each.isBreakable));
  body.unwind(target);
  body.leaveFor(target?.[way] as Block);
}

/** Vitest wraps the reading of each export in `try { return name } catch {}`. Nothing in that can throw once the module has loaded. */
function isGuardedName({ block, handler, finalizer }: Acorn.TryStatement): boolean {
  const isPath = (node: Node | null | undefined): boolean =>
    node?.type === "Identifier" || (node?.type === "MemberExpression" && !node.computed && isPath(node.object));
  const [only, ...others] = block.body;
  return (
    only?.type === "ReturnStatement" &&
    isPath(only.argument) &&
    others.length === 0 &&
    handler?.body.body.length === 0 &&
    !finalizer
  );
}

function tryStatement(body: Body, node: Acorn.TryStatement): void {
  if (isGuardedName(node)) return run(body, node.block);
  const end = enterTry(body.at(node));
  const leave = (): void => {
    end(body.at(node));
    if (node.finalizer) run(body, node.finalizer);
  };
  within(body, { leave }, () => run(body, node.block));
  leave();
}

function run(body: Body, node: Node, labels: Labels = []): void {
  switch (node.type) {
    case "ExpressionStatement":
      return perform(body, node.expression);
    case "VariableDeclaration":
      return declareVariables(body, node);
    case "ClassDeclaration":
      return declare(body, node.id as Node, makeClass(body, node as ClassNode));
    case "BlockStatement":
      enterScope(body, scopeOf(body, node));
      hoistFunctions(body, node.body);
      return runAll(body, node.body);
    case "IfStatement":
      return ifStatement(body, node);
    case "SwitchStatement":
      return switchStatement(body, node, labels);
    case "WhileStatement":
      return loop(body, node, labels, { before: testOf(body, node.test) });
    case "DoWhileStatement":
      return loop(body, node, labels, { after: testOf(body, node.test) });
    case "ForStatement":
      return forStatement(body, node, labels);
    case "ForInStatement":
    case "ForOfStatement":
      return forEachStatement(body, node, labels);
    case "LabeledStatement": {
      const [all, after] = [[...labels, node.label.name], body.fn.addBlock()];
      within(body, { labels: all, break: after, isBreakable: false }, () => run(body, node.body, all));
      return body.enter(after);
    }
    case "BreakStatement":
    case "ContinueStatement":
      return jump(body, node);
    case "ReturnStatement":
      return body.return(node.argument ? evaluate(body, node.argument) : body.at(node).constant(undefined));
    case "ThrowStatement":
      return body.throw(node, evaluate(body, node.argument));
    case "FunctionDeclaration":
    case "EmptyStatement":
    case "DebuggerStatement":
      return;
    case "TryStatement":
      return tryStatement(body, node);
    default:
      body.at(node).refuse("unsupported-syntax", "this kind of statement is not compiled");
  }
}
