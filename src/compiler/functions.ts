import type { CallExpression } from "acorn";
import { IRBuilder } from "../ir/builder/builder.js";
import { i32, structType } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { nativeCodeOf } from "../runtime/native-code.js";
import { settled } from "./bigints.js";
import { Builtin, builtins, globalNames } from "./builtins.js";
import { Target, rangeError, resultKey, type Context } from "./context.js";
import { asDeclared } from "./declared-types.js";
import { expression } from "./expressions.js";
import { varsIn } from "./free-names.js";
import { callNative, compiledSources, unitOf } from "./imports.js";
import { noteWholeRead } from "./memory.js";
import { usable } from "./operators.js";
import { assignTo } from "./places.js";
import { assignedIn, mentionedIn, namesInPattern, type FunctionNode, type Node } from "./source.js";
import { statements } from "./statements.js";
import { roomFunction } from "./support.js";
import {
  Closure,
  LexicalScope,
  describeShape,
  partTypes,
  partsAs,
  staticVal,
  takeVal,
  type Shape,
  type Unit,
  type Val,
} from "./values.js";

/** Up to here, a call does not look at how much stack is left. */
const shallowRecursion = 64;
const depthFailure = rangeError(() => "Maximum call stack size exceeded");

export function declareVariable(cx: Context, name: Node & { name: string }, isConstant: boolean): void {
  if (cx.scope.variables.has(name.name)) return;
  const key = `${cx.keyOf(name)} ${name.name}`;
  cx.scope.variables.set(name.name, { key, isConstant });
  cx.here.set(key, staticVal(undefined));
}

export const closureOf = (cx: Context, node: FunctionNode): Closure => new Closure(node, cx.scope, cx.keyOf(node));

/** Compiles a function's body in place. */
function inline(cx: Context, closure: Closure, args: readonly Val[], path: string): Val {
  const { node } = closure;
  const returnTarget = new Target();
  cx.within(
    {
      scope: new LexicalScope(closure.scope.unit, closure.scope),
      path,
      jumps: [],
      returnTarget,
      inlining: [...cx.inlining, node],
    },
    () => {
      if (node.async || node.generator)
        cx.fail(node, "async functions and generators are not compiled; write a plain function");
      if (cx.inlining.length > 60) cx.fail(node, "functions are nested too deep");
      for (const name of [...node.params.flatMap(namesInPattern), ...varsIn(node.body)])
        declareVariable(cx, name, false);
      if (node.type === "FunctionExpression" && node.id && !cx.scope.variables.has(node.id.name)) {
        declareVariable(cx, node.id, false);
        assignTo(cx, node.id, staticVal(closure), true);
      }
      cx.reachable(() => {
        node.params.forEach((param, index) => assignTo(cx, param, args[index] ?? staticVal(undefined), true));
        if (node.body.type === "BlockStatement") statements(cx, node.body.body);
        cx.jump(
          returnTarget,
          node.body.type === "BlockStatement" ? staticVal(undefined) : settled(cx, expression(cx, node.body)),
        );
      });
    },
  );
  return cx.enterWithResult(returnTarget);
}

/** The variables outside a function that it, or a function that it mentions, may use. */
function capturedBy(cx: Context, closure: Closure, found = new Map<string, boolean>()): Map<string, boolean> {
  const assigned = assignedIn(closure.node);
  for (const name of new Set(mentionedIn(closure.node))) {
    const key = closure.scope.find(name)?.key;
    const value = key === undefined ? undefined : cx.here.get(key);
    if (key === undefined || !value) continue;
    const isNew = !found.has(key);
    found.set(key, found.get(key) === true || assigned.has(name));
    if (isNew && value.shape.kind === "static" && value.shape.value instanceof Closure)
      capturedBy(cx, value.shape.value, found);
  }
  return found;
}

