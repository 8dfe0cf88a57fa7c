// Resolves each name in a syntax tree to the one binding that it means, by the language's rules. It serves both for a
// function that is being compiled, and for the whole script around one.
import type { Expression, Identifier, VariableDeclaration } from "acorn";
import { hidden } from "../hir/fields.js";
import {
  childrenOf,
  constructorOf,
  isClassNode,
  namesInPattern,
  type ClassNode,
  type FunctionNode,
  type Node,
} from "./syntax.js";

/** The binding through which `super` finds its class. No program can have this name. */
export const classBinding = hidden("class");

export interface Use {
  readonly node: Node;
  readonly scope: Scope;
}

export class Binding {
  readonly reads: Use[] = [];
  /** The assignments, and all initialisers of a `var`. */
  readonly writes: Use[] = [];
  /** The functions directly inside its own that use it. */
  readonly capturers = new Set<Owner>();

  constructor(
    readonly name: string,
    readonly kind: "var" | "let" | "const" | "parameter" | "function" | "import" | "implicit",
    readonly scope: Scope,
    /** The declarator, parameter, function, class or import. It has its value once this has run. */
    readonly declaration: Node,
  ) {}
}

/** Code that runs as a function: also a class's constructor with its fields, a static initialiser, and a whole script. */
export class Owner {
  /** The bindings of outer functions that it, or a function in it, uses. */
  readonly captures = new Set<Binding>();

  constructor(
    readonly node: Node,
    /** Where it is written. */
    readonly outer: Scope | undefined,
  ) {}
}

export class Scope {
  readonly bindings = new Map<string, Binding>();
  /** A direct `eval` or a `with` in it may change any variable that it sees. */
  isDynamic = false;

  constructor(
    readonly node: Node,
    readonly parent: Scope | undefined,
    readonly owner: Owner,
    /** The innermost loop of the same function that it is in. */
    readonly loop: Node | undefined,
  ) {}

  find(name: string): Binding | undefined {
    return this.bindings.get(name) ?? this.parent?.find(name);
  }

  declare(name: string, kind: Binding["kind"], declaration: Node): void {
    if (!this.bindings.has(name)) this.bindings.set(name, new Binding(name, kind, this, declaration));
  }
}

const isLoop = ({ type }: Node): boolean =>
  ["ForStatement", "ForInStatement", "ForOfStatement", "WhileStatement", "DoWhileStatement"].includes(type);

export class Resolution {
  /** Of identifiers, `this` and `super`. Those that are not here are free. */
  readonly bindings = new Map<Node, Binding>();
  /** The scope that a block, loop, switch, function body or class starts. */
  readonly scopes = new Map<Node, Scope>();
  /** That of each function's parameters. */
  readonly parameterScopes = new Map<Node, Scope>();
  /** The names that nothing in the tree declares. */
  readonly free: (Use & { name: string; isWrite: boolean })[] = [];
  /** The functions that are declared in a block. Outside strict mode, they are variables of the enclosing function too. */
  readonly blockFunctions: Binding[] = [];
  private readonly pending: (Use & { name: string; isWrite: boolean })[] = [];
  private readonly varScopes = new Map<Owner, Scope>();

  constructor(root: Node) {
    const owner = new Owner(root, undefined);
    const top = new Scope(root, undefined, owner, undefined);
    this.varScopes.set(owner, top);
    if (root.type === "Program") this.visitAll(childrenOf(root), this.scopes.set(root, top).get(root) as Scope);
    else if (isClassNode(root)) this.visitClass(root, top, false);
    else this.visitFunction(root as FunctionNode, top);
    for (const use of this.pending) this.resolve(use);
  }

  private resolve(use: Resolution["pending"][0]): void {
    const binding = use.scope.find(use.name);
    if (!binding) return void this.free.push(use);
    this.bindings.set(use.node, binding);
    (use.isWrite ? binding.writes : binding.reads).push(use);
    for (let { owner } = use.scope; owner !== binding.scope.owner; owner = (owner.outer as Scope).owner) {
      owner.captures.add(binding);
      if (owner.outer?.owner === binding.scope.owner) binding.capturers.add(owner);
    }
  }

  private use(node: Node, name: string, scope: Scope, isWrite = false): void {
    this.pending.push({ node, name, scope, isWrite });
  }

