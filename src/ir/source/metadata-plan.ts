// Where each metadata node is written, and in what order. Chains of nodes run deeper than the stack, so nothing recurses.
import { postorder } from "../analysis/dominators.js";
import { Function } from "../function.js";
import type { Instruction } from "../instructions/instruction.js";
import { MetadataNode } from "../metadata.js";
import type { Module } from "../module.js";
import type { Value } from "../value.js";

const childNodes = (node: MetadataNode): MetadataNode[] =>
  node.children().filter((child) => child instanceof MetadataNode);

/** The location that the builder can give an instruction, which always comes first among its attachments. */
export function builderLocation({ attachments }: Instruction): MetadataNode | undefined {
  const [kind, node] = attachments?.entries[0] ?? [];
  return kind === "dbg" ? node : undefined;
}

/** How often each node is mentioned, and by which function. */
export class NodeUses {
  private readonly uses = new Map<MetadataNode, { count: number; home: Function | undefined }>();

  /** `order` gives a function's instructions as they will be written. */
  constructor(module: Module, order: (fn: Function) => Instruction[]) {
    for (const nodes of module.namedMetadata.values()) for (const node of nodes) this.mention(node, undefined);
    for (const global of module.members) {
      if (global instanceof Function && !global.isDeclaration)
        this.visitBody(global as Function, order(global as Function));
      else for (const [, node] of global.metadata) this.mention(node, undefined);
    }
  }

  isShared(node: MetadataNode): boolean {
    return (this.uses.get(node)?.count ?? 0) > 1;
  }

  /** The one function that uses `node`, or undefined if it belongs to the whole module. */
  homeOf(node: MetadataNode): Function | undefined {
    return this.uses.get(node)?.home;
  }

  /** How many nodes each function has to itself, and under undefined, how many belong to the whole module. */
  countByHome(): Map<Function | undefined, number> {
    const counts = new Map<Function | undefined, number>();
    for (const { home } of this.uses.values()) counts.set(home, (counts.get(home) ?? 0) + 1);
    return counts;
  }

  private visitBody(fn: Function, instructions: Instruction[]): void {
    for (const [, node] of fn.metadata) this.mention(node, fn);
    let current: MetadataNode | undefined;
    for (const instruction of instructions) {
      // The builder keeps its location, so a run of instructions mentions it once.
      const location = builderLocation(instruction);
      if (location && location !== current) this.mention(location, fn);
      current = location;
      for (const [, node] of instruction.attachments?.entries.slice(location ? 1 : 0) ?? []) this.mention(node, fn);
      for (const operand of instruction.operands) this.mention(operand, fn);
      for (const { operands } of instruction.records ?? []) for (const operand of operands) this.mention(operand, fn);
    }
  }

  private mention(value: Value, home: Function | undefined): void {
    if (!(value instanceof MetadataNode)) return;
    const pending = [value];
    for (let node; (node = pending.pop());) {
      const known = this.uses.get(node);
      if (known) {
        known.count++;
        if (known.home !== home) this.moveToModule(node);
      } else {
        this.uses.set(node, { count: 1, home });
        for (const child of childNodes(node)) pending.push(child);
      }
    }
  }

  private moveToModule(root: MetadataNode): void {
    const pending = [root];
    for (let node; (node = pending.pop());) {
      const known = this.uses.get(node);
      if (!known?.home) continue;
      known.home = undefined;
      for (const child of childNodes(node)) pending.push(child);
    }
  }
}

/** A node is made after those that it refers to. One that a cycle returns to is started early, and finished then. */
export interface Step {
  node: MetadataNode;
  action: "make" | "start" | "finish";
}

/** The steps that make `root`, and all that it leads to that is not yet made. */
export function stepsToMake(root: MetadataNode, isMade: (node: MetadataNode) => boolean): Step[] {
  const lacking = (node: MetadataNode): MetadataNode[] => childNodes(node).filter((child) => !isMade(child));
  const steps: Step[] = [];
  const existing = new Set<MetadataNode>();
  for (const node of postorder(root, (each) => lacking(each).reverse())) {
    for (const child of lacking(node)) {
      if (!existing.has(child)) steps.push({ node: child, action: "start" });
      existing.add(child);
    }
    steps.push({ node, action: existing.has(node) ? "finish" : "make" });
    existing.add(node);
  }
  return steps;
}
