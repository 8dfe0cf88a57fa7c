import { moduleFromC } from "../codegen/from-c.js";
import type { TargetOptions } from "../codegen/targets.js";
import type { Module } from "../ir/module.js";
import type { CType, TypeNames } from "./type.js";

/** Builds a C file that uses C types. Every name in it is ours, so no text of the user's can change its meaning. */
export class CSource implements TypeNames {
  private readonly names = new Map<CType, string>();
  private readonly origins = new Map<string, readonly string[]>();
  private readonly lines: string[] = [];

  /** The name of a typedef for `type`. */
  typeName(type: CType): string {
    let name = this.names.get(type);
    if (name) return name;
    this.names.set(type, (name = `tsllvm_t${this.names.size}`));
    if (type.origin) this.origins.set(type.origin.prelude, type.origin.args);
    this.add(type.origin ? `typedef __typeof__(${type.origin.spelling}) ${name};` : type.define(name, this));
    if (type.isComplete)
      this.add(
        `_Static_assert(sizeof(${name}) == ${type.size} && _Alignof(${name}) == ${type.align}, "clang lays a type out otherwise");`,
      );
    return name;
  }

  /** `result name(params)`, with the parameters called a0, a1 and so on. */
  declarator(name: string, { result, params, fixedCount }: CSignature): string {
    const list = params.slice(0, fixedCount).map((param, index) => `${this.typeName(param)} a${index}`);
    if (fixedCount !== undefined) list.push("...");
    return `${this.typeName(result)} ${name}(${list.join(", ") || "void"})`;
  }

  add(line: string): void {
    this.lines.push(line);
  }

  /** Compiles the file. clang decides how values are passed, for `cpu`, and no later optimisation changes that. */
  toModule(options: TargetOptions): Promise<Module> {
    const text = [...this.origins.keys(), ...this.lines].join("\n");
    const distinctArgs = new Map([...this.origins.values()].map((args) => [JSON.stringify(args), args]));
    return moduleFromC(text, [...distinctArgs.values()].flat(), options, this.origins.size === 0);
  }
}

export interface CSignature {
  readonly result: CType;
  readonly params: readonly CType[];
  /** How many parameters come before `...`; undefined if there is none. */
  readonly fixedCount?: number;
}
