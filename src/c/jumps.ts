import { layOutFrame } from "../codegen/frames.js";
import { wrongArgumentCount } from "../ir/wording.js";
import { calls } from "../runtime/call-state.js";
import { Frame } from "../runtime/frame.js";
import { Jump } from "../runtime/jump.js";
import type { Wire } from "../runtime/koffi.js";
import { passingOf, placeOf, type NativeFunction, type Signature } from "../runtime/native-function.js";
import { nativeExtras } from "./variadic.js";

interface Extras {
  readonly variadic?: unknown;
  readonly format?: number | undefined;
}

function jumpTo(address: bigint, signature: Signature, { variadic, format }: Extras, args: unknown[]): Jump {
  const { name, params, result } = signature;
  if (variadic !== true && args.length !== params.length)
    throw new TypeError(wrongArgumentCount(name, params.length, args.length));
  if (signature.usesFrame) {
    const { offsets, size } = layOutFrame(result, params);
    const frame = new Frame(size, signature.callee);
    params.forEach((param, index) =>
      param.write(frame.view, offsets[index], args[index], placeOf(signature, index), frame.keep),
    );
    return new Jump(name, address, [["void *", frame.address]], frame);
  }
  const extras = nativeExtras(signature, format, args);
  const fixed = params
    .map(passingOf)
    .map(({ wire, toNative }, index): [Wire, unknown] => [wire, toNative(args[index], placeOf(signature, index))]);
  return new Jump(name, address, [...fixed, ...extras], args);
}

/** `fn`, which leaves by `longjmp`. In a callback it ends that callback, and C then calls the code at `address`. */
export function deferredInCallbacks(
  fn: NativeFunction,
  signature: Signature,
  extras: Extras,
  address: bigint,
): NativeFunction {
  const call = (...args: unknown[]): unknown => {
    if (calls.callbacks > 0) throw jumpTo(address, signature, extras, args);
    return fn(...args);
  };
  return Object.assign(call, { async: (...args: unknown[]) => fn.async(...args) });
}
