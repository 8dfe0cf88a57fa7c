import { moduleFromC } from "../codegen/from-c.js";
import type { TargetOptions } from "../codegen/targets.js";
import type { Module } from "../ir/module.js";
import type { CType } from "./type.js";

/** The header that a type came from, which alone knows how the type is passed. */
export interface Origin {
  /** C that includes the header. */
  readonly prelude: string;
  readonly args: readonly string[];
  readonly spelling: string;
}

/** C source in the making. Every name in it is ours, so no text of the user's can change its meaning. */
export class CSource {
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
    return `${this.typeName(result)} ${name}(${[...list, ...(fixedCount === undefined ? [] : ["..."])].join(", ") || "void"})`;
  }

  add(line: string): void {
    this.lines.push(line);
  }

  /** The module that clang makes of it. Passing is settled there, for `cpu`, and is the same at any optimisation. */
  toModule(options: TargetOptions): Promise<Module> {
    return moduleFromC(
      [...this.origins.keys(), ...this.lines].join("\n"),
      [...new Set([...this.origins.values()].map((args) => JSON.stringify(args)))].flatMap(
        (args) => JSON.parse(args) as string[],
      ),
      options,
      this.origins.size === 0,
    );
  }
}

export interface CSignature {
  readonly result: CType;
  readonly params: readonly CType[];
  /** How many parameters come before `...`; undefined if there is none. */
  readonly fixedCount?: number;
}
