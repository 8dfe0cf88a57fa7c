// The source of one function or class that exists now, with each name in it resolved.
import type { JsFunction } from "../../runtime/callback.js";
import type { Site, Source } from "../hir/source.js";
import { Resolution, type Owner, type Scope } from "./scopes.js";
import { textOf } from "./surroundings.js";
import {
  childrenOf,
  constructorOf,
  isClassNode,
  parseFunction,
  type ClassNode,
  type FunctionNode,
  type Node,
} from "./syntax.js";

export class SourceUnit {
  readonly source: Source;
  readonly root: FunctionNode | ClassNode;
  readonly resolution: Resolution;
  private readonly offset: number;
  private allNodes: Node[] | undefined;

  constructor(fn: JsFunction, isLibrary: boolean) {
    this.source = { name: typeof fn.name === "string" ? fn.name : "", text: textOf(fn), isLibrary };
    ({ root: this.root, offset: this.offset } = parseFunction(this.source));
    this.resolution = new Resolution(this.root);
  }

  get params(): readonly Node[] {
    return (isClassNode(this.root) ? constructorOf(this.root) : this.root)?.params ?? [];
  }

  /** A parameter that is a pattern has no name. */
  get paramNames(): string[] {
    const nameOf = (param: Node): string => {
      if (param.type === "AssignmentPattern") return nameOf(param.left);
      return param.type === "Identifier" ? param.name : "";
    };
    return this.params.map(nameOf);
  }

  get usesThis(): boolean {
    return this.uses(this.root, "this");
  }

  /** It can tell how many arguments it has. */
  get isVariadic(): boolean {
    return this.params.at(-1)?.type === "RestElement" || this.uses(this.root, "arguments");
  }

  get nodes(): readonly Node[] {
    return (this.allNodes ??= descendantsOf(this.root));
  }

  siteOf({ start, end }: Node, isConditional = false): Site {
    return { source: this.source, start: Math.max(start - this.offset, 0), end: end - this.offset, isConditional };
  }

  parameterScopeOf(node: Node): Scope {
    return this.resolution.parameterScopes.get(node) as Scope;
  }

  ownerOf(node: Node): Owner {
    return this.parameterScopeOf(node).owner;
  }

  private uses(node: Node, name: "this" | "arguments"): boolean {
    const binding = this.parameterScopeOf(node).bindings.get(name);
    return binding?.kind === "implicit" && binding.reads.length > 0;
  }
}

/** A node and all that is in it. */
export function descendantsOf(root: Node): Node[] {
  const all = [root];
  for (const node of all) for (const child of childrenOf(node)) all.push(child);
  return all;
}

const units = new WeakMap<object, SourceUnit>();

export function unitOf(fn: JsFunction, isLibrary = false): SourceUnit {
  if (!units.has(fn)) units.set(fn, new SourceUnit(fn, isLibrary));
  return units.get(fn) as SourceUnit;
}
