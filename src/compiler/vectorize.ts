import { compileFunction as fromText } from "node:vm";
import { i64 } from "../ir/standard-types.js";
import type { JsFunction } from "../runtime/callback.js";
import { refuse } from "../runtime/conversions.js";
import { passingOf } from "../runtime/native-function.js";
import { disposedError, type TypedArray } from "../runtime/reference.js";
import {
  compileRequest,
  compileRequestNow,
  disposal,
  toRequest,
  type CompileOptions,
  type Compiled,
  type JsParams,
} from "./compile.js";
import { elementNamed, type JsTypeOf, type ScalarName, type ValueType } from "./declared-types.js";
import { compiledSources } from "./imports.js";
import { withRecipe } from "./recipes.js";
import { parameterCrossings } from "./results.js";
import { Source } from "./source.js";
import type { Request } from "./translate.js";
import { elements, type Element, type ElementName } from "./values.js";

type ArrayOf<Name> = JsTypeOf<`${Name extends "bool" ? "u8" : Name & ElementName}[]`>;

/** A scalar function that also takes arrays, and then optionally the array to write to. */
export interface Vectorized<Params extends readonly ScalarName[], Returns extends ScalarName> extends Compiled {
  (...args: JsParams<Params>): JsTypeOf<Returns>;
  (
    ...args: [...{ -readonly [K in keyof Params]: JsTypeOf<Params[K]> | ArrayOf<Params[K]> }, output?: ArrayOf<Returns>]
  ): ArrayOf<Returns>;
}

export const storedAs = (name: ScalarName): Element => elements[name === "bool" ? "u8" : name];

/** Compiles a scalar function into one loop over arrays. Any argument may be an array, and the others are used for every element. */
export async function vectorize<const Params extends readonly ScalarName[], const Returns extends ScalarName = "f64">(
  fn: (...args: JsParams<Params>) => unknown,
  options: CompileOptions<Params, Returns>,
): Promise<Vectorized<Params, Returns>> {
  const [request, build] = toRequest("vectorize", fn, options);
  const { name } = request;
  const { params, returns = "f64" } = options;
  for (const type of [...params, returns])
    if (type !== "bool" && !elementNamed(type)) refuse(`a type of ${name}`, "a scalar", type);
  const scalar = (): void => {};
  compiledSources.set(scalar, { ...request, returns });
  const declared = new Source(String(fn), name).paramNames;
  const names = params.map((_, index) => declared[index] || `argument${index + 1}`);
  const [output, callee, i, inPlace] = ["output", "scalar", "i", "inPlace"].map((wanted) =>
    names.includes(wanted) ? `${wanted}$$` : wanted,
  );

  /** The loop for the arguments that are arrays. The names in its text have been through the parser. */
  const requestFor = (isArray: readonly boolean[]): Request => {
    const loop = (arrays: readonly string[]): string => {
      const args = arrays.map((each, index) =>
        isArray[index] ? `${params[index] === "bool" ? "!!" : ""}${each}[${i}]` : each,
      );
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
  const first = await compileRequest(requestFor(usual), build);
  const loops = new Map([[usual.join(), first]]);
  const { kind } = storedAs(returns);

  let isDisposed = false;
  const call = (...all: unknown[]): unknown => {
    if (isDisposed) throw disposedError(`cannot call ${name}: the compiled function`);
    if (all.length !== params.length && all.length !== params.length + 1)
      throw new TypeError(`${name} takes ${params.length} arguments, and optionally an output; got ${all.length}`);
    const args = all.slice(0, params.length);
    const given = all[params.length];
    const arrays = all.filter((each): each is TypedArray => ArrayBuffer.isView(each));
    if (arrays.length === 0 && given === undefined && params.length > 0) {
      const [value] = call(
        storedAs(params[0]).kind.of(checkedScalar(params[0], args[0], `the parameter "${names[0]}" of ${name}`)),
        ...args.slice(1),
      ) as TypedArray;
      return returns === "bool" ? value === 1 : value;
    }
    if (arrays.some(({ length }) => length !== arrays[0].length))
      throw new RangeError(
        `the arrays given to ${name} must have one length; got ${arrays.map(({ length }) => length).join(", ")}`,
      );
    const isArray = args.map((each) => ArrayBuffer.isView(each));
    let loop = loops.get(isArray.join());
    if (!loop) loops.set(isArray.join(), (loop = compileRequestNow(requestFor(isArray), build)));
    const result = given ?? new kind(new ArrayBuffer((arrays[0]?.length ?? 1) * kind.BYTES_PER_ELEMENT));
    loop(...args, result, result === args[isArray.indexOf(true)]);
    return result;
  };
  const dispose = (): void => {
    isDisposed = true;
    loops.forEach((loop) => loop.dispose());
  };
  const vectorized = Object.assign(call, { module: first.module }, disposal(dispose));
  return withRecipe(vectorized, { way: "vectorize", fn, options }) as never;
}

function checkedScalar(type: ScalarName, value: unknown, where: string): never {
  passingOf(parameterCrossings(type)[0]).toNative(value, where);
  return (storedAs(type).type === i64 ? BigInt(value as number) : Number(value)) as never;
}
