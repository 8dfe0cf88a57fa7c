// The names in a piece of source that mean something outside it.
import type { Identifier } from "acorn";
import { childrenOf, descendants, isFunctionNode, namesInPattern, targetOf, type Node } from "./source.js";
import type { LexicalScope } from "./values.js";

/** What `var` declares in `node`, outside its inner functions. */
export const varsIn = (node: Node): Identifier[] =>
  descendants(node, (each) => !isFunctionNode(each)).flatMap((each) =>
    each.type === "VariableDeclaration" && each.kind === "var"
      ? each.declarations.flatMap(({ id }) => namesInPattern(id))
      : [],
  );

/** The names whose scope is `node`. */
function boundBy(node: Node): Identifier[] {
  if (isFunctionNode(node)) {
    const own = node.type === "FunctionExpression" ? (node.id ?? null) : null;
    return [...[...node.params, own].flatMap(namesInPattern), ...(isFunctionNode(node.body) ? [] : varsIn(node.body))];
  }
  const statements =
    node.type === "SwitchStatement"
      ? node.cases.flatMap(childrenOf)
      : node.type === "SwitchCase"
        ? []
        : childrenOf(node);
  return statements.flatMap((each) =>
    each.type === "VariableDeclaration" && each.kind !== "var"
      ? each.declarations.flatMap(({ id }) => namesInPattern(id))
      : namesInPattern(each.type === "FunctionDeclaration" ? each.id : null),
  );
}

export function freeIn(node: Node): Identifier[] {
  if (node.type === "Identifier") return [node];
  if (node.type === "MemberExpression" && !node.computed) return freeIn(node.object);
  if (node.type === "Property" && !node.computed) return freeIn(node.value);
  const bound = new Set(boundBy(node).map(({ name }) => name));
  return childrenOf(node)
    .flatMap(freeIn)
    .filter(({ name }) => !bound.has(name));
}

export function freeAssignedIn(node: Node): Set<string> {
  const targets = new Set(descendants(node).flatMap((each) => namesInPattern(targetOf(each))));
  return new Set(freeIn(node).flatMap((each) => (targets.has(each) ? each.name : [])));
}

/** The `max` of `Math.max`, unless the program has a `Math` of its own. */
export function mathMemberOf(scope: LexicalScope, node: Node): string {
  const isOwn = scope.find("Math") || Object.hasOwn(scope.unit.imports, "Math");
  return (!isOwn && /^Math\.(\w+)$/.exec(scope.unit.source.textOf(node))?.[1]) || "";
}
