import { DataConstant } from "../constants.js";
import { Function, functionConstants, functionProperties } from "../function.js";
import {
  GlobalAlias,
  GlobalObject,
  GlobalVariable,
  copyProperties,
  globalProperties,
  variableProperties,
  type GlobalValue,
} from "../globals.js";
import { MetadataNode, MetadataValue, type Attachments, type Metadata, type MetadataItem } from "../metadata.js";
import type { Module } from "../module.js";
import { Value } from "../value.js";

/** Copies code and data, sending each reference to the copy of what it referred to. */
export class Copier {
  /** What each global, parameter, block, instruction and node has become. One that is not here stays itself. */
  readonly copies = new Map<Value, Value>();
  private readonly unfilledNodes: [from: MetadataNode, to: MetadataNode][] = [];
  private readonly fillers: (() => void)[] = [];

  constructor(
    private readonly module: Module,
    private readonly sharesNode: (node: MetadataNode) => boolean = () => false,
  ) {}

  value<V extends Value>(value: V): V {
    return (this.copies.get(value) ?? this.rebuild(value)) as V;
  }

  private rebuild(value: Value): Value {
    if (value instanceof MetadataValue) return new MetadataValue(this.value(value.value));
    if (value instanceof MetadataNode) return this.node(value);
    if (!(value instanceof DataConstant) || !value.tracksUsers) return value;
    const copy = value.shallowCopy();
    copy.operandList = value.operandList.map((operand) => this.value(operand));
    return copy;
  }

  /** Nodes are filled later and in a loop, because their chains run deeper than the stack. */
  private node(node: MetadataNode): MetadataNode {
    if (this.sharesNode(node)) return node;
    const copy = node.shallowCopy();
    this.copies.set(node, copy);
    this.unfilledNodes.push([node, copy]);
    return copy;
  }

  private item(item: MetadataItem): MetadataItem {
    if (Array.isArray(item)) return (item as Metadata[]).map((each) => each && this.value(each));
    return item instanceof Value ? this.value(item) : item;
  }

  private attachments(from: Attachments, to: Attachments): void {
    to.entries = from.entries.map(([kind, node]) => [kind, this.value(node)]);
  }

  /** An empty global of the same kind and type, in no module. */
  static shell(global: GlobalValue): GlobalValue {
    if (global instanceof Function) return new Function((global as Function).functionType, global.type.addressSpace);
    if (global instanceof GlobalAlias) return new GlobalAlias(global.kind, global.valueType, global.type.poison());
    return new GlobalVariable(global.valueType, global.type);
  }

  /** Makes `to`, which has no body or value, a copy of `from`. References are filled in by `finish`. */
  global(from: GlobalValue, to: GlobalValue): void {
    if (from instanceof Function) this.function(from as Function, to as Function);
    else if (from instanceof GlobalVariable) {
      copyProperties(to as GlobalVariable, from, variableProperties);
      (to as GlobalVariable).attributes.items = from.attributes.items;
    } else copyProperties(to, from, globalProperties);
    if (from instanceof GlobalObject && from.comdat) {
      const { name, selection } = from.comdat;
      (to as GlobalObject).comdat = this.module.comdatsByName.get(name) ?? this.module.addComdat(name, selection);
    }
    this.fillers.push(() => {
      this.attachments(from.metadata, to.metadata);
      if (!(from instanceof Function)) to.spliceOperands(0, 1, ...from.operandList.map((each) => this.value(each)));
    });
  }

  private function(from: Function, to: Function): void {
    copyProperties(to, from, functionProperties);
    for (const set of to.signatureAttributes.sets) set.items = [];
    to.signatureAttributes.addFrom(from.signatureAttributes);
    for (const param of to.params) param.name = "";
    from.params.forEach((param, index) => {
      to.params[index].name = param.name;
      this.copies.set(param, to.params[index]);
    });
    for (const block of from.blocks) this.copies.set(block, to.addBlock(block.name));
    const instructions = from.instructions;
    for (const instruction of instructions) this.copies.set(instruction, instruction.copy());
    this.fillers.push(() => {
      for (const role of functionConstants) to.putConstant(role, from[role] && this.value(from[role]));
      for (const instruction of instructions) {
        const copy = this.value(instruction);
        copy.operandList = copy.operandList.map((operand) => this.value(operand));
        copy.records &&= copy.records.map(({ kind, operands }) => ({
          kind,
          operands: operands.map((each) => this.value(each)),
        }));
        if (copy.attachments) this.attachments(copy.attachments, copy.attachments);
        this.value(instruction.placed()).insert(copy);
      }
    });
  }

  /** Fills in all references, now that everything has its copy. */
  finish(): void {
    for (const fill of this.fillers.splice(0)) fill();
    for (let pair; (pair = this.unfilledNodes.pop());) {
      const [from, to] = pair;
      to.elements = from.elements.map((item) => this.item(item));
      to.fieldMap = from.fieldMap && new Map([...from.fieldMap].map(([name, item]) => [name, this.item(item)]));
    }
  }
}