/** A recursive function is a real one. What it captures goes in as arguments, and what it sets comes back with its result. */
function callOutlined(cx: Context, site: Node, closure: Closure, args: readonly Val[]): Val {
  const { findings, module } = cx;
  const captured = capturedBy(cx, closure);
  const given = new Map([
    ...args.map((arg, index): [string, Val] => [String(index), arg]),
    ...[...captured.keys()].map((key): [string, Val] => [key, cx.here.get(key) as Val]),
  ]);
  for (const value of given.values()) noteWholeRead(cx, site, value);
  // Each parallel loop must see what its own copy reads.
  const id = `${cx.parallel?.key ?? cx.sharesLoops} ${closure.key} (${args.map(({ shape }) => (shape.kind === "static" && shape.value instanceof Closure ? shape.value.key : describeShape(shape))).join()})`;
  const [inputs, outputs] = [findings.table(`in ${id}`), findings.table(`out ${id}`)];
  const fits = [...given].map(([name, { shape }]) => findings.admit(inputs, name, shape)).every(Boolean);
  const typesOf = (table: Map<string, Shape>): Type[] => [...table.values()].flatMap(partTypes);
  const assumed = new Map(outputs);
  let fn = cx.outlined.get(id);
  if (!fn) {
    fn = module.addFunction(
      module.symbols.freeName(closure.node.id?.name ?? (closure.scope.unit.source.name || "recursive")),
      structType(typesOf(outputs)),
      [i32, ...typesOf(inputs)],
      { linkage: "internal" },
    );
    cx.outlined.set(id, fn);
    const [depth, ...parts] = fn.params;
    const flow = new Map(
      [...inputs].map(([name, shape]) => [
        name,
        shape.kind === "static" ? (given.get(name) as Val) : takeVal(shape, parts),
      ]),
    );
    const returnType = fn.returnType;
    cx.within(
      {
        b: new IRBuilder(fn.addBlock("entry")),
        flow,
        depth,
        inlining: [],
        loops: [],
        unchecked: new Set(),
        parallel: cx.parallel && { ...cx.parallel, isInRecursion: true },
      },
      () => {
        cx.reachable(() => {
          const result = inline(
            cx,
            closure,
            args.map((_, index) => flow.get(String(index)) as Val),
            id,
          );
          const results = new Map([
            [resultKey, result],
            ...[...captured].filter(([, isSet]) => isSet).map(([key]): [string, Val] => [key, cx.here.get(key) as Val]),
          ]);
          if (
            [...results].map(([name, { shape }]) => findings.admit(outputs, name, shape)).every(Boolean) &&
            findings.isSettled
          ) {
            const values = [...outputs].flatMap(([name, shape]) => partsAs(cx.b, results.get(name) as Val, shape));
            cx.b.ret(
              values.reduce((whole: Value, value, index) => cx.b.insertvalue(whole, value, index), returnType.poison()),
            );
          }
        });
      },
    );
  }
  if (findings.flags.has("allocates ")) for (const loop of cx.loops) findings.raise(`allocates ${loop}`);
  const { b } = cx;
  b.ifThen(b.icmp("uge", cx.depth, shallowRecursion), () =>
    cx.check(b.call(roomFunction(module), [cx.depth]), depthFailure),
  );
  // A pass that will be thrown away needs only the shapes.
  const call =
    fits && findings.isSettled
      ? b.call(fn, [
          b.add(cx.depth, 1),
          ...[...inputs].flatMap(([name, shape]) => partsAs(b, given.get(name) as Val, shape)),
        ])
      : undefined;
  if (assumed.size === 0) {
    b.unreachable();
    cx.flow = undefined;
  }
  const parts = typesOf(assumed).map((type, index) => (call ? b.extractvalue(call, index) : b.freeze(type.poison())));
  for (const [name, shape] of assumed) cx.here.set(name, takeVal(shape, parts));
  const result = cx.here.get(resultKey) as Val;
  cx.here.delete(resultKey);
  return result;
}

export const recursionFlag = ({ id }: Unit, { start }: Node): string => `recursive ${id}:${start}`;

export function callClosure(cx: Context, site: Node, closure: Closure, args: readonly Val[]): Val {
  const flag = recursionFlag(closure.scope.unit, closure.node);
  if (cx.inlining.includes(closure.node) && !cx.findings.flags.has(flag)) {
    cx.findings.raise(flag);
    throw new Restart();
  }
  if (!cx.findings.flags.has(flag)) return inline(cx, closure, args, `${cx.keyOf(site)}-${site.end}`);
  return callOutlined(cx, site, closure, args);
}

/** A pass has found a function to be recursive, and cannot go on inlining it. */
export class Restart extends Error {}

export function closureOfFunction(cx: Context, fn: unknown, imports: Unit["imports"]): Closure {
  const unit = unitOf(cx, fn, imports);
  return new Closure(unit.source.root, new LexicalScope(unit), `unit ${unit.id}`);
}

/** The function of the program, or imported one, that a value is. */
export function asClosure(cx: Context, { shape }: Val): Closure | undefined {
  const target = shape.kind === "static" ? shape.value : undefined;
  if (target instanceof Closure) return target;
  const isPlain =
    typeof target === "function" &&
    !builtins.has(target) &&
    !nativeCodeOf(target) &&
    !compiledSources.has(target) &&
    !Object.values(globalNames).includes(target);
  return isPlain ? closureOfFunction(cx, target, cx.scope.unit.imports) : undefined;
}

export function callValue(cx: Context, node: Node, callee: Val, given: readonly Val[]): Val {
  const target = callee.shape.kind === "static" ? callee.shape.value : undefined;
  const builtin = target instanceof Builtin ? target : builtins.get(target);
  if (builtin) return builtin.call(cx, node as CallExpression, [...given]);
  const args = given.map((arg) => settled(cx, arg));
  const closure = asClosure(cx, callee);
  if (closure) return callClosure(cx, node, closure, args);
  const [code, compiled] = typeof target === "function" ? [nativeCodeOf(target), compiledSources.get(target)] : [];
  if (code) return callNative(cx, node, code, args);
  if (!compiled) cx.fail(node, `this is ${describeShape(usable(cx, node, callee).shape)}, which cannot be called here`);
  const { params } = compiled;
  if (params && args.length < params.length) cx.fail(node, `this takes ${params.length} arguments; got ${args.length}`);
  const result = callClosure(
    cx,
    node,
    closureOfFunction(cx, compiled.fn, compiled.imports),
    params?.map((type, index) => asDeclared(cx, node, type, args[index])) ?? args,
  );
  return compiled.returns === undefined ? result : asDeclared(cx, node, compiled.returns, result);
}
