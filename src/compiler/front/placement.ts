// Reads the script around a function, to tell whether a variable that it has captured can still change.
import type { Debugger } from "node:inspector";
import { importMayChange, isSetOnce } from "./assignments.js";
import { isHoisted, type Binding, type Owner, type Scope, type Use } from "./scopes.js";
import { offsetOf, scriptOf, type ParsedScript } from "./scripts.js";
import type { Node } from "./syntax.js";

/** Node declares these around a CommonJS module. */
const wrapperNames = ["exports", "require", "module", "__filename", "__dirname"];

/** The kinds of expression whose value is never `undefined`. */
const definite = /^(Literal|TemplateLiteral|(Array|Object|Function|ArrowFunction|Class|New|Binary)Expression)$/;

/** Following an import turns the debugger on, which takes long. */
const changingImports = new WeakMap<Binding, boolean>();

/** A function where it is written in its script. */
export class Placement {
  constructor(
    private readonly parsed: ParsedScript,
    private readonly owner: Owner,
  ) {}

  /** Whether a free name is the function's own, as that of a function expression is. */
  isOwnName(name: string): boolean {
    return this.outer.find(name)?.declaration === this.owner.node && this.owner.node.type !== "FunctionDeclaration";
  }

  get isStrict(): boolean {
    const startsStrict = ({ node }: Scope): boolean =>
      node.type.startsWith("Class") ||
      ("body" in node &&
        Array.isArray(node.body) &&
        node.body.some((each) => "directive" in each && each.directive === "use strict"));
    for (let scope: Scope | undefined = this.outer; scope; scope = scope.parent) if (startsStrict(scope)) return true;
    return this.parsed.script.isModule;
  }

  /** Whether the variable of this name, which holds `value` now, will always hold it. */
  isFinal(name: string, value: unknown): boolean {
    const binding = this.outer.find(name);
    const { script, resolution } = this.parsed;
    // Any other is declared around a call of `eval`, in a script that is not this one.
    if (!binding)
      return wrapperNames.includes(name) && !resolution.free.some((use) => use.isWrite && use.name === name);
    if (!this.isStrict && binding.kind !== "const" && this.mayBeSetUnseen(binding)) return false;
    if (this.isSetBeforehand(binding)) return true;
    // It may only be that its declaration has not run yet.
    if (value === undefined) return false;
    if (binding.kind !== "import") return isSetOnce(binding);
    if (!changingImports.has(binding)) changingImports.set(binding, importMayChange(binding, script));
    return !changingImports.get(binding);
  }

  isConstant(name: string): boolean {
    return this.outer.find(name)?.kind === "const";
  }

  /** Whether it can look `undefined` only before its declaration has run. */
  isNeverUndefined(name: string): boolean {
    const binding = this.outer.find(name);
    if ((binding?.kind !== "let" && binding?.kind !== "const") || !isSetOnce(binding)) return false;
    const { declaration } = binding;
    if (declaration.type !== "VariableDeclarator") return declaration.type === "ClassDeclaration";
    const { id, init } = declaration;
    if (id.type !== "Identifier" || !init) return false;
    return init.type === "UnaryExpression" ? init.operator !== "void" : definite.test(init.type);
  }

  private get outer(): Scope {
    return this.owner.outer as Scope;
  }

  /** Outside strict mode, `arguments` sets the parameters, and a function in a block sets the variable of its name around that. */
  private mayBeSetUnseen(binding: Binding): boolean {
    const { text, resolution } = this.parsed;
    if (
      resolution.blockFunctions.some(
        (each) => each.name === binding.name && each !== binding && each.scope.owner === binding.scope.owner,
      )
    )
      return true;
    const uses = binding.kind === "parameter" ? binding.scope.bindings.get("arguments")?.reads : undefined;
    return uses?.some(({ node }) => !text.startsWith(".length", node.end)) ?? false;
  }

  /** All that sets it has run before the function is made. */
  private isSetBeforehand(binding: Binding): boolean {
    let maker = this.owner;
    while (maker.outer && maker.outer.owner !== binding.scope.owner) maker = maker.outer.owner;
    if (binding.kind === "import" || binding.scope.isDynamic) return false;
    if (isHoisted(maker)) return binding.kind === "parameter" && binding.writes.length === 0;
    const isOutsideLoops = maker.outer?.loop === binding.scope.loop;
    const comesFirst = (write: Use): boolean =>
      write.scope.owner === binding.scope.owner &&
      (isForNextIteration(write, binding, maker.node) || (isOutsideLoops && isFinishedBefore(write, maker.node)));
    const isDeclared = binding.kind === "implicit" || binding.declaration.end <= maker.node.start;
    return isDeclared && binding.writes.every(comesFirst);
  }
}

/**
 * Each iteration of a `for` loop has its own `let` variables, and the step sets those of the iteration that follows.
 */
function isForNextIteration({ node }: Use, { scope: { node: loop } }: Binding, later: Node): boolean {
  if (loop.type !== "ForStatement" || !loop.update) return false;
  return loop.update.start <= node.start && node.end <= loop.update.end && loop.body.start <= later.start;
}

/** The target of an assignment comes before its value in the text, and is set after it. So the whole statement must be over. */
function isFinishedBefore({ node, scope }: Use, later: Node): boolean {
  const statements =
    "body" in scope.node && Array.isArray(scope.node.body) ? (scope.node.body as Node[]) : [scope.node];
  const statement = statements.find(({ start, end }) => start <= node.start && node.end <= end) ?? scope.node;
  return statement.end <= later.start;
}

/** Finds the function that has this text at this location. */
export function placementOf(location: Debugger.Location, text: string): Placement | undefined {
  const parsed = scriptOf(location.scriptId);
  if (!parsed) return undefined;
  const offset = offsetOf(parsed, location);
  for (const [{ start, end }, { owner }] of parsed.resolution.parameterScopes) {
    // The text of a method starts with its name, which its node leaves out.
    const isThere = offset >= end - text.length && offset < end && start >= end - text.length;
    if (isThere && parsed.text.startsWith(text, end - text.length)) return new Placement(parsed, owner);
  }
  return undefined;
}
