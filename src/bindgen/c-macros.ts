import type { MacroDeclaration, ResolvedType, RoutineDeclaration } from "../headers/model.js";
import { Unbindable } from "../headers/type-terms.js";
import { isIdentifier } from "../runtime/conversions.js";
import { bindCallable, type Callable } from "./c-routines.js";
import type { Generator } from "./generator.js";
import { exportName } from "./output.js";

/** The index of the parenthesis that closes the one at `start`. */
function closeOf(tokens: readonly string[], start: number): number {
  let depth = 0;
  return tokens.findIndex(
    (token, index) => index >= start && (depth += Number(token === "(") - Number(token === ")")) === 0,
  );
}

const unwrapped = (tokens: readonly string[]): readonly string[] =>
  tokens[0] === "(" && closeOf(tokens, 0) === tokens.length - 1 ? unwrapped(tokens.slice(1, -1)) : tokens;

function splitArguments(tokens: readonly string[]): string[][] {
  const args: string[][] = [[]];
  let depth = 0;
  for (const token of tokens) {
    depth += Number(token === "(") - Number(token === ")");
    if (token === "," && depth === 0) args.push([]);
    else args[args.length - 1].push(token);
  }
  return tokens.length === 0 ? [] : args;
}

/** Binds function-like macros. */
export class MacroBinder {
  private readonly macros: Map<string, MacroDeclaration>;
  private readonly routines: Map<string, RoutineDeclaration>;

  constructor(private readonly g: Generator) {
    this.macros = new Map(g.selection.macros.map((macro) => [macro.name, macro]));
    this.routines = new Map(g.selection.routines.map((routine) => [routine.qualifiedName, routine]));
    // What was not chosen may still be what a chosen macro leads to.
    const mentioned = new Set(
      g.selection.macros.flatMap(({ value, tokens, renames = "" }) =>
        value === undefined ? [...tokens, renames] : [],
      ),
    );
    const others = [...mentioned].filter(
      (name) => isIdentifier(name) && !this.macros.has(name) && !this.routines.has(name),
    );
    if (others.length === 0) return;
    for (const routine of g.unit.routines({ name: others })) this.routines.set(routine.qualifiedName, routine);
    for (const macro of g.unit.macros({ name: others })) this.macros.set(macro.name, macro);
  }

  /** The name at the end of a chain of macros that each are one name. */
  private renamed(name: string, seen: string[] = []): string {
    const macro = this.macros.get(name);
    if (macro?.renames && this.routines.has(macro.renames)) return macro.renames;
    const tokens = macro && !macro.params ? unwrapped(macro.tokens) : [];
    return tokens.length === 1 && !seen.includes(name) ? this.renamed(tokens[0], [...seen, name]) : name;
  }

  /** The types of a macro that only calls a function, or another such macro, with each parameter as a whole argument. */
  private forwarded(macro: MacroDeclaration, seen: string[] = []): Pick<Callable, "returns" | "params"> | undefined {
    const body = unwrapped(macro.tokens);
    if (body[1] !== "(" || closeOf(body, 1) !== body.length - 1 || seen.includes(macro.name)) return undefined;
    const name = this.renamed(body[0]);
    const inner = name === macro.name ? undefined : this.macros.get(name);
    const target = (inner?.params && this.forwarded(inner, [...seen, macro.name])) ?? this.routines.get(name);
    const args = splitArguments(body.slice(2, -1)).map((tokens) => unwrapped(tokens).join(" "));
    const params = (macro.params ?? []).map((param) => ({
      name: param,
      type: target?.params[args.indexOf(param)]?.type as ResolvedType,
    }));
    return target && params.every(({ type }) => type) ? { returns: target.returns, params } : undefined;
  }

  bind(macro: MacroDeclaration): void {
    const { g } = this;
    const { name, params = [] } = macro;
    // One that shadows a routine is that routine.
    if (g.root.items.has(exportName(name))) return;
    const named = { name, qualifiedName: name, scope: [], comment: macro.comment };
    const given = g.selection.macroSignatures.get(name);
    if (given && given.params.length !== params.length && !params.includes("..."))
      throw new TypeError(`the macro ${name} has ${params.length} parameters; macros gives ${given.params.length}`);
    const signature = given
      ? {
          returns: given.returns,
          params: given.params.map((param, index) => ({
            ...param,
            name: isIdentifier(params[index] ?? "") ? params[index] : "",
          })),
        }
      : this.forwarded(macro);
    if (!signature)
      throw new Unbindable("it does more than forward to a function; give its types in the option macros");
    bindCallable(g, { ...named, ...signature, variadic: false, callee: name });
  }
}
