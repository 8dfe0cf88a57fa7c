import type { CallExpression, Expression, MemberExpression, NewExpression } from "acorn";
import { i64 } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import type { JsFunction } from "../runtime/callback.js";
import { nativeCodeOf } from "../runtime/native-code.js";
import { settled } from "./bigints.js";
import { builtins } from "./builtins.js";
import { rangeError, type Context } from "./context.js";
import { argumentsOf, expression } from "./expressions.js";
import { freeAssignedIn, freeIn, mathMemberOf } from "./free-names.js";
import { asClosure, callValue } from "./functions.js";
import { eachIndex } from "./loops.js";
import { elementAt, fromElement, lengthOf, newArray, noteWholeRead, storeElement, toElement } from "./memory.js";
import { toNumberVal, usable } from "./operators.js";
import { declaredIn, descendants, isFunctionNode, targetOf, type Node } from "./source.js";
import {
  describeShape,
  elements,
  fieldsOf,
  intVal,
  isExact,
  longestArray,
  numberConstant,
  sameShapes,
  staticVal,
  toDouble,
  type Element,
  type NumberShape,
  type Val,
} from "./values.js";

/** An array, or the `map` of one that is worked out element by element as it is read. */
interface Stream {
  element: Element;
  length: Val<NumberShape>;
  at(index: Val<NumberShape>): Val;
  /** The array itself, unless it is a fused `map`. */
  whole: Val;
}

const fused: Val = { shape: { kind: "mixed", reason: "is a fused array, which does not exist" }, parts: [] };
const isMethodCall = (node: Node, name: string): node is CallExpression & { callee: MemberExpression } =>
  node.type === "CallExpression" &&
  node.callee.type === "MemberExpression" &&
  !node.callee.computed &&
  (node.callee.property as { name: string }).name === name;

/** The outer names that a callback reads and sets, or undefined if it may do more: write memory, throw, or call the unknown. */
function effectsOf(
  cx: Context,
  node: Node | undefined,
  scope = cx.scope,
  depth = 0,
): { reads: Set<string>; sets: Set<string> } | undefined {
  if (!node || depth > 6) return undefined;
  if (node.type === "MemberExpression")
    return /^(?!random$)\w/.test(mathMemberOf(scope, node)) ? { reads: new Set(), sets: new Set() } : undefined;
  if (node.type === "Identifier") {
    const variable = scope.find(node.name);
    const value = variable
      ? cx.here.get(variable.key)
      : Object.hasOwn(scope.unit.imports, node.name)
        ? staticVal(scope.unit.imports[node.name])
        : undefined;
    const closure = value && asClosure(cx, value);
    return closure && effectsOf(cx, closure.node, closure.scope, depth + 1);
  }
  if (!isFunctionNode(node)) return undefined;
  const own = declaredIn(node);
  const effects = {
    reads: new Set(freeIn(node).map(({ name }) => name)),
    sets: freeAssignedIn(node),
  };
  for (const each of descendants(node)) {
    if (
      each.type === "ThrowStatement" ||
      (targetOf(each) && descendants(targetOf(each) as Node).some(({ type }) => type === "MemberExpression"))
    )
      return undefined;
    if (each.type !== "CallExpression") continue;
    const inner =
      each.callee.type === "Identifier" && own.has(each.callee.name)
        ? undefined
        : effectsOf(cx, each.callee, scope, depth + 1);
    if (!inner) return undefined;
    for (const kind of ["reads", "sets"] as const) for (const name of inner[kind]) effects[kind].add(name);
  }
  return effects;
}

/** `later` is what the callbacks further down the chain set, if it is safe to run them in step with this one. */
function streamOf(cx: Context, node: Expression, later: Set<string> | undefined): Stream | Val {
  const effects = later && isMethodCall(node, "map") ? effectsOf(cx, node.arguments[0]) : undefined;
  if (
    effects &&
    effects.sets.size === 0 &&
    ![...effects.reads].some((name) => later?.has(name)) &&
    isMethodCall(node, "map")
  ) {
    const source = streamOf(
      cx,
      node.callee.object as Expression,
      takesWholeArray(node.arguments[0], 2) ? undefined : later,
    );
    if (!("at" in source))
      return cx.fail(node, `map works on typed arrays, and this is ${describeShape(source.shape)}`);
    return mapped(cx, node, source, expression(cx, node.arguments[0] as Expression));
  }
  const whole = usable(cx, node, expression(cx, node));
  if (whole.shape.kind !== "array") return whole;
  return {
    element: whole.shape.element,
    length: lengthOf(whole),
    whole,
    at: (index) => elementAt(cx, node, whole, index.parts[0]),
  };
}

const takesWholeArray = (callback: Node | undefined, position: number): boolean =>
  callback !== undefined && isFunctionNode(callback) && callback.params.length > position;

function callBack(cx: Context, node: Node, callback: Val, args: Val[]): Val {
  const target = callback.shape.kind === "static" ? callback.shape.value : undefined;
  // Math.sqrt ignores the index and the array, as it does in JavaScript, but Math.max would not.
  const count =
    builtins.has(target) && (target as JsFunction).length === 1
      ? 1
      : (nativeCodeOf(Object(target) as object)?.signature.params.length ?? args.length);
  return callValue(cx, node, callback, args.slice(0, count));
}

function mapped(cx: Context, node: Node, source: Stream, callback: Val): Stream {
  const { element } = source;
  return {
    ...source,
    whole: fused,
    at: (index) =>
      fromElement(
        cx.b,
        element,
        toElement(cx, node, element, callBack(cx, node, callback, [source.at(index), index, source.whole])),
      ),
  };
}

