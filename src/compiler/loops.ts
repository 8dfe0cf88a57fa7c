import type { Expression, ForOfStatement, ForStatement, MemberExpression, Statement } from "acorn";
import type { PhiInstruction } from "../ir/instructions/control.js";
import { i64, ptr } from "../ir/standard-types.js";
import { PointerType } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { Target, type Context } from "./context.js";
import { branch, effect, eitherWay, expression } from "./expressions.js";
import { freeAssignedIn, mathMemberOf } from "./free-names.js";
import { declareVariable, recursionFlag } from "./functions.js";
import { elementAt, indexInto } from "./memory.js";
import { narrowed } from "./numbers.js";
import { usable } from "./operators.js";
import { parallelLoop } from "./parallel.js";
import { assignTo, memberPlace } from "./places.js";
import { assignedIn, declaredIn, descendants, isFunctionNode, namesInPattern, type Node } from "./source.js";
import { statement } from "./statements.js";
import { newestBlock, releaseBlocks } from "./support.js";
import {
  LexicalScope,
  counterBound,
  describeShape,
  intVal,
  isExact,
  isUnchanged,
  numberConstant,
  partTypes,
  partsAs,
  staticVal,
  toDouble,
  type NumberShape,
  type Val,
} from "./values.js";

/** Builds a loop's head, with a phi for each variable that earlier passes saw it change. `turn` must jump to `again` to repeat. */
export function loop(cx: Context, key: string, turn: (again: Target) => void): void {
  const { b, findings } = cx;
  const carried = findings.table(`loop ${key}`);
  for (const [name, value] of cx.here) if (carried.has(name)) findings.admit(carried, name, value.shape, false);
  const mark = findings.flags.has(`allocates ${key}`) ? b.load(ptr, newestBlock(cx.module)) : undefined;
  const entering = [...carried]
    .filter(([name]) => cx.here.has(name))
    .map(([name, shape]) => ({ name, shape, parts: partsAs(b, cx.here.get(name) as Val, shape) }));
  const [before, head] = [b.block, b.function.addBlock("loop")];
  b.br(head);
  b.positionAtEnd(head);
  for (const { name, shape, parts } of entering) {
    if (shape.kind !== "static")
      cx.here.set(name, {
        shape,
        parts: partTypes(shape).map((type, index) =>
          b.phi(type, [[parts[index], before]], { name: name.split(" ").at(-1) }),
        ),
      });
  }
  const atHead = new Map(cx.here);
  const again = new Target();
  cx.within({ loops: [...cx.loops, key] }, () => cx.reachable(() => turn(again)));
  cx.enter(again);
  if (!cx.flow) return;

  for (const [name, old] of atHead) {
    const value = cx.flow.get(name) ?? old;
    if (!carried.has(name) && !isUnchanged(old, value)) findings.admit(carried, name, old.shape);
    if (carried.has(name)) findings.admit(carried, name, value.shape);
  }
  if (findings.isSettled) {
    const values = entering.map(({ name, shape }) => partsAs(b, cx.flow?.get(name) as Val, shape));
    // Arrays cannot be stored, so those that no variable carries into the next turn are garbage.
    if (mark)
      releaseBlocks(
        b,
        newestBlock(cx.module),
        mark,
        values.flat().filter((part) => part.type instanceof PointerType),
      );
    entering.forEach(({ name }, k) =>
      atHead.get(name)?.parts.forEach((phi, index) => (phi as PhiInstruction).addIncoming(values[k][index], b.block)),
    );
  }
  b.br(head);
  cx.flow = undefined;
}

