// koffi has 8,192 addresses for callbacks, and hands out the one that was freed last. C may still hold that one, and would
// then run another function. So an expired callback keeps its address, and throws. Addresses are taken back only when many
// have expired: the oldest, from the parameter or field that has used up the most, and never one that C is known to hold.
import { isMainThread } from "node:worker_threads";
import { calls } from "./call-state.js";
import { koffi, rawCallback, type Wire } from "./koffi.js";

/** All threads share the addresses, and koffi does not take back those of a worker that is terminated. */
const mostExpired = isMainThread ? 2048 : 32;
/** A library holds only a few trampolines, so keeping many expired ones would mean loading many copies of it. */
const mostExpiredTrampolines = 64;

/** By the place that they were given for, the oldest first. */
const expired = new Map<string, Expiring[]>();
let expiredCount = 0;

function takeBackOldest(place: string): void {
  const list = expired.get(place) as Expiring[];
  (list.shift() as Expiring).giveUpAddress();
  if (list.length === 0) expired.delete(place);
  expiredCount--;
}

function takeBackFromBusiest(): void {
  let [busiest, most] = ["", 0];
  for (const [place, { length }] of expired) if (length > most) [busiest, most] = [place, length];
  takeBackOldest(busiest);
}

function takeBackAll(): void {
  while (expiredCount > 0) takeBackFromBusiest();
}

if (!isMainThread) process.once("exit", takeBackAll);

/** As `rawCallback`, but a live callback comes before the expired ones. */
export function registerMakingRoom(fn: (...args: unknown[]) => unknown, result: Wire, params: readonly Wire[]): bigint {
  for (;;) {
    try {
      return rawCallback(fn, result, params);
    } catch (error) {
      if (expiredCount === 0) throw error;
      takeBackFromBusiest();
    }
  }
}

type AnyFunction = (...args: never[]) => unknown;

/** Stands between an address and its function, and throws once that has expired. */
export class Expiring {
  private address = 0n;
  private giveBackTrampoline: (() => void) | undefined = undefined;
  private wasCalledLate = false;

  /** `place` is such as `the callback given as argument 1 of f`. */
  constructor(
    private readonly place: string,
    private fn: AnyFunction | undefined,
    private readonly isLasting: boolean,
  ) {}

  get isKeptByC(): boolean {
    return this.isLasting || this.wasCalledLate;
  }

  /** The function, unless it has expired. */
  current(): AnyFunction {
    if (this.fn) return this.fn;
    this.wasCalledLate = true;
    throw new ReferenceError(
      `${this.place} was called after it had expired. One that C keeps must come from createCallback, and not be disposed`,
    );
  }

  expire(address: bigint, giveBackTrampoline?: () => void): void {
    this.fn = undefined;
    calls.hasInnerExpired ||= calls.depth > 0;
    this.address = address;
    this.giveBackTrampoline = giveBackTrampoline;
    const list = expired.get(this.place) ?? [];
    expired.set(this.place, list);
    list.push(this);
    expiredCount++;
    if (giveBackTrampoline && list.length > mostExpiredTrampolines) takeBackOldest(this.place);
    if (expiredCount > mostExpired) takeBackFromBusiest();
  }

  giveUpAddress(): void {
    if (this.wasCalledLate) return;
    koffi().unregister(this.address);
    this.giveBackTrampoline?.();
  }
}
