// Macros that take no arguments. Each is bound as what clang says that it is.
import { mapExpressions, type InitializerItem } from "../headers/initializers.js";
import { constantDeclaration, usingExpression, type Expression, type Meaning } from "../headers/meanings.js";
import type { MacroDeclaration, ResolvedType, RoutineDeclaration, VariableDeclaration } from "../headers/model.js";
import { Unbindable } from "../headers/type-terms.js";
import { isIdentifier } from "../runtime/conversions.js";
import { addGetter, bindTypedef, bindVariable, constantJs } from "./c-data.js";
import { bindCallable, callableOf } from "./c-routines.js";
import type { Generator } from "./generator.js";
import { exportName, literal, variableTs, withoutNull, type Item } from "./output.js";

export class ObjectMacroBinder {
  private readonly routines: Map<string, RoutineDeclaration>;
  private readonly variables: Map<string, VariableDeclaration>;

  constructor(
    private readonly g: Generator,
    private readonly enums: ReadonlyMap<string, Item | undefined>,
  ) {
    const { unit, selection } = g;
    const routines = unit.routines({ name: selection.macros.flatMap(({ renames }) => renames ?? []) });
    const variables = g.isCpp
      ? []
      : unit.globals({ name: selection.macros.map(({ name }) => this.bareExpansion(name)) });
    this.routines = new Map(routines.map((routine) => [routine.qualifiedName, routine]));
    this.variables = new Map(variables.map((variable) => [variable.name, variable]));
  }

  private bareExpansion(name: string): string {
    const expansion = this.g.unit.macroTable.replacementOf(name) ?? name;
    return /^[( ]*([\w$]+)[) ]*$/.exec(expansion)?.[1] ?? expansion;
  }

  bind(macro: MacroDeclaration): void {
    const { g } = this;
    const { name, comment } = macro;
    // A macro that expands to its own name leaves that name's meaning alone.
    if (g.root.items.has(exportName(name))) return;
    const meaning = g.unit.macroTable.meaningOf(name) as Meaning;
    const named = { name, qualifiedName: name, scope: [] };
    const offerConstant = (js: string, ts: string): void => {
      g.offerValue(macro, js, ts);
      g.report.constants.push(name);
    };
    switch (meaning.kind) {
      case "nothing":
        return;
      case "refused":
        throw new Unbindable(meaning.reason);
      case "constant": {
        const { js, ts } = constantJs(meaning.value, meaning.type, g.types.comesAsNumber(meaning.type));
        return offerConstant(js, ts);
      }
      case "linked": {
        const [js, ts] = [g.types.js(meaning.type), g.types.ts(meaning.type, "out")];
        const get = this.addConstant(name, meaning.expression);
        return offerConstant(`b.linked(${literal(name)}, () => ${js}, ${get})`, withoutNull(ts));
      }
      case "initializer":
        return offerConstant(
          `b.initializer(${literal(name)}, () => ${this.listJs(name, meaning.items)})`,
          "t.Initializer",
        );
      case "type":
        return bindTypedef(g, { kind: "typedef", ...named, comment, type: meaning.type }, this.enums);
      case "routine": {
        const routine = this.routines.get(meaning.name);
        if (!routine) return this.bindCall(macro, meaning.type.inner as ResolvedType);
        if (routine.defined && !routine.static && !routine.inline) g.shim.require();
        return bindCallable(g, { ...callableOf(routine), ...named, comment: comment ?? routine.comment });
      }
      case "computed": {
        const variable = this.variables.get(this.bareExpansion(name));
        if (variable?.defined === true && !variable.static) g.shim.require();
        if (variable) return bindVariable(g, { ...variable, ...named, comment: comment ?? variable.comment });
        const target = meaning.type.kind === "pointer" ? (meaning.type.inner as ResolvedType) : meaning.type;
        if (target.kind === "function" && (!target.variadic || target === meaning.type))
          return this.bindCall(macro, target);
        return this.bindComputed(macro, meaning.type, meaning.isLvalue);
      }
    }
  }

  /** For one that gives a function, as from a table of them. */
  private bindCall({ name, comment }: MacroDeclaration, fn: ResolvedType): void {
    const { returns, params, variadic } = fn as Required<ResolvedType>;
    const signature = { returns, params: params.map((type) => ({ name: "", type })), variadic };
    bindCallable(this.g, { name, qualifiedName: name, scope: [], comment, ...signature, callee: `(${name})` });
  }