/** A loop over `from` up to `to`, with a counter that the program cannot touch. */
export function eachIndex(
  cx: Context,
  node: Node,
  from: Val<NumberShape>,
  to: Val<NumberShape>,
  body: (index: Val<NumberShape>, exit: Target) => unknown,
): void {
  const key = `${cx.keyOf(node)}-${node.end}`;
  const counter = `${key} index`;
  const exit = new Target();
  cx.here.set(counter, from);
  loop(cx, key, (again) => {
    const [value] = (cx.here.get(counter) as Val).parts;
    const start = new Target();
    cx.fork(cx.b.icmp("slt", value, to.parts[0]), start, exit);
    cx.enter(start);
    // A loop that never repeats has no counter of its own.
    if (value !== from.parts[0]) cx.parallel?.counters.set(value, { from: from.parts[0], to: to.parts[0] });
    cx.within({ sharesLoops: false }, () =>
      body(intVal(value, from.shape.low, Math.max(to.shape.high - 1, from.shape.low)), exit),
    );
    cx.here.set(
      counter,
      intVal(cx.b.add(value, 1, { nsw: true }), from.shape.low, Math.max(to.shape.high, from.shape.high + 1)),
    );
    cx.jump(again);
  });
  cx.enter(exit);
}

/** Compiles a loop's body, and goes on where `continue` does. */
export function loopBody(cx: Context, body: Statement, labels: readonly string[], exit: Target): void {
  const next = new Target();
  cx.within({ jumps: [...cx.jumps, { labels, break: exit, continue: next, isBreakable: true }] }, () =>
    statement(cx, body),
  );
  cx.jump(next);
  cx.enter(next);
}

export function plainLoop(
  cx: Context,
  node: Node & { body: Statement },
  labels: readonly string[],
  { test, update, testsLast }: { test?: Expression | null; update?: Expression | null; testsLast?: boolean },
): void {
  const exit = new Target();
  loop(cx, cx.keyOf(node), (again) => {
    const start = new Target();
    if (test && !testsLast) branch(cx, test, start, exit);
    else cx.jump(start);
    cx.enter(start);
    loopBody(cx, node.body, labels, exit);
    if (test && testsLast) return branch(cx, test, again, exit);
    if (update) effect(cx, update);
    cx.jump(again);
  });
  cx.enter(exit);
}

/** `for (; i < bound; i++)`, where the body changes neither. */
export interface Counted {
  counter: Node & { name: string };
  from: Val<NumberShape>;
  to: Val<NumberShape>;
  isInvariant(node: Node): boolean;
}

function countedForm(cx: Context, { test, update, body }: ForStatement): Counted | undefined {
  if (test?.type !== "BinaryExpression" || !/^[<>]=?$/.test(test.operator) || !update) return undefined;
  const [counter, bound] = test.operator[0] === "<" ? [test.left, test.right] : [test.right, test.left];
  const step = cx.scope.unit.source.textOf(update).replace(/\s/g, "");
  if (counter.type !== "Identifier" || ![`${counter.name}++`, `++${counter.name}`, `${counter.name}+=1`].includes(step))
    return undefined;
  // The body may call any inner function, and one that it is in if that is recursive.
  const { unit } = cx.scope;
  const callable = descendants(unit.source.root).filter(
    (each) =>
      isFunctionNode(each) &&
      (each.start > body.start || each.end < body.end || cx.findings.flags.has(recursionFlag(unit, each))),
  );
  const changing = new Set([
    ...assignedIn(body),
    ...declaredIn(body),
    ...callable.flatMap((each) => [...freeAssignedIn(each)]),
  ]);
  const isInvariant = (node: Node): boolean => {
    if (node.type === "Identifier") return node.name !== counter.name && !changing.has(node.name);
    if (node.type === "MemberExpression")
      return (
        !node.computed &&
        (node.property as { name: string }).name === "length" &&
        node.object.type === "Identifier" &&
        isInvariant(node.object) &&
        expression(cx, node.object).shape.kind !== "struct"
      );
    if (node.type === "BinaryExpression")
      return /^([-+*/&|]|>>>?|<<)$/.test(node.operator) && isInvariant(node.left) && isInvariant(node.right);
    if (node.type === "CallExpression")
      return (
        /^(min|max|floor|ceil|trunc)$/.test(mathMemberOf(cx.scope, node.callee)) &&
        !changing.has("Math") &&
        node.arguments.every(isInvariant)
      );
    return node.type === "Literal" && typeof node.value === "number";
  };
  if (changing.has(counter.name) || !isInvariant(bound)) return undefined;
  const [from, limit] = [expression(cx, counter), expression(cx, bound as Expression)];
  if (
    from.shape.kind !== "number" ||
    from.shape.form !== "int" ||
    limit.shape.kind !== "number" ||
    Math.max(-from.shape.low, from.shape.high) > counterBound
  )
    return undefined;
  const { b } = cx;
  const includes = test.operator.length === 2;
  let to = limit as Val<NumberShape>;
  if (!isExact(to.shape)) {
    const x = toDouble(b, to);
    const clamped = b.select(
      b.fcmp("ogt", x, -(2 ** 51)),
      b.select(b.fcmp("olt", x, counterBound - 1), x, counterBound - 1),
      -(2 ** 51),
    );
    to = intVal(b.fptosi(b.intrinsic(includes ? "floor" : "ceil", [clamped]), i64), -(2 ** 51), counterBound - 1);
  }
  if (to.shape.high >= Number.MAX_SAFE_INTEGER) return undefined;
  to = intVal(
    includes ? b.add(to.parts[0], 1, { nsw: true }) : to.parts[0],
    to.shape.low,
    to.shape.high + Number(includes),
  );
  return { counter, from: from as Val<NumberShape>, to, isInvariant };
}

