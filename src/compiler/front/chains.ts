// Chains of properties and calls, with or without `?.`.
import type { CallExpression, ChainExpression, MemberExpression, NewExpression } from "acorn";
import type { Block, Instruction } from "../hir/graph.js";
import { is, nullishTest } from "../library/values.js";
import type { Body } from "./body.js";
import { callValue, callWithItems, withItems } from "./calls.js";
import { callParent } from "./classes.js";
import { construct } from "./constructing.js";
import { isInert, itemsOf } from "./literals.js";
import { fixedKey, placeOf, propertyOf } from "./places.js";
import { present, readMember } from "./properties.js";
import { thisOf } from "./scopes.js";
import type { Node } from "./syntax.js";
import { readThis } from "./variables.js";

/** One chain. `cut` is where it goes when a `?.` meets null or undefined. */
class Chain {
  constructor(
    private readonly body: Body,
    private readonly cut?: Block,
  ) {}

  evaluate(node: Node): Instruction {
    if (node.type === "CallExpression") return this.call(node);
    if (node.type !== "MemberExpression") return this.body.evaluate(node);
    return node.object.type === "Super" ? placeOf(this.body, node).get() : this.read(node, this.objectOf(node));
  }

  private unlessNullish(node: MemberExpression | CallExpression, value: Instruction): Instruction {
    const { body, cut } = this;
    if (!node.optional || !cut) return value;
    const next = body.fn.addBlock();
    body.fork(body.at(node).add(is, [value], nullishTest), cut, next);
    body.b.block = next;
    return value;
  }

  private objectOf(node: MemberExpression): Instruction {
    return this.unlessNullish(node, this.evaluate(node.object));
  }

  private read(node: MemberExpression, object: Instruction): Instruction {
    return propertyOf(this.body, node, object, node.property, node.computed).get();
  }

  private call(node: CallExpression): Instruction {
    const { body } = this;
    const { callee } = node;
    const finish = (target: Instruction, self: Instruction): Instruction =>
      callWithItems(body.at(node), this.unlessNullish(node, target), self, itemsOf(body, node, node.arguments));
    if (callee.type === "Super") return callParent(body, node, itemsOf(body, node, node.arguments));
    if (callee.type !== "MemberExpression") return finish(this.evaluate(callee), body.at(node).constant(undefined));
    if (callee.object.type === "Super")
      return finish(placeOf(body, callee).get(), readThis(body, thisOf(callee.object)));
    const object = this.objectOf(callee);
    const name = fixedKey(body, callee.property, callee.computed);
    const isSimple = !node.optional && node.arguments.every((each) => each.type !== "SpreadElement" && isInert(each));
    if (name !== undefined && isSimple) return this.callMethod(node, object, name);
    const method = this.read(callee, object);
    return finish(method, present(body.at(callee), object, "read", "a method"));
  }

  /** Finds and calls the method in one step, so that each class's method is compiled for its own instances alone. */
  private callMethod(node: CallExpression, object: Instruction, name: string): Instruction {
    const { body } = this;
    const self = present(body.at(node.callee), object, "read", `'${name}'`);
    const args = node.arguments.map((each) => body.evaluate(each));
    return body
      .at(node)
      .byMember(`.${name}()`, [self, ...args], (cx, member, self, ...args) =>
        callValue(cx, readMember(cx, member, self, name), self, args),
      );
  }
}

export const memberOrCall = (body: Body, node: MemberExpression | CallExpression): Instruction =>
  new Chain(body).evaluate(node);

export function optionalChain(body: Body, node: ChainExpression): Instruction {
  let value: Instruction;
  const follow = (whole: Block, cut: Block): void => {
    value = new Chain(body, cut).evaluate(node.expression);
    body.b.jump(whole);
  };
  return body.choose(
    follow,
    () => value,
    () => body.at(node).constant(undefined),
  );
}

export function newExpression(body: Body, node: NewExpression): Instruction {
  const callee = body.evaluate(node.callee);
  return withItems(
    body.at(node),
    itemsOf(body, node, node.arguments),
    [callee],
    (cx, args, [callee]) => construct(cx, callee, args),
    (cx) => cx.refuse("unsupported-syntax", "new can be given only a short array of a fixed length to spread"),
  );
}
