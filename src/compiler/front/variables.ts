// Declaring, reading and writing a function's own variables, and making the closures that capture them.
import type { Identifier } from "acorn";
import { hole, type Variable } from "../hir/core.js";
import { hidden, showField } from "../hir/fields.js";
import type { Instruction } from "../hir/graph.js";
import { identityOf, type Family } from "../hir/types.js";
import { loadField, storeField } from "../library/objects.js";
import { expect, initialised } from "../library/values.js";
import type { Body } from "./body.js";
import type { Constructor } from "./constructing.js";
import type { Emit } from "./emit.js";
import { cellFamily, literalFamily } from "./families.js";
import type { Binding, Scope } from "./scopes.js";
import { storageOf } from "./storage.js";
import type { Node } from "./syntax.js";

const cellField = "value";
const captureField = ({ name, kind, declaration }: Binding): string => hidden(`${name} ${kind} ${declaration.start}`);

function variableOf({ variables }: Body, binding: Binding): Variable {
  if (!variables.has(binding)) variables.set(binding, { name: showField(binding.name) });
  return variables.get(binding) as Variable;
}

/** The variable's value, or its cell. */
const held = (body: Body, binding: Binding): Instruction => body.b.read(variableOf(body, binding));
const hold = (body: Body, binding: Binding, value: Instruction): void => body.b.write(variableOf(body, binding), value);

const newCell = (cx: Emit, value: Instruction | undefined): Instruction =>
  cx.object(cellFamily, value ? [[cellField, value]] : [], [cellField]);

/** What a variable holds before its declaration has run, if anything can see that. */
function earlyValue(cx: Emit, binding: Binding): Instruction | undefined {
  const { isInCell, mayBeUsedEarly } = storageOf(binding);
  if (binding.kind === "var") return mayBeUsedEarly || !isInCell ? cx.constant(undefined) : undefined;
  return mayBeUsedEarly ? cx.add(hole, []) : undefined;
}

/** Makes the variables of a scope. */
export function enterScope(body: Body, scope: Scope | undefined): void {
  for (const binding of scope?.bindings.values() ?? []) {
    if (binding.scope !== scope) continue;
    const cx = body.at(binding.declaration);
    const early = earlyValue(cx, binding);
    const first = storageOf(binding).isInCell ? newCell(cx, early) : early;
    if (first) hold(body, binding, first);
  }
}

/** Gives the next iteration of a `for` loop variables of its own. */
export function renewCells(body: Body, scope: Scope): void {
  for (const binding of scope.bindings.values()) {
    const cx = body.at(binding.declaration);
    if (storageOf(binding).isInCell)
      hold(body, binding, newCell(cx, cx.add(loadField, [held(body, binding)], cellField)));
  }
}

export function initialise(body: Body, node: Node, binding: Binding, value: Instruction): void {
  if (!storageOf(binding).isInCell) return hold(body, binding, value);
  value.name ||= binding.name;
  body.at(node).add(storeField, [held(body, binding), value], cellField);
}

export function readBinding(body: Body, node: Node, binding: Binding): Instruction {
  const cx = body.at(node);
  const { isInCell, mayBeUsedEarly } = storageOf(binding);
  const value = isInCell ? cx.add(loadField, [held(body, binding)], cellField) : held(body, binding);
  return mayBeUsedEarly && binding.kind !== "var" ? cx.add(expect, [value], initialised(binding.name)) : value;
}

export function readName(body: Body, node: Identifier, mayBeAbsent = false): Instruction {
  const binding = body.unit.resolution.bindings.get(node);
  if (binding) return readBinding(body, node, binding);
  if (node.name === "undefined") return body.at(node).constant(undefined);
  return body.enclosure.names.read(body.at(node), node.name, mayBeAbsent);
}

export function readThis(body: Body, node: Node): Instruction {
  const binding = body.unit.resolution.bindings.get(node);
  if (binding) return readBinding(body, node, binding);
  return body
    .at(node)
    .refuse(
      "captured-variable",
      "the this around an arrow function cannot be seen; use a method, or a variable for it",
    );
}

export function writeName(body: Body, node: Identifier, value: Instruction): void {
  const binding = body.unit.resolution.bindings.get(node);
  if (!binding) {
    const advice = "return the value, or keep it in a field of an object or in a typed array";
    return void body
      .at(node)
      .refuse("captured-variable", `${node.name} is outside the function, so compiled code cannot set it; ${advice}`);
  }
  if (storageOf(binding).mayBeUsedEarly) readBinding(body, node, binding);
  if (binding.kind === "const") return body.throwTypeError(node, "Assignment to constant variable.");
  initialise(body, node, binding, value);
}

/** Takes what the function has captured out of its closure. */
export function openClosure(body: Body): void {
  const cx = body.at(body.owner.node);
  for (const binding of body.owner.captures)
    hold(body, binding, cx.add(loadField, [body.closure], captureField(binding)));
}

/** The closure of a function or a class, with any further fields. */
export function makeClosure(
  body: Body,
  node: Node,
  fields: readonly (readonly [string, Instruction])[] = [],
): Instruction {
  const callee = body.enclosure.calleeOf(node);
  const keys = fields.map(([name]) => name);
  const family: Family = { key: `closure ${identityOf(callee)}`, kind: "closure", label: "a function", callee, keys };
  const captured = [...body.unit.ownerOf(node).captures].map(
    (binding) => [captureField(binding), held(body, binding)] as const,
  );
  return body.at(node).object(family, [...captured, ...fields]);
}

export function makeFunction(body: Body, node: Node): Instruction {
  const { isConstructor } = body.enclosure.calleeOf(node) as Constructor;
  if (!isConstructor) return makeClosure(body, node);
  const cx = body.at(node);
  const prototype = cx.object(literalFamily([], Object.prototype), [], ["constructor"]);
  const made = makeClosure(body, node, [["prototype", prototype]]);
  cx.add(storeField, [prototype, made], "constructor");
  return made;
}
