// The arguments that go through the `...` of a function.
import type { FunctionShape } from "../codegen/exports.js";
import type { DataLayout } from "../ir/data-layout.js";
import { functionType, i1, i32, i64, ptr, stringPtr } from "../ir/standard-types.js";
import { callOffThread, calls, throwFailure } from "./call-state.js";
import type { Passing } from "./codec.js";
import { checkNumber, extraPassing, kindOfExtra } from "./conversions.js";
import { compileHelpers, compiledHelper, wireTypes, type Helper } from "./helpers.js";
import { crossingOf } from "./ir-values.js";
import { rawFunction, type RawFunction, type Wire } from "./koffi.js";
import { passingOf, placeOf, type CodeOwner, type NativeFunction, type Signature } from "./native-function.js";
import { addressOf, disposedError, ownerOf } from "./reference.js";

interface Argument {
  wire: Wire;
  native: unknown;
  /** What the native value may point into. */
  value: unknown;
}

function toExtra(given: unknown, where: string, dataLayout: DataLayout): Argument {
  if (typeof given === "object" && given !== null && extraPassing in given) {
    const { value, [extraPassing]: passing } = given as { value?: unknown; [extraPassing]: Passing | undefined };
    if (!passing) throw new TypeError(`${where} must be a scalar or a pointer`);
    // C widens a float.
    if (passing.wire === "float") return { wire: "double", native: Math.fround(checkNumber(value, where)), value };
    return { wire: passing.wire, native: passing.toNative(value, where), value };
  }
  const kind = kindOfExtra(given, where);
  const type = { int: i32, int64: i64, uint64: i64, string: stringPtr, boolean: i1, pointer: ptr }[kind];
  const { wire, toNative } = passingOf(crossingOf(type, dataLayout, undefined, kind === "int" ? "signed" : "either"));
  return { wire, native: toNative(given, where), value: given };
}

/** koffi makes no variadic call on another thread, so this takes the function's address and then fixed arguments. */
function callerFor(result: Wire, wires: readonly Wire[], fixedCount: number): Helper {
  const fixed = wires.slice(0, fixedCount).map((wire) => wireTypes[wire]);
  return {
    name: `variadic ${fixedCount} ${result} (${wires.join()})`,
    result,
    params: ["void *", ...wires],
    build(b, pointer, ...args) {
      const value = b.call({ type: functionType(wireTypes[result], fixed, { variadic: true }), pointer }, args);
      b.ret(result === "void" ? undefined : value);
    },
  };
}

/** Lets `fixed`, which calls the function at `address` with its fixed arguments, take more. */
export function withExtraArguments(
  fixed: NativeFunction,
  signature: Signature & Pick<FunctionShape, "variadic">,
  address: bigint,
  owner: CodeOwner,
  dataLayout: DataLayout,
): NativeFunction {
  const { name, params, result } = signature;
  const convert = (args: unknown[]): Argument[] => {
    if (owner.isDisposed) throw disposedError(`cannot call ${name}: ${owner.description}`);
    if (signature.variadic !== "direct")
      throw new TypeError(
        `${name} can take further arguments from JavaScript only with C's convention and scalar types`,
      );
    return args.map((value, index) => {
      const where = placeOf(signature, index);
      if (index >= params.length) return toExtra(value, where, dataLayout);
      const { wire, toNative } = passingOf(params[index]);
      return { wire, native: toNative(value, where), value };
    });
  };
  let raw: RawFunction | undefined;
  const call = (...args: unknown[]): unknown => {
    if (args.length <= params.length) return fixed(...args);
    const all = convert(args);
    raw ??= rawFunction(address, passingOf(result).wire, [
      ...params.map((each) => passingOf(each).wire),
      "..." as Wire,
    ]);
    let value: unknown;
    calls.depth++;
    try {
      value = raw(...all.flatMap(({ wire, native }, index) => (index < params.length ? [native] : [wire, native])));
    } catch (error) {
      calls.failure ??= { error };
    }
    calls.depth--;
    if (calls.failure) throwFailure(owner, all);
    return passingOf(result).fromNative(value as never);
  };
  const callAsync = async (...args: unknown[]): Promise<unknown> => {
    if (args.length <= params.length) return fixed.async(...args);
    const caller = callerFor(
      passingOf(result).wire,
      convert(args).map(({ wire }) => wire),
      params.length,
    );
    await compileHelpers([caller], {});
    // Again, since something may have been disposed meanwhile.
    const all = convert(args);
    const natives = all.map(({ native }) => (ArrayBuffer.isView(native) ? addressOf(native) : native));
    const holds = [owner, all, ...all.map(({ value }) => ownerOf(value))];
    return callOffThread(
      compiledHelper(caller.name) as RawFunction,
      [address, ...natives],
      holds,
      passingOf(result).fromNative,
    );
  };
  return Object.defineProperty(Object.assign(call, { async: callAsync }), "name", { value: name });
}