  private enter(node: Node, parent: Scope): Scope {
    const scope = new Scope(node, parent, parent.owner, isLoop(node) ? node : parent.loop);
    this.scopes.set(node, scope);
    return scope;
  }

  private visitAll(nodes: readonly (Node | null | undefined)[], scope: Scope): void {
    for (const node of nodes) if (node) this.visit(node, scope);
  }

  /** Visits the default values and computed keys of a pattern, and the members that it assigns to. */
  private visitPattern(pattern: Node, scope: Scope): void {
    if (pattern.type === "Identifier") return;
    if (pattern.type === "AssignmentPattern") {
      this.visitPattern(pattern.left, scope);
      this.visit(pattern.right, scope);
    } else if (pattern.type === "Property") {
      if (pattern.computed) this.visit(pattern.key, scope);
      this.visitPattern(pattern.value, scope);
    } else if (pattern.type === "MemberExpression") this.visit(pattern, scope);
    else for (const child of childrenOf(pattern)) this.visitPattern(child, scope);
  }

  private assign(target: Node, scope: Scope): void {
    for (const name of namesInPattern(target)) this.use(name, name.name, scope, true);
    this.visitPattern(target, scope);
  }

  private bind(name: Identifier, kind: Binding["kind"], scope: Scope, declaration: Node): void {
    scope.declare(name.name, kind, declaration);
    this.bindings.set(name, scope.bindings.get(name.name) as Binding);
  }

  private declareVariables({ kind, declarations }: VariableDeclaration, scope: Scope, isAlwaysSet: boolean): void {
    for (const declarator of declarations) {
      for (const name of namesInPattern(declarator.id)) {
        if (kind !== "var") this.bind(name, kind === "let" ? "let" : "const", scope, declarator);
        else this.bind(name, "var", this.varScopes.get(scope.owner) as Scope, declarator);
        if (kind === "var" && (declarator.init || isAlwaysSet)) this.use(name, name.name, scope, true);
      }
      this.visitPattern(declarator.id, scope);
      this.visitAll([declarator.init], scope);
    }
  }

  private startOwner(node: Node, outer: Scope, hasThis: boolean): Scope {
    const scope = new Scope(node, outer, new Owner(node, outer), undefined);
    if (hasThis) scope.declare("this", "implicit", node);
    this.parameterScopes.set(node, scope);
    this.varScopes.set(scope.owner, scope);
    return scope;
  }

  private visitFunction(node: FunctionNode, outer: Scope): void {
    this.visitSignatureAndBody(node, this.startOwner(node, outer, node.type !== "ArrowFunctionExpression"));
  }

  private visitSignatureAndBody({ params, body, type }: FunctionNode, scope: Scope): void {
    for (const param of params) {
      for (const name of namesInPattern(param)) this.bind(name, "parameter", scope, param);
      this.visitPattern(param, scope);
    }
    if (type !== "ArrowFunctionExpression") scope.declare("arguments", "implicit", scope.node);
    if (body.type !== "BlockStatement") return this.visit(body, scope);
    const inner = this.enter(body, scope);
    // Where no parameter has code of its own, a `var` of the same name is that parameter.
    if (params.every((param) => param.type === "Identifier"))
      for (const [name, binding] of scope.bindings) if (binding.kind === "parameter") inner.bindings.set(name, binding);
    this.varScopes.set(scope.owner, inner);
    this.visitAll(body.body, inner);
  }

  private visitClass(node: ClassNode, outer: Scope, declaresName: boolean): void {
    const scope = this.enter(node, outer);
    if (declaresName) {
      scope.declare(classBinding, "const", node);
      if (node.id) scope.declare(node.id.name, "const", node);
      this.visitAll([node.superClass], scope);
    }
    const instances = this.startOwner(node, scope, true);
    if (node.superClass) this.use(node.body, classBinding, instances);
    for (const member of node.body.body) {
      if (member.type === "StaticBlock") {
        const block = this.enter(member, this.startOwner(member, scope, true));
        this.varScopes.set(block.owner, block);
        this.visitAll(member.body, block);
        continue;
      }
      if (member.computed) this.visit(member.key, scope);
      const isPrivate = member.key.type === "PrivateIdentifier" && !member.static;
      if (member.value === constructorOf(node)) {
        if (member.value) this.visitSignatureAndBody(member.value as FunctionNode, this.enter(member.value, instances));
      } else if (member.type === "MethodDefinition") this.visitFunction(member.value, isPrivate ? instances : scope);
      else this.visitAll([member.value], member.static ? this.startOwner(member, scope, true) : instances);
    }
  }

