// Compiled code follows strict mode. The two things that would silently mean something else outside it are refused.
import type { Body } from "./body.js";
import type { Scope } from "./scopes.js";
import { isClassNode, type Node } from "./syntax.js";

function isStrict({ unit, owner, enclosure }: Body): boolean {
  const saysStrict = (node: Node): boolean =>
    "body" in node &&
    !Array.isArray(node.body) &&
    node.body?.type === "BlockStatement" &&
    node.body.body.some((each) => "directive" in each && each.directive === "use strict");
  for (let scope: Scope | undefined = unit.parameterScopeOf(owner.node); scope; scope = scope.parent)
    if (isClassNode(scope.node) || saysStrict(scope.node)) return true;
  return enclosure.names.isStrict;
}

/** A function that is declared in a block, and whose name is used outside it. */
function leakingFunction({ unit: { resolution }, owner }: Body): Node | undefined {
  return resolution.blockFunctions.find(({ name, scope }) => {
    if (scope.owner !== owner) return false;
    return scope.parent?.find(name) !== undefined || resolution.free.some((use) => use.name === name);
  })?.declaration;
}

/** A use of `arguments` that could show that it is tied to the parameters. */
function tiedArguments({ unit, owner }: Body): Node | undefined {
  const bindings = [...unit.parameterScopeOf(owner.node).bindings.values()];
  const reads =
    bindings.find(({ name, kind }) => name === "arguments" && kind === "implicit")?.reads.map(({ node }) => node) ?? [];
  const params = bindings.filter(({ kind }) => kind === "parameter");
  if (reads.length === 0 || params.length === 0) return undefined;
  const isElement = (node: Node): boolean =>
    node.type === "MemberExpression" && node.computed && reads.includes(node.object);
  const written = unit.nodes.find(
    (node) =>
      (node.type === "AssignmentExpression" && isElement(node.left)) ||
      (node.type === "UpdateExpression" && isElement(node.argument)),
  );
  if (written || params.every(({ writes }) => writes.length === 0)) return written;
  const lengths = unit.nodes.flatMap((node) =>
    node.type === "MemberExpression" && !node.computed ? [node.object as Node] : [],
  );
  return reads.find((node) => !lengths.includes(node));
}

export function refuseSloppyCode(body: Body): void {
  const [leaking, tied] = [leakingFunction(body), tiedArguments(body)];
  if ((!leaking && !tied) || isStrict(body)) return;
  const what = leaking ? "a function in a block is also a variable around it" : "arguments changes with the parameters";
  body
    .at((leaking ?? tied) as Node)
    .refuse("unsupported-syntax", `outside strict mode ${what}, which is not compiled; add "use strict"`);
}
