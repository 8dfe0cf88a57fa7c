import type { Value } from "./value.js";

/** Keeps the names of one function, or one module, distinct. */
export class SymbolTable {
  private readonly values = new Map<string, Value>();
  // Remembering the last suffix keeps n values of one name linear.
  private lastSuffix: Map<string, number> | undefined = undefined;

  get(name: string): Value | undefined {
    return this.values.get(name);
  }

  /** `base`, with a suffix if it is taken. */
  freeName(base: string): string {
    if (!this.values.has(base)) return base;
    this.lastSuffix ??= new Map();
    let suffix = this.lastSuffix.get(base) ?? 0;
    let name: string;
    do name = `${base}.${++suffix}`;
    while (this.values.has(name));
    this.lastSuffix.set(base, suffix);
    return name;
  }

  add(value: Value): void {
    if (value.ownName === "") return;
    value.ownName = this.freeName(value.ownName);
    this.values.set(value.ownName, value);
  }

  remove(value: Value): void {
    this.values.delete(value.ownName);
  }
}