/** Whether an expression goes only up or only down with the counter, so that its ends bound it. */
function isLinear(node: Node, counted: Counted): boolean {
  if (counted.isInvariant(node) || (node.type === "Identifier" && node.name === counted.counter.name)) return true;
  if (node.type !== "BinaryExpression" || !isLinear(node.left, counted) || !isLinear(node.right, counted)) return false;
  return (
    node.operator === "+" ||
    node.operator === "-" ||
    (node.operator === "*" && (counted.isInvariant(node.left) || counted.isInvariant(node.right)))
  );
}

const isLoop = ({ type }: Node): boolean => /^(For|ForOf|While|DoWhile)Statement$/.test(type);

/** Checks, before an innermost loop, the accesses that it can. It gives them, and whether all stay in bounds. */
export function hoistChecks(cx: Context, body: Statement, counted: Counted): [Set<Node>, Value] {
  const { b } = cx;
  const nodes = descendants(body, (each) => !isFunctionNode(each));
  const key = cx.scope.find(counted.counter.name)?.key as string;
  const { from, to } = counted;
  const last = intVal(b.sub(to.parts[0], 1), from.shape.low, Math.max(to.shape.high - 1, from.shape.low));
  const hoisted = new Set<Node>();
  let allInside: Value = b.icmp("slt", from.parts[0], to.parts[0]);
  if (!cx.settings.boundsCheck || nodes.some(isLoop)) return [hoisted, allInside];
  const isNumeric = (index: Node): boolean =>
    descendants(index, ({ type }) => type !== "MemberExpression").every(
      (each) =>
        each.type !== "Identifier" || index.type === "MemberExpression" || expression(cx, each).shape.kind === "number",
    );
  for (const access of nodes.filter(
    (each): each is MemberExpression => each.type === "MemberExpression" && each.computed,
  )) {
    if (
      access.object.type !== "Identifier" ||
      !counted.isInvariant(access.object) ||
      !isLinear(access.property, counted) ||
      !isNumeric(access.property)
    )
      continue;
    const list = expression(cx, access.object);
    if (list.shape.kind !== "array" && list.shape.kind !== "structs") continue;
    // With no turns, the last index is out of its range, so the sums may overflow. Freezing keeps that harmless.
    const ends = [from, last].map((end) => (cx.here.set(key, end), expression(cx, access.property as Expression)));
    cx.here.set(key, from);
    if (ends.some(({ shape }) => shape.kind !== "number" || shape.form === "double")) continue;
    for (const end of ends)
      allInside = b.and(allInside, b.freeze(indexInto(b, list.parts[1], end as Val<NumberShape>)[1]));
    hoisted.add(access);
  }
  return [hoisted, allInside];
}

