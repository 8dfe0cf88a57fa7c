import type { JsFunction } from "../runtime/callback.js";
import type { CompileOptions, ExampleOptions } from "./options.js";

/** How a function was compiled, so that it can be again: at another level, or in another process. */
export interface Recipe {
  way: "compileFunction" | "jit" | "vectorize";
  fn: JsFunction;
  options: Partial<CompileOptions & ExampleOptions>;
}

export const recipes = new WeakMap<object, Recipe>();

export function withRecipe<Made extends object>(made: Made, { way, fn, options }: Recipe): Made {
  recipes.set(made, { way, fn, options: { ...options } });
  return made;
}
