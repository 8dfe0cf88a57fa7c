// Native code cannot be unwound, so an exception in a callback waits here until the call that led to it returns.
import type { RawFunction } from "./koffi.js";
import { startWatching, stopWatching } from "./stuck-calls.js";

export const calls = {
  /** How many synchronous native calls this thread is inside. */
  depth: 0,
  /** How many callbacks this thread is inside. */
  callbacks: 0,
  /** What the last C routine left in errno. */
  errno: 0,
  /** What a callback of the innermost one threw. */
  failure: undefined as { error: unknown } | undefined,
  /** Whether a callback that was made inside another has expired. */
  hasInnerExpired: false,
};

/** Throws what a callback threw. Its arguments are unused: passing a value keeps it alive until the native call has returned. */
export function throwFailure(..._held: unknown[]): never {
  const error = calls.failure?.error;
  calls.failure = undefined;
  stopWatching();
  throw error;
}

/** Notes what koffi itself threw. If it runs a callback on the wrong stack (see below), that looks like an overflow. */
export function noteRawFailure(error: unknown): void {
  const isStale = calls.hasInnerExpired && /^RangeError: Maximum call stack/.test(String(error));
  const message = "a callback that was made inside another was called after it had expired; use createCallback";
  calls.failure ??= { error: isStale ? new ReferenceError(message, { cause: error }) : error };
}

/** koffi ties a callback to the part of the stack that is free when it is made, and fails if it is called from above that. */
export function checkOutsideCallback(what: string, advice: string): void {
  if (calls.depth > 0) throw new Error(`${what} cannot be made inside a callback; ${advice}`);
}

interface PendingCall {
  /** The library and the arguments, which must outlive the call. */
  readonly holds: readonly unknown[];
  failure?: { error: unknown };
}

const pendingCalls = new Set<PendingCall>();
const waitingForRoom: (() => void)[] = [];
let runningCalls = 0;
/** koffi throws if more than 256 calls are waiting. Only a few threads run them, so a lower limit costs nothing. */
const mostRunningCalls = 32;
let whenIdle: (() => void)[] = [];

/** For each resource that loaded code refers to, how many times, and what waits for that to end. */
const uses = new WeakMap<object, { count: number; waiting: (() => void)[] }>();

/** Puts off the release of `resource` until the returned function is called. */
export function startUsing(resource: object): () => void {
  const use = uses.get(resource) ?? { count: 0, waiting: [] };
  uses.set(resource, use);
  use.count++;
  return () => {
    if (--use.count > 0) return;
    uses.delete(resource);
    for (const retry of use.waiting) retry();
  };
}

/** Runs `release` as soon as no code uses `resource`, and no native call that holds it can still be running. */
export function releaseWhenIdle(resource: object, release: () => void): void {
  const retry = (): void => releaseWhenIdle(resource, release);
  const use = uses.get(resource);
  if (use) use.waiting.push(retry);
  else if (calls.depth > 0) queueMicrotask(retry);
  else if ([...pendingCalls].some((call) => call.holds.includes(resource))) whenIdle.push(retry);
  else release();
}

/** Calls on a thread of Node's pool. `finish` runs while everything is still held. */
export async function callOffThread(
  raw: RawFunction,
  args: unknown[],
  holds: unknown[],
  finish: (result: never) => unknown,
  errno?: { 0: number },
): Promise<unknown> {
  const call: PendingCall = { holds };
  pendingCalls.add(call);
  if (runningCalls < mostRunningCalls) runningCalls++;
  else await new Promise<void>((proceed) => waitingForRoom.push(proceed));
  try {
    const result = await new Promise((fulfil, reject) =>
      raw.async(...args, (error, value) => {
        // koffi puts the other thread's errno in ours for as long as this runs.
        if (errno) calls.errno = errno[0];
        if (error) reject(error as Error);
        else fulfil(value);
      }),
    );
    if (call.failure) throw call.failure.error;
    return finish(result as never);
  } finally {
    pendingCalls.delete(call);
    const next = waitingForRoom.shift();
    if (next) next();
    else runningCalls--;
    const retries = whenIdle;
    whenIdle = [];
    for (const retry of retries) retry();
  }
}

/** Makes the call that led to a callback throw. `isOurs` picks it among the asynchronous ones. */
export function reportFailure(error: unknown, isOurs: (held: unknown) => boolean): void {
  if (calls.depth > 0) {
    calls.failure ??= { error };
    return;
  }
  const ours = [...pendingCalls].filter((call) => call.holds.some(isOurs));
  const affected = ours.length > 0 ? ours : [...pendingCalls];
  for (const call of affected) call.failure ??= { error };
  if (affected.length > 0) return;
  // A thread of the library's own called back, so there is no caller to tell.
  queueMicrotask(() => {
    throw error;
  });
}

/**
 * Makes `body` safe for native code to call: once it has thrown, it gives `fallback` until the native call returns. One that
 * C keeps may be called from an event loop.
 */
export function guardCallback(
  body: (...args: unknown[]) => unknown,
  fallback: unknown,
  isOurs: (held: unknown) => boolean,
  lifetime?: { readonly isKeptByC: boolean },
): (...args: unknown[]) => unknown {
  return (...args) => {
    if (calls.failure) return fallback;
    calls.callbacks++;
    try {
      return body(...args);
    } catch (error) {
      reportFailure(error, isOurs);
      if (calls.depth > 0 && lifetime?.isKeptByC) startWatching(error);
      return fallback;
    } finally {
      calls.callbacks--;
    }
  };
}
