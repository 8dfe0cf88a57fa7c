// Decides how each variable of a function is held.
import { isHoisted, type Binding, type Use } from "./scopes.js";
import { isFunctionNode, type Node } from "./syntax.js";

const isInside = (inner: Node, outer: Node | null | undefined): boolean =>
  !!outer && inner.start >= outer.start && inner.end <= outer.end;

/** Whether something may use a variable before its declaration has given it a value. */
function mayBeUsedEarly(binding: Binding): boolean {
  const { kind, declaration, scope, reads, writes, capturers } = binding;
  if (kind === "implicit" || kind === "function") return false;
  // The name of a function expression is set before any of its code can run.
  if (isFunctionNode(declaration)) return false;
  const isEarly = ({ node }: Use): boolean => node.start < declaration.end && !isInitialiser(binding, node);
  if (reads.some(isEarly) || writes.some(isEarly)) return true;
  if (kind === "parameter") return false;
  if (scope.node.type === "SwitchStatement" || [...capturers].some(isHoisted)) return true;
  return kind === "var" && !isSurelyInitialised(binding);
}

const isInitialiser = ({ declaration }: Binding, node: Node): boolean =>
  declaration.type === "VariableDeclarator" && isInside(node, declaration.id);

/** A `var` has a first value only if its declaration is a statement of the function's own body. */
function isSurelyInitialised({ declaration, scope: { node } }: Binding): boolean {
  if (declaration.type !== "VariableDeclarator" || !declaration.init || node.type !== "BlockStatement") return false;
  return node.body.some((each) => each.type === "VariableDeclaration" && each.declarations.includes(declaration));
}

/** Each iteration of `for (let i…; i++)` has an `i` of its own, which never changes once the body has begun. */
function changesOnlyBetweenIterations({ scope, writes, capturers }: Binding): boolean {
  const { node } = scope;
  if (node.type !== "ForStatement") return false;
  return (
    writes.every((use) => isInside(use.node, node.update)) &&
    [...capturers].every((each) => isInside(each.node, node.body))
  );
}

/** A captured variable is copied into its closures if it cannot change after they are made. Otherwise they share a cell. */
function needsCell(binding: Binding): boolean {
  const { kind, capturers, writes, declaration } = binding;
  if (capturers.size === 0) return false;
  if (mayBeUsedEarly(binding)) return true;
  // A function may be captured, by itself or by one that is hoisted with it, before it has been made.
  if (isFunctionNode(declaration) && (kind !== "function" || [...capturers].some(isHoisted))) return true;
  const changes =
    kind === "var" ? writes.filter(({ node, scope }) => scope.loop || !isInitialiser(binding, node)) : writes;
  return changes.length > 0 && !changesOnlyBetweenIterations(binding);
}

export interface Storage {
  readonly isInCell: boolean;
  readonly mayBeUsedEarly: boolean;
}

const storages = new WeakMap<Binding, Storage>();

export function storageOf(binding: Binding): Storage {
  if (!storages.has(binding))
    storages.set(binding, { isInCell: needsCell(binding), mayBeUsedEarly: mayBeUsedEarly(binding) });
  return storages.get(binding) as Storage;
}
