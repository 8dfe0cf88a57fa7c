// The fields that a constructor sets before anything can read them. Those need no test for being there.
import type { Node } from "./syntax.js";
import { constructorOf, isClassNode, type ClassNode, type FunctionNode } from "./syntax.js";
import { descendantsOf } from "./units.js";

export interface Promised {
  readonly fields: readonly string[];
  /** Nothing else has seen the instance by the end, so a child class may promise more. */
  readonly isWhole: boolean;
}

export const noPromise: Promised = { fields: [], isWhole: false };

function fieldOfThis(node: Node): string | undefined {
  const isField = node.type === "MemberExpression" && node.object.type === "ThisExpression" && !node.computed;
  return isField && node.property.type === "Identifier" ? node.property.name : undefined;
}

/** `parent` says what `super(…)` promises. `hasAccessor` says whether setting a field would call something instead. */
export function promisedBy(
  node: FunctionNode | ClassNode,
  parent: () => Promised,
  hasAccessor: (field: string) => boolean,
): Promised {
  const fields: string[] = [];
  /** It does not let the instance out, or read a field that may not be set. */
  const isHarmless = (code: Node): boolean => {
    const nodes = descendantsOf(code);
    const count = (test: (each: Node) => boolean): number => nodes.filter(test).length;
    const allowed = count((each) => fields.includes(fieldOfThis(each) as string));
    const callsField = nodes.some((each) => each.type === "CallExpression" && fieldOfThis(each.callee) !== undefined);
    return (
      !callsField && count(({ type }) => ["ThisExpression", "Super", "ReturnStatement"].includes(type)) === allowed
    );
  };
  const defineFields = (): boolean =>
    !isClassNode(node) ||
    node.body.body.every((member) => {
      if (member.type !== "PropertyDefinition" || member.static) return true;
      if (member.value && !isHarmless(member.value)) return false;
      if (member.key.type === "Identifier" && !member.computed) fields.push(member.key.name);
      return true;
    });
  const callParent = (): boolean => {
    const above = parent();
    fields.push(...above.fields);
    return above.isWhole && defineFields();
  };
  const follow = (code: Node): boolean => {
    if (code.type === "ExpressionStatement") return follow(code.expression);
    if (code.type === "SequenceExpression") return code.expressions.every(follow);
    if (code.type === "CallExpression" && code.callee.type === "Super")
      return code.arguments.every(isHarmless) && callParent();
    const field = code.type === "AssignmentExpression" && code.operator === "=" ? fieldOfThis(code.left) : undefined;
    if (code.type !== "AssignmentExpression" || field === undefined) return isHarmless(code);
    return follow(code.right) && !hasAccessor(field) && fields.push(field) > 0;
  };
  const constructor = isClassNode(node) ? constructorOf(node) : node;
  const isDerived = isClassNode(node) && !!node.superClass;
  if (!constructor) return { fields, isWhole: isDerived ? callParent() : defineFields() };
  const statements = constructor.body.type === "BlockStatement" ? constructor.body.body : [constructor.body];
  return {
    fields,
    isWhole: (isDerived || defineFields()) && constructor.params.every(isHarmless) && statements.every(follow),
  };
}
