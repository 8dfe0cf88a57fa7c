// Macros that take no arguments: constants, and other names for what the header declares.
import type { MacroDeclaration, RoutineDeclaration } from "../headers/model.js";
import { Unbindable } from "../headers/type-terms.js";
import { bindVariable, constantJs } from "./c-data.js";
import { bindCallable, callableOf } from "./c-routines.js";
import type { Generator } from "./generator.js";
import { exportName } from "./output.js";

export class ObjectMacroBinder {
  private readonly macros: Map<string, MacroDeclaration>;
  private readonly routines: Map<string, RoutineDeclaration>;

  constructor(private readonly g: Generator) {
    this.macros = new Map(g.selection.macros.map((macro) => [macro.name, macro]));
    const targets = g.selection.macros.flatMap(({ renames }) => renames ?? []);
    this.routines = new Map(g.unit.routines({ name: targets }).map((routine) => [routine.qualifiedName, routine]));
  }

  /** Whether the macro takes the place of a routine of its name, as it does for a C caller. */
  renames(name: string): boolean {
    const target = this.macros.get(name)?.renames;
    return target !== undefined && target !== name && this.routines.has(target);
  }

  bind(macro: MacroDeclaration): void {
    const { g } = this;
    const { name, value, type, tokens } = macro;
    if (value !== undefined && type) {
      const { js, ts } = constantJs(value, type);
      if (g.offerValue(macro, js, ts)) g.report.constants.push(name);
      return;
    }
    // An empty macro, such as an include guard, stands for nothing.
    if (tokens.length === 0 || g.root.items.has(exportName(name))) return;
    const named = { name, qualifiedName: name, scope: [], comment: macro.comment };
    const routine = this.routines.get(macro.renames ?? "");
    if (routine)
      return bindCallable(g, { ...callableOf(routine), ...named, comment: macro.comment ?? routine.comment });
    const target = tokens.filter((token) => token !== "(" && token !== ")").join(" ");
    const variable = g.isCpp ? undefined : g.unit.globals({ name: target, static: false })[0];
    if (variable) return bindVariable(g, { ...variable, ...named });
    throw new Unbindable("it is not a constant, or another name for a routine or a variable");
  }
}
