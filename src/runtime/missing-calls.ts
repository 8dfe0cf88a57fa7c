// A call that reaches a function which no module has defined yet must stop there and throw. So while an engine has such
// functions, each call from JavaScript goes through a guard, which does a setjmp, and the missing function does the longjmp.
import { mostRawParameters } from "../codegen/exports.js";
import { buildForwarding, defineLike } from "../codegen/slots.js";
import type { IRBuilder } from "../ir/builder/builder.js";
import type { Function } from "../ir/function.js";
import type { GlobalVariable } from "../ir/globals.js";
import { functionType, i32, i64, i8, ptr, voidType } from "../ir/standard-types.js";
import type { Type } from "../ir/types.js";
import type { Value } from "../ir/value.js";
import { calls, reportFailure } from "./call-state.js";
import { Frame } from "./frame.js";
import { compiledHelper, wireTypes, type Helper } from "./helpers.js";
import { rawCallback, type RawFunction, type Wire } from "./koffi.js";

/** The memory of one guarded call. `thread` is that of the call while it runs, and otherwise 0. */
const layout = { thread: 0, target: 8, jumpBuffer: 16, size: 1024 };

function returnZero(b: IRBuilder): void {
  const type = b.function.returnType;
  b.ret(type === voidType ? undefined : type.zero());
}

const guardName = (result: Wire, params: readonly Wire[]): string => `guard ${result} (${params.join()})`;

/** A function that takes the memory of a guarded call, and then the arguments. There is none if that makes too many. */
export function guardsFor(result: Wire, params: readonly Wire[]): Helper[] {
  const build = (b: IRBuilder, memory: Value, ...args: Value[]): void => {
    const module = b.function.placed();
    const setjmp = module.addFunction("_setjmp", i32, [ptr], { attributes: ["returns_twice"] });
    const thread = b.gep(i8, memory, [layout.thread]);
    b.store(b.call(module.addFunction("pthread_self", i64, []), []), thread);
    b.ifThen(b.icmp("ne", b.call(setjmp, [b.gep(i8, memory, [layout.jumpBuffer])]), 0), () => {
      b.store(i64.const(0), thread);
      returnZero(b);
    });
    const type = functionType(
      wireTypes[result],
      args.map((each) => each.type),
    );
    const value = b.call({ type, pointer: b.load(ptr, b.gep(i8, memory, [layout.target])) }, args);
    b.store(i64.const(0), thread);
    b.ret(result === "void" ? undefined : value);
  };
  if (params.length >= mostRawParameters) return [];
  return [{ name: guardName(result, params), result, params: ["void *", ...params], build }];
}

interface GuardedCall {
  readonly frame: Frame;
  /** The depth of native calls at which it was made, if it is synchronous. */
  readonly depth: number | undefined;
  error?: Error;
}

const guardedCalls = new Set<GuardedCall>();

function begin(target: bigint, depth: number | undefined): GuardedCall {
  const call = { frame: new Frame(layout.size), depth };
  new BigUint64Array(call.frame.view.buffer, call.frame.view.byteOffset + layout.target, 1)[0] = target;
  guardedCalls.add(call);
  return call;
}

/** The function at `address` behind its guard, if it has one. */
export function guarded(address: bigint, result: Wire, params: readonly Wire[]): RawFunction | undefined {
  const guard = compiledHelper(guardName(result, params));
  if (!guard) return undefined;
  const callNow = (...args: unknown[]): unknown => {
    const call = begin(address, calls.depth);
    try {
      return guard(call.frame.address, ...args);
    } finally {
      guardedCalls.delete(call);
      if (call.error) calls.failure ??= { error: call.error };
    }
  };
  const callLater: RawFunction["async"] = (...args) => {
    const done = args.pop() as (error: unknown, value: unknown) => void;
    const call = begin(address, undefined);
    guard.async(call.frame.address, ...args, (error, value) => {
      guardedCalls.delete(call);
      done(error ?? call.error, value);
    });
  };
  return Object.assign(callNow, { async: callLater });
}

/** Gives where to jump to, unless the jump would cross JavaScript's own frames or there is no guard on that thread. */
function onMissing(name: unknown, thread: unknown): bigint | null {
  const error = new ReferenceError(`"${String(name)}" was called before any module of the engine defined it`);
  const call = [...guardedCalls].findLast(
    ({ frame: { view }, depth = calls.depth }) =>
      depth === calls.depth &&
      new BigInt64Array(view.buffer, view.byteOffset + layout.thread, 1)[0] === BigInt(thread as number),
  );
  if (!call) {
    reportFailure(error, () => false);
    return null;
  }
  call.error = error;
  return call.frame.address + BigInt(layout.jumpBuffer);
}

let handler: bigint | undefined;

/** What the `handlerCell` of {@link defineMissing} must hold. */
export const missingHandler = (): bigint => (handler ??= rawCallback(onMissing, "void *", ["str", "int64"]));

/** Defines what stands for `declared` until it is defined. Its address may have been stored by then, so it then forwards. */
export function defineMissing(declared: Function, cell: GlobalVariable, handlerCell: GlobalVariable): Function {
  return defineLike(declared, "later", (b) => {
    const module = b.function.placed();
    const current = b.load(ptr, cell);
    b.ifThen(b.icmp("ne", current, b.function), () => buildForwarding(b, current));
    // The module may have declared these with types of its own.
    const callLibc = (name: string, result: Type, ...args: Value[]): Value => {
      const params = args.map(({ type }) => type);
      const pointer = module.getValue(name) ?? module.addFunction(name, result, params);
      return b.call({ type: functionType(result, params), pointer }, args);
    };
    const thread = callLibc("pthread_self", i64);
    const callee = { type: functionType(ptr, [ptr, i64]), pointer: b.load(ptr, handlerCell) };
    const jumpBuffer = b.call(callee, [module.addString(declared.name), thread]);
    b.ifThen(b.icmp("eq", jumpBuffer, ptr.zero()), () => returnZero(b));
    callLibc("_longjmp", voidType, jumpBuffer, i32.const(1));
    b.unreachable();
  });
}
