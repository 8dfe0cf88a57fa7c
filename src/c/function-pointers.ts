import { ptr } from "../ir/standard-types.js";
import { checkOutsideCallback } from "../runtime/call-state.js";
import { registerCallback, type JsFunction } from "../runtime/callback.js";
import { pointerCrossing, type Crossing } from "../runtime/codec.js";
import { pointerCheck, refuse, type Check, type NativePointer } from "../runtime/conversions.js";
import { koffi } from "../runtime/koffi.js";
import { nativeCodeOf } from "../runtime/native-code.js";
import { Reference, disposedError } from "../runtime/reference.js";
import { checkSignature, crossingsOf, needsFrame, signatureKey } from "./frame-code.js";
import { Finalized, foreignPlace } from "./memory.js";
import { AnyPointerType } from "./pointers.js";
import { opaque } from "./scalars.js";
import type { Trampoline, Trampolines } from "./trampolines.js";
import { checkPointee, type CInput, type CType, type CValue, type Forms, type ValueForms } from "./type.js";

/** A JavaScript function that C can call with these parameters. */
export type CCallback<Result extends CType, Params extends readonly CType[]> = (
  ...args: { -readonly [K in keyof Params]: CValue<Params[K]> }
) => CInput<Result>;

/** A function that is native code already. It has no call signature here, so that tsc can type a callback's parameters. */
export interface CompiledFunction {
  readonly async: unknown;
}

/** What stands behind a callback's address. It does not keep the callback alive. */
class Registration extends Finalized {
  constructor(
    release: () => void,
    readonly token: object,
  ) {
    super(release);
  }
}

const matching =
  (token: object) =>
  (held: unknown): boolean =>
    held instanceof Registration && held.token === token;

function releaser(handler: bigint, trampolines?: Trampolines, trampoline?: Trampoline): () => void {
  return () => {
    koffi().unregister(handler);
    if (trampoline) trampolines?.giveBack(trampoline);
  };
}

/** A pointer to a function. */
export class FunctionPointerType<F extends Forms = Forms> extends AnyPointerType<F> {
  readonly irType = ptr;
  /** @internal */
  readonly crossing: Crossing;
  /** @internal Set once the code for callbacks that need a frame has been compiled. */
  trampolines: Trampolines | undefined = undefined;
  /** The function itself, which is what references point to. */
  private readonly code: CType;

  /** @internal */
  constructor(
    /** @internal */
    readonly result: CType,
    /** @internal */
    readonly params: readonly CType[],
  ) {
    checkSignature("a function pointer", { result, params });
    super(`${result} (*)(${params.join(", ")})`);
    this.code = Object.assign(opaque(`${result} (${params.join(", ")})`), { identity: `code ${signatureKey(this)}` });
    const checkAddress = pointerCheck([]);
    const check: Check<NativePointer> = (value, where) => {
      if (typeof value === "function")
        return (
          this.addressOfNative(value as JsFunction, where) ?? refuse(where, "a callback from createCallback", value)
        );
      if (value instanceof Reference) checkPointee(this.code, value, where);
      else if (value !== null) refuse(where, "a function, a reference to one, or null", value);
      return checkAddress(value, where);
    };
    const crossing = pointerCrossing(check, (address) =>
      this.code.reference(foreignPlace(this.code, address, undefined)),
    );
    this.crossing = {
      ...crossing,
      write: (view, at, value, where, keep) =>
        crossing.write(view, at, this.needsCallback(value) ? this.lastingCallback(value, where) : value, where, keep),
    };
  }

  /** @internal */
  override get parts(): readonly CType[] {
    return [this.result, ...this.params];
  }

  /** @internal */
  override accepts(given: CType): boolean {
    return given instanceof FunctionPointerType && given.code.identity === this.code.identity;
  }

  /** @internal Whether `value` is a function that C cannot call as it is. */
  needsCallback(value: unknown): value is JsFunction {
    return typeof value === "function" && !nativeCodeOf(value)?.address;
  }

  private lastingCallback(fn: JsFunction, where: string): Reference {
    checkOutsideCallback(`a function pointer for ${where}`, "make it beforehand with createCallback");
    return this.callback(fn, where);
  }

  private addressOfNative(fn: JsFunction, where: string): bigint | undefined {
    const code = nativeCodeOf(fn);
    if (!code) return undefined;
    if (code.owner.isDisposed) throw disposedError(`the function given as ${where}`);
    const { result, params } = code.signature;
    const bitsOf = ({ size, passing }: Crossing): string =>
      `${passing?.wire.replace(/^u/, "").replace("str", "void *")}/${size}`;
    const isSame =
      code.cSignature !== undefined
        ? code.cSignature === signatureKey(this)
        : !needsFrame(this) &&
          code.isPlain &&
          [result, ...params].map(bitsOf).join() === this.parts.map((type) => bitsOf(type.crossing)).join();
    if (!isSame)
      throw new TypeError(
        `${where} must be ${this}, and the compiled function ${code.signature.name} has another signature`,
      );
    return code.address;
  }

  /** @internal A function pointer that calls `fn`, until it is disposed or collected. */
  callback(fn: JsFunction, where: string): Reference {
    const signature = crossingsOf(`the callback given as ${where}`, this);
    if (signature.usesFrame && !this.trampolines)
      throw new TypeError(`${where} must be made with createCallback, because ${this} needs compiled code`);
    const token = {};
    const trampoline = this.trampolines?.take();
    const handler = registerCallback(signature, fn, matching(token));
    if (trampoline) trampoline.slot[0] = handler;
    const registration = new Registration(releaser(handler, this.trampolines, trampoline), token);
    return this.code.reference(foreignPlace(this.code, trampoline?.address ?? handler, registration));
  }
}

/** `result (*)(params)`. It takes a JavaScript function, a compiled one, or a reference. */
export function functionPointer<Result extends CType, const Params extends readonly CType[]>(
  result: Result,
  params: Params,
): FunctionPointerType<ValueForms<Reference | null, CCallback<Result, Params> | CompiledFunction | Reference | null>> {
  return new FunctionPointerType(result, params);
}

/** The function pointers that can be reached from `types`, and that need code which they do not have yet. */
export function lackingTrampolines(types: readonly CType[]): FunctionPointerType[] {
  const reached = new Set(types);
  for (const type of reached) for (const part of type.parts) reached.add(part);
  return [...reached].filter(
    (type): type is FunctionPointerType => type instanceof FunctionPointerType && needsFrame(type) && !type.trampolines,
  );
}
