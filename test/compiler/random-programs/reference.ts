// A program as V8 runs it to give the right answer. Compiled code differs on purpose in two ways, which this adds:
// using an element that is not there as a number throws, and so does a write past the end of a typed array.
import { parse } from "acorn";

export const parseProgram = (source) => parse(source, { ecmaVersion: "latest", allowReturnOutsideFunction: true });

export const childrenOf = (node) =>
  Object.values(node)
    .flat()
    .filter((each) => typeof each?.type === "string")
    .sort((a, b) => a.start - b.start);

const isElement = (node) => node.type === "MemberExpression" && node.computed;
export const isUsedElement = (node) =>
  node.type === "UnaryExpression" && node.operator === "+" && isElement(node.argument);

function rewrite(source, node) {
  const text = (part) => `(${rewrite(source, part)})`;
  if (isUsedElement(node)) return `used(${text(node.argument)})`;
  if (node.type === "AssignmentExpression" && node.operator === "=" && isElement(node.left))
    return `store(${text(node.left.object)}, ${text(node.left.property)}, ${text(node.right)})`;
  let [result, position] = ["", node.start];
  for (const child of childrenOf(node)) {
    // The key and the value of `{ x }` are the same text.
    if (child.start < position) continue;
    result += source.slice(position, child.start) + rewrite(source, child);
    position = child.end;
  }
  return result + source.slice(position, node.end);
}

function used(value) {
  if (value === undefined) throw new RangeError("out of bounds");
  return +value;
}

function store(list, index, value) {
  if (ArrayBuffer.isView(list)) used(list[index]);
  return (list[index] = value);
}

export const instantiate = (source) => new globalThis.Function(`"use strict"; ${source}`)();

/** `reach` is told of each feature as it runs. */
export function instantiateReference(source, reach = () => {}) {
  const marked = source.replaceAll(/\/\*([\w ]+)([,;])\*\//g, 'reach("$1")$2');
  const body = `"use strict"; ${rewrite(marked, parseProgram(marked))}`;
  return new globalThis.Function("used", "store", "reach", body)(used, store, reach);
}
