import { wrongArgumentCount } from "../ir/wording.js";
import { unchanged } from "../runtime/codec.js";
import { refuse } from "../runtime/conversions.js";
import { setNativeCode } from "../runtime/native-code.js";
import {
  bindFunction,
  placeOf,
  type CodeOwner,
  type NativeFunction,
  type Signature,
} from "../runtime/native-function.js";
import type { Reference } from "../runtime/reference.js";
import { argumentCrossings, lenderFor, needsLoans } from "./arguments.js";
import { checkSignature, crossingsOf, needsFrame, signatureKey } from "./frame-code.js";
import { deferredInCallbacks } from "./jumps.js";
import { CPointerType, pointer } from "./pointers.js";
import type { CSignature } from "./source.js";
import { checkCType, checkComplete, type CType } from "./type.js";
import { bindVariadic, promoted, type FixVariadic } from "./variadic.js";

/** A pointer parameter that C fills in, which `c.out` makes. */
export class Output<T extends CType = CType> {
  /** Lets TypeScript tell an output from a pointer type, which has a pointee too. */
  readonly isOutput = true;

  /** @internal */
  constructor(
    /** C fills in a value of this type. */
    readonly pointee: T,
  ) {
    checkComplete("an output", pointee);
  }
}

/** A C routine's signature, as it is called from JavaScript. */
export interface Routine {
  readonly name: string;
  readonly result: CType;
  readonly params: readonly (CType | Output)[];
  readonly paramNames?: readonly string[];
  /** `true` for extra arguments that are typed at each call, or their types. */
  readonly variadic?: boolean | readonly CType[];
  /** The position of the parameter that is a format of printf's kind for the extra arguments. */
  readonly format?: number | undefined;
  /** By position, how many elements a parameter that is declared as an array has. */
  readonly lengths?: Readonly<Record<number, number>> | undefined;
  /** It leaves by `longjmp`. */
  readonly jumps?: boolean | undefined;
}

export function cSignatureOf({ name, result, params, variadic }: Routine): CSignature {
  if (!Array.isArray(params)) refuse(`the parameters of ${name}`, "an array of C types", params);
  const fixed = (params as Routine["params"]).map((param) =>
    param instanceof Output ? pointer(param.pointee) : param,
  );
  const extra = Array.isArray(variadic)
    ? (variadic as CType[]).map((type) => promoted(checkCType("a variadic argument's type", type)))
    : [];
  return checkSignature(name, {
    result,
    params: [...fixed, ...extra],
    fixedCount: variadic ? fixed.length : undefined,
  });
}

/** koffi passes no variadic call on another thread, so one of fixed types is compiled. */
export const needsProxy = (routine: Routine): boolean =>
  Array.isArray(routine.variadic) || needsFrame(cSignatureOf(routine));

/** Gives both forms of `fn` other arguments, and a step after the call. `cleanUp` runs however the call ends. */
export function adapt(
  fn: NativeFunction,
  prepare: (args: unknown[]) => { args: unknown[]; finish?(result: unknown): unknown; cleanUp?(): void },
): NativeFunction {
  const call = (...given: unknown[]): unknown => {
    const { args, finish = unchanged, cleanUp } = prepare(given);
    try {
      return finish(fn(...args));
    } finally {
      cleanUp?.();
    }
  };
  const callAsync = async (...given: unknown[]): Promise<unknown> => {
    const { args, finish = unchanged, cleanUp } = prepare(given);
    try {
      return finish(await fn.async(...args));
    } finally {
      cleanUp?.();
    }
  };
  return Object.defineProperty(Object.assign(call, { async: callAsync }), "name", { value: fn.name });
}

/** Lets `fn` take JavaScript functions for the pointers to functions among `types`, and any value as their user data. */
export function withCallbacksForOneCall(
  fn: NativeFunction,
  types: readonly (CType | undefined)[],
  signature: Signature,
): NativeFunction {
  return adapt(fn, lenderFor(types, signature));
}

function withOutputs(
  fn: NativeFunction,
  { name, params, result, variadic }: Routine,
  signature: Signature,
): NativeFunction {
  const count = params.filter((param) => !(param instanceof Output)).length;
  return adapt(fn, (given) => {
    if (given.length < count || (given.length > count && !variadic))
      throw new TypeError(wrongArgumentCount(name, count, given.length, { remark: ", apart from its outputs" }));
    const rest = [...given];
    // An output may point into a string argument, as strtol's does, so the text must outlast the call.
    const lasting = (type: CType, value: unknown, index: number): unknown =>
      typeof value === "string" && type instanceof CPointerType && !value.includes("\0")
        ? type.copyIfLiteral(value, placeOf(signature, index))
        : value;
    const args = params.map((param, index) =>
      param instanceof Output ? param.pointee.alloc() : lasting(param, rest.shift(), index),
    );
    const outputs = (): unknown[] =>
      params.flatMap((param, index) => (param instanceof Output ? [param.pointee.read(args[index] as Reference)] : []));
    return {
      args: [...args, ...rest],
      finish: (value) => (result.identity === "void" ? outputs() : [value, ...outputs()]),
    };
  });
}

/** Where a routine's code is. */
export interface RoutineCode {
  /** The routine itself. A macro has none. */
  readonly address: bigint | undefined;
  /** A `void (char *frame)` that calls it. */
  readonly proxy?: bigint;
  readonly owner: CodeOwner;
  /** For one that is variadic. Without it, there is no asynchronous call. */
  readonly fixVariadic?: FixVariadic;
}

export function bindRoutine(routine: Routine, { address, proxy, owner, fixVariadic }: RoutineCode): NativeFunction {
  const cSignature = cSignatureOf(routine);
  const signature = {
    ...crossingsOf(routine.name, cSignature, routine.paramNames, proxy !== undefined),
    params: argumentCrossings(routine.name, cSignature.params, routine.lengths),
    capturesErrno: true,
    callee: address,
  };
  const target = proxy ?? (address as bigint);
  let fn =
    routine.variadic === true
      ? bindVariadic(signature, routine.format, target, owner, fixVariadic)
      : bindFunction(signature, target, owner);
  if (routine.jumps) fn = deferredInCallbacks(fn, signature, routine, target);
  Object.defineProperty(fn, "name", { value: routine.name });
  if (needsLoans(cSignature.params)) fn = withCallbacksForOneCall(fn, cSignature.params, signature);
  if (routine.params.some((param) => param instanceof Output)) return withOutputs(fn, routine, signature);
  setNativeCode(fn, {
    address: address ?? 0n,
    proxy,
    signature,
    owner,
    isPlain: false,
    cSignature: routine.variadic ? "variadic" : signatureKey(cSignature),
    cTypes: cSignature,
  });
  return fn;
}
