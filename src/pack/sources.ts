// The source of a function that a package's JavaScript may be given, such as the class of an error or of a result.
import { Script } from "node:vm";
import { surroundingsOf } from "../compiler/front/surroundings.js";
import { isClassNode, isFunctionNode } from "../compiler/front/syntax.js";
import { unitOf } from "../compiler/front/units.js";
import type { JsFunction } from "../runtime/callback.js";
import type { Item } from "./runtime/format.js";

export interface ClosedOver {
  readonly name: string;
  readonly value: unknown;
  /** Defining a class may read it, as it does its parent, or call the function that has it. */
  readonly isNeededNow: boolean;
}

export function variablesOf(fn: JsFunction): ClosedOver[] {
  const { resolution, nodes, root } = unitOf(fn);
  const [surroundings, functions] = [surroundingsOf(fn), nodes.filter(isFunctionNode)];
  const ownName = "id" in root ? root.id?.name : undefined;
  const isDeferred = ({ node }: (typeof resolution.free)[0]): boolean =>
    functions.some(({ start, end }) => node.start >= start && node.end <= end);
  const names = new Set(
    resolution.free.flatMap(({ node, name }) => (node.type === "Identifier" && name !== ownName ? name : [])),
  );
  return [...names].flatMap((name) => {
    const variable = surroundings.variable(name, ownName);
    const isNeededNow = !isClassNode(root) || resolution.free.some((use) => use.name === name && !isDeferred(use));
    return variable ? { name, value: variable.value, isNeededNow } : [];
  });
}

function isExpression(text: string): boolean {
  try {
    return Boolean(new Script(`(${text}\n)`));
  } catch {
    return false;
  }
}

/** The text of a `Source`. */
export function sourceOf(fn: JsFunction, itemOf: (value: unknown) => Item): string {
  const { text } = unitOf(fn).source;
  const lines = variablesOf(fn).map(
    ({ name, value, isNeededNow }) =>
      `let ${name}; $bind(${JSON.stringify(itemOf(value))}, ${isNeededNow}, ($value) => (${name} = $value));\n`,
  );
  return `($bind) => {\n${lines.join("")}return ${isExpression(text) ? `(${text}\n)` : `{ ${text}\n}`};\n}`;
}
