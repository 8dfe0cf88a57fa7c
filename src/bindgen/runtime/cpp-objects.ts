// Objects of classes, and the smart pointers to them.
import { unchanged } from "../../runtime/codec.js";
import type { Check } from "../../runtime/conversions.js";
import { readWord } from "./blobs.js";
import { checkObject, infoOf, stateOf, type ClassInfo, type ObjectState } from "./class-info.js";
import { viaPointer, withLifetime, type CppType } from "./cpp-type.js";
import { Ownership, type Call } from "./lifetimes.js";
import { ownedByCpp, type CppObject } from "./objects.js";
import { passingRanks, ranks } from "./ranks.js";
import type { ShimCalls } from "./shim-calls.js";
import { supportFunctions } from "./shim-protocol.js";

type Passing = keyof typeof passingRanks;

function parameter(
  info: ClassInfo,
  how: Passing,
  isConst: boolean,
): Omit<CppType, "crossing"> & { check: Check<unknown> } {
  const isNullable = how === "pointer" || how === "shared" || how === "unique";
  const willChange = !isConst && how !== "value";
  const distanceOf = (value: unknown): number | undefined => {
    const state = stateOf(value);
    if (!state) return value === null && isNullable ? 0 : undefined;
    return willChange && state.isConst ? undefined : state.info.distanceTo(info);
  };
  return {
    check: (value, where) => (value === null && isNullable ? null : checkObject(info, value, where, willChange)),
    rank(value) {
      const distance = distanceOf(value);
      if (distance === undefined) return undefined;
      return distance + passingRanks[how] + (isConst ? ranks.constObject : 0);
    },
    isExact: (value) => distanceOf(value) === 0,
    isUsual: (value) => distanceOf(value) !== undefined,
  };
}

/** An object that a call has just made. */
function ownedObject(info: ClassInfo, address: bigint, call: Call | undefined): CppObject {
  const ownership = new Ownership(info.destroyer(address), info);
  call?.adopt(ownership);
  return info.introduce(info.view(address, ownership));
}

function objectType(info: ClassInfo, how: Passing, isConst: boolean, isConstVariable: boolean): CppType {
  const { check, ...rest } = parameter(info, how, isConst);
  if (how === "value" || how === "moved")
    return { ...rest, ...withLifetime(check, (address, call) => ownedObject(info, address, call)) };
  const borrow = (address: bigint, call: Call | undefined): CppObject => {
    const object = info.borrow(address, call);
    const state = stateOf(object) as ObjectState;
    if (isConstVariable || (call?.isOnConst && how === "reference" && !(state.owner instanceof Ownership)))
      state.isConst = true;
    return object;
  };
  return { ...rest, ...withLifetime(check, borrow), mayBeKept: how === "pointer" || !isConst };
}

function uniqueType(info: ClassInfo): CppType {
  const { check, ...rest } = parameter(info, "unique", false);
  const take = (address: bigint, call: Call | undefined): CppObject => {
    const { object, fresh } = info.takeOver(address, info.destroyer(address));
    if (fresh) call?.adopt(fresh, info.facts.polymorphic);
    return object;
  };
  return { ...rest, ...withLifetime(check, take), takes: (value) => (value === null ? [] : [value]) };
}

/** Instances of subclasses that C++ may share with us, and how to ask how many hold each. */
const watched = new Map<CppObject, () => number>();
const afterCollection = new FinalizationRegistry<undefined>(() => {
  for (const object of watched.keys()) releaseIfUnshared(object);
  isWatching = false;
  watchCollections();
});
let isWatching = false;

/** Nothing tells us when C++ drops its share, so we look after each collection. */
function watchCollections(): void {
  if (isWatching || watched.size === 0) return;
  isWatching = true;
  afterCollection.register({}, undefined);
}

function releaseIfUnshared(object: unknown): void {
  const holders = watched.get(object as CppObject);
  if (!holders) return;
  // Once we have let go, its destructor tells us of its end.
  const isOurs = !stateOf(object)?.owner?.isDisposed;
  if (isOurs && holders() > 1) return watchCollections();
  watched.delete(object as CppObject);
  if (isOurs) ownedByCpp.delete(object as CppObject);
}

function sharedType(info: ClassInfo, calls: ShimCalls, countsShares: boolean): CppType {
  const { check, ...rest } = parameter(info, "shared", true);
  const toNative: Check<unknown> = (value, where) => {
    if (value === null) return null;
    const address = check(value, where) as bigint;
    const { owner, info: actual, address: start, director } = stateOf(value) as ObjectState;
    if (!(owner instanceof Ownership))
      throw new TypeError(`${where} must be an object that JavaScript owns or shares, not one that it has borrowed`);
    if (owner.share === undefined) {
      if (!actual.facts.share) throw new TypeError(`${where} is a ${actual.name}, which cannot be shared`);
      owner.share = calls.onPointer(actual.facts.share, start) as bigint;
      owner.life.release = calls.later(supportFunctions.unshare, owner.share);
    }
    const { share } = owner;
    if (director) ownedByCpp.add(value as CppObject);
    if (director && countsShares)
      watched.set(value as CppObject, () => Number(calls.onPointer(supportFunctions.holders, share)));
    return BigUint64Array.of(address, share);
  };
  const take = (share: bigint, call: Call | undefined): CppObject => {
    const { object, fresh } = info.takeOver(readWord(share), calls.later(supportFunctions.unshare, share), share);
    if (fresh) call?.adopt(fresh, info.facts.polymorphic);
    return object;
  };
  return { ...rest, ...withLifetime(toNative, take), afterCall: releaseIfUnshared };
}

export function objectTypes(calls: ShimCalls): Record<string, unknown> {
  const classOf = (jsClass: object): ClassInfo => infoOf(jsClass) as ClassInfo;
  return {
    object: (jsClass: object, how: Passing, isConst = false, isConstVariable = false) =>
      objectType(classOf(jsClass), how, isConst, isConstVariable),
    unique: (jsClass: object) => uniqueType(classOf(jsClass)),
    shared: (jsClass: object, countsShares = false) => sharedType(classOf(jsClass), calls, countsShares),
    /** A constructor's result. What is made of it depends on whether a subclass was constructed. */
    made: { crossing: viaPointer(unchanged, unchanged), rank: () => undefined } satisfies CppType,
  };
}