  private visitDeclaredFunction(node: FunctionNode, scope: Scope): void {
    if (node.id) {
      const isRepeated = scope.bindings.has(node.id.name);
      this.bind(node.id, "function", scope, node);
      if (isRepeated) this.use(node.id, node.id.name, scope, true);
      if (this.varScopes.get(scope.owner) !== scope) this.blockFunctions.push(scope.find(node.id.name) as Binding);
    }
    this.visitFunction(node, scope);
  }

  private visitCall(callee: Expression | Node, scope: Scope): void {
    if (callee.type === "Identifier" && callee.name === "eval") this.makeDynamic(scope);
  }

  private makeDynamic(innermost: Scope): void {
    for (let scope: Scope | undefined = innermost; scope; scope = scope.parent) scope.isDynamic = true;
  }

  private visit(node: Node, scope: Scope): void {
    switch (node.type) {
      case "Identifier":
        return this.use(node, node.name, scope);
      case "ThisExpression":
        return this.use(node, "this", scope);
      case "Super":
        this.use(node, classBinding, scope);
        return this.use(thisOf(node), "this", scope);
      case "FunctionDeclaration":
        return this.visitDeclaredFunction(node as FunctionNode, scope);
      case "FunctionExpression":
      case "ArrowFunctionExpression": {
        const named = node.id ? this.enter(node.id, scope) : scope;
        if (node.id) this.bind(node.id, "const", named, node);
        return this.visitFunction(node, named);
      }
      case "ClassDeclaration":
      case "ClassExpression":
        if (node.type === "ClassDeclaration" && node.id) this.bind(node.id, "let", scope, node);
        return this.visitClass(node as ClassNode, scope, true);
      case "VariableDeclaration":
        return this.declareVariables(node, scope, false);
      case "AssignmentExpression":
      case "UpdateExpression":
        this.assign(node.type === "UpdateExpression" ? node.argument : node.left, scope);
        return this.visitAll([(node as { right?: Node }).right], scope);
      case "ForInStatement":
      case "ForOfStatement": {
        const inner = this.enter(node, scope);
        if (node.left.type === "VariableDeclaration") this.declareVariables(node.left, inner, true);
        else this.assign(node.left, inner);
        return this.visitAll([node.right, node.body], inner);
      }
      case "SwitchStatement":
        this.visit(node.discriminant, scope);
        return this.visitAll(node.cases, this.enter(node, scope));
      case "BlockStatement":
      case "ForStatement":
      case "WhileStatement":
      case "DoWhileStatement":
        return this.visitAll(childrenOf(node), this.enter(node, scope));
      case "CatchClause": {
        const inner = this.enter(node, scope);
        for (const name of namesInPattern(node.param ?? null)) this.bind(name, "let", inner, node.param as Node);
        return this.visit(node.body, inner);
      }
      case "MemberExpression":
        return this.visitAll([node.object, node.computed ? node.property : undefined], scope);
      case "Property":
        return this.visitAll([node.computed ? node.key : undefined, node.value], scope);
      case "LabeledStatement":
        return this.visit(node.body, scope);
      case "ImportDeclaration":
        for (const { local } of node.specifiers) this.bind(local, "import", scope, node);
        return;
      case "ExportNamedDeclaration":
        return this.visitAll([node.declaration], scope);
      case "BreakStatement":
      case "ContinueStatement":
      case "MetaProperty":
      case "ExportAllDeclaration":
        return;
      case "WithStatement":
        this.makeDynamic(scope);
        break;
      case "CallExpression":
        this.visitCall(node.callee, scope);
    }
    this.visitAll(childrenOf(node), scope);
  }
}

const implicitThis = new WeakMap<Node, Node>();

/** A node for the `this` that a `super` uses without saying so. */
export function thisOf(node: Node): Node {
  if (!implicitThis.has(node)) implicitThis.set(node, { type: "ThisExpression", start: node.start, end: node.end });
  return implicitThis.get(node) as Node;
}

export const isHoisted = ({ node }: Owner): boolean => node.type === "FunctionDeclaration";
