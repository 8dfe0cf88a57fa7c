// What generated bindings call. Bindings that users have stored depend on all of it, so it may only grow.
import { c } from "../../c/index.js";
import { whyNotHere } from "../../runtime/saved-library.js";
import { cBuilders } from "./c-builders.js";
import { cppBuilders } from "./cpp-builders.js";
import { LoadedShim, loaderFor, type BindingSettings } from "./loaded-shim.js";
import { macroBuilders } from "./macro-builders.js";

export const bindingsFormat = 2;

export type Define = (b: object, types: typeof c) => object;

/** What generated code knows as `b`. */
export const buildersFor = (shim: LoadedShim, settings: BindingSettings): object => ({
  ...cBuilders(shim, settings),
  ...macroBuilders(shim),
  cpp: cppBuilders(shim),
});

/** Makes the bindings that a generated module describes. Only generated code calls this. */
export function loadBindings(define: Define, settings: BindingSettings): object {
  if (settings.format > bindingsFormat)
    throw new Error(
      `these bindings have format ${settings.format}, and this tsllvm reads up to ${bindingsFormat}. Upgrade tsllvm`,
    );
  const reason = whyNotHere({ triple: settings.triple, features: [] });
  if (reason) throw new Error(`cannot load these bindings: ${reason}. Generate them again here`);
  return define(buildersFor(new LoadedShim(settings, loaderFor(settings)), settings), c);
}