  /** An entry of the shim that is given the address of a value. */
  private addCopier(label: string, define: (head: string, entry: string) => string): string {
    const { linkage } = this.g;
    return literal(this.g.shim.addEntry(label, (entry) => define(`${linkage}void ${entry}(void *tsllvm_at)`, entry)));
  }

  private addConstant(label: string, expression: Expression): string {
    return this.addCopier(label, (head, entry) => {
      const value = `${entry}_value`;
      const declaration = usingExpression(expression, (text) => constantDeclaration(value, text, this.g.isCpp));
      return `${declaration}\n${head} { __builtin_memcpy(tsllvm_at, &${value}, sizeof ${value}); }`;
    });
  }

  private bindComputed(macro: MacroDeclaration, type: ResolvedType, isLvalue: boolean): void {
    const { g } = this;
    const { name } = macro;
    if (type.size === undefined)
      throw new Unbindable(`it is an expression of the type ${type.spelling}, which has no size`);
    const js = g.types.js(type);
    const isWritable = isLvalue && !type.const && !(type.kind === "array" && type.inner?.const);
    const isInPlace = isLvalue && (type.kind === "record" || type.kind === "array");
    if (type.kind === "array" && !isInPlace) throw new Unbindable("it is an array that lasts only as long as its use");
    const facts: string[] = [];
    if (isInPlace) facts.push(`getter: ${literal(addGetter(g, name, name))}`, `constant: ${!isWritable}`);
    else {
      const copy = (to: string, from: string): string => `__builtin_memcpy(${to}, ${from}, sizeof tsllvm_value);`;
      const local = `${g.isCpp ? "auto" : "__auto_type"} tsllvm_value = (${name});`;
      facts.push(
        `get: ${this.addCopier(name, (head) => `${head} { ${local} ${copy("tsllvm_at", "(const void *)&tsllvm_value")} }`)}`,
      );
      const assign = `__typeof__((${name})) tsllvm_value; ${copy("(void *)&tsllvm_value", "tsllvm_at")} (${name}) = tsllvm_value;`;
      if (isWritable) facts.push(`set: ${this.addCopier(name, (head) => `${head} { ${assign} }`)}`);
    }
    const out = g.types.ts(type, isInPlace ? "live" : "out");
    const ts = variableTs(out, isWritable ? g.types.ts(type, "in") : undefined);
    g.offerValue(macro, `b.computed(${literal(name)}, () => ${js}, { ${facts.join(", ")} })`, ts);
    g.report.variables.push(name);
  }

  private partJs(label: string, part: Meaning): string {
    if (part.kind === "constant") {
      const { type, value } = part;
      if (type.kind !== "array") return type.kind === "float" ? String(value) : `${value}n`;
      if (type.inner?.size === 1) return literal(String(value));
    } else if ((part.kind === "linked" || part.kind === "routine") && part.type.kind === "pointer")
      return `b.linkedAddress(${literal(label)}, ${this.addConstant(label, part.expression)})`;
    throw new Unbindable("it is in braces, with a part that is not a number, a narrow string or a constant address");
  }

  private listJs(label: string, items: InitializerItem<Meaning>[]): string {
    const print = (list: InitializerItem<string>[]): string => {
      const printed = list.map(({ designators, value }) => {
        const js = Array.isArray(value) ? print(value) : value.expression;
        const path = designators.map((each) => (typeof each === "string" ? literal(each) : each.index));
        return path.length > 0 ? `{ at: [${path.join(", ")}], value: ${js} }` : js;
      });
      return `[${printed.join(", ")}]`;
    };
    return print(mapExpressions(items, (part) => this.partJs(label, part)));
  }
}

/** After `#define stat stat64`, `struct stat` is `struct stat64`. Gives the macros that name tags. */
export function renameTags(g: Generator): string[] {
  const renaming: string[] = [];
  for (const kind of ["structs", "unions", "enums"] as const) {
    const tags = new Map(g.root.children.get(kind)?.items);
    for (const name of [...tags.keys(), ...g.selection.macros.map((macro) => macro.name)]) {
      const replacement = g.unit.macroTable.replacementOf(name);
      const target = replacement && isIdentifier(replacement) ? tags.get(exportName(replacement)) : undefined;
      if (!target) continue;
      g.offerTag(kind, name, target);
      renaming.push(name);
    }
  }
  return renaming;
}
