import { checkOptions } from "../ir/errors.js";
import { ptr } from "../ir/standard-types.js";
import { checkOutsideCallback, startUsing } from "../runtime/call-state.js";
import { registerCallback, type JsFunction } from "../runtime/callback.js";
import { pointerCrossing, type Crossing } from "../runtime/codec.js";
import { pointerCheck, refuse, type Check, type NativePointer } from "../runtime/conversions.js";
import { Expiring } from "../runtime/expired-callbacks.js";
import type { Wire } from "../runtime/koffi.js";
import { nativeCodeOf, type NativeCode } from "../runtime/native-code.js";
import type { NativeFunction, Signature } from "../runtime/native-function.js";
import { Reference, codePointers, disposedError } from "../runtime/reference.js";
import { Registration } from "./arguments.js";
import { checkSignature, crossingsOf, needsFrame, signatureKey } from "./frame-code.js";
import { foreignPlace } from "./memory.js";
import { AnyPointerType } from "./pointers.js";
import { bindRoutine } from "./routine.js";
import { opaque } from "./scalars.js";
import type { Trampoline, Trampolines } from "./trampolines.js";
import {
  TypedReference,
  checkPointee,
  type ArrayReference,
  type CInput,
  type CType,
  type CValue,
  type Forms,
  type Place,
  type ValueForms,
} from "./type.js";

/** A JavaScript function that C can call with these parameters. */
export type CCallback<Result extends CType, Params extends readonly CType[]> = (
  ...args: { -readonly [K in keyof Params]: CValue<Params[K]> }
) => CInput<Result>;

/** A function that is native code already. It has no call signature here, so that tsc can type a callback's parameters. */
export interface CompiledFunction {
  readonly async: unknown;
}

/** A pointer to a function with these parameters. It is a reference, and it can be called. */
export type CFunction<Result extends CType, Params extends readonly CType[], Options> = Reference &
  NativeFunction<
    [...{ -readonly [K in keyof Params]: CInput<Params[K]> }, ...(Options extends { variadic: true } ? unknown[] : [])],
    CValue<Result>
  >;

/** A test for the owner of the callback that was made with `token`. */
const matching =
  (token: object) =>
  (held: unknown): boolean =>
    held instanceof Registration && held.token === token;

/** A function of its own, so that what it gives holds nothing that would keep the callback from being collected. */
function releaser(expiring: Expiring, handler: bigint, trampolines?: Trampolines, trampoline?: Trampoline): () => void {
  const giveBack = trampoline && ((): void => trampolines?.giveBack(trampoline));
  return () => expiring.expire(handler, giveBack);
}

/** A reference to a function is a function whose prototypes are a reference's, so it is given a function's methods. */
const callablePrototype = Object.create(
  TypedReference.prototype,
  Object.fromEntries(
    ["call", "apply", "bind"].map((name) => [
      name,
      Object.getOwnPropertyDescriptor(Function.prototype, name) as PropertyDescriptor,
    ]),
  ),
) as object;

/** Nothing says how long C's code lasts. A reference that has an owner checks that itself. */
const foreignCode = { description: "its code", isDisposed: false };
const mostBoundAddresses = 256;

/** The wires that travel just as another does. */
const sameWires: Partial<Record<Wire, Wire>> = { uint32: "int32", uint64: "int64", str: "void *" };

const passedAs = ({ size, passing }: Crossing): string =>
  `${passing && (sameWires[passing.wire] ?? passing.wire)}/${size}`;

/** The options of `c.functionPointer`. */
export interface FunctionPointerOptions {
  /** Callbacks of this type may call functions that leave by `longjmp`. */
  jumps?: boolean | undefined;
  /** The function takes further arguments after its parameters. A JavaScript callback does not get those. */
  variadic?: boolean | undefined;
}

/** The type of a pointer to a function, which `c.functionPointer` makes. */
export class FunctionPointerType<F extends Forms = Forms> extends AnyPointerType<F> {
  readonly irType = ptr;
  /** @internal */
  readonly crossing: Crossing;
  /** @internal Set once the code for callbacks that need a frame has been compiled. */
  trampolines: Trampolines | undefined = undefined;
  /** The function itself, which is what references point to. */
  private readonly code: CType;
  private readonly bound = new Map<bigint, NativeFunction>();
  private lastSignature: [where: string, Signature] | undefined = undefined;

