// vectorize. For each mix of arrays and scalars among the arguments, it writes a loop in JavaScript that calls the user's
// function, and compiles that like any other function.
import { compileFunction as fromText } from "node:vm";
import type { JsFunction } from "../runtime/callback.js";
import { refuse } from "../runtime/conversions.js";
import { disposedError } from "../runtime/reference.js";
import { elementwise, type ScalarSignature } from "./boundary/elementwise.js";
import type { Caller } from "./boundary/quick-call.js";
import { Versions } from "./boundary/versions.js";
import { asCompiled, type Compiled, type JsParams } from "./compile.js";
import type { JsTypeOf, ScalarName, ValueType } from "./front/declared-types.js";
import { origins } from "./front/frontend.js";
import type { Request } from "./front/program.js";
import { unitOf } from "./front/units.js";
import { elementNamed, elements, type Element, type ElementName } from "./hir/elements.js";
import { toDeclaredRequest, type CompileOptions } from "./options.js";
import { withRecipe } from "./recipes.js";

type ArrayOf<Name> = JsTypeOf<`${Name extends "bool" ? "u8" : Name & ElementName}[]`>;

/** {@link vectorize} gives this function, which takes single values or typed arrays of them. */
export interface Vectorized<Params extends readonly ScalarName[], Returns extends ScalarName> extends Compiled {
  /** Calls the function once, when no argument is an array. */
  (...args: JsParams<Params>): JsTypeOf<Returns>;
  /**
   * Calls the function for each element of the arguments that are arrays, and gives an array of the results. If you
   * pass one more array, the results are written to that.
   */
  (
    ...args: [...{ -readonly [K in keyof Params]: JsTypeOf<Params[K]> | ArrayOf<Params[K]> }, output?: ArrayOf<Returns>]
  ): ArrayOf<Returns>;
}

export const storedAs = (name: ScalarName): Element => elements[name === "bool" ? "u8" : name];

/** What is behind a result of {@link vectorize}. */
export interface Loops {
  readonly signature: ScalarSignature;
  /** The mixes that have a loop so far. A mix says whether each argument is an array. */
  usedMixes(): (readonly boolean[])[];
  versionsFor(isArray: readonly boolean[]): Versions;
}

/** The loop for one mix of arrays and scalars. */
interface Loop {
  readonly isArray: readonly boolean[];
  readonly versions: Versions;
  readonly call: Caller;
}

export const vectorizedLoops = new WeakMap<object, Loops>();

/**
 * Compiles a function of single numbers into a loop over typed arrays. Any argument may then be an array, and an
 * argument that is not is used for every element. The loop for an array as the first argument is compiled ahead. A call
 * with any other mix blocks once, to compile its own.
 *
 * @example
 * ```ts
 * import { vectorize } from "tsllvm";
 *
 * const scale = await vectorize((x, by) => x * by, { params: ["f64", "f64"] });
 * scale(3, 2); // => 6
 * scale(Float64Array.of(1, 2, 3), 2); // => Float64Array.of(2, 4, 6)
 * ```
 */
export async function vectorize<const Params extends readonly ScalarName[], const Returns extends ScalarName = "f64">(
  fn: (...args: JsParams<Params>) => unknown,
  options: CompileOptions<Params, Returns>,
): Promise<Vectorized<Params, Returns>> {
  const [request, build] = toDeclaredRequest("vectorize", fn, options);
  const { name } = request;
  const { params, returns = "f64" } = options;
  for (const type of [...params, returns])
    if (type !== "bool" && !elementNamed(type)) refuse(`a type of ${name}`, "a scalar", type);
  const scalar = (): void => {};
  origins.set(scalar, { ...request, returns });
  const declared = unitOf(fn).paramNames;
  const names = params.map((_, index) => declared[index] || `argument${index + 1}`);
  const [output, callee, i, inPlace] = ["output", "scalar", "i", "inPlace"].map((wanted) =>
    names.includes(wanted) ? `${wanted}$$` : wanted,
  );

  /** The loop for the arguments that are arrays. The names in its text have been through the parser. */
  const requestFor = (isArray: readonly boolean[]): Request => {
    const loop = (arrays: readonly string[]): string => {
      const args = arrays.map((each, index) => {
        if (!isArray[index]) return each;
        return params[index] === "bool" ? `!!${each}[${i}]` : `${each}[${i}]`;
      });
      return `for (let ${i} = 0; ${i} < ${output}.length; ${i}++) ${output}[${i}] = ${callee}(${args.join(", ")});`;
    };
    // LLVM's test for overlap fails for one array under two names, so writing over the first has a loop of its own.
    const overFirst = names.map((each, index) =>
      index === isArray.indexOf(true) && params[index] === returns ? output : each,
    );
    const text = `function (${[...names, output, inPlace].join(", ")}) { if (${inPlace}) { ${loop(overFirst)} } else { ${loop(names)} } }`;
    const types = [...params, returns as ScalarName].map((type, index): ValueType =>
      isArray[index] === false ? type : `${storedAs(type).name}[]`,
    );
    return {
      ...request,
      fn: (fromText(`return ${text}`) as () => JsFunction)(),
      params: [...types, "bool"],
      returns: "void",
      imports: { [callee]: scalar },
    };
  };
  const usual = params.map((_, index) => index === 0);
  const loops = new Map<string, Loop>();
  const loopFor = (isArray: readonly boolean[]): Loop => {
    const known = loops.get(isArray.join());
    if (known) return known;
    const versions = new Versions(requestFor(isArray), build);
    const made = { isArray: [...isArray], versions, call: versions.makeCaller() };
    loops.set(isArray.join(), made);
    return made;
  };
  const first = loopFor(usual).versions;
  await first.compileAhead();
  const signature = { name, names, params, returns: returns as ScalarName };
  const callLoop = elementwise(signature, (isArray) => loopFor(isArray).call);

  let isDisposed = false;
  const call = (...all: unknown[]): unknown => {
    if (isDisposed) throw disposedError(`cannot call ${name}: the compiled function`);
    return callLoop(...all);
  };
  vectorizedLoops.set(call, {
    signature,
    usedMixes: () => [...loops.values()].map(({ isArray }) => isArray),
    versionsFor: (isArray) => loopFor(isArray).versions,
  });
  const dispose = (): void => {
    isDisposed = true;
    loops.forEach(({ versions }) => versions.dispose());
  };
  return withRecipe(asCompiled(call, first, dispose), { way: "vectorize", fn, options }) as never;
}
