// An IR aggregate is not passed as a C struct is, and the rules differ by target. So clang writes the part that passes,
// which meets the user's IR through a frame. Optimisation removes the frame.
import { cSignatureMark } from "../codegen/exports.js";
import { buildFrameHandoff, defineFrameCaller } from "../codegen/frames.js";
import type { TargetOptions } from "../codegen/targets.js";
import { stringAttribute } from "../ir/attributes.js";
import type { IRBuilder } from "../ir/builder/builder.js";
import { DataLayout } from "../ir/data-layout.js";
import { checkOptions, fail } from "../ir/errors.js";
import type { Function } from "../ir/function.js";
import { Module } from "../ir/module.js";
import { checkName } from "../ir/text.js";
import type { Value } from "../ir/value.js";
import { refuse } from "../runtime/conversions.js";
import { addFrameCaller, handoffFunction, signatureKey } from "./frame-code.js";
import { cSignatureOf } from "./routine.js";
import { CSource, type CSignature } from "./source.js";
import type { CType } from "./type.js";

/** The options of {@link declareC} and {@link defineC}. */
export interface CFunctionOptions extends TargetOptions {
  /** The types of the arguments that go through the function's `...`. Only `declareC` takes this. */
  variadic?: readonly CType[] | undefined;
}

const glueName = "tsllvm_glue";
const innerName = "tsllvm_inner";

/** Links clang's module in, and gives the two functions that were `glueName` and `innerName` there. */
async function linkGlue(
  module: Module,
  source: CSource,
  options: CFunctionOptions,
  chosen: [string, string],
): Promise<[Function, Function, DataLayout]> {
  const { variadic, ...rest } = options;
  const glue = await source.toModule({ ...rest, target: options.target ?? module.target });
  const dataLayout = new DataLayout(glue.dataLayout);

  [glueName, innerName].forEach((name, index) => ((glue.getFunction(name) as Function).name = chosen[index]));
  for (const fn of glue.functions) {
    if (!options.cpu && !options.features)
      for (const name of ["target-cpu", "tune-cpu", "target-features"]) fn.attributes.delete(name);
  }
  glue.namedMetadata.clear();
  glue.target = module.target;
  glue.dataLayout = module.dataLayout;
  module.link(glue);
  return [module.getFunction(chosen[0]) as Function, module.getFunction(chosen[1]) as Function, dataLayout];
}

function signatureFor(
  what: string,
  module: Module,
  name: string,
  result: CType,
  params: readonly CType[],
  options: CFunctionOptions,
): CSignature {
  const common = ["target", "cpu", "features", "signal", "timeout"];
  checkOptions(what, options, what === "declareC" ? [...common, "variadic"] : common);
  if (!(module instanceof Module)) refuse(`the first argument of ${what}`, "a Module", module);
  return cSignatureOf({ name: checkName(name), result, params, variadic: options.variadic });
}

/**
 * Declares a C function in `module`, so that code which you build there can call it with `b.call`. Each argument and
 * the result have the `irType` of their C type. Unlike a plain declaration, this passes structs as the C compiler
 * would.
 *
 * @example
 * ```ts
 * import { ExecutionEngine, Module, c, declareC, i32 } from "tsllvm";
 *
 * const Quotient = c.struct({ quot: c.int, rem: c.int });
 * const mod = new Module();
 * const div = await declareC(mod, "div", Quotient, [c.int, c.int]);
 * const lastDigit = mod.define("lastDigit", i32, [i32], (b, n) => {
 *   b.ret(b.extractvalue(b.call(div, [n, 10]), Quotient.irIndexOf("rem")));
 * });
 * const engine = await ExecutionEngine.create(mod);
 * engine.function(lastDigit)(42); // => 2
 * ```
 */
export async function declareC(
  module: Module,
  name: string,
  result: CType,
  params: readonly CType[],
  options: CFunctionOptions = {},
): Promise<Function> {
  const signature = signatureFor("declareC", module, name, result, params, options);
  const source = new CSource();
  addFrameCaller(source, glueName, signature, innerName);
  const [caller, , dataLayout] = await linkGlue(module, source, options, [
    module.symbols.freeName(`${name}.frame`),
    name,
  ]);
  caller.linkage = "internal";
  const types = signature.params.map((param) => param.irType);
  return module.define(
    module.symbols.freeName(`${name}.c`),
    result.irType,
    types,
    (b) => buildFrameHandoff(b, caller, dataLayout),
    { linkage: "internal" },
  );
}

/**
 * Defines a function in `module` that C can call with these types, even where structs are passed by value. `body`
 * builds it, and gets and returns values that have the `irType` of their C type.
 *
 * @example
 * ```ts
 * import { Module, c, defineC } from "tsllvm";
 *
 * const Point = c.struct({ x: c.double, y: c.double });
 * const mod = new Module();
 * // C declares this as: double point_x(struct Point);
 * const fn = await defineC(mod, "point_x", c.double, [Point], (b, point) => {
 *   b.ret(b.extractvalue(point, Point.irIndexOf("x")));
 * });
 * fn.name; // => "point_x"
 * ```
 */
export async function defineC(
  module: Module,
  name: string,
  result: CType,
  params: readonly CType[],
  body: (builder: IRBuilder, ...params: Value[]) => unknown,
  options: Omit<CFunctionOptions, "variadic"> = {},
): Promise<Function> {
  const signature = signatureFor("defineC", module, name, result, params, options);
  if (module.getFunction(name)?.isDeclaration === false)
    fail("name-conflict", `the function "${name}" is already defined`);
  const inner = module.define(
    module.symbols.freeName(`${name}.body`),
    result.irType,
    params.map((param) => param.irType),
    body,
    { linkage: "internal" },
  );
  const source = new CSource();
  source.add(`void ${innerName}(char *);`);
  source.add(handoffFunction(source, glueName, signature, innerName));
  const [fn, handler, dataLayout] = await linkGlue(module, source, options, [
    name,
    module.symbols.freeName(`${name}.frame`),
  ]);
  handler.replaceAllUsesWith(defineFrameCaller(inner, dataLayout));
  handler.erase();
  fn.attributes.add(stringAttribute(cSignatureMark, signatureKey(signature)));
  return fn;
}
