// Makes a failing program smaller, by dropping statements and putting parts of expressions in the place of the whole.
import { runInNewContext } from "node:vm";
import { outcomeOf } from "./compare.js";
import { callCount, prelude } from "./prelude.js";
import { childrenOf, instantiateReference, isUsedElement, parseProgram } from "./reference.js";

const isStatement = ({ type }) => /Statement|VariableDeclaration$/.test(type);
const isExpression = ({ type }) => /Expression$/.test(type);

function replacementsOf(source, node) {
  const textOf = ({ start, end }) => source.slice(start, end);
  const children = childrenOf(node);
  if (isStatement(node))
    return [
      "",
      ...children.filter(isStatement).map(textOf),
      ...children.filter(isExpression).map((each) => `(${textOf(each)});`),
    ];
  if (!isExpression(node)) return [];
  const parts = isUsedElement(node) ? [] : children.filter((each) => isExpression(each) || each.type === "Identifier");
  return ["1", ...parts.map((each) => (isExpression(each) ? `(${textOf(each)})` : textOf(each)))];
}

const nodesUnder = (node) => [node, ...childrenOf(node).flatMap(nodesUnder)];
const nodesOf = (source) => nodesUnder(parseProgram(source).body.at(-1).argument.body).slice(1);

/** It parses, ends, and has not lost a declaration or a type that it needs. */
function isSound(source) {
  const isClean = (reference, call) => !/^(Type|Reference)Error/.test(outcomeOf(reference, call).error?.name);
  const run = () => Array.from({ length: callCount }).every((_, call) => isClean(instantiateReference(source), call));
  try {
    return runInNewContext("run()", { run }, { timeout: 1000 });
  } catch {
    return false;
  }
}

export function shrink(program, stillFails) {
  let source = prelude + program.slice(prelude.length).replaceAll(/\/\*.*?\*\//g, "");
  for (let before; before !== source;) {
    before = source;
    for (const wanted of [isStatement, isExpression]) {
      for (let index = 0, node; (node = nodesOf(source).filter(wanted)[index]); index++) {
        const smaller = replacementsOf(source, node)
          .map((text) => source.slice(0, node.start) + text + source.slice(node.end))
          .find((each) => each.length < source.length && isSound(each) && stillFails(each));
        if (smaller) [source, index] = [smaller, index - 1];
      }
    }
  }
  return source;
}
