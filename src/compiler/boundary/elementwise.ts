// A call of what `vectorize` makes: it finds which arguments are arrays, and runs the loop for that mix.
import { wrongArgumentCount } from "../../ir/wording.js";
import type { TypedArray } from "../../runtime/reference.js";
import type { ScalarName } from "../front/declared-types.js";
import { arrayNames, plainCheck } from "./plain-checks.js";
import type { Caller } from "./quick-call.js";

export interface ScalarSignature {
  readonly name: string;
  readonly names: readonly string[];
  readonly params: readonly ScalarName[];
  readonly returns: ScalarName;
}

const arrayFor = (type: ScalarName, length: number): TypedArray => {
  const kind = globalThis[arrayNames[type === "bool" ? "u8" : type]];
  return new kind(new ArrayBuffer(length * kind.BYTES_PER_ELEMENT));
};

/** A scalar argument, checked and repeated. */
export function repeated(signature: ScalarSignature, index: number, value: unknown, length: number): TypedArray {
  const { name, names, params } = signature;
  const checked = plainCheck(params[index])(value, `the parameter "${names[index]}" of ${name}`);
  return arrayFor(params[index], length).fill((params[index] === "bool" ? Number(checked) : checked) as never);
}

/** A loop takes the arguments, the output, and whether that is the first array among them. */
export function elementwise(signature: ScalarSignature, loopFor: (isArray: readonly boolean[]) => Caller): Caller {
  const { name, params, returns } = signature;
  const call = (...all: unknown[]): unknown => {
    if (all.length !== params.length && all.length !== params.length + 1)
      throw new TypeError(
        wrongArgumentCount(name, params.length, all.length, { remark: ", and optionally an output" }),
      );
    const args = all.slice(0, params.length);
    const given = all[params.length];
    const arrays = all.filter((each): each is TypedArray => ArrayBuffer.isView(each));
    if (arrays.length === 0 && given === undefined && params.length > 0) {
      const [value] = call(repeated(signature, 0, args[0], 1), ...args.slice(1)) as TypedArray;
      return returns === "bool" ? value === 1 : value;
    }
    if (arrays.some(({ length }) => length !== arrays[0].length))
      throw new RangeError(
        `the arrays given to ${name} must have one length; got ${arrays.map(({ length }) => length).join(", ")}`,
      );
    const isArray = args.map((each) => ArrayBuffer.isView(each));
    const result = given ?? arrayFor(returns, arrays[0]?.length ?? 1);
    loopFor(isArray)(...args, result, result === args[isArray.indexOf(true)]);
    return result;
  };
  return call;
}
