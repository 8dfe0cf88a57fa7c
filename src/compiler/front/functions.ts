// Builds the HIR of one function of the source: its parameters, and then its body.
import { parameter } from "../hir/core.js";
import { HirFunction, Instruction } from "../hir/graph.js";
import type { Site } from "../hir/source.js";
import { promoteVariables } from "../hir/ssa.js";
import { loadElement } from "../library/lists.js";
import { orderingMethods } from "../library/methods/ordering.js";
import { Body, type Enclosure } from "./body.js";
import { callMethod, type Item } from "./calls.js";
import { callParent, defineFields } from "./classes.js";
import { evaluate, notAsync } from "./expressions.js";
import { assign } from "./places.js";
import { refuseSloppyCode } from "./sloppy.js";
import { hoistFunctions, runAll } from "./statements.js";
import { constructorOf, isClassNode, isFunctionNode, type FunctionNode, type Node } from "./syntax.js";
import { enterScope, initialise, openClosure, readBinding } from "./variables.js";

export function addParameters(fn: HirFunction, count: number): void {
  fn.params = Array.from({ length: count }, () => new Instruction(parameter, [], undefined, fn.site) as Instruction);
  for (const param of fn.params) param.block = fn.blocks[0];
}

/** The arguments of a call: each by itself, or one array of them all. */
class Arguments {
  private readonly given: Instruction[];

  constructor(
    private readonly body: Body,
    private readonly areInArray: boolean,
  ) {
    this.given = body.fn.params.slice(2);
  }

  get items(): Item[] {
    return this.given.map((value) => ({ value, isSpread: this.areInArray }));
  }

  at(node: Node, index: number): Instruction {
    const cx = this.body.at(node);
    if (!this.areInArray) return this.given[index] ?? cx.constant(undefined);
    return cx.add(loadElement, [this.given[0], cx.constant(index)], { check: "lenient", keepsHoles: true });
  }

  from(node: Node, index: number): Instruction {
    const cx = this.body.at(node);
    return this.areInArray
      ? callMethod(cx, orderingMethods.slice, this.given[0], cx.constant(index))
      : cx.array(this.given.slice(index));
  }
}

function bindImplicit(body: Body, node: Node, name: string, value: () => Instruction): void {
  const { scopes, parameterScopes } = body.unit.resolution;
  const binding = (parameterScopes.get(node) ?? scopes.get(node))?.bindings.get(name);
  if (binding?.kind === "implicit" && binding.reads.length > 0) initialise(body, node, binding, value());
}

function runFunction(body: Body, node: FunctionNode, args: Arguments): void {
  const { scopes } = body.unit.resolution;
  if (node.async || node.generator) body.at(node).refuse(notAsync.code, notAsync.reason);
  bindImplicit(body, node, "arguments", () => args.from(node, 0));
  node.params.forEach((param, index) => {
    if (param.type === "RestElement") assign(body, param.argument, "declare", () => args.from(param, index));
    else assign(body, param, "declare", () => args.at(param, index));
  });
  if (node.body.type !== "BlockStatement") return body.return(evaluate(body, node.body));
  const scope = scopes.get(node.body);
  enterScope(body, scope);
  // A `var` that has the name of a parameter starts as its value.
  for (const binding of scope?.bindings.values() ?? []) {
    const shadowed = scope?.parent?.bindings.get(binding.name);
    if (binding.kind === "var" && shadowed?.kind === "parameter")
      initialise(body, node, binding, readBinding(body, node, shadowed));
  }
  hoistFunctions(body, node.body.body);
  runAll(body, node.body.body);
}

function runCode(body: Body, node: Node, args: Arguments): void {
  const { scopes } = body.unit.resolution;
  if (isFunctionNode(node)) return runFunction(body, node, args);
  if (node.type === "PropertyDefinition" && node.value) return body.return(evaluate(body, node.value));
  if (node.type === "StaticBlock") {
    enterScope(body, scopes.get(node));
    hoistFunctions(body, node.body);
    return runAll(body, node.body);
  }
  if (!isClassNode(node)) return;
  const constructor = constructorOf(node);
  if (!node.superClass) defineFields(body, node);
  else if (!constructor) callParent(body, node, args.items);
  if (!constructor) return;
  enterScope(body, scopes.get(constructor));
  runFunction(body, constructor, args);
}

export function buildFunction(
  enclosure: Enclosure,
  node: Node,
  name: string,
  site: Site,
  count: number | "array",
): HirFunction {
  const { unit } = enclosure;
  const body = new Body(enclosure, new HirFunction(name, site), unit.ownerOf(node), evaluate);
  addParameters(body.fn, 2 + (count === "array" ? 1 : count));
  openClosure(body);
  refuseSloppyCode(body);
  enterScope(body, unit.parameterScopeOf(node));
  bindImplicit(body, node, "this", () => body.self);
  runCode(body, node, new Arguments(body, count === "array"));
  body.b.return(body.at(node).constant(undefined));
  promoteVariables(body.fn);
  return body.fn;
}
