// Wraps machine code in a JavaScript function that checks and converts its values. The synchronous form is the hot path, so
// it is generated as source text for each signature. In that text, `a0` is an argument, `in0` its check, and `n0` its native value.
import { compileFunction } from "node:vm";
import { layOutFrame } from "../codegen/frames.js";
import { wrongArgumentCount } from "../ir/wording.js";
import { callOffThread, calls, noteRawFailure, throwFailure } from "./call-state.js";
import type { Crossing, Passing } from "./codec.js";
import { errnoCell } from "./errno.js";
import { Frame } from "./frame.js";
import { rawFunction, type RawFunction, type Wire } from "./koffi.js";
import { addressOf, disposedError, ownerOf, type Owner } from "./reference.js";

/** Machine code that you call as a JavaScript function. It checks its arguments, and keeps its code loaded. */
export interface NativeFunction<Args extends readonly unknown[] = unknown[], Result = unknown> {
  /** Runs the code on this thread, and gives its result. */
  (...args: Args): Result;
  /**
   * Runs the code on another thread, so that this one stays free. Do not touch the arrays that you pass until it is
   * done.
   */
  async(...args: Args): Promise<Result>;
}

/** What is needed to call a function, or to be called as one. */
export interface Signature {
  readonly name: string;
  readonly paramNames: readonly string[];
  readonly params: readonly Crossing[];
  readonly result: Crossing;
  /** The native side is `void (ptr frame)`. Otherwise every crossing has its `passing`. */
  readonly usesFrame: boolean;
  /** What a proxy is to call. */
  readonly callee?: bigint;
  readonly capturesErrno?: boolean;
  /** For a callback: its frame ends in room for a call that C makes once it has returned. */
  readonly mayJump?: boolean;
  /** Runs before the result is read, and may throw. It is how a C++ shim reports an exception. */
  readonly onNegativeErrno?: (errno: number) => void;
  /** Runs with the values that are to cross, once all have passed their checks. */
  readonly beforeCall?: (values: readonly unknown[]) => void;
}

export const placeOf = ({ name, paramNames }: Pick<Signature, "name" | "paramNames">, index: number): string =>
  `${paramNames[index] ? `the parameter "${paramNames[index]}"` : `argument ${index + 1}`} of ${name}`;

export const passingOf = (crossing: Crossing): Passing => crossing.passing as Passing;

let specialisations = 0;

/**
 * Compiles a function for one signature, so that V8 can inline each conversion. Only our own identifiers go into the
 * source: users' names arrive as values in `scope`.
 */
export function specialize<Made>(scope: Record<string, unknown>, source: string): Made {
  // V8 shares type feedback between functions with equal source, and the counter keeps them apart.
  const make = compileFunction(`"use strict"; return ${source} // ${specialisations++}`, Object.keys(scope)) as (
    ...values: unknown[]
  ) => Made;
  return make(...Object.values(scope));
}

/** Something with code in it. */
export interface CodeOwner extends Owner {
  /** Such as `the engine`. */
  readonly description: string;
  /** While this is set, it may give another way to call the code at an address. */
  readonly detour?: ((address: bigint, result: Wire, params: readonly Wire[]) => RawFunction | undefined) | undefined;
}

/** The statements that a wrapper is made of, and the values that they name. */
interface WrapperBody {
  source: string;
  scope: Record<string, unknown>;
}

const eachParam = ({ params }: Signature, code: (index: number) => string, separator = "\n"): string =>
  params.map((_, index) => code(index)).join(separator);
const argumentList = (signature: Signature): string => eachParam(signature, (i) => `a${i}`, ",");

/** Runs the statement `call`, and then throws what a callback has thrown meanwhile. */
function guardedCall(signature: Signature, call: string): string {
  const withErrno = signature.capturesErrno ? `errno[0] = 0; ${call} calls.errno = errno[0];` : call;
  // Using an argument after the call keeps the collector from freeing its memory during a callback.
  return `calls.depth++;
    try { ${withErrno} } catch (error) { noteRawFailure(error); }
    calls.depth--;
    if (calls.failure !== undefined) throwFailure(owner, ${argumentList(signature)});`;
}

function bodyWithFrame(signature: Signature, callee: string): WrapperBody {
  const { params, result } = signature;
  const { offsets, size } = layOutFrame(result, params);
  // A callback may call this function again, so a frame is out of the pool while it is in use.
  const source = `const frame = spare.pop() ?? new Frame(${size}, callee);
    ${eachParam(signature, (i) => `in${i}.write(frame.view, ${offsets[i]}, a${i}, where${i}, frame.keep);`)}
    ${guardedCall(signature, `${callee}(frame.address);`)}
    const value = result.read(frame.view, 0);
    if (frame.kept.length > 0) frame.kept.length = 0;
    spare.push(frame);
    return value;`;
  return { source, scope: { result, spare: [], Frame, callee: signature.callee } };
}

