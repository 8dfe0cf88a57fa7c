import { layOutFrame } from "../codegen/frames.js";
import { guardCallback } from "./call-state.js";
import { toAddress } from "./codec.js";
import type { NativePointer } from "./conversions.js";
import { Expiring, registerMakingRoom } from "./expired-callbacks.js";
import { withMemory } from "./foreign-memory.js";
import { Jump, jumpLayout } from "./jump.js";
import { passingOf, wiresOf, type Signature } from "./native-function.js";

export type JsFunction = (...args: never[]) => unknown;

/** A C function pointer that calls `fn`, until it is unregistered. It holds nothing but `fn`. */
export function registerCallback(
  signature: Signature,
  fn: JsFunction | Expiring,
  isOurs: (held: unknown) => boolean,
): bigint {
  const { params, result } = signature;
  const where = `the result of ${signature.name}`;
  const expiring = fn instanceof Expiring ? fn : undefined;
  const current = (): ((...args: unknown[]) => unknown) =>
    (expiring?.current() ?? fn) as (...args: unknown[]) => unknown;
  // What a result points into must outlive the callback. It is held until the next result.
  let kept: unknown[] = [];
  if (signature.usesFrame) {
    const { offsets, size } = layOutFrame(result, params);
    const handle = (view: DataView): void => {
      if (signature.mayJump && Jump.isIn(view, size))
        throw new Error(`${signature.name} called a routine that is said to leave by longjmp, but that returned`);
      const call = current();
      try {
        const value = call(...params.map((param, index) => param.read(view, offsets[index])));
        kept = [];
        result.write(view, 0, value, where, (_, target) => kept.push(target));
      } catch (error) {
        if (!signature.mayJump || !(error instanceof Jump)) throw error;
        kept = error.writeTo(view, size);
      }
    };
    const length = size + (signature.mayJump ? jumpLayout.size : 0);
    const handleFrame = (frame: unknown): void => withMemory(frame as bigint, length, handle);
    return registerMakingRoom(guardCallback(handleFrame, undefined, isOurs, expiring), ...wiresOf(signature));
  }
  const readers = params.map((param) => passingOf(param).fromNative);
  const { wire, toNative } = passingOf(result);
  const isPointer = wire === "void *" || wire === "str";
  const handle = (...args: unknown[]): unknown => {
    const call = current();
    for (let i = 0; i < args.length; i++) args[i] = readers[i](args[i] as never);
    const value = call(...args);
    const native = toNative(value, where);
    signature.beforeCall?.([value]);
    if (!isPointer) return native;
    kept = [typeof native === "string" ? Buffer.from(`${native}\0`) : native, value];
    return toAddress(kept[0] as NativePointer);
  };
  return registerMakingRoom(
    guardCallback(handle, isPointer ? null : 0, isOurs, expiring),
    isPointer ? "void *" : wire,
    wiresOf(signature)[1],
  );
}