/** Compiles `build` twice if any check can be hoisted: without those checks, and for when one would fail, with them. */
export function withHoistedChecks(cx: Context, body: Statement, counted: Counted, build: () => void): void {
  const [hoisted, allInside] = hoistChecks(cx, body, counted);
  if (hoisted.size === 0) return build();
  const after = new Target();
  const versions = [{ unchecked: hoisted }, { path: `${cx.path} checked` }];
  eitherWay(
    cx,
    (ifTrue, ifFalse) => cx.fork(allInside, ifTrue, ifFalse),
    versions.map((changes) => () => (cx.within(changes, build), cx.jump(after))),
  );
  cx.enter(after);
}

export function forLoop(cx: Context, node: ForStatement, labels: readonly string[]): void {
  const counted = countedForm(cx, node);
  const isParallel = cx.sharesLoops;
  if (isParallel && !counted)
    cx.fail(
      node,
      "a parallel loop must count up by one to a bound that does not change: for (let i = 0; i < n; i++). To run a loop in order, write it with while",
    );
  if (!counted) return plainLoop(cx, node, labels, node);
  const key = cx.scope.find(counted.counter.name)?.key as string;
  const { from, to } = counted;
  withHoistedChecks(cx, node.body, counted, () => {
    const turn = (index: Val, exit: Target): void => {
      cx.here.set(key, index);
      refineBound(cx, node, index);
      loopBody(cx, node.body, labels, exit);
      const [value] = index.parts;
      cx.here.set(
        key,
        intVal(cx.b.add(value, 1, { nsw: true }), from.shape.low, Math.max(to.shape.high, from.shape.high + 1)),
      );
    };
    if (isParallel) parallelLoop(cx, node, counted, turn);
    else eachIndex(cx, node, from, to, turn);
  });
}

/** Inside `i < n`, n is above the lowest i, which often shows that it is positive. */
function refineBound(cx: Context, { test }: ForStatement, index: Val): void {
  const key =
    test?.type === "BinaryExpression" && test.operator === "<" && test.right.type === "Identifier"
      ? cx.scope.find(test.right.name)?.key
      : undefined;
  const bound = key === undefined ? undefined : cx.here.get(key);
  if (bound?.shape.kind === "number")
    cx.here.set(key as string, narrowed(bound as Val<NumberShape>, ">", index.shape as NumberShape));
}

export function forOfLoop(cx: Context, node: ForOfStatement, labels: readonly string[]): void {
  const list = usable(cx, node.right, expression(cx, node.right));
  const { left } = node;
  const isTuple = list.shape.kind === "object" && list.shape.isTuple;
  if (!isTuple && list.shape.kind !== "array" && list.shape.kind !== "structs")
    cx.fail(
      node.right,
      `for…of takes a typed array, and this is ${describeShape(list.shape)}; count with for (let i = 0; …)`,
    );
  const length = memberPlace(cx, node, list, staticVal("length")).get() as Val<NumberShape>;
  const turn = (index: Val, exit: Target): void =>
    cx.within({ scope: new LexicalScope(cx.scope.unit, cx.scope) }, () => {
      const pattern = left.type === "VariableDeclaration" ? left.declarations[0].id : left;
      if (left.type === "VariableDeclaration" && left.kind !== "var")
        for (const name of namesInPattern(pattern)) declareVariable(cx, name, left.kind === "const");
      assignTo(
        cx,
        pattern,
        isTuple ? memberPlace(cx, node, list, index).get() : elementAt(cx, node, list, index.parts[0]),
        left.type === "VariableDeclaration",
      );
      loopBody(cx, node.body, labels, exit);
    });
  const from = numberConstant(0);
  if (cx.sharesLoops) parallelLoop(cx, node, { from, to: length }, turn);
  else eachIndex(cx, node, from, length, turn);
}
