import { IRError } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { ptr, structType, voidType } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import type { JsFunction } from "../runtime/callback.js";
import { gpuBuiltins } from "./builtins.js";
import { Context, Findings, resultKey, type Settings } from "./context.js";
import {
  asDeclared,
  elementNamed,
  fromDeclared,
  irTypesOf,
  type ResultType,
  type ValueType,
} from "./declared-types.js";
import { Restart, callClosure, closureOfFunction } from "./functions.js";
import { pointersIn, toElement } from "./memory.js";
import { CompileError, type Node } from "./source.js";
import { newestBlock, releaseBlocks } from "./support.js";
import { anyNumber, partTypes, partsAs, staticVal, type Element, type Shape, type Unit } from "./values.js";

/** A function and its types, as the user gave them. */
export interface Request {
  fn: JsFunction;
  name: string;
  params: readonly ValueType[];
  returns: ResultType | undefined;
  imports: Unit["imports"];
  settings: Settings;
}

/** A module, with what is needed to call it. */
export interface Translation extends Pick<Context, "module" | "failures" | "symbols" | "owners"> {
  main: Function;
  paramNames: string[];
  /** The shape of the result. Its numbers are doubles, unless the whole result is a declared integer. */
  result: Shape;
  resultElement: Element | undefined;
}

/** Far more than any real program needs, since each pass widens everything that it can. */
const mostPasses = 400;

function resultShapeOf(cx: Context, node: Node, shape: Shape): Shape {
  if (shape.kind === "number") return anyNumber;
  if (shape.kind === "object")
    return {
      ...shape,
      fields: new Map([...shape.fields].map(([name, field]) => [name, resultShapeOf(cx, node, field)])),
    };
  if (shape.kind === "mixed") cx.fail(node, `the result ${shape.reason}; return one type on every path`);
  return shape.kind === "static" && shape.value instanceof Object
    ? cx.fail(node, "a function or an imported object cannot be returned; return numbers or arrays")
    : shape;
}

function pass(
  { fn, name, params, returns, imports, settings }: Request,
  findings: Findings,
  units: Map<unknown, Unit>,
): Translation {
  const cx = new Context(name, settings, findings, units);
  const closure = closureOfFunction(cx, fn, imports);
  const { node } = closure;
  cx.scope = closure.scope;
  const declared = node.params.slice(Number(settings.isKernel));
  const required = declared.findLastIndex(({ type }) => type !== "AssignmentPattern") + 1;
  if (params.length < required)
    cx.fail(declared[params.length], `params has ${params.length} types, and none for this`);
  const names = closure.scope.unit.source.paramNames.slice(Number(settings.isKernel));
  const paramNames = params.map((_, index) => names[index] ?? "");

  const resultElement = elementNamed(returns);
  const results = findings.table("result");
  const shape = results.get(resultKey) ?? staticVal(undefined).shape;
  const types = resultElement ? [resultElement.type] : partTypes(shape);
  // A function called `exp` must not take the place of the C library's, which it may call.
  const symbol = name in Math || ["free", "calloc"].includes(name) ? `${name}_` : name;
  const main = cx.module.addFunction(
    symbol,
    types.length > 1 ? structType(types) : (types[0] ?? voidType),
    params.flatMap(irTypesOf),
    {
      kernel: settings.isKernel && types.length === 0,
      paramNames: params.flatMap((type, index) =>
        irTypesOf(type).map((_, part) => (part === 0 ? paramNames[index] : `${paramNames[index]}_length`)),
      ),
    },
  );
  const { b } = cx;
  b.positionAtEnd(main.addBlock("entry"));
  const parts: Value[] = [...main.params];
  const args = params.map((type) => fromDeclared(b, type, parts));
  const mark = findings.flags.has("allocates ") ? b.load(ptr, newestBlock(cx.module)) : undefined;
  cx.reachable(() => {
    const returned = callClosure(cx, node, closure, settings.isKernel ? [staticVal(gpuBuiltins), ...args] : args);
    if (settings.isKernel && returned.shape.kind !== "static")
      cx.fail(node, "a kernel returns nothing; write its results to an array");
    const value = returns === undefined || resultElement ? returned : asDeclared(cx, node, returns, returned);
    if (!resultElement) findings.admit(results, resultKey, resultShapeOf(cx, node, value.shape));
    if (!findings.isSettled) return;
    const values = resultElement ? [toElement(cx, node, resultElement, value)] : partsAs(b, value, shape);
    if (mark) releaseBlocks(b, newestBlock(cx.module), mark, pointersIn(value));
    b.ret(
      values.length > 1
        ? values.reduce((whole: Value, part, index) => b.insertvalue(whole, part, index), main.returnType.poison())
        : values[0],
    );
  });
  if (findings.isSettled && settings.parallel && cx.parallelLoops === 0)
    cx.fail(node, "parallel needs a for loop; array methods and while loops run in order");
  return {
    module: cx.module,
    failures: cx.failures,
    symbols: cx.symbols,
    owners: cx.owners,
    main,
    paramNames,
    result: shape,
    resultElement,
  };
}

/** Builds the module, going over the function until the types of its variables have settled. */
export function translate(request: Request): Translation {
  const [findings, units] = [new Findings(), new Map<unknown, Unit>()];
  for (let count = 0; count < mostPasses; count++) {
    findings.isSettled = true;
    try {
      const translation = pass(request, findings, units);
      if (findings.isSettled) return translation;
    } catch (error) {
      if (error instanceof RangeError && error.message.includes("call stack")) break;
      // A pass that went on from guesses that were too narrow may have failed for that alone.
      if (
        !(error instanceof Restart) &&
        (findings.isSettled || !(error instanceof CompileError || error instanceof IRError))
      )
        throw error;
    }
  }
  throw new CompileError(
    "this function is too large or too deeply nested to compile; split it",
    String(request.fn),
    0,
    request.name,
  );
}
