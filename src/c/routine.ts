import { unchanged, type Crossing } from "../runtime/codec.js";
import { checkNumber, kindOfExtra, refuse, type Check } from "../runtime/conversions.js";
import { callCapturingErrno } from "../runtime/errno.js";
import { rawFunction, type Wire } from "../runtime/koffi.js";
import { setNativeCode } from "../runtime/native-code.js";
import {
  bindFunction,
  passingOf,
  placeOf,
  wiresOf,
  type CodeOwner,
  type NativeFunction,
  type Signature,
} from "../runtime/native-function.js";
import type { Reference } from "../runtime/reference.js";
import { checkSignature, crossingsOf, needsFrame, signatureKey } from "./frame-code.js";
import { FunctionPointerType } from "./function-pointers.js";
import { dispose, pointer, stringType } from "./pointers.js";
import { isInteger, scalars, variantOf } from "./scalars.js";
import type { CSignature } from "./source.js";
import { TypedArgument, checkCType, checkComplete, type CType } from "./type.js";

/** A pointer parameter that C fills in. The caller leaves it out, and gets its value with the result. */
export class Output<T extends CType = CType> {
  /** Tells this from a pointer type, which has a pointee too. */
  readonly isOutput = true;

  /** @internal */
  constructor(readonly pointee: T) {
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
}

/** What C makes of a value that goes through `...`. */
function promoted(type: CType): CType {
  if (type.identity === "float")
    return variantOf(scalars.double, {
      crossing: narrowing(scalars.double, (value, where) => Math.fround(checkNumber(value, where))),
    });
  return isInteger(type) && type.size < 4
    ? variantOf(scalars.int, { crossing: narrowing(scalars.int, passingOf(type.crossing).toNative) })
    : type;
}

function narrowing({ crossing }: CType, narrow: Check<unknown>): Crossing {
  return {
    ...crossing,
    write: (view, at, value, where, keep) => crossing.write(view, at, narrow(value, where), where, keep),
    passing: { ...passingOf(crossing), toNative: narrow },
  };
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

const anyPointer = pointer(scalars.void);

function typeExtra(value: unknown, where: string): TypedArgument {
  if (value instanceof TypedArgument) return new TypedArgument(promoted(value.type), value.value);
  const { int, int64, uint64, bool } = scalars;
  const types = { int, int64, uint64, string: stringType, boolean: promoted(bool), pointer: anyPointer };
  return new TypedArgument(types[kindOfExtra(value, where)], value);
}

/** Compiles a proxy for one set of extra types, which is what an asynchronous variadic call needs. */
export type FixVariadic = (extra: readonly CType[]) => Promise<NativeFunction>;

function bindVariadic(signature: Signature, address: bigint, owner: CodeOwner, fix: FixVariadic): NativeFunction {
  const { name, params, result } = signature;
  const [resultWire, wires] = wiresOf(signature);
  const raw = rawFunction(address, resultWire, [...wires, "..." as Wire]);
  const extras = (args: unknown[]): TypedArgument[] => {
    if (args.length < params.length)
      throw new TypeError(`${name} takes at least ${params.length} arguments; got ${args.length}`);
    return args.slice(params.length).map((value, index) => typeExtra(value, placeOf(signature, params.length + index)));
  };
  const call = (...args: unknown[]): unknown => {
    const rest = extras(args).flatMap(({ type, value }, index) => {
      const where = placeOf(signature, params.length + index);
      const { passing } = type.crossing;
      if (!passing)
        throw new TypeError(
          `${where} is ${type}, which needs compiled code; give createProxy the types, as variadic: [...]`,
        );
      return [passing.wire, passing.toNative(value, where)];
    });
    const fixed = params.map((param, index) => passingOf(param).toNative(args[index], placeOf(signature, index)));
    return passingOf(result).fromNative(callCapturingErrno(() => raw(...fixed, ...rest), owner, args) as never);
  };
  const callAsync = async (...args: unknown[]): Promise<unknown> => {
    const rest = extras(args);
    return (await fix(rest.map(({ type }) => type))).async(
      ...args.slice(0, params.length),
      ...rest.map(({ value }) => value),
    );
  };
  return Object.assign(call, { async: callAsync });
}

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

export function withCallbacksForOneCall(
  fn: NativeFunction,
  types: readonly (CType | undefined)[],
  signature: Signature,
): NativeFunction {
  return adapt(fn, (given) => {
    const made: Reference[] = [];
    const args = given.map((value, index) => {
      const type = types[index];
      if (!(type instanceof FunctionPointerType) || !type.needsCallback(value)) return value;
      made.push(type.callback(value, placeOf(signature, index)));
      return made.at(-1);
    });
    return { args, cleanUp: () => made.forEach(dispose) };
  });
}

function withOutputs(fn: NativeFunction, { name, params, result, variadic }: Routine): NativeFunction {
  const count = params.filter((param) => !(param instanceof Output)).length;
  return adapt(fn, (given) => {
    if (given.length < count || (given.length > count && !variadic))
      throw new TypeError(`${name} takes ${count} arguments, apart from its outputs; got ${given.length}`);
    const rest = [...given];
    // An output may point into a string argument, as strtol's does, so the text must outlast the call.
    const lasting = (value: unknown): unknown =>
      typeof value === "string" && value.isWellFormed() && !value.includes("\0") ? Buffer.from(`${value}\0`) : value;
    const args = params.map((param) =>
      param instanceof Output ? param.pointee.alloc() : param === stringType ? lasting(rest.shift()) : rest.shift(),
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
  readonly fixVariadic: FixVariadic;
}

export function bindRoutine(routine: Routine, { address, proxy, owner, fixVariadic }: RoutineCode): NativeFunction {
  const cSignature = cSignatureOf(routine);
  const signature = {
    ...crossingsOf(routine.name, cSignature, routine.paramNames, proxy !== undefined),
    capturesErrno: true,
    callee: address,
  };
  let fn =
    routine.variadic === true
      ? bindVariadic(signature, address as bigint, owner, fixVariadic)
      : bindFunction(signature, proxy ?? (address as bigint), owner);
  Object.defineProperty(fn, "name", { value: routine.name });
  if (cSignature.params.some((type) => type instanceof FunctionPointerType))
    fn = withCallbacksForOneCall(fn, cSignature.params, signature);
  if (routine.params.some((param) => param instanceof Output)) return withOutputs(fn, routine);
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