  /** @internal */
  constructor(
    /** @internal */
    readonly result: CType,
    /** @internal */
    readonly params: readonly CType[],
    /** @internal */
    public mayJump = false,
    private readonly isVariadic = false,
  ) {
    checkSignature("a function pointer", { result, params });
    const list = [...params, ...(isVariadic ? ["..."] : [])].join(", ");
    super(`${result} (*)(${list})`);
    this.code = Object.assign(opaque(`${result} (${list})`), {
      // A variadic function stands for many signatures, so like `void *` it goes both ways.
      identity: isVariadic ? "void" : `code ${signatureKey(this)}`,
      category: isVariadic ? "other" : "function",
      reference: (place: Place) => this.callable(place),
    });
    const checkAddress = pointerCheck([]);
    const check: Check<NativePointer> = (value, where) => {
      if (typeof value === "function" && !(value instanceof Reference))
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

  /** @internal Whether its callbacks are reached through compiled code. */
  get needsTrampolines(): boolean {
    return this.mayJump || needsFrame(this);
  }

  private callable(place: Place): Reference {
    const routine = (): NativeFunction => (place.checkAlive(), this.routineAt(place.address));
    const call = (...args: unknown[]): unknown => routine()(...args);
    const callAsync = async (...args: unknown[]): Promise<unknown> => {
      const stopUsing = place.owner && startUsing(place.owner);
      try {
        return await routine().async(...args);
      } finally {
        stopUsing?.();
      }
    };
    codePointers.set(call, place);
    Object.defineProperty(call, "async", { value: callAsync });
    return Object.setPrototypeOf(call, callablePrototype) as Reference;
  }

  private routineAt(address: bigint): NativeFunction {
    let routine = this.bound.get(address);
    if (routine) return routine;
    const { result, params } = this;
    const proxy = needsFrame(this) && !this.isVariadic ? this.trampolines?.caller() : undefined;
    if (needsFrame(this) && proxy === undefined)
      throw new TypeError(`${this} needs compiled code, so call it through createProxy`);
    routine = bindRoutine(
      { name: `the function pointer ${this}`, result, params, variadic: this.isVariadic },
      { address, proxy, owner: foreignCode },
    );
    if (this.bound.size >= mostBoundAddresses) this.bound.clear();
    this.bound.set(address, routine);
    return routine;
  }

  /** @internal Whether `value` is a function that C cannot call as it is. */
  needsCallback(value: unknown): value is JsFunction {
    return typeof value === "function" && !(value instanceof Reference) && !nativeCodeOf(value)?.address;
  }

  private lastingCallback(fn: JsFunction, where: string): Reference {
    checkOutsideCallback(`a function pointer for ${where}`, "make it beforehand with createCallback");
    return this.callback(fn, where, true);
  }

  /** Whether compiled code takes its arguments and gives its result just as a function of this type does. */
  private isPassedAs({ cSignature, isPlain, signature }: NativeCode): boolean {
    if (cSignature !== undefined) return cSignature === signatureKey(this);
    if (needsFrame(this) || !isPlain) return false;
    const theirs = [signature.result, ...signature.params].map(passedAs);
    return theirs.join() === this.parts.map((type) => passedAs(type.crossing)).join();
  }

  private addressOfNative(fn: JsFunction, where: string): bigint | undefined {
    const code = nativeCodeOf(fn);
    if (!code) return undefined;
    if (code.owner.isDisposed) throw disposedError(`the function given as ${where}`);
    if (!this.isVariadic && !this.isPassedAs(code))
      throw new TypeError(
        `${where} must be ${this}, and the compiled function ${code.signature.name} has another signature`,
      );
    return code.address;
  }

  /** A routine asks for the same one at each call. */
  private signatureAt(where: string): Signature {
    if (this.lastSignature?.[0] === where) return this.lastSignature[1];
    const crossings = crossingsOf(`the callback given as ${where}`, this, [], this.needsTrampolines);
    this.lastSignature = [where, { ...crossings, mayJump: this.mayJump }];
    return this.lastSignature[1];
  }

  /** @internal A function pointer that calls `fn`, until it is disposed or collected. */
  callback(fn: JsFunction, where: string, isLasting = false): Reference {
    const signature = this.signatureAt(where);
    if (signature.usesFrame && !this.trampolines)
      throw new TypeError(`${where} must be made with createCallback, because ${this} needs compiled code`);
    const token = {};
    const expiring = new Expiring(signature.name, fn, isLasting);
    const handler = registerCallback(signature, expiring, matching(token));
    const trampoline = this.trampolines?.take();
    if (trampoline) trampoline.slot.setBigUint64(0, handler, true);
    const release = releaser(expiring, handler, this.trampolines, trampoline);
    const registration = new Registration(release, token);
    const place = foreignPlace(this.code, trampoline?.address ?? handler, registration);
    // Only C sees one that is for a single call, and a reference that cannot be called is quicker to make.
    return isLasting ? this.callable(place) : new TypedReference(place);
  }
}

export function functionPointer<
  Result extends CType,
  const Params extends readonly CType[],
  const Options extends FunctionPointerOptions = object,
>(
  result: Result,
  params: Params,
  options: Options = {} as Options,
): FunctionPointerType<
  ValueForms<
    CFunction<Result, Params, Options> | null,
    CCallback<Result, Params> | CompiledFunction | Reference | null,
    ArrayReference<CFunction<Result, Params, Options> | null>,
    "pointer"
  >
> {
  checkOptions("c.functionPointer", options, ["jumps", "variadic"]);
  return new FunctionPointerType(result, params, options.jumps, options.variadic);
}

/** The function pointers that can be reached from `types`, and that need code which they do not have yet. */
export function lackingTrampolines(types: readonly CType[]): FunctionPointerType[] {
  const reached = new Set(types);
  for (const type of reached) for (const part of type.parts) reached.add(part);
  return [...reached].filter(
    (type): type is FunctionPointerType =>
      type instanceof FunctionPointerType && type.needsTrampolines && !type.trampolines,
  );
}