function bodyWithScalars(signature: Signature, callee: string): WrapperBody {
  const { result, beforeCall, onNegativeErrno } = signature;
  const natives = eachParam(signature, (i) => `n${i}`, ",");
  const source = `${eachParam(signature, (i) => `const n${i} = in${i}(a${i}, where${i});`)}
    ${beforeCall ? `beforeCall([${argumentList(signature)}]);` : ""}
    let value;
    ${guardedCall(signature, `value = ${callee}(${natives});`)}
    ${onNegativeErrno ? "if (calls.errno < 0) onNegativeErrno(calls.errno);" : ""}
    return out(value);`;
  return { source, scope: { out: passingOf(result).fromNative, beforeCall, onNegativeErrno } };
}

function synchronous(
  signature: Signature,
  raw: RawFunction,
  route: () => RawFunction,
  owner: CodeOwner,
  refuseCall: (count: number) => never,
): NativeFunction {
  const { params, usesFrame } = signature;
  const callee = "detour" in owner ? "(owner.detour === undefined ? raw : route())" : "raw";
  const { source, scope } = (usesFrame ? bodyWithFrame : bodyWithScalars)(signature, callee);
  Object.assign(scope, { raw, route, owner, refuseCall, calls, noteRawFailure, throwFailure });
  if (signature.capturesErrno) scope.errno = errnoCell();
  params.forEach((param, index) => {
    scope[`in${index}`] = usesFrame ? param : passingOf(param).toNative;
    scope[`where${index}`] = placeOf(signature, index);
  });
  const check = `if (arguments.length !== ${params.length} || owner.isDisposed) refuseCall(arguments.length);`;
  return specialize(scope, `function (${argumentList(signature)}) { ${check} ${source} }`);
}

const ownersIn = (values: readonly unknown[]): unknown[] => values.map(ownerOf);

function asynchronous(signature: Signature, raw: RawFunction, owner: CodeOwner, args: unknown[]): Promise<unknown> {
  const { params, result } = signature;
  const errno = signature.capturesErrno ? errnoCell() : undefined;
  if (!signature.usesFrame) {
    const native = params.map((param, index) => passingOf(param).toNative(args[index], placeOf(signature, index)));
    signature.beforeCall?.(args);
    const finish = (value: never): unknown => {
      if (calls.errno < 0) signature.onNegativeErrno?.(calls.errno);
      return passingOf(result).fromNative(value);
    };
    const addresses = native.map((value) => (ArrayBuffer.isView(value) ? addressOf(value) : value));
    return callOffThread(raw, addresses, [owner, ...args, ...native, ...ownersIn(args)], finish, errno);
  }
  const { offsets, size } = layOutFrame(result, params);
  const frame = new Frame(size, signature.callee);
  params.forEach((param, index) =>
    param.write(frame.view, offsets[index], args[index], placeOf(signature, index), frame.keep),
  );
  return callOffThread(
    raw,
    [frame.address],
    [owner, ...frame.kept, ...ownersIn(frame.kept)],
    () => result.read(frame.view, 0),
    errno,
  );
}

export function wiresOf({ usesFrame, params, result }: Signature): [result: Wire, params: Wire[]] {
  return usesFrame ? ["void", ["void *"]] : [passingOf(result).wire, params.map((param) => passingOf(param).wire)];
}

/** Binds the code at `address`, which `owner` keeps loaded. */
export function bindFunction(signature: Signature, address: bigint, owner: CodeOwner): NativeFunction {
  const { name, params } = signature;
  const raw = rawFunction(address, ...wiresOf(signature));
  const route = (): RawFunction => owner.detour?.(address, ...wiresOf(signature)) ?? raw;
  const refuseCall = (count: number): never => {
    if (owner.isDisposed) throw disposedError(`cannot call ${name}: ${owner.description}`);
    throw new TypeError(wrongArgumentCount(name, params.length, count));
  };
  const bound = synchronous(signature, raw, route, owner, refuseCall);
  bound.async = async (...args) =>
    args.length !== params.length || owner.isDisposed
      ? refuseCall(args.length)
      : asynchronous(signature, route(), owner, args);
  return Object.defineProperty(bound, "name", { value: name });
}
