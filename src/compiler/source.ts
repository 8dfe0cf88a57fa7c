import { createRequire } from "node:module";
import type * as Acorn from "acorn";
import { locateOffset } from "../ir/parse/source.js";

/** JavaScript that cannot be compiled. The message shows the line, and says what to write instead. */
export class CompileError extends Error {
  override name = "CompileError";
  /** In the function's own source, counted from 1. */
  readonly line: number;
  /** Counted from 1. */
  readonly column: number;

  /** @internal */
  constructor(reason: string, source: string, offset: number, functionName: string) {
    const { line, column, excerpt } = locateOffset(source, offset);
    super(`${functionName || "the function"}:${line}:${column}: ${reason}\n${excerpt}`);
    [this.line, this.column] = [line, column];
  }
}

export type Node = Acorn.AnyNode;
export type FunctionNode = Acorn.FunctionDeclaration | Acorn.FunctionExpression | Acorn.ArrowFunctionExpression;

/** One JavaScript function's text and tree. */
export class Source {
  readonly root: FunctionNode;
  /** What was put before the text to make it an expression. */
  private readonly prefix: string;

  constructor(
    readonly text: string,
    readonly name: string,
  ) {
    const acorn = createRequire(import.meta.url)("acorn") as typeof Acorn;
    if (/\{\s*\[native code\]\s*\}$/.test(text))
      throw new CompileError("this function has no source; if it is bound, give the original", text, 0, name);
    const parse = (prefix: string, suffix: string): Node =>
      (acorn.parse(`${prefix}${text}\n${suffix}`, { ecmaVersion: "latest" }).body[0] as Acorn.ExpressionStatement)
        .expression;
    const isMethod = !/^(async\b\s*)?(function\b|class\b|\(|[\w$]+\s*=>)/.test(text);
    this.prefix = isMethod ? "({" : "(";
    let node: Node;
    try {
      node = parse(this.prefix, isMethod ? "})" : ")");
    } catch (error) {
      const offset = Math.max(((error as { pos?: number }).pos ?? 0) - this.prefix.length, 0);
      throw new CompileError((error as Error).message.replace(/ \(\d+:\d+\)$/, ""), text, offset, name);
    }
    const root = node.type === "ObjectExpression" ? (node.properties[0] as Acorn.Property | undefined)?.value : node;
    if (!root || !isFunctionNode(root)) this.fail(node, "only a function can be compiled");
    this.root = root;
  }

  /** A parameter that is destructured has no name. */
  get paramNames(): string[] {
    return this.root.params.map((param) => {
      const target = param.type === "AssignmentPattern" ? param.left : param;
      return target.type === "Identifier" ? target.name : "";
    });
  }

  fail(node: Acorn.Node, reason: string): never {
    throw new CompileError(reason, this.text, Math.max(node.start - this.prefix.length, 0), this.name);
  }

  textOf(node: Acorn.Node): string {
    return this.text.slice(node.start - this.prefix.length, node.end - this.prefix.length);
  }
}

export const isFunctionNode = (node: Node): node is FunctionNode =>
  /^(Arrow)?Function(Expression|Declaration)$/.test(node.type);

export function childrenOf(node: Node): Node[] {
  return Object.values(node)
    .flat()
    .filter((child): child is Node => typeof (child as Node | null)?.type === "string");
}

/** The node and all below it, but for what is inside those that `enters` refuses. */
export function descendants(node: Node, enters: (node: Node) => boolean = () => true, found: Node[] = []): Node[] {
  found.push(node);
  for (const child of childrenOf(node)) {
    if (enters(child)) descendants(child, enters, found);
    else found.push(child);
  }
  return found;
}

/** The names that a declaration's pattern binds, or that an assignment's target sets. */
export function namesInPattern(pattern: Node | null): Acorn.Identifier[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern];
    case "AssignmentPattern":
      return namesInPattern(pattern.left);
    case "ArrayPattern":
      return pattern.elements.flatMap(namesInPattern);
    case "ObjectPattern":
      return pattern.properties.flatMap((property) =>
        namesInPattern(property.type === "Property" ? property.value : null),
      );
    default:
      return [];
  }
}

export const targetOf = (node: Node): Node | null =>
  node.type === "AssignmentExpression" || node.type === "ForOfStatement"
    ? node.left
    : node.type === "UpdateExpression"
      ? node.argument
      : null;

/** The names that anything in `node` declares. */
export function declaredIn(node: Node): Set<string> {
  const patternsOf = (each: Node): (Node | null)[] =>
    each.type === "VariableDeclarator" ? [each.id] : isFunctionNode(each) ? [...each.params, each.id ?? null] : [];
  return new Set(
    descendants(node)
      .flatMap(patternsOf)
      .flatMap(namesInPattern)
      .map(({ name }) => name),
  );
}

export const assignedIn = (node: Node): Set<string> =>
  new Set(
    descendants(node)
      .flatMap((each) => namesInPattern(targetOf(each)))
      .map(({ name }) => name),
  );
export const mentionedIn = (node: Node): string[] =>
  descendants(node).flatMap((each) => (each.type === "Identifier" ? [each.name] : []));
