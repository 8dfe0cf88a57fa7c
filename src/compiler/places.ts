import type { Expression, MemberExpression, Pattern, Property } from "acorn";
import { Instruction } from "../ir/instructions/instruction.js";
import { i64 } from "../ir/standard-types.js";
import type { Value } from "../ir/value.js";
import { arrayMethods } from "./array-methods.js";
import { settled } from "./bigints.js";
import type { Context } from "./context.js";
import { expression } from "./expressions.js";
import { importedVal, resolveFree, resolveRewritten } from "./imports.js";
import { checkedIndex, elementAt, lengthOf, loadField, storeElement, storeField } from "./memory.js";
import { toNumberVal, usable } from "./operators.js";
import { carries } from "./reductions.js";
import type { Node } from "./source.js";
import {
  Closure,
  anyNumber,
  describeShape,
  fieldsOf,
  joinShapes,
  numberConstant,
  partTypes,
  partsAs,
  sameShapes,
  staticVal,
  type NumberShape,
  type Val,
} from "./values.js";

/** What can be assigned to. Its parts are evaluated once, when it is made. */
interface Assignable {
  get(): Val;
  set(value: Val): void;
}

function variablePlace(cx: Context, node: Node & { name: string }, isInitial: boolean): Assignable {
  const variable = cx.scope.find(node.name);
  if (variable && cx.parallel?.reductions.get(variable.key)?.mentions.includes(node) === false)
    cx.fail(node, `this ${carries(node.name)}`);
  return {
    get: () =>
      variable
        ? (cx.here.get(variable.key) ??
          cx.fail(node, `${node.name} is not set on every path to here; declare it further out`))
        : resolveFree(cx, node),
    set(value) {
      if (!variable)
        cx.fail(
          node,
          `${node.name} is outside the function, so it cannot be set; return the value, or write to an array`,
        );
      if (variable.isConstant && !isInitial) cx.fail(node, `${node.name} is a constant; declare it with let`);
      const checked = settled(cx, value);
      for (const part of checked.parts) if (part instanceof Instruction && part.name === "") part.name = node.name;
      cx.here.set(variable.key, checked);
    },
  };
}

function keyOfVal({ shape }: Val): string | undefined {
  if (shape.kind === "number" && shape.form === "int" && shape.low === shape.high) return String(shape.low);
  return shape.kind === "static" && typeof shape.value === "string" ? shape.value : undefined;
}

function tupleItem(cx: Context, node: Node, tuple: Val, index: Val<NumberShape>): Val {
  const items = [...fieldsOf(tuple).values()];
  const shape = items.map((item) => item.shape).reduce((a, b) => joinShapes(a, b), items[0]?.shape ?? anyNumber);
  const at = checkedIndex(cx, node, i64.const(items.length), index);
  const choices = items.map((item) => partsAs(cx.b, item, shape));
  return {
    shape,
    parts: partTypes(shape).map((type, part) =>
      choices.reduce(
        (other: Value, parts, k) => cx.b.select(cx.b.icmp("eq", at, k), parts[part], other),
        type.poison(),
      ),
    ),
  };
}

export function memberPlace(cx: Context, node: Node, holder: Val, keyValue: Val): Assignable {
  const { shape } = usable(cx, node, holder);
  const key = keyOfVal(keyValue);
  const refuseMember = (): never =>
    cx.fail(
      node,
      `${describeShape(shape)} has no ${key ?? "such member"} in compiled code${shape.kind === "array" ? `; it has length, ${arrayMethods.join(", ")}` : ""}`,
    );
  if ((shape.kind === "array" || shape.kind === "structs") && keyValue.shape.kind !== "static") {
    const index = (): Value => checkedIndex(cx, node, holder.parts[1], toNumberVal(cx, node, keyValue));
    return {
      get: () => elementAt(cx, node, holder, index()),
      set: (value) => storeElement(cx, node, holder, index(), value),
    };
  }
  if (shape.kind === "struct" && key !== undefined)
    return { get: () => loadField(cx, node, holder, key), set: (value) => storeField(cx, node, holder, key, value) };
  const get = (): Val => {
    if ((shape.kind === "array" || shape.kind === "structs") && key === "length") return lengthOf(holder);
    if (shape.kind === "object") {
      if (shape.isTuple && key === "length") return numberConstant(shape.fields.size);
      return key === undefined && shape.isTuple
        ? tupleItem(cx, node, holder, toNumberVal(cx, node, keyValue))
        : key === undefined
          ? refuseMember()
          : (fieldsOf(holder).get(key) ?? staticVal(undefined));
    }
    const isImported =
      shape.kind === "static" && shape.value !== null && shape.value !== undefined && !(shape.value instanceof Closure);
    return isImported && key !== undefined && key in Object(shape.value)
      ? importedVal(cx, node, (shape.value as Record<string, unknown>)[key])
      : refuseMember();
  };
  return {
    get,
    set: () =>
      cx.fail(
        node,
        `${describeShape(shape)} cannot be changed in compiled code; use a typed array, or make a new value`,
      ),
  };
}

export const propertyKey = (cx: Context, key: Node, isComputed: boolean): Val =>
  isComputed || key.type === "Literal" ? expression(cx, key as Expression) : staticVal((key as { name: string }).name);

export function propertyName(cx: Context, { key, computed }: Pick<Property, "key" | "computed">): string {
  return keyOfVal(propertyKey(cx, key, computed)) ?? cx.fail(key, "a field's name must be a constant");
}

export function assignableOf(cx: Context, node: Node, isInitial = false): Assignable {
  if (node.type === "Identifier") return variablePlace(cx, node, isInitial);
  const { object, property, computed } = node as MemberExpression;
  if (node.type !== "MemberExpression")
    cx.fail(node, "this cannot be assigned to in compiled code; name each variable");
  const rewritten =
    object.type === "Identifier" && property.type === "Identifier" && !computed
      ? resolveRewritten(cx, node, object.name, property.name)
      : undefined;
  if (rewritten) return { get: () => rewritten, set: () => cx.fail(node, "what is imported cannot be set") };
  return memberPlace(cx, node, expression(cx, object as Expression), propertyKey(cx, property, computed));
}

/** Assigns to a name, a member, or a pattern. */
export function assignTo(cx: Context, pattern: Pattern | Node, value: Val, isInitial: boolean): void {
  if (pattern.type === "AssignmentPattern") {
    const isMissing = sameShapes(usable(cx, pattern, value).shape, staticVal(undefined).shape);
    assignTo(cx, pattern.left, isMissing ? expression(cx, pattern.right) : value, isInitial);
  } else if (pattern.type === "ArrayPattern") {
    pattern.elements.forEach(
      (item, index) => item && assignTo(cx, item, memberPlace(cx, item, value, numberConstant(index)).get(), isInitial),
    );
  } else if (pattern.type === "ObjectPattern") {
    for (const property of pattern.properties) {
      if (property.type === "RestElement") cx.fail(property, "the rest of an object is not compiled; name each field");
      assignTo(
        cx,
        property.value,
        memberPlace(cx, property, value, staticVal(propertyName(cx, property))).get(),
        isInitial,
      );
    }
  } else assignableOf(cx, pattern, isInitial).set(value);
}
