// Syntax trees, from acorn.
import { createRequire } from "node:module";
import type * as Acorn from "acorn";
import { refuseAt, type Site, type Source } from "../hir/source.js";

export type Node = Acorn.AnyNode;
export type FunctionNode = Acorn.FunctionDeclaration | Acorn.FunctionExpression | Acorn.ArrowFunctionExpression;
export type ClassNode = Acorn.ClassDeclaration | Acorn.ClassExpression;

export const isFunctionNode = (node: Node): node is FunctionNode =>
  node.type === "FunctionDeclaration" || node.type === "FunctionExpression" || node.type === "ArrowFunctionExpression";
export const isClassNode = (node: Node): node is ClassNode =>
  node.type === "ClassDeclaration" || node.type === "ClassExpression";

export function childrenOf(node: Node): Node[] {
  const children: Node[] = [];
  for (const value of Object.values(node)) {
    if (Array.isArray(value)) (value as (Node | null)[]).forEach((item) => item && children.push(item));
    else if (typeof (value as Node | null)?.type === "string") children.push(value as Node);
  }
  return children;
}

/** The names that a declaration's pattern binds, or that an assignment's target sets. */
export function namesInPattern(pattern: Node | null): Acorn.Identifier[] {
  switch (pattern?.type) {
    case "Identifier":
      return [pattern];
    case "AssignmentPattern":
      return namesInPattern(pattern.left);
    case "RestElement":
      return namesInPattern(pattern.argument);
    case "ArrayPattern":
      return pattern.elements.flatMap(namesInPattern);
    case "ObjectPattern":
      return pattern.properties.flatMap((property) =>
        namesInPattern(property.type === "Property" ? property.value : property),
      );
    default:
      return [];
  }
}

export const constructorOf = ({ body }: ClassNode): Acorn.FunctionExpression | undefined =>
  body.body.find(
    (each): each is Acorn.MethodDefinition => each.type === "MethodDefinition" && each.kind === "constructor",
  )?.value;

/** A piece of a program has lost what was around it, so little is checked. */
export function parse(text: string, sourceType: "script" | "module"): Acorn.Program {
  const acorn = createRequire(import.meta.url)("acorn") as typeof Acorn;
  return acorn.parse(text, {
    ecmaVersion: "latest",
    sourceType,
    allowReturnOutsideFunction: true,
    allowSuperOutsideMethod: true,
    allowImportExportEverywhere: true,
    allowHashBang: true,
    checkPrivateFields: false,
  });
}

export const isNativeSource = (text: string): boolean => /\{\s*\[native code\]\s*\}$/.test(text);

const wholeOf = (source: Source): Site => ({ source, start: 0, end: source.text.length, isConditional: false });

const firstValueIn = (members: Node): Node | undefined => (childrenOf(members)[0] as Acorn.Property | undefined)?.value;

/** What a function's text is wrapped in to make an expression, and where in that expression the function then is. */
const wrappings: { prefix: string; suffix: string; unwrap(expression: Node): Node | undefined }[] = [
  { prefix: "(", suffix: ")", unwrap: (fn) => fn },
  { prefix: "({", suffix: "})", unwrap: firstValueIn },
  { prefix: "(class{", suffix: "})", unwrap: (holder) => firstValueIn(childrenOf(holder)[0]) },
];

/** The tree of a function's source, and how far its positions are from those in the text. */
export function parseFunction(source: Source): { root: FunctionNode | ClassNode; offset: number } {
  const { text } = source;
  if (isNativeSource(text))
    refuseAt(wholeOf(source), "no-source", "this function has no source; if it is bound, give the original");
  const attempt = (prefix: string, suffix: string): Node =>
    (parse(`${prefix}${text}\n${suffix}`, "script").body[0] as Acorn.ExpressionStatement).expression;
  // The text of a method is not an expression, and only parsing tells `async (x) => x` from a method of that name.
  const failures: { message: string; at: number }[] = [];
  for (const { prefix, suffix, unwrap } of wrappings) {
    try {
      const root = unwrap(attempt(prefix, suffix));
      if (root && (isFunctionNode(root) || isClassNode(root))) return { root, offset: prefix.length };
      failures.push({ message: "only a function can be compiled", at: 0 });
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
      const at = Math.max(((error as { pos?: number }).pos ?? 0) - prefix.length, 0);
      failures.push({ message: error.message.replace(/ \(\d+:\d+\)$/, ""), at });
    }
  }
  const { message, at } = failures.reduce((a, b) => (b.at > a.at ? b : a));
  return refuseAt({ ...wholeOf(source), start: at }, "syntax", message);
}