function collect(cx: Context, node: Node, element: Element, { length, at }: Pick<Stream, "length" | "at">): Val {
  const result = newArray(cx, node, element, length.parts[0]);
  eachIndex(cx, node, numberConstant(0), length, (index) => storeElement(cx, node, result, index.parts[0], at(index)));
  return result;
}

/** A position as `fill` and `subarray` take it: from the end if it is negative, and within the array. */
function position(cx: Context, node: Node, given: Val | undefined, length: Value, fallback: Value): Val<NumberShape> {
  const { b } = cx;
  if (!given || sameShapes(given.shape, staticVal(undefined).shape)) return intVal(fallback, 0, longestArray);
  const number = toNumberVal(cx, node, given);
  const whole = isExact(number.shape)
    ? number.parts[0]
    : b.intrinsic("fptosi.sat", [toDouble(b, number)], { returns: i64 });
  return intVal(
    b.select(
      b.icmp("slt", whole, 0),
      b.intrinsic("smax", [b.add(whole, length), 0]),
      b.intrinsic("smin", [whole, length]),
    ),
    0,
    longestArray,
  );
}

export const arrayMethods = ["map", "reduce", "forEach", "fill", "subarray", "slice"];

export function callArrayMethod(
  cx: Context,
  node: CallExpression,
  name: string,
  otherwise: (receiver: Val) => Val,
): Val {
  const [first, second] = node.arguments;
  const isSimple =
    !second ||
    second.type === "Literal" ||
    second.type === "Identifier" ||
    (second.type === "UnaryExpression" && second.argument.type === "Literal");
  const mayFuse = /^(map|reduce|forEach)$/.test(name) && isSimple && !takesWholeArray(first, name === "reduce" ? 3 : 2);
  const source = streamOf(
    cx,
    (node.callee as MemberExpression).object as Expression,
    mayFuse ? effectsOf(cx, first)?.sets : undefined,
  );
  if (!("at" in source)) return otherwise(source);
  const args = argumentsOf(cx, node);
  const { element, length, whole } = source;
  if (args.length === 0 && name !== "subarray" && name !== "slice") cx.fail(node, `${name} needs an argument`);
  if (name === "map") return collect(cx, node, element, mapped(cx, node, source, args[0]));
  if (name === "forEach") {
    eachIndex(cx, node, numberConstant(0), length, (index) =>
      callBack(cx, node, args[0], [source.at(index), index, whole]),
    );
    return staticVal(undefined);
  }
  if (name === "reduce") {
    const key = `${cx.keyOf(node)}-${node.end} total`;
    if (args.length < 2)
      cx.check(cx.b.icmp("ne", length.parts[0], 0), {
        type: TypeError,
        message: () => "Reduce of empty array with no initial value",
      });
    const initial = args[1] ?? cx.within({ path: `${cx.path} first` }, () => source.at(numberConstant(0)));
    cx.here.set(key, settled(cx, initial));
    eachIndex(cx, node, numberConstant(args.length < 2 ? 1 : 0), length, (index) => {
      const total = settled(cx, callBack(cx, node, args[0], [cx.here.get(key) as Val, source.at(index), index, whole]));
      cx.here.set(key, total);
    });
    return cx.here.get(key) as Val;
  }
  const [from, to] = [i64.const(0), length.parts[0]].map((fallback, index) =>
    position(cx, node, args[index + Number(name === "fill")], length.parts[0], fallback),
  );
  if (name === "fill") {
    const value = fromElement(cx.b, element, toElement(cx, node, element, args[0]));
    eachIndex(cx, node, from, to, (index) => storeElement(cx, node, whole, index.parts[0], value));
    return whole;
  }
  const part = {
    shape: whole.shape,
    parts: [
      cx.b.gep(element.type, whole.parts[0], [from.parts[0]]),
      cx.b.intrinsic("smax", [cx.b.sub(to.parts[0], from.parts[0]), 0]),
    ],
  };
  noteWholeRead(cx, node, whole);
  cx.parallel?.views.add(part.parts[0]);
  return name === "subarray"
    ? part
    : collect(cx, node, element, { length: lengthOf(part), at: (index) => elementAt(cx, node, part, index.parts[0]) });
}

export function construct(cx: Context, node: NewExpression): Val {
  const { shape } = expression(cx, node.callee);
  const element =
    shape.kind === "static" ? Object.values(elements).find(({ kind }) => kind === shape.value) : undefined;
  if (!element)
    cx.fail(node, "only typed arrays can be made with new, and errors to throw; for a record, write { x, y }");
  const [first = numberConstant(0), extra] = argumentsOf(cx, node);
  if (extra) cx.fail(node, "a typed array is made from a length or from elements; for a view, use subarray");
  if (first.shape.kind === "array")
    return collect(cx, node, element, {
      length: lengthOf(first),
      at: (index) => elementAt(cx, node, first, index.parts[0]),
    });
  if (first.shape.kind === "object" && first.shape.isTuple) {
    const result = newArray(cx, node, element, i64.const(first.shape.fields.size));
    [...fieldsOf(first).values()].forEach((item, index) => storeElement(cx, node, result, i64.const(index), item));
    return result;
  }
  const count = toNumberVal(cx, node, first);
  const length = isExact(count.shape)
    ? count.parts[0]
    : cx.b.intrinsic("fptosi.sat", [toDouble(cx.b, count)], { returns: i64 });
  cx.check(
    cx.b.icmp("ule", length, longestArray),
    rangeError((given) => `Invalid typed array length: ${given}`),
    () => [toDouble(cx.b, count)],
  );
  return newArray(cx, node, element, length);
}
